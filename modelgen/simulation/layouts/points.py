"""Reference points all over the travel, in the workpiece frame."""

from modelgen.simulation.layout import Job, Layout


def lay_out(job: Job) -> Layout:
    return job.spread(job.machine.measures)
