"""Keep a fit within the bounds of the machine file."""

import numpy as np
from scipy.optimize import nnls

from modelgen.arrays import Floats
from modelgen.errors import ModelgenError
from modelgen.fitting.coordinates import Coordinates
from modelgen.fitting.design import Design
from modelgen.fitting.naming import chain_combinations
from modelgen.fitting.problem import Problem


class Bounds:
    """A bound holds for its coefficient, and for the sum that is reported under that coefficient's name."""

    def __init__(self, problem: Problem, coordinates: Coordinates, design: Design) -> None:
        limits = np.reshape([c.bounds for c in problem.machine.parameters], (-1, 2))
        bounded = np.flatnonzero(np.isfinite(limits).any(axis=1)).tolist()
        rows = list(np.eye(coordinates.size)[bounded])
        for entry in chain_combinations(problem, coordinates, design) if bounded else ():
            if entry.survivor in bounded and np.count_nonzero(entry.weights) > 1:
                bounded.append(entry.survivor)
                rows.append(entry.weights)
        self._names = [problem.machine.parameters[index].label for index in bounded]
        weights = np.reshape(rows, (len(rows), coordinates.size))
        self._by_u = weights @ coordinates.to_physical
        self._low, self._high = limits[bounded].T - weights @ coordinates.physical(np.zeros(coordinates.size))

    def hold(self, u: Floats) -> bool:
        values = self._by_u @ u
        return bool(((values >= self._low) & (values <= self._high)).all())

    def reached(self, u: Floats) -> list[str]:
        values = self._by_u @ u
        gaps = np.minimum(values - self._low, self._high - values)
        close = gaps <= 1e-9 * np.linalg.norm(self._by_u, axis=1) * np.linalg.norm(u)
        return list(dict.fromkeys(name for name, there in zip(self._names, close, strict=True) if there))

    def nearest(self, u: Floats, root: Floats) -> Floats:
        """Return the most likely point within the bounds, if u has a covariance with this root."""
        return np.asarray(u + root @ nearest_within(self._by_u @ u, self._by_u @ root, self._low, self._high))


def nearest_within(values: Floats, root: Floats, low: Floats, high: Floats) -> Floats:
    """Return the shortest s that brings `values + root @ s` within bounds (Lawson and Hanson's LDP)."""
    normals, needs = np.vstack([root, -root]), np.r_[low - values, values - high]
    lengths = np.linalg.norm(normals, axis=1)
    real = np.isfinite(needs) & (lengths > 0)
    normals, needs = normals[real] / lengths[real, None], needs[real] / lengths[real]
    size = needs.max(initial=0.0)
    if size <= 0:
        return np.zeros(root.shape[1])
    for _ in range(3):
        system, last = np.vstack([normals.T, needs / size]), np.eye(root.shape[1] + 1)[-1]
        miss = system @ nnls(system, last, maxiter=100 * len(needs))[0] - last
        if np.linalg.norm(miss) > 1e-3:
            return np.asarray(-size * miss[:-1] / miss[-1])
        size *= 1e3
    raise ModelgenError("The bounds in the machine file cannot all be met. Widen them.")
