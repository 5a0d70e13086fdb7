"""Circles, spheres and planes by orthogonal least squares, with form error and uncertainty.

Lengths are in the points' unit. Points that do not define the shape raise an error that names the cause.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from modelgen.arrays import Floats, rms
from modelgen.errors import ModelgenError

# An extent below this fraction of the largest is rounding.
_NOTHING = 1e-9
# Points must stand this many times their scatter out of a plane, or a line, to count as leaving it.
_CLEAR_OF_SCATTER = 2.0
# With few points to spare the scatter is itself unsure, so an extent under this fraction counts as none.
_SLENDER, _FEW_TO_SPARE = 1e-3, 3
# A shape is undefined if its 95 % interval is wider than this, as a fraction of the radius or in radians.
_VAGUE = 0.25
_MOST_STEPS = 200


@dataclass(frozen=True)
class Shape:
    """`residuals` are signed distances from the shape, and `spare` is their degrees of freedom."""

    residuals: Floats
    spare: int

    @property
    def form_error(self) -> float:
        """Peak to valley about the least-squares shape, which is never under the minimum zone's."""
        return float(np.ptp(self.residuals))

    @property
    def scatter(self) -> float:
        """The standard deviation of one point, or NaN if no point is spare."""
        return float(np.sqrt(self.residuals @ self.residuals / self.spare)) if self.spare else np.nan


@dataclass(frozen=True)
class Sphere(Shape):
    """A sphere or circle. `cofactors` times a point's variance is the covariance of (*centre, radius)."""

    centre: Floats
    radius: float
    cofactors: Floats

    def uncertainty(self, point_sigma: float) -> Floats:
        """Return the standard uncertainties of the centre's coordinates and, last, of the radius."""
        return point_sigma * np.sqrt(np.diag(self.cofactors))

    def centre_sigma(self, point_sigma: float) -> float:
        """Return one standard uncertainty for all the centre's coordinates: their root mean square."""
        return rms(self.uncertainty(point_sigma)[:-1])


@dataclass(frozen=True)
class Plane(Shape):
    """A plane through the centroid. `cofactors` times a point's variance is the normal's covariance."""

    point: Floats
    normal: Floats
    cofactors: Floats

    def uncertainty(self, point_sigma: float) -> tuple[float, float]:
        """Return the standard uncertainties of the height at `point`, and of the worst tilt in radians."""
        worst = np.linalg.eigvalsh(self.cofactors)[-1]
        return point_sigma / np.sqrt(len(self.residuals)), point_sigma * np.sqrt(worst)


def fit_circle(points: ArrayLike, radius: float | None = None) -> Sphere:
    """Fit a circle to points of shape (n, 2), with its radius free or known."""
    return _fit_round(_checked(points, "circle", columns=2, fewest=3), radius, "circle")


def fit_sphere(points: ArrayLike, radius: float | None = None) -> Sphere:
    """Fit a sphere, or a shallow cap of one, to points of shape (n, 3), with its radius free or known."""
    return _fit_round(_checked(points, "sphere", columns=3, fewest=4), radius, "sphere")


def fit_plane(points: ArrayLike) -> Plane:
    """Fit a plane to points of shape (n, 3). The normal's largest component is positive."""
    cloud = _checked(points, "plane", columns=3, fewest=3)
    centroid = cloud.mean(axis=0)
    extents, directions = _principal_axes(cloud - centroid)
    in_line = ModelgenError(
        "the points lie on one line, within their scatter, so the plane can turn about it. "
        "Spread them over the face."
    )
    if _lacks_extent(extents[1], extents[0], spare=len(cloud) - 3):
        raise in_line
    normal = directions[2] * np.sign(directions[2][np.abs(directions[2]).argmax()])
    tilts = directions[:2] / extents[:2, None]
    plane = Plane((cloud - centroid) @ normal, len(cloud) - 3, centroid, normal, tilts.T @ tilts / len(cloud))
    if _is_vague(plane, extents[1], plane.uncertainty(plane.scatter)[1]):
        raise in_line
    return plane


def _checked(points: ArrayLike, name: str, *, columns: int, fewest: int) -> Floats:
    cloud = np.asarray(points, dtype=float)
    if cloud.ndim != 2 or cloud.shape[1] != columns:
        raise ModelgenError(f"a {name} needs points of shape (n, {columns}), not {cloud.shape}.")
    if len(cloud) < fewest:
        raise ModelgenError(f"a {name} needs at least {fewest} points, but there are {len(cloud)}. Add more.")
    if not (np.abs(cloud) < 1e100).all():
        raise ModelgenError("a point has a coordinate that is missing or far too large. Remove it.")
    if np.ptp(cloud, axis=0).max() <= 1e-14 * np.abs(cloud).max():
        raise ModelgenError(f"the points are all at one place. Spread them over the {name}.")
    return cloud


