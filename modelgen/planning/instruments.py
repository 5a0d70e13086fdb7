"""What one stop would tell: its readings' derivatives by the tool's pose and by the unknown set-up."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modelgen.arrays import Floats
from modelgen.errors import ModelgenError
from modelgen.geometry.rigid import rigid_fields
from modelgen.machine.parts import Machine
from modelgen.measurements.known import Given
from modelgen.measurements.states import Labels
from modelgen.model.nominal import reach
from modelgen.planning.sheet import ANGLES, DISTANCE, READINGS

MOST_STATIONS = 12
# Nearer to a station than this share of the machine's size, a beam has no clear direction.
_LEAST_LENGTH = 0.02


class Rates(NamedTuple):
    """Of c readings over their sigmas: by the tool's shift and turn (n, c, 6), and the set-up (n, c, k)."""

    by_pose: Floats
    by_setup: Floats


class Rows(NamedTuple):
    """A sheet's rows: the stop of each, its labels, and what a perfect machine would read there."""

    stops: np.ndarray
    labels: dict[str, Labels]
    readings: Floats


class Instrument(ABC):
    @property
    @abstractmethod
    def columns(self) -> list[int]:
        """Which of `READINGS` it gives."""

    @property
    @abstractmethod
    def setup_sigmas(self) -> Floats:
        """How well each unknown of the set-up is known beforehand, in mm: infinity for not at all."""

    @property
    @abstractmethod
    def noise(self) -> float:
        """The sigma of one length in mm or, if it is `angular`, of one angle in radians."""

    @property
    def angular(self) -> bool:
        """Whether it reads nothing but angles."""
        return all(ANGLES.start <= column < ANGLES.stop for column in self.columns)

    @abstractmethod
    def rates(self, points: Floats) -> Rates: ...

    @abstractmethod
    def rows(self, points: Floats) -> Rows: ...


@dataclass(frozen=True, eq=False)
class Reference(Instrument):
    """Some of x, y, z, a, b, c. With a `view`, in a frame of unknown pose that is roughly the machine's."""

    machine: Machine
    components: list[int]
    sigma_mm: float
    sigma_rad: float
    view: str

    @property
    def columns(self) -> list[int]:
        return self.components

    @property
    def noise(self) -> float:
        return self.sigma_rad if self.angular else self.sigma_mm

    @property
    def setup_sigmas(self) -> Floats:
        return np.full(9 if self.view else 0, np.inf)

    def rates(self, points: Floats) -> Rates:
        weights = 1 / np.repeat([self.sigma_mm, self.sigma_rad], 3)[self.components, None]
        by_setup, size = np.zeros((len(points), 6, len(self.setup_sigmas))), reach(self.machine)
        if self.view:
            by_setup[:, :3, :6] = rigid_fields(points / size, self.machine.measures)
            by_setup[:, 3:, 6:] = np.eye(3) / size
        by_pose = np.tile(np.eye(6)[self.components] * weights, (len(points), 1, 1))
        return Rates(by_pose, by_setup[:, self.components] * weights)

    def rows(self, points: Floats) -> Rows:
        readings = np.pad(points, ((0, 0), (0, len(READINGS) - 3)))
        return Rows(np.arange(len(points)), {"view": np.full(len(points), self.view)}, readings)


@dataclass(frozen=True, eq=False)
class Stations(Instrument):
    """A length from every station to every stop."""

    machine: Machine
    stations: dict[str, Given]
    sigma_mm: float

    def __post_init__(self) -> None:
        if not 1 <= len(self.stations) <= MOST_STATIONS:
            raise ModelgenError(
                f"--kind lengths needs --stations FILE, with 1 to the limit of {MOST_STATIONS} stations: "
                "the columns station, x, y, z and sigma. A rough place will do, with a sigma to match."
            )
        for name, given in self.stations.items():
            if np.isnan(given.values[list(self.machine.measures)]).any():
                raise ModelgenError(
                    f"{given.where}: station {name!r} has no place. Give it, if only roughly."
                )

    @property
    def columns(self) -> list[int]:
        return [DISTANCE]

    @property
    def noise(self) -> float:
        return self.sigma_mm

    @property
    def setup_sigmas(self) -> Floats:
        sigmas = np.concatenate([given.sigmas for given in self.stations.values()])
        return np.where(np.isnan(sigmas), np.inf, sigmas)

    def rates(self, points: Floats) -> Rates:
        beams = self._beams(points)
        lengths, count = np.linalg.norm(beams, axis=2, keepdims=True), len(self.stations)
        usable = (lengths > _LEAST_LENGTH * reach(self.machine)).all(axis=1, keepdims=True) / self.sigma_mm
        own = np.concatenate([beams / np.maximum(lengths, 1e-9), np.ones_like(lengths)], axis=2) * usable
        by_setup = -(np.eye(count)[:, :, None] * own[:, :, None, :]).reshape(len(points), count, -1)
        return Rates(np.pad(own[:, :, :3], ((0, 0), (0, 0), (0, 3))), by_setup)

    def rows(self, points: Floats) -> Rows:
        dead_paths = np.nan_to_num([given.values[3] for given in self.stations.values()])
        distances = (np.linalg.norm(self._beams(points), axis=2) - dead_paths).T.ravel()
        labels = {"station": np.repeat(list(self.stations), len(points))}
        stops = np.tile(np.arange(len(points)), len(self.stations))
        return Rows(stops, labels, np.tile(distances[:, None], len(READINGS)))

    def _beams(self, points: Floats) -> Floats:
        """A planar machine's station lies in its plane, unless its height is given."""
        return np.nan_to_num(
            points[:, None] - np.array([given.values[:3] for given in self.stations.values()])
        )
