"""Linear least squares."""

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Bounds, design_and_response, lower_and_upper, row_weights
from ._linear import bounded_least_squares, compress, exact_residuals, least_squares
from ._solution import Solution


def ols(
    X: ArrayLike, y: ArrayLike, *, weights: ArrayLike | None = None, bounds: Bounds | None = None
) -> Solution:
    """Minimise `sum(weights * (y - X @ coefficients)**2)`. No intercept is added.

    `bounds` is `(lower, upper)`, each one number or one for each column. Where the data leave
    coefficients open, the result says so in `.rank` and `.undetermined`.

    >>> ols([[1, 0], [1, 1], [1, 2]], [1, 3, 5]).coefficients.round(12).tolist()
    [1.0, 2.0]
    """
    X, y = design_and_response(X, y)
    weights = row_weights(weights, len(y))
    lower, upper = lower_and_upper(bounds, X.shape[1])
    rows, root = int(np.count_nonzero(weights)), np.sqrt(weights)
    weighted = X * root[:, None]
    R, c = compress(weighted, y * root)
    coefficients, solves = least_squares(R, c, rows), 0
    # Fitting what is left wins back the digits that small coefficients lose beside large ones.
    coefficients += least_squares(weighted, exact_residuals(X, coefficients, y) * root, rows)
    if np.any((coefficients < lower) | (coefficients > upper)):
        coefficients, solves = bounded_least_squares(R, c, lower, upper, coefficients, rows)
    residuals = y - X @ coefficients
    at_bound = (coefficients == lower) | (coefficients == upper)
    return Solution(
        coefficients, residuals, float(weights @ residuals**2), 1 + solves, at_bound, R, rows, lower == upper
    )
