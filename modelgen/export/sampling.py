"""Choose the points that a table needs for linear interpolation to meet a tolerance."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from modelgen.arrays import Floats
from modelgen.model.poses import spread_over

# A corner of a curve may lie between the positions that are tried.
_MARGIN = 0.9
_TRIES_PER_STEP = 12
_FEWEST_TRIES = 300
_MOST_CORNERS = 64
_MOST_PARTS = 4

# From positions to an array (positions, ..., parts). An error is the largest length of the parts.
Curve = Callable[[Floats], Floats]


def corners_and_inside(ranges: Floats, count: int) -> Floats:
    """Errors are often largest at the corners, which evenly spread points never reach."""
    corners = np.random.default_rng(0).permutation(list(product(*ranges)))
    return np.vstack([spread_over(ranges, count), corners[:_MOST_CORNERS]])


def even_nodes(
    curve: Curve, ends: Sequence[float], tolerance: float, counts: Sequence[int]
) -> tuple[Floats, float]:
    """Use one of the rising `counts` that meets the tolerance, or else the last. Return the error too."""
    points = counts[0]
    while True:
        nodes = np.linspace(ends[0], ends[1], points)
        error = float(_step_errors(curve, nodes).max())
        if error <= tolerance or points == counts[-1]:
            return nodes, error
        # The error falls with the square of the step.
        estimate = 1 + (points - 1) * np.sqrt(error / tolerance)
        points = next((count for count in counts if count >= estimate), counts[-1])


def uneven_nodes(curve: Curve, ends: Sequence[float], tolerance: float, most: int) -> tuple[Floats, float]:
    """Split only the steps that miss the tolerance, while there is room. Return the error too."""
    nodes = np.array(ends, float)
    while True:
        errors = _step_errors(curve, nodes)
        parts = np.clip(np.ceil(np.sqrt(errors / tolerance)), 1, _MOST_PARTS).astype(int)
        if parts.max() == 1 or parts.sum() >= most:
            return nodes, float(errors.max())
        nodes = np.interp(np.arange(parts.sum() + 1), np.r_[0, parts.cumsum()], nodes)


def _step_errors(curve: Curve, nodes: Floats) -> Floats:
    steps = len(nodes) - 1
    tries = max(_TRIES_PER_STEP, _FEWEST_TRIES // steps)
    values = curve(np.interp(np.arange(steps * tries + 1), tries * np.arange(len(nodes)), nodes))
    at_nodes = values[::tries]
    straight = np.linspace(at_nodes[:-1], at_nodes[1:], tries, endpoint=False, axis=1)
    errors = np.linalg.norm(straight - values[:-1].reshape(straight.shape), axis=-1)
    return np.asarray(errors.reshape(steps, -1).max(axis=1) / _MARGIN)
