"""SCAD, the smoothly clipped absolute deviation of Fan and Li (2001)."""

from typing import Unpack

from numpy.typing import ArrayLike

from ._checks import one_or_more
from ._concave import ConcavePenalty, checked_gamma
from ._cross_validation import cross_validate
from ._paths import fit_one, fit_path
from ._problem import Options
from ._results import CrossValidation, PenalisedFit, PenalisedPath


def _penalty(gamma: float) -> ConcavePenalty:
    gamma = checked_gamma(gamma, "SCAD", 2)
    return ConcavePenalty(
        "SCAD", gamma, [(0, 1, 0), (1, gamma / (gamma - 1), 1 / (gamma - 1)), (gamma, 0, 0)]
    )


def scad(
    X: ArrayLike, y: ArrayLike, lambda_: float, gamma: float = 3.7, **options: Unpack[Options]
) -> PenalisedFit:
    """Least squares with a penalty whose slope is lambda up to lambda, and falls to 0 at gamma lambda."""
    return fit_one(_penalty(gamma), X, y, lambda_, options)


def scad_path(
    X: ArrayLike,
    y: ArrayLike,
    lambdas: ArrayLike | None = None,
    gamma: float = 3.7,
    **options: Unpack[Options],
) -> PenalisedPath:
    """Fit `scad` at each lambda."""
    return fit_path(_penalty(gamma), X, y, lambdas, options)


def scad_cv(
    X: ArrayLike,
    y: ArrayLike,
    lambdas: ArrayLike | None = None,
    gammas: ArrayLike = 3.7,
    folds: ArrayLike = 10,
    **options: Unpack[Options],
) -> CrossValidation:
    """Fit `scad` with the gamma and lambda of least held-out error. `folds` is a count, or row labels."""
    penalties = [_penalty(gamma) for gamma in one_or_more(gammas, "gammas")]
    return cross_validate(penalties, X, y, lambdas, folds, options)
