"""Self-calibration: a plate of marks as laid, turned a quarter and shifted by one pitch.

On a machine with one direction it is a bar, turned end for end. One certified length gives the scale.
"""

from itertools import product

import numpy as np

from modelgen.arrays import Floats
from modelgen.calibration.inverse import correcting_axes
from modelgen.errors import ModelgenError
from modelgen.simulation.layout import Job, Layout, reading
from modelgen.simulation.placing import centre, certificate, home, largest_scale, spanned

_USUAL_MARKS_ON_A_SIDE = {1: 21, 2: 7}
_VIEWS = ("as laid", "turned", "shifted")
# How far a mark lies from its design place, as a share of the plate's half-width.
_MAKING_ERROR = 5e-5


def lay_out(job: Job) -> Layout:
    machine, tool, spans = job.machine, job.only_tool, spanned(job)
    if len(machine.axes) == 1 and machine.axes[0].rotary:
        raise ModelgenError("One rotary axis cannot find the marks of a plate. Use --kind tracker.")
    plane = sorted(spans[:2])
    side = (
        max(round((job.points / 3) ** (1 / len(plane))), 3)
        if job.points
        else _USUAL_MARKS_ON_A_SIDE[len(plane)]
    )
    pitch = 2 / (side - 1)
    half = largest_scale(job, _in_three_views(_grid(plane, 3), plane, pitch))
    design = half * _grid(plane, side)
    read = list(machine.measures) if correcting_axes(machine).sum() >= len(machine.measures) else plane
    actual = design + _MAKING_ERROR * half * job.generator.normal(size=design.shape) * np.isin(range(3), read)
    names, count = [str(number + 1) for number in range(len(design))], 3 * len(design)
    return Layout(
        home(job, count),
        reading(count, read),
        {
            "tool": np.full(count, tool.name),
            "view": np.repeat(_VIEWS, len(design)),
            "feature": np.tile(names, 3),
        },
        marks=centre(job) + _in_three_views(actual, plane, half * pitch),
        design=np.tile(design, (3, 1)),
        tables={"certificate": certificate(job, names, actual)},
    )


def _grid(plane: list[int], side: int) -> Floats:
    return np.array(list(product(np.linspace(-1, 1, side), repeat=len(plane)))) @ np.eye(3)[plane]


def _in_three_views(marks: Floats, plane: list[int], pitch: float) -> Floats:
    turn, shift = np.eye(3), pitch / 2 * np.eye(3)[plane[0]]
    pair = plane if len(plane) == 2 else [plane[0], (plane[0] + 1) % 3]
    turn[np.ix_(pair, pair)] = [[0, -1], [1, 0]] if len(plane) == 2 else -np.eye(2)
    return np.concatenate([marks - shift, marks @ turn.T - shift, marks + shift])
