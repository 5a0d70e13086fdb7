"""Turn the probed balls and blocks of a ball array into measurements and views.

FILE has the columns view (the placement), feature, x, y, z. One ball and two blocks give each placement's
frame. The reference has the same features, as probed points or as centres (x, y, z) and normals (i, j, k).
"""

import argparse
from pathlib import Path

from modelgen.cli.options import add_column_option, column_renames, fit_command
from modelgen.cli.output import Outcome, aligned
from modelgen.errors import ModelgenError

EXAMPLES = """\
modelgen detect ball-array probed.csv --reference certificate.csv --out balls.csv --views views.csv
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="tables of probed points")
    parser.add_argument("--reference", required=True, metavar="FILE", help="the array as it was certified")
    parser.add_argument("--out", required=True, metavar="FILE", help="the measurements to write")
    parser.add_argument("--views", metavar="FILE", help="the views to write; default: OUT's name with _views")
    parser.add_argument(
        "--origin", default="ball1", metavar="FEATURE", help="the seated ball; default: ball1"
    )
    parser.add_argument(
        "--blocks", nargs=2, default=["block1", "block2"], metavar="FEATURE", help="default: block1 block2"
    )
    parser.add_argument(
        "--sigma", type=float, metavar="MM", help="a point's standard uncertainty; default: from the scatter"
    )
    parser.add_argument(
        "--sigma-angle", type=float, metavar="RAD", help="that of a frame; default: from the data"
    )
    add_column_option(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    import numpy as np

    from modelgen.detect.ball_array import detect_ball_array
    from modelgen.files import refuse_overwriting, replacing
    from modelgen.tables import write_table

    out = Path(arguments.out)
    views = arguments.views or str(out.parent / f"{out.stem}_views{out.suffix}")
    if Path(views).resolve() == out.resolve():
        raise ModelgenError(f"{views}: cannot hold both the measurements and the views. Give two names.")
    for output in (out, views):
        refuse_overwriting(output, *arguments.files, arguments.reference)
    array = detect_ball_array(
        arguments.files,
        arguments.reference,
        origin=arguments.origin,
        blocks=arguments.blocks,
        sigma=arguments.sigma,
        sigma_angle=arguments.sigma_angle,
        renames=column_renames(arguments),
    )
    # The two files belong together: if the second fails, the first is not replaced.
    with replacing(out) as scratch:
        write_table(scratch, array.measurements())
        write_table(views, array.views())
    placements = [
        {
            "view": each.view,
            "balls": len(each.balls),
            "max_error_um": 1e3 * np.linalg.norm(each.errors_mm, axis=1).max(),
            "max_form_error_um": 1e3 * max(ball.form_error_mm for ball in each.balls),
            "sigma_angle_urad": 1e6 * sigma,
        }
        for each, sigma in zip(array.placements, array.sigmas_rad, strict=True)
    ]
    rows = [[f"{v:.1f}" if isinstance(v, float) else str(v) for v in row.values()] for row in placements]
    header = ["view", "balls", "largest error [um]", "largest form [um]", "frame's sigma [urad]"]
    return Outcome(
        {"out": arguments.out, "views": views, "placements": placements},
        f"Wrote the balls to {out} and their frames to {views}.\n\n" + aligned(header, rows, "<>>>>"),
        fit_command("MACHINE", str(out), options={"views": views}),
    )
