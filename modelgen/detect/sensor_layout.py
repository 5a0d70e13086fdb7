"""Read the table that says where displacement sensors are and which way they read."""

import numpy as np

from modelgen.arrays import Flags
from modelgen.detect.reference import without_point
from modelgen.detect.vectors import read_vectors, unit_vectors
from modelgen.errors import ModelgenError, suggestion, warn
from modelgen.geometry.sensed_pose import Sensors
from modelgen.tables import Quantity, Table, TableSource, read_table
from modelgen.tables.headers import split_header

MOST_SENSORS = 24
COLUMNS = ("sensor", "x", "y", "z", "i", "j", "k", "target")
TARGETS = ("face", "point")


def read_layout(source: TableSource, units: str = "mm") -> Sensors:
    """Return the sensors, each named as its column of readings is."""
    table = read_table(source, expected=COLUMNS)
    if missing := [name for name in COLUMNS[:-1] if name not in table]:
        raise ModelgenError(
            f"{table.source}: a layout has a row for each sensor, with its name (sensor), the place of its "
            f"target (x, y, z) and the way its reading grows (i, j, k). Add {', '.join(missing)}."
        )
    if len(table) > MOST_SENSORS:
        raise ModelgenError(
            f"{table.source}: has more than the limit of {MOST_SENSORS} sensors. Remove some."
        )
    for name in table.names:
        if name not in COLUMNS:
            warn(f"{table.source}: the column {name} is not used. {suggestion(name, COLUMNS)}")
    names, on_face = _names(table), _on_face(table)
    points = read_vectors(table, "xyz", Quantity.LENGTH, units)
    directions = unit_vectors(table, read_vectors(table, "ijk", Quantity.NUMBER))
    try:
        return Sensors(names, points, directions, on_face)
    except ModelgenError as error:
        raise ModelgenError(f"{table.source}: {error}") from None


def _names(table: Table) -> list[str]:
    names: list[str] = []
    for row, label in enumerate(table.labels("sensor").tolist()):
        name = "reading_" + split_header(without_point(label))[0].removeprefix("reading_")
        if not label or name in names:
            raise ModelgenError(f"{table.where(row)}: the sensor has no name of its own. Give it one.")
        names.append(name)
    return names


def _on_face(table: Table) -> Flags:
    targets = table.labels("target").tolist() if "target" in table else [""] * len(table)
    for row, target in enumerate(targets):
        if target and target.lower() not in TARGETS:
            raise ModelgenError(
                f"{table.where(row)}: the target cannot be {target!r}. {suggestion(target, TARGETS)}"
            )
    return np.array([target.lower() != "point" for target in targets])
