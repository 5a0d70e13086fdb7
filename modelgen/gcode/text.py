"""Read a program line by line, in such a way that writing it back gives the same bytes."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from modelgen.errors import ModelgenError
from modelgen.files import PathLike
from modelgen.gcode.job import LineError
from modelgen.progress import report_progress

# LinuxCNC's limit, less the two characters of a line end.
LONGEST_LINE = 251

_PROGRAM_SUFFIXES = {".ngc", ".nc", ".gcode", ".gco", ".g", ".gc", ".tap", ".cnc", ".eia", ".iso", ".mpf"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xls", ".rtl"}
_SAMPLE_BYTES = 65536
_COMMENT = re.compile(r"\([^()\r\n]*\)|;[^\r\n]*")
_CODED_LINE = re.compile(r"(?:[A-Z][-+]?[0-9.]+)*G[0-9.]+(?:[A-Z][-+]?[0-9.]+)*")
# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


class Program(NamedTuple):
    """`mark` is the byte order mark, if any. Each line comes with its own line end."""

    mark: bytes
    encoding: str
    lines: Iterator[str]


def is_program(path: PathLike) -> bool:
    """Tell G-code from a table: by the suffix, or else by a line of G-code words near the top."""
    suffix = Path(path).suffix.lower()
    if suffix in _PROGRAM_SUFFIXES | _TABLE_SUFFIXES:
        return suffix in _PROGRAM_SUFFIXES
    try:
        # Looking into a pipe would use up its content.
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            sample = file.read(_SAMPLE_BYTES)
    except OSError:
        return False
    mark, encoding = _encoding(sample)
    text = _COMMENT.sub("", sample[len(mark) :].decode(encoding, errors="replace"))
    lines = ("".join(line.upper().split())[:LONGEST_LINE] for line in text.splitlines())
    return any(_CODED_LINE.fullmatch(line) and re.search("[XYZ]", line) for line in lines)


def _encoding(sample: bytes) -> tuple[bytes, str]:
    """Latin-1 stands for every encoding that extends ASCII, since it maps each byte to itself."""
    for encoding in (*_WIDE, "utf-8"):
        if sample.startswith(mark := "\ufeff".encode(encoding)):
            return mark, encoding if encoding in _WIDE else "latin-1"
    for encoding in _WIDE:
        if re.match("[\t\r\n -~]{2}", sample[:8].decode(encoding, errors="replace")):
            return b"", encoding
    return b"", "latin-1"


@contextmanager
def open_program(path: PathLike) -> Iterator[Program]:
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise _unreadable(path, error) from None
    with file:
        mark, encoding = _encoding(file.peek(8))
        file.read(len(mark))
        with io.TextIOWrapper(file, encoding, newline="") as text:
            yield Program(mark, encoding, _lines(path, text, file))


def _lines(path: PathLike, text: io.TextIOWrapper, file: io.BufferedReader) -> Iterator[str]:
    try:
        size = Path(path).stat().st_size
        for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE + 3), ""), 1):
            if "\0" in line:
                raise LineError(number, "holds binary data, not G-code. Check the path.")
            if len(line) > LONGEST_LINE and len(line.rstrip("\r\n")) > LONGEST_LINE:
                raise LineError(number, f"is longer than a control's {LONGEST_LINE} characters. Shorten it.")
            if number % 4096 == 0:
                report_progress("Compensating G-code", file.tell() / size if size else None)
            yield line
    except UnicodeDecodeError:
        raise ModelgenError(
            f"{path}: begins as {text.encoding.upper()} text but is damaged or cut short. "
            "Save it again as UTF-8."
        ) from None
    except OSError as error:
        raise _unreadable(path, error) from None


def _unreadable(path: PathLike, error: OSError) -> ModelgenError:
    return ModelgenError(f"{path}: cannot be read ({error.strerror}). Check the path.")
