"""The positioning figures of ISO 230-2, for one linear axis."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from modelgen.arrays import Floats, Integers
from modelgen.errors import ModelgenError, listing, warn
from modelgen.files import PathLike
from modelgen.tables import Quantity, Table, read_table
from modelgen.tables.rtl import is_renishaw, read_rtl

_STANDARD_RUNS = 5
_LINEAR, _ROTARY = ("x", "y", "z"), ("a", "b", "c")
# Positions read from a scale scatter a little about their target.
_SAME_TARGET_MM, _SAME_TARGET_OF_SPAN = 0.02, 1e-4
_SAME_LINE = 0.1
_FARTHEST_MM = 1e9


@dataclass(frozen=True, eq=False)
class Approach:
    """At each target, the readings from one direction. Too few of them leave a NaN."""

    counts: Integers
    means_um: Floats
    deviations_um: Floats


@dataclass(frozen=True, eq=False)
class Positioning:
    targets_mm: Floats
    up: Approach
    down: Approach

    @property
    def reversals_um(self) -> Floats:
        return self.up.means_um - self.down.means_um

    def figures_um(self) -> dict[str, float]:
        """Return each figure over the targets that have enough readings for it, or NaN if there are none."""
        means = np.array([self.up.means_um, self.down.means_um])
        bands = 2 * np.array([self.up.deviations_um, self.down.deviations_um])
        reversals = self.reversals_um[~np.isnan(self.reversals_um)]
        both_ways = bands.sum(axis=0) + np.abs(self.reversals_um)
        figures = {}
        for suffix, ways in (("", [0, 1]), ("_up", [0]), ("_down", [1])):
            mean, band = means[ways], bands[ways]
            figures["A" + suffix] = _range(mean + band, mean - band)
            figures["E" + suffix] = _range(mean, mean)
            figures["R" + suffix] = float(_largest(2 * band).max())
        return figures | {
            "R": float(np.append(_largest(both_ways[None]), figures["R"]).max()),
            "M": _range(*[means.mean(axis=0)[None]] * 2),
            "B": float(np.abs(reversals).max()) if len(reversals) else np.nan,
            "B_mean": float(reversals.mean()) if len(reversals) else np.nan,
        }


def _largest(values: Floats) -> Floats:
    """Return each direction's largest value, passing over the targets that have none."""
    return np.fmax.reduce(values, axis=1)


def _range(upper: Floats, lower: Floats) -> float:
    # A range over one target says nothing about the axis.
    if (np.count_nonzero(~np.isnan(upper), axis=1) < 2).any():
        return np.nan
    return float(_largest(upper).max() + _largest(-lower).max())


def evaluate(positions_mm: Floats, directions: Floats | Integers, errors_mm: Floats) -> Positioning:
    """Group readings by target and direction. An error is actual minus commanded."""
    ordered = np.unique(positions_mm)
    tolerance = min(_SAME_TARGET_MM, _SAME_TARGET_OF_SPAN * (ordered[-1] - ordered[0]))
    starts = ordered[np.diff(ordered, prepend=-np.inf) > tolerance]
    targets = np.searchsorted(starts, positions_mm, side="right") - 1
    centres = starts + np.bincount(targets, positions_mm - starts[targets]) / np.bincount(targets)
    up, down = (
        _approach(targets[way], 1000 * errors_mm[way], len(starts))
        for way in (directions > 0, directions < 0)
    )
    return Positioning(centres, up, down)


def _approach(targets: Integers, errors_um: Floats, target_count: int) -> Approach:
    counts = np.bincount(targets, minlength=target_count)
    means = np.bincount(targets, errors_um, target_count) / np.where(counts > 0, counts, np.nan)
    squares = np.bincount(targets, (errors_um - means[targets]) ** 2, target_count)
    return Approach(counts, means, np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan)))


def evaluate_file(
    path: PathLike, axis: str | None = None, renames: Mapping[str, str] | None = None
) -> Positioning:
    """Evaluate an .rtl file, or a table with columns such as `X`, `ref_x` and `approach_X`."""
    if is_renishaw(path):
        test = read_rtl(path)
        readings = test.targets_mm, test.directions.astype(float), test.errors_mm
    else:
        axes = {*_LINEAR, *_ROTARY, *([axis.lower()] if axis else [])}
        expected = {
            "view",
            *axes,
            *(f"approach_{name}" for name in axes),
            *(f"ref_{name}" for name in _LINEAR),
        }
        readings = _table_readings(read_table(path, expected=expected, renames=renames), axis)
    if np.abs(readings).max() > _FARTHEST_MM:
        raise ModelgenError(
            f"{path}: holds a length of {np.abs(readings).max():g} mm. Correct it or its unit."
        )
    result = evaluate(*readings)
    _say_what_is_missing(result, str(path))
    return result


