import csv
import re
import shlex

import numpy as np
import pytest
import sympy

from modelgen.machine.builtin import builtin_names
from tests import simulator


def test_text(cli):
    out = cli("inspect", "zxy_omm").out
    assert "75 coefficients, of which 45 combinations" in out
    assert "e_y = EYZ + X*ECZ + EYX + EYY - Z*EA0Z\n" in out
    assert "No effect (16):\n  EBX_0," in out
    assert "EB0Z = EB0Z + EXZ_1\n" in out


def test_json(cli):
    found = cli("inspect", "zxy_omm", "--json").json
    assert (found["parameters"], found["rank"], len(found["no_effect"])) == (75, 45, 16)
    assert {"name": "EA0Z", "terms": {"EA0Z": 1, "EYZ_1": -1}} in found["groups"]
    assert found["undetermined"] == []


def test_a_rotary_axis_shows_its_location_errors(cli):
    names = {group["name"] for group in cli("inspect", "five_axis", "--json").json["groups"]}
    assert {"EX0C", "EY0C", "EA0C", "EY0A", "EZ0A", "EC0Y"} <= names


@pytest.mark.parametrize("name", builtin_names())
def test_latex_is_well_formed_and_text_fits_the_page(cli, name):
    latex = cli("inspect", name, "--json").json["latex"]
    assert latex in cli("inspect", name, "--latex").out
    assert latex.startswith("\\begin{aligned}\ne_x ={}&") and latex.endswith("\\end{aligned}")
    for line in latex.splitlines():
        assert line.count("{") == line.count("}") and line.count("(") == line.count(")")
        assert "*" not in line
    assert max(map(len, cli("inspect", name).out.splitlines())) <= 120


def test_latex_terms(cli):
    assert r"- Z\,E_{\mathrm{A0Z}}" in cli("inspect", "zxy_omm", "--latex").out


@pytest.mark.parametrize("truth", [simulator.five_axis(), simulator.robot()], ids=["closed form", "in parts"])
def test_printed_equations_give_the_simulators_error(cli, tmp_path, truth):
    rng = np.random.default_rng(0)
    equations = cli("inspect", truth.write(tmp_path, order=0), "--tool=5,-10,any", "--json").json["equations"]
    truth = truth.with_errors(rng)
    truth.errors = {name: rng.normal(0, 1e-7) for name in truth.errors}
    pose, tool = truth.random_poses(rng, 1), (5, -10, 30)
    values = truth.errors | dict(zip(truth.names, pose[0], strict=True)) | {"tool_z": tool[2]}
    in_degrees = {
        "cos": lambda a: np.cos(np.radians(float(a))),
        "sin": lambda a: np.sin(np.radians(float(a))),
    }
    for equation in equations:
        left, right = equation.split(" = ")
        values[left] = float(sympy.parse_expr(right, values | in_degrees))
    expected = truth.position(pose, tool) - truth.perfect().position(pose, tool)
    # Second-order terms are about 1e-14 times the reach.
    np.testing.assert_allclose([values[f"e_{c}"] for c in "xyz"], expected[0], atol=1e-9)


def test_vdi_names_replace_iso_names_everywhere(cli):
    out = cli("inspect", "zxy_omm", "--vdi").out
    assert "e_y = zTy + X*zRz + xTy + yTy - Z*yWz\n" in out
    assert "xWz = xWz + zTx_1\n" in out
    assert not re.search(r"\bE[XYZABC]0?[XYZ]", out + cli("inspect", "five_axis", "--vdi", "--json").out)


@pytest.mark.parametrize(
    ("words", "rank"),
    [
        ("focus_variation_xy", 17),
        ("focus_variation_xy --hold z=0", 14),
        ("zxy_omm --tool any", 60),
        ("zxy_omm --tool=0,0,-50", 45),
        ("zxy_omm --tool -5,0,0", 45),
        ("zxy_omm --hold X=0 --hold Y=0,Z=0", 3),
    ],
)
def test_hold_and_tool(cli, words, rank):
    assert cli("inspect", *words.split(), "--json").json["rank"] == rank


@pytest.mark.parametrize(
    "option", ["--tool=1,2", "--tool=a,b,c", "--tool=nan,0,0", "--tool=inf,0,0", "--hold=Q=1", "--hold=X"]
)
def test_bad_options_are_named(cli, option):
    ran = cli("inspect", "zxy_omm", option)
    assert ran.code == 1 and not ran.out
    assert ran.err.startswith(f"error: {option[:6]}")


def test_the_next_step_keeps_the_options_that_describe_the_data(cli, tmp_path):
    cli("simulate", "xy_stage", "--kind", "plate", "--out", "my plate.csv")
    sheet = tmp_path / "my plate.csv"
    sheet.write_text(sheet.read_text().replace("feature", "Mark no", 1))
    view = next(csv.DictReader(sheet.read_text().splitlines()))["view"]
    (tmp_path / "views.csv").write_text(f"view,c [deg],sigma_angle [deg]\n{view},0,10\n")
    words = ["xy_stage", "my plate.csv", "--self-calibrate", "--views", "views.csv"]
    words += ["--certificate", "my plate_certificate.csv", "--column", "feature=Mark no"]

    ran = cli("inspect", *words)

    suggested = shlex.split(ran.out.rpartition("Next: ")[2])
    assert suggested == ["modelgen", "fit", *words, "--out", "calibration.json"], ran.err
    assert cli(*suggested[1:]).code == 0


def test_the_next_step_keeps_the_stations(cli):
    made = cli("simulate", "xy_stage", "--kind", "ballbar", "--out", "circle.csv", "--json").json
    words = f"xy_stage circle.csv --stations {made['stations']}"
    assert f"Next: modelgen fit {words} --out" in cli("inspect", *words.split()).out
