"""The tool's orientation error all over the travel, from an instrument with a zero of its own."""

from dataclasses import replace

import numpy as np

from modelgen.planning.sheet import ANGLES
from modelgen.simulation.layout import Job, Layout
from modelgen.simulation.placing import any_frame


def lay_out(job: Job) -> Layout:
    layout = job.spread(range(ANGLES.start, ANGLES.stop))
    labels = layout.labels | {"view": np.full(len(layout.poses), "orientations")}
    return replace(layout, labels=labels, views={"orientations": any_frame(job, turned=False)})
