"""Unknowns of the set-up rather than of the machine: poses of views, marks, stations and zeros."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from modelgen.arrays import Floats, Integers
from modelgen.measurements.known import Given
from modelgen.measurements.states import Labels


@dataclass(frozen=True, eq=False)
class Family:
    """Like unknowns, one row each. The columns of `free[i]` are the ways in which row i may move.

    They are scaled so that a unit step moves a measurement by about a millimetre. `stated` and `sigmas`
    hold what is known only to within a sigma, and NaN elsewhere.
    """

    names: list[Any]
    values: Floats
    free: Floats
    stated: Floats
    sigmas: Floats

    @classmethod
    def start(
        cls, names: list[Any], values: Floats, movable: Any, given: dict[Any, Given], **more: Any
    ) -> Self:
        """Put in what is given, and hold what is exact."""
        values = values.copy()
        stated, sigmas = np.full((2, *values.shape), np.nan)
        for index, name in enumerate(names if given else ()):
            if name in given:
                stated[index], sigmas[index], _ = given[name]
        values = np.where(np.isnan(stated), values, stated)
        movable = np.broadcast_to(movable, values.shape) * (sigmas != 0)
        sigmas[movable == 0] = np.nan
        return cls(names, values, movable[:, None, :] * np.eye(values.shape[1]), stated, sigmas, **more)

    def moved(self, steps: Floats) -> Self:
        return replace(self, values=self.values + np.einsum("mij,mj->mi", self.free, steps))


Nuisance = dict[str, Family]


def numbered(columns: list[Labels], *, blank_is_none: bool = True) -> tuple[list[str], list[Integers]]:
    """Give each label one number across several columns. An empty label gets -1."""
    own = [np.unique(column, return_inverse=True) for column in columns]
    names = sorted({name for labels, _ in own for name in labels.tolist() if name or not blank_is_none})
    number = {name: index for index, name in enumerate(names)}
    return names, [
        np.array([number.get(name, -1) for name in labels.tolist()], dtype=np.int64)[inverse]
        for labels, inverse in own
    ]


def rows_by_number(numbers: Integers, count: int) -> list[Integers]:
    """Return the rows that have each number from 0 to count - 1."""
    order = np.argsort(numbers, kind="stable")
    bounds = np.searchsorted(numbers[order], np.arange(count + 1))
    return [order[bounds[index] : bounds[index + 1]] for index in range(count)]
