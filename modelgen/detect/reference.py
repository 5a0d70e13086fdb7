"""Where a certificate, or a better measurement, says that each feature is."""

import re
from collections.abc import Sequence

import numpy as np

from modelgen.arrays import Floats
from modelgen.detect.probed import Probed
from modelgen.detect.vectors import read_vectors
from modelgen.errors import ModelgenError, listing, warn
from modelgen.tables import Quantity, TableSource, read_table

_KEYS = ("view", "artefact", "feature")


def without_point(label: str) -> str:
    """Undo what a program that took a whole-number label for a number may have added to it."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", label)


def label_key(label: str) -> str:
    """Return what is compared of a label: `Ball 1`, `ball_1` and `ball1` are the same, as are 1 and 1.0."""
    return re.sub(r"(?<=[a-z])[\s_-]+(?=\d)", "", without_point(label).casefold())


def reference_columns(source: TableSource, features: Sequence[Probed]) -> tuple[dict[str, Floats], Floats]:
    """Return the `ref_*` columns and the reference's own sigma, for each feature. NaN is not listed."""
    table = read_table(source, expected=(*_KEYS, "x", "y", "z", "ref_x", "ref_y", "ref_z", "sigma"))
    names = [name for name in "xyz" if name in table] or [f"ref_{c}" for c in "xyz" if f"ref_{c}" in table]
    if "feature" not in table or not names:
        raise ModelgenError(f"{table.source}: a reference needs the column feature, and x, y or z. Add them.")
    places = read_vectors(table, names, Quantity.LENGTH, "mm", gaps=True)
    sigmas = (
        table.numbers("sigma", Quantity.LENGTH, default_unit="mm") if "sigma" in table else 0 * places[:, 0]
    )
    keys = [name for name in _KEYS if name in table and any(name in each.labels for each in features)]
    listed: dict[tuple[str, ...], int] = {}
    for row, labels in enumerate(zip(*(table.labels(name).tolist() for name in keys), strict=True)):
        if listed.setdefault(tuple(map(label_key, labels)), row) != row:
            raise ModelgenError(
                f"{table.where(row)}: feature {labels[-1]} is listed again. Keep one row for each feature, "
                "or give both files a column view."
            )
    rows = np.array(
        [listed.get(tuple(label_key(each.labels.get(name, "")) for name in keys), -1) for each in features]
    )
    missing = [each.title for each, row in zip(features, rows, strict=True) if row < 0]
    if len(missing) == len(features):
        raise ModelgenError(
            f"{table.source}: lists none of the measured features, such as {missing[0]}. It has "
            f"{listing(table.labels('feature'))}. Use the same labels in both."
        )
    if missing:
        warn(f"{table.source}: does not list {listing(map(repr, missing))}, so their ref_* are empty.")
    found = np.where(rows[:, None] < 0, np.nan, places[rows])
    columns = {f"ref_{name[-1]} [mm]": values for name, values in zip(names, found.T, strict=True)}
    return columns, np.where(rows < 0, 0, np.nan_to_num(sigmas[rows]))
