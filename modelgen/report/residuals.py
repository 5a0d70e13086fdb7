"""What is left after the fit, by view and by position, with the blunders marked."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from modelgen.analysis.budget_positions import moved_axes
from modelgen.arrays import Flags, Floats, Integers
from modelgen.calibration.record import Record
from modelgen.report.drawing import (
    BLUE,
    COMPONENT_COLOURS,
    GREY,
    PALE,
    RED,
    WIDTH_IN,
    Plot,
    along,
    inline,
    legend,
    panel,
    panels,
)
from modelgen.report.wording import plain

_MOST_ROWS, _MOST_DOTS_BY_POSITION, _MOST_NAMED = 2000, 4500, 30
_KINDS = {"points": ("µm", "xyz"), "lengths": ("µm", ("length",)), "orientations": ("µrad", "abc")}


class _Rows(NamedTuple):
    setups: Integers
    axes: Floats
    before: Floats
    after: Floats
    blunder: Flags

    def some(self, most: int) -> "_Rows":
        """Choose rows at random, but blunders first."""
        order = np.random.default_rng(0).permutation(len(self.blunder))
        chosen = np.r_[order[self.blunder[order]][: most // 2], order[~self.blunder[order]]][:most]
        chosen = chosen[np.lexsort((chosen, self.setups[chosen]))]
        return _Rows._make(column[chosen] for column in self)


def residual_plots(record: Record) -> list[Plot]:
    plots = []
    for kind in _KINDS:
        samples = [sample for sample in record.residuals if sample["kind"] == kind and sample["line"]]
        if samples:
            rows, names = _joined(samples)
            total = sum(entry["rows"] for entry in record.summary["noise"] if entry["kind"] == kind)
            plots.append(_by_view(rows.some(_MOST_ROWS), names, kind, total))
            plots += [_by_position(record, rows, kind)] if moved_axes(record) else []
    return plots


def _joined(samples: list[dict[str, Any]]) -> tuple[_Rows, list[str]]:
    """Rows with no view or station are gathered by their file."""
    numbers: dict[str, int] = {}
    setups = [
        numbers.setdefault(setup or sample["file"].replace("\\", "/").rpartition("/")[2], len(numbers))
        for sample in samples
        for setup in sample["setup"]
    ]
    columns = (np.concatenate([np.array(sample[key]) for sample in samples]) for key in _Rows._fields[1:])
    return _Rows(np.array(setups), *columns), list(numbers)


def _dots(axes: Axes, x: Floats, y: Floats, colour: str, count: int) -> Any:
    return axes.plot(x, y, "o", color=colour, markersize=3.2 if count < 300 else 2, markeredgewidth=0)[0]


def _by_view(rows: _Rows, names: list[str], kind: str, total: int) -> Plot:
    present, starts = np.unique(rows.setups, return_index=True)
    slanted = 6 < len(present) <= _MOST_NAMED
    figure = Figure((WIDTH_IN, 3.5 if slanted else 3.0))
    axes = panel(figure, 0.68, 0.9 if slanted else 0.4, WIDTH_IN - 0.85, 2.3)
    edges, count = np.r_[starts, len(rows.setups)], len(rows.setups)
    # Every view gets the same width, so that its name has room.
    x = np.interp(np.arange(count) + 0.5, edges, np.arange(len(edges)))
    before, after = (np.linalg.norm(values, axis=1) for values in (rows.before, rows.after))
    floor = max(float(np.median(after)) / 30, 1e-6)
    before, after, good = np.maximum(before, floor), np.maximum(after, floor), ~rows.blunder
    entries = [
        (_dots(axes, x[good], before[good], "#a9b4bf", count), "before"),
        (_dots(axes, x[good], after[good], BLUE, count), "after"),
    ]
    if rows.blunder.any():
        crosses = axes.plot(x[~good], after[~good], "x", color=RED, markersize=5, markeredgewidth=1.2)
        entries.append((crosses[0], "blunder, left out"))
    axes.set(
        yscale="log", xlim=(0, len(present)), ylabel=f"size of the residual [{_KINDS[kind][0]}]", xticks=[]
    )
    axes.set_ylim(top=max(axes.get_ylim()[1], 12 * axes.get_ylim()[0]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(axis="y")
    if len(present) <= _MOST_NAMED:
        labels = [plain(names[number], 14 if slanted else 110 // len(present)) for number in present]
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        axes.set_xticks(np.arange(len(present)) + 0.5, labels, **slant)
        for left, right in list(pairwise(range(len(present) + 1)))[1::2]:
            axes.axvspan(left, right, color=PALE, alpha=0.4, linewidth=0, zorder=0)
    else:
        axes.set_xlabel(f"{len(present)} set-ups, in the order of the files")
    legend(figure, *entries)
    caption = (
        f"Measured {kind} by {'station' if kind == 'lengths' else 'view'}, each in the order of its rows."
    )
    caption += (
        f" A sample of {count:,} of the {total:,.0f} rows, with blunders first." if total > count else ""
    )
    return Plot(inline(figure, f"residuals-{kind}", f"Residuals of {kind} by view"), caption)


def _by_position(record: Record, rows: _Rows, kind: str) -> Plot:
    (unit, letters), moved = _KINDS[kind], moved_axes(record)
    components = np.flatnonzero(rows.after.any(axis=0)).tolist() or [0]
    rows = _Rows._make(column[~rows.blunder] for column in rows)
    rows = rows.some(_MOST_DOTS_BY_POSITION // (len(moved) * len(components)))
    figure, row = panels(len(moved), top=0.2)
    entries = {}
    for axes, index in zip(row, moved, strict=True):
        along(axes, record.machine.axes[index], f"residual [{unit}]")
        axes.set_xmargin(0.03)
        axes.axhline(0, color=GREY, linewidth=0.5)
        for component in components:
            # A component that a row did not measure is stored as zero.
            used = rows.after[:, component] != 0
            x, y = rows.axes[used, index], rows.after[used, component]
            entries[letters[component]] = _dots(axes, x, y, COMPONENT_COLOURS[component], 3 * len(used))
    legend(figure, *((dots, letter) for letter, dots in entries.items()))
    caption = (
        "The residuals after the fit, model minus measurement, against each axis and without blunders. "
        "A pattern here is an error that the model does not follow."
    )
    return Plot(inline(figure, f"pattern-{kind}", f"Residuals of {kind} by position"), caption)
