"""An axis's errors as a table of poses, interpolated so that every rotation stays a rotation."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from modelgen.arrays import Floats, Integers
from modelgen.errors import ModelgenError, suggestion, warn

METHODS = ("squad", "slerp")
LARGEST_TURN_RAD = 0.3
# A quarter of the 1e-12 that is promised, as only samples of each piece are checked.
_TOLERANCE_RAD = 2.5e-13
_DEGREES = (3, 5, 7)
_MOST_SPLITS = 64
# SciPy's capitals mean turns about the moving axes, which is the product Rx Ry Rz.
_ORDER = "XYZ"


class PoseCurve:
    """Poses at an axis's positions: a turn by Rx(a) Ry(b) Rz(c), then a shift.

    `translations_mm` and `angles_rad` have shape (n, 3). Positions may be unevenly spaced and in any
    order. The end poses hold outside them, unless a `period` closes the curve. If a closed curve has both
    ends of its period, such as 0 and 360, it passes through their mean.

    >>> curve = PoseCurve([0, 10], [[0, 0, 0], [2, 0, 0]], [[0, 0, 0], [0, 0, 0.1]])
    >>> (curve([5]).round(12) + 0.0).tolist()
    [[1.0, 0.0, 0.0, 0.0, 0.0, 0.05]]
    """

    def __init__(
        self,
        positions: ArrayLike,
        translations_mm: ArrayLike,
        angles_rad: ArrayLike,
        method: str = "squad",
        period: float | None = None,
    ) -> None:
        if method not in METHODS:
            raise ModelgenError(f"Poses cannot be interpolated by {method!r}. {suggestion(method, METHODS)}")
        self.method, self.period = method, period
        nodes, shifts, angles = _sorted_table(positions, translations_mm, angles_rad)
        turns = Rotation.from_euler(_ORDER, angles)
        if period is not None:
            nodes, shifts, turns = _closed(nodes, shifts, turns, period)
        self._nodes, self._turns = nodes, turns
        # SciPy's own wrapping rounds, and would put a node in the interval before it.
        ends = "not-a-knot" if period is None else "periodic"
        self._shift = CubicSpline(nodes, shifts, bc_type=ends, extrapolate=True)
        self._controls = _squad_controls(nodes, turns, closed=period is not None)

    def __call__(self, positions: ArrayLike) -> Floats:
        """Return x, y, z in mm and a, b, c in radians, shape (m, 6)."""
        return np.hstack([self._shift(self._inside(positions)), self.rotations(positions).as_euler(_ORDER)])

    def rotations(self, positions: ArrayLike) -> Rotation:
        inside = self._inside(positions)
        interval = np.clip(np.searchsorted(self._nodes, inside, side="right") - 1, 0, len(self._nodes) - 2)
        return self._turn(interval, (inside - self._nodes[interval]) / np.diff(self._nodes)[interval])

    def piecewise(self) -> tuple[Floats, Floats]:
        """Return breaks (k + 1,) and coefficients (k, degree + 1, 6) that give the curve to 1e-12.

        Piece i is a polynomial in `q - breaks[i]`, lowest power first, for each of x, y, z, a, b, c.
        The caller clamps q to the breaks or, with a period, wraps it into them.
        """
        sizes = self._turns.magnitude()
        if sizes.max() > LARGEST_TURN_RAD:
            raise ModelgenError(
                f"The pose at {self._nodes[sizes.argmax()]:g} turns by {sizes.max():.3g} rad, but an axis's "
                f"error may be at most {LARGEST_TURN_RAD} rad. Check the angles' unit, and leave out the "
                "axis's nominal motion."
            )
        for degree in _DEGREES:
            breaks, angles, misfit = self._angle_pieces(degree, splits=1)
            if misfit <= _TOLERANCE_RAD:
                break
        splits = 1
        while misfit > _TOLERANCE_RAD:
            if splits == _MOST_SPLITS:
                raise ModelgenError(
                    "The poses turn too abruptly to be interpolated. Look for two rows at nearly the same "
                    "position with different angles, and average them."
                )
            splits *= 2
            breaks, angles, misfit = self._angle_pieces(degree, splits)
        shifts = np.zeros_like(angles)
        for power, factorial in enumerate((1, 1, 2, 6)):
            shifts[:, power] = self._shift(breaks[:-1], power) / factorial
        return breaks, np.concatenate([shifts, angles], axis=2)

    def _inside(self, positions: ArrayLike) -> Floats:
        values = np.atleast_1d(np.asarray(positions, dtype=float))
        first, last = self._nodes[[0, -1]]
        return np.clip(values if self.period is None else first + (values - first) % self.period, first, last)

    def _turn(self, interval: Integers, fraction: Floats) -> Rotation:
        direct = _slerp(self._turns[interval], self._turns[interval + 1], fraction)
        if self.method == "slerp":
            return direct
        leaving, arriving = self._controls
        detour = _slerp(leaving[interval], arriving[interval], fraction)
        return _slerp(direct, detour, 2 * fraction * (1 - fraction))

    def _angle_pieces(self, degree: int, splits: int) -> tuple[Floats, Floats, float]:
        """Return breaks, the angles' coefficients, and their largest misfit between the points they meet."""
        interval, part = np.divmod(np.arange((len(self._nodes) - 1) * splits), splits)
        widths = np.diff(self._nodes)[interval] / splits
        breaks = np.append(self._nodes[interval] + part * widths, self._nodes[-1])
        # Every other Chebyshev point is met, ends included, so the pieces join. The rest are the check.
        grid = (1 - np.cos(np.linspace(0, np.pi, 2 * degree + 1))) / 2
        turns = self._turn(np.repeat(interval, len(grid)), ((part[:, None] + grid) / splits).ravel())
        angles = turns.as_euler(_ORDER).reshape(len(interval), len(grid), 3)
        powers = np.vander(grid, degree + 1, increasing=True)
        coefficients = np.linalg.solve(powers[::2], angles[:, ::2])
        misfit = float(np.abs(powers @ coefficients - angles).max())
        return breaks, coefficients / (widths[:, None] ** np.arange(degree + 1))[:, :, None], misfit


