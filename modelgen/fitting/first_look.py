"""Starting values from the nominal machine: the set-up, named tools that are far off, and the noise."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modelgen.arrays import Flags, Floats
from modelgen.fitting.blocks import Layout
from modelgen.fitting.nuisance import Nuisance
from modelgen.fitting.problem import Problem
from modelgen.fitting.screening import wild_rows
from modelgen.fitting.setup_fit import all_rows, fit_setup, raw_residuals, uncalibrated
from modelgen.model.nominal import reach

# A tool that is off by this share of the machine's size has levers other than those that were given.
_FAR_OFF = 2e-3
# Noise is never taken to be less than this share of the machine's size, or this many radians.
_LEAST_NOISE = 1e-11


class FirstLook(NamedTuple):
    """`plausible` and `noise` go by set. `tools` holds a correction for each named tool."""

    nuisance: Nuisance
    plausible: list[Flags]
    noise: Floats
    tools: Floats


def least_noise(problem: Problem) -> Floats:
    """A stated sigma is never reduced."""
    size = reach(problem.machine)
    return np.array(
        [1.0 if p.sigma_stated else _LEAST_NOISE * (1 if p.angular else size) for p in problem.measured]
    )


def first_look(problem: Problem, layout: Layout) -> FirstLook:
    nominal, nuisance = uncalibrated(problem), problem.nuisance
    plausible, noise = _screened(problem, raw_residuals(problem, layout, nominal, nuisance))
    if problem.tools:
        loose = replace(nominal, free_tools=np.arange(len(problem.tools)))
        found = fit_setup(problem, layout, loose, nuisance, noise, plausible)
        nuisance = found.nuisance
        if np.abs(found.u).max() <= _FAR_OFF * reach(problem.machine):
            return FirstLook(nuisance, plausible, noise, nominal.tool_base)
        nominal = replace(nominal, tool_base=loose.tool_corrections(found.u))
        plausible, noise = _screened(problem, found.fitted)
    if nuisance:
        nuisance = fit_setup(problem, layout, nominal, nuisance, noise, plausible).nuisance
    return FirstLook(nuisance, plausible, noise, nominal.tool_base)


def _screened(problem: Problem, residuals: list[Floats]) -> tuple[list[Flags], Floats]:
    """Sets of one kind start with one noise, as a view that placed the marks seems to have none."""
    plausible = [~rows for rows in wild_rows(problem, residuals)]
    squares = np.array([np.mean(r[rows] ** 2) for r, rows in zip(residuals, plausible, strict=True)])
    angular = np.array([part.angular for part in problem.measured])
    typical = np.sqrt([squares[angular == part.angular].mean() for part in problem.measured])
    stated = [part.sigma_stated for part in problem.measured]
    noise = np.where(stated, 1.0, np.maximum(0.1 * typical, 1e3 * least_noise(problem)))
    return plausible + all_rows(problem)[len(plausible) :], noise
