"""A length from a station to the tool point: the true length is the reading plus the dead path."""

from dataclasses import dataclass

import numpy as np

from modelgen.arrays import Floats, Integers
from modelgen.errors import ModelgenError
from modelgen.fitting.kinds.base import Dependence, Measured, Terms
from modelgen.fitting.nuisance import Family, Nuisance, rows_by_number
from modelgen.measurements.known import Given
from modelgen.model.running import Factors

# Below this, errors of the machine itself would decide where the station seems to be.
_LEAST_RELATIVE_SPREAD = 5e-4


@dataclass(frozen=True, eq=False)
class Lengths(Measured):
    kind = "lengths"

    stations: Integers

    def terms(self, rows: slice, pose: Factors, nuisance: Nuisance) -> Terms:
        members = self.stations[rows]
        station = nuisance["stations"].values[members]
        beam = pose.point - station[:, :3]
        length = np.linalg.norm(beam, axis=1, keepdims=True)
        along = (beam / np.maximum(length, 1e-300))[:, None, :]
        by_station = -np.concatenate([along, np.ones((len(beam), 1, 1))], axis=2)
        residual = length - station[:, 3:] - self.sheet.distance[rows, None]
        return Terms(residual, by_shift=along, by_nuisance=[Dependence("stations", members, by_station)])

    @property
    def setups(self) -> np.ndarray:
        return self.sheet.station


def place_stations(
    names: list[str],
    sets: list[Lengths],
    nominal: list[Floats],
    measures: tuple[int, ...],
    given: dict[str, Given],
) -> Family:
    """Find each station's x, y, z and dead path from the nominal tool points, with no starting values."""
    points, distances = np.concatenate(nominal), np.concatenate([part.sheet.distance for part in sets])
    sources = np.concatenate([np.full(len(part), index) for index, part in enumerate(sets)])
    values, movable = np.zeros((2, len(names), 4))
    for index, rows in enumerate(
        rows_by_number(np.concatenate([part.stations for part in sets]), len(names))
    ):
        known = given[names[index]].values if names[index] in given else np.full(4, np.nan)
        placed = _place(points[rows], distances[rows], known, measures)
        if placed is None:
            raise ModelgenError(
                f"{sets[sources[rows[0]]].sheet.source}: the data cannot place station {names[index]!r}: "
                f"its {len(rows)} points are too few, or lie on one line, plane, circle or sphere. Add "
                "points away from these, or give its place with --stations, as a ball bar must. Give "
                "readings along one line as ref_x, ref_y or ref_z, with a view."
            )
        values[index], movable[index] = placed
    return Family.start(names, values, movable, given)


def _place(
    points: Floats, distances: Floats, known: Floats, measures: tuple[int, ...]
) -> tuple[Floats, Floats] | None:
    """|p - s|^2 = (d + L)^2 is linear in s, L and one more unknown, L^2 - |s|^2."""
    readings = np.column_stack([points, distances])
    centre = readings.mean(axis=0)
    signs = np.array([1, 1, 1, -1])
    movable = np.r_[np.isin(range(3), measures), True]
    sought = np.isnan(known) & movable
    # The dead path is minus the reading that the tool would give at the station.
    origin = np.where(np.isnan(known), centre, known * signs)
    relative = readings - origin
    if not sought[:3].any():
        if sought[3]:
            origin[3] = np.median(distances - np.linalg.norm(relative[:, :3], axis=1))
        return origin * signs, movable
    design = np.column_stack([2 * relative[:, sought] * signs[sought], np.ones(len(points))])
    spreads = np.linalg.svd(design[:, :-1], compute_uv=False)
    size = np.linalg.norm(points - centre[:3])
    if len(points) <= design.shape[1] or spreads[-1] <= 2 * _LEAST_RELATIVE_SPREAD * size:
        return None
    solution = _resistant_solution(design, relative**2 @ signs)
    origin[sought] += solution[:-1]
    # A planar machine's station may stand off its plane, and it does not matter on which side.
    height_squared = -solution[-1] - solution[:-1] ** 2 @ signs[sought]
    for component in np.flatnonzero(np.isnan(known) & ~movable)[:1]:
        if height_squared > 0.01 * size**2 / len(points):
            origin[component] += np.sqrt(height_squared)
            movable[component] = True
    return origin * signs, movable


def _resistant_solution(design: Floats, target: Floats) -> Floats:
    """Nearly least absolute deviations, so that a broken beam does not misplace the station."""
    weights = np.ones(len(target))
    for _ in range(12):
        solution = np.linalg.lstsq(design * weights[:, None], target * weights)[0]
        misfit = np.abs(design @ solution - target)
        weights = 1 / np.sqrt(np.maximum(misfit, np.median(misfit) + 1e-30))
    return np.asarray(solution)
