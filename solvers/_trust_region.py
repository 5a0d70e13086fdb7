"""The steps of Levenberg-Marquardt: minima of the linearised problem within a radius and the bounds."""

from functools import cached_property

import numpy as np

from ._linear import bounded_least_squares, numerical_rank

# The normal equations are much cheaper than an SVD, and below this condition number they keep enough
# digits for a step: the next step corrects what they lose.
_NORMAL_CONDITION = 1e10


class Linearisation:
    """The model |r + J s|^2 for steps s between `lower` and `upper`. J's columns are at most of length 1."""

    def __init__(self, J: np.ndarray, r: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self.J, self.r, self.lower, self.upper = J, r, lower, upper
        gradient = J.T @ r
        self._free = ~((lower == 0) & (gradient >= 0) | (upper == 0) & (gradient <= 0))
        self._gradient = gradient[self._free]
        self._columns = J if self._free.all() else J[:, self._free]
        self.full_step = self._within_bounds(self._gauss_newton(), 0)

    @property
    def slope(self) -> float:
        """The steepest slope of |r| that the bounds allow: zero at a minimum, and at most 1."""
        return float(np.abs(self._gradient).max(initial=0) / np.linalg.norm(self.r))

    def gain(self, step: np.ndarray) -> float:
        """Return the predicted fall in the sum of squares."""
        change = self.J @ step
        return float(-change @ (2 * self.r + change))

    def step(self, radius: float) -> np.ndarray:
        """Return the full step if it is within the radius, or else a step damped to about that length."""
        if np.linalg.norm(self.full_step) <= radius:
            return self.full_step
        values, right, pull = self._spectrum
        damping = 0.0
        for _ in range(50):
            step = pull / (values**2 + damping)
            length = np.linalg.norm(step)
            if length <= 1.05 * radius:
                break
            # Newton's method on 1 / length, which is almost linear in the damping.
            damping += (length / radius - 1) / np.sum((step / length) ** 2 / (values**2 + damping))
        step = self._within_bounds(right.T @ step, damping)
        return step * min(1, 1.05 * radius / np.linalg.norm(step)) if step.any() else step

    @cached_property
    def _spectrum(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The directions that the data see: singular values, vectors, and the downhill gradient on each."""
        left, values, right = np.linalg.svd(self._columns, full_matrices=False)
        rank = numerical_rank(values, len(self.r))
        return values[:rank], right[:rank], -values[:rank] * (self.r @ left[:, :rank])

    def _gauss_newton(self) -> np.ndarray:
        normal = self._columns.T @ self._columns
        # Solving for a generic vector too reveals the size of the inverse, and so the condition number.
        probe = np.cos(np.arange(len(normal)) ** 2.0)
        try:
            step, response = np.linalg.solve(normal, np.column_stack([-self._gradient, probe])).T
            if np.linalg.norm(response) < _NORMAL_CONDITION:
                return step
        except np.linalg.LinAlgError:
            pass
        values, right, pull = self._spectrum
        return right.T @ (pull / values**2)

    def _within_bounds(self, free_step: np.ndarray, damping: float) -> np.ndarray:
        step = np.zeros(len(self._free))
        step[self._free] = free_step
        if np.all((self.lower <= step) & (step <= self.upper)):
            return step
        A = np.vstack([self.J, np.sqrt(damping) * np.eye(len(step))])
        b = np.concatenate([-self.r, np.zeros(len(step))])
        return bounded_least_squares(A, b, self.lower, self.upper, step, len(self.r))[0]
