"""The results of penalised fits. Coefficients are slopes, on the scale of the input."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class PenalisedFit:
    """The fit at one lambda. `duplicates` holds the groups of columns that are multiples of each other."""

    coefficients: np.ndarray
    intercept: float
    lambda_: float
    bic: float
    duplicates: tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class PenalisedPath:
    """The fits at several lambdas, in the order given.

    Attributes:
        coefficients: shape (lambdas, p).
        convexity_index: the position in `lambdas`, from 0, of the largest lambda at which the objective is
            not locally convex, or None. From there down, other local minima may exist.
    """

    coefficients: np.ndarray = field(repr=False)
    intercepts: np.ndarray = field(repr=False)
    lambdas: np.ndarray
    bic: np.ndarray = field(repr=False)
    convexity_index: int | None
    duplicates: tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class CrossValidation(PenalisedFit):
    """The fit to all rows with the penalty that predicted held-out rows best.

    Attributes:
        gamma: None for a penalty that has none. `errors` then has one row.
        errors: the weighted mean of the held-out squared errors, shape (gammas, lambdas).
        standard_errors: the standard error of each of `errors`.
        path: the fits to all rows at the chosen gamma.
    """

    gamma: float | None
    lambdas: np.ndarray = field(repr=False)
    errors: np.ndarray = field(repr=False)
    standard_errors: np.ndarray = field(repr=False)
    path: PenalisedPath = field(repr=False)
