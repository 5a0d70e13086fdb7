"""A bar may roll about its own line from view to view, and nothing in the data says by how much.

Its marks' small offsets across the line then point anywhere. Only their places along it can be used.
"""

from dataclasses import replace

import numpy as np

from modelgen.arrays import Floats
from modelgen.errors import warn
from modelgen.fitting.kinds.points import Points
from modelgen.fitting.nuisance import rows_by_number
from modelgen.fitting.problem import Problem
from modelgen.fitting.run import Fitted
from modelgen.fitting.view_poses import FLAT

_WORSE_ACROSS = 2.5


def along_rolled_bars(fitted: Fitted) -> Problem | None:
    """Return the problem with such bars read only along their lines, or None if there is none."""
    problem, nuisance = fitted.adjustment.problem, fitted.adjustment.nuisance
    if "marks" not in nuisance or "views" not in nuisance or len(problem.machine.measures) < 3:
        return None
    lines = _lines(nuisance["marks"].names, nuisance["marks"].values)
    unknown_turn = np.r_[np.isnan(nuisance["views"].stated[:, 3:]).any(axis=1), False]
    measured, rolled = list(problem.measured), np.zeros(len(unknown_turn), bool)
    for index, (part, residual) in enumerate(zip(problem.measured, fitted.after.fitted, strict=True)):
        if not isinstance(part, Points):
            continue
        along = lines[part.marks] * (unknown_turn[part.views] & (part.weights > 0).all(axis=1))[:, None]
        rows = along.any(axis=1)
        squares_along = np.sum(np.sum(residual * along, axis=1) ** 2)
        if (np.sum(residual[rows] ** 2) - squares_along) / 2 > _WORSE_ACROSS**2 * squares_along + 1e-12:
            leading = np.arange(3) == np.abs(along).argmax(axis=1)[:, None]
            measured[index] = replace(part, weights=part.weights * (leading | ~rows[:, None]), along=along)
            rolled[part.views[rows]] = True
            warn(
                f"{part.sheet.source}: the views disagree across the bar, which may have rolled about its "
                "line. Only the places of its marks along it are used. To use more, give its angles with "
                "--views."
            )
    if not rolled.any():
        return None
    seen_across = np.zeros(len(lines), bool)
    for part in measured:
        if isinstance(part, Points):
            seen_across[part.marks if part.along is None else part.marks[~part.along.any(axis=1)]] = True
    views, marks = nuisance["views"], nuisance["marks"]
    no_turns = np.where(rolled[:-1, None, None], views.free * (np.arange(6) < 3), views.free)
    sliding = np.where(seen_across[:, None, None], np.eye(3), lines[:, :, None] * lines[:, None, :])[:-1]
    held = {"views": replace(views, free=no_turns), "marks": replace(marks, free=marks.free @ sliding)}
    return replace(problem, measured=measured, nuisance=nuisance | held)


def _lines(names: list[tuple[str, str]], places: Floats) -> Floats:
    """For each mark, and last for no mark, the direction of its artefact if that is a line, or zeros."""
    lines = np.zeros((len(places) + 1, 3))
    artefacts, numbers = np.unique([artefact for artefact, _ in names], return_inverse=True)
    for rows in rows_by_number(numbers, len(artefacts)):
        _, spreads, directions = np.linalg.svd(places[rows] - places[rows].mean(axis=0), full_matrices=False)
        if len(rows) > 2 and spreads[1] < FLAT * spreads[0]:
            lines[rows] = directions[0]
    return lines
