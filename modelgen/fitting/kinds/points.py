"""The tool point against a reference, or against a mark whose place is itself unknown."""

from dataclasses import dataclass

import numpy as np

from modelgen.arrays import Flags, Floats, Integers
from modelgen.fitting.kinds.base import Dependence, Measured, Terms
from modelgen.fitting.nuisance import Family, Nuisance
from modelgen.geometry.rigid import rotation_matrices, turn_rates, turning_axes
from modelgen.measurements.sheet import Sheet
from modelgen.model.running import Factors


@dataclass(frozen=True, eq=False)
class Views(Family):
    """Rows are x, y, z, a, b, c, with `p_workpiece = base Rx(a) Ry(b) Rz(c) (p_ref - centre) + (x, y, z)`."""

    base: Floats
    centre: Floats

    def frames(self, members: Integers) -> tuple[Floats, Floats, Floats, Floats]:
        """Return each member's rotation, shift, centre, and the axes of a, b, c in its own frame."""
        used, inverse = np.unique(members, return_inverse=True)
        real = (used >= 0)[:, None]
        values = self.values[used] * real
        turned = rotation_matrices(values[:, 3:])
        R = np.where(real[:, None], self.base[used], np.eye(3)) @ turned
        axes = turned.mT @ turning_axes(values[:, 3:])
        return R[inverse], values[inverse, :3], (self.centre[used] * real)[inverse], axes[inverse]


@dataclass(frozen=True, eq=False)
class Points(Measured):
    """`offsets` say how far beside its mark each row was taken.

    A row with a direction in `along` is read only along it, in its one weighted component.
    """

    kind = "points"

    views: Integers
    marks: Integers
    offsets: Floats | None = None
    along: Floats | None = None

    def terms(self, rows: slice, pose: Factors, nuisance: Nuisance) -> Terms:
        views, marks = self.views[rows], self.marks[rows]
        seen, target = pose.point, np.nan_to_num(self.sheet.points[rows])
        into_view = np.broadcast_to(np.eye(3), (len(seen), 3, 3))
        dependences = []
        if (marks >= 0).any():
            target[marks >= 0] = nuisance["marks"].values[marks[marks >= 0]]
            target += 0 if self.offsets is None else self.offsets[rows]
            dependences.append(Dependence("marks", marks, -into_view))
        if (views >= 0).any():
            family = nuisance["views"]
            assert isinstance(family, Views)
            R, shift, centre, axes = family.frames(views)
            into_view = R.mT
            seen = np.einsum("nij,nj->ni", into_view, seen - shift) + centre
            # With a mark as the lever, turning an artefact with all its views is exactly no change.
            lever = np.where((marks >= 0)[:, None] & (self.weights[rows] > 0), target, seen) - centre
            by_view = -np.concatenate([into_view, turn_rates(lever) @ axes], axis=2)
            dependences.append(Dependence("views", views, by_view))
        if self.along is None:
            return Terms(seen - target, by_shift=into_view, by_nuisance=dependences)
        along = self.along[rows, None, :]
        mix = np.where(along.any(axis=2, keepdims=True), along, np.eye(3))
        mixed = [dependence._replace(derivative=mix @ dependence.derivative) for dependence in dependences]
        return Terms(np.einsum("nij,nj->ni", mix, seen - target), by_shift=mix @ into_view, by_nuisance=mixed)


def point_rows(sheet: Sheet, measures: tuple[int, ...], self_calibrate: bool) -> tuple[Flags, Flags]:
    """Return which components each row measures, and which rows are of marks whose place is unknown."""
    given = ~np.isnan(sheet.points)
    bare = ~given.any(axis=1) & np.isnan(sheet.distance) & np.isnan(sheet.angles).all(axis=1)
    marked = (sheet.feature != "") & ((bare | given.any(axis=1)) if self_calibrate else bare & ~given.any())
    return given | ((marked & bare)[:, None] & np.isin(range(3), measures)), marked
