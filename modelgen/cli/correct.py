"""Turn the machine's readings into true positions.

A table gains true_x, true_y and true_z, and their standard uncertainties u_x, u_y and u_z, which leave
out the reading's own noise. A height map or point cloud is written back corrected.
"""

import argparse
import dataclasses

from modelgen.cli.options import (
    add_calibration_argument,
    add_column_option,
    add_state_options,
    column_renames,
    state_options,
)
from modelgen.cli.output import Outcome

EXAMPLES = """\
modelgen correct mill.json readings.csv --out true.csv
modelgen correct stage.json part.x3p --resample --out part_corrected.x3p
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_calibration_argument(parser)
    parser.add_argument(
        "file", metavar="FILE", help="a table of axis positions, a height map or a point cloud"
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="the file to write")
    parser.add_argument(
        "--surface", action="store_true", help="take a text file as a point cloud, not a table"
    )
    parser.add_argument(
        "--resample", action="store_true", help="put a corrected surface back on a regular grid"
    )
    add_state_options(parser)
    add_column_option(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    from modelgen.calibration.applying import SurfaceCorrection, correct_table
    from modelgen.calibration.display import figure
    from modelgen.calibration.requests import read_request
    from modelgen.calibration.storage import load
    from modelgen.files import refuse_overwriting
    from modelgen.measurements.sources import axis_positions, data_path
    from modelgen.surfaces import correct_surface, is_surface_file

    record, path, state = load(arguments.calibration), data_path(arguments.file), state_options(arguments)
    refuse_overwriting(arguments.out, path, arguments.calibration)
    if arguments.surface or arguments.resample or is_surface_file(path) or is_surface_file(arguments.out):
        held = axis_positions(filter(None, [arguments.file[len(path) + 1 :]]), record.machine, arguments.file)
        correction = SurfaceCorrection(record, held, state)
        surface = correct_surface(
            path, arguments.out, correction, resample=arguments.resample, units=record.machine.units
        )
        result, what = dataclasses.asdict(surface), f"{surface.points - surface.unmeasured} points"
    else:
        request = read_request(record, arguments.file, columns=column_renames(arguments), **state)
        result = correct_table(record, request, arguments.out)
        what = f"{result['rows']} rows"
    text = f"Wrote {arguments.out}: {what} corrected by {figure(result['rms_shift_um'])} um RMS, {figure(result['max_shift_um'])} um at most."
    if "max_uncertainty_um" in result:
        text += f"\nThe largest standard uncertainty is {figure(result['max_uncertainty_um'])} um."
    return Outcome(result | {"out": arguments.out}, text)
