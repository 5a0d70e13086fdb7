"""Features as the columns of a table that `fit` takes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from modelgen.arrays import Floats
from modelgen.detect.features import ROUNDING_MM, Feature
from modelgen.detect.probed import LABELS, Probed
from modelgen.detect.reference import reference_columns
from modelgen.errors import warn
from modelgen.tables import TableSource
from modelgen.tables.headers import split_header


def feature_table(
    features: Sequence[Feature], *, reference: TableSource | None = None, view: str | None = None
) -> dict[str, Any]:
    """Return the columns to write, with `ref_*` from the reference. `view` labels features that have none."""
    if view is not None:
        features = [replace(feature, probed=feature.probed.in_view(view)) for feature in features]
    if reference is None:
        return with_references(features, {})
    return with_references(features, *reference_columns(reference, [each.probed for each in features]))


def with_references(
    features: Sequence[Feature], references: Mapping[str, Floats], reference_sigmas: Floats | float = 0.0
) -> dict[str, Any]:
    probed = [feature.probed for feature in features]
    columns: dict[str, Any] = {
        name: [each.labels.get(name, "") for each in probed]
        for name in LABELS
        if any(name in each.labels for each in probed)
    }
    places = np.array([feature.point_mm for feature in features])
    columns |= {**dict(zip(("X [mm]", "Y [mm]", "Z [mm]"), places.T, strict=True)), **references}
    sigmas = np.hypot([feature.sigma_mm for feature in features], reference_sigmas)
    if (sigmas > ROUNDING_MM).all():
        columns["sigma [mm]"] = sigmas
    own = [feature.own_columns() for feature in features]
    columns |= {header: [row[header] for row in own] for header in own[0]}
    return _with_carried(columns, probed)


def _with_carried(columns: dict[str, Any], features: Sequence[Probed]) -> dict[str, Any]:
    taken = {split_header(header)[0]: header for header in columns}
    for header in dict.fromkeys(header for each in features for header in each.carried):
        name = split_header(header)[0]
        if name in taken:
            warn(f"Left out the points' column {header}, as the result has {taken[name]}.")
        else:
            columns[header] = [each.carried.get(header, np.nan) for each in features]
            taken[name] = header
    return columns
