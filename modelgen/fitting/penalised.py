"""Penalised fits of the surviving coefficients, with the penalty chosen by cross-validation over poses."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import solvers
from modelgen.arrays import Floats, rms, upper_triangle
from modelgen.errors import ModelgenError
from modelgen.fitting.adjustment import Adjustment, Solved
from modelgen.fitting.leverage import fold_of
from modelgen.fitting.naming import survivors_of
from modelgen.fitting.normal import Compressed
from modelgen.fitting.posterior import Estimate
from modelgen.progress import report_progress

_FOLDS, _LEAST_FOLDS = 10, 3


class Penalty(NamedTuple):
    """The name of its functions in `solvers`, and the grid to search. Lambdas are shares of the largest."""

    functions: str
    lambdas: Floats
    gammas: Floats | None = None


PENALTIES = {
    "scad": Penalty("scad", np.geomspace(1, 1e-6, 100), np.geomspace(2.0001, 100, 12)),
    "mcp": Penalty("mcp", np.geomspace(1, 1e-6, 100), np.geomspace(1.5, 100, 12)),
    "lasso": Penalty("lasso", np.geomspace(1, 1e-6, 31)),
    "ridge": Penalty("ridge", np.geomspace(10, 1e-9, 31)),
    "elastic-net": Penalty("elastic_net", np.geomspace(2, 1e-6, 31)),
}


def penalised(name: str) -> Callable[[Adjustment, Compressed], Solved]:
    def solve(fit: Adjustment, data: Compressed) -> Solved:
        report_progress("Searching for the penalty")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", solvers.DuplicateColumnsWarning)
                return _Search(fit, PENALTIES[name]).solved(data)
        except (solvers.ConvergenceError, solvers.InputError) as error:
            raise ModelgenError(
                f"--solver {name} failed: {error} The default solver may do better."
            ) from None

    return solve


class _Search:
    """X has a column for each survivor, as in EVEMU, and the set-up is already taken out of its rows."""

    def __init__(self, fit: Adjustment, penalty: Penalty) -> None:
        self.fit, self.penalty = fit, penalty
        physical = fit.design.reading @ np.linalg.inv(fit.coordinates.to_physical)
        chosen = survivors_of(fit.problem, fit.coordinates, fit.design.reading)
        self.to_y = physical[:, chosen]
        self.X, self.y, self.folds = self._rows()
        self.options: dict[str, Any] = {
            "intercept": False,
            "penalty_factors": 1.0 * (np.array(chosen) < len(fit.coordinates.T)),
        }
        # In these units the largest useful lambda is about 1.
        self.unit = rms(self.y) or 1.0
        self.y /= self.unit

    def _rows(self) -> tuple[Floats, Floats, np.ndarray]:
        """Reduce each fold to a triangle with the same sums of squares, so that any number of rows fits."""
        fit, equations = self.fit, self.fit.equations
        rows, columns = equations.linearisation, fit.design.seen @ self.to_y
        triangles: list[Floats] = [np.zeros((0, columns.shape[1] + 1))] * _FOLDS
        for block in rows:
            projected = equations.projected(block)
            target = projected.jacobian @ (fit.design.seen @ fit.y) - projected.residual
            whole = np.concatenate([projected.jacobian @ columns, target[:, :, None]], axis=2)
            used = (rows.weights[block.part][block.rows] > 0) & rows.kept[block.part][block.rows, None]
            stated = block.part >= len(rows.layout.pose_groups)
            folds = fold_of(
                np.arange(len(whole)) if stated else rows.layout.pose_groups[block.part][block.rows], _FOLDS
            )
            for fold, triangle in enumerate(triangles):
                joined = np.vstack([triangle, whole[used & (folds == fold)[:, None]]])
                triangles[fold] = upper_triangle(joined) if len(joined) > joined.shape[1] else joined
        if sum(map(bool, map(len, triangles))) < _LEAST_FOLDS:
            raise ModelgenError(
                "Too few poses to choose a penalty by. Measure more, or use the default solver."
            )
        # As for least squares, what the data barely see is held back. Each fold gets a share of those rows.
        slight = fit.design.slight.T @ columns / fit.linear_range / np.sqrt(_FOLDS)
        triangles = [np.vstack([triangle, np.pad(slight, ((0, 0), (0, 1)))]) for triangle in triangles]
        stacked = np.vstack(triangles)
        return stacked[:, :-1], stacked[:, -1].copy(), np.repeat(np.arange(_FOLDS), list(map(len, triangles)))

    def solved(self, data: Compressed) -> Solved:
        functions, lambdas, gammas = self.penalty
        grid = {} if gammas is None else {"gammas": gammas}
        best = getattr(solvers, f"{functions}_cv")(
            self.X, self.y, lambdas, folds=self.folds, **grid, **self.options
        )
        shape = {} if gammas is None else {"gamma": best.gamma}
        # A concave penalty has local minima, so each fold must come down the same path as in the search.
        down = [best.lambda_] if gammas is None else lambdas[lambdas >= best.lambda_]
        path = getattr(solvers, f"{functions}_path")
        folds = [
            path(
                self.X[self.folds != fold], self.y[self.folds != fold], down, **shape, **self.options
            ).coefficients[-1]
            for fold in range(_FOLDS)
        ]
        y = self.to_y @ best.coefficients * self.unit
        # Its distance from the posterior mean is an error that its uncertainty must cover.
        posterior = self.fit.completion.shrunk(data, self.fit.y)
        estimate = Estimate(y, np.column_stack([posterior.root, y - posterior.y]))
        rule = f"least {_FOLDS}-fold cross-validation error over poses: lambda {best.lambda_:.3g}"
        rule += "" if gammas is None else f", gamma {best.gamma:.3g}"
        index = best.path.convexity_index
        choice = {
            "lambda": best.lambda_,
            "gamma": best.gamma,
            "bic": best.bic,
            "locally_convex": bool(index is None or best.lambda_ > lambdas[index]),
            "nonzero": int(np.count_nonzero(best.coefficients)),
            "lambdas": lambdas.tolist(),
            "gammas": None if gammas is None else gammas.tolist(),
            "relative_errors": np.sqrt(best.errors).tolist(),
        }
        return Solved(estimate, rule, np.array(folds) @ self.to_y.T * self.unit, choice)
