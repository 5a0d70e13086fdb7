"""The options that say how a G-code program will be run."""

import argparse
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeVar

from modelgen.errors import ModelgenError

if TYPE_CHECKING:
    from modelgen.gcode import GcodeOptions, GcodeSummary

Key = TypeVar("Key")
Value = TypeVar("Value")

_LENGTH = re.compile(r"\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*([^\d.,;]*)")


def add_gcode_options(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes a value such as -100,-50,0 for an unknown option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    group = parser.add_argument_group("G-code", "Lengths are mm, or carry a unit, as in 2um or 1.5in.")
    group.add_argument(
        "--tolerance", metavar="LENGTH", help="how far the tool may leave the path; default 1um"
    )
    group.add_argument(
        "--work-offset",
        action="append",
        default=[],
        metavar="G54=X,Y,Z",
        help="a work offset as set on the control; X,Y,Z alone means G54; repeat for more",
    )
    group.add_argument(
        "--tool-length",
        action="append",
        default=[],
        metavar="H1=LENGTH",
        help="a length for G43 as in the tool table; LENGTH alone serves one tool; repeat for more",
    )
    group.add_argument(
        "--start", metavar="X,Y,Z", help="the machine position at the start, if the program relies on it"
    )
    group.add_argument(
        "--program-units", choices=("mm", "in"), help="the units of a program that has no G20 or G21"
    )


def gcode_options(arguments: argparse.Namespace) -> "GcodeOptions":
    from modelgen.gcode import GcodeOptions

    tolerance, start = arguments.tolerance, arguments.start
    return GcodeOptions(
        tolerance_mm=GcodeOptions.tolerance_mm if tolerance is None else _length(tolerance, "--tolerance"),
        work_offsets_mm=_once_each("--work-offset", map(_work_offset, arguments.work_offset)),
        tool_lengths_mm=_once_each("--tool-length", map(_tool_length, arguments.tool_length)),
        start_mm=None if start is None else _point(start, "--start"),
        units=arguments.program_units,
    )


def gcode_summary_text(summary: "GcodeSummary") -> str:
    return (
        f"Corrected {summary.moves_corrected} moves by up to {summary.largest_correction_um:.1f} um "
        f"(arcs: {summary.arcs_converted}, holes: {summary.holes_corrected}); "
        f"passed on {summary.moves_uncorrected} uncorrected. "
        f"{summary.lines_read} lines became {summary.lines_written}."
    )


def _work_offset(text: str) -> tuple[str, tuple[float, ...]]:
    name, equals, values = text.rpartition("=")
    return name.strip().upper() if equals else "G54", _point(values, "--work-offset")


def _tool_length(text: str) -> tuple[int | None, float]:
    name, equals, value = text.rpartition("=")
    number = re.fullmatch(r"[HhTt]?([0-9]{1,5})", name.strip())
    if equals and not number:
        raise ModelgenError(f"--tool-length {text}: needs an H number and a length, as in H1=50.")
    return int(number[1]) if number else None, _length(value, "--tool-length")


def _point(text: str, option: str) -> tuple[float, ...]:
    parts = text.split(",")
    if len(parts) != 3:
        raise ModelgenError(f"{option} {text}: needs three lengths with decimal points, as in 100,50.5,-20.")
    matches = [_LENGTH.fullmatch(part) for part in parts]
    if len({bool(match[2].strip()) for match in matches if match and float(match[1])}) > 1:
        raise ModelgenError(f"{option} {text}: only some values have a unit. Give it on each, or on none.")
    return tuple(_length(part, option) for part in parts)


def _length(text: str, option: str) -> float:
    from modelgen.tables import Quantity, unit_factor

    if not (match := _LENGTH.fullmatch(text)):
        raise ModelgenError(f"{option}: {text!r} is not a length. Write it as 0.002, 2um or 1.5in.")
    try:
        return float(match[1]) * unit_factor(match[2].strip() or "mm", Quantity.LENGTH)
    except ModelgenError as error:
        raise ModelgenError(f"{option}: {error}") from None


def _once_each(option: str, pairs: Iterable[tuple[Key, Value]]) -> dict[Key, Value]:
    found: dict[Key, Value] = {}
    for key, value in pairs:
        if found.setdefault(key, value) != value:
            raise ModelgenError(f"{option} gives two values for {key or 'one tool'}. Keep one.")
    return found
