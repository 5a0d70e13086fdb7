"""Read a table from wherever it is."""

import hashlib
import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, Protocol

from modelgen.errors import ModelgenError
from modelgen.files import PathLike, read_bytes
from modelgen.tables import limits
from modelgen.tables.delimited import read_delimited
from modelgen.tables.grid import Grid
from modelgen.tables.headers import renamed, split_header, split_loosely
from modelgen.tables.mappings import content_hash, read_mapping
from modelgen.tables.table import Column, Table
from modelgen.tables.text import decode_text
from modelgen.tables.workbook import read_workbook


class DataFrame(Protocol):
    @property
    def columns(self) -> Any: ...

    def __getitem__(self, name: Any, /) -> Any: ...


TableSource = PathLike | Mapping[str, Any] | DataFrame | Table

_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_table(
    source: TableSource, *, expected: Collection[str], renames: Mapping[str, str] | None = None
) -> Table:
    """Read a text file, a workbook, a mapping of columns or a DataFrame.

    `expected` holds lower-case names that the table may have; they tell its header from title rows.
    `renames` maps our name, perhaps with a unit as in "ref_x [um]", to the user's header.
    """
    names = {name.lower() for name in expected}
    if isinstance(source, Table):
        table = source
    elif isinstance(source, str | os.PathLike):
        theirs = {split_header(side)[0] for pair in (renames or {}).items() for side in pair}
        grid, sha256 = _read_file(source, names | theirs)
        table = Table(os.fspath(source), sha256, grid.lines, _columns(grid, names))
    else:
        grid = read_mapping(source, "table")
        table = Table("table", content_hash(grid), grid.lines, _columns(grid, names), from_file=False)
    if renames:
        table = replace(table, content=renamed(table.content, renames, names, table.source))
    for name in table.names:
        if name in names:
            table.header(name)  # Refuses a column that is there twice.
    return table


def _read_file(path: PathLike, wanted: Collection[str]) -> tuple[Grid, str]:
    source = os.fspath(path)
    content = read_bytes(path, limit_bytes=limits.FILE_BYTES)
    sha256 = hashlib.sha256(content).hexdigest()
    if content.startswith(_ZIP_SIGNATURE):
        return read_workbook(content, wanted, source), sha256
    if content.startswith(_OLD_OFFICE_SIGNATURE):
        raise ModelgenError(
            f"{source}: is an old .xls workbook, or one with a password. "
            "Save it as .xlsx or CSV, unprotected."
        )
    text = decode_text(content, source)
    del content
    return read_delimited(text, wanted, source), sha256


def _columns(grid: Grid, expected: Collection[str]) -> list[Column]:
    plain = {split_header(header)[0] for header, _ in grid.columns}
    # Beside a column X, one called X_mm is something else.
    missing = set(expected) - plain
    return [
        Column(
            header, *split_loosely(header, missing if split_header(header)[0] not in expected else ()), cells
        )
        for header, cells in grid.columns
    ]
