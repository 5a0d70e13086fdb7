"""Options that several commands share."""

import argparse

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
