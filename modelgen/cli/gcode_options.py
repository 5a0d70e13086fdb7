"""The options that say how a G-code program will be run."""

import argparse
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeVar

from modelgen.cli.values import length_mm, point_mm
from modelgen.errors import ModelgenError

if TYPE_CHECKING:
    from modelgen.gcode import GcodeOptions, GcodeSummary

Key = TypeVar("Key")
Value = TypeVar("Value")


def add_gcode_options(parser: argparse.ArgumentParser) -> None:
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
        tolerance_mm=GcodeOptions.tolerance_mm if tolerance is None else length_mm(tolerance, "--tolerance"),
        work_offsets_mm=_once_each("--work-offset", map(_work_offset, arguments.work_offset)),
        tool_lengths_mm=_once_each("--tool-length", map(_tool_length, arguments.tool_length)),
        start_mm=None if start is None else point_mm(start, "--start"),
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
    return name.strip().upper() if equals else "G54", point_mm(values, "--work-offset")


def _tool_length(text: str) -> tuple[int | None, float]:
    name, equals, value = text.rpartition("=")
    number = re.fullmatch(r"[HhTt]?([0-9]{1,5})", name.strip())
    if equals and not number:
        raise ModelgenError(f"--tool-length {text}: needs an H number and a length, as in H1=50.")
    return int(number[1]) if number else None, length_mm(value, "--tool-length")


def _once_each(option: str, pairs: Iterable[tuple[Key, Value]]) -> dict[Key, Value]:
    found: dict[Key, Value] = {}
    for key, value in pairs:
        if found.setdefault(key, value) != value:
            raise ModelgenError(f"{option} gives two values for {key or 'one tool'}. Keep one.")
    return found
