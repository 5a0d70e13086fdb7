"""The optimality conditions of penalised fits, from the definitions and the rows themselves."""

import numpy as np


def scad_slope(gamma):
    return lambda t, level: np.where(t <= level, level, np.maximum(gamma * level - t, 0) / (gamma - 1))


def mcp_slope(gamma):
    return lambda t, level: np.maximum(level - t / gamma, 0)


def net_slope(l1_ratio):
    return lambda t, level: level * (l1_ratio + (1 - l1_ratio) * t)


def violation(
    X, y, path, slope, weights=None, penalty_factors=1, intercept=True, standardize=True, bounds=None
):
    """The steepest way downhill from any fit of a path, per standardised coefficient."""
    share = np.ones(len(y)) / len(y) if weights is None else weights / np.sum(weights)
    centred = X - intercept * (share @ X)
    sizes = np.sqrt(share @ centred**2)
    sizes = np.where(sizes > 1e-12 * np.abs(X).max(axis=0), sizes, np.inf)
    units = np.where(np.isfinite(sizes), sizes, 0) if standardize else 1
    b = path.coefficients
    residuals = y - b @ X.T - path.intercepts[:, None]
    pull = residuals * share @ centred
    resistance = units * slope(np.abs(b) * units, path.lambdas[:, None] * penalty_factors)
    lower, upper = bounds or (-np.inf, np.inf)
    assert np.all((lower <= b) & (b <= upper))
    up = np.where(b < upper, pull - np.where(b >= 0, resistance, -resistance), 0)
    down = np.where(b > lower, -pull - np.where(b <= 0, resistance, -resistance), 0)
    offset = residuals @ share if intercept else path.intercepts
    return max((np.maximum(up, down) / sizes).max(), np.abs(offset).max())
