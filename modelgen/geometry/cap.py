"""Pick the points of one spherical cap out of a height map that also shows the face around it."""

import numpy as np

from modelgen.arrays import Flags, Floats
from modelgen.errors import ModelgenError
from modelgen.geometry.shapes import fit_sphere

_SAMPLE, _TRIALS, _FEWEST = 2000, 300, 20
_BAND = 4.0
_MEDIAN_TO_SIGMA = 1.4826
_MOST_PASSES = 10


def find_cap(points: Floats) -> Flags:
    """Flag the points, of shape (n, 3), on the cap: not the flat face, a rounded edge, or spikes."""
    if len(points) < _FEWEST:
        raise ModelgenError(f"finding a cap takes at least {_FEWEST} points, but there are {len(points)}.")
    rng = np.random.default_rng(0)
    centred = points - np.median(points, axis=0)
    # Keeps the bands open on data without noise.
    rounding = 1e-9 * float(np.median(np.linalg.norm(centred, axis=1)))
    off_face = _off_the_face(centred, rounding, rng)
    if off_face.sum() < _FEWEST:
        raise ModelgenError("the points are flat, with no cap among them. Check that the map shows one.")
    distances = _distances_from_consensus(centred, centred[off_face], rng)
    on_cap = off_face
    for _ in range(_MOST_PASSES):
        chosen = distances < _BAND * _MEDIAN_TO_SIGMA * np.median(distances[on_cap]) + rounding
        settled, on_cap = np.mean(chosen != on_cap) < 1e-4, chosen
        if settled:
            break
        sphere = fit_sphere(centred[on_cap])
        distances = np.abs(np.linalg.norm(centred - sphere.centre, axis=1) - sphere.radius)
    return on_cap


def _off_the_face(centred: Floats, rounding: float, rng: np.random.Generator) -> Flags:
    """Flag the points clear of the plane of the map's rim. If the cap fills the map, that is its middle."""
    reach = np.hypot(centred[:, 0], centred[:, 1])
    terms = np.column_stack([centred[:, :2], np.ones(len(centred))])
    rim = np.flatnonzero(reach >= np.quantile(reach, 0.85))
    plane, typical = _least_median(terms[rim], centred[rim, 2], rng)
    return np.abs(centred[:, 2] - terms @ plane) > 1.5 * _BAND * _MEDIAN_TO_SIGMA * typical + rounding


def _distances_from_consensus(centred: Floats, candidates: Floats, rng: np.random.Generator) -> Floats:
    terms = np.column_stack([2 * candidates, np.ones(len(candidates))])
    solution = _least_median(terms, np.sum(candidates**2, axis=1), rng)[0]
    centre = solution[:3]
    return np.abs(np.linalg.norm(centred - centre, axis=1) - np.sqrt(abs(solution[3] + centre @ centre)))


def _least_median(terms: Floats, values: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
    """Return the best of many exact solutions of `terms @ x = values`, and its median miss."""
    picks = rng.integers(len(values), size=(_TRIALS, terms.shape[1]))
    solutions = (np.linalg.pinv(terms[picks]) @ values[picks][:, :, None])[:, :, 0]
    sample = rng.integers(len(values), size=_SAMPLE)
    misses = np.median(np.abs(solutions @ terms[sample].T - values[sample]), axis=1)
    return solutions[misses.argmin()], float(misses.min())
