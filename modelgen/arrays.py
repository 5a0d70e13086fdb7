"""Names for the kinds of array that pass between stages."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def upper_triangle(rows: Floats) -> Floats:
    """Return the R of a QR decomposition: fewer rows with the same sums of squares and products."""
    return np.asarray(np.linalg.qr(rows, mode="r"))
