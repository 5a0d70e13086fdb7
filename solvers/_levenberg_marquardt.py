"""Nonlinear least squares: Levenberg-Marquardt, with the damping set by a trust region."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from ._checks import Bounds, finite_array, lower_and_upper, real_array, row_weights
from ._errors import ConvergenceError, InputError
from ._linear import EPSILON, column_norms
from ._solution import Solution
from ._trust_region import Linearisation

Function = Callable[[np.ndarray], ArrayLike]

# A relative change of the sum of squares that rounding in the residual function may hide.
_COST_NOISE = 1e-11
# A relative step so short that curvature cannot be what spoils it.
_SHORT_STEP = 1e-7
# At a minimum with a singular Jacobian the full step stays long, and only the slope shows convergence.
_LEVEL_SLOPE = 1e-6
# A step that leaves a coefficient this share of its effect has probably jumped onto a plateau.
_FADED = 1e-3
# The plateau may be the minimum, so only so many such steps are taken back.
_RETREATS = 5


def levenberg_marquardt(
    residual: Function,
    jacobian: Function,
    start: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    bounds: Bounds | None = None,
    tolerance: float = 1e-20,
    max_iterations: int = 2000,
) -> Solution:
    """Minimise `sum(weights * residual(coefficients)**2)`, or raise `ConvergenceError`.

    Args:
        residual: maps p coefficients to n residuals. A step to where they are not finite is shortened.
        jacobian: their derivatives, shape (n, p). It is called only where `residual` has just been called.
        start: the first guess, which is moved inside the bounds.
        bounds: `(lower, upper)`, each one number or p. Neither function is called outside them.
        tolerance: stop once an undamped step would change the sum of squares, or the coefficients, by
            less than this fraction. The default goes on until rounding ends all progress.
    """
    x = finite_array(start, "start", 1)
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance is {tolerance}. It must be at least 0 and less than 1.")
    if max_iterations < 1:
        raise InputError(f"max_iterations is {max_iterations}. It must be at least 1.")
    lower, upper = lower_and_upper(bounds, len(x))
    x = np.clip(x, lower, upper)
    first = finite_array(residual(x.copy()), "residual(start)", 1).copy()
    root = np.sqrt(row_weights(weights, len(first)))
    search = _Search(residual, jacobian, root, lower, upper, tolerance, scale=np.zeros(len(x)))
    point = search.point(x, first)
    if not np.isfinite(point.cost):
        raise InputError("The squares of residual(start) overflow. Start nearer, or scale the residuals.")
    for iteration in range(max_iterations + 1):
        J = search.weighted_jacobian(point.x, InputError if iteration == 0 else ConvergenceError)
        point, J = search.keep_or_retreat(point, J)
        better = search.improve(point, J)
        if better is None:
            at_bound, rows = (point.x == lower) | (point.x == upper), int(np.count_nonzero(root))
            return Solution(
                point.x, point.residuals, point.cost, iteration, at_bound, J, rows, lower == upper
            )
        point = better
    raise ConvergenceError(
        f"Levenberg-Marquardt did not converge in {max_iterations} iterations: the sum of squares is "
        f"{point.cost:.6g} and still falling. Start nearer the answer, or raise max_iterations."
    )


class _Point(NamedTuple):
    x: np.ndarray
    residuals: np.ndarray
    weighted: np.ndarray
    cost: float


@dataclass
class _Search:
    """The problem, and what one iteration hands to the next. Steps are measured in units of `scale`."""

    residual: Function
    jacobian: Function
    root_weights: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    tolerance: float
    scale: np.ndarray
    radius: float = np.inf
    last_gain: float = np.inf
    previous: tuple[_Point, np.ndarray] | None = None
    retreats: int = 0

    def point(self, x: np.ndarray, residuals: np.ndarray) -> _Point:
        if residuals.shape != self.root_weights.shape:
            raise InputError(f"residual changed shape from {self.root_weights.shape} to {residuals.shape}.")
        with np.errstate(over="ignore", invalid="ignore"):
            weighted = residuals * self.root_weights
            cost = float(weighted @ weighted)
        return _Point(x, residuals, weighted, cost if np.isfinite(cost) else np.inf)

    def weighted_jacobian(self, x: np.ndarray, error: type[Exception]) -> np.ndarray:
        J, shape = real_array(self.jacobian(x.copy()), "jacobian"), (len(self.root_weights), len(x))
        if J.shape != shape:
            raise InputError(f"jacobian has shape {J.shape} but needs {shape}: residuals by coefficients.")
        if not np.isfinite(J).all():
            row, column = np.argwhere(~np.isfinite(J))[0]
            raise error(f"jacobian[{row}, {column}] is not finite at the coefficients {x}.")
        return J * self.root_weights[:, None]

    def keep_or_retreat(self, here: _Point, J: np.ndarray) -> tuple[_Point, np.ndarray]:
        """Take back a step after which a coefficient has no effect, as no slope leads back from there."""
        if self.previous is not None and self.retreats < _RETREATS:
            before, J_before = self.previous
            on_bound = (here.x == self.lower) | (here.x == self.upper)
            faded = np.abs(J).max(axis=0) < _FADED * np.abs(J_before).max(axis=0)
            if faded.any() and not np.any(on_bound & (here.x != before.x)):
                self.radius = float(norm((here.x - before.x) * self.scale)) / 4
                self.retreats, self.last_gain = self.retreats + 1, np.inf
                return self.previous
        self.previous = here, J
        return self.previous

    def improve(self, here: _Point, J: np.ndarray) -> _Point | None:
        """Return a better point, or None if this one is a minimum."""
        # A scale that never shrinks keeps a coefficient from running off to where it has no effect.
        lengths = column_norms(J) * J.any(axis=0)
        self.scale = np.maximum(self.scale, lengths)
        units = np.where(self.scale > 0, self.scale, 1)
        below, above = (self.lower - here.x) * units, (self.upper - here.x) * units
        model = Linearisation(J / units, here.weighted, below, above)
        full_gain, size = model.gain(model.full_step), float(norm(here.x * lengths))
        negligible = max(self.tolerance, 4 * EPSILON) * np.abs(here.x)
        if full_gain <= self.tolerance * here.cost or np.all(np.abs(model.full_step / units) <= negligible):
            return None
        if norm(model.full_step * lengths / units) <= min(self.tolerance, 1e-6) * size:
            return None
        closing_in, self.last_gain = full_gain < 0.9 * self.last_gain, full_gain
        size += np.sqrt(here.cost)
        while True:
            step = model.step(self.radius)
            trial = self._try(here.x, step, units, model)
            gain, fall, length = model.gain(step), here.cost - trial.cost, float(norm(step))
            if max(full_gain, -fall) <= _COST_NOISE * here.cost and step is model.full_step:
                # The cost can no longer judge a step, but shrinking steps still gain digits.
                return trial if closing_in else None
            if self._judge(fall / gain if gain > 0 else -1, length, size):
                return trial
            if _lost_in_rounding(here, trial, model, step, size):
                return None
            if length <= EPSILON * size:
                if model.slope <= _LEVEL_SLOPE:
                    return None
                raise ConvergenceError(
                    f"Levenberg-Marquardt did not converge: no step lowers the sum of squares from "
                    f"{here.cost:.6g}, though the Jacobian says that one should. Check that it is the "
                    "derivative of the residual, and that the residual is smooth and finite nearby."
                )

    def _try(self, x: np.ndarray, step: np.ndarray, units: np.ndarray, model: Linearisation) -> _Point:
        x = np.clip(x + step / units, self.lower, self.upper)
        x = np.where(step == model.lower, self.lower, np.where(step == model.upper, self.upper, x))
        # Overflow at a point that will be rejected is not worth a warning.
        with np.errstate(all="ignore"):
            return self.point(x, real_array(self.residual(x.copy()), "residual").copy())

    def _judge(self, agreement: float, length: float, size: float) -> bool:
        """Say whether to accept a step that won this share of its predicted gain, and adapt the radius."""
        if self.radius == np.inf:
            # The first step is undamped, and is trusted only if the problem proves almost linear.
            self.radius = 2 * length if agreement > 0.75 else min(length / 4, size / 10)
            return agreement > 0.75
        if agreement < 0.25:
            self.radius = length / 4
        elif agreement > 0.75:
            self.radius = max(self.radius, 2 * length)
        return agreement > 1e-4


def _lost_in_rounding(
    here: _Point, trial: _Point, model: Linearisation, step: np.ndarray, size: float
) -> bool:
    """Say whether a failed step shows noise in the residuals that hides all that is left to gain."""
    if trial.cost == np.inf:
        return False
    full_gain = model.gain(model.full_step)
    if np.array_equal(trial.weighted, here.weighted) and model.gain(step) >= 1e-3 * full_gain:
        return True
    noise = norm(trial.weighted - here.weighted - model.J @ step)
    return bool(norm(step) <= _SHORT_STEP * size and full_gain <= 2 * noise * np.sqrt(here.cost))
