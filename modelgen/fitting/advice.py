"""Say which further measurement would settle a combination that the data leave open or weak."""

from collections.abc import Iterator

import numpy as np

from modelgen.arrays import Floats
from modelgen.fitting.design import Design
from modelgen.fitting.kinds.points import Points
from modelgen.fitting.naming import SCALE, Named
from modelgen.geometry.rigid import rigid_fields, rotation_matrices, turns_within
from modelgen.machine.motions import describe
from modelgen.machine.parts import COMPONENTS, Role
from modelgen.model.poses import outside

_SEEN = 0.05
_MOST_POSES = 400


class Adviser:
    def __init__(self, design: Design) -> None:
        self.fields, self.box = design.fields, design.box.of_coordinates
        self.machine, self.coordinates = self.fields.problem.machine, self.fields.coordinates
        sets = [part for part in self.fields.problem.measured if isinstance(part, Points)]
        self_calibrating = any(((part.marks >= 0) & (part.views >= 0)).any() for part in sets)
        self.views = list(self._further_views()) if self_calibrating else []

    def meaning(self, entry: Named) -> str:
        if entry.name == SCALE:
            return "the size of the whole machine"
        if entry.survivor >= len(self.machine.parameters):
            return "correction of a named tool"
        return describe(self.machine.parameters[entry.survivor].motion, self.machine.axes)

    def advice(self, entry: Named, direction: Floats) -> str:
        """`direction` is the change of the coordinates that the data do not see well."""
        if entry.name == SCALE:
            return (
                "Give one known length: two marks in a --certificate, or a known shift in --views. "
                "Until then the scale stays nominal."
            )
        if entry.survivor >= len(self.machine.parameters):
            return (
                "Measure with this tool in a view that another tool shares, or with the rotary axes turned."
            )
        motion = self.machine.parameters[entry.survivor].motion
        axis = self.machine.axes[motion.axis].name
        if motion.role is Role.BACKLASH:
            return f"Approach from both sides in one view, and say which in approach_{axis}."
        if motion.role in (Role.EXPANSION, Role.DRIFT):
            return f"Measure along {axis} at a second temperature, in the same view."
        field = self.box @ direction
        for advice, change in self.views:
            if np.linalg.norm(change @ direction) > _SEEN * np.linalg.norm(field):
                return advice
        by_component = np.sum(field.reshape(self.fields.sample_size, -1) ** 2, axis=0)[
            : len(self.machine.measures)
        ]
        reading = f"ref_{COMPONENTS[self.machine.measures[int(by_component.argmax())]]}"
        if motion.partner is not None:
            other = self.machine.axes[motion.partner].name
            return f"Measure both directions over the {other}-{axis} plane in one view, or its two diagonals."
        if motion.role is Role.TURN:
            return (
                f"Measure {reading} along {axis} on two lines well apart, "
                f"or the angle ref_{'abc'[motion.component]} itself."
            )
        if not self.fields.moved[motion.axis]:
            return f"Move {axis} too, and measure {reading} along it."
        return f"Measure {reading} at more positions of {axis}, over all its travel."

    def _further_views(self) -> Iterator[tuple[str, Floats]]:
        """Try the artefact turned and shifted. Each gives what a new view would see of each coordinate."""
        machine, coordinates = self.machine, self.coordinates
        poses, tools = self.fields.measured_poses()
        chosen = np.random.default_rng(0).permutation(len(poses))[:_MOST_POSES]
        poses, tools, rest = poses[chosen], tools[chosen], np.zeros(coordinates.size)
        here = coordinates.factors(rest, poses, tools)
        linear = np.array([not axis.rotary for axis in machine.axes])
        to_axes = np.linalg.pinv(here.shifts[:, :, -len(linear) :] * linear)
        centred = here.point - here.point.mean(axis=0)
        for advice, R, shift in self._moves(0.3 * float(np.linalg.norm(centred.std(axis=0)))):
            axes = poses.axes + np.einsum("nac,nc->na", to_axes, centred @ R.T + shift - centred)
            there = coordinates.factors(rest, poses.moved_to(axes), tools)
            inside = ~outside(machine, axes, slack=0.01).any(axis=1)
            if inside.sum() < 8:
                continue
            plain = np.broadcast_to(np.eye(3), (len(poses), 3, 3))
            change = coordinates.jacobian(there, tools, plain @ R.T, None) - coordinates.jacobian(
                here, tools, plain, None
            )
            change, rigid = (
                np.concatenate(f[inside]) for f in (change, rigid_fields(centred, machine.measures))
            )
            yield advice, (change - rigid @ np.linalg.lstsq(rigid, change)[0]) / np.sqrt(inside.sum())

    def _moves(self, step: float) -> Iterator[tuple[str, Floats, Floats]]:
        for axis in np.flatnonzero(turns_within(self.machine.measures))[::-1]:
            quarter = rotation_matrices(np.eye(3)[axis] * np.pi / 2)
            yield (
                f"Add a view with the artefact turned by 90 degrees about {COMPONENTS[axis]}.",
                quarter,
                np.zeros(3),
            )
        for axis in self.machine.measures:
            yield (
                f"Add a view with the artefact shifted along {COMPONENTS[axis]}.",
                np.eye(3),
                step * np.eye(3)[axis],
            )
