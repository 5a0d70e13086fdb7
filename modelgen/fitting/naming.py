"""Name what the data determine and what they leave open, as sums of the user's own coefficients."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from modelgen.arrays import Floats
from modelgen.fitting.coordinates import Coordinates, tool_columns
from modelgen.fitting.design import Design
from modelgen.fitting.problem import Problem
from modelgen.machine.parts import Role
from modelgen.machine.survivors import naming_order
from modelgen.model.combinations import written_out

SCALE = "scale"
# Shares of a combination's size. The second is above what the errors themselves leak into a direction.
_NEGLIGIBLE, _LEAKED = 1e-6, 5e-3
_CLEAR_PART = 0.05


class Named(NamedTuple):
    """`weights` apply to the parameters and then the tools. `survivor` is the place of the leading one."""

    name: str
    weights: Floats
    survivor: int


@dataclass(frozen=True, eq=False)
class Naming:
    """`directions` has a column for each undetermined, then each weak one: how it changes unseen."""

    columns: list[str]
    determined: list[Named]
    undetermined: list[Named]
    weak: list[Named]
    directions: Floats

    def terms(self, entry: Named) -> dict[str, float]:
        others = [column for column in np.flatnonzero(entry.weights).tolist() if column != entry.survivor]
        return {self.columns[column]: float(entry.weights[column]) for column in (entry.survivor, *others)}


def chain_combinations(problem: Problem, coordinates: Coordinates, design: Design) -> list[Named]:
    """Return every sum that the chain lets measurements tell, and that does not depend on the datum."""
    space = _Space(problem, coordinates)
    survivors, rows = space.combinations(np.hstack([design.idle, design.datum]))
    return [
        Named(space.labels[survivor], row, survivor) for survivor, row in zip(survivors, rows, strict=True)
    ]


def name_combinations(problem: Problem, coordinates: Coordinates, design: Design) -> Naming:
    space, whole = _Space(problem, coordinates), chain_combinations(problem, coordinates, design)
    labels, survivors = [entry.name for entry in whole], [entry.survivor for entry in whole]
    rows = np.reshape([entry.weights for entry in whole], (len(whole), coordinates.size))
    # How each combination, at its natural size, changes along the open directions.
    sized = rows * space.sizes[survivors, None] @ space.physical
    loose = np.linalg.qr(sized @ design.open)[0]
    clean = np.linalg.norm(loose, axis=1) < _LEAKED
    direct_first = sorted(range(len(whole)), key=lambda i: (not clean[i], space.indirectness(survivors[i])))
    pivots, mixes = _echelon(loose, direct_first)
    determined = {}
    natural = space.sizes[survivors]
    for pivot, mix in zip(pivots, np.where(np.abs(mixes) > _LEAKED, mixes, 0), strict=True):
        if np.count_nonzero(mix) == 1:
            determined[pivot] = whole[pivot]
            continue
        weights = mix * natural / natural[pivot]
        members = [pivot, *(i for i in np.flatnonzero(weights).tolist() if i != pivot)]
        name = written_out({labels[i]: weights[i] for i in members}, most=3)
        determined[pivot] = Named(name, space.tidied(weights @ rows, survivors[pivot]), survivors[pivot])
    left = [index for index in range(len(whole)) if index not in determined]
    undetermined = [whole[index] for index in left]
    directions = design.open @ np.linalg.pinv(sized[left] @ design.open)
    if design.scale.size and left:
        change = (sized @ design.scale)[:, 0]
        place = int(np.argmax(np.abs(change[left])))
        change = np.where(np.abs(change) > _LEAKED * np.abs(change).max(), change, 0) / change[left[place]]
        weights = change * natural @ rows / natural[left[place]]
        undetermined[place] = Named(
            SCALE, space.tidied(weights, survivors[left[place]]), survivors[left[place]]
        )
    weak = _leading(sized[pivots] @ design.weak)
    directions = np.hstack([directions, design.weak])
    ordered = [determined[pivot] for pivot in sorted(determined)]
    return Naming(space.columns, ordered, undetermined, [determined[pivots[i]] for i in weak], directions)


def survivors_of(problem: Problem, coordinates: Coordinates, reading: Floats) -> list[int]:
    """Choose coefficients, as many as `reading` has rows, that can make all that it reads."""
    space = _Space(problem, coordinates)
    unseen = null_space(reading, rcond=1e-14) if len(reading) else np.eye(coordinates.size)
    return space.combinations(unseen)[0]


class _Space:
    """The parameters and tools, each with the size in mm of the error that one unit of it makes."""

    def __init__(self, problem: Problem, coordinates: Coordinates) -> None:
        self.parameters = parameters = problem.machine.parameters
        tools = tool_columns(problem.tools)
        self.columns, self.labels = (
            [c.name for c in parameters] + tools,
            [c.label for c in parameters] + tools,
        )
        self.physical = coordinates.to_physical
        self.sizes = np.linalg.norm(np.linalg.inv(self.physical), axis=0)
        order = naming_order(problem.machine)
        square = sum(c.motion.role is Role.SQUARENESS for c in parameters)
        self.order = [*order[:square], *range(len(parameters), len(self.columns)), *order[square:]]

    def indirectness(self, column: int) -> tuple[int, int]:
        """An instrument reads shifts directly. Angles are inferred, and squareness from two directions."""
        if column >= len(self.parameters):
            return 1, 0
        coefficient = self.parameters[column]
        return {Role.SHIFT: 0, Role.SQUARENESS: 3}.get(coefficient.motion.role, 2), coefficient.order

    def combinations(self, unseen: Floats) -> tuple[list[int], Floats]:
        """Return the sums that the unseen directions leave alone, each with one survivor of its own."""
        pivots, rows = _echelon(np.linalg.qr(self.sizes[:, None] * (self.physical @ unseen))[0], self.order)
        rows = np.where(np.abs(rows) > _NEGLIGIBLE, rows, 0) * self.sizes / self.sizes[pivots, None]
        by_place = np.argsort(pivots)
        return sorted(pivots), _rounded(rows[by_place])

    def tidied(self, weights: Floats, survivor: int) -> Floats:
        return _rounded(
            np.where(np.abs(weights * self.sizes) > _NEGLIGIBLE * self.sizes[survivor], weights, 0)
        )


def _rounded(values: Floats) -> Floats:
    """Keep ten significant digits, as the rest is rounding."""
    rounded = np.zeros_like(values)
    rounded[values != 0] = [float(f"{value:.10g}") for value in values[values != 0]]
    return rounded


def _echelon(unseen: Floats, order: list[int]) -> tuple[list[int], Floats]:
    """Return pivots, taken in order, and the reduced rows that are orthogonal to some orthonormal columns.

    The last columns in the order that can stand for the unseen directions are the ones given up.
    """
    left, backward = unseen.copy(), np.array(order[::-1], dtype=np.int64)
    given_up: list[int] = []
    for _ in range(unseen.shape[1]):
        sizes = np.linalg.norm(left[backward], axis=1)
        # A column with only a small part in them would get huge weights, so it is a last resort.
        place = int(np.argmax(sizes >= min(_CLEAR_PART, sizes.max() / 10)))
        given_up.append(int(backward[place]))
        left -= np.outer(left @ left[given_up[-1]], left[given_up[-1]] / sizes[place] ** 2)
    pivots = [column for column in order if column not in given_up]
    rows = np.eye(len(unseen))[pivots]
    rows[:, given_up] = -np.linalg.solve(unseen[given_up].T, unseen[pivots].T).T
    return pivots, rows


def _leading(changes: Floats) -> list[int]:
    """For each column, the row that it changes most, taking no row twice."""
    rows: list[int] = []
    for column in np.abs(changes).T:
        column[rows] = -1
        rows.append(int(column.argmax()))
    return rows
