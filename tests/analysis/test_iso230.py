from pathlib import Path
from statistics import mean, stdev

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modelgen.analysis.iso230 import evaluate

RTL = Path(__file__).parents[1] / "tables" / "two_targets.rtl"
ERRORS_UM = {(0, 1): (0, 1, 2), (100, 1): (4, 5, 6), (0, -1): (1, 3, 5), (100, -1): (9, 10, 11)}
READINGS = [(target, way, error) for (target, way), errors in ERRORS_UM.items() for error in errors]
BY_HAND = {"A": 13, "B": 5, "E": 9, "M": 5.5, "R": 9, "B_mean": -3.5}
BY_HAND |= {"A_up": 8, "A_down": 13, "E_up": 4, "E_down": 7, "R_up": 4, "R_down": 8}


def table(readings=READINGS, header="X,ref_x,approach_X", row=lambda x, way, e: (x, x + e / 1000, way)):
    Path("t.csv").write_text("\n".join([header, *(",".join(map(str, row(*r))) for r in readings)]) + "\n")
    return "t.csv"


def figures(ran):
    return {name: ran.json[f"{name}_um"] for name in BY_HAND}


def test_the_case_worked_by_hand(cli):
    for source in (RTL, table(), table(READINGS[::-1])):
        assert figures(cli("iso230", source, "--json")) == pytest.approx(BY_HAND)
    ran = cli("iso230", RTL)
    assert ["A", "positioning", "error", "13.000", "8.000", "13.000"] in map(str.split, ran.out.split("\n"))
    assert "as few as 3 runs" in ran.err


def test_other_units_headers_and_axes(cli):
    source = table(header="Y [in],Laser,approach_Y,X", row=lambda y, way, e: (y / 25.4, 1000 * y + e, way, 7))
    assert figures(cli("iso230", source, "--column", "ref_y [um]=Laser", "--json")) == pytest.approx(BY_HAND)


def test_positions_read_from_a_scale_still_form_targets(cli):
    source = table(row=lambda x, way, e: (x + e / 5000, x + e / 5000 + e / 1000, way))
    assert figures(cli("iso230", source, "--json")) == pytest.approx(BY_HAND)


@settings(max_examples=30)
@given(st.integers(2, 8), st.integers(2, 6), st.integers(0, 1000))
def test_against_the_formulas_written_out(targets, runs, seed):
    rng = np.random.default_rng(seed)
    errors = rng.normal(size=(2, targets, runs)) + rng.normal(size=(2, targets, 1))
    way, target, _ = np.indices(errors.shape).reshape(3, -1)
    found = evaluate(50.0 * target, 1 - 2 * way, errors.ravel() / 1000).figures_um()
    up, down = ([(mean(row), stdev(row)) for row in side] for side in errors.tolist())
    pairs = list(zip(up, down, strict=True))
    middles = [(u[0] + d[0]) / 2 for u, d in pairs]
    expected = {
        "A": max(m + 2 * s for m, s in up + down) - min(m - 2 * s for m, s in up + down),
        "B": max(abs(u[0] - d[0]) for u, d in pairs),
        "E": max(up + down)[0] - min(up + down)[0],
        "M": max(middles) - min(middles),
        "R": max(max(2 * u[1] + 2 * d[1] + abs(u[0] - d[0]), 4 * u[1], 4 * d[1]) for u, d in pairs),
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("readings", "given_figures", "warning"),
    [
        (READINGS[:6], {"A_up", "E_up", "R_up"}, "no approach in the negative direction"),
        (READINGS[::3], {"B", "B_mean", "E", "E_up", "E_down", "M"}, "one run shows no scatter"),
        (READINGS[:3] + READINGS[6:9], {"B", "B_mean", "R", "R_up", "R_down"}, "only one target"),
    ],
)
def test_a_figure_that_the_data_cannot_give_is_left_out(cli, readings, given_figures, warning):
    ran = cli("iso230", table(readings), "--json")
    assert {name for name, value in figures(ran).items() if value is not None} == given_figures
    assert warning in ran.err
    assert "nan" not in cli("iso230", "t.csv").out


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("X,ref_x", lambda x, way, e: (x, x), "no column approach_x"),
        ("X,ref_x,approach_X", lambda x, way, e: (x, x, 0), "line 2, column approach_X: needs 1"),
        ("X,ref_x,approach_X", lambda x, way, e: (x, "", way), "is empty"),
        ("X,ref_x,approach_X", lambda x, way, e: (x, e / 1000, way), "not the error"),
        ("X,ref_x,approach_X", lambda x, way, e: (x, -x, way), "count the same way"),
        ("X,ref_x,approach_X,Y", lambda x, way, e: (x, x, way, e), "line 3: Y moves as well"),
        ("C,ref_x,approach_C", lambda x, way, e: (x, x, way), "rotary axis"),
        ("X,Y,ref_x,ref_y", lambda x, way, e: (x, x, x, x), "Choose one with --axis"),
    ],
)
def test_a_table_that_is_no_positioning_test_is_refused(cli, header, row, message):
    ran = cli("iso230", table(header=header, row=row))
    assert ran.code == 1
    assert "t.csv" in ran.err and message in ran.err
