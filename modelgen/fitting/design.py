"""What the measurements can and cannot see, from their geometry alone: no noise level or unit enters.

Each direction of the coordinates makes an error field, and changes the readings by more or less than
the set-up can absorb. Its gain is the RMS change of a reading for a field of RMS size 1.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from modelgen.arrays import Flags, Floats
from modelgen.fitting.blocks import Layout, Linearisation
from modelgen.fitting.coordinates import Coordinates
from modelgen.fitting.datum import datum_metric, exactly_rigid, projector, through_tools
from modelgen.fitting.fields import Field, Fields
from modelgen.fitting.kinds.base import Measured
from modelgen.fitting.kinds.points import Points
from modelgen.fitting.normal import NormalEquations
from modelgen.fitting.nuisance import Nuisance
from modelgen.fitting.problem import Problem
from modelgen.model.nominal import reach

# Undetermined: readings show under a hundredth of the field, and even all rows together under a tenth.
_UNDETERMINED_GAIN, _UNDETERMINED_TOTAL_GAIN = 0.01, 0.1
_WEAK_GAIN = 0.05
# A gain this small comes of the errors themselves, not of the layout, and is not used at all.
_FALSE_GAIN = 3e-4
_NO_FIELD = 1e-10
_FIELD_FLOOR = 1e-7
_SLIGHT_FIELD = 1e-5
_NEARLY = 0.995


@dataclass(frozen=True, eq=False)
class Design:
    """Each matrix has directions of the coordinates as its columns.

    `idle` ones move nothing anywhere, and `datum` ones move the whole machine rigidly. `open` ones are
    undetermined; `scale` is one of them, or none. The fit steps along `seen`, by `reading @ u`.
    `settled @ u` is u with its datum applied, and `nominal_scale @ u` also has no net scale.
    `slight` ones are open, or make far less error than their size: a solver with no prior holds them back.
    `readings` counts those that the set-up does not use up.
    """

    idle: Floats
    datum: Floats
    open: Floats
    scale: Floats
    weak: Floats
    slight: Floats
    seen: Floats
    reading: Floats
    settled: Floats
    nominal_scale: Floats
    fields: Fields
    box: Field
    readings: int


def analyse(
    problem: Problem,
    layout: Layout,
    coordinates: Coordinates,
    nuisance: Nuisance,
    kept: list[Flags],
    datum: Floats | None = None,
) -> Design:
    """`datum` is the position of the axes at which to have no error, if a shift is left open."""
    fields = Fields(problem, coordinates)
    anywhere = fields.over_travel().metric
    acting, idle, slight = _by_effect(anywhere)
    box = fields.over_box()
    metric = box.metric + _FIELD_FLOOR * acting @ acting.T
    equations = _ideal_equations(problem, layout, coordinates, nuisance, kept)
    information = equations.matrix / problem.rows
    gains, directions = _gains(acting, information, metric)
    enough = np.sqrt(problem.rows)
    is_open = gains < min(_UNDETERMINED_GAIN, _UNDETERMINED_TOTAL_GAIN / enough)
    rigid, loose = _split_off(directions[:, is_open], box, box.rigid)
    scale, rest = _split_off(loose, box, np.hstack([box.rigid, box.scale]), most=1)
    faint_gains, faint = _gains(rest, information, metric)
    seen = np.hstack([faint[:, faint_gains > min(_FALSE_GAIN, 0.01 / enough)], directions[:, ~is_open]])
    # A direction with next to no field anywhere is no loss.
    fields_anywhere, loose = _gains(loose, anywhere, metric)
    loose = loose[:, fields_anywhere > 0.5]
    if any(axis.rotary for axis in problem.machine.axes):
        in_principle = fields.in_principle()
        ideally_acting, idle, _ = _by_effect(in_principle.metric)
        rigid = exactly_rigid(rigid, ideally_acting, in_principle, box)
    rigid = through_tools(rigid, idle, coordinates)
    measured = datum_metric(fields, datum, box)
    nominal_scale = projector(np.hstack([rigid, scale]), measured)
    weak = directions[:, ~is_open & (gains < _WEAK_GAIN)]
    settled = projector(rigid, measured)
    reading = seen.T @ metric @ projector(rigid, metric)
    seen = nominal_scale @ seen
    reading = np.asarray(np.linalg.solve(reading @ seen, reading))
    return Design(
        idle,
        rigid,
        loose,
        scale,
        weak,
        np.hstack([slight, np.linalg.qr(loose)[0]]),
        seen,
        reading,
        settled,
        nominal_scale,
        fields,
        box,
        equations.rows,
    )


def _by_effect(metric: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the directions that make a field, those that make none, and the slight ones of the first."""
    sizes, directions = np.linalg.eigh(metric)
    acting = sizes > _NO_FIELD
    slight = acting & (sizes < 100 * _SLIGHT_FIELD)
    return (
        directions[:, acting],
        directions[:, ~acting],
        directions[:, slight] / np.sqrt(1 + sizes[slight] / _SLIGHT_FIELD),
    )


