"""The solvers without a search: the posterior under the fitted prior, OLS and Levenberg-Marquardt."""

import numpy as np
from scipy.linalg import solve_triangular

import solvers
from modelgen.arrays import Floats, upper_triangle
from modelgen.errors import ModelgenError
from modelgen.fitting.adjustment import Adjustment, Solved
from modelgen.fitting.normal import Compressed
from modelgen.fitting.posterior import Estimate

_FIRMER = 1.5
_PLAIN = "least squares on every combination that the data see"


def auto(fit: Adjustment, data: Compressed) -> Solved:
    rule = "a prior that shrinks high orders, sized by the marginal likelihood"
    return Solved(fit.completion.shrunk(data, fit.y), rule)


def ols(fit: Adjustment, data: Compressed) -> Solved:
    """First the plain linear solution. Later rounds only take second-order terms out of it, gently."""
    data = _steadied(fit, data)
    step = data.target
    if len(step) and fit.solved_by in (ols, levenberg_marquardt):
        # Where the data barely hold the errors, these rounds could swing for ever, so the damping grows.
        damping = fit.design.seen / fit.linear_range * _FIRMER**fit.repeats
        upper = upper_triangle(np.block([[data.R, step[:, None]], [damping, np.zeros((len(damping), 1))]]))
        step = solve_triangular(upper[: len(step), :-1], upper[: len(step), -1])
    elif len(step):
        step = solvers.ols(data.R, data.target).coefficients
    return Solved(Estimate(fit.y + step, _covariance_root(data)), _PLAIN)


def levenberg_marquardt(fit: Adjustment, data: Compressed) -> Solved:
    """Damped steps on the exact model. Each trial is linearised, and its set-up fitted, afresh."""
    if fit.solved_by is levenberg_marquardt or not len(data.R):
        return ols(fit, data)
    data = _steadied(fit, data)
    start, origin, at_origin = fit.y, fit.u, fit.equations
    last_step: Floats = np.zeros(len(start))

    def at(step: Floats) -> Compressed:
        nonlocal last_step, data
        if not np.array_equal(step, last_step):
            change = fit.design.seen @ step
            fit.u, fit.nuisance = origin + change, at_origin.nuisance_after(change)
            last_step, data = step, _steadied(fit, fit.linearised().compressed(fit.design.seen))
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


def _steadied(fit: Adjustment, data: Compressed) -> Compressed:
    """Hold back sums of errors that the data barely see. They would grow without end to fit the noise."""
    slight = fit.design.slight.T / fit.linear_range
    if not slight.size:
        return data
    rows = np.block([[data.R, data.target[:, None]], [slight @ fit.design.seen, -slight @ fit.u[:, None]]])
    upper, count = upper_triangle(rows), len(data.R)
    upper *= np.where(np.diag(upper) < 0, -1, 1)[:, None]
    return Compressed(upper[:count, :-1], upper[:count, -1], data.rest + upper[-1, -1] ** 2, data.rows)


def _covariance_root(data: Compressed) -> Floats:
    return np.asarray(solve_triangular(data.R, np.eye(len(data.R)))) if len(data.R) else data.R
