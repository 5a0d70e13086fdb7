"""Height maps, point clouds and grey images: read them, write them, and correct them whole."""

from modelgen.surfaces.correcting import correct_surface
from modelgen.surfaces.formats import is_surface_file, read_surface, write_surface
from modelgen.surfaces.surface import HeightMap, PointCloud, Surface

__all__ = [
    "HeightMap",
    "PointCloud",
    "Surface",
    "correct_surface",
    "is_surface_file",
    "read_surface",
    "write_surface",
]
