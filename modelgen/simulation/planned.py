"""The layout of a sheet that is still to be filled in, such as one from `plan`."""

import numpy as np

from modelgen.arrays import Floats
from modelgen.errors import ModelgenError
from modelgen.machine.parts import Machine
from modelgen.measurements.known import Given
from modelgen.measurements.sheet import MEASURED_COLUMNS, Sheet, read_sheet
from modelgen.measurements.sources import open_data
from modelgen.measurements.states import state_columns
from modelgen.model.nominal import reach
from modelgen.planning.sheet import DISTANCE, READINGS
from modelgen.simulation.layout import Job, Layout, reading
from modelgen.simulation.placing import any_frame, centre
from modelgen.tables import TableSource


def read_plan(source: TableSource, machine: Machine) -> tuple[Sheet, list[int]]:
    """Return the rows in the file's order, and which of `READINGS` have a column: by default, the point."""
    table, held = open_data(source, machine, [*state_columns(machine), *MEASURED_COLUMNS], None)
    sheet = read_sheet(source if held else table, machine)
    sheet = sheet[np.argsort(sheet.lines)]
    filled = ~np.isnan(np.column_stack([sheet.points, sheet.angles, sheet.distance]))
    for row in np.flatnonzero(filled.any(axis=1))[:1]:
        raise ModelgenError(
            f"{sheet.where(row)}: already holds a reading. Give a sheet whose readings are empty."
        )
    possible = [*machine.measures, *range(3, len(READINGS))]
    return sheet, [index for index in possible if READINGS[index] in table] or list(machine.measures)


def planned_layout(job: Job, sheet: Sheet, columns: list[int], stations: dict[str, Given]) -> Layout:
    """A row with a station gets a distance, and any other its ref_ columns."""
    wanted = reading(len(sheet), columns) & (sheet.station == "")[:, None]
    wanted[:, DISTANCE] = sheet.station != ""
    for row in np.flatnonzero(~wanted.any(axis=1))[:1]:
        raise ModelgenError(f"{sheet.where(row)}: a distance needs its station. Add a label under station.")
    # With only some components, the instrument must be lined up with the machine.
    whole = set(job.machine.measures) <= set(columns)
    return Layout(
        sheet.states.poses(),
        wanted,
        {"tool": sheet.states.tool_names, "view": sheet.view, "station": sheet.station},
        views={name: any_frame(job, turned=whole) for name in np.unique(sheet.view).tolist() if name},
        stations={name: _station(job, name, stations) for name in np.unique(sheet.station).tolist() if name},
    )


def _station(job: Job, name: str, stations: dict[str, Given]) -> Floats:
    """It stands within its stated sigma of its stated place."""
    if name not in stations or np.isnan(stations[name].values[list(job.machine.measures)]).any():
        raise ModelgenError(
            f"The plan has a station {name!r}. Give its place with --stations, as for the plan."
        )
    values, sigmas, _ = stations[name]
    unstated = np.r_[centre(job), reach(job.machine) * job.generator.uniform(0.01, 0.05)]
    return np.where(np.isnan(values), unstated, values + sigmas * job.generator.normal(size=4))
