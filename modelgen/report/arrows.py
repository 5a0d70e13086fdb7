"""Errors as arrows at their places: in the plane if they lie in one, and else in 3D."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from modelgen.arrays import Flags, Floats
from modelgen.report.drawing import GREY, INK, PALE, WIDTH_IN, panel

_SIZES = LinearSegmentedColormap.from_list("sizes", ["#58b7c9", "#1764a8", "#5b2a86", "#c2255c"])


def arrow_figure(points: Floats, errors_um: Floats, doubtful: Flags) -> tuple[Figure, float]:
    """Return the figure, and how many times the arrows are enlarged. Doubtful ones are grey."""
    sizes, spans = np.linalg.norm(errors_um, axis=1), np.ptp(points, axis=0)
    extent = float(spans.max()) or 1.0
    dimensions = max(int(np.sum(spans > 0.01 * extent)), 1)
    spacing = extent * float(np.prod(spans[spans > 0.01 * extent] / extent) / len(points)) ** (1 / dimensions)
    times = _round_below(1e3 * min(1.4 * spacing, 0.14 * extent) / max(sizes.max(), 1e-9))
    shafts = errors_um * times / 1e3
    levels = MaxNLocator(8).tick_values(0, max(sizes.max(), 1e-9))
    scale = ScalarMappable(BoundaryNorm(levels, _SIZES.N), _SIZES)
    colours = scale.to_rgba(sizes)
    colours[doubtful] = 0.62, 0.66, 0.70, 1
    used = (spans > 0.01 * extent) | (np.abs(shafts).max(axis=0) > 0.002 * extent)
    figure = (_in_space if used.all() else _in_plane)(points, shafts, colours, used)
    if not doubtful.all():
        bar = figure.colorbar(
            scale, figure.add_axes((0.9, 0.25, 0.014, 0.55)), label="size of the error [µm]"
        )
        bar.outline.set_visible(False)
    return figure, times


def _round_below(value: float) -> float:
    power = 10 ** np.floor(np.log10(value))
    return float(
        max((step for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8) if step * power <= value), default=1) * power
    )


def _strokes(points: Floats, shafts: Floats, towards_viewer: Floats) -> Floats:
    """Each arrow as one line, with a head that faces the viewer."""
    tips, barbs = points + shafts, 0.11 * np.cross(shafts, towards_viewer)
    necks = tips - 0.25 * shafts
    return np.stack([points, tips, necks + barbs, tips, necks - barbs], axis=1)


def _in_plane(points: Floats, shafts: Floats, colours: Floats, used: Flags) -> Figure:
    normal = int(np.flatnonzero(~used)[-1])
    plane = [component for component in range(3) if component != normal]
    strokes = _strokes(points, shafts, np.eye(3)[normal])[:, :, plane]
    width, depth = np.ptp(strokes, axis=(0, 1))
    height = float(np.clip(6.4 * depth / (width or 1.0), 1.8, 4.6))
    figure = Figure((WIDTH_IN, height + 0.65))
    axes = panel(figure, 1.2, 0.5, 6.4, height)
    axes.add_collection(LineCollection(list(strokes), colors=colours, linewidths=1.1))
    axes.plot(*points[:, plane].T, ".", color=INK, markersize=2)
    axes.set(xlabel=f"{'xyz'[plane[0]]} [mm]", ylabel=f"{'xyz'[plane[1]]} [mm]")
    axes.set_aspect("equal", "box" if 0.3 < depth / (width or 1.0) < 3 else "datalim")
    return figure


def _in_space(points: Floats, shafts: Floats, colours: Floats, _: Flags) -> Figure:
    elevation, azimuth = np.radians([20, -58])
    viewer = np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)])
    strokes = _strokes(points, shafts, viewer)
    low, high = strokes.min(axis=(0, 1)), strokes.max(axis=(0, 1))
    spans = np.maximum(high - low, 0.15 * (high - low).max())
    # Matplotlib fits the box's diagonal to a square, which may reach past the figure for a flat box.
    across = np.cross([0, 0, 1], viewer) / np.cos(elevation)
    width, height = (np.abs(direction) @ spans for direction in (across, np.cross(viewer, across)))
    inches_per_mm = min(5.9 / width, 4.2 / height)
    figure = Figure((WIDTH_IN, max(height * inches_per_mm + 0.6, 2.5)))
    side = inches_per_mm * np.linalg.norm(spans) / figure.get_size_inches()
    box = (0.45 - side[0] / 2, 0.52 - side[1] / 2, *side)
    axes: Any = figure.add_axes(box, projection="3d", proj_type="ortho")
    axes.view_init(*np.degrees([elevation, azimuth]))
    axes.set_box_aspect(tuple(spans))
    corners = np.array(list(product(*zip(points.min(axis=0), points.max(axis=0), strict=True))))
    edges = [corners[[i, i | bit]] for i in range(8) for bit in (1, 2, 4) if not i & bit]
    axes.add_collection(Line3DCollection(edges, colors=GREY, linewidths=0.4, clip_on=False))
    axes.add_collection(Line3DCollection(strokes, colors=colours, linewidths=1.2, clip_on=False))
    axes.plot(*points.T, ".", color=INK, markersize=2.5, clip_on=False)
    for letter, middle, span in zip("xyz", (low + high) / 2, spans, strict=True):
        axes.set(**{f"{letter}lim": (middle - span / 2, middle + span / 2)})
        direction = getattr(axes, f"{letter}axis")
        direction.set_label_text(f"{letter} [mm]")
        direction.labelpad = 2 if letter == "z" else 4 + 14 * span / spans.max()
        direction.set_major_locator(MaxNLocator(3 + int(4 * span / spans.max()), steps=[1, 2, 5, 10]))
        direction.pane.set(facecolor="#f4f7fa", edgecolor=PALE)
    return figure
