"""The R package ncvreg's results on the prostate data."""

import csv
from functools import partial

import numpy as np
import pytest

import solvers

CASES = ["scad_3.7", "scad_20", "mcp_3", "lasso", "scad_3.7_weighted"]
close = partial(np.testing.assert_allclose, rtol=0, atol=1e-7)


class Reference:
    def __init__(self, folder, case):
        rows = csv.DictReader((folder / "summary.csv").read_text().splitlines())
        self.summary = next(row for row in rows if row["case"] == case)
        table = np.loadtxt(folder / "prostate.csv", delimiter=",", skiprows=1)
        self.X, self.y = table[:, :-1], table[:, -1]
        self.folds = np.loadtxt(folder / "folds.csv", delimiter=",", skiprows=1, ndmin=2)[:, -1]
        path = np.loadtxt(folder / f"path_{case}.csv", delimiter=",", skiprows=1)
        self.lambdas, self.intercepts, self.slopes = path[:, 1], path[:, 2], path[:, 3:11]
        self.bic, self.errors, self.standard_errors = path[:, 13:].T

    def fit(self, suffix, lambdas, **options):
        solver = getattr(solvers, self.summary["penalty"].lower() + suffix)
        gamma = [float(self.summary["gamma"])] if self.summary["gamma"] else []
        factors = np.array(self.summary["penalty_factor"].split(), float)
        return solver(self.X, self.y, lambdas, *gamma, penalty_factors=factors, **options)


@pytest.fixture(params=CASES)
def reference(request, shared):
    return Reference(shared / "reference/ncvreg", request.param)


def test_path(reference):
    path = reference.fit("_path", reference.lambdas)

    close(path.coefficients, reference.slopes)
    close(path.intercepts, reference.intercepts)
    close(path.bic, reference.bic)
    counted_from_one = reference.summary["convex_min"]
    assert path.convexity_index == (int(counted_from_one) - 1 if counted_from_one else None)


def test_cross_validation(reference):
    chosen = reference.fit("_cv", reference.lambdas, folds=reference.folds)

    close(chosen.errors, [reference.errors])
    close(chosen.standard_errors, [reference.standard_errors])
    k = int(reference.summary["cv_min_index"]) - 1
    assert chosen.lambda_ == reference.lambdas[k]
    close(chosen.coefficients, reference.slopes[k])
    close(chosen.intercept, reference.intercepts[k])


def test_default_lambdas(reference):
    # ncvreg raises the first by a millionth when a column is unpenalised.
    assert reference.fit("_path", None).lambdas == pytest.approx(reference.lambdas, rel=1.1e-6)


def test_a_single_fit_lies_on_the_path(reference):
    for k in range(0, 100, 7):
        fit = reference.fit("", reference.lambdas[k])
        close(fit.coefficients, reference.slopes[k])
        close([fit.intercept, fit.bic], [reference.intercepts[k], reference.bic[k]])
