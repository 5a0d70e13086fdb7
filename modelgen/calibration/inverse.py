"""The commands that put the real tool where a perfect machine would put it.

With N the nominal slopes of the correcting axes at the wanted pose, and G a damped inverse of N, the
change d of the axes is repeated as `d = G (N d - miss)`. Away from singular poses there is no damping,
so it ends with no miss and the smallest change. Near one, the change stays small and a part is left.
"""

from typing import NamedTuple

import numpy as np

from modelgen.arrays import Flags, Floats
from modelgen.calibration.forward import point_uncertainty
from modelgen.calibration.record import Record
from modelgen.calibration.requests import Request
from modelgen.errors import ModelgenError, warn
from modelgen.machine.parts import Machine
from modelgen.model.model import chain_functions
from modelgen.model.nominal import nominal_factors, nominal_points, reach
from modelgen.model.poses import Poses, outside
from modelgen.model.running import BLOCK_ROWS

TOLERANCE_MM = 1e-8
MOST_PASSES = 60
# Damping sets in where an axis moves the tool by less than this share of its own motion.
CALM_BELOW = 0.05
_WORTH_A_WARNING_MM = 1e-4


class Commands(NamedTuple):
    """`left` is the distance in mm by which the tool still misses: 0 unless the axes cannot reach."""

    axes: Floats
    left: Floats


def correcting_axes(machine: Machine) -> Flags:
    """The linear axes or, if they are too few to matter, all of them."""
    linear = np.array([not axis.rotary for axis in machine.axes])
    return linear if linear.sum() >= min(2, len(machine.measures)) else np.ones_like(linear)


def axis_lengths(machine: Machine) -> Floats:
    """The mm that one unit of each axis counts for, when changes of the axes are compared."""
    return np.array([np.radians(reach(machine)) if axis.rotary else 1.0 for axis in machine.axes])


def damped_inverse(slopes: Floats) -> Floats:
    """Invert (n, rows, columns) for least squares or least change, with a gain of at most 1/CALM_BELOW."""
    if slopes.shape[1] < slopes.shape[2]:
        return damped_inverse(slopes.mT).mT
    normal, identity = slopes.mT @ slopes, np.eye(slopes.shape[2])
    # Just under the smallest eigenvalue, and cheap in any language.
    weakest = 1 / np.einsum("nii->n", np.linalg.inv(normal + 1e-12 * identity))
    damping = np.maximum(CALM_BELOW**2 - weakest, 0)
    return np.linalg.solve(normal + damping[:, None, None] * identity, slopes.mT)


def solve_commands(record: Record, request: Request, *, direction: bool = False) -> Commands:
    """With `direction`, the rotary axes also correct the direction of the tool's z axis."""
    machine, poses = record.machine, request.poses
    for row, index in np.argwhere(outside(machine, poses.axes))[:1]:
        axis = machine.axes[index]
        raise ModelgenError(
            f"{request.where(row)}: {axis.name} = {poses.axes[row, index]:g} {axis.unit} is outside its "
            f"travel of {axis.travel[0]:g} to {axis.travel[1]:g}. Give machine positions, with no work "
            "offset in them."
        )
    if direction and not any(axis.rotary for axis in machine.axes):
        raise ModelgenError("This machine has no rotary axis with which to correct the tool's direction.")
    actual, commands, left = request.actual(record), poses.axes.copy(), np.zeros(len(poses))
    for start in range(0, len(poses), 4 * BLOCK_ROWS):
        rows = slice(start, start + 4 * BLOCK_ROWS)
        commands[rows], left[rows], unsettled = _solve_block(record, poses[rows], actual[rows], direction)
        if unsettled.any():
            raise ModelgenError(
                f"{request.where(start + int(unsettled.argmax()))}: the inverse does not converge here, as "
                "the errors change too fast with position. Check the calibration, and lower its order."
            )
    return Commands(commands, left)


