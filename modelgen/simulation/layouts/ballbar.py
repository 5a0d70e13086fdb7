"""A ball bar: a circle in each plane about one pivot, whose place is known roughly."""

from itertools import combinations

import numpy as np

from modelgen.arrays import Floats
from modelgen.errors import ModelgenError
from modelgen.model.nominal import reach
from modelgen.planning.sheet import DISTANCE, length_columns
from modelgen.planning.sizes import USUAL_RELATIVE_SIZE
from modelgen.simulation.layout import Job, Layout, reading
from modelgen.simulation.placing import centre, home, largest_scale, spanned
from modelgen.simulation.truth import nearest_readings

_USUAL_POINTS_ON_A_CIRCLE = 72


def lay_out(job: Job) -> Layout:
    machine, tool = job.machine, job.only_tool
    planes = list(combinations(sorted(spanned(job)), 2))
    if not planes:
        raise ModelgenError("A ball bar needs axes that can trace a circle. Use --kind laser.")
    shape = _circles(planes, max(job.points // len(planes), 8) if job.points else _USUAL_POINTS_ON_A_CIRCLE)
    count, middle = len(shape), centre(job)
    circles = middle + largest_scale(job, _circles(planes, 24)) * shape
    poses = nearest_readings(job.perfect, circles, home(job, count))[0]
    # The pivot is set with the machine itself, so it is about as far off as the machine is.
    sigma = float(f"{USUAL_RELATIVE_SIZE * reach(machine):.1g}")
    pivot = middle + sigma * job.generator.normal(size=3) * np.isin(range(3), machine.measures)
    stated = length_columns(machine, x=[middle[0]], y=[middle[1]], z=[middle[2]], sigma=[sigma])
    return Layout(
        poses,
        reading(count, [DISTANCE]),
        {"tool": np.full(count, tool.name), "station": np.full(count, "pivot")},
        stations={"pivot": np.r_[pivot, 0.0]},
        tables={
            "stations": {"station": ["pivot"]}
            | stated
            | length_columns(machine, dead_path=[0], sigma_dead_path=[0])
        },
    )


def _circles(planes: list[tuple[int, int]], count: int) -> Floats:
    angles = 2 * np.pi * (np.arange(count) + 0.5) / count
    return np.concatenate(
        [np.column_stack([np.cos(angles), np.sin(angles)]) @ np.eye(3)[list(p)] for p in planes]
    )
