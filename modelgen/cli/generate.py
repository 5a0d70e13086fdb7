"""Write a machine's model as a JAX module.

The module has PARAMETERS, REDUCTION, and the jitted position, residual and jacobian.
"""

import argparse

from modelgen.cli.options import add_machine_argument
from modelgen.cli.output import Outcome

EXAMPLES = """\
modelgen generate five_axis --out five_axis.py
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_machine_argument(parser)
    parser.add_argument("--out", required=True, metavar="FILE.py", help="the module to write")


def run(arguments: argparse.Namespace) -> Outcome:
    from modelgen.files import refuse_overwriting, write_text
    from modelgen.machine.reading import machine_path
    from modelgen.model.model import derive

    refuse_overwriting(arguments.out, machine_path(arguments.machine))
    model = derive(arguments.machine)
    write_text(arguments.out, model.source)
    text = f"Wrote {arguments.out}: {model.machine.chain}, {len(model.parameters)} coefficients."
    return Outcome({"out": arguments.out, "parameters": len(model.parameters)}, text)
