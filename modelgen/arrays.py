"""Names for the kinds of array that pass between stages, and the sums of squares that many need."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def upper_triangle(rows: Floats) -> Floats:
    """Return the R of a QR decomposition: fewer rows with the same sums of squares and products."""
    return np.asarray(np.linalg.qr(rows, mode="r"))
