"""From axis readings to the true tool point, and its uncertainty."""

import numpy as np

from modelgen.arrays import Floats
from modelgen.calibration.record import Record
from modelgen.calibration.requests import Request
from modelgen.model.model import chain_functions
from modelgen.model.running import BLOCK_ROWS
from modelgen.progress import report_progress


def true_points(record: Record, request: Request) -> Floats:
    return chain_functions(record.machine).position(record.parameters, request.actual(record))


def point_uncertainty(record: Record, request: Request, *, of_direction: bool = False) -> Floats:
    """Return the calibration's standard uncertainty of x, y and z in mm, or of turns about the tool's own."""
    coordinates, count = record.coordinates, len(request.poses)
    variances = np.zeros((count, 3))
    for start in range(0, count, BLOCK_ROWS):
        report_progress("Propagating the uncertainty", start / count)
        rows = slice(start, start + BLOCK_ROWS)
        pose = coordinates.factors(record.values, request.poses[rows], request.tools[rows])
        plain = np.broadcast_to(np.eye(3), pose.frame.shape)
        jacobian = coordinates.jacobian(
            pose, request.tools[rows], *((None, pose.frame.mT) if of_direction else (plain, None))
        )
        spread = jacobian.reshape(3 * len(plain), -1) @ record.root
        variances[rows] = np.einsum("ij,ij->i", spread, spread).reshape(-1, 3)
    return np.sqrt(variances if of_direction else variances + record.unmodelled**2)
