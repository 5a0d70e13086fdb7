"""The elastic net of Zou and Hastie (2005): a mix of absolute and squared penalties."""

from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._checks import finite_array
from ._convex import ConvexPenalty
from ._cross_validation import cross_validate
from ._errors import InputError
from ._paths import fit_one, fit_path
from ._polish import polish
from ._problem import Options, Problem
from ._results import CrossValidation, PenalisedFit, PenalisedPath

if TYPE_CHECKING:
    import cvxpy


class ElasticNet(ConvexPenalty):
    def __init__(self, l1_ratio: float, name: str = "The elastic net") -> None:
        self.name, self._ratio = name, float(finite_array(l1_ratio, "l1_ratio", 0))
        if not 0 <= self._ratio <= 1:
            raise InputError(f"l1_ratio is {self._ratio:g}. It must be from 0 (ridge) to 1 (lasso).")

    def _strengths(self, problem: Problem, lambda_: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the multipliers of each |b| and each b**2 / 2."""
        level = lambda_ * problem.factors / problem.units
        return self._ratio * level, (1 - self._ratio) * level / problem.units

    def expression(self, problem: Problem, u: "cvxpy.Expression") -> "cvxpy.Expression":
        import cvxpy as cp

        l1, l2 = self._strengths(problem, 1)
        terms = [(l1 / problem.response_size, cp.abs), (l2 / 2, cp.square)]
        return sum((w[w > 0] @ shape(u[w > 0]) for w, shape in terms if w.any()), cp.Constant(0))

    def finish(self, problem: Problem, lambda_: float, b: np.ndarray, accurate: bool) -> np.ndarray | None:
        return polish(problem, *self._strengths(problem, lambda_), b)

    def default_lambdas(self, problem: Problem) -> np.ndarray:
        if self._ratio:
            return super().default_lambdas(problem) / self._ratio
        # No lambda makes a ridge coefficient zero. These run from almost that to almost no shrinking.
        penalised = problem.factors > 0
        halving = (
            problem.units[penalised] ** 2 / problem.factors[penalised] if penalised.any() else np.ones(1)
        )
        return np.geomspace(1e3 * halving.max(), 1e-6 * halving.min(), 100)

    def degrees_of_freedom(self, problem: Problem, lambda_: float, free: np.ndarray) -> float:
        gram, l2 = problem.gram[np.ix_(free, free)], self._strengths(problem, lambda_)[1][free]
        if not l2.any():
            return super().degrees_of_freedom(problem, lambda_, free)
        # The trace of the hat matrix: a shrunken coefficient counts for less than one.
        scale = np.outer(1 + l2, 1 + l2) ** -0.5
        return float(np.sum(np.linalg.pinv((gram + np.diag(l2)) * scale, hermitian=True) * gram * scale))


def elastic_net(
    X: ArrayLike, y: ArrayLike, lambda_: float, l1_ratio: float = 0.5, **options: Unpack[Options]
) -> PenalisedFit:
    """Least squares with `l1_ratio` of the lasso's penalty, and the rest of ridge's."""
    return fit_one(ElasticNet(l1_ratio), X, y, lambda_, options)


def elastic_net_path(
    X: ArrayLike,
    y: ArrayLike,
    lambdas: ArrayLike | None = None,
    l1_ratio: float = 0.5,
    **options: Unpack[Options],
) -> PenalisedPath:
    """Fit `elastic_net` at each lambda."""
    return fit_path(ElasticNet(l1_ratio), X, y, lambdas, options)


def elastic_net_cv(
    X: ArrayLike,
    y: ArrayLike,
    lambdas: ArrayLike | None = None,
    l1_ratio: float = 0.5,
    folds: ArrayLike = 10,
    **options: Unpack[Options],
) -> CrossValidation:
    """Fit `elastic_net` with the lambda of least held-out error. `folds` is a count, or row labels."""
    return cross_validate([ElasticNet(l1_ratio)], X, y, lambdas, folds, options)
