"""Choose the machine's place where the data leave a rigid motion of it open."""

import numpy as np

from modelgen.arrays import Floats
from modelgen.fitting.coordinates import Coordinates
from modelgen.fitting.fields import Field, Fields
from modelgen.model.poses import Poses


def exactly_rigid(rigid: Floats, acting: Floats, in_principle: Field, box: Field) -> Floats:
    """Where the chain can make a rigid motion exactly, take that and not its mimicry by polynomials."""
    if not rigid.size:
        return rigid
    fields = in_principle.of_coordinates @ acting
    makers = np.linalg.solve(fields.T @ fields, fields.T @ in_principle.rigid)
    _, misses, mixes = np.linalg.svd(fields @ makers - in_principle.rigid, full_matrices=False)
    exact = acting @ makers @ mixes[misses < 1e-7].T
    matched = exact @ np.linalg.lstsq(box.of_coordinates @ exact, box.of_coordinates @ rigid, rcond=1e-7)[0]
    _, misses, mixes = np.linalg.svd(box.of_coordinates @ (matched - rigid), full_matrices=False)
    return np.where(misses < 0.01, matched @ mixes.T, rigid @ mixes.T)


def through_tools(rigid: Floats, idle: Floats, coordinates: Coordinates) -> Floats:
    """A shift that the named tools can make is made by them, as they are known far less well."""
    if not len(coordinates.free_tools) or not idle.size or not rigid.size:
        return rigid
    costs = np.where(np.arange(coordinates.size) < coordinates.T.shape[1], 1.0, 1e-4)[:, None]
    return np.asarray(rigid - idle @ np.linalg.lstsq(costs * idle, costs * rigid)[0])


def datum_metric(fields: Fields, datum: Floats | None, box: Field) -> Floats:
    """The datum makes the field as small as it can in this measure. `datum` is a position with no error."""
    machine, size = fields.problem.machine, fields.coordinates.size
    poses, tools = fields.measured_poses()
    field, count = fields.at(poses, tools), len(machine.measures)
    if size and all(part.angular for part in fields.problem.measured):
        # Angles alone make no shift that would need taking out.
        turns = field.of_coordinates.reshape(len(poses), -1, size)[:, count:].reshape(-1, size)
        return turns.T @ turns + 1e-6 * np.eye(size)
    shifts = np.linalg.qr(field.rigid[:, list(machine.measures)])[0].T @ field.of_coordinates
    # The machine must not turn to make up for tools that were given wrongly, so all that a tool or a shift
    # could do is left out of the measure of turns.
    others = np.hstack([field.rigid[:, :3], field.of_coordinates[:, len(machine.parameters) :]])
    basis, sizes, _ = np.linalg.svd(others, full_matrices=False)
    explained = basis[:, sizes > 1e-6].T @ field.of_coordinates
    metric = field.metric - explained.T @ explained
    if datum is not None:
        shifts = 100 * fields.at(Poses.at(datum[None]), np.array([-1])).of_coordinates[:count]
    return np.asarray(metric + shifts.T @ shifts + 1e-6 * box.metric)


def projector(directions: Floats, metric: Floats) -> Floats:
    """Return the matrix that moves along the directions to what is smallest in the metric."""
    pulls = directions.T @ metric
    return np.asarray(
        np.eye(len(metric)) - directions @ np.linalg.lstsq(pulls @ directions, pulls, rcond=1e-14)[0]
    )
