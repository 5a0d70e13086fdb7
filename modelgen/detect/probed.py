"""Read measured points and group them by the feature that they lie on."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.arrays import Floats, Integers
from modelgen.detect.vectors import read_vectors
from modelgen.errors import ModelgenError, listing, warn
from modelgen.files import PathLike
from modelgen.surfaces import HeightMap, PointCloud, is_surface_file, read_surface
from modelgen.surfaces.formats import is_image_file
from modelgen.tables import Quantity, Table, TableSource, read_table
from modelgen.tables.headers import split_header

LABELS = ("view", "artefact", "feature", "tool")
COLUMNS = (*LABELS, "x", "y", "z", "i", "j", "k")
MOST_FEATURES = 100_000
# This many points on an even grid in x and y are a height map, whatever file they are in.
_MAP_POINTS = 400
# What numbers the points of a feature, and is not missed in the result.
_COUNTERS = ("point", "no", "no.", "nr", "nr.", "n", "#", "id", "index")


@dataclass(frozen=True)
class Probed:
    """One feature's points in mm, shape (n, 3), and what else its rows have in common.

    `carried` maps the headers of other columns to their one value. `outward` is the mean of i, j, k.
    """

    source: str
    labels: dict[str, str]
    points: Floats
    carried: dict[str, Any] = field(default_factory=dict)
    outward: Floats | None = None
    is_map: bool = False

    @property
    def title(self) -> str:
        return ", ".join(f"{name} {label}" for name, label in self.labels.items() if label)

    def in_view(self, view: str) -> "Probed":
        """Return the feature with this view, unless it has one."""
        return replace(self, labels={"view": view} | {k: label for k, label in self.labels.items() if label})

    def error(self, problem: object) -> ModelgenError:
        return ModelgenError(f"{self.source}, {self.title}: {problem}")


def read_features(
    sources: Sequence[TableSource],
    *,
    by: Sequence[str] = (),
    renames: Mapping[str, str] | None = None,
    gaps: bool = False,
) -> list[Probed]:
    """Read tables as `read_probed` does, and each surface file as one feature."""
    features: list[Probed] = []
    for source in sources:
        if isinstance(source, str | os.PathLike) and is_surface_file(source):
            features.append(_surface(source, renames))
        else:
            features += read_probed(source, by=by, renames=renames, gaps=gaps)
    return [replace(each, is_map=each.is_map or _on_a_grid(each.points)) for each in features]


def _surface(path: PathLike, renames: Mapping[str, str] | None) -> Probed:
    if is_image_file(path):
        raise ModelgenError(f"{path}: an image has grey levels, not heights. Give a height map or points.")
    surface = read_surface(path, renames=renames)
    points = surface.points_mm()
    measured = points[np.isfinite(points).all(axis=1)]
    is_map = isinstance(surface, HeightMap)
    return Probed(os.fspath(path), {"feature": file_label(path)}, measured, is_map=is_map)


def _on_a_grid(points: Floats) -> bool:
    return len(points) >= _MAP_POINTS and PointCloud(points).as_height_map() is not None


def read_probed(
    source: TableSource,
    *,
    by: Sequence[str] = (),
    renames: Mapping[str, str] | None = None,
    gaps: bool = False,
) -> list[Probed]:
    """Group a table's rows by their labels and by the columns `by`, in order of first appearance.

    A table without the column `feature` is of one feature, named after the file. Points that lack a
    coordinate are left out if there may be `gaps`, or if such a table is large enough to be a height map.
    """
    others = [split_header(name)[0] for name in by]
    table = read_table(source, expected=(*COLUMNS, *others), renames=renames)
    gaps = gaps or ("feature" not in table and len(table) >= _MAP_POINTS)
    points = read_vectors(table, "xyz", Quantity.LENGTH, "mm", gaps=gaps)
    labels = {name: table.labels(name) for name in LABELS if name in table}
    for row in np.flatnonzero(labels.get("feature", np.array([], dtype=str)) == "")[:1]:
        raise ModelgenError(f"{table.where(row)}: feature is empty. Name the feature in every row.")
    groups = _groups([*labels.values(), *map(table.labels, others)], table)
    carried = _carried(table, groups)
    outward = (
        read_vectors(table, "ijk", Quantity.NUMBER, gaps=True) if "i" in table and "j" in table else None
    )
    measured = ~np.isnan(points.sum(axis=1))
    unnamed = {} if "feature" in labels else {"feature": file_label(source)}
    return [
        Probed(
            table.source,
            {name: str(column[rows[0]]) for name, column in labels.items()} | unnamed,
            points[rows[measured[rows]]],
            {header: values[number] for header, values in carried.items()},
            None if outward is None else _mean_direction(outward[rows]),
        )
        for number, rows in enumerate(groups)
    ]


def file_label(source: TableSource) -> str:
    return Path(source).stem if isinstance(source, str | os.PathLike) else "1"


def _groups(keys: Sequence[np.ndarray], table: Table) -> list[Integers]:
    group = np.zeros(len(table), dtype=np.int64)
    for key in keys:
        combined = group * len(table) + np.unique(key, return_inverse=True)[1]
        group = np.unique(combined, return_inverse=True)[1]
    sizes = np.bincount(group)
    if len(sizes) > MOST_FEATURES:
        raise ModelgenError(
            f"{table.source}: has more than the limit of {MOST_FEATURES:,} features. Split it."
        )
    return sorted(np.split(np.argsort(group, kind="stable"), np.cumsum(sizes)[:-1]), key=lambda rows: rows[0])


def _carried(table: Table, groups: Sequence[Integers]) -> dict[str, Sequence[Any]]:
    """Return each group's value of every other column that has one, and its mean temperature."""
    if set(table.names) <= set(COLUMNS):
        return {}
    order = np.concatenate(groups)
    firsts = np.array([rows[0] for rows in groups])
    leaders = np.repeat(firsts, [len(rows) for rows in groups])
    carried: dict[str, Sequence[Any]] = {}
    varying = []
    for column, (header, values) in zip(table.content, table.columns().items(), strict=True):
        if column.name in (*COLUMNS, *_COUNTERS):
            continue
        own, first = values[order], values[leaders]
        if column.name == "temperature" and values.dtype != object:
            carried[header] = [_mean_of_given(values[rows]) for rows in groups]
        elif ((own == first) | ((own != own) & (first != first))).all():
            carried[header] = values[firsts].tolist()
        else:
            varying.append(header)
    if varying:
        warn(
            f"{table.source}: left out {listing(varying)}, which changes within a feature. "
            "If such a column tells measurements apart, name it with --by."
        )
    return carried


def _mean_of_given(values: Floats) -> float:
    given = values[~np.isnan(values)]
    return float(given.mean()) if len(given) else np.nan


def _mean_direction(directions: Floats) -> Floats | None:
    total = np.nansum(directions, axis=0)
    return total / np.linalg.norm(total) if total.any() else None
