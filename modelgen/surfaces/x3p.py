"""The x3p format of ISO 25178-72, which is in metres."""

import io
import math
import zipfile
import zlib
from typing import Any

import numpy as np

from modelgen.errors import ModelgenError, warn
from modelgen.files import MEBIBYTE, PathLike, read_bytes, replacing
from modelgen.surfaces.surface import MOST_FILE_BYTES, HeightMap, PointCloud, Surface, refuse_too_many

_MM_PER_M = 1000


def read_x3p(path: PathLike) -> Surface:
    """Return the first layer in global coordinates, that is, with the file's offset and rotation applied."""
    file = _opened(path)
    if len(file.layers) > 1:
        warn(f"{path}: has {len(file.layers)} layers. The first is used.")
    layer, offset = file.layers[0], np.asarray(file.placement.offset) * _MM_PER_M
    is_area = layer.z.ndim == 2 and min(layer.z.shape) > 1
    if is_area and layer.is_regular_grid and np.array_equal(file.placement.rotation, np.eye(3)):
        step_x, step_y = (step * _MM_PER_M for step in layer.spacing)
        heights = layer.z * _MM_PER_M + offset[2]
        heights[np.isinf(heights)] = np.nan
        return HeightMap(heights, (step_x, step_y), (float(offset[0]), float(offset[1])))
    points = layer.points().reshape(-1, 3) * _MM_PER_M
    points[np.isinf(points)] = np.nan
    placed = ~np.isnan(points[:, :2]).any(axis=1)
    if not placed.any():
        raise ModelgenError(f"{path}: has no measured point. Check the measurement.")
    return PointCloud(points[placed], layer.z.shape if is_area and placed.all() else None)


def _opened(path: PathLike) -> Any:
    import x3pio

    content = read_bytes(path, limit_bytes=MOST_FILE_BYTES)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 2 * MOST_FILE_BYTES:
                raise ModelgenError(
                    f"{path}: unpacks to more than the limit of {2 * MOST_FILE_BYTES // MEBIBYTE} MiB. "
                    "Crop it or split it."
                )
        described = x3pio.info(io.BytesIO(content))
        refuse_too_many(described.layer_count * math.prod(described.shape), path)
        return x3pio.read(io.BytesIO(content))
    except (x3pio.X3pError, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise ModelgenError(
            f"{path}: is cut short, damaged, or not x3p ({str(error)[:120]}). Copy or export it again."
        ) from None


def write_x3p(path: PathLike, surface: Surface) -> None:
    import x3pio

    # Much software refuses the later revision.
    revision = x3pio.Revision.ISO5436_2000
    file: x3pio.X3pFile
    if isinstance(surface, HeightMap):
        file = x3pio.Surface.from_array(
            surface.heights / _MM_PER_M,
            x_scale=surface.step_mm[0] / _MM_PER_M,
            y_scale=surface.step_mm[1] / _MM_PER_M,
            placement=x3pio.Placement(offset=np.array([*surface.origin_mm, 0]) / _MM_PER_M),
            coordinate_system=x3pio.CoordinateSystem.VIEW,
            revision=revision,
        )
    elif surface.shape:
        points = surface.xyz_mm.reshape(*surface.shape, 3)
        file = x3pio.Surface.from_points(points / _MM_PER_M, revision=revision)
    else:
        measured = ~np.isnan(surface.xyz_mm[:, 2])
        if not measured.all():
            warn(f"{path}: an x3p point cloud cannot hold the {(~measured).sum():,} unmeasured points.")
        file = x3pio.PointCloud.from_points(surface.xyz_mm[measured] / _MM_PER_M, revision=revision)
    with replacing(path) as scratch:
        file.save(scratch)
