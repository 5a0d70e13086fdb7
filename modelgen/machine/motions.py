"""Which errors a chain has, and their names in ISO 230-1 and VDI 2617-3."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np

from modelgen.machine.axes import HEADINGS, scaled_heading
from modelgen.machine.bases import Basis
from modelgen.machine.parts import Axis, Coefficient, Motion, Role

LETTERS = "XYZABC"


def chain_motions(
    axes: Sequence[Axis], thermal: bool, basis_of: Callable[[int, tuple[str, str]], Basis]
) -> Iterator[Motion]:
    """List every error. `basis_of` takes an axis's index and a motion's ISO and VDI names."""
    for index, axis in enumerate(axes):
        for letter in LETTERS:
            shift = letter in "XYZ"
            along = "xyz"[LETTERS.index(letter) % 3]
            names = f"E{letter}{axis.name}", f"{axis.name.lower()}{'T' if shift else 'R'}{along}"
            role, unit = (Role.SHIFT, "mm") if shift else (Role.TURN, "rad")
            yield Motion(
                names[0], role, index, unit, basis_of(index, names), HEADINGS[letter], None, names[1]
            )
    yield from _squareness(axes)
    for index, axis in enumerate(axes):
        if axis.sensor:
            yield Motion(f"cosine_{axis.name}", Role.COSINE, index, "1")
        if axis.backlash:
            yield Motion(f"backlash_{axis.name}", Role.BACKLASH, index, "rad" if axis.rotary else "mm")
        if thermal and not axis.rotary:
            yield Motion(f"thermal_{axis.name}", Role.EXPANSION, index, "1/K")
            yield Motion(f"drift_{axis.name}", Role.DRIFT, index, "mm/K")


def _squareness(axes: Sequence[Axis]) -> Iterator[Motion]:
    """Of each pair of linear axes the later one leans, about their common normal. X, Y, Z come first."""
    linear = [index for index, axis in enumerate(axes) if not axis.rotary]
    linear.sort(key=lambda index: {"X": 0, "Y": 1, "Z": 2}.get(axes[index].name, 3))
    normals: dict[str, tuple[float, ...]] = {}
    for first, second in sorted(combinations(linear, 2), key=lambda pair: linear.index(pair[1])):
        normal = np.cross(axes[first].heading, axes[second].heading)
        if np.linalg.norm(normal) < 1e-9:
            continue
        largest = int(np.argmax(np.abs(normal)))
        heading = scaled_heading((normal * np.sign(normal[largest])).tolist())
        name = f"E{'ABC'[largest]}0{axes[second].name}"
        if normals.get(name) == heading:
            continue
        if name in normals:
            name += f"_to_{axes[first].name}"
        normals[name] = heading
        vdi_name = f"{axes[first].name.lower()}W{axes[second].name.lower()}"
        yield Motion(name, Role.SQUARENESS, second, "rad", None, heading, first, vdi_name)


def expand(motion: Motion, axis: Axis) -> list[Coefficient]:
    """Return a motion's coefficients, all free."""
    if motion.basis is None:
        return [Coefficient(motion.name, motion)]
    location_name = f"{motion.name[:2]}0{axis.name}" if axis.rotary else None
    return [
        Coefficient(f"{motion.name}_{suffix}", motion, index, None if index else location_name)
        for index, suffix in enumerate(motion.basis.suffixes)
    ]


def vdi_name(coefficient: Coefficient) -> str:
    motion = coefficient.motion
    return (motion.vdi_name or motion.name) + coefficient.name.removeprefix(motion.name)


def describe(motion: Motion, axes: Sequence[Axis]) -> str:
    """Say what an error is, in words."""
    axis = axes[motion.axis]
    along = "xyz"[motion.component]
    own = abs(axis.direction[motion.component]) > 0.999
    if motion.role is Role.SHIFT:
        if axis.rotary:
            return f"axial error of {axis.name}" if own else f"radial error of {axis.name} in {along}"
        return f"positioning of {axis.name}" if own else f"straightness of {axis.name} in {along}"
    if motion.role is Role.TURN:
        if own:
            return f"angular positioning of {axis.name}" if axis.rotary else f"roll of {axis.name}"
        return f"tilt of {axis.name} about {along}"
    if motion.partner is not None:
        return f"squareness of {axis.name} to {axes[motion.partner].name}"
    return {
        Role.COSINE: "cosine error of the beam of {}",
        Role.BACKLASH: "backlash of {}",
        Role.EXPANSION: "thermal expansion of {}",
        Role.DRIFT: "thermal drift of {}",
    }[motion.role].format(axis.name)
