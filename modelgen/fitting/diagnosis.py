"""Look at the residuals of a finished fit for what the user must be told."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from modelgen.arrays import Flags, Floats, rms
from modelgen.errors import ModelgenError, listing, warn
from modelgen.fitting.adjustment import Adjustment
from modelgen.fitting.blunders import suspects
from modelgen.fitting.kinds.base import Measured
from modelgen.fitting.kinds.points import Points
from modelgen.fitting.leverage import Examined
from modelgen.fitting.normal import NormalEquations
from modelgen.fitting.setup_fit import weights_for
from modelgen.machine.parts import Machine

_SIGNIFICANT, _LEAST_CORRELATION = 4.0, 0.15
_MOST_ROWS_SEARCHED = 20_000
_WORSE_THAN_STATED = 2.0
_WORSE_WITH_VIEW = 3.0
_CONTRADICTED = 30.0


def diagnose(fit: Adjustment, examined: list[Examined], needs_higher_order: int | None) -> None:
    problem, structured = fit.problem, False
    scales = fit.least_scales(fit.noise / fit.rescaled)
    for index, (part, rows) in enumerate(zip(problem.measured, examined, strict=False)):
        if part.sigma_stated and fit.noise[index] > _WORSE_THAN_STATED:
            warn(
                f"{part.sheet.source}: the {part.kind} scatter {fit.noise[index]:.1f} times as much as "
                "their sigma says, so the uncertainties were widened to match. Check the sigma, or raise "
                "the order."
            )
        # Residuals at the level of rounding have patterns that mean nothing.
        if rms(rows.residual) > 0.3 * scales[index]:
            structured |= _warn_of_structure(problem.machine, part, rows.residual, fit.kept[index])
        if (
            fit.blunders is None
            and (doubted := suspects(rows, problem.rows, scales[index]) | ~fit.plausible[index]).any()
        ):
            warn(
                f"{part.sheet.source}: line {listing(np.sort(part.sheet.lines[doubted]))} may be wrong, and "
                "this solver does not resist blunders. Add --robust, or use the default solver."
            )
    for stated, rows in zip(problem.stated, examined[len(problem.measured) :], strict=True):
        for row in np.flatnonzero(rows.surprise > _CONTRADICTED + 3 * rows.freedom)[:3]:
            warn(
                f"{stated.where[row]}: the measurements contradict this row. Check its label, values and "
                "sigma."
            )
    if needs_higher_order is not None and not structured:
        name = problem.machine.axes[needs_higher_order].name
        warn(f"The residuals show structure that the model lacks, most of all along {name}. Raise the order.")
    elif not structured:
        _refuse_mislabelled_view(fit, examined)


def _warn_of_structure(machine: Machine, part: Measured, residual: Floats, kept: Flags) -> bool:
    """Noise in neighbouring rows is unrelated. What the model lacks is not."""
    rows = np.flatnonzero(kept)
    rows = np.sort(np.random.default_rng(0).permutation(rows)[:_MOST_ROWS_SEARCHED])
    if len(rows) < 12:
        return False
    axes = part.poses.axes[rows] / np.ptp(machine.travel, axis=1)
    setups = np.unique(part.setups[rows], return_inverse=True)[1]
    pairs: dict[str, Any] = {}
    for axis, positions in zip(machine.axes, axes.T, strict=True):
        if np.ptp(positions) > 0.02:
            # Rows at one position of the axis are paired by chance, and not by any other axis.
            order = np.lexsort((np.random.default_rng(0).random(len(rows)), positions.round(3), setups))
            pairs[f"along {axis.name}. Raise the order of {axis.name}, or free its fixed errors"] = (
                order[:-1],
                order[1:],
            )
    places = np.column_stack([axes, 10.0 * setups]) + 1e-9 * np.random.default_rng(0).random((len(rows), 1))
    nearest = np.unique(np.sort(KDTree(places).query(places, 2)[1], axis=1), axis=0)
    pairs["between nearby poses. Check the order of the chain and the tool offsets, or raise the order"] = (
        nearest.T
    )
    order = np.argsort(part.sheet.lines[rows])
    pairs["from row to row, as of drift. Add a temperature column, or a new view where something moved"] = (
        order[:-1],
        order[1:],
    )
    found = {}
    for cause, (first, second) in pairs.items():
        products = np.sum(residual[rows[first]] * residual[rows[second]], axis=1)
        correlation = products.mean() / np.mean(np.sum(residual[rows] ** 2, axis=1))
        if products.sum() > _SIGNIFICANT * np.linalg.norm(products) and correlation > _LEAST_CORRELATION:
            found[cause] = correlation * (1.25 if cause.startswith("along") else 1)
    if found:
        warn(
            f"{part.sheet.source}: the residuals show structure that the model lacks, "
            f"{max(found, key=found.__getitem__)}."
        )
    return bool(found)


def _refuse_mislabelled_view(fit: Adjustment, examined: list[Examined]) -> None:
    """Marks that are numbered one pitch or one turn out still fit a grid, but bring the wrong errors."""
    problem, views = fit.problem, fit.nuisance.get("views")
    if views is None or "marks" not in fit.nuisance or len(views.names) < 3:
        return
    sets = {index: part for index, part in enumerate(problem.measured) if isinstance(part, Points)}
    common = min((fit.noise[index] for index in sets if not fit.stated[index]), default=1.0)
    noise = np.array(
        [(1.0 if fit.stated[i] else common) if i in sets else n for i, n in enumerate(fit.noise)]
    )
    members = np.concatenate([part.views[fit.kept[index]] for index, part in sets.items()]) + 1
    squares = np.concatenate(
        [np.sum(examined[i].residual[fit.kept[i]] ** 2, 1) * (fit.noise[i] / noise[i]) ** 2 for i in sets]
    )
    means = np.bincount(members, squares)[1:] / np.maximum(np.bincount(members)[1:], 1)
    if not means.max() > 1.5 * np.median(means):
        return
    worst, rows = (
        int(means.argmax()),
        replace(fit.equations.linearisation, weights=weights_for(problem, noise)),
    )
    without = [
        kept & (sets[index].views != worst) if index in sets else kept for index, kept in enumerate(fit.kept)
    ]
    scatter = []
    for kept in (fit.kept, without):
        data = NormalEquations(replace(rows, kept=kept)).compressed(fit.design.seen)
        spare = data.rows - len(data.R)
        scatter.append(np.sqrt(data.rest / spare) if spare >= 20 else np.nan)
    floor = max(1.0 if fit.stated[index] else 1e4 * fit.least_noise[index] / common for index in sets)
    if scatter[0] > _WORSE_WITH_VIEW * max(scatter[1], floor):
        source = next(part.sheet.source for part in sets.values() if (part.views == worst).any())
        raise ModelgenError(
            f"{source}: view {views.names[worst]!r} disagrees with the others about the artefact: they fit "
            f"{scatter[0] / max(scatter[1], floor):.0f} times better without it. Check that each mark has "
            "the same `feature` in it as in the other views. If it is only noisier, give its rows a sigma."
        )
