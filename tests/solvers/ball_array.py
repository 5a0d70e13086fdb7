"""A simulated ball-array campaign on a ZXY machine, and the published grid of SCAD penalties."""

import numpy as np
from scipy.spatial.transform import Rotation

GAMMAS = np.linspace(2.0001, 100, 50)
LAMBDAS = np.geomspace(1e-1, 1e-10, 100)
# A point's three coordinates stay in one fold.
FOLDS = np.repeat(np.arange(72) % 10, 3)


def design(points_mm):
    """The 45 independent columns of the first-order model, in powers to order 3, with three rows a point."""
    x, y, z = points_mm.T
    columns = []
    for direction in np.eye(3):
        columns.append(np.outer(np.ones_like(x), direction))
        columns += [np.outer(axis**k, direction) for axis in (x, y, z) for k in (1, 2, 3)]
    # Z's rotations swing the X and Y travel, and X's swing the Y travel.
    for axis, arm, turns in ((z, (1, 1, 0), (0, 1, 2)), (x, (0, 1, 0), (0, 2))):
        swings = [np.cross(np.eye(3)[turn], points_mm * arm) for turn in turns]
        columns += [swing * axis[:, None] ** k for swing in swings for k in (1, 2, 3)]
    return np.column_stack([column.ravel() for column in columns])


def campaign(seed=0):
    """Return X, 216 by 45, and the errors in mm: eight placements of an L of nine balls about its first."""
    rng = np.random.default_rng(seed)
    balls = 35.0 * np.array([[min(k, 4), 0, max(k - 4, 0)] for k in range(9)])
    angles = [[15 * (-1) ** k, 50 * (k % 3 - 1), 45 * k] for k in range(8)]
    arms = np.concatenate([turn.apply(balls) for turn in Rotation.from_euler("xyz", angles, degrees=True)])
    X = design(arms + np.array([500, 275, 120]))
    errors = X @ (rng.normal(size=45) * (rng.random(45) < 0.5) / np.abs(X).max(axis=0))
    errors *= 0.75 / np.sqrt(3 * np.mean(errors**2))
    frame_errors = np.cross(np.repeat(rng.normal(0, 0.3e-3, (8, 3)), 9, axis=0), arms)
    return X, errors + frame_errors.ravel() + rng.normal(0, 5e-3, 216)