def _principal_axes(centred: Floats) -> tuple[Floats, Floats]:
    """Return the RMS extents, largest first, and their directions as rows."""
    _, sizes, directions = np.linalg.svd(centred, full_matrices=False)
    return sizes / np.sqrt(len(centred)), directions


def _lacks_extent(extent: float, largest: float, *, spare: int) -> bool:
    return extent <= largest * (_SLENDER if spare < _FEW_TO_SPARE else _NOTHING)


def _is_vague(shape: Shape, extent: float, relative_uncertainty: float) -> bool:
    if not shape.spare:
        return False
    interval = stdtrit(shape.spare, 0.975) * relative_uncertainty
    return extent < _CLEAR_OF_SCATTER * shape.scatter or not interval < _VAGUE


def _fit_round(cloud: Floats, radius: float | None, name: str) -> Sphere:
    if radius is not None and not 0 < radius < np.inf:
        raise ModelgenError(f"a {name}'s size must be above zero.")
    count, dimensions = cloud.shape
    centroid = cloud.mean(axis=0)
    centred = cloud - centroid
    extents = _principal_axes(centred)[0]
    flat = "in one plane" if dimensions == 3 and extents[1] > _SLENDER * extents[0] else "on one line"
    undefined = ModelgenError(
        f"the points lie {flat}, within their scatter about the best {name}, so they do not fix its centre. "
        f"Cover more of the {name}, and check that all the points belong to it."
    )
    if _lacks_extent(extents[-1], extents[0], spare=count - dimensions - 1):
        raise undefined
    free = dimensions + (radius is None)
    try:
        estimate = _refined(centred, _algebraic_start(centred, radius), free=free)
        residuals, jacobian = _distances(centred, estimate)
        root = np.linalg.inv(np.linalg.qr(jacobian[:, :free], mode="r"))
    except np.linalg.LinAlgError:
        raise undefined from None
    cofactors = np.pad(root @ root.T, (0, dimensions + 1 - free))
    sphere = Sphere(residuals, count - free, centroid + estimate[:-1], float(estimate[-1]), cofactors)
    if _is_vague(sphere, extents[-1], sphere.uncertainty(sphere.scatter).max() / sphere.radius):
        raise undefined
    return sphere


def _algebraic_start(centred: Floats, radius: float | None) -> Floats:
    """Return (*centre, radius) by Taubin's fit, which does not shrink a shallow cap as Kasa's does."""
    squares = np.sum(centred**2, axis=1)
    scale = 2 * np.sqrt(squares.mean())
    terms = np.column_stack([(squares - squares.mean()) / scale, centred])
    best = np.linalg.svd(terms, full_matrices=False)[2][-1]
    if abs(best[0]) < _NOTHING:
        raise np.linalg.LinAlgError("the best fit is flat")
    centre = -best[1:] * scale / (2 * best[0])
    found = np.sqrt(centre @ centre + squares.mean())
    if radius is None:
        return np.append(centre, found)
    # On a cap, the centre moves with the radius. On a whole sphere it is near the centroid, and stays.
    return np.append(centre * radius / found, radius)


def _distances(centred: Floats, estimate: Floats) -> tuple[Floats, Floats]:
    offsets = centred - estimate[:-1]
    lengths = np.maximum(np.linalg.norm(offsets, axis=1), np.finfo(float).tiny)
    return lengths - estimate[-1], -np.column_stack([offsets / lengths[:, None], np.ones(len(centred))])


def _refined(centred: Floats, estimate: Floats, *, free: int) -> Floats:
    """Take Gauss-Newton steps in the first `free` entries, until rounding stops them from shrinking.

    Stopping on the sum of squares, as general solvers do, leaves half the digits of a short arc wrong.
    """
    previous = np.inf
    for _ in range(_MOST_STEPS):
        residuals, jacobian = _distances(centred, estimate)
        step = np.zeros_like(estimate)
        step[:free] = np.linalg.lstsq(jacobian[:, :free], -residuals)[0]
        size = float(np.linalg.norm(step) / abs(estimate[-1]))
        if size < 1e-15 or previous <= size < 1e-8:
            return estimate
        previous, cost = size, residuals @ residuals
        while size > 1e-6 and np.sum(_distances(centred, estimate + step)[0] ** 2) > cost:
            step, size = step / 2, size / 2
        estimate = estimate + step
    raise np.linalg.LinAlgError("no convergence")
