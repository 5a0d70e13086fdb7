"""Renishaw's linear positioning tests (.rtl)."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from modelgen.arrays import Floats, Integers
from modelgen.errors import ModelgenError, warn
from modelgen.files import MEBIBYTE, PathLike, read_bytes
from modelgen.tables.cells import BadCellError, Cells
from modelgen.tables.headers import split_header
from modelgen.tables.table import Column, Table
from modelgen.tables.text import decode_text

Lines = list[tuple[int, str]]

_LIMIT_BYTES = 4 * MEBIBYTE
_OTHER_TESTS = {"rta": "an angular", "rtr": "a rotary", "st1": "a straightness", "st2": "a straightness"}
_SECTION = re.compile(r"([a-z][a-z\s-]*)::", re.IGNORECASE)
_EXPORT_AGAIN = "Export the test again."


@dataclass(frozen=True, eq=False)
class PositioningRuns:
    """One entry for each reading. An error is actual minus commanded, and a direction is +1 or -1."""

    source: str
    sha256: str
    targets_mm: Floats
    runs: Integers
    directions: Integers
    errors_mm: Floats
    lines: Integers


def is_renishaw(path: PathLike) -> bool:
    """Tell by its name whether a file is for `read_rtl`, if only to be refused for what it is."""
    return Path(path).suffix.lower().removeprefix(".") in ("rtl", *_OTHER_TESTS)


def read_rtl(path: PathLike) -> PositioningRuns:
    source = str(path)
    content = read_bytes(path, limit_bytes=_LIMIT_BYTES)
    sections = _sections(decode_text(content, source), source)
    _refuse_other_tests(sections, source)
    for name in ("TARGET DATA", "DEVIATIONS"):
        if name not in sections:
            raise ModelgenError(f"{source}: has no {name}:: section, as an .rtl file must. {_EXPORT_AGAIN}")
    if list(sections)[-1] == "DEVIATIONS":
        raise ModelgenError(f"{source}: ends without EOF::, so it may have been cut short. {_EXPORT_AGAIN}")
    targets = _targets(sections["TARGET DATA"], source)
    lines, runs, numbers, errors_um = _readings(sections["DEVIATIONS"], len(targets), source)
    _check_complete(runs, len(targets), _count(sections.get("RUNS", []), "runcount", source), source)
    directions = _directions(runs, errors_um, _is_one_way(sections["TARGET DATA"]), source)
    if targets[-1] < targets[0]:
        warn(f"{source}: the targets descend, so the first run is taken to move in the negative direction.")
        directions = -directions
    kept = directions != 0
    return PositioningRuns(
        source,
        hashlib.sha256(content).hexdigest(),
        targets[numbers[kept] - 1],
        runs[kept],
        directions[kept],
        errors_um[kept] / 1000,
        lines[kept],
    )


def rtl_table(path: PathLike, axis: str, component: str, positions: Mapping[str, float]) -> Table:
    """Return a test of `axis` as measurements of `ref_<component>`, in a view of their own.

    `positions` says where the other axes stood. A name without a unit takes the machine file's.
    """
    test = read_rtl(path)
    count = len(test.lines)
    held = {name: np.full(count, float(at)) for name, at in positions.items()}
    columns: dict[str, Cells | np.ndarray] = {
        f"{axis} [mm]": test.targets_mm,
        **{name: at for name, at in held.items() if split_header(name)[0] != axis.lower()},
        f"ref_{component} [mm]": test.targets_mm + test.errors_mm,
        f"approach_{axis}": test.directions,
        "view": Cells.of([Path(path).name] * count),
    }
    content = [Column(header, *split_header(header), cells) for header, cells in columns.items()]
    return Table(test.source, test.sha256, test.lines, content)


def _sections(text: str, source: str) -> dict[str, Lines]:
    sections: dict[str, Lines] = {}
    current: Lines = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if match := _SECTION.fullmatch(line):
            name = " ".join(match[1].upper().split())
            if name in sections and name in ("TARGET DATA", "DEVIATIONS"):
                raise ModelgenError(f"{source}, line {number}: a second {line} begins. Keep one test a file.")
            current = sections.setdefault(name, [])
        elif line:
            current.append((number, line))
    return sections


def _entry(section: Lines, key: str) -> Lines:
    """Return what follows a key: the rest of its line, and the lines up to the next key."""
    found: Lines = []
    for number, line in section:
        name, colon, rest = line.partition(":")
        if colon and found:
            break
        if found:
            found.append((number, line))
        elif colon and re.sub(r"[\s_-]", "", name.lower()) == key:
            found.append((number, rest.strip()))
    return found


def _refuse_other_tests(sections: Mapping[str, Lines], source: str) -> None:
    stated = [text.lower() for _, text in _entry(sections.get("HEADER", []), "filetype")[:1] if text]
    suffix = Path(source).suffix.lower().removeprefix(".")
    for kind in (*stated, suffix if suffix in _OTHER_TESTS else "rtl"):
        if kind != "rtl":
            raise ModelgenError(
                f"{source}: is {_OTHER_TESTS.get(kind, 'another kind of')} test (.{kind[:20]}), and only "
                "linear ones (.rtl) are read. Put its readings in a table, with their unit in the header."
            )


def _numbers(words: Lines, source: str) -> Floats:
    # An instrument does not group thousands, so a comma is a decimal mark.
    cells = Cells.of(word.replace(",", ".") for _, word in words)
    try:
        return cells.numbers(".", allow_nan=False) if words else np.empty(0)
    except BadCellError as bad:
        line, word = words[bad.row]
        raise ModelgenError(f"{source}, line {line}: {word[:40]!r} is not a number. Correct it.") from None


def _words(lines: Lines) -> Lines:
    return [(number, word) for number, line in lines for word in line.split()]


def _count(section: Lines, key: str, source: str) -> float | None:
    stated = _numbers(_words(_entry(section, key))[:1], source)
    return stated[0] if len(stated) else None


def _targets(section: Lines, source: str) -> Floats:
    words = _words(_entry(section, "targets"))
    targets = _numbers(words, source)
    if not words:
        raise ModelgenError(f"{source}: lists no targets under TARGET DATA::. {_EXPORT_AGAIN}")
    stated = _count(section, "targetcount", source)
    if stated not in (None, len(targets)):
        raise ModelgenError(
            f"{source}, line {words[0][0]}: lists {len(targets)} targets, but Target-count is {stated:g}. "
            + _EXPORT_AGAIN
        )
    rising = targets[1:] > targets[:-1] if targets[-1] > targets[0] else targets[1:] < targets[:-1]
    if not rising.all():
        line, word = words[rising.argmin() + 1]
        raise ModelgenError(
            f"{source}, line {line}: the target {word} is out of order, so the directions of approach are "
            "unknown. Correct it, or put the readings in a table."
        )
    return targets


def _readings(section: Lines, target_count: int, source: str) -> tuple[Integers, Integers, Integers, Floats]:
    """Return each reading's line, run, target number and error in um."""
    rows = [(number, line) for number, line in section if ":" not in line and line[:3].lower() != "run"]
    if not rows:
        raise ModelgenError(f"{source}: has no readings under DEVIATIONS::. {_EXPORT_AGAIN}")
    for number, line in rows:
        if len(line.split()) != 3:
            raise ModelgenError(
                f"{source}, line {number}: {line[:40]!r} is not a run, a target number and an error. "
                "Correct it."
            )
    values = _numbers(_words(rows), source).reshape(-1, 3)
    seen: dict[tuple[float, float], int] = {}
    for (number, _), (run, target, _) in zip(rows, values.tolist(), strict=True):
        if run % 1 or target % 1 or not (1 <= run < 2**31 and 1 <= target <= target_count):
            raise ModelgenError(
                f"{source}, line {number}: there is no target {target:g} in run {run:g}. "
                f"Runs count from 1, and targets from 1 to {target_count}."
            )
        if (first := seen.setdefault((run, target), number)) != number:
            raise ModelgenError(
                f"{source}, line {number}: repeats the run and target of line {first}. Keep one."
            )
    runs, targets = values[:, :2].astype(np.int64).T
    return np.array([number for number, _ in rows]), runs, targets, values[:, 2]


