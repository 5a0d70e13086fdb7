"""Start a machine file from a kinematic chain, or from a robot's DH table.

A chain runs from the workpiece (w) through the bed (b) to the tool (t): the axes before b carry
the workpiece. A DH table has the columns a, alpha, d and theta, and may have joint, kind, min and max.
"""

import argparse
import shlex

from modelgen.cli.options import add_column_option, column_renames
from modelgen.cli.output import Outcome
from modelgen.cli.values import numbers
from modelgen.errors import ModelgenError, listing

EXAMPLES = """\
modelgen new --chain "w X b Y Z t" --out mill.toml
modelgen new --chain "w b Y X t" --travel X=0:500 --travel Y=-150:150 --out stage.toml
modelgen new --dh robot.csv --modified --out robot.toml
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    start = parser.add_mutually_exclusive_group(required=True)
    start.add_argument("--chain", help='the axes in order, as in "w C A X b Y Z t"')
    start.add_argument("--dh", metavar="TABLE", help="a table of Denavit-Hartenberg parameters")
    parser.add_argument("--modified", action="store_true", help="the DH table follows Craig's convention")
    parser.add_argument(
        "--travel",
        action="extend",
        nargs="+",
        default=[],
        metavar="AXIS=LOW:HIGH",
        help="an axis's travel in mm or degrees, as in X=0:500; repeat for more",
    )
    add_column_option(parser)
    parser.add_argument("--out", required=True, metavar="FILE", help="the machine file to write")
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> Outcome:
    from modelgen.files import refuse_overwriting
    from modelgen.machine.dh import dh_template
    from modelgen.machine.template import PLACEHOLDER, chain_template, write_machine_file

    travels = _travels(arguments.travel)
    if arguments.dh is not None:
        refuse_overwriting(arguments.out, arguments.dh)
        renames = column_renames(arguments)
        template = dh_template(arguments.dh, modified=arguments.modified, travels=travels, renames=renames)
    elif arguments.modified or arguments.column:
        raise ModelgenError("--modified and --column describe a DH table. Use them with --dh.")
    else:
        template = chain_template(arguments.chain, travels)
    write_machine_file(arguments.out, template.text, force=arguments.force)
    machine = template.machine
    lines = [f"Wrote {arguments.out}: {machine.chain}, {len(machine.parameters)} coefficients."]
    if arguments.dh is not None:
        point = ", ".join(f"{value:z.3f}" for value in machine.tool)
        lines.append(f"With every joint at zero the tool is at ({point}) mm. Check that on the robot.")
    if template.placeholders:
        lines.append(f"Replace the values marked {PLACEHOLDER}: {listing(template.placeholders, 12)}.")
    return Outcome(
        {"out": arguments.out, "chain": machine.chain, "placeholders": template.placeholders},
        "\n".join(lines),
        f"modelgen inspect {shlex.quote(arguments.out)}",
    )


def _travels(options: list[str]) -> dict[str, tuple[float, float]]:
    travels: dict[str, tuple[float, float]] = {}
    for option in options:
        name, _, text = (part.strip() for part in option.partition("="))
        if not (ends := numbers(text, ":", 2)):
            raise ModelgenError(f"--travel {option}: needs an axis and two ends, as in X=-12.5:500.")
        if name.lower() in map(str.lower, travels):
            raise ModelgenError(f"--travel gives {name} twice. Keep one.")
        travels[name] = ends[0], ends[1]
    return travels
