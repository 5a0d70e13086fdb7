"""The linear algebra that the least-squares solvers share."""

import numpy as np

from ._errors import ConvergenceError

EPSILON = float(np.finfo(float).eps)


def column_norms(A: np.ndarray) -> np.ndarray:
    """Return the length of each column, or 1 for a column of zeros."""
    largest = np.abs(A).max(axis=0)
    largest[largest == 0] = 1
    # Dividing first keeps the squares from overflowing.
    return largest * np.maximum(np.linalg.norm(A / largest, axis=0), 1)


def numerical_rank(singular_values: np.ndarray, rows: int) -> int:
    """Count the singular values that rounding cannot explain. The columns must be of similar length."""
    noise = 8 * EPSILON * max(np.sqrt(rows), singular_values.size) * singular_values.max(initial=0)
    return int(np.count_nonzero(singular_values > noise))


def triangular(A: np.ndarray) -> np.ndarray:
    """Return the R of A = Q R."""
    return np.asarray(np.linalg.qr(A, mode="r"))


def compress(A: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a triangular R and a vector c such that |A x - b|^2 - |R x - c|^2 is constant."""
    triangle = triangular(np.column_stack([A, b]))[: A.shape[1]]
    return triangle[:, :-1], triangle[:, -1]


def exact_residuals(A: np.ndarray, x: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return b - A x as if in twice the precision, by keeping what each product and sum rounds away."""
    total, lost = b, np.zeros(len(b))
    for column, factor in zip(np.ascontiguousarray(A.T), -x, strict=True):
        (high, low), (big, small) = _halves(column), _halves(factor)
        product = column * factor
        lost += high * big - product + high * small + low * big + low * small
        before, total = total, total + product
        added = total - before
        lost += (before - (total - added)) + (product - added)
    return total + lost


def _halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split numbers into two parts so short that their products are exact."""
    mantissas, exponents = np.frexp(values)
    high = np.ldexp(np.rint(mantissas * 2.0**26), exponents - 26)
    return high, values - high


def least_squares(A: np.ndarray, b: np.ndarray, rows: int) -> np.ndarray:
    """Minimise |A x - b|. Of several minima, return the shortest once the columns have unit length.

    `rows` is the size of the problem before any compression, which sets the level of rounding.
    """
    R, c = compress(A, b)
    norms = column_norms(R)
    left, values, right = np.linalg.svd(R / norms, full_matrices=False)
    rank = numerical_rank(values, rows)
    if rank == A.shape[1]:
        # Back substitution keeps more digits than the singular vectors do.
        return np.linalg.solve(R, c)
    return right[:rank].T @ (left[:, :rank].T @ c / values[:rank]) / norms


def bounded_least_squares(
    A: np.ndarray, b: np.ndarray, lower: np.ndarray, upper: np.ndarray, guess: np.ndarray, rows: int
) -> tuple[np.ndarray, int]:
    """Minimise |A x - b| within bounds by an active set. Return x and the number of solves."""
    x = np.clip(guess, lower, upper)
    free = (lower < x) & (x < upper)
    norms = column_norms(A)
    # Coefficients that rounding sent straight back to their bound are not released again.
    refused = lower == upper
    for solves in range(1, 20 * len(x) + 100):
        target = x.copy()
        if free.any():
            target[free] = least_squares(A[:, free], b - A[:, ~free] @ x[~free], rows)
        stop = np.clip(target, lower, upper)
        outside = np.flatnonzero(stop != target)
        if outside.size:
            fractions = (stop - x)[outside] / (target - x)[outside]
            first = outside[fractions.argmin()]
            x = np.clip(x + fractions.min() * (target - x), lower, upper)
            x[first], free[first], refused[first] = stop[first], False, fractions.min() == 0
            continue
        noise = 8 * EPSILON * (np.linalg.norm(b) + norms @ np.abs(target))
        if np.linalg.norm(A @ (target - x)) > noise:
            refused = lower == upper
        x = target
        downhill = A.T @ (b - A @ x) / norms
        pull = np.where(free | refused, 0, np.where(x == lower, downhill, -downhill))
        if pull.max() <= noise:
            return x, solves
        free[pull.argmax()] = True
    raise ConvergenceError("Bounded least squares did not converge: its set of active bounds keeps changing.")