def _sorted_table(
    positions: ArrayLike, shifts: ArrayLike, angles: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    nodes, shifts, angles = (np.asarray(part, dtype=float) for part in (positions, shifts, angles))
    if nodes.ndim != 1 or not shifts.shape == angles.shape == (len(nodes), 3):
        raise ModelgenError("A table of poses needs three translations and three angles at each position.")
    if len(nodes) < 2:
        raise ModelgenError(f"A table of poses needs at least 2 positions, but has {len(nodes)}.")
    if not all(np.isfinite(part).all() for part in (nodes, shifts, angles)):
        raise ModelgenError("A table of poses has a value that is missing or not finite. Fill in every cell.")
    order = np.argsort(nodes)
    repeated = nodes[order][1:][np.diff(nodes[order]) == 0]
    if len(repeated):
        raise ModelgenError(f"A table of poses has position {repeated[0]:g} twice. Average the two rows.")
    return nodes[order], shifts[order], angles[order]


def _closed(nodes: Floats, shifts: Floats, turns: Rotation, period: float) -> tuple[Floats, Floats, Rotation]:
    """Make the first pose come again one period later."""
    gap = period - (nodes[-1] - nodes[0])
    if not gap >= -1e-9 * period:
        raise ModelgenError(
            f"The poses run from {nodes[0]:g} to {nodes[-1]:g}, more than their period of {period:g}. "
            "Keep one turn."
        )
    if gap > max(period / 6, 2 * np.diff(nodes).max()):
        warn(
            f"The poses run only from {nodes[0]:g} to {nodes[-1]:g}. Over the other {gap:g} of their period "
            "the errors are a guess: measure the whole turn."
        )
    shift, turn = shifts[0], turns[0]
    if gap <= 1e-9 * period:
        shift, turn = shifts[[0, -1]].mean(axis=0), turns[[0, -1]].mean()
        nodes = nodes[:-1]
    inner = slice(1, len(nodes))
    return (
        np.append(nodes, nodes[0] + period),
        np.vstack([shift, shifts[inner], shift]),
        Rotation.from_quat(np.vstack([turn.as_quat(), turns.as_quat()[inner], turn.as_quat()])),
    )


def _slerp(start: Rotation, end: Rotation, fraction: Floats) -> Rotation:
    # A rotation vector takes the short way round, whatever the quaternions' signs.
    return start * Rotation.from_rotvec((start.inv() * end).as_rotvec() * fraction[:, None])


def _squad_controls(nodes: Floats, turns: Rotation, *, closed: bool) -> tuple[Rotation, Rotation]:
    """Return the control rotations after each interval's start and before its end.

    The textbook has one per node, which keeps the angular velocity continuous only on even spacing. Here
    both sides of a node are made to meet one velocity. On even spacing the two are the textbook's.
    """
    widths = np.diff(nodes)[:, None]
    steps = (turns[:-1].inv() * turns[1:]).as_rotvec()
    velocities = _node_slopes(steps / widths, widths, closed=closed)
    return (
        turns[:-1] * Rotation.from_rotvec((velocities[:-1] * widths - steps) / 2),
        turns[1:] * Rotation.from_rotvec((steps - velocities[1:] * widths) / 2),
    )


def _node_slopes(slopes: Floats, widths: Floats, *, closed: bool) -> Floats:
    """Return, at each node, the slope of the parabola through it and its neighbours."""
    if len(slopes) == 1:
        return np.vstack([slopes, slopes])
    if closed:
        slopes, widths = (np.vstack([part[-1], part, part[0]]) for part in (slopes, widths))
    inner = (slopes[:-1] * widths[1:] + slopes[1:] * widths[:-1]) / (widths[:-1] + widths[1:])
    return inner if closed else np.vstack([2 * slopes[0] - inner[0], inner, 2 * slopes[-1] - inner[-1]])
