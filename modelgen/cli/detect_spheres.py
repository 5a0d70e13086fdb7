"""Fit spheres to probed points, or to the cap in a height map.

A table has the columns x, y, z and, to tell spheres apart, feature and perhaps view. Lengths without a
unit are mm. A height map, or a table without features, is one sphere, named after its file.
"""

import argparse
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from modelgen.cli.options import add_column_option, column_renames
from modelgen.cli.output import Outcome, aligned

if TYPE_CHECKING:
    from modelgen.detect.features import Feature

EXAMPLES = """\
modelgen detect spheres probed.csv --probe-radius 1.5 --reference certificate.csv --out balls.csv
modelgen detect spheres calottes/*.x3p --radius 1 --out centres.csv
"""

MOST_SHOWN = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_feature_arguments(parser)
    parser.add_argument("--radius", type=float, metavar="MM", help="the spheres' radius, if it is known")
    parser.add_argument("--hollow", action="store_true", help="the probe was inside the spheres")
    parser.add_argument(
        "--cap", action="store_true", help="leave out the flat face around the sphere, as in any height map"
    )


def add_feature_arguments(parser: argparse.ArgumentParser) -> None:
    """Add what `spheres` and `planes` have in common."""
    parser.add_argument("files", nargs="+", metavar="FILE", help="tables of points, or height maps")
    parser.add_argument("--out", required=True, metavar="FILE", help="the table to write")
    parser.add_argument(
        "--reference", metavar="FILE", help="each feature's true x, y, z, which become ref_x, ref_y, ref_z"
    )
    parser.add_argument("--view", metavar="NAME", help="the view of features that have none")
    parser.add_argument(
        "--probe-radius", type=float, default=0.0, metavar="MM", help="if the points are the probe's centre"
    )
    parser.add_argument(
        "--sigma", type=float, metavar="MM", help="a point's standard uncertainty; default: from the scatter"
    )
    parser.add_argument(
        "--by",
        action="append",
        default=[],
        metavar="COLUMN",
        help="another column that tells measurements apart, such as a rotary axis; repeat for more",
    )
    add_column_option(parser)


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
    cells = [[f"{sphere.radius_mm:.5f}", *(shown(1e3 * u) for u in sphere.u_centre_mm)] for sphere in spheres]
    header = ["radius [mm]", "u x [um]", "u y [um]", "u z [um]"]
    return write_features(arguments, "spheres", spheres, figures, [header, *cells])


def write_features(
    arguments: argparse.Namespace,
    kind: str,
    features: Sequence["Feature"],
    figures: Sequence[dict[str, Any]],
    cells: Sequence[Sequence[str]],
) -> Outcome:
    """Write the table. `figures` is each feature's own JSON; `cells` is a header and its own text."""
    from modelgen.detect.feature_table import feature_table
    from modelgen.tables import write_table

    write_table(arguments.out, feature_table(features, reference=arguments.reference, view=arguments.view))
    listed = [
        each.probed.labels | own | {"points": each.points, "form_error_um": 1e3 * each.form_error_mm}
        for each, own in zip(features, figures, strict=True)
    ]
    rows = [
        [
            " ".join(each.probed.labels.values()),
            str(each.points),
            *(f"{value:z.5f}" for value in each.point_mm),
            *own,
            shown(1e3 * each.form_error_mm),
        ]
        for each, own in zip(features[:MOST_SHOWN], cells[1:], strict=False)
    ]
    header = ["", "points", "x [mm]", "y [mm]", "z [mm]", *cells[0], "form [um]"]
    more = f"\nand {len(features) - MOST_SHOWN} more" if len(features) > MOST_SHOWN else ""
    count = f"{len(features)} {kind if len(features) > 1 else kind.removesuffix('s')}"
    return Outcome(
        {"out": arguments.out, kind: listed},
        f"Wrote {count} to {arguments.out}. u is a standard uncertainty; form is peak to valley.\n\n"
        + aligned(header, rows, "<" + ">" * (len(header) - 1))
        + more,
        f"modelgen fit MACHINE {arguments.out} --out calibration.json" if arguments.reference else "",
    )


def shown(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:z.3f}"
