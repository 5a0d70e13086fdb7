"""The solvers without a search: the posterior under the fitted prior, OLS and Levenberg-Marquardt."""

import numpy as np
from scipy.linalg import solve_triangular

import solvers
from modelgen.arrays import Floats
from modelgen.errors import ModelgenError
from modelgen.fitting.adjustment import Adjustment, Solved
from modelgen.fitting.normal import Compressed
from modelgen.fitting.posterior import Estimate

_PLAIN = "least squares on every combination that the data see"


def auto(fit: Adjustment, data: Compressed) -> Solved:
    rule = "a prior that shrinks high orders, sized by the marginal likelihood"
    return Solved(fit.completion.shrunk(data, fit.y), rule)


def ols(fit: Adjustment, data: Compressed) -> Solved:
    """One linear step. The adjustment repeats it, so that second-order terms do not stay in the result."""
    step = solvers.ols(data.R, data.target).coefficients if len(data.R) else data.target
    return Solved(Estimate(fit.y + step, _covariance_root(data)), _PLAIN)


def levenberg_marquardt(fit: Adjustment, data: Compressed) -> Solved:
    """Damped steps on the exact model. Each trial is linearised, and its set-up fitted, afresh."""
    if data.target @ data.target <= len(data.R):
        # A step within the noise needs no damping.
        return ols(fit, data)
    start, origin, at_origin = fit.y, fit.u, fit.equations
    last_step: Floats = np.zeros(len(start))

    def at(step: Floats) -> Compressed:
        nonlocal last_step, data
        if not np.array_equal(step, last_step):
            change = fit.design.seen @ step
            fit.u, fit.nuisance = origin + change, at_origin.nuisance_after(change)
            last_step, data = step, fit.linearised().compressed(fit.design.seen)
        return data

    try:
        step = solvers.levenberg_marquardt(
            lambda step: np.r_[-at(step).target, np.sqrt(at(step).rest)],
            lambda step: np.pad(at(step).R, ((0, 1), (0, 0))),
            last_step,
            tolerance=1e-4,
            max_iterations=100,
        ).coefficients
    except solvers.ConvergenceError as error:
        raise ModelgenError("Levenberg-Marquardt did not converge. Try the default solver.") from error
    return Solved(Estimate(start + step, _covariance_root(at(step))), _PLAIN)


def _covariance_root(data: Compressed) -> Floats:
    return np.asarray(solve_triangular(data.R, np.eye(len(data.R)))) if len(data.R) else data.R
