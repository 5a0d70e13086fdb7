"""What a header means: a column's name and unit, and the user's own names for our columns."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from modelgen.errors import ModelgenError, suggestion, warn
from modelgen.tables.cells import looks_like_number
from modelgen.tables.table import Column
from modelgen.tables.units import Quantity, quantities_of, same_unit

_BRACKETED = re.compile(r"\[([^\[\]]*)\]$|\(([^()]*)\)$")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


def _normalised(name: str) -> str:
    name = unicodedata.normalize("NFKC", name).strip().lower()
    return re.sub(r"(?<=\S)[\s-]+(?=\S)", "_", name)


def split_header(header: str) -> tuple[str, str | None]:
    """Return the name and the unit.

    >>> split_header("Ref X (um)")
    ('ref_x', 'um')
    """
    header = header.translate(_INVISIBLE).strip()
    match = _BRACKETED.search(header)
    if match is None or match.start() == 0:
        return _normalised(header), None
    return _normalised(header[: match.start()].rstrip("_ ")), match[0][1:-1].strip() or None


def split_loosely(header: str, expected: Collection[str]) -> tuple[str, str | None]:
    """Also find a unit without brackets, as in `X/mm` or `ref_x_um`, after a name that is expected."""
    name, unit = split_header(header)
    if unit is None and name not in expected and len(name) < 80:
        for match in re.finditer("_in_|_?/_?|_", name):
            start, rest = name[: match.start()], name[match.end() :]
            # After an underscore, a single letter or "in" is more likely part of the name.
            unclear = match[0] == "_" and (rest == "in" or (len(rest) == 1 and rest.isalpha()))
            if start in expected and not unclear and quantities_of(rest) - {Quantity.NUMBER}:
                return start, rest
    return name, unit


def header_score(cells: Sequence[str], wanted: Collection[str]) -> int:
    """Count the wanted names in a row."""
    # Most cells of the rows that are searched are numbers, and those are quickly passed over.
    starts = {name[:1] for name in wanted}
    possible = {cell for cell in cells if cell[:1] in starts or not cell.removeprefix("-")[:1].isdigit()}
    return len({name for cell in possible if (name := split_loosely(cell, wanted)[0]) in wanted})


def units_in_row(cells: Sequence[str]) -> list[str] | None:
    """Return the units of a row that holds units and no measurement, else None."""
    words = [cell.strip() for cell in cells]
    if any(looks_like_number(word) and word != "1" for word in words):
        return None
    units = [word[1:-1].strip() if _BRACKETED.fullmatch(word) else word for word in words]
    # A lone "C" or "m" may just as well be a label.
    evident = [
        word
        for word, unit in zip(words, units, strict=True)
        if (len(word) > 1 or not word.isalpha() or words.count(word) > 1)
        and (quantities_of(unit) - {Quantity.NUMBER} or unit.lower() == "grad")
    ]
    if len(evident) <= words.count("1"):
        return None
    return ["" if Quantity.NUMBER in quantities_of(unit) else unit for unit in units]


def with_unit(header: str, unit: str, where: str) -> str:
    """Join a header and the unit from the row below it."""
    stated = split_header(header)[1]
    if not unit or not header or (stated and same_unit(stated, unit)):
        return header
    if stated and quantities_of(stated):
        raise ModelgenError(
            f"{where}: the unit {unit!r} contradicts the header {header!r}. Keep one of them."
        )
    return f"{header} [{unit}]"


def renamed(
    columns: Sequence[Column], renames: Mapping[str, str], expected: Collection[str], source: str
) -> list[Column]:
    """Give our names to the user's columns. A column that had such a name already steps aside."""
    changed: dict[Column, Column] = {}
    for ours, theirs in renames.items():
        fits = split_header(ours)[0] in expected and _matching(columns, theirs)
        if not fits and split_header(theirs)[0] in expected and _matching(columns, ours):
            ours, theirs = theirs, ours
        found = _matching(columns, theirs)
        if not found:
            hint = suggestion(theirs, (column.header for column in columns))
            warn(f"{source}: has no column {theirs!r} to take as {ours}. {hint}")
        elif len(found) > 1 or found[0] in changed:
            raise ModelgenError(
                f"{source}: {ours}={theirs} does not pick a column of its own. "
                "Give each name one whole header."
            )
        else:
            changed[found[0]] = _under_name(found[0], ours, source)
    taken = {column.name for column in changed.values()}
    return [
        changed.get(column)
        or (replace(column, name=f"unused_{column.name}") if column.name in taken else column)
        for column in columns
    ]


def _matching(columns: Sequence[Column], header: str) -> list[Column]:
    name, unit = split_header(header)
    return (
        [column for column in columns if column.header == header.strip()]
        or [column for column in columns if split_header(column.header) == (name, unit)]
        or [column for column in columns if unit is None and split_header(column.header)[0] == name]
    )


def _under_name(column: Column, ours: str, source: str) -> Column:
    name, unit = split_header(ours)
    if unit and column.unit and quantities_of(column.unit) and not same_unit(unit, column.unit):
        raise ModelgenError(
            f"{source}: the unit in {ours!r} contradicts the header {column.header!r}. Keep one of them."
        )
    return replace(column, name=name, unit=unit or column.unit)
