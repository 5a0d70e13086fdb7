import csv
import re
import shutil
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modelgen.planning.route import short_path
from tests.gcode import rs274
from tests.needs import need

MILL = """
chain = "w C X b Z t"
units = "{units}"
tool = [0, 1, 0]
[errors]
order = 1
[axes.X]
travel = [-4, 4]
backlash = true
[axes.Z]
travel = [-3, 0]
[axes.C]
travel = [0, 360]
"""


def rows_of(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_sheet_is_empty_repeatable_and_accepted_once_filled(cli):
    assert cli("plan", "xy_stage", "--points", 24, "--out", "a.csv", "--json").json["rows"] == 24
    assert "modelgen fit xy_stage b.csv" in cli("plan", "xy_stage", "--points", 24, "--out", "b.csv").out
    assert Path("a.csv").read_text() == Path("b.csv").read_text()
    assert "holds no measurement" in cli("fit", "xy_stage", "a.csv").err
    rows = rows_of("a.csv")
    assert list(rows[0]) == ["Y [mm]", "X [mm]", "ref_x [mm]", "ref_y [mm]"]
    assert len({(row["X [mm]"], row["Y [mm]"]) for row in rows}) == 24
    lines = [f"{r['Y [mm]']},{r['X [mm]']},{float(r['X [mm]']) * 1.0001},{r['Y [mm]']}" for r in rows]
    Path("a.csv").write_text("\n".join([",".join(rows[0]), *lines]))
    summary = cli("fit", "xy_stage", "a.csv", "--json").json
    assert summary["rms_after_um"] < 0.01 < summary["rms_before_um"] and not summary["warnings"]


@pytest.mark.parametrize("units", ["mm", "in"])
def test_linuxcnc_visits_the_points_of_the_sheet_and_pauses_at_each(cli, tmp_path, units):
    need(shutil.which("rs274"), "LinuxCNC's rs274")
    Path("mill.toml").write_text(MILL.format(units=units))
    tools = ["--tool", "=1+1) M3 (=0,0,-1", "--tool=0,0,0", "--noise", 0.01]
    assert cli("plan", "mill.toml", "--points", 12, *tools, "--out", "p.csv", "--out", "p.ngc").code == 0
    program, rows = Path("p.ngc").read_text(), rows_of("p.csv")
    assert "M3" not in program and {row["tool"] for row in rows} == {"", "'=1+1) M3 ("}
    assert ("G20" in program) == (units == "in")
    # A work offset that was left active must not move the points.
    program = program.replace("M5\n", "M5\nG10 L2 P1 X1.5 Z-1\nG54\n")
    strokes, others = rs274.run(program, tmp_path)
    assert all(stroke.feed for stroke in strokes[0]) and others.count("PROGRAM_STOP()") == 12 + 2
    visited = np.array([stroke.corners[0] for stroke in strokes[0]]) / (25.4 if units == "in" else 1)
    wanted = np.array([[row[f"X [{units}]"], row[f"Z [{units}]"], row["approach_X"]] for row in rows], float)
    assert visited[1::2, ::2] == pytest.approx(wanted[:, :2], abs=2e-4)
    assert (np.sign(visited[1::2, 0] - visited[::2, 0]) == wanted[:, 2]).all() and set(wanted[:, 2]) == {
        1,
        -1,
    }
    assert np.abs(visited[:, 0]).max() <= 4 + 2e-4
    assert [float(c) for c in re.findall(r"G1 C([\d.]+)", program)[::2]] == [
        float(r["C [deg]"]) for r in rows
    ]


def test_a_dwell_replaces_the_stop_at_each_point(cli):
    cli("plan", "laser_mirror", "--points", 3, "--dwell", 2.5, "--feed", 300, "--out", "p.nc")
    lines = Path("p.nc").read_text().splitlines()
    assert lines.count("G4 P2.500") == 3 and lines.count("M0") == 1 and "F300.000" in lines


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "either --points"),
        ("--points 5 --target 1", "either --points"),
        ("--points 0", "limit of 2000"),
        ("--points 2001", "limit of 2000"),
        ("--target 0.001", "out of reach"),
        ("--points 5 --noise nan", "--noise must be"),
        ("--points 5 --kind traker", "Did you mean 'tracker'"),
        ("--points 5 --kind lengths", "needs --stations"),
        ("--points 5 --components z", "letters xyabc"),
        ("--points 5 --within X=0:200", "outside the travel"),
        ("--points 5 --within X=9:1", "lower end first"),
        ("--points 5 --within X=0,Y=0", "every axis still"),
        ("--points 5 --within Q=0:1", "no axis 'Q'"),
        ("--points 5 --tool=1,2", "three numbers"),
        ("--points 5 --tool=1,2,3 --tool=1,2,3", "given twice"),
        ("--points 5 --self-calibrate", "Add --extend"),
        ("--points 1 --kind tracker", "too few points"),
        ("--points 5 --feed -1 --out p.ngc", "--feed must be"),
    ],
)
def test_a_bad_request_is_explained_and_writes_nothing(cli, words, message):
    ran = cli("plan", "xy_stage", *words.split(), "--out", "p.csv")
    assert ran.code == 1 and message in ran.err and not list(Path().iterdir())


def test_earlier_data_are_not_overwritten_and_keep_their_own_view(cli):
    cli("simulate", "xy_stage", "--kind", "tracker", "--points", 30, "--out", "old.csv")
    more = ("plan", "xy_stage", "--points", 6, "--kind", "tracker", "--extend", "old.csv", "--out")
    assert "also an input" in cli(*more, "old.csv").err
    assert cli(*more, "new.csv", "--json").json["after_best_pose"]
    assert {row["view"] for row in rows_of("new.csv")} == {"tracker 2"}


def length(places):
    return np.linalg.norm(np.diff(places, axis=-2), axis=-1).sum(axis=-1)


@settings(max_examples=30)
@given(st.integers(1, 7), st.integers(0, 1000))
def test_the_route_visits_every_point_by_nearly_the_shortest_way(count, seed):
    places = np.random.default_rng(seed).uniform(size=(count, 3))
    path = short_path(places)
    assert sorted(path) == list(range(count))
    assert length(places[path]) <= 1.2 * length(places[list(permutations(range(count)))]).min()


def test_a_long_route_is_near_the_known_optimum():
    """The shortest tour of n random points in a unit square is 0.7124 sqrt(n), and 4 % more at n = 300."""
    places = np.random.default_rng(0).uniform(size=(300, 2))
    assert length(places[short_path(places)]) < 1.15 * 0.7124 * np.sqrt(300)


def test_a_rigid_motion_that_is_only_roughly_known_does_not_block_a_target(cli):
    """A ball bar's pivot places the machine to 20 um, and no number of tracker points improves on that."""
    cli("simulate", "xy_stage", "--kind", "ballbar", "--out", "bar.csv")
    earlier = ("--extend", "bar.csv", "--stations", "bar_stations.csv")
    plan = cli(
        "plan", "xy_stage", *earlier, "--kind", "tracker", "--target", 1, "--out", "p.csv", "--json"
    ).json
    assert plan["after_best_pose"] and plan["rms_uncertainty_um"] <= 1 < plan["rms_uncertainty_before_um"]
