"""Choose how many evenly spaced points a table needs for linear interpolation to meet a tolerance."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from modelgen.arrays import Floats
from modelgen.model.poses import spread_over

# A corner of a curve may lie between the positions that are tried.
_MARGIN = 0.9
_TRIES_PER_STEP = 8
_FEWEST_TRIES = 500
_MOST_CORNERS = 64


def corners_and_inside(ranges: Floats, count: int) -> Floats:
    """Errors are often largest at the corners, which evenly spread points never reach."""
    corners = np.random.default_rng(0).permutation(list(product(*ranges)))
    return np.vstack([spread_over(ranges, count), corners[:_MOST_CORNERS]])


def interpolation_error(curve: Callable[[Floats], Floats], ends: Sequence[float], points: int) -> float:
    """`curve` gives an array (positions, ..., parts), and the error is the largest length of the parts."""
    tries = _TRIES_PER_STEP * -(-_FEWEST_TRIES // (_TRIES_PER_STEP * (points - 1)))
    values = curve(np.linspace(ends[0], ends[1], tries * (points - 1) + 1))
    nodes = values[::tries]
    straight = np.linspace(nodes[:-1], nodes[1:], tries, endpoint=False, axis=1)
    return float(np.linalg.norm(straight - values[:-1].reshape(straight.shape), axis=-1).max())


def enough_points(
    curve: Callable[[Floats], Floats], ends: Sequence[float], tolerance: float, counts: Sequence[int]
) -> tuple[int, float]:
    """Return one of the rising `counts` that meets the tolerance, or else the last, and its error."""
    points = counts[0]
    while (error := interpolation_error(curve, ends, points)) > _MARGIN * tolerance and points < counts[-1]:
        # The error falls with the square of the step.
        estimate = 1 + (points - 1) * np.sqrt(error / (_MARGIN * tolerance))
        points = next((count for count in counts if count >= estimate), counts[-1])
    return points, error
