"""Fit planes to probed points, or to a height map.

A table has the columns x, y, z and, to tell planes apart, feature and perhaps view. Lengths without a
unit are mm. The columns i, j, k may say roughly which way is out of the material.
"""

import argparse

from modelgen.cli.features import add_feature_arguments, write_features
from modelgen.cli.options import column_renames
from modelgen.cli.output import Outcome, cell

EXAMPLES = """\
modelgen detect planes table.csv --probe-radius 1.5 --outward 0 0 1 --out planes.csv
modelgen detect planes step_gauge.csv --probe-radius 1.5 --reference certificate.csv --out faces.csv
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_feature_arguments(parser)
    parser.add_argument(
        "--outward",
        nargs=3,
        type=float,
        metavar=("I", "J", "K"),
        help="roughly the direction out of the material, for faces without i, j, k",
    )


def run(arguments: argparse.Namespace) -> Outcome:
    from modelgen.detect.features import detect_planes
    from modelgen.files import refuse_overwriting

    refuse_overwriting(arguments.out, *arguments.files, arguments.reference)
    planes = detect_planes(
        arguments.files,
        probe_radius=arguments.probe_radius,
        outward=arguments.outward,
        sigma=arguments.sigma,
        by=arguments.by,
        renames=column_renames(arguments),
    )
    figures = [
        {
            "point_mm": plane.point_mm,
            "normal": plane.normal,
            "u_height_um": 1e3 * plane.u_height_mm,
            "u_tilt_urad": 1e6 * plane.u_tilt_rad,
        }
        for plane in planes
    ]
    cells = [[*(f"{part:z.6f}" for part in plane.normal), cell(1e6 * plane.u_tilt_rad)] for plane in planes]
    return write_features(arguments, "planes", planes, figures, [["i", "j", "k", "u tilt [urad]"], *cells])
