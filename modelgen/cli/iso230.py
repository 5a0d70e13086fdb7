"""Give the ISO 230-2 positioning figures of one linear axis.

FILE is a Renishaw .rtl file, or a table with the target (X), the measured position (ref_x)
and the direction of approach (approach_X, 1 or -1). Lengths without a unit are mm.
"""

import argparse

from modelgen.cli.options import add_column_option, column_renames
from modelgen.cli.output import Outcome, aligned, cell

EXAMPLES = """\
modelgen iso230 x_axis.rtl
modelgen iso230 runs.csv --axis Y --column "ref_y [um]=Laser"
"""

_FIGURES = {
    "A": "A  positioning error",
    "E": "E  systematic error",
    "R": "R  repeatability",
    "M": "M  mean error range",
    "B": "B  largest reversal",
    "B_mean": "   mean reversal, up - down",
}
_TARGET_COLUMNS = {
    "mean_up_um": "mean up",
    "mean_down_um": "mean down",
    "s_up_um": "s up",
    "s_down_um": "s down",
    "reversal_um": "reversal",
}
_MOST_TARGETS_SHOWN = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="an .rtl file or a table")
    parser.add_argument("--axis", help="the tested axis, if the table leaves a choice")
    add_column_option(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    from modelgen.analysis.iso230 import evaluate_file

    result = evaluate_file(arguments.file, arguments.axis, column_renames(arguments))
    figures = result.figures_um()
    columns = {
        "target_mm": result.targets_mm,
        "runs_up": result.up.counts,
        "runs_down": result.down.counts,
        "mean_up_um": result.up.means_um,
        "mean_down_um": result.down.means_um,
        "s_up_um": result.up.deviations_um,
        "s_down_um": result.down.deviations_um,
        "reversal_um": result.reversals_um,
    }
    targets = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    parts = [
        f"ISO 230-2 figures of {arguments.file} in um. "
        "Error is actual minus commanded; up is the positive way.",
        _figures_text(figures),
        _targets_text(targets),
    ]
    data = {f"{name}_um": value for name, value in sorted(figures.items())}
    return Outcome(data | {"targets": targets}, "\n\n".join(parts))


def _figures_text(figures: dict[str, float]) -> str:
    rows = [
        [
            title,
            *(cell(figures[name + way]) if name + way in figures else "" for way in ("", "_up", "_down")),
        ]
        for name, title in _FIGURES.items()
    ]
    return aligned(["", "both ways", "up", "down"], rows, "<>>>")


def _targets_text(targets: list[dict[str, float]]) -> str:
    if len(targets) > _MOST_TARGETS_SHOWN:
        return f"--json lists the {len(targets)} targets."
    rows = [
        [
            f"{target['target_mm']:.8g}",
            f"{target['runs_up']}/{target['runs_down']}",
            *(cell(target[key]) for key in _TARGET_COLUMNS),
        ]
        for target in targets
    ]
    return aligned(["target [mm]", "runs up/down", *_TARGET_COLUMNS.values()], rows, ">" * 7)
