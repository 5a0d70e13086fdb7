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
    start, last = fit.y, {"step": np.zeros(len(data.R)), "data": data}
    if data.target @ data.target <= len(start):
        # A step within the noise needs no damping.
        return ols(fit, data)
    origin, at_origin = fit.u, fit.equations

    def at(step: Floats) -> Compressed:
        if not np.array_equal(step, last["step"]):
            u = origin + fit.design.seen @ step
            fit.u, fit.nuisance = u, at_origin.nuisance_after(u - origin)
            fit.rescaled = 1.0
            last.update(step=step, data=fit.linearised().compressed(fit.design.seen))
        return last["data"]  # type: ignore[return-value]

    try:
        step = solvers.levenberg_marquardt(
            lambda step: np.r_[-at(step).target, np.sqrt(at(step).rest)],
            lambda step: np.pad(at(step).R, ((0, 1), (0, 0))),
            np.zeros(len(start)),
            tolerance=1e-4,
            max_iterations=100,
        ).coefficients
    except solvers.ConvergenceError as error:
        raise ModelgenError("Levenberg-Marquardt did not converge. Try the default solver.") from error
    return Solved(Estimate(start + step, _covariance_root(at(step))), _PLAIN)


def _covariance_root(data: Compressed) -> Floats:
    return np.asarray(solve_triangular(data.R, np.eye(len(data.R)))) if len(data.R) else data.R
