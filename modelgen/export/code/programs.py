"""The two symbolic programs behind every exported inverse, and what their languages share."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol

from modelgen.calibration.inverse import axis_lengths, correcting_axes
from modelgen.export.describing import describe
from modelgen.export.job import Description, Job
from modelgen.machine.parts import Machine
from modelgen.model.nominal import as_drawn
from modelgen.symbolic.program import Line, Program, walk
from modelgen.symbolic.steps import ZERO, Chain


@dataclass(frozen=True)
class Routine:
    """Results, and the assignments that lead to them."""

    program: Program
    results: list[Expr]

    @property
    def lines(self) -> list[Line]:
        return self.program.needed_for(self.results)

    @property
    def inputs(self) -> set[str]:
        used = set().union(*(e.free_symbols for e in [*self.results, *(line.value for line in self.lines)]))
        return set(map(str, used - {line.symbol for line in self.lines}))


def actual_point(machine: Machine, constants: Mapping[str, float]) -> Routine:
    """The tool point in terms of the error motions. Those in `constants` are put in as numbers."""
    kinematics = walk(Chain(machine, prefix="q_"), at=_numbers(constants))
    return Routine(kinematics.program, list(kinematics.point))


def first_order_point(machine: Machine, constants: Mapping[str, float]) -> Routine:
    """The same to first order in the error motions, which is quicker and makes a good first guess."""
    chain, numbers = Chain(machine, prefix="q_"), _numbers(constants)
    motions = list(chain.motions.values())
    kinematics = walk(chain, motions, at=dict.fromkeys(motions, ZERO))
    results = list(kinematics.point)
    # A sum for each axis, as a processor can work on several short sums at once.
    for index, axis in enumerate(machine.axes):
        own = [chain.motions[motion.name] for motion in machine.motions if motion.axis == index]
        for k, letter in enumerate("xyz"):
            error = sympy.Add(*(numbers.get(motion, motion) * kinematics.shifts[motion][k] for motion in own))
            results[k] += kinematics.program.let(f"error_{letter}", error, f"the errors of {axis.name}")
    return Routine(kinematics.program, results)


def _numbers(constants: Mapping[str, float]) -> dict[Symbol, Expr]:
    return {Symbol(name): sympy.Float(value) if value else ZERO for name, value in constants.items()}


def nominal_point(machine: Machine) -> Routine:
    """The measured components of a perfect machine's point, and then the rows of their slopes.

    The slopes are by each correcting axis, per mm of what that axis counts for.
    """
    chain = Chain(as_drawn(machine), prefix="q_")
    kinematics = walk(chain, chain.positions, at=dict.fromkeys(chain.motions.values(), ZERO))
    moving = zip(chain.positions, axis_lengths(machine).tolist(), correcting_axes(machine), strict=True)
    columns = [(kinematics.shifts[q], length) for q, length, corrects in moving if corrects]
    results = [kinematics.point[k] for k in machine.measures]
    results += [
        shift[k] if length == 1 else shift[k] / length for k in machine.measures for shift, length in columns
    ]
    return Routine(kinematics.program, results)


def describe_code(job: Job) -> Description:
    holds = [
        f"Axes are {', '.join(job.machine.axis_names)} in this order, in mm and degrees. Points are in mm.",
        "correct: from axis readings to the true tool point, in the workpiece frame.",
        "compensate: from wanted axis positions to the commands that put the tool point there.",
        "tool is added to the machine file's tool. approach is the sign of each axis's last move. "
        "temperature is in degrees Celsius.",
        "Beyond its travel an axis's errors hold their end values, unless it wraps.",
    ]
    omits = "errors in a direction in which the correcting axes do not move the tool"
    return describe(job, holds, job.commands, omits=omits)
