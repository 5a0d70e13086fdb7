"""List the built-in machines, or show or copy one.

Any command that takes a machine file also takes a built-in machine's name.
"""

import argparse
import shlex
from typing import Any

from modelgen.cli.output import Outcome, aligned
from modelgen.errors import ModelgenError

EXAMPLES = """\
modelgen machines
modelgen machines five_axis
modelgen machines five_axis --out mill.toml
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="show this machine's file")
    parser.add_argument("--out", metavar="FILE", help="copy it to FILE instead")
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> Outcome:
    from modelgen.machine.builtin import builtin_names, builtin_text
    from modelgen.machine.template import write_machine_file

    if arguments.name is None:
        if arguments.out is not None:
            raise ModelgenError("--out copies one machine. Name it: modelgen machines NAME --out FILE.")
        machines = [_facts(name) for name in builtin_names()]
        rows = [[str(value) for value in machine.values()] for machine in machines]
        listed = aligned(list(machines[0]), rows, "<<><")
        return Outcome({"machines": machines}, listed, "modelgen machines NAME --out my_machine.toml")
    text = builtin_text(arguments.name)
    data = {"machines": [_facts(arguments.name.lower())]}
    if arguments.out is None:
        return Outcome(data | {"text": text}, text.rstrip())
    write_machine_file(arguments.out, text, force=arguments.force)
    return Outcome(
        data | {"out": arguments.out},
        f"Wrote {arguments.out}. Put in your machine's own travel and tool.",
        f"modelgen inspect {shlex.quote(arguments.out)}",
    )


def _facts(name: str) -> dict[str, Any]:
    from modelgen.machine.builtin import builtin_path, builtin_summary
    from modelgen.machine.reading import load_machine

    machine = load_machine(builtin_path(name))
    return {
        "name": name,
        "chain": machine.chain,
        "parameters": len(machine.parameters),
        "summary": builtin_summary(name),
    }
