"""Fit the set-up alone to a machine that is held: for a first look, for "before", and for checks."""

from dataclasses import dataclass

import numpy as np

from modelgen.arrays import Flags, Floats
from modelgen.fitting.blocks import Layout, Linearisation
from modelgen.fitting.coordinates import Coordinates
from modelgen.fitting.leverage import examine
from modelgen.fitting.normal import NormalEquations
from modelgen.fitting.nuisance import Nuisance
from modelgen.fitting.problem import Problem
from modelgen.model.nominal import as_drawn, reach

# Stated knowledge may outweigh a reading by this much. More would only cost digits.
_MOST_TRUST = 1e3
_MOST_STEPS = 12


@dataclass(frozen=True, eq=False)
class Residuals:
    """Model minus measurement for each measured set, in mm or radians, with 0 where not measured."""

    fitted: list[Floats]
    held_out: list[Floats]
    nuisance: Nuisance
    u: Floats


def weights_for(problem: Problem, noise: Floats) -> list[Floats]:
    """Return every set's weights, given the factor on each measured set's sigma."""
    weights = [part.weights / factor for part, factor in zip(problem.measured, noise, strict=True)]
    per_mm = [
        w.max() / (reach(problem.machine) if p.angular else 1)
        for p, w in zip(problem.measured, weights, strict=True)
    ]
    return weights + [
        np.minimum(part.weights, _MOST_TRUST * max(per_mm) * part.levers) for part in problem.stated
    ]


def all_rows(problem: Problem) -> list[Flags]:
    return [np.ones(len(part), bool) for part in (*problem.measured, *problem.stated)]


def uncalibrated(problem: Problem) -> Coordinates:
    drawn = as_drawn(problem.machine)
    return Coordinates.held(drawn, np.zeros(len(drawn.parameters)), np.zeros((len(problem.tools), 3)))


def unweighted(values: Floats, weights: Floats) -> Floats:
    return np.asarray(values / np.where(weights > 0, weights, np.inf))


def raw_residuals(
    problem: Problem, layout: Layout, coordinates: Coordinates, nuisance: Nuisance
) -> list[Floats]:
    """Return each measured set's residuals with the set-up as it stands."""
    ones = [np.sign(part.weights) for part in (*problem.measured, *problem.stated)]
    found: list[list[Floats]] = [[] for _ in ones]
    for block in Linearisation(problem, layout, coordinates, np.zeros(coordinates.size), nuisance, ones, []):
        found[block.part].append(block.dense[:, :, -1].copy())
    return [np.concatenate(blocks) for blocks in found[: len(problem.measured)]]


def fit_setup(
    problem: Problem,
    layout: Layout,
    coordinates: Coordinates,
    nuisance: Nuisance,
    noise: Floats,
    kept: list[Flags],
    *,
    held_out: bool = False,
) -> Residuals:
    """Give each view, station and mark its best place. Tools that `coordinates` leave free are fitted too."""
    weights, u = weights_for(problem, noise), np.zeros(coordinates.size)
    for _ in range(_MOST_STEPS):
        equations = NormalEquations(Linearisation(problem, layout, coordinates, u, nuisance, weights, kept))
        step = -np.linalg.pinv(equations.matrix, rcond=1e-6, hermitian=True) @ equations.gradient
        before, nuisance, u = nuisance, equations.nuisance_after(step), u + step
        if _turned(before, nuisance, reach(problem.machine)) < 1e-6:
            break
    examined = examine(equations, step, np.zeros((len(u), 0)), held_out=held_out)
    measured = list(zip(examined[: len(problem.measured)], weights, strict=False))
    fitted = [unweighted(part.residual, w) for part, w in measured]
    return Residuals(fitted, [unweighted(part.held_out, w) for part, w in measured], nuisance, u)


def _turned(before: Nuisance, after: Nuisance, size: float) -> float:
    """Return the largest angle through which the set-up moved. Without one, the step was exact."""
    angles = [0.0]
    for kind, family in after.items():
        change = np.abs(family.values - before[kind].values)
        if kind in ("views", "stations"):
            angles.append(change[:, 3:].max() if kind == "views" else change.max() / size)
    return float(max(angles))
