"""Turn an instrument's raw data into a table of measurements or poses."""

import argparse
import importlib
import importlib.util
import textwrap

from modelgen.cli.output import Outcome

# Each is a module `detect_KIND`, shaped like a command.
KINDS = ("dots", "spheres", "planes", "ball-array", "poses")

EXAMPLES = """\
modelgen detect dots grid.x3p --pitch 0.125 --out dots.csv
modelgen detect spheres probed.csv --out centres.csv
modelgen detect KIND --help
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(title="kinds of data", metavar="KIND", required=True)
    for kind in KINDS:
        name = f"modelgen.cli.detect_{kind.replace('-', '_')}"
        if not importlib.util.find_spec(name):
            continue
        module = importlib.import_module(name)
        command = kinds.add_parser(
            kind,
            help=(module.__doc__ or "").partition("\n")[0],
            description=module.__doc__,
            epilog="examples:\n" + textwrap.indent(module.EXAMPLES, "  "),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        # With a default, this one would undo a --json that was given before the kind.
        command.add_argument(
            "--json",
            action="store_true",
            default=argparse.SUPPRESS,
            help="print one JSON object instead of text",
        )
        command.set_defaults(detect=module.run)


def run(arguments: argparse.Namespace) -> Outcome:
    outcome: Outcome = arguments.detect(arguments)
    return outcome
