"""What is known of the set-up to within a sigma."""

from dataclasses import dataclass

import numpy as np

from modelgen.arrays import Floats, Integers
from modelgen.errors import ModelgenError, warn
from modelgen.fitting.kinds.base import Dependence, Stated, Terms
from modelgen.fitting.nuisance import Family, Nuisance
from modelgen.measurements.known import Given

_DOUBTFUL_SCALE, _IMPOSSIBLE_SCALE = 2e-3, 2e-2


@dataclass(frozen=True, eq=False)
class StatedValues(Stated):
    """A view's pose, a station's place or a certified mark."""

    family: str
    members: Integers

    def terms(self, rows: slice, nuisance: Nuisance) -> Terms:
        family, members = nuisance[self.family], self.members[rows]
        residual = np.nan_to_num(family.values[members] - family.stated[members])
        identity = np.broadcast_to(np.eye(residual.shape[1]), (*residual.shape, residual.shape[1]))
        return Terms(residual, by_nuisance=[Dependence(self.family, members, identity)])


@dataclass(frozen=True, eq=False)
class StatedDistances(Stated):
    """Certified lengths. `ends` has shape (n, 2)."""

    ends: Integers
    distances: Floats

    def terms(self, rows: slice, nuisance: Nuisance) -> Terms:
        first, second = self.ends[rows].T
        between = nuisance["marks"].values[second] - nuisance["marks"].values[first]
        length = np.linalg.norm(between, axis=1, keepdims=True)
        along = (between / np.maximum(length, 1e-300))[:, None, :]
        dependences = [Dependence("marks", first, -along), Dependence("marks", second, along)]
        return Terms(length - self.distances[rows, None], by_nuisance=dependences)

    def check(self, places: Floats) -> None:
        """Compare with the marks' design or first places, as the fit would believe any length."""
        seen = np.linalg.norm(np.nan_to_num(places[self.ends[:, 0]] - places[self.ends[:, 1]]), axis=1)
        doubts = np.abs(seen / self.distances - 1)
        row = int(doubts.argmax())
        problem = (
            f"{self.where[row]}: the length is {self.distances[row]:.6g} mm, but its marks are about "
            f"{seen[row]:.6g} mm apart. Check its marks, its value and its unit."
        )
        if doubts[row] > _IMPOSSIBLE_SCALE:
            raise ModelgenError(problem)
        if doubts[row] > _DOUBTFUL_SCALE:
            warn(problem)


def stated_values(kind: str, family: Family, given: dict, levers: Floats) -> list[StatedValues]:
    members = np.flatnonzero((family.sigmas > 0).any(axis=1))
    if not len(members):
        return []
    rows: list[Given] = [given[family.names[member]] for member in members]
    weights = np.nan_to_num(1 / family.sigmas[members])
    return [StatedValues(weights, [row.where for row in rows], levers, kind, members)]
