"""The parts of a machine, once read and checked. Lengths are mm, rotary positions degrees."""

import json
import math
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from modelgen.arrays import Floats
from modelgen.machine.bases import Basis

Vector = tuple[float, float, float]
COMPONENTS = "xyz"
REFERENCE_TEMPERATURE_C = 20.0


@dataclass(frozen=True, eq=False)
class PoseTable:
    """An axis's measured errors, as polynomials in (position - breaks[i]) of x, y, z, a, b, c."""

    breaks: Floats
    coefficients: Floats


@dataclass(frozen=True)
class Axis:
    name: str
    rotary: bool
    carries_workpiece: bool
    travel: tuple[float, float]
    # Scaled so that its largest component is 1, not its length: ratios then stay exact.
    heading: Vector
    point: Vector
    wraps: bool = False
    sensor: str | None = None
    table: PoseTable | None = None
    # None leaves it to the data: fitted if they approach from both sides.
    backlash: bool | None = None

    @property
    def direction(self) -> Floats:
        return np.array(self.heading) / math.hypot(*self.heading)

    @property
    def unit(self) -> str:
        return "deg" if self.rotary else "mm"

    @property
    def header(self) -> str:
        return f"{self.name} [{self.unit}]"

    @property
    def span(self) -> float:
        return self.travel[1] - self.travel[0]

    @property
    def one_turn(self) -> bool:
        return self.rotary and math.isclose(self.span, 360.0)


class Role(Enum):
    SHIFT = "shift"
    TURN = "turn"
    SQUARENESS = "squareness"
    COSINE = "cosine"
    BACKLASH = "backlash"
    EXPANSION = "expansion"
    DRIFT = "drift"


@dataclass(frozen=True)
class Motion:
    """One error of the chain: a function of its axis's position or, without a basis, a constant."""

    name: str
    role: Role
    axis: int
    # "mm", "rad", "deg" or "1", followed by "/K" for a thermal term.
    unit: str
    basis: Basis | None = None
    # The direction of a shift, or the axis of a turn or a squareness.
    heading: Vector = (0.0, 0.0, 0.0)
    # The axis that a squareness is measured from.
    partner: int | None = None
    vdi_name: str | None = None

    @property
    def component(self) -> int:
        return int(np.argmax(np.abs(self.heading)))


@dataclass(frozen=True)
class Prior:
    mean: float
    sigma: float
    # Stated for a whole motion: sigma is then the size of each order over the travel.
    of_motion: bool


@dataclass(frozen=True)
class Coefficient:
    name: str
    motion: Motion
    index: int = 0
    # ISO's name for a rotary axis's constant term, such as EX0C.
    location_name: str | None = None
    fixed: float | None = None
    bounds: tuple[float, float] = (-math.inf, math.inf)
    prior: Prior | None = None

    @property
    def label(self) -> str:
        return self.location_name or self.name

    @property
    def order(self) -> int:
        return self.motion.basis.orders[self.index] if self.motion.basis else 0

    @property
    def power(self) -> int:
        return self.motion.basis.powers[self.index] if self.motion.basis else 0

    @property
    def unit(self) -> str:
        if not self.power or self.motion.basis is None:
            return self.motion.unit
        per = "deg" if self.motion.basis.rotary else "mm"
        return f"{self.motion.unit}/{per}" + (f"^{self.power}" if self.power > 1 else "")


@dataclass(frozen=True, eq=False)
class Machine:
    """A serial chain from the workpiece to the tool, and the errors that it is allowed."""

    name: str
    axes: tuple[Axis, ...]
    tool: Vector
    measures: tuple[int, ...]
    # The unit of lengths in the machine file, and in table columns that state none.
    units: str
    coefficients: tuple[Coefficient, ...]
    thermal: bool | None
    # The machine file's content with its pose tables inside: all that a calibration needs to keep.
    document: dict[str, Any] = field(repr=False)

    @cached_property
    def parameters(self) -> tuple[Coefficient, ...]:
        """The coefficients that are not fixed, in the order of every parameter vector."""
        return tuple(coefficient for coefficient in self.coefficients if coefficient.fixed is None)

    @cached_property
    def motions(self) -> tuple[Motion, ...]:
        """The errors that can be other than zero."""
        return tuple(
            {
                c.motion.name: c.motion
                for c in self.coefficients
                if c.fixed != 0 or (c.motion.basis and self.axes[c.motion.axis].table)
            }.values()
        )

    def coefficients_of(self, motion: Motion) -> list[Coefficient]:
        return [c for c in self.coefficients if c.motion.name == motion.name]

    def columns_of(self, motion: Motion) -> list[int]:
        """Where a motion's free coefficients lie in a parameter vector."""
        return [i for i, c in enumerate(self.parameters) if c.motion.name == motion.name]

    def has(self, *roles: Role) -> bool:
        return any(motion.role in roles for motion in self.motions)

    @property
    def axis_names(self) -> list[str]:
        return [axis.name for axis in self.axes]

    @property
    def travel(self) -> Floats:
        """Low and high of each axis, shape (axes, 2)."""
        return np.array([axis.travel for axis in self.axes])

    @property
    def chain(self) -> str:
        sides = [
            [axis.name for axis in self.axes if axis.carries_workpiece == side] for side in (True, False)
        ]
        return " ".join(["w", *sides[0], "b", *sides[1], "t"])

    @cached_property
    def identity(self) -> str:
        """Text that is the same for two machines only if they are the same."""
        return json.dumps([self.name, self.document], sort_keys=True)

    def __repr__(self) -> str:
        return f"<Machine {self.name!r}: {self.chain}, {len(self.parameters)} coefficients>"
