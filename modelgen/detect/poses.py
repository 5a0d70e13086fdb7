"""From the readings of displacement sensors to an axis's table of poses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from modelgen.arrays import Floats, Integers
from modelgen.detect.sensor_layout import read_layout
from modelgen.detect.vectors import read_vectors
from modelgen.errors import ModelgenError, listing, suggestion, warn
from modelgen.geometry.pose_curve import LARGEST_TURN_RAD
from modelgen.geometry.sensed_pose import Sensors
from modelgen.machine.parts import Axis, Machine
from modelgen.machine.pose_tables import MOST_POSES
from modelgen.tables import Quantity, Table, TableSource, read_table
from modelgen.tables.units import quantities_of

MOST_READINGS = 100_000
_DOUBTFUL_SHIFT_MM = 2.0
# Positions count as one if they are closer than both these fractions: of the widest step, and of the range.
_OF_STEP, _OF_RANGE = 1e-2, 5e-4


@dataclass(frozen=True)
class Poses:
    """`values` has x, y, z in mm and a, b, c in radians: a turn by Rx(a) Ry(b) Rz(c), then a shift.

    `repeatability` is the standard deviation of each among the repeats of a position, NaN if there are none.
    """

    positions: Floats | None
    position_unit: str
    values: Floats
    repeats: Integers
    repeatability: Floats

    def columns(self) -> dict[str, Floats]:
        """Return the table that a machine file's `table` reads."""
        headers = ("x [mm]", "y [mm]", "z [mm]", "a [rad]", "b [rad]", "c [rad]")
        first = {} if self.positions is None else {f"position [{self.position_unit}]": self.positions}
        return first | dict(zip(headers, self.values.T, strict=True))


def detect_poses(
    source: TableSource,
    layout: TableSource,
    *,
    machine: Machine | None = None,
    axis: str | None = None,
    zero_at: float | None = None,
    renames: Mapping[str, str] | None = None,
) -> Poses:
    """Solve each row of readings for a pose, and average the poses of each position.

    With a machine and one of its axes, the sensors stand on that axis's base and read its moving part, and
    the poses are the axis's errors: without its travel, about its `point`, tool relative to workpiece.
    Otherwise they are those of the target, about the layout's origin. `zero_at` is in mm or degrees.
    """
    moving = _axis(machine, axis)
    units = machine.units if machine else "mm"
    sensors = read_layout(layout, units)
    own = [moving.name.lower()] if moving else []
    table = read_table(source, expected=["position", *own, *sensors.names], renames=renames)
    readings = _readings(table, sensors, units)
    positions, unit = _positions(table, moving, units)
    stops = np.arange(len(table)) if positions is None else _stops(positions, table.source)
    travel = _travel(moving, positions, len(table))
    nominal = travel @ sensors.directions.T
    deviations = readings - nominal if _include_travel(readings, nominal, sensors, table.source) else readings
    if zero_at is not None:
        deviations = deviations - deviations[_rows_at(zero_at, positions, stops, table.source)].mean(axis=0)
    if moving:
        sensors = replace(sensors, points=sensors.points - moving.point)
    shifts, turns = _solved(sensors, deviations + nominal, travel, table)
    if moving and moving.carries_workpiece:
        shifts, turns = -turns.inv().apply(shifts), turns.inv()
    values, repeatability = _averaged(shifts, turns, stops)
    places = None if positions is None else _means(positions[:, None], stops)[:, 0]
    return Poses(places, unit, values, np.bincount(stops), repeatability)


def _axis(machine: Machine | None, name: str | None) -> Axis | None:
    if machine is None and name is None:
        return None
    if machine is None or name is None:
        raise ModelgenError("A machine and its measured axis go together. Give both --machine and --axis.")
    axes = {axis.name.lower(): axis for axis in machine.axes}
    if name.lower() not in axes:
        hint = suggestion(name, (axis.name for axis in machine.axes))
        raise ModelgenError(f"{machine.name} has no axis {name!r}. {hint}")
    return axes[name.lower()]


def _readings(table: Table, sensors: Sensors, units: str) -> Floats:
    if len(table) > MOST_READINGS:
        raise ModelgenError(
            f"{table.source}: has more than the limit of {MOST_READINGS:,} rows. Thin it out."
        )
    for name in table.names:
        if name.startswith("reading_") and name not in sensors.names:
            raise ModelgenError(
                f"{table.source}: the column {table.header(name)} belongs to no sensor of the layout, which "
                f"has {listing(sensors.names, 24)}. Declare its sensor, or rename or remove the column."
            )
    return read_vectors(table, sensors.names, Quantity.LENGTH, units)


def _positions(table: Table, axis: Axis | None, units: str) -> tuple[Floats | None, str]:
    name = (
        axis.name.lower() if axis and "position" not in table and axis.name.lower() in table else "position"
    )
    if axis is None:
        if name not in table:
            return None, "mm"
        warn(
            "Without --machine and --axis the poses are the target's own, and the axis's travel, point and "
            "side of the chain are not allowed for. Give both to make a table for a machine file."
        )
    rotary = axis.rotary if axis else quantities_of(table.unit(name) or "") == {Quantity.ANGLE}
    quantity, unit, default = (Quantity.ANGLE, "deg", "deg") if rotary else (Quantity.LENGTH, "mm", units)
    read_vectors(table, [name], quantity, default)  # Refuses an empty cell.
    return table.numbers(name, quantity, default_unit=default, to=unit), unit


