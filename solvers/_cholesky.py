"""Compiled work on an upper Cholesky factor, held in the first `size` rows and columns of R."""

import numpy as np

from ._jit import inner


@inner
def add(target: np.ndarray, amount: float, source: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] += amount * source[i]


@inner
def solve_lower(R: np.ndarray, size: int, x: np.ndarray) -> None:
    """Replace x by the solution of `R.T @ new = x`."""
    for i in range(size):
        # The division does not wait for x this way.
        x[i] *= 1 / R[i, i]
        add(x[i + 1 : size], -x[i], R[i, i + 1 : size])


@inner
def solve_upper(R: np.ndarray, size: int, x: np.ndarray) -> None:
    """Replace x by the solution of `R @ new = x`."""
    for i in range(size - 1, -1, -1):
        row, known, total = R[i, i + 1 : size], x[i + 1 : size], 0.0
        for k in range(len(row)):
            total += row[k] * known[k]
        x[i] = (x[i] - total) * (1 / R[i, i])


@inner
def drop_column(R: np.ndarray, size: int, place: int) -> None:
    """Drop a column, and restore the triangle by Givens rotations."""
    for i in range(size):
        row = R[i, max(place, i - 1) : size]
        for k in range(len(row) - 1):
            row[k] = row[k + 1]
    for i in range(place, size - 1):
        upper, lower = R[i, i : size - 1], R[i + 1, i : size - 1]
        length = np.sqrt(upper[0] * upper[0] + lower[0] * lower[0])
        cos, sin = upper[0] / length, lower[0] / length
        for k in range(len(upper)):
            upper[k], lower[k] = cos * upper[k] + sin * lower[k], cos * lower[k] - sin * upper[k]
