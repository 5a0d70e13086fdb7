"""Columns of a table that together hold a vector."""

from collections.abc import Sequence

import numpy as np

from modelgen.arrays import Floats
from modelgen.errors import ModelgenError
from modelgen.tables import Quantity, Table

LARGEST_VALUE = 1e9


def read_vectors(
    table: Table, names: Sequence[str], quantity: Quantity, unit: str | None = None, *, gaps: bool = False
) -> Floats:
    """Return shape (rows, names), in mm or radians. An empty cell is refused, or with `gaps` is NaN."""
    values = np.column_stack(
        [table.numbers(name, quantity, default_unit=unit, allow_nan=gaps) for name in names]
    )
    unusable = (np.abs(values) > LARGEST_VALUE) | (np.isnan(values) & (not gaps))
    for row, column in np.argwhere(unusable)[:1]:
        problem = "is empty. Fill it in" if np.isnan(values[row, column]) else "is far too large. Correct it"
        raise ModelgenError(
            f"{table.where(row)}: {table.header(names[column])} {problem}, or remove the row."
        )
    return values


def unit_vectors(table: Table, directions: Floats) -> Floats:
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    for row in np.flatnonzero(lengths == 0)[:1]:
        raise ModelgenError(
            f"{table.where(row)}: i, j and k are all zero. Give a direction, such as 0, 0, 1."
        )
    return directions / lengths
