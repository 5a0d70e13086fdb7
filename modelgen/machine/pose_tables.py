"""An axis whose errors were measured directly, as a table of poses."""

from pathlib import Path

import numpy as np

from modelgen.arrays import Floats
from modelgen.errors import ModelgenError, listing, warn
from modelgen.machine.parts import Axis, PoseTable
from modelgen.machine.section import Section
from modelgen.tables import Quantity, read_table

MOST_POSES = 2000
_ENOUGH_OF_TRAVEL = 0.9
ROW = ("position", "x", "y", "z", "a", "b", "c")


def read_pose_rows(path: Path, axis: Axis, units: str) -> list[list[float]]:
    """Read a table of poses into rows of position, x, y, z in mm (or degrees), and a, b, c in radians."""
    # Not the axis's own name: a pose's x and the position of axis X would differ only in case.
    table = read_table(path, expected=ROW)
    if "position" not in table or not any(name in table for name in ROW[1:]):
        raise ModelgenError(f"{table.source}: a pose table needs the columns {', '.join(ROW)}. Add them.")
    if len(table) > MOST_POSES:
        raise ModelgenError(f"{table.source}: has more than the limit of {MOST_POSES} poses. Thin it out.")
    rows = np.zeros((len(table), len(ROW)))
    for column, name in enumerate(ROW):
        if name == "position" and axis.rotary:
            rows[:, column] = table.numbers(name, Quantity.ANGLE, default_unit="deg", to="deg")
        elif name in table and name in "abc":
            rows[:, column] = table.numbers(name, Quantity.ANGLE)
        elif name in table:
            rows[:, column] = table.numbers(name, Quantity.LENGTH, default_unit=units)
    for row, column in np.argwhere(np.isnan(rows))[:1]:
        raise ModelgenError(f"{table.where(row)}: {ROW[column]} is empty. Fill it in, or remove the row.")
    absent = [name for name in ROW if name not in table]
    if absent and (others := [name for name in table.names if name not in ROW]):
        warn(
            f"{table.source}: {listing(others)} ignored, and {listing(absent)} taken as 0. Check the headers."
        )
    _check_reach(rows[:, 0], axis, table.source)
    return rows[np.argsort(rows[:, 0])].tolist()


def _check_reach(positions: Floats, axis: Axis, source: str) -> None:
    low, high = axis.travel
    covered = min(positions.max(), high) - max(positions.min(), low)
    if not (axis.wraps and axis.one_turn) and covered < _ENOUGH_OF_TRAVEL * axis.span:
        warn(
            f"{source}: the poses run from {positions.min():g} to {positions.max():g} {axis.unit}, but "
            f"{axis.name} travels from {low:g} to {high:g}. Beyond them, the end poses hold."
        )


def pose_table(axis: Axis, section: Section) -> PoseTable | None:
    """Interpolate the rows under `table`, which `load_machine` has put in place of the file's name."""
    method = section.choice("interpolation", ("squad", "slerp")) or "squad"
    listed = section.get("table")
    if listed is None:
        return None
    if not isinstance(listed, list) or not 2 <= len(listed) <= MOST_POSES:
        raise section.error("table", f"must name a file of 2 to {MOST_POSES} poses, in quotes.")
    rows = np.array(
        [
            Section({"table": row}, section.source, section.text, section.path).numbers("table", ROW)
            for row in listed
        ]
    )
    from modelgen.geometry.pose_curve import PoseCurve

    period = 360.0 if axis.wraps and axis.one_turn else None
    try:
        curve = PoseCurve(rows[:, 0], rows[:, 1:4], rows[:, 4:], method=method, period=period)
        return PoseTable(*curve.piecewise())
    except ModelgenError as error:
        raise section.error("table", f"cannot be used. {error}") from None
