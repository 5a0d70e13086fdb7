"""The result of a least-squares fit."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ._linear import column_norms, numerical_rank, triangular

# A coefficient with a larger share than this in a direction that the data do not see is undetermined.
_NULL_SHARE = 1e-8


@dataclass(frozen=True, eq=False)
class Solution:
    """A least-squares fit. Rank and covariance are computed when first read.

    Attributes:
        coefficients: shape (p,).
        residuals: shape (n,), unweighted: `y - X @ coefficients`, or the residual function's value.
        sum_of_squares: the sum of weight times squared residual.
        iterations: the steps taken.
        at_bound: shape (p,), true where a coefficient lies on one of its bounds.
    """

    coefficients: np.ndarray
    residuals: np.ndarray = field(repr=False)
    sum_of_squares: float
    iterations: int
    at_bound: np.ndarray = field(repr=False)
    _weighted_jacobian: np.ndarray = field(repr=False)
    _rows: int = field(repr=False)
    _fixed: np.ndarray = field(repr=False)

    @property
    def rank(self) -> int:
        """How many combinations the data determine, among the coefficients not fixed by equal bounds."""
        return self._decomposition[0].shape[1]

    @property
    def degrees_of_freedom(self) -> int:
        """Rows of non-zero weight, less the rank."""
        return self._rows - self.rank

    @property
    def undetermined(self) -> np.ndarray:
        """Shape (p,), true where other values of a coefficient would fit equally well."""
        return self._decomposition[1]

    @cached_property
    def covariance(self) -> np.ndarray:
        """Shape (p, p), with the noise estimated from the residuals.

        An undetermined coefficient has infinite variance and NaN covariances. So has every coefficient
        if no degree of freedom is left. Only equal bounds reduce a variance, to zero.
        """
        root, unknown = self._decomposition
        if self.degrees_of_freedom <= 0:
            unknown = ~self._fixed
        covariance = root @ root.T * (self.sum_of_squares / max(self.degrees_of_freedom, 1))
        covariance[unknown] = covariance[:, unknown] = np.nan
        covariance[unknown, unknown] = np.inf
        return covariance

    @property
    def standard_errors(self) -> np.ndarray:
        """Shape (p,), infinite where the data cannot say."""
        return np.sqrt(np.diag(self.covariance))

    @cached_property
    def _decomposition(self) -> tuple[np.ndarray, np.ndarray]:
        """A square root of the inverse normal matrix, and the mask of undetermined coefficients."""
        R = triangular(self._weighted_jacobian * ~self._fixed)
        norms = column_norms(R)
        _, values, right = np.linalg.svd(R / norms)
        rank = numerical_rank(values, self._rows)
        root = right[:rank].T / values[:rank] / norms[:, None]
        root[self._fixed] = 0
        return root, (np.linalg.norm(right[rank:], axis=0) > _NULL_SHARE) & ~self._fixed
