import numpy as np
import pytest

import solvers

X = np.random.default_rng(0).normal(size=(12, 3))
Y = X @ [1, 2, 3]
PENALTIES = ["scad", "mcp", "ridge", "lasso", "elastic_net"]
BAD_DATA = [
    ({"X": np.where(X[4, 1] == X, np.nan, X)}, r"X\[4, 1\] is NaN"),
    ({"y": np.append(Y[1:], np.inf)}, r"y\[11\] is infinite"),
    ({"y": Y[1:]}, "12 rows but y has 11"),
    ({"y": Y[:, None]}, "y must be one-dimensional"),
    ({"X": X[:, :0]}, "X is empty"),
    ({"X": X + 1j}, "not complex"),
    ({"X": [["a"]]}, "array of numbers"),
    ({"weights": -np.ones(12)}, "must not be negative"),
    ({"weights": np.zeros(12)}, "All weights are zero"),
    ({"weights": [1, 2]}, "needs 12"),
    ({"bounds": (1, 0)}, "allow no value"),
    ({"bounds": (np.nan, 0)}, "allow no value"),
    ({"bounds": ([0, 0], 1)}, "one number or 3"),
]


@pytest.mark.parametrize(("change", "message"), BAD_DATA)
def test_bad_data(change, message):
    calls = [("ols", {})]
    for name in PENALTIES:
        calls += [(name, {"lambda_": 1}), (name + "_path", {}), (name + "_cv", {})]
    for name, arguments in calls:
        with pytest.raises(solvers.InputError, match=message):
            getattr(solvers, name)(**{"X": X, "y": Y} | arguments | change)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("scad_path", {"gamma": 2}, "greater than 2"),
        ("scad_path", {"gamma": np.nan}, "gamma is NaN"),
        ("scad_cv", {"gammas": [3, 1.5]}, "gamma is 1.5"),
        ("scad_cv", {"gammas": []}, "gammas is empty"),
        ("mcp_path", {"gamma": 1}, "greater than 1"),
        ("scad", {"lambda_": -1}, "lambda_ is -1"),
        ("scad", {"lambda_": [1, 2]}, "single number"),
        ("lasso_path", {"lambdas": [1, -1]}, r"lambdas\[1\] is -1"),
        ("lasso_path", {"lambdas": []}, "empty"),
        ("lasso_path", {"penalty_factors": [1, 1]}, "one for each column"),
        ("elastic_net_path", {"l1_ratio": 1.5}, "l1_ratio is 1.5"),
        ("scad_path", {"bounds": (0, 1)}, "SCAD takes no bounds"),
        ("scad_cv", {"folds": 13}, r"more folds \(13\) than rows \(12\)"),
        ("scad_cv", {"folds": 1}, "2 or more"),
        ("scad_cv", {"folds": 2.5}, "whole number"),
        ("scad_cv", {"folds": [0, 1]}, "12 labels"),
        ("scad_cv", {"folds": [[0], [1, 2]]}, "12 labels"),
        ("scad_cv", {"folds": [7] * 12}, "one fold"),
        ("scad_cv", {"folds": [0, 1] * 6, "weights": [0, 1] * 6}, "one fold"),
        ("scad_cv", {"folds": [0, 1, np.nan] * 4}, r"folds\[2\] is nan"),
        ("lasso_path", {"y": Y * 1e200}, "Rescale y"),
    ],
)
def test_bad_settings(name, arguments, message):
    with pytest.raises(solvers.InputError, match=message):
        getattr(solvers, name)(**{"X": X, "y": Y} | arguments)


def test_a_misspelt_keyword():
    with pytest.raises(TypeError, match=r"'standardise'.*standardize"):
        solvers.scad_path(X, Y, standardise=False)


@pytest.mark.parametrize("name", PENALTIES)
def test_failure_to_converge_names_the_fold_and_lambda(name, monkeypatch):
    monkeypatch.setattr("solvers._concave._MAX_SWEEPS", 0)
    monkeypatch.setattr("solvers._polish._STEPS_PER_COLUMN", 0)
    with pytest.raises(solvers.ConvergenceError, match=r"fold a held out.*did not converge at lambda"):
        getattr(solvers, name + "_cv")(X, Y, [0.1], folds=list("abc" * 4))
