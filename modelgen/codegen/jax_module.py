"""The JAX module of a machine: what `generate` writes, and what every fit runs on."""

import json
from pathlib import Path

import jinja2

from modelgen.codegen.motions import helper_sources, motion_lines
from modelgen.codegen.printing import WIDTH, CodePrinter, assignment, listed, python_lines
from modelgen.machine.parts import REFERENCE_TEMPERATURE_C, Machine
from modelgen.symbolic.program import VECTOR_FRAME, Kinematics, walk
from modelgen.symbolic.reduction import reduce_exactly
from modelgen.symbolic.steps import Chain


def jax_module(machine: Machine) -> str:
    chain = Chain(machine, prefix="q_")
    free = list(dict.fromkeys(c.motion.name for c in machine.parameters))
    variables = [chain.motions[name] for name in free] + chain.positions
    kinematics = walk(chain, variables, frame=VECTOR_FRAME)
    printer = CodePrinter("jnp.")
    motions, functions = motion_lines(machine, "jnp")
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["block"] = lambda lines, indent=0: "\n".join(" " * indent + line for line in lines)
    return environment.get_template("jax_module.py.jinja").render(
        machine=machine,
        name=json.dumps(machine.name),
        reference_temperature=REFERENCE_TEMPERATURE_C,
        axes=listed(map(json.dumps, machine.axis_names)),
        parameters=listed(json.dumps(c.name) for c in machine.parameters),
        motion_names=listed(map(json.dumps, free)),
        groups=_groups(machine),
        helpers=helper_sources(machine),
        motions=motions,
        functions=listed((functions[name] for name in free), 4),
        steps=python_lines(kinematics.program.lines, printer),
        rates=_rate_lines(kinematics, printer),
        point=", ".join(map(printer, kinematics.point)),
        frame=", ".join(printer(column[0]) for column in kinematics.frame),
    )


def _groups(machine: Machine) -> list[str]:
    """One line for each coupled group; the coefficients that stand alone share lines."""
    lines: list[str] = []
    alone: list[str] = []
    for row in reduce_exactly(machine).values():
        terms = [f'"{machine.parameters[column].name}": {float(weight)!r}' for column, weight in row.items()]
        text = f"{{{', '.join(terms)}}}"
        if len(terms) == 1:
            alone.append(text)
            continue
        lines += listed(alone)
        alone = []
        lines += listed([text]) if len(text) + 5 <= WIDTH else ["    {", *_nested(listed(terms, 4)), "    },"]
    return lines + listed(alone)


def _nested(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _rate_lines(kinematics: Kinematics, printer: CodePrinter) -> list[str]:
    lines = []
    for variable, (shift,) in kinematics.shifts.items():
        rates = (printer(rate) if rate != 0 else "zero" for rate in (shift, kinematics.turns[variable][0]))
        lines += assignment(f'rates["{variable}"]', ", ".join(rates))
    return lines
