"""Sort a campaign's rows into kinds of measurement, and give every unknown of the set-up a first value."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from modelgen.arrays import Flags, Floats
from modelgen.errors import ModelgenError, listing, suggestion, warn
from modelgen.fitting.kinds.base import Measured, Stated, by_stated_sigma
from modelgen.fitting.kinds.lengths import Lengths, place_stations
from modelgen.fitting.kinds.orientations import Orientations
from modelgen.fitting.kinds.points import Points, Views, point_rows
from modelgen.fitting.kinds.stated import StatedDistances, stated_values
from modelgen.fitting.nuisance import Family, Nuisance, numbered
from modelgen.fitting.placing import Placing
from modelgen.geometry.rigid import rotation_matrices
from modelgen.machine.parts import REFERENCE_TEMPERATURE_C, Machine
from modelgen.measurements.campaign import Campaign
from modelgen.measurements.sheet import Sheet
from modelgen.model.nominal import nominal_factors, nominal_points, reach
from modelgen.model.poses import Poses
from modelgen.model.running import BLOCK_ROWS

MOST_TOOLS = 100
# An exact length is given this sigma, relative to its size: far below any noise, far above rounding.
_EXACT_LENGTH = 1e-9
_SEPARATOR = "\x1f"


@dataclass(eq=False)
class Problem:
    machine: Machine
    tools: list[str]
    known_views: Collection[str] = ()
    measured: list[Measured] = field(default_factory=list)
    stated: list[Stated] = field(default_factory=list)
    nuisance: Nuisance = field(default_factory=dict)
    # By each certified mark's number, the certificate's row.
    certified: dict[int, str] = field(default_factory=dict)
    # Where each mark was meant to be, or NaN.
    mark_design: Floats = field(default_factory=lambda: np.empty((0, 3)))

    @property
    def rows(self) -> int:
        return sum(map(len, self.measured))


def build_problem(campaign: Campaign, *, temperature: float | None = None, lenient: bool = False) -> Problem:
    """Rows that state no temperature get `temperature`. If `lenient`, an idle view is only warned of."""
    builder = _Builder(campaign, temperature)
    builder.add_points(lenient)
    builder.add_lengths()
    builder.add_orientations()
    builder.check_used()
    return builder.problem


class _Builder:
    def __init__(self, campaign: Campaign, temperature: float | None) -> None:
        self.campaign, self.machine, self.known = campaign, campaign.machine, campaign.known
        stated = campaign.temperatures
        usual = float(stated.mean()) if len(stated) else REFERENCE_TEMPERATURE_C
        self.temperature = usual if temperature is None else temperature
        self.point_rows = [
            point_rows(s, self.machine.measures, campaign.self_calibrate) for s in campaign.sheets
        ]
        used = [
            self._used_rows(sheet, rows)
            for sheet, (rows, _) in zip(campaign.sheets, self.point_rows, strict=True)
        ]
        names = [sheet.states.tool_names[rows] for sheet, rows in zip(campaign.sheets, used, strict=True)]
        self.problem = Problem(self.machine, numbered(names)[0], set(self.known.views))
        if len(self.problem.tools) > MOST_TOOLS:
            raise ModelgenError(
                f"{listing(sheet.source for sheet in campaign.sheets)}: the column tool names more than the "
                f"limit of {MOST_TOOLS} tools. Leave it empty where tool_x, tool_y and tool_z are known "
                "well."
            )

    def _used_rows(self, sheet: Sheet, points: Flags) -> Flags:
        used = points.any(axis=1) | ~np.isnan(sheet.distance) | ~np.isnan(sheet.angles).all(axis=1)
        if not used.any():
            raise ModelgenError(
                f"{sheet.source}: holds no measurement. Fill in a column such as ref_x, distance, ref_a or "
                "feature, or say which yours is with --column ref_x=HEADER."
            )
        if not used.all():
            first = np.flatnonzero(~used)[sheet.lines[~used].argmin()]
            warn(f"{sheet.where(first)}: nothing is measured here. {(~used).sum()} such rows are left out.")
        return np.asarray(used)

    def _common(
        self, part: Sheet, weights: Floats, stated: bool
    ) -> tuple[Floats, Sheet, Poses, np.ndarray, bool]:
        names = part.states.tool_names
        tools = np.where(names == "", -1, np.searchsorted(np.array(self.problem.tools, str), names))
        return weights, part, part.states.poses(self.temperature), tools, stated

    def add_points(self, lenient: bool) -> None:
        parts, marked = [], []
        for sheet, (measured, is_mark) in zip(self.campaign.sheets, self.point_rows, strict=True):
            for rows, weights, stated in by_stated_sigma(sheet.sigma, measured):
                parts.append(self._common(part := sheet[rows], weights, stated))
                whole = np.strings.add(np.strings.add(part.artefact, _SEPARATOR), part.feature)
                marked.append(np.where(is_mark[rows], whole, ""))
        view_names, views = numbered([part[1].view for part in parts])
        labels, marks = numbered(marked)
        if self.campaign.self_calibrate and not labels:
            raise ModelgenError(
                f"{listing(sheet.source for sheet in self.campaign.sheets)}: self-calibration needs the "
                "column feature, with the same label for the same mark in every view. Add it."
            )
        if not parts:
            return
        mark_names = [
            (artefact, feature) for artefact, _, feature in (x.partition(_SEPARATOR) for x in labels)
        ]
        self._match_certificate(mark_names)
        sets = [Points(*part, view, mark) for part, view, mark in zip(parts, views, marks, strict=True)]
        nominal = [nominal_points(self.machine, part.poses) for part in sets]
        placing = Placing(sets, nominal, view_names, mark_names, self.known, self.machine.measures)
        families = placing.families()
        placing.refuse_idle_views(families, only_warn=lenient)
        offsets = np.split(placing.artefacts.offsets, np.cumsum(list(map(len, sets)))[:-1])
        self.problem.measured += [replace(part, offsets=own) for part, own in zip(sets, offsets, strict=True)]
        self.problem.mark_design = placing.artefacts.design
        self._add_families(families)
        self._add_certificate(mark_names, placing.artefacts.places)

    def _match_certificate(self, marks: list[tuple[str, str]]) -> None:
        """A certificate need not name the artefact if there is only one."""
        known, artefacts = self.known, {artefact for artefact, _ in marks}
        if len(artefacts) == 1 and not any(
            mark[0] for mark in [*known.marks, *(d.first for d in known.distances)]
        ):
            (only,) = artefacts
            known.marks = {(only, feature): given for (_, feature), given in known.marks.items()}
            known.distances = [
                d._replace(first=(only, d.first[1]), second=(only, d.second[1])) for d in known.distances
            ]
        if known.marks and known.marks.keys().isdisjoint(marks):
            mark, given = next(iter(known.marks.items()))
            raise _not_measured(given.where, "mark", mark[1], [feature for _, feature in marks])

    def _add_families(self, families: Nuisance) -> None:
        self.problem.nuisance |= families
        for kind, family in families.items():
            levers = np.where(np.arange(family.values.shape[1]) >= 3, reach(self.machine), 1.0)
            given = getattr(self.known, kind, {})
            self.problem.stated += stated_values(
                kind, family, given, levers if kind == "views" else levers**0
            )

    def _add_certificate(self, marks: list[tuple[str, str]], places: Floats) -> None:
        lengths, number = self.known.distances, {mark: index for index, mark in enumerate(marks)}
        rows = [(mark, given.where) for mark, given in self.known.marks.items()]
        rows += [(mark, length.where) for length in lengths for mark in (length.first, length.second)]
        self.problem.certified = {number[mark]: where for mark, where in rows if mark in number}
        if not lengths:
            return
        for length in lengths:
            for mark in {length.first, length.second} - number.keys():
                raise _not_measured(length.where, "mark", mark[1], [feature for _, feature in marks])
        ends = np.array([[number[length.first], number[length.second]] for length in lengths])
        distances = np.array([length.distance for length in lengths])
        sigmas = np.maximum([length.sigma for length in lengths], _EXACT_LENGTH * distances)
        where = [length.where for length in lengths]
        stated = StatedDistances(1 / sigmas[:, None], where, np.ones(1), ends, distances)
        stated.check(places)
        self.problem.stated.append(stated)

    def add_lengths(self) -> None:
        parts = [
            self._common(sheet[rows], weights, stated)
            for sheet in self.campaign.sheets
            for rows, weights, stated in by_stated_sigma(sheet.sigma, ~np.isnan(sheet.distance[:, None]))
        ]
        for _, part, *_ in parts:
            for row in np.flatnonzero(part.station == "")[:1]:
                raise ModelgenError(
                    f"{part.where(row)}: a distance needs its station. Add a label under station."
                )
        if parts:
            names, stations = numbered([part[1].station for part in parts])
            sets = [Lengths(*part, members) for part, members in zip(parts, stations, strict=True)]
            nominal = [nominal_points(self.machine, part.poses) for part in sets]
            self.problem.measured += sets
            family = place_stations(names, sets, nominal, self.machine.measures, self.known.stations)
            self._add_families({"stations": family})

    def add_orientations(self) -> None:
        parts = [
            self._common(sheet[rows], weights, stated)
            for sheet in self.campaign.sheets
            for rows, weights, stated in by_stated_sigma(sheet.sigma_angle, ~np.isnan(sheet.angles))
        ]
        names, zeros = numbered([part[1].view for part in parts])
        frames = np.array([*map(self._view_frame, names), np.eye(3)])
        for part, members in zip(parts, zeros, strict=True):
            starts = range(0, len(members), BLOCK_ROWS)
            nominal = np.concatenate(
                [nominal_factors(self.machine, part[2][i : i + BLOCK_ROWS]).frame for i in starts]
            )
            self.problem.measured.append(Orientations(*part, nominal, frames[members], members))
        if names:
            family = Family.start(names, np.zeros((len(names), 3)), 1 / reach(self.machine), {})
            self.problem.nuisance["zeros"] = family

    def _view_frame(self, name: str) -> Floats:
        views = self.problem.nuisance.get("views")
        if isinstance(views, Views) and name in views.names:
            return np.asarray(views.frames(np.array([views.names.index(name)]))[0][0])
        given = self.known.views.get(name)
        return rotation_matrices(np.nan_to_num(given.values[3:])) if given else np.eye(3)

    def check_used(self) -> None:
        """A label that matches nothing is most likely misspelt, and what it says would be lost."""
        nuisance = self.problem.nuisance
        views = [name for kind in ("views", "zeros") if kind in nuisance for name in nuisance[kind].names]
        stations = nuisance["stations"].names if "stations" in nuisance else []
        for what, given, names in (
            ("view", self.known.views, views),
            ("station", self.known.stations, stations),
        ):
            unused = sorted(given.keys() - set(names))
            if unused:
                problem = _not_measured(given[unused[0]].where, what, unused[0], names)
                if len(unused) == len(given):
                    raise problem
                warn(str(problem))


def _not_measured(where: str, what: str, name: str, names: Collection[str]) -> ModelgenError:
    hint = suggestion(name, list(names)[:2000]) if names else f"The measurements have no {what}."
    return ModelgenError(f"{where}: no measurement is of {what} {name!r}. {hint}")