def _ideal_equations(
    problem: Problem, layout: Layout, coordinates: Coordinates, nuisance: Nuisance, kept: list[Flags]
) -> NormalEquations:
    """The normal equations with every reading alike and all stated knowledge as good as exact."""
    weights = [
        np.sign(part.weights) * (reach(problem.machine) if part.angular else 1.0) for part in problem.measured
    ]
    weights += [np.sign(part.weights) * part.levers * np.sqrt(problem.rows) for part in problem.stated]
    ideal = replace(
        problem, measured=[_on_their_marks(part, coordinates, nuisance) for part in problem.measured]
    )
    rows = Linearisation(ideal, layout, coordinates, np.zeros(coordinates.size), nuisance, weights, kept)
    return NormalEquations(rows)


def _on_their_marks(part: Measured, coordinates: Coordinates, nuisance: Nuisance) -> Measured:
    """Move the axes to where a perfect machine would find the marks.

    Views that disagree seem to say something of scale, as shrinking everything would shrink that too.
    """
    if not isinstance(part, Points) or not (part.marks >= 0).any():
        return part
    axes = part.poses.axes.copy()
    linear = np.array([not axis.rotary for axis in coordinates.machine.axes])
    for start in range(0, len(part), 8192):
        rows = slice(start, start + 8192)
        pose = coordinates.factors(np.zeros(coordinates.size), part.poses[rows], part.tools[rows])
        terms = part.terms(rows, pose, nuisance)
        assert terms.by_shift is not None
        used = (part.weights[rows] > 0) & (part.marks[rows, None] >= 0)
        slopes = terms.by_shift @ pose.shifts[:, :, -len(linear) :] * used[:, :, None]
        slopes *= linear | ~linear.any()
        normal = slopes.mT @ slopes
        damping = 1e-9 * (np.einsum("nii->n", normal)[:, None, None] + 1) * np.eye(len(linear))
        axes[rows] -= np.linalg.solve(normal + damping, slopes.mT @ terms.residual[:, :, None])[:, :, 0]
    return replace(part, poses=part.poses.moved_to(axes))


def _gains(span: Floats, information: Floats, metric: Floats) -> tuple[Floats, Floats]:
    if not span.shape[1]:
        return np.zeros(0), span
    squares, mixes = eigh(span.T @ information @ span, span.T @ metric @ span, check_finite=False)
    return np.sqrt(np.maximum(squares, 0)), span @ mixes


def _split_off(directions: Floats, box: Field, shapes: Floats, most: int = 6) -> tuple[Floats, Floats]:
    """Part the directions whose field is nearly a mix of the shapes from the others."""
    basis, sizes, _ = np.linalg.svd(shapes, full_matrices=False)
    _, shares, mixes = np.linalg.svd(basis[:, sizes > 1e-6].T @ box.of_coordinates @ directions)
    count = min(int(np.sum(shares > _NEARLY)), most)
    return directions @ mixes[:count].T, directions @ mixes[count:].T
