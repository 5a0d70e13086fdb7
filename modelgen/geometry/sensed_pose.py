"""The exact pose of a body from the readings of displacement sensors that stand around it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from modelgen.arrays import Flags, Floats
from modelgen.errors import ModelgenError, listing

# A motion that moves the readings by less than this fraction of the best-seen one is not measured.
_UNSEEN = 1e-4
_MOST_STEPS = 30


@dataclass(frozen=True)
class Sensors:
    """Fixed sensors. Each reads how far its target has moved from `points` along the unit `directions`.

    Where `on_face` is set, the target is a flat face, square to the beam at the zero pose, on which the spot
    may slide. Elsewhere it is one point of the body, such as a retroreflector.
    """

    names: Sequence[str]
    points: Floats
    directions: Floats
    on_face: Flags

    def __post_init__(self) -> None:
        levers = self.points - self.points.mean(axis=0)
        size = np.sqrt(np.mean(np.sum(levers**2, axis=1))) or 1.0
        response = np.hstack([self.directions, np.cross(levers / size, self.directions)])
        readings, gains, motions = np.linalg.svd(response)
        rank = int(np.sum(gains > _UNSEEN * gains[0]))
        if rank < 6:
            repeating = np.linalg.norm(readings[:, rank:], axis=1) > 0.01
            alike = [name for name, repeats in zip(self.names, repeating, strict=True) if repeats]
            cause = (
                f"the readings of {listing(alike, 24)} follow from one another"
                if alike
                else f"there are only {len(self.names)}"
            )
            raise ModelgenError(
                f"the sensors do not fix a pose: {cause}, and none sees {_motions_in_words(motions[rank:])}. "
                "Put three on one face, not in a line; two on a second, apart along the edge that it shares "
                "with the first; and one on a third."
            )

    def poses(self, readings: Floats, travel: Floats) -> tuple[Floats, Rotation, Flags]:
        """Return the shifts (n, 3), turns and success of `p -> turn(p) + shift + travel`, by Newton's method.

        `readings` has shape (n, sensors), and `travel`, the body's known shift, (n, 3). With more than six
        sensors the pose is that of least squares.
        """
        shifts, turns = np.zeros_like(travel), Rotation.identity(len(travel))
        spots = self.points + readings[:, :, None] * self.directions - travel[:, None]
        size = np.abs(self.points).max()
        for _ in range(_MOST_STEPS):
            misses, slopes = self._misses(spots - shifts[:, None], turns.as_matrix())
            steps = (np.linalg.pinv(slopes) @ misses[:, :, None])[:, :, 0]
            shifts, turns = shifts + steps[:, :3], Rotation.from_rotvec(steps[:, 3:]) * turns
            # Each step squares the error, so after one this small only rounding is left.
            settled = np.abs(steps / [size, size, size, 1, 1, 1]).max(axis=1) < 1e-11
            if settled.all():
                break
        return shifts, turns, settled

    def _misses(self, spots: Floats, matrices: Floats) -> tuple[Floats, Floats]:
        """Return how far each spot is ahead of its target, and how a shift and a turn close that gap."""
        on_face = self.on_face[:, None]
        normals = np.where(on_face, self.directions @ matrices.mT, self.directions)
        targets = self.points @ matrices.mT
        levers = np.where(on_face, spots, targets)
        slopes = np.concatenate([normals, np.cross(levers, normals)], axis=2)
        return np.sum(normals * (spots - targets), axis=2), slopes


def _motions_in_words(motions: Floats) -> str:
    """Name the motions that rows of (shift, turn) span: the turns, and the shifts that need no turn."""
    mixes, sizes, axes = np.linalg.svd(motions[:, 3:])
    turning = int(np.sum(sizes > 0.01))
    shifts = mixes[:, turning:].T @ motions[:, :3]
    return " or ".join(
        [f"a shift along {name}" for name in _directions_in_words(shifts)]
        + [f"a turn about {name}" for name in _directions_in_words(axes[:turning])]
    )


def _directions_in_words(directions: Floats) -> list[str]:
    named = [name for name, part in zip("xyz", np.sum(directions**2, axis=0), strict=True) if part > 0.999]
    if len(named) == len(directions):
        return named
    return ["({:z.2f}, {:z.2f}, {:z.2f})".format(*direction) for direction in directions]
