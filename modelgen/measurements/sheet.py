"""One file of measurements."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from modelgen.arrays import Flags, Floats, Integers
from modelgen.errors import ModelgenError, listing, warn
from modelgen.machine.parts import COMPONENTS, Machine
from modelgen.measurements.sources import open_data
from modelgen.measurements.states import (
    Labels,
    States,
    labels,
    lengths,
    optional,
    read_states,
    refuse_near_misses,
    state_columns,
)
from modelgen.model.poses import outside
from modelgen.tables import Quantity, Table, TableSource

POINT_COLUMNS = tuple(f"ref_{letter}" for letter in COMPONENTS)
ANGLE_COLUMNS = ("ref_a", "ref_b", "ref_c")
LABEL_COLUMNS = ("view", "feature", "artefact", "station")
MEASURED_COLUMNS = (*POINT_COLUMNS, *ANGLE_COLUMNS, *LABEL_COLUMNS, "distance", "sigma", "sigma_angle")
_WRITTEN_BY_DETECT = ("radius", "form_error", "i", "j", "k")
# Readings scatter a little past the ends of travel.
TRAVEL_SLACK = 0.01


@dataclass(frozen=True, eq=False)
class Sheet:
    """Rows in an order of their own, so that the file's order changes nothing. NaN is "not measured"."""

    source: str
    sha256: str
    from_file: bool
    states: States
    lines: Integers
    points: Floats
    angles: Floats
    distance: Floats
    sigma: Floats
    sigma_angle: Floats
    view: Labels
    feature: Labels
    artefact: Labels
    station: Labels

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: Integers | Flags) -> Self:
        return replace(_selected(self, rows), states=_selected(self.states, rows))

    def where(self, row: int) -> str:
        return f"{self.source}, {'line' if self.from_file else 'row'} {self.lines[row]}"


def _selected(record: Any, rows: Integers | Flags) -> Any:
    arrays = {field.name: getattr(record, field.name) for field in fields(record)}
    return replace(record, **{k: v[rows] for k, v in arrays.items() if isinstance(v, np.ndarray)})


def read_sheet(source: TableSource, machine: Machine, renames: Mapping[str, str] | None = None) -> Sheet:
    known = [*state_columns(machine), *MEASURED_COLUMNS]
    table, held = open_data(source, machine, known, renames)
    refuse_near_misses(table, ("ref_", "reading_"), known)
    states = read_states(table, machine, held)
    if ignored := [name for name in table.names if name not in (*known, *_WRITTEN_BY_DETECT)]:
        warn(f"{table.source}: these columns are not used: {listing(ignored)}.")
    sheet = Sheet(
        table.source,
        table.sha256,
        table.from_file,
        states,
        table.lines,
        _points(table, machine),
        np.column_stack([optional(table, name, Quantity.ANGLE) for name in ANGLE_COLUMNS]),
        lengths(table, "distance", machine),
        lengths(table, "sigma", machine),
        optional(table, "sigma_angle", Quantity.ANGLE),
        *(labels(table, name) for name in LABEL_COLUMNS),
    )
    _check(sheet, machine)
    return sheet[_canonical_order(sheet)]


def _points(table: Table, machine: Machine) -> Floats:
    points = np.column_stack([lengths(table, name, machine) for name in POINT_COLUMNS])
    for component in set(range(3)) - set(machine.measures):
        given = points[~np.isnan(points[:, component]), component]
        if len(given) and np.ptp(given) > 0:
            warn(
                f"{table.source}: {POINT_COLUMNS[component]} is not used, as the machine file's `measures` "
                f"leaves out {COMPONENTS[component]}."
            )
        points[:, component] = np.nan
    return points


def _check(sheet: Sheet, machine: Machine) -> None:
    for name, sigmas in (("sigma", sheet.sigma), ("sigma_angle", sheet.sigma_angle)):
        for row in np.flatnonzero(sigmas < 1e-15)[:1]:
            raise ModelgenError(f"{sheet.where(row)}: {name} must be above 0. Correct it, or leave it empty.")
    beyond = outside(machine, sheet.states.axes, slack=TRAVEL_SLACK)
    for axis, rows, positions in zip(machine.axes, beyond.T, sheet.states.axes.T, strict=True):
        if not rows.any():
            continue
        first = int(rows.argmax())
        found = (
            f"{sheet.where(first)}: {axis.name} is {positions[first]:g} {axis.unit}, outside its travel of "
            f"{axis.travel[0]:g} to {axis.travel[1]:g}, as in {rows.sum()} of the {len(rows)} rows"
        )
        if rows.mean() > 0.5:
            raise ModelgenError(
                f"{found}. Check the column's unit, that it holds raw machine positions, and the travel."
            )
        warn(f"{found}. Its errors are held at their end values there.")


def _canonical_order(sheet: Sheet) -> Integers:
    """Rows at one pose come together, as they are held out together."""
    states = sheet.states
    numbers = (states.axes, states.tool, states.approach, states.temperature, sheet.points, sheet.angles)
    keys: list[np.ndarray] = [
        column.round(8)
        for column in np.column_stack([*numbers, sheet.distance, sheet.sigma]).T
        if not np.isnan(column).all()
    ]
    names = (states.tool_names, sheet.view, sheet.artefact, sheet.feature, sheet.station)
    keys += [column for column in names if (column != column[0]).any()]
    return np.lexsort(keys[::-1])
