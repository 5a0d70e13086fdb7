"""Every penalty, on one table of problems."""

import os
import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import solvers
from tests.solvers.optimality import mcp_slope, net_slope, scad_slope, violation

SLOPES = {
    "scad": scad_slope(3.7),
    "mcp": mcp_slope(3),
    "ridge": net_slope(0),
    "lasso": net_slope(1),
    "elastic_net": net_slope(0.5),
}
LAMBDAS = np.geomspace(2, 1e-3, 6)
every_penalty = pytest.mark.parametrize("name", SLOPES)


def solver(name, suffix=""):
    return getattr(solvers, name + suffix)


def sample(rows=30, columns=5):
    rng = np.random.default_rng(0)
    X = rng.normal(1, 1, (rows, columns)) + rng.normal(size=(rows, 1))
    return X, X[:, :3] @ [2, -1, 0.3] + 4 + rng.normal(0, 0.5, rows)


def awkward(seed, bounded):
    """Wide or tall, correlated, unevenly scaled, with dependent columns and every option."""
    rng = np.random.default_rng(seed)
    n, p = rng.integers(2, 40), rng.integers(4, 25)
    X = (rng.normal(size=(n, p)) + rng.choice([0, 1, 30]) * rng.normal(size=(n, 1))) * 10 ** rng.uniform(
        -2, 2, p
    )
    X[:, 0] = [X[:, 0], -3 * X[:, 1], X[:, 2] + X[:, 3], np.full(n, 0.1), np.zeros(n)][rng.integers(5)]
    y = X @ (rng.normal(size=p) * (rng.random(p) < 0.4) / (1 + np.abs(X).max(axis=0))) + rng.normal(0, 0.1, n)
    options = {
        "weights": np.append(1, rng.choice([0, 0.3, 1, 7], n - 1)),
        "penalty_factors": rng.choice([0, 0.5, 1, 1, 1, 4], p),
        "intercept": rng.random() < 0.5,
        "standardize": rng.random() < 0.5,
    }
    if bounded and rng.random() < 0.6:
        lower = rng.choice([-np.inf, -0.1, 0, 0.01], p)
        options["bounds"] = lower, np.maximum(lower, rng.choice([np.inf, np.inf, 0.05, 0, -0.02], p))
    return X, y, options


@every_penalty
@settings(max_examples=40)
@given(seed=st.integers(0, 2**32))
@example(seed=139)
@example(seed=224)
@example(seed=811)
@example(seed=1507)
def test_any_path_is_optimal(name, seed):
    X, y, options = awkward(seed, bounded=name not in ("scad", "mcp"))
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", solvers.DuplicateColumnsWarning)
        path = solver(name, "_path")(X, y, [3, 0.3, 0.02, 1e-3, 1e-7, 0], **options)
    assert violation(X, y, path, SLOPES[name], **options) < 1e-9


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("scad", [0, 0.5, -(2.7 * 3 - 3.7) / 1.7, 5]),
        ("mcp", [0, 0.75, -3, 5]),
        ("lasso", [0, 0.5, -2, 4]),
        ("ridge", [0.25, 0.75, -1.5, 2.5]),
        ("elastic_net", [0, 1 / 1.5, -2.5 / 1.5, 3]),
    ],
)
def test_orthogonal_columns_give_the_textbook_thresholds(name, expected):
    fit = solver(name)(2 * np.eye(4), [1, 3, -6, 10], 1, intercept=False)
    assert_allclose(fit.coefficients, expected, rtol=1e-11)
    assert fit.intercept == 0


@every_penalty
def test_whole_weights_repeat_rows(name):
    X, y = sample()
    counts, folds = np.arange(30) % 4, np.arange(30) % 3
    weighted = solver(name, "_cv")(X, y, LAMBDAS, folds=folds, weights=counts * 1e-3)
    repeated = solver(name, "_cv")(X.repeat(counts, 0), y.repeat(counts), LAMBDAS, folds=folds.repeat(counts))
    assert_allclose(weighted.errors, repeated.errors, rtol=1e-9)
    assert_allclose(weighted.path.coefficients, repeated.path.coefficients, rtol=1e-8)


@every_penalty
def test_lambdas_in_any_order(name):
    X, y = sample()
    order = [3, 5, 0, 3, 1, 4, 2]
    falling, mixed = (solver(name, "_cv")(X, y, each, folds=2) for each in (LAMBDAS, LAMBDAS[order]))
    assert_array_equal(mixed.path.coefficients, falling.path.coefficients[order])
    assert_allclose(mixed.errors, falling.errors[:, order])
    assert mixed.lambda_ == falling.lambda_


