"""Options that several commands share."""

import argparse
from contextlib import suppress
from typing import Any

from modelgen.errors import ModelgenError


def add_column_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=HEADER",
        help='read your column HEADER as NAME, as in --column "ref_x [um]=Laser"; repeat for more',
    )


def column_renames(arguments: argparse.Namespace) -> dict[str, str]:
    """Return the `renames` of `read_table`, which also accepts a pair the other way round."""
    renames: dict[str, str] = {}
    for pair in arguments.column:
        name, _, header = (side.strip() for side in pair.partition("="))
        if not name or not header:
            raise ModelgenError(f"--column {pair}: needs a name and a header, as in --column ref_x=Laser.")
        if renames.setdefault(name, header) != header:
            raise ModelgenError(
                f"--column gives {name} twice, as {renames[name]!r} and {header!r}. Keep one."
            )
    return renames


def add_machine_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "machine", metavar="MACHINE", help="a machine file, or the name of a built-in machine"
    )


def add_calibration_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("calibration", metavar="CAL", help="a calibration that `modelgen fit` wrote")


def add_campaign_options(parser: argparse.ArgumentParser, *, data: str) -> None:
    """`data` is the `nargs` of the files of measurements."""
    parser.add_argument(
        "data",
        nargs=data,
        metavar="DATA",
        help="tables or .rtl files of measurements; FILE@Y=0,Z=100 gives axes that have no column",
    )
    parser.add_argument(
        "--self-calibrate", action="store_true", help="estimate each feature's true place too"
    )
    parser.add_argument("--views", metavar="FILE", help="what is known of the poses of views")
    parser.add_argument("--stations", metavar="FILE", help="what is known of stations and their dead paths")
    parser.add_argument("--certificate", metavar="FILE", help="certified marks or lengths of the artefact")
    add_column_option(parser)


def campaign_options(arguments: argparse.Namespace) -> dict[str, Any]:
    known = {
        name: getattr(arguments, name) for name in ("self_calibrate", "views", "stations", "certificate")
    }
    return known | {"columns": column_renames(arguments)}


def add_state_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tool",
        metavar="NAME|X,Y,Z",
        help="a calibrated tool, or an offset in mm as in --tool=0,0,-50, where the file gives none",
    )
    parser.add_argument("--temperature", type=float, metavar="CELSIUS", help="where the file gives none")


def state_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the `tool` and `temperature` of `read_request`."""
    tool = arguments.tool
    if tool is not None and tool.count(",") == 2:
        with suppress(ValueError):
            tool = [float(part) for part in tool.split(",")]
    return {"tool": tool, "temperature": arguments.temperature}
