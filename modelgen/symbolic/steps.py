"""A chain as a list of elementary shifts and turns. Every convention of sign and order is here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr, Rational, Symbol

from modelgen.machine.parts import Machine, Motion, Role

Vector = tuple[Expr, ...]
ZERO = sympy.S.Zero


def exact(value: float) -> Rational:
    """Return the number as it was written: 0.1 is one tenth."""
    return Rational(repr(float(value)))


def _ratio(value: float) -> Rational:
    """Undo the rounding of a heading: the direction (3, 1, 0) must pass through the point (30, 10, 0)."""
    simple = exact(value).limit_denominator(10_000)
    return simple if abs(simple - value) < 1e-12 else exact(value)


@dataclass(frozen=True)
class Direction:
    """A unit vector. Its irrational length stays a symbol, so that all else is rational."""

    heading: Vector
    length: Expr

    @property
    def unit(self) -> Vector:
        return tuple(component / self.length for component in self.heading)

    def rotation(self, cos: Expr, sin: Expr) -> list[Vector]:
        """The rows of a right-handed rotation about this direction."""
        h, (x, y, z) = self.heading, self.unit
        cross = ((0, -z, y), (z, 0, -x), (-y, x, 0))
        along = [[a * b / dot(h, h) for b in h] for a in h]
        return [
            tuple(along[i][j] + cos * (int(i == j) - along[i][j]) + sin * cross[i][j] for j in range(3))
            for i in range(3)
        ]


@dataclass(frozen=True)
class Shift:
    note: str
    vector: Vector


@dataclass(frozen=True)
class Turn:
    note: str
    name: str
    about: Direction
    angle: Expr


Step = Shift | Turn


def dot(first: Sequence[Expr], second: Sequence[Expr]) -> Expr:
    return sympy.Add(*(a * b for a, b in zip(first, second, strict=True) if a != 0 and b != 0))


class Chain:
    """A machine's symbols, and its steps from the workpiece to the tool.

    Positions are mm and degrees, `approaches` are signs, and `warming` is the temperature less 20 C.
    `prefix` goes before an axis's name, which generated code could not use bare.
    """

    def __init__(self, machine: Machine, prefix: str = "") -> None:
        self.machine = machine
        self.motions = {motion.name: Symbol(motion.name) for motion in machine.motions}
        # An axis may bear the name of another's error, such as EAX.
        self._names = [name + "_axis" * (name in self.motions) for name in machine.axis_names]
        self.positions = [Symbol(prefix + name) for name in (machine.axis_names if prefix else self._names)]
        self.approaches = [Symbol(f"approach_{axis.name}") for axis in machine.axes]
        self.warming = Symbol("delta_T")
        self.tool = tuple(Symbol(f"tool_{letter}") for letter in "xyz")
        self.squared_lengths: dict[Symbol, Expr] = {}
        self.steps: list[Step] = []
        slides = self._slides()
        for index, axis in enumerate(machine.axes):
            move, errors = list(self._move(index, slides[index])), list(self._errors(index))
            # A slide's errors travel with its carriage; a rotary axis's stay with its housing.
            self.steps += move + errors if axis.rotary == axis.carries_workpiece else errors + move

    def _of(self, index: int, role: Role) -> list[Motion]:
        return [motion for motion in self.machine.motions if motion.axis == index and motion.role is role]

    def _value(self, index: int, role: Role) -> Expr:
        return sympy.Add(*(self.motions[motion.name] for motion in self._of(index, role)))

    def _direction(self, heading: Sequence[float], name: str) -> Direction:
        vector = tuple(map(_ratio, heading))
        if dot(vector, vector) == 1:
            return Direction(vector, sympy.S.One)
        length = Symbol(f"length_{name}")
        self.squared_lengths[length] = dot(vector, vector)
        return Direction(vector, length)

    def _direction_of(self, index: int) -> Direction:
        return self._direction(self.machine.axes[index].heading, self._names[index])

    def _leaning(self, index: int, *, of_beam: bool) -> Vector:
        """An axis's direction, or its beam's. Between two sensed axes, squareness is the mirrors'."""
        axes = self.machine.axes
        vector = self._direction_of(index).unit
        for motion in self._of(index, Role.SQUARENESS):
            between_mirrors = (
                motion.partner is not None and axes[index].sensor and axes[motion.partner].sensor
            )
            if bool(between_mirrors) == of_beam:
                # A beam that leans one way makes the readings' axis lean the other.
                angle = self.motions[motion.name] * (-1 if of_beam else 1)
                rows = self._direction(motion.heading, motion.name).rotation(
                    sympy.cos(angle), sympy.sin(angle)
                )
                vector = tuple(dot(row, vector) for row in rows)
        return vector

    def _slides(self) -> list[Expr]:
        """How far each axis really moves, in mm or radians."""
        slides = []
        for index, (axis, position) in enumerate(zip(self.machine.axes, self.positions, strict=True)):
            growth = self._value(index, Role.EXPANSION) * position + self._value(index, Role.DRIFT)
            lag = self._value(index, Role.BACKLASH) * self.approaches[index] / 2
            nominal = position * sympy.pi / 180 if axis.rotary else position
            slides.append(nominal * (1 + self._value(index, Role.COSINE)) + growth * self.warming - lag)
        sensed = [index for index, axis in enumerate(self.machine.axes) if axis.sensor]
        if len(sensed) > 1:
            # Each reading is the whole displacement, projected on its beam.
            headings = [self._direction_of(index) for index in sensed]
            beams = [self._leaning(index, of_beam=True) for index in sensed]
            projection = sympy.Matrix([[dot(beam, heading.unit) for heading in headings] for beam in beams])
            moved = projection.adjugate() * sympy.Matrix([slides[i] for i in sensed]) / projection.det()
            for index, slide in zip(sensed, moved, strict=True):
                slides[index] = slide
        return slides

    def _move(self, index: int, slide: Expr) -> Iterator[Step]:
        axis = self.machine.axes[index]
        note = f"{axis.name} moves"
        if axis.rotary:
            turn = Turn(note, axis.name, self._direction_of(index), slide)
            yield from self._about(axis.point, [turn])
        else:
            yield Shift(note, tuple(slide * part for part in self._leaning(index, of_beam=False)))

    def _errors(self, index: int) -> Iterator[Step]:
        axis = self.machine.axes[index]
        note = f"the errors of {axis.name}"
        shifts = {motion.component: self.motions[motion.name] for motion in self._of(index, Role.SHIFT)}
        if shifts:
            yield Shift(note, tuple(shifts.get(component, ZERO) for component in range(3)))
        turns = [
            Turn(note, motion.name, self._direction(motion.heading, motion.name), self.motions[motion.name])
            for motion in self._of(index, Role.TURN)
        ]
        yield from self._about(axis.point, turns)

    @staticmethod
    def _about(point: Sequence[float], turns: list[Turn]) -> Iterator[Step]:
        if turns and any(point):
            yield Shift(turns[0].note, tuple(map(exact, point)))
            yield from turns
            yield Shift(turns[0].note, tuple(-exact(part) for part in point))
        else:
            yield from turns
