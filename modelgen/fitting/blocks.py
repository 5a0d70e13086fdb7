"""The weighted, linearised rows of a problem, a block at a time, so that memory does not grow with them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from modelgen.arrays import Flags, Floats, Integers
from modelgen.errors import ModelgenError
from modelgen.fitting.coordinates import Coordinates
from modelgen.fitting.kinds.base import Measured, Stated, Terms
from modelgen.fitting.kinds.stated import StatedDistances
from modelgen.fitting.nuisance import Nuisance
from modelgen.fitting.problem import Problem
from modelgen.model.running import BLOCK_ROWS

MOST_SHARED_UNKNOWNS = 3000
_MOST_ROWS_AT_ONE_POSE = 40
_MOST_NUMBERS_KEPT = 2**24


class Layout:
    """Where each unknown of the set-up goes.

    A member is local if no row joins it to another local one. Local members are eliminated one by one,
    however many they are; the others are shared, and have columns beside the machine's.
    """

    def __init__(self, problem: Problem) -> None:
        self.local: dict[str, Integers] = {}
        self.shared: dict[str, Integers] = {}
        self.local_count = self.shared_count = 0
        self.local_size = 1
        tied = [part.ends.ravel() for part in problem.stated if isinstance(part, StatedDistances)]
        for kind, family in problem.nuisance.items():
            count, size = family.values.shape
            shared = np.full(count, kind == "views" and "marks" in problem.nuisance)
            if kind == "marks" and tied:
                shared[np.concatenate(tied)] = True
            # One more entry, so that member -1 is in neither.
            self.shared[kind] = np.r_[
                np.where(shared, self.shared_count + size * (shared.cumsum() - 1), -1), -1
            ]
            self.local[kind] = np.r_[np.where(shared, -1, self.local_count + (~shared).cumsum() - 1), -1]
            self.shared_count += size * int(shared.sum())
            self.local_count += int((~shared).sum())
            self.local_size = max(self.local_size, 1 if shared.all() else size)
        if self.shared_count > MOST_SHARED_UNKNOWNS:
            raise ModelgenError(
                f"A self-calibration may have {MOST_SHARED_UNKNOWNS // 6} views, or twice as many marks in "
                "certified lengths, and this one is past that limit. Use fewer, or certify coordinates "
                "instead."
            )
        self.pose_groups = [_pose_groups(part.poses.axes) for part in problem.measured]

    def of_family(self, kind: str, size: int, local: Floats, shared: Floats) -> Floats:
        """Gather a family's rows (members, size, ...) from local (count, size, ...) and shared ones."""
        places, starts = self.local[kind][:-1], self.shared[kind][:-1]
        gathered = np.zeros((len(places), size, *shared.shape[1:]))
        if (places >= 0).any():
            gathered[places >= 0] = local[places[places >= 0], :size]
        gathered[starts >= 0] = shared[starts[starts >= 0, None] + np.arange(size)]
        return gathered


def _pose_groups(axes: Floats) -> Integers:
    """Number the runs of rows at one pose."""
    new = np.r_[True, (np.abs(np.diff(axes, axis=0)) > 1e-8).any(axis=1)]
    rows = np.arange(len(axes))
    place = rows - np.maximum.accumulate(rows * new)
    return np.asarray((place % _MOST_ROWS_AT_ONE_POSE == 0).cumsum() - 1)


class Block(NamedTuple):
    """Rows of one set. `dense` is (n, c, u then shared unknowns then residual); `local` is (n, c, size)."""

    part: int
    rows: slice
    dense: Floats
    members: Integers
    local: Floats


@dataclass
class Linearisation:
    """`weights` and `kept` go by set: the measured ones, then the stated ones."""

    problem: Problem
    layout: Layout
    coordinates: Coordinates
    u: Floats
    nuisance: Nuisance
    weights: Sequence[Floats]
    kept: Sequence[Flags]
    _blocks: list[Block] = field(default_factory=list, init=False)

    @property
    def width(self) -> int:
        return self.coordinates.size + self.layout.shared_count + 1

    def __iter__(self) -> Iterator[Block]:
        if not self._blocks and 3 * self.width * self.problem.rows <= _MOST_NUMBERS_KEPT:
            self._blocks = list(self._made())
        return iter(self._blocks) if self._blocks else self._made()

    def _made(self) -> Iterator[Block]:
        for index, part in enumerate(self.problem.measured):
            for rows in _slices(self.layout.pose_groups[index]):
                yield self._measured(index, part, rows)
        for index, stated in enumerate(self.problem.stated, len(self.problem.measured)):
            for rows in _slices(np.arange(len(stated))):
                yield self._stated(index, stated, rows)

    def _measured(self, index: int, part: Measured, rows: slice) -> Block:
        pose = self.coordinates.factors(self.u, part.poses[rows], part.tools[rows])
        terms = part.terms(rows, pose, self.nuisance)
        block = self._block(index, rows, terms)
        weights = self.weights[index][rows, :, None]
        by_shift, by_turn = (None if by is None else by * weights for by in (terms.by_shift, terms.by_turn))
        size = self.coordinates.size
        self.coordinates.jacobian(pose, part.tools[rows], by_shift, by_turn, out=block.dense[:, :, :size])
        return block

    def _stated(self, index: int, part: Stated, rows: slice) -> Block:
        return self._block(index, rows, part.terms(rows, self.nuisance))

    def _block(self, index: int, rows: slice, terms: Terms) -> Block:
        weights = self.weights[index][rows]
        dense = np.zeros((*weights.shape, self.width))
        dense[:, :, -1] = terms.residual * weights
        local, local_members = np.zeros((*weights.shape, self.layout.local_size)), np.full(len(weights), -1)
        for kind, members, derivative in terms.by_nuisance:
            derivative = derivative @ self.nuisance[kind].free[members] * weights[:, :, None]
            size = derivative.shape[2]
            places, starts = self.layout.local[kind][members], self.layout.shared[kind][members]
            if (own := places >= 0).any():
                local[own, :, :size], local_members[own] = derivative[own], places[own]
            shared = np.flatnonzero(starts >= 0)
            for column in range(size if len(shared) else 0):
                dense[shared, :, self.coordinates.size + starts[shared] + column] = derivative[
                    shared, :, column
                ]
        return Block(index, rows, dense, local_members, local)


def _slices(groups: Integers) -> Iterator[slice]:
    """Cut rows into blocks, never inside a group."""
    start = 0
    while start < len(groups):
        stop = start + BLOCK_ROWS
        stop = int(np.searchsorted(groups, groups[stop])) if stop < len(groups) else len(groups)
        yield slice(start, stop)
        start = stop