def test_convexity_index_follows_the_order_given():
    X, y = sample()
    falling, rising = (solvers.scad_path(X, y, each, 2.1) for each in (LAMBDAS, LAMBDAS[::-1]))
    assert rising.convexity_index == 5 - falling.convexity_index


@every_penalty
def test_units_do_not_matter(name):
    X, y = sample()
    units = np.array([1e-12, 1, 1e9, 25.4, 1e-200])
    plain, scaled = (solver(name, "_path")(each, y, LAMBDAS) for each in (X, X * units))
    assert_allclose(scaled.coefficients * units, plain.coefficients, rtol=1e-8)


@pytest.mark.parametrize("name", ["scad", "mcp", "lasso", "ridge"])
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_response_may_have_any_size(name, unit):
    X, y = sample()
    plain = solver(name, "_path")(X, y, LAMBDAS)
    scaled = solver(name, "_path")(X, y * unit, LAMBDAS * (1 if name == "ridge" else unit))
    assert_allclose(scaled.coefficients / unit, plain.coefficients, rtol=1e-8)


@every_penalty
def test_constant_columns_get_no_slope(name):
    X, y = sample()
    fit = solver(name)(np.column_stack([X, np.full(30, 0.1), np.zeros(30)]), y, 0.1)
    assert_allclose(fit.coefficients, [*solver(name)(X, y, 0.1).coefficients, 0, 0], rtol=1e-9)
    assert solver(name, "_cv")(np.ones((30, 1)), y).intercept == pytest.approx(y.mean())


@every_penalty
def test_a_constant_response_needs_only_the_intercept(name):
    fit = solver(name)(sample()[0], np.full(30, 0.7), 0.1)
    assert (fit.coefficients.tolist(), fit.intercept) == ([0] * 5, 0.7)


@every_penalty
def test_duplicates_are_reported_and_share_one_effect(name):
    X, y = sample()
    with pytest.warns(solvers.DuplicateColumnsWarning, match=r"\(0, 5\)") as caught:
        fit = solver(name)(np.column_stack([X, -2 * X[:, 0]]), y, 1e-9)
    assert fit.duplicates == ((0, 5),)
    assert [each.filename for each in caught] == [__file__]
    effect = np.linalg.lstsq(np.column_stack([X, np.ones(30)]), y)[0][0]
    assert fit.coefficients[0] - 2 * fit.coefficients[5] == pytest.approx(effect)


def test_ridge_bic_counts_the_trace_of_the_hat_matrix():
    X, y = sample()
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    hat = Z @ np.linalg.solve(Z.T @ Z + 30 * 0.4 * np.eye(5), Z.T)
    variance = np.mean((y - y.mean() - hat @ y) ** 2)
    expected = 30 * np.log(2 * np.pi * variance) + 30 + (np.trace(hat) + 2) * np.log(30)
    assert solvers.ridge(X, y, 0.4).bic == pytest.approx(expected)


def test_a_count_of_folds_deals_rows_in_turn():
    X, y = sample()
    counted, named = (solvers.mcp_cv(X, y, LAMBDAS, [2, 9], folds) for folds in (3, list("cab" * 10)))
    assert counted.errors.shape == counted.standard_errors.shape == (2, 6)
    assert_allclose(counted.errors, named.errors)


def test_the_number_of_cores_changes_nothing(monkeypatch):
    X, y = sample()
    errors = []
    for cores in (1, 5):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, n=cores: range(n), raising=False)
        errors.append(solvers.scad_cv(X, y, None, [2.1, 3.7, 20]).errors)
    assert_array_equal(*errors)


def test_a_convex_path_is_compiled_once(monkeypatch):
    from cvxpy.reductions.solvers.solving_chain import SolvingChain

    calls, compile_ = [], SolvingChain.apply
    monkeypatch.setattr(SolvingChain, "apply", lambda *a, **k: calls.append(1) or compile_(*a, **k))
    solvers.elastic_net_path(*sample(), LAMBDAS, bounds=(-1, 1))
    assert len(calls) == 1


@pytest.mark.parametrize("name", ["ridge", "lasso", "elastic_net"])
def test_cvxpy_is_given_the_right_problem(name, monkeypatch):
    X, y = sample()
    options = {"bounds": (-0.5, 15), "penalty_factors": [1, 0, 2, 1, 1], "standardize": False}
    exact = solver(name, "_path")(X, 10 * y, LAMBDAS, **options)
    monkeypatch.setattr("solvers._elastic_net.ElasticNet.finish", solvers._convex.ConvexPenalty.finish)
    rough = solver(name, "_path")(X, 10 * y, LAMBDAS, **options)
    assert_allclose(rough.coefficients, exact.coefficients, atol=1e-2)
