"""The options and the output that `detect spheres` and `detect planes` share."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from modelgen.cli.options import add_column_option, fit_command
from modelgen.cli.output import Outcome, aligned, cell

if TYPE_CHECKING:
    from modelgen.detect.features import Feature

_MOST_SHOWN = 40


def add_feature_arguments(parser: argparse.ArgumentParser) -> None:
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
            cell(1e3 * each.form_error_mm),
        ]
        for each, own in zip(features[:_MOST_SHOWN], cells[1:], strict=False)
    ]
    header = ["", "points", "x [mm]", "y [mm]", "z [mm]", *cells[0], "form [um]"]
    more = f"\nand {len(features) - _MOST_SHOWN} more" if len(features) > _MOST_SHOWN else ""
    count = f"{len(features)} {kind if len(features) > 1 else kind.removesuffix('s')}"
    return Outcome(
        {"out": arguments.out, kind: listed},
        f"Wrote {count} to {arguments.out}. u is a standard uncertainty; form is peak to valley.\n\n"
        + aligned(header, rows, "<" + ">" * (len(header) - 1))
        + more,
        fit_command("MACHINE", arguments.out) if arguments.reference else "",
    )
