"""Lay out the views and the marks of all point measurements, and name those that cannot be right."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modelgen.arrays import Flags, Floats
from modelgen.errors import ModelgenError, listing, warn
from modelgen.fitting.kinds.points import Points, Views
from modelgen.fitting.mark_places import MarkPlaces
from modelgen.fitting.nuisance import Family, Nuisance, rows_by_number
from modelgen.fitting.view_poses import ViewPose, first_pose
from modelgen.measurements.known import Given, Known, Mark

_NOTHING_GIVEN = Given(np.full(6, np.nan), np.full(6, np.nan), "")


class Placing:
    """All rows of points together. `nominal` holds their nominal tool points."""

    def __init__(
        self,
        sets: list[Points],
        nominal: list[Floats],
        views: list[str],
        marks: list[Mark],
        known: Known,
        measures: tuple[int, ...],
    ) -> None:
        self.view_names, self.mark_names, self.known, self.measures = views, marks, known, measures
        self.points = np.concatenate(nominal)
        self.measured: Flags = np.concatenate([part.weights > 0 for part in sets])
        self.reference = np.concatenate([part.sheet.points for part in sets])
        self.views = np.concatenate([part.views for part in sets])
        self.marks = np.concatenate([part.marks for part in sets])
        files = np.concatenate([np.full(len(part), index) for index, part in enumerate(sets)])
        self.rows = rows_by_number(self.views, len(views))
        self.sources = [sets[files[rows[0]]].sheet.source for rows in self.rows]
        self.artefacts = MarkPlaces(marks, self.marks, self.reference, known)

    def families(self) -> Nuisance:
        self._refuse_other_designs()
        unviewed = np.flatnonzero(self.views < 0)
        self.artefacts.put(unviewed, self.points[unviewed])
        poses = self._poses()
        if self.artefacts.move_to_certificate(self.measures):
            poses = self._poses()
        families: Nuisance = {}
        if self.view_names:
            families["views"] = self._views(poses)
        if self.mark_names:
            seen = np.zeros((len(self.mark_names), 3), bool)
            np.logical_or.at(seen, self.marks[self.marks >= 0], self.measured[self.marks >= 0])
            families["marks"] = Family.start(
                self.mark_names, np.nan_to_num(self.artefacts.places), seen, self.known.marks
            )
        return families

    def refuse_idle_views(self, families: Nuisance, *, only_warn: bool) -> None:
        """A view must hold more than its own pose and its own marks use up."""
        for message, idle in self._idle_views(families):
            if idle and not only_warn:
                raise ModelgenError(message)
            warn(message)

    def _idle_views(self, families: Nuisance) -> Iterator[tuple[str, bool]]:
        counts = np.r_[np.bincount(self.marks[self.marks >= 0], minlength=len(self.mark_names)), 2]
        useful = (counts[self.marks] > 1) | np.r_[self.artefacts.in_certificate, True][self.marks]
        slight = []
        for index, rows in enumerate(self.rows):
            name, source, given = self.view_names[index], self.sources[index], self._given(index)
            unknowns = np.linalg.matrix_rank(families["views"].free[index] * np.isnan(given.values)[:, None])
            shifts = self.measured[rows].any(axis=0).sum()
            unknowns -= (len(self.measures) - shifts) * np.isnan(given.values[:3]).all()
            if not useful[rows].any():
                yield (
                    (
                        f"{source}: view {name!r} shares no mark with another view, so it cannot tell the "
                        "artefact from the machine. Give a mark the same `feature` in every view, and "
                        "measure at least three views: as laid, turned and shifted."
                    ),
                    True,
                )
            elif self.measured[rows][useful[rows]].sum() <= unknowns:
                shared = "" if useful[rows].all() else " shared with other views"
                yield (
                    (
                        f"{source}: view {name!r} has too few points{shared} ({useful[rows].sum()}) to add "
                        "anything, as its unknown pose takes them all. Measure more, give its pose with "
                        "--views, or remove it."
                    ),
                    True,
                )
            elif unknowns > 1 and useful[rows].sum() == 2:
                slight.append(repr(name))
        if 0 < len(slight) < len(self.rows) / 2:
            yield (
                f"View {listing(slight)} has too few points to add more than one length. Measure more.",
                False,
            )

    def _given(self, view: int) -> Given:
        return self.known.views.get(self.view_names[view], _NOTHING_GIVEN)

    def _targets(self, rows: np.ndarray) -> Floats:
        marks = self.marks[rows]
        targets = self.reference[rows]
        targets[marks >= 0] = self.artefacts.targets(rows[marks >= 0])
        return np.where(self.measured[rows], targets, np.nan)

    def _poses(self) -> list[ViewPose]:
        """Marks with no design place are put where the first view sees them, and the views chained."""
        poses: dict[int, ViewPose] = {}
        waiting = list(range(len(self.rows)))
        while waiting:
            placed = {view: ~np.isnan(self._targets(self.rows[view])).all(axis=1) for view in waiting}
            ready = [view for view in waiting if placed[view].all()] or [
                max(
                    waiting,
                    key=lambda view: (placed[view].sum(), np.isfinite(self._given(view).values).sum()),
                )
            ]
            for view in ready:
                rows = self.rows[view]
                if not placed[view].any():
                    first = self._pose(view, rows, np.where(self.measured[rows], self.points[rows], np.nan))
                else:
                    first = self._pose(view, rows[placed[view]], self._targets(rows[placed[view]]))
                if not placed[view].all():
                    R, shift, centre, _ = (
                        part[0] for part in self._views([first], [view]).frames(np.array([0]))
                    )
                    self.artefacts.put(rows, (self.points[rows] - shift) @ R + centre)
                    first = self._pose(view, rows, self._targets(rows))
                poses[view] = first
            waiting = [view for view in waiting if view not in poses]
        return [poses[view] for view in range(len(self.rows))]

    def _pose(self, view: int, rows: np.ndarray, targets: Floats) -> ViewPose:
        given = self._given(view)
        pose = first_pose(self.points[rows], targets, given.values, given.sigmas == 0, self.measures)
        if pose.fault:
            raise ModelgenError(f"{self.sources[view]}: view {self.view_names[view]!r} {pose.fault}")
        return pose

    def _refuse_other_designs(self) -> None:
        far = self.artefacts.far_from_design
        for name, source, rows in zip(self.view_names, self.sources, self.rows, strict=True):
            if far[rows].mean() > 1 / 3:
                raise ModelgenError(
                    f"{source}: view {name!r} gives its marks other ref_ places than the other views do, as "
                    "if mirrored, turned or mislabelled. Give each feature its place on the artefact, the "
                    "same in every view."
                )
        if self.artefacts.ambiguous:
            raise ModelgenError(
                f"Mark {listing(self.artefacts.ambiguous)} has different ref_ places in different rows, so "
                "it is not clear which point the certificate means. Measure certified marks at their own "
                "places, or set the scale by known shifts in --views."
            )

    def _views(self, poses: list[ViewPose], members: list[int] | None = None) -> Views:
        names = [self.view_names[member] for member in members] if members else self.view_names
        values, base, centre, free, _ = map(np.array, zip(*poses, strict=True))
        # Where all three angles are given they are in `base`, and the rest counts from there.
        given = {
            name: row
            if np.isnan(row.values[3:]).any()
            else row._replace(values=np.r_[row.values[:3], 0, 0, 0])
            for name, row in self.known.views.items()
        }
        views = Views.start(names, values, free.any(axis=2), given, base=base, centre=centre)
        return replace(views, free=free)
