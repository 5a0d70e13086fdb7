"""Each row's residual, how surprising it is, and what it would be had the fit not seen it."""

from typing import NamedTuple

import numpy as np

from modelgen.arrays import Flags, Floats, Integers
from modelgen.fitting.blocks import Block
from modelgen.fitting.normal import NormalEquations, Projected

# With less than this of a reading left over, the fit has nothing else to predict it from.
_UNPREDICTABLE = 1e-6


class Examined(NamedTuple):
    """The rows of one set. Residuals are weighted; `held_out` is NaN where nothing predicts a row.

    `surprise` is the squared studentised residual, with `freedom` degrees of freedom.
    `redundancy` is the row's share of the fit's degrees of freedom.
    """

    residual: Floats
    surprise: Floats
    freedom: Integers
    redundancy: Floats
    held_out: Floats


def fold_of(pose_groups: Integers, folds: int) -> Integers:
    """Deal poses to folds. Multiplying by the golden ratio avoids lining up with a grid."""
    return np.asarray((pose_groups * 0.6180339887498949 % 1 * folds).astype(np.int64))


def examine(
    equations: NormalEquations,
    step: Floats,
    root: Floats,
    *,
    held_out: bool = False,
    folds: Floats | None = None,
) -> list[Examined]:
    """Examine every set after a step of u whose covariance has this root, in units of the weights.

    `folds` holds the step that a fit without each fold makes. Without it, each pose is left out alone.
    """
    linearisation = equations.linearisation
    parts: list[list[Examined]] = [[] for _ in linearisation.weights]
    for block in linearisation:
        rows = equations.projected(block)
        residual = rows.residual + rows.jacobian @ step
        machine = (rows.jacobian.reshape(residual.size, -1) @ root).reshape(*residual.shape, root.shape[1])
        kept = linearisation.kept[block.part][block.rows]
        measured = linearisation.weights[block.part][block.rows] > 0
        leverage = sum(factor @ factor.mT for factor in (machine, rows.local, rows.shared))
        # A row in the fit is drawn toward it; the prediction of one left out has scatter of its own.
        variance = (
            measured[:, None] * np.eye(residual.shape[1]) + np.where(kept, -1, 1)[:, None, None] * leverage
        )
        values, vectors = np.linalg.eigh(variance)
        free = values > 1e-3
        surprise = np.sum(
            np.einsum("nci,nc->ni", vectors, residual) ** 2 * free / np.maximum(values, 1e-3), axis=1
        )
        left_out = np.full_like(residual, np.nan)
        if held_out and block.part < len(linearisation.layout.pose_groups):
            groups = linearisation.layout.pose_groups[block.part][block.rows]
            seen = residual
            if folds is not None:
                seen = rows.residual + np.einsum(
                    "nck,nk->nc", rows.jacobian, folds[fold_of(groups, len(folds))]
                )
                machine = machine[:, :, :0]
            left_out = _leave_out(block, rows, machine, seen, groups, kept, measured)
        examined = Examined(residual, surprise, free.sum(axis=1), values.sum(axis=1), left_out)
        parts[block.part].append(examined)
    return [Examined(*map(np.concatenate, zip(*blocks, strict=True))) for blocks in parts]


def _leave_out(
    block: Block,
    rows: Projected,
    machine: Floats,
    residual: Floats,
    groups: Integers,
    kept: Flags,
    measured: Flags,
) -> Floats:
    """The residuals of each pose under the fit without it are (I - H)^-1 times those with it."""
    left_out = np.full_like(residual, np.nan)
    candidates = np.flatnonzero(kept)
    _, starts, sizes = np.unique(groups[candidates], return_index=True, return_counts=True)
    for size in np.unique(sizes):
        chosen = candidates[starts[sizes == size, None] + np.arange(size)]
        local, shared, own = (_squared(factor[chosen]) for factor in (rows.local, rows.shared, machine))
        members = block.members[chosen].repeat(residual.shape[1], axis=1)
        left = np.eye(members.shape[1]) - shared - local * (members[:, :, None] == members[:, None, :])
        # What only these rows tell of their own mark or view cannot be predicted, and is not counted.
        values, vectors = np.linalg.eigh(left)
        lost = _squared((vectors * (values < 1e-4)[:, None, :])[:, None])
        known = (np.eye(members.shape[1]) - lost) @ residual[chosen].reshape(len(chosen), -1, 1)
        values, vectors = np.linalg.eigh(left - own + lost)
        solved = vectors @ (vectors.mT @ known / np.maximum(values, _UNPREDICTABLE)[:, :, None])
        unseen = (np.einsum("gii->gi", lost).reshape(*chosen.shape, -1) > 0.99) | ~measured[chosen]
        useless = unseen.all(axis=2) | (values[:, :1] < _UNPREDICTABLE)
        left_out[chosen] = np.where(useless[:, :, None], np.nan, solved.reshape(*chosen.shape, -1))
    return left_out


def _squared(factor: Floats) -> Floats:
    """Take (groups, rows, c, k) to the products of each group's rows, (groups, rows * c, rows * c)."""
    flat = factor.reshape(len(factor), factor.shape[1] * factor.shape[2], factor.shape[3])
    return np.asarray(flat @ flat.mT)
