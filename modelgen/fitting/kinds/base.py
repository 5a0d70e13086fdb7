"""What every kind of measurement provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from modelgen.arrays import Flags, Floats, Integers
from modelgen.fitting.nuisance import Nuisance
from modelgen.measurements.sheet import Sheet
from modelgen.model.poses import Poses
from modelgen.model.running import Factors


class Dependence(NamedTuple):
    """The derivative (n, c, size) of residuals by members of a family. Member -1 is none."""

    family: str
    members: Integers
    derivative: Floats


class Terms(NamedTuple):
    """Model minus measurement, shape (n, c), and its derivatives by the tool's shift or turn, (n, c, 3)."""

    residual: Floats
    by_shift: Floats | None = None
    by_turn: Floats | None = None
    by_nuisance: Sequence[Dependence] = ()


@dataclass(frozen=True, eq=False)
class Observations(ABC):
    """Rows that share one noise level. `weights` has shape (n, c): 1/sigma, or 1, and 0 if not measured."""

    weights: Floats

    def __len__(self) -> int:
        return len(self.weights)


@dataclass(frozen=True, eq=False)
class Measured(Observations):
    """Rows of one kind from one file. `tools` numbers the named tools, with -1 for none."""

    kind: ClassVar[str]
    angular: ClassVar[bool] = False

    sheet: Sheet
    poses: Poses
    tools: Integers
    sigma_stated: bool

    @abstractmethod
    def terms(self, rows: slice, pose: Factors, nuisance: Nuisance) -> Terms: ...

    @cached_property
    def resolution(self) -> float:
        """The last decimal place of the lengths, in mm: readings cannot be judged more finely. Or 0."""
        columns = np.column_stack([self.poses.axes, self.sheet.points, self.sheet.distance])
        values = np.nan_to_num(columns[:: 1 + len(columns) // 1000])
        for decimals in range(2, 0 if self.angular else 7):
            if np.abs(values - values.round(decimals)).max() < 1e-10:
                return 10.0**-decimals
        return 0.0

    @property
    def setups(self) -> np.ndarray:
        """The label of each row's view or station."""
        return self.sheet.view


@dataclass(frozen=True, eq=False)
class Stated(Observations):
    """Knowledge of the set-up, which does not involve the machine. `levers` turn each column into mm."""

    where: list[str]
    levers: Floats

    @abstractmethod
    def terms(self, rows: slice, nuisance: Nuisance) -> Terms: ...


def by_stated_sigma(sigmas: Floats, measured: Flags) -> Iterator[tuple[Flags, Floats, bool]]:
    """Part the rows that state a sigma from those that do not, and give each part's weights."""
    for stated in (False, True):
        part = measured.any(axis=1) & (np.isnan(sigmas) != stated)
        if part.any():
            yield part, measured[part] / (sigmas[part, None] if stated else 1.0), stated
