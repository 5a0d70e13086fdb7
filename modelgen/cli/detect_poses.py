"""Turn the readings of six displacement sensors into a table of poses.

FILE has the axis's position and a column reading_NAME for each sensor. The layout has a row for each
sensor: its name (sensor), where it meets its target (x, y, z) and the way its reading grows (i, j, k).
A pose turns by Rx(a) Ry(b) Rz(c), then shifts by x, y, z.
"""

import argparse
import math

from modelgen.cli.options import add_column_option, column_renames
from modelgen.cli.output import Outcome, aligned

EXAMPLES = """\
modelgen detect poses x_readings.csv --layout sensors.csv --machine cmm.toml --axis X --out x_poses.csv
modelgen detect poses readings.csv --layout sensors.csv --out poses.csv
"""

_KEYS = ("x_um", "y_um", "z_um", "a_urad", "b_urad", "c_urad")
_SCALES = (1e3, 1e3, 1e3, 1e6, 1e6, 1e6)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the table of readings")
    parser.add_argument("--layout", required=True, metavar="FILE", help="the table of sensors")
    parser.add_argument("--out", required=True, metavar="FILE", help="the table of poses to write")
    parser.add_argument("--machine", help="a machine file or built-in name: makes the poses an axis's errors")
    parser.add_argument("--axis", help="the axis of that machine which was measured")
    parser.add_argument(
        "--zero-at", type=float, metavar="POSITION", help="take the error as zero here, in mm or degrees"
    )
    add_column_option(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    from modelgen.detect.poses import detect_poses
    from modelgen.files import refuse_overwriting
    from modelgen.machine.reading import load_machine
    from modelgen.tables import write_table

    refuse_overwriting(arguments.out, arguments.file, arguments.layout, arguments.machine)
    poses = detect_poses(
        arguments.file,
        arguments.layout,
        machine=load_machine(arguments.machine) if arguments.machine else None,
        axis=arguments.axis,
        zero_at=arguments.zero_at,
        renames=column_renames(arguments),
    )
    write_table(arguments.out, poses.columns())
    figures = {
        "lowest": poses.values.min(axis=0) * _SCALES,
        "highest": poses.values.max(axis=0) * _SCALES,
        "repeatability": poses.repeatability * _SCALES,
    }
    rows = [
        [name, *(f"{value:z.3f}" for value in values)]
        for name, values in figures.items()
        if not math.isnan(values[0])
    ]
    counts = {"poses": len(poses.values), "rows": int(poses.repeats.sum())}
    meaning = (
        f"the errors of {arguments.axis}: actual minus nominal, tool relative to workpiece"
        if arguments.axis
        else "those of the target, relative to the sensors"
    )
    return Outcome(
        {"out": arguments.out, **counts} | {k: dict(zip(_KEYS, v, strict=True)) for k, v in figures.items()},
        f"Wrote {counts['poses']} poses from {counts['rows']} rows to {arguments.out}.\n"
        f"They are {meaning}.\n\n"
        + aligned(["", *(key.replace("_", " [") + "]" for key in _KEYS)], rows, "<>>>>>>"),
        f'add table = "{arguments.out}" under [axes.{arguments.axis}] in the machine file'
        if arguments.axis
        else "",
    )
