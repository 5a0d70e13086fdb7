"""The whole published grid, on columns so correlated that coordinate descent alone stalls."""

import numpy as np
import pytest

import solvers
from tests.solvers.ball_array import FOLDS, GAMMAS, LAMBDAS, campaign
from tests.solvers.optimality import net_slope, scad_slope, violation


def test_the_campaign_has_the_published_size():
    X, _ = campaign()
    assert X.shape == (216, 45)
    assert np.linalg.matrix_rank(X / np.abs(X).max(axis=0)) == 45


@pytest.mark.parametrize("intercept", [True, False])
def test_every_point_of_the_grid_is_optimal(intercept):
    X, y = campaign()
    errors = np.zeros((50, 100))
    for row, gamma in enumerate(GAMMAS):
        for fold in range(10):
            held = fold == FOLDS
            path = solvers.scad_path(X[~held], y[~held], LAMBDAS, gamma, intercept=intercept)
            assert violation(X[~held], y[~held], path, scad_slope(gamma), intercept=intercept) < 1e-9
            predicted = path.coefficients @ X[held].T + path.intercepts[:, None]
            errors[row] += np.sum((predicted - y[held]) ** 2, axis=1) / len(y)

    chosen = solvers.scad_cv(X, y, LAMBDAS, GAMMAS, folds=FOLDS, intercept=intercept)

    # So the fits that cross-validation scored are the ones checked above.
    np.testing.assert_allclose(chosen.errors, errors, rtol=1e-9)
    best = errors[chosen.gamma == GAMMAS, chosen.lambda_ == LAMBDAS]
    assert best == pytest.approx(errors.min(), rel=1e-9)
    assert violation(X, y, chosen.path, scad_slope(chosen.gamma), intercept=intercept) < 1e-9


@pytest.mark.parametrize("l1_ratio", [0, 0.5, 1])
def test_convex_penalties_are_optimal_too(l1_ratio):
    X, y = campaign()
    path = solvers.elastic_net_path(X, y, LAMBDAS[::4], l1_ratio)
    assert violation(X, y, path, net_slope(l1_ratio)) < 1e-9
