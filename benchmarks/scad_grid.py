"""The published grid of SCAD penalties on a simulated ball-array campaign, against skglm."""

import time
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from skglm.datafits import Quadratic
from skglm.penalties import SCAD
from skglm.solvers import AndersonCD

import solvers
from benchmarks.measure import Result, best_time
from tests.solvers.ball_array import FOLDS, GAMMAS, LAMBDAS, campaign
from tests.solvers.optimality import scad_slope, violation


def skglm_path(X: np.ndarray, y: np.ndarray, lambdas: np.ndarray, gamma: float, **settings: Any) -> Any:
    means, sizes = X.mean(axis=0), X.std(axis=0)
    Z, solver = np.asfortranarray((X - means) / sizes), AndersonCD(fit_intercept=False, **settings)
    slopes = solver.path(Z, y - y.mean(), Quadratic(), SCAD(lambdas[0], gamma), lambdas)[1].T / sizes
    return SimpleNamespace(coefficients=slopes, intercepts=y.mean() - slopes @ means, lambdas=lambdas)


def every_path(solve: Callable, X: np.ndarray, y: np.ndarray) -> list[tuple[float, np.ndarray, Any]]:
    training = [fold != FOLDS for fold in np.unique(FOLDS)]
    return [(gamma, rows, solve(X[rows], y[rows], LAMBDAS, gamma)) for gamma in GAMMAS for rows in training]


def worst_violation(paths: list[tuple[float, np.ndarray, Any]], X: np.ndarray, y: np.ndarray) -> float:
    return max(violation(X[rows], y[rows], path, scad_slope(gamma)) for gamma, rows, path in paths)


def difference_where_convex(X: np.ndarray, y: np.ndarray) -> tuple[float, int]:
    """Compare fitted values with skglm run to convergence, as far down the path as one minimum is sure."""
    ours = solvers.scad_path(X, y, LAMBDAS, GAMMAS[-1])
    count = ours.convexity_index
    theirs = skglm_path(X, y, LAMBDAS[:count], GAMMAS[-1], tol=1e-12)
    gaps = (ours.coefficients[:count] - theirs.coefficients) @ X.T
    return np.abs(gaps + (ours.intercepts[:count] - theirs.intercepts)[:, None]).max(), len(gaps)


def run() -> list[Result]:
    X, y = campaign()
    # This also compiles both sides.
    difference, compared = difference_where_convex(X, y)
    start = time.process_time()
    ours, _ = best_time(lambda: solvers.scad_cv(X, y, LAMBDAS, GAMMAS, folds=FOLDS), repeats=5)
    processor = (time.process_time() - start) / 5
    theirs, their_paths = best_time(lambda: every_path(skglm_path, X, y), repeats=1)
    worst = worst_violation(every_path(solvers.scad_path, X, y), X, y)
    if worst > 1e-9 or difference > 1e-8:
        raise RuntimeError(f"SCAD misses optimality by {worst:.1e}, and skglm's fit by {difference:.1e}.")
    detail = (
        f"The whole grid of 50 gammas, 100 lambdas and 10 folds, on simulated data: {ours:.2f} s on all "
        f"cores ({processor:.2f} s of processor time) against {theirs:.0f} s on the one core that skglm "
        f"uses. Optimality holds to {worst:.0e} against {worst_violation(their_paths, X, y):.0e}. With "
        f"skglm's tolerance at 1e-12, fitted values agree to {difference:.0e} mm at the {compared} locally "
        "convex lambdas of the largest gamma."
    )
    work = "The published SCAD grid, all converged"
    return [Result(work, "skglm at its default tolerance", theirs / ours, 100, detail=detail)]
