"""Visit every site of the grid, and accept the dot there or say why not."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from modelgen.arrays import Floats
from modelgen.detect.dots.blobs import Blobs, find_blobs
from modelgen.detect.dots.lattice import (
    FEWEST_DOTS,
    TOLERANCE,
    Basis,
    Lattice,
    Places,
    as_pairs,
    number_points,
)
from modelgen.detect.dots.raster import Raster, on_ground
from modelgen.detect.dots.rims import RimFitter, Rims

FEWEST_PIXELS_PER_PITCH = 5

OFF_GRID = "off the grid"
WRONG_SIZE = "wrong size"
NOT_ROUND = "not round"
_CUT = "cut by the border"
_UNMEASURED = "too much unmeasured"
_ABSENT = "missing or too faint"
_NOTHING = "an empty site on the border"

_NEIGHBOURS = np.array([1, 1j, -1, -1j, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
_LEAST_HEIGHT = 0.25
_MOST_NOISE = 0.4
_LEAST_COVERAGE = 0.7
_SIZE_TOLERANCE = 0.2


@dataclass(frozen=True, eq=False)
class Survey:
    """The accepted dots, in mm, and how many were rejected for each reason.

    The last two fields are None if no ground was measured.
    """

    places: Places
    indices: Places
    radii: Floats
    rejected: Counter[str]
    is_raised: bool | None = None
    slope: complex | None = None


def survey_raster(raster: Raster, pitch: float) -> Survey | None:
    """Return the dots of a grid whose spacing is within a factor of about two of `pitch`, if there is one."""
    if not FEWEST_PIXELS_PER_PITCH * raster.pixel <= pitch <= min(raster.extent.real, raster.extent.imag):
        return None
    for blobs in find_blobs(raster, pitch):
        lattice = number_points(blobs.places)
        if lattice and (survey := _visit(raster, blobs, lattice)):
            return survey
    return None


def _visit(raster: Raster, blobs: Blobs, lattice: Lattice) -> Survey | None:
    """Fit the numbered clusters, then the sites beside them, where a gap or dirt may have hidden a dot."""
    guesses, indices = blobs.places[lattice.numbered], lattice.indices[lattice.numbered]
    raster = on_ground(raster, partial(_is_between, guesses, lattice.basis, blobs.radius))
    fitter = RimFitter(raster, blobs, lattice.basis.spacing)
    rims = fitter.fit(guesses)
    judge = _Judge(raster, rims, lattice.basis.spacing)
    rounds, tried = [], set(indices.tolist())
    while True:
        reasons = judge.reasons(rims, guesses)
        rounds.append((rims, guesses, indices, reasons))
        good = reasons == ""
        if len(rounds) == 1 and good.sum() < max(FEWEST_DOTS, 0.3 * (reasons != _CUT).sum()):
            return None
        indices, first = np.unique(indices[good, None] + _NEIGHBOURS, return_index=True)
        guesses = (rims.places[good, None] + lattice.basis.offsets(_NEIGHBOURS)).ravel()[first]
        new = np.array([index not in tried for index in indices.tolist()], dtype=bool)
        new &= raster.margin(guesses) > -blobs.radius
        if not new.any():
            break
        guesses, indices = guesses[new], indices[new]
        tried.update(indices.tolist())
        rims = fitter.fit(guesses)
    rims = Rims.joined([part[0] for part in rounds])
    guesses, indices, reasons = (np.concatenate([part[k] for part in rounds]) for k in (1, 2, 3))
    # A cluster that the fit could make nothing of is no dot of the usual size.
    clusters = KDTree(as_pairs(np.append(blobs.places, blobs.strays)))
    reasons[(reasons == _ABSENT) & (clusters.query(as_pairs(guesses))[0] < blobs.radius / 2)] = WRONG_SIZE
    good = reasons == ""
    # Past the plate's last dot there is nothing to miss.
    counted = ~good & (~np.isin(reasons, (_ABSENT, _UNMEASURED)) | _is_amid(indices, indices[good]))
    rejected = Counter(reasons[counted].tolist())
    del rejected[_NOTHING]
    others = np.append(blobs.places[~lattice.numbered], blobs.strays)
    others = others[np.isfinite(raster.values[raster.pixels_at(others)])]
    distances = KDTree(as_pairs(guesses[reasons != _ABSENT])).query(as_pairs(others))[0]
    rejected[OFF_GRID] += int((distances > max(blobs.radius, TOLERANCE * lattice.basis.spacing)).sum())
    return Survey(
        rims.places[good] + raster.origin,
        indices[good],
        rims.radii[good],
        +rejected,
        blobs.height > 0,
        raster.slope,
    )


def _is_between(dots: Places, basis: Basis, radius: float, places: Places) -> np.ndarray:
    """Tell which places are clear of every site of the grid."""
    steps = basis.indices(places - dots[KDTree(as_pairs(dots)).query(as_pairs(places))[1]])
    return np.abs(steps - np.round(steps)) > radius / basis.spacing + 0.08


def _is_amid(sites: Places, dots: Places) -> np.ndarray:
    """Tell which sites lie both in a column and in a row that has dots."""
    return np.isin(sites.real, dots.real) & np.isin(sites.imag, dots.imag)


class _Judge:
    """Compares each dot with the usual one."""

    def __init__(self, raster: Raster, rims: Rims, spacing: float) -> None:
        self.raster, self.spacing = raster, spacing
        self.radius, self.coverage = _usual(rims.radii), _usual(rims.coverage)
        # What all dots share, such as being square, moves no centre against another.
        self.shape = np.array([_usual(sector) for sector in rims.bulges.T])
        self.most_bulge = max(4 * _usual(self._bulge(rims)), 0.5 * raster.pixel)

    def _bulge(self, rims: Rims) -> Floats:
        return np.abs(rims.bulges - self.shape).max(axis=1)

    def reasons(self, rims: Rims, guesses: Places) -> np.ndarray:
        """Return the first test that each dot fails, or "". A NaN fails."""
        is_there = (rims.heights > _LEAST_HEIGHT) & (rims.noise < _MOST_NOISE)
        is_near = np.abs(rims.places - guesses) < TOLERANCE * self.spacing
        is_alike = np.abs(rims.radii - self.radius) < max(
            _SIZE_TOLERANCE * self.radius, self.raster.pixel / 2
        )
        is_sound = is_there & is_near & is_alike
        margins = self.raster.margin(np.where(is_sound, rims.places, guesses))
        is_whole = margins > np.where(is_sound, rims.radii, self.radius) - self.raster.pixel / 2
        passes = [
            (_NOTHING, is_whole | ~(rims.heights < _LEAST_HEIGHT)),
            (_CUT, is_whole),
            (_UNMEASURED, rims.coverage > _LEAST_COVERAGE * self.coverage),
            (_ABSENT, is_there),
            (WRONG_SIZE, is_alike),
            (OFF_GRID, is_near),
            (NOT_ROUND, self._bulge(rims) < self.most_bulge),
        ]
        return np.select([~passed for _, passed in passes], [reason for reason, _ in passes], "")


def _usual(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else np.nan
