"""Make a subcommand of a module that has a docstring, `EXAMPLES` and `add_arguments`."""

import argparse
import re
import textwrap
from types import ModuleType


def add_command(
    commands: "argparse._SubParsersAction[argparse.ArgumentParser]", name: str, module: ModuleType
) -> argparse.ArgumentParser:
    command = commands.add_parser(
        name,
        help=(module.__doc__ or "").partition("\n")[0],
        description=module.__doc__,
        epilog=epilog(module.EXAMPLES),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    # Before Python 3.14, argparse takes a value such as -100,-50,0 for an unknown option.
    command._negative_number_matcher = re.compile(r"-\.?\d")
    module.add_arguments(command)
    # With a default, `detect KIND` would undo a --json that was given before the kind.
    command.add_argument(
        "--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object instead of text"
    )
    return command


def epilog(examples: str) -> str:
    return "examples:\n" + textwrap.indent(examples, "  ")
