"""Points all over the travel, in the frame of an instrument whose pose is unknown."""

from dataclasses import replace

import numpy as np

from modelgen.simulation.layout import Job, Layout
from modelgen.simulation.placing import any_frame


def lay_out(job: Job) -> Layout:
    layout = job.spread(job.machine.measures)
    labels = layout.labels | {"view": np.full(len(layout.poses), "tracker")}
    return replace(layout, labels=labels, views={"tracker": any_frame(job)})
