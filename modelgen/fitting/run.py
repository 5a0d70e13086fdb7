"""Run one solver on one problem, from the first look to the held-out residuals."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from modelgen.arrays import Floats, rms
from modelgen.errors import ModelgenError, suggestion, warn
from modelgen.fitting import least_squares
from modelgen.fitting.adjustment import Adjustment
from modelgen.fitting.diagnosis import diagnose
from modelgen.fitting.leverage import Examined, examine
from modelgen.fitting.penalised import PENALTIES, penalised
from modelgen.fitting.posterior import Completion
from modelgen.fitting.problem import Problem
from modelgen.fitting.screening import IMPLAUSIBLE, refuse_contradicted_marks, refuse_mostly_bad_setups
from modelgen.fitting.setup_fit import Residuals, fit_setup, uncalibrated, unweighted
from modelgen.fitting.unmodelled import Unmodelled, unmodelled
from modelgen.model.model import chain_functions
from modelgen.model.nominal import reach
from modelgen.progress import report_progress

_UNPENALISED = {"ols": least_squares.ols, "lm": least_squares.levenberg_marquardt}
SOLVERS = ("auto", *_UNPENALISED, *PENALTIES)
_PRIOR_STEPS, _ROUGH_PRIOR_STEPS = 25, 1
_FEW_TO_SPARE = 25


@dataclass(frozen=True, eq=False)
class Fitted:
    """`root` is a root of the covariance of u, with what the data leave open."""

    solver: str
    adjustment: Adjustment
    root: Floats
    unmodelled: Unmodelled
    before: Residuals
    after: Residuals


def solver_name(name: str) -> str:
    plain = str(name).strip().lower().replace("_", "-")
    if plain not in SOLVERS:
        raise ModelgenError(f"There is no solver {name!r}. {suggestion(plain, SOLVERS)}")
    return plain


def run_fit(problem: Problem, solver: str, *, robust: bool = False, datum: Floats | None = None) -> Fitted:
    fit = Adjustment(problem, robust=robust or solver == "auto", use_priors=solver == "auto", datum=datum)
    refuse_mostly_bad_setups(problem, fit.kept)
    if solver != "auto" and any(c.prior for c in problem.machine.parameters):
        warn(f"--solver {solver} does not use the priors in the machine file. Only auto does.")
    _solve(fit, solver)
    refuse_mostly_bad_setups(problem, fit.kept, only_warn_of=problem.known_views)
    refuse_contradicted_marks(problem, fit.kept)
    _refuse_implausible(fit)
    report_progress("Scoring the fit")
    examined, rows = _examined(fit), fit.equations.linearisation
    fit.kept = list(rows.kept)
    seen, unseen = _covariance_roots(fit, solver)
    beyond = Unmodelled() if solver in _UNPENALISED else unmodelled(fit, seen)
    diagnose(fit, examined, beyond.axis)
    measured = list(zip(examined[: len(problem.measured)], rows.weights, strict=False))
    after = Residuals(
        [unweighted(part.residual, weights) for part, weights in measured],
        [unweighted(part.held_out, weights) for part, weights in measured],
        fit.nuisance,
        fit.u,
    )
    before = fit_setup(
        problem, fit.layout, uncalibrated(problem), fit.nuisance, fit.noise, fit.kept, held_out=True
    )
    freedom = sum(part.redundancy[kept].sum() for part, kept in zip(examined, fit.kept, strict=True))
    if freedom < min(_FEW_TO_SPARE, fit.design.readings / 2) and not fit.stated.all():
        warn(
            f"The fit uses up all but about {freedom:.0f} of its {fit.design.readings} readings, so its "
            "noise and held-out figures are rough, and may be far too low. Measure more, or state a sigma."
        )
    seen *= 1 if fit.stated.all() else _student(freedom)
    return Fitted(solver, fit, np.hstack([seen, unseen]), beyond, before, after)


def _solve(fit: Adjustment, solver: str) -> None:
    """Every solver needs the prior for what the data leave open, and the default fit to find blunders."""
    if solver not in _UNPENALISED or fit.blunders:
        fit.settle(least_squares.auto, prior_steps=_PRIOR_STEPS, judge=True)
    if solver in _UNPENALISED:
        if fit.design.readings <= len(fit.y) and not fit.stated.all():
            raise ModelgenError(
                f"Too few rows for --solver {solver}: {fit.design.readings} readings leave nothing over to "
                "judge the noise by. Measure more, lower the order, or use the default solver."
            )
        fit.settle(_UNPENALISED[solver], prior_steps=_ROUGH_PRIOR_STEPS, judge=False)
    elif solver in PENALTIES and len(fit.y):
        fit.solve(penalised(solver), fit.linearised().compressed(fit.design.seen))


def _examined(fit: Adjustment) -> list[Examined]:
    step, root = fit.step_and_root
    if fit.solved.folds is None:
        return examine(fit.equations, step, root, held_out=True)
    # The last column of a penalised fit's root is its bias, which is no leverage.
    root, bias = root[:, :-1], root[:, -1]
    folds = step + (fit.solved.folds - fit.y) @ fit.design.seen.T
    own = examine(fit.equations, step, root, held_out=True, folds=folds)
    # The folds that chose the penalty flatter it, the more so the fewer the rows.
    default = examine(fit.equations, step - bias, root, held_out=True)
    if (
        sum(np.nansum(a.held_out**2) - np.nansum(b.held_out**2) for a, b in zip(own, default, strict=True))
        >= 0
    ):
        return own
    return [a._replace(held_out=b.held_out) for a, b in zip(own, default, strict=True)]


def _covariance_roots(fit: Adjustment, solver: str) -> tuple[Floats, Floats]:
    """Return roots of the covariance of what the data see, and of what they do not."""
    wide, root = Completion(fit.design, fit.prior.widened()), fit.solved.estimate.root
    if solver not in _UNPENALISED:
        root = np.hstack([wide.shrunk(fit.data, fit.y).root, root[:, len(fit.y) :]])
    return wide.seen_root(root), wide.unseen_root()


def _refuse_implausible(fit: Adjustment) -> None:
    machine, (poses, _) = fit.problem.machine, fit.design.fields.measured_poses()
    fitted = fit.coordinates.physical(fit.u)[: len(machine.parameters)]
    after, before = (chain_functions(machine).position(values, poses) for values in (fitted, 0 * fitted))
    size = rms(np.linalg.norm(after - before, axis=1))
    if size > 2 * IMPLAUSIBLE * reach(fit.problem.machine):
        raise ModelgenError(
            f"The fit needs errors of {size:.3g} mm, far too large for this machine. Check the data's units "
            "and signs, the tools, and the chain."
            + ("" if fit.blunders else " If some rows are wrong, add --robust.")
        )


def _student(freedom: float) -> float:
    """Widen for a noise that is itself estimated, so that twice the uncertainty still covers 95 %."""
    return float(stdtrit(max(freedom, 1.5), 0.975) / 1.96)
