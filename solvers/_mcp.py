"""MCP, the minimax concave penalty of Zhang (2010)."""

from typing import Unpack

from numpy.typing import ArrayLike

from ._checks import one_or_more
from ._concave import ConcavePenalty, checked_gamma
from ._cross_validation import cross_validate
from ._paths import fit_one, fit_path
from ._problem import Options
from ._results import CrossValidation, PenalisedFit, PenalisedPath


def _penalty(gamma: float) -> ConcavePenalty:
    gamma = checked_gamma(gamma, "MCP", 1)
    return ConcavePenalty("MCP", gamma, [(0, 1, 1 / gamma), (gamma, 0, 0)])


def mcp(
    X: ArrayLike, y: ArrayLike, lambda_: float, gamma: float = 3.0, **options: Unpack[Options]
) -> PenalisedFit:
    """Least squares with a penalty whose slope falls from lambda at 0 to 0 at gamma lambda."""
    return fit_one(_penalty(gamma), X, y, lambda_, options)


def mcp_path(
    X: ArrayLike,
    y: ArrayLike,
    lambdas: ArrayLike | None = None,
    gamma: float = 3.0,
    **options: Unpack[Options],
) -> PenalisedPath:
    """Fit `mcp` at each lambda."""
    return fit_path(_penalty(gamma), X, y, lambdas, options)


def mcp_cv(
    X: ArrayLike,
    y: ArrayLike,
    lambdas: ArrayLike | None = None,
    gammas: ArrayLike = 3.0,
    folds: ArrayLike = 10,
    **options: Unpack[Options],
) -> CrossValidation:
    """Fit `mcp` with the gamma and lambda of least held-out error. `folds` is a count, or row labels."""
    penalties = [_penalty(gamma) for gamma in one_or_more(gammas, "gammas")]
    return cross_validate(penalties, X, y, lambdas, folds, options)
