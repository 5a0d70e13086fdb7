"""How large a machine's errors are taken to be before anything is measured."""

import numpy as np

from modelgen.arrays import Floats
from modelgen.fitting.coordinates import Coordinates
from modelgen.model.poses import Poses, spread_over

# The RMS error over the travel, as a share of the machine's size.
USUAL_RELATIVE_SIZE = 1e-4
_POSES = 500


def fields_over_travel(coordinates: Coordinates) -> Floats:
    """Return the error that each of the machine's coordinates makes, as a column whose length is its RMS."""
    poses, tools = Poses.at(spread_over(coordinates.machine.travel, _POSES)), np.full(_POSES, -1)
    pose = coordinates.factors(np.zeros(coordinates.size), poses, tools)
    fields = coordinates.jacobian(pose, tools, np.broadcast_to(np.eye(3), pose.frame.shape), None)
    return np.concatenate(fields)[:, : len(coordinates.T)] / np.sqrt(_POSES)
