"""Ridge regression: the elastic net with no absolute term."""

from typing import Unpack

from numpy.typing import ArrayLike

from ._cross_validation import cross_validate
from ._elastic_net import ElasticNet
from ._paths import fit_one, fit_path
from ._problem import Options
from ._results import CrossValidation, PenalisedFit, PenalisedPath

_PENALTY = ElasticNet(0, "Ridge")


def ridge(X: ArrayLike, y: ArrayLike, lambda_: float, **options: Unpack[Options]) -> PenalisedFit:
    """Minimise half the mean squared residual plus `lambda_ * sum(b**2) / 2`."""
    return fit_one(_PENALTY, X, y, lambda_, options)


def ridge_path(
    X: ArrayLike, y: ArrayLike, lambdas: ArrayLike | None = None, **options: Unpack[Options]
) -> PenalisedPath:
    """Fit `ridge` at each lambda."""
    return fit_path(_PENALTY, X, y, lambdas, options)


def ridge_cv(
    X: ArrayLike,
    y: ArrayLike,
    lambdas: ArrayLike | None = None,
    folds: ArrayLike = 10,
    **options: Unpack[Options],
) -> CrossValidation:
    """Fit `ridge` with the lambda of least held-out error. `folds` is a count, or row labels."""
    return cross_validate([_PENALTY], X, y, lambdas, folds, options)
