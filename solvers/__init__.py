"""Least squares, penalties and model selection, on plain arrays."""

from ._errors import ConvergenceError, DuplicateColumnsWarning, InputError
from ._levenberg_marquardt import levenberg_marquardt
from ._ols import ols
from ._solution import Solution

__all__ = [
    "ConvergenceError",
    "DuplicateColumnsWarning",
    "InputError",
    "Solution",
    "levenberg_marquardt",
    "ols",
]