def warn_of_limits(record: Record, request: Request, commands: Commands, *, direction: bool) -> None:
    if (missed := commands.left > _WORTH_A_WARNING_MM).any():
        warn(
            f"{request.where(int(commands.left.argmax()))}: the axes cannot remove "
            f"{1e3 * commands.left.max():.3g} um of the error here, as the pose is near a singular one or "
            f"they do not move the tool that way. {missed.sum()} rows keep some error."
        )
    slopes = nominal_factors(record.machine, request.poses[:BLOCK_ROWS]).shifts[
        :, :, -len(record.machine.axes) :
    ]
    if slopes.size and not np.abs(slopes).max() > 1e-9:
        warn(
            "The tool point lies on the rotary axis, so there is nothing to correct. Give it a radius with "
            "--tool."
        )
    if direction and len(commands.left):
        sample = slice(0, None, max(1, len(commands.left) // 200))
        some = Request(request.poses[sample], request.tools[sample], request.where)
        doubt = np.linalg.norm(point_uncertainty(record, some, of_direction=True)[:, :2], axis=1).mean()
        turned = np.abs(commands.axes - request.poses.axes)[:, [axis.rotary for axis in record.machine.axes]]
        if doubt > 0.3 * np.radians(np.median(np.linalg.norm(turned, axis=1))):
            warn(
                f"The tool's direction is known only to {1e6 * doubt:.3g} urad. To correct it well, "
                "calibrate with two tool lengths, or measure ref_a, ref_b and ref_c."
            )


def _solve_block(
    record: Record, wanted: Poses, actual: Poses, direction: bool
) -> tuple[Floats, Floats, Flags]:
    machine, functions = record.machine, chain_functions(record.machine)
    measures, lengths, size = list(machine.measures), axis_lengths(machine), reach(machine)
    straight = not any(axis.rotary for axis in machine.axes)
    nominal = nominal_factors(machine, wanted[:1] if straight else wanted)
    target = (nominal_points(machine, wanted) if straight else nominal.point)[:, measures]
    slopes = nominal.shifts[:, measures, -len(lengths) :] / lengths
    if direction:
        across = nominal.frame[:, :, :2].mT
        slopes = np.concatenate(
            [slopes, size * across @ nominal.turns[:, :, -len(lengths) :] / lengths], axis=1
        )
    gain = _gain(machine, slopes, len(measures))

    def miss(change: Floats) -> Floats:
        poses = actual.moved_to(wanted.axes + change / lengths)
        if not direction:
            return functions.position(record.parameters, poses)[:, measures] - target
        pose = functions.factors(record.parameters, poses)
        tilt = np.cross(nominal.frame[:, :, 2], pose.frame[:, :, 2])
        return np.hstack([pose.point[:, measures] - target, size * (across @ tilt[:, :, None])[:, :, 0]])

    change = np.zeros_like(wanted.axes)
    for _ in range(MOST_PASSES):
        missed, last = miss(change), change
        change = (gain @ (slopes @ change[:, :, None] - missed[:, :, None]))[:, :, 0]
        unsettled = ~(np.abs(change - last).max(axis=1) <= TOLERANCE_MM)
        if not unsettled.any() or not np.abs(change).max() < size:
            break
    return wanted.axes + change / lengths, np.linalg.norm(missed[:, : len(measures)], axis=1), unsettled


def _gain(machine: Machine, slopes: Floats, point_rows: int) -> Floats:
    """The point is corrected last, so that whatever is left near a singular pose is left in the direction."""
    gain, moving = np.zeros_like(slopes.mT), correcting_axes(machine)
    point, turn = slopes[:, :point_rows], slopes[:, point_rows:]
    gain[:, moving, :point_rows] = for_point = damped_inverse(point[:, :, moving])
    if turn.size:
        # The changes of the axes that leave the point where it is.
        keeping = np.tile(np.eye(slopes.shape[2]), (len(slopes), 1, 1))
        keeping[:, moving] -= for_point @ point
        if not moving.all():
            keeping = keeping[:, :, ~moving]
        for_turn = damped_inverse(turn @ keeping)
        rest = np.concatenate(
            [-turn @ gain[:, :, :point_rows], np.tile(np.eye(2), (len(slopes), 1, 1))], axis=2
        )
        gain += keeping @ for_turn @ rest
    return gain