def _table_readings(table: Table, axis: str | None) -> tuple[Floats, Floats, Floats]:
    name = axis.lower() if axis else _only_axis(table)
    if name in _ROTARY:
        raise ModelgenError(
            f"{table.source}: {name.upper()} is a rotary axis. Choose a linear one with --axis."
        )
    references = [f"ref_{letter}" for letter in _LINEAR if f"ref_{letter}" in table]
    reference = references[0] if name not in _LINEAR and len(references) == 1 else f"ref_{name}"
    positions, actual = (
        table.numbers(each, Quantity.LENGTH, default_unit="mm") for each in (name, reference)
    )
    directions = np.sign(table.numbers(f"approach_{name}", Quantity.NUMBER))
    used = ~np.isnan(actual)
    if not used.any():
        raise ModelgenError(f"{table.source}, column {table.header(reference)}: is empty. Add the readings.")
    for lacking, column, fix in (
        (np.isnan(positions), name, "the target position"),
        (np.abs(directions) != 1, f"approach_{name}", "1 for a move in the positive direction, or -1"),
    ):
        if (lacking & used).any():
            where = table.where(int((lacking & used).argmax()))
            raise ModelgenError(f"{where}, column {table.header(column)}: needs {fix}.")
    _check_one_line(table, name, used)
    positions, errors = positions[used], (actual - positions)[used]
    if 0 < np.ptp(positions) < 2 * np.ptp(errors):
        raise ModelgenError(
            f"{table.source}: {table.header(reference)} does not follow {table.header(name)}. It must hold "
            "the measured position, not the error, and count the same way. Check both units too."
        )
    return positions, directions[used], errors


def _only_axis(table: Table) -> str:
    approached = [name.removeprefix("approach_") for name in table.names if name.startswith("approach_")]
    measured = [name for name in _LINEAR if name in table and f"ref_{name}" in table]
    choices = [name for name in approached if name in measured] or approached or measured
    if len(choices) > 1:
        raise ModelgenError(
            f"{table.source}: could be a test of {listing(map(str.upper, choices))}. Choose one with --axis."
        )
    return choices[0] if choices else next((name for name in _LINEAR if name in table), "x")


def _check_one_line(table: Table, axis: str, used: np.ndarray) -> None:
    """Readings from other lines or set-ups would pass for poor repeatability."""
    for name in (*_LINEAR, *_ROTARY):
        if name != axis and name in table:
            quantity, unit = (Quantity.LENGTH, "mm") if name in _LINEAR else (Quantity.ANGLE, "deg")
            values = table.numbers(name, quantity, default_unit=unit, to=unit)
            moved = used & (np.abs(values - np.fmin.reduce(values[used])) > _SAME_LINE)
            if moved.any():
                raise ModelgenError(
                    f"{table.where(int(moved.argmax()))}: {table.header(name)} moves as well, but ISO 230-2 "
                    "tests one axis along one line. Keep the rows of one line."
                )
    if "view" in table and len(views := np.unique(table.labels("view")[used])) > 1:
        warn(
            f"{table.source}: the views {listing(views)} were pooled. "
            "If their zeros differ, that counts as poor repeatability."
        )


def _say_what_is_missing(result: Positioning, source: str) -> None:
    ways = {"positive": result.up.counts, "negative": result.down.counts}
    if len(result.targets_mm) < 2:
        warn(f"{source}: has only one target, so A, E and M are left out.")
    for way, counts in ways.items():
        if not counts.any():
            warn(
                f"{source}: has no approach in the {way} direction, so B, M and two-way A, E and R are left "
                "out."
            )
            continue
        for lacking, what, figures in (
            (counts == 0, "no approach", "every figure that needs that direction leaves"),
            ((counts == 1) & (counts.max() > 1), "one approach", "A and R leave"),
        ):
            if lacking.any():
                targets = listing(f"{target:g}" for target in result.targets_mm[lacking])
                warn(f"{source}: has {what} in the {way} direction at {targets} mm, so {figures} that out.")
        if counts.max() == 1:
            warn(f"{source}: one run shows no scatter, so A and R are left out. Repeat the runs.")
        elif (fewest := counts[counts > 1].min()) < _STANDARD_RUNS:
            warn(
                f"{source}: A and R rest on as few as {fewest} runs each way, where ISO 230-2 normally takes "
                f"{_STANDARD_RUNS}, so they are less certain."
            )
