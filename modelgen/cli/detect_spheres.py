"""Fit spheres to probed points, or to the cap in a height map.

A table has the columns x, y, z and, to tell spheres apart, feature and perhaps view. Lengths without a
unit are mm. A height map, or a table without features, is one sphere, named after its file.
"""

import argparse

from modelgen.cli.features import add_feature_arguments, write_features
from modelgen.cli.options import column_renames
from modelgen.cli.output import Outcome, cell

EXAMPLES = """\
modelgen detect spheres probed.csv --probe-radius 1.5 --reference certificate.csv --out balls.csv
modelgen detect spheres calottes/*.x3p --radius 1 --out centres.csv
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_feature_arguments(parser)
    parser.add_argument("--radius", type=float, metavar="MM", help="the spheres' radius, if it is known")
    parser.add_argument("--hollow", action="store_true", help="the probe was inside the spheres")
    parser.add_argument(
        "--cap", action="store_true", help="leave out the flat face around the sphere, as in any height map"
    )


def run(arguments: argparse.Namespace) -> Outcome:
    from modelgen.detect.features import detect_spheres
    from modelgen.files import refuse_overwriting

    refuse_overwriting(arguments.out, *arguments.files, arguments.reference)
    spheres = detect_spheres(
        arguments.files,
        radius=arguments.radius,
        probe_radius=arguments.probe_radius,
        hollow=arguments.hollow,
        cap=arguments.cap,
        sigma=arguments.sigma,
        by=arguments.by,
        renames=column_renames(arguments),
    )
    figures = [
        {
            "centre_mm": sphere.point_mm,
            "radius_mm": sphere.radius_mm,
            "u_centre_um": 1e3 * sphere.u_centre_mm,
            "u_radius_um": 1e3 * sphere.u_radius_mm,
        }
        for sphere in spheres
    ]
    cells = [[f"{sphere.radius_mm:.5f}", *(cell(1e3 * u) for u in sphere.u_centre_mm)] for sphere in spheres]
    header = ["radius [mm]", "u x [um]", "u y [um]", "u z [um]"]
    return write_features(arguments, "spheres", spheres, figures, [header, *cells])