def _check_complete(runs: Integers, target_count: int, run_count: float | None, source: str) -> None:
    if run_count is not None and runs.max() > run_count:
        raise ModelgenError(f"{source}: has a run {runs.max()}, but Run-count is {run_count:g}. Correct it.")
    promised = target_count * (run_count or int(runs.max()))
    if len(runs) < promised:
        warn(
            f"{source}: holds only {len(runs)} of the {promised:g} readings that its runs and targets imply."
        )


def _is_one_way(section: Lines) -> bool:
    return [word for _, word in _words(_entry(section, "flags"))[1:2]] == ["1"]


def _directions(runs: Integers, errors: Floats, one_way: bool, source: str) -> Integers:
    """Return +1 for a run through the targets in order, -1 for one back, and 0 for mere filling."""
    back = runs % 2 == 0
    filled = back.any() and not errors[back].any()
    if one_way and errors[back].any():
        raise ModelgenError(
            f"{source}: its Flags mark a one-way test, but its even runs hold readings, so their direction "
            "is unknown. "
            "If they are return runs, set the second flag to 0; otherwise put the readings in a table."
        )
    if filled and not one_way and errors.any():
        warn(
            f"{source}: every reading of the return runs is exactly 0. They were kept; "
            "if this was a one-way test, set the second of its Flags to 1."
        )
    return np.where(back, 0 if one_way else -1, 1)