def _stops(positions: Floats, source: str) -> Integers:
    """Number the rows by position. Positions that were read, not commanded, repeat only nearly."""
    order = np.argsort(positions)
    gaps = np.diff(positions[order])
    apart = gaps > min(_OF_STEP * gaps.max(initial=0), _OF_RANGE * gaps.sum())
    stops = np.empty(len(positions), dtype=np.int64)
    stops[order] = np.cumsum(np.append(False, apart))
    widths = np.bincount(stops[order][1:], gaps * ~apart, minlength=1)
    if stops.max() >= MOST_POSES or widths.max() > 4 * _OF_RANGE * gaps.sum():
        raise ModelgenError(
            f"{source}: the positions are too close together for a table of at most {MOST_POSES} poses. "
            "Thin them out, or round them so that neighbours are averaged."
        )
    return stops


def _travel(axis: Axis | None, positions: Floats | None, count: int) -> Floats:
    """Return the nominal shift of the moving part. One that carries the workpiece moves against its axis."""
    if axis is None or positions is None or axis.rotary:
        return np.zeros((count, 3))
    return np.outer(-positions if axis.carries_workpiece else positions, axis.direction)


def _include_travel(readings: Floats, nominal: Floats, sensors: Sensors, source: str) -> bool:
    """Tell whole displacements from deviations, by the sensors that look along the axis."""
    centred = nominal - nominal.mean(axis=0)
    ranges = np.ptp(nominal, axis=0)
    if not ranges.any():
        return True
    along = np.flatnonzero(ranges > ranges.max() / 2)
    rates = np.sum(readings * centred, axis=0)[along] / np.sum(centred[:, along] ** 2, axis=0)
    whole = bool(np.median(np.abs(rates)) > 0.5)
    for sensor, rate in zip(along.tolist(), rates, strict=True):
        if abs(rate - whole) > 0.1:
            raise ModelgenError(
                f"{source}: {sensors.names[sensor]} changes by {rate:z.3g} times the travel along its "
                "direction, where all sensors should show 1, or all 0 if the travel is already subtracted. "
                "Check its unit and the sign of its i, j, k. A part that carries the workpiece moves against "
                "its axis."
            )
    return whole


def _rows_at(position: float, positions: Floats | None, stops: Integers, source: str) -> Integers:
    if positions is None:
        raise ModelgenError(f"{source}: has no column position, which --zero-at needs. Add it.")
    nearest = np.abs(positions - position).argmin()
    if not abs(positions[nearest] - position) <= _OF_RANGE * np.ptp(positions):
        raise ModelgenError(
            f"{source}: has no readings at {position:g} to take as zero. The nearest are at "
            f"{positions[nearest]:g}."
        )
    return np.flatnonzero(stops == stops[nearest])


def _solved(sensors: Sensors, readings: Floats, travel: Floats, table: Table) -> tuple[Floats, Rotation]:
    shifts, turns, settled = sensors.poses(readings, travel)
    for row in np.flatnonzero(~settled | (turns.magnitude() > LARGEST_TURN_RAD))[:1]:
        raise ModelgenError(
            f"{table.where(row)}: no pose that turns by under {LARGEST_TURN_RAD} rad gives these readings. "
            "Check their unit, which goes in the header as in 'reading_1 [um]', and the layout."
        )
    sizes = np.linalg.norm(shifts, axis=1)
    if sizes.max() > _DOUBTFUL_SHIFT_MM:
        warn(
            f"{table.where(int(sizes.argmax()))}: the pose shifts by {sizes.max():.3g} mm, which is large "
            "for an error. Check the readings' unit, and give --zero-at if the sensors were not zeroed at 0."
        )
    return shifts, turns


def _means(values: Floats, stops: Integers) -> Floats:
    # Summing differences from a group's first row leaves equal values exactly as they are.
    first = values[np.unique(stops, return_index=True)[1]]
    sums = np.column_stack([np.bincount(stops, column) for column in (values - first[stops]).T])
    return first + sums / np.bincount(stops)[:, None]


def _averaged(shifts: Floats, turns: Rotation, stops: Integers) -> tuple[Floats, Floats]:
    """Return each position's mean pose and the pooled scatter. Quaternions are averaged, not angles."""
    mean_shifts = _means(shifts, stops)
    mean_turns = Rotation.from_quat(_means(turns.as_quat(canonical=True), stops))
    misses = np.hstack([shifts - mean_shifts[stops], (turns * mean_turns[stops].inv()).as_rotvec()])
    spare = len(stops) - len(mean_shifts)
    scatter = np.sqrt(np.sum(misses**2, axis=0) / spare) if spare else np.full(6, np.nan)
    return np.hstack([mean_shifts, mean_turns.as_euler("XYZ")]), scatter
