"""Put corrected points back on a regular grid, by linear interpolation. Gaps stay gaps."""

import numpy as np
from scipy import ndimage
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree, QhullError

from modelgen.arrays import Floats
from modelgen.errors import ModelgenError
from modelgen.progress import report_progress
from modelgen.surfaces.surface import HeightMap, PointCloud, refuse_too_many

_BLOCK_POINTS = 250_000
_MOST_SCATTERED_POINTS = 2_000_000
_CLOSE_PIXELS = 1e-6
_MOST_STEPS = 30
# Farther from every point than this many spacings, a node lies in a gap.
_GAP_SPACINGS = 2


def resample_map(original: HeightMap, moved_mm: Floats) -> HeightMap:
    """Return heights at the original grid's nodes, continued as far as the moved points reach."""
    shape = original.heights.shape
    moved = moved_mm.reshape(*shape, 3)
    # Everything here is in pixels, as (row, column).
    shifts = np.stack([(moved[..., k] - original.origin_mm[k]) / original.step_mm[k] for k in (1, 0)])
    low = np.ceil(shifts.min(axis=(1, 2)) - _CLOSE_PIXELS)
    rows, columns = (np.floor(shifts.max(axis=(1, 2)) + _CLOSE_PIXELS) - low + 1).astype(int).tolist()
    refuse_too_many(rows * columns, "the resampled map")
    shifts[0] -= np.arange(shape[0])[:, None]
    shifts[1] -= np.arange(shape[1])
    measured = ~np.isnan(moved[..., 2])
    filled = np.where(measured, moved[..., 2], 0.0)
    heights = np.empty(rows * columns)
    for first in range(0, len(heights), _BLOCK_POINTS):
        report_progress("Resampling", first / len(heights))
        nodes = np.arange(first, min(first + _BLOCK_POINTS, len(heights)))
        places = _origins(np.array(np.divmod(nodes, columns)) + low[:, None], shifts)
        inside = ((places > -1e-3) & (places < np.array(shape)[:, None] - 1 + 1e-3)).all(axis=0)
        known = inside & (_at(measured.view(np.uint8), places, order=0) > 0)
        weight = np.where(known, _at(measured.view(np.uint8), places), np.nan)
        heights[nodes] = _at(filled, places) / weight
    origin = np.array(original.origin_mm) + low[::-1] * original.step_mm
    return HeightMap(heights.reshape(rows, columns), original.step_mm, (float(origin[0]), float(origin[1])))


def _origins(targets: Floats, shifts: Floats) -> Floats:
    """Find the places that the shifts carry to the targets."""
    places = targets
    for _ in range(_MOST_STEPS):
        previous, places = places, targets - np.array([_at(shift, places) for shift in shifts])
        if np.abs(places - previous).max() < _CLOSE_PIXELS:
            return places
    raise ModelgenError("The correction changes too fast from pixel to pixel to resample. Write points.")


def _at(values: np.ndarray, places: Floats, order: int = 1) -> Floats:
    return ndimage.map_coordinates(values, places, output=np.float64, order=order, mode="nearest")


def resample_cloud(cloud: PointCloud) -> HeightMap:
    """Return heights on a square grid with about as many nodes as the cloud has points."""
    xy, z = cloud.xyz_mm[:, :2], cloud.xyz_mm[:, 2]
    if len(xy) > _MOST_SCATTERED_POINTS:
        raise ModelgenError(
            f"The {len(xy):,} points are on no regular grid, and at most {_MOST_SCATTERED_POINTS:,} such "
            "points can be resampled. Write them as points, or split them."
        )
    report_progress("Resampling")
    step, low = cloud.spacing_mm(), xy.min(axis=0)
    places = (xy - low) / step
    columns, rows = (places.max(axis=0).astype(int) + 1).tolist()
    refuse_too_many(rows * columns, "the resampled map")
    nodes = np.indices((rows, columns))[::-1].reshape(2, -1).T
    near = np.isfinite(KDTree(places).query(nodes, distance_upper_bound=_GAP_SPACINGS)[0])
    heights = np.full(len(nodes), np.nan)
    try:
        heights[near] = LinearNDInterpolator(places, z)(nodes[near])
    except QhullError:
        raise ModelgenError("The points cover no area, so they cannot be resampled. Write points.") from None
    return HeightMap(heights.reshape(rows, columns), (step, step), (float(low[0]), float(low[1])))
