"""From what the data see, y = reading @ u, to all the coordinates: the prior fills in the rest."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from modelgen.arrays import Floats, upper_triangle
from modelgen.fitting.design import Design
from modelgen.fitting.normal import Compressed
from modelgen.fitting.prior import Prior


class Estimate(NamedTuple):
    """An estimate of y, and a root of its covariance."""

    y: Floats
    root: Floats


class Completion:
    def __init__(self, design: Design, prior: Prior) -> None:
        self.design, self.prior = design, prior
        sizes, seen = prior.sizes, len(design.reading)
        basis, upper = np.linalg.qr((design.reading * sizes).T, mode="complete")
        self._centre = design.reading @ prior.mean
        self._prior_root = upper[:seen].T
        self._fill = _right_divided(sizes[:, None] * basis[:, :seen], self._prior_root, lower=True)
        self._unseen = sizes[:, None] * basis[:, seen:]

    def shrunk(self, data: Compressed, y: Floats) -> Estimate:
        """Return the posterior of y, given data that were linearised at y."""
        count = len(y)
        target = data.target + data.R @ (y - self._centre)
        rows = np.block([[data.R @ self._prior_root, target[:, None]], [np.eye(count), np.zeros((count, 1))]])
        upper = upper_triangle(rows)[:count]
        root = _right_divided(self._prior_root, upper[:, :-1], lower=False)
        return Estimate(self._centre + root @ upper[:, -1], root)

    def whole(self, y: Floats) -> Floats:
        return np.asarray(self.design.nominal_scale @ (self.prior.mean + self._fill @ (y - self._centre)))

    def seen_root(self, root: Floats) -> Floats:
        return np.asarray(self.design.settled @ (self._fill @ root))

    def unseen_root(self) -> Floats:
        return np.asarray(self.design.settled @ self._unseen)


def _right_divided(matrix: Floats, triangle: Floats, *, lower: bool) -> Floats:
    if not triangle.size:
        return matrix
    return np.asarray(solve_triangular(triangle, matrix.T, trans="T", lower=lower, check_finite=False).T)
