"""The error field that each coordinate makes, over the travel, the measured box, and the measured poses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modelgen.arrays import Floats, Integers
from modelgen.fitting.coordinates import TYPICAL_WARMING_K, Coordinates
from modelgen.fitting.problem import Problem
from modelgen.geometry.rigid import rigid_fields, turns_within
from modelgen.machine.parts import REFERENCE_TEMPERATURE_C
from modelgen.model.nominal import reach
from modelgen.model.poses import Poses, spread_over
from modelgen.model.running import Factors

# An axis that moved less than this share of its travel stood still.
STILL = 0.02
_MOST_MEASURED_POSES = 2048
_MOST_OFFSETS = 50


@dataclass(frozen=True, eq=False)
class Field:
    """Columns of fields, scaled so that a column's length is its RMS size in mm."""

    of_coordinates: Floats
    rigid: Floats
    scale: Floats

    @cached_property
    def metric(self) -> Floats:
        return self.of_coordinates.T @ self.of_coordinates


@dataclass(frozen=True, eq=False)
class Fields:
    problem: Problem
    coordinates: Coordinates

    @property
    def measured_range(self) -> Floats:
        axes = [part.poses.axes for part in self.problem.measured]
        return np.column_stack([np.min([a.min(0) for a in axes], 0), np.max([a.max(0) for a in axes], 0)])

    @property
    def moved(self) -> np.ndarray:
        """For each axis, whether it moved."""
        return np.asarray(
            np.ptp(self.measured_range, axis=1) > STILL * np.ptp(self.problem.machine.travel, axis=1)
        )

    @property
    def sample_size(self) -> int:
        """Enough poses to tell every coordinate from the others."""
        return (
            100
            + 8 * len(self.problem.tools)
            + int(1.6 * self.coordinates.size / len(self.problem.machine.measures) ** 0.5)
        )

    def over_travel(self) -> Field:
        return self.at(*self._spread(self.problem.machine.travel))

    def in_principle(self) -> Field:
        """Turn each rotary axis all the way round, and apart from any polynomial in its position.

        Over a short swing, polynomials mimic a sine so well that errors seem coupled which are not.
        """
        machine, rest = self.problem.machine, np.zeros(self.coordinates.size)
        poses, tools = self._spread(machine.travel)
        turned = np.random.default_rng(0).uniform(-180, 180, poses.axes.shape)
        swung = poses.moved_to(np.where([axis.rotary for axis in machine.axes], turned, poses.axes))
        own, pose = (self.coordinates.factors(rest, at, tools) for at in (poses, swung))
        harmonic = [
            bool(c.motion.basis and c.motion.basis.period) and machine.axes[c.motion.axis].wraps
            for c in machine.parameters
        ]
        return self._of(pose._replace(functions=np.where(harmonic, pose.functions, own.functions)), tools)

    def over_box(self) -> Field:
        """What users expect of a calibration: the measured range, and all of an axis that stood still."""
        machine = self.problem.machine
        low, high = machine.travel.T
        wraps = np.array([axis.wraps for axis in machine.axes])[:, None]
        inside = np.where(
            wraps, self.measured_range, np.clip(self.measured_range, low[:, None], high[:, None])
        )
        return self.at(*self._spread(np.where(self.moved[:, None], inside, machine.travel)))

    def measured_poses(self, most: int = _MOST_MEASURED_POSES) -> tuple[Poses, Integers]:
        stride = -(-self.problem.rows // most)
        # A stride that shares a factor with a grid's rows would see only some of its columns.
        chosen = [
            np.random.default_rng(0).permutation(len(part))[::stride] if stride > 1 else np.arange(len(part))
            for part in self.problem.measured
        ]
        parts = list(zip(self.problem.measured, chosen, strict=True))
        return Poses.joined([p.poses[rows] for p, rows in parts]), np.concatenate(
            [p.tools[r] for p, r in parts]
        )

    def _spread(self, ranges: Floats) -> tuple[Poses, Integers]:
        """Fill a box with poses, with each tool that was used, from each side, warm and cold."""
        count = self.sample_size
        more = [[-1.0, 1.0]] * len(ranges) + [[-TYPICAL_WARMING_K, TYPICAL_WARMING_K]]
        points = spread_over(np.r_[ranges, more], count)
        used = np.concatenate(
            [_distinct_tools(part.tools, part.poses.tool) for part in self.problem.measured]
        )
        used = np.unique(used, axis=0)
        tools = used[np.arange(count) * len(used) // count]
        axes, sides = np.split(points[:, :-1], 2, axis=1)
        poses = Poses(axes, tools[:, 1:], np.sign(sides), REFERENCE_TEMPERATURE_C + points[:, -1])
        return poses, tools[:, 0].astype(np.int64)

    def at(self, poses: Poses, tools: Integers) -> Field:
        return self._of(self.coordinates.factors(np.zeros(self.coordinates.size), poses, tools), tools)

    def _of(self, pose: Factors, tools: Integers) -> Field:
        machine, coordinates = self.problem.machine, self.coordinates
        measures = list(machine.measures)
        centred = pose.point - pose.point.mean(axis=0)
        shifts = np.broadcast_to(np.eye(3)[measures], (len(tools), len(measures), 3))
        rigid = rigid_fields(centred / reach(machine), machine.measures)[:, measures]
        parts = [(coordinates.jacobian(pose, tools, shifts, None), rigid, centred[:, measures, None])]
        if angles := self._measured_angles():
            turns = np.broadcast_to(np.eye(3)[angles], (len(tools), len(angles), 3))
            rigid = np.concatenate([0 * turns, turns * turns_within(machine.measures)], axis=2)
            parts.append(
                (coordinates.jacobian(pose, tools, None, turns * reach(machine)), rigid, 0 * turns[..., :1])
            )
        joined = (
            parts[0]
            if len(parts) == 1
            else [np.concatenate(both, axis=1) for both in zip(*parts, strict=True)]
        )
        return Field(*(f.reshape(f.shape[0] * f.shape[1], -1) / np.sqrt(len(tools)) for f in joined))

    def _measured_angles(self) -> list[int]:
        seen = [part.weights.any(axis=0) for part in self.problem.measured if part.angular]
        return np.flatnonzero(np.any(seen, axis=0)).tolist() if seen else []


def _distinct_tools(numbers: Integers, offsets: Floats) -> Floats:
    rows = np.column_stack([numbers, offsets])
    # Sorting one mixture of the columns is far quicker than sorting rows.
    distinct = np.unique(rows @ [1e3 * np.pi, np.e, np.sqrt(2), 1], return_index=True)[1]
    each_named = np.unique(numbers, return_index=True)[1]
    return rows[np.r_[distinct[:: 1 + len(distinct) // _MOST_OFFSETS], each_named]]
