from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from modelgen.detect.feature_table import feature_table
from modelgen.detect.features import detect_spheres
from modelgen.surfaces import PointCloud, write_surface
from tests.geometry.surfaces import calotte, on_plane, on_sphere

CENTRES = np.array([[100.0, 20, -5], [300, 25, -6], [310, 220, -4]])
NOISE = 1e-3


def rows(points, **labels):
    return pd.DataFrame(labels | dict(zip("xyz", points.T, strict=True)))


def balls(radius=14.0, count=25, noise=NOISE, seed=0, **labels):
    rng = np.random.default_rng(seed)
    return pd.concat(
        rows(on_sphere(rng, centre, radius, count, noise=noise), feature=f"Ball {number}", **labels)
        for number, centre in enumerate(CENTRES, start=1)
    )


def save(frame, name="points.csv"):
    frame.to_csv(name, index=False)
    return name


def places(name="out.csv"):
    return pd.read_csv(name)[["X [mm]", "Y [mm]", "Z [mm]"]].to_numpy()


@pytest.mark.parametrize(("folder", "kind"), [("Sphere", "spheres"), ("Plane", "planes")])
def test_nist_from_the_command_line(cli, shared, folder, kind):
    files = sorted((shared / "reference" / "nist-fits" / folder).glob("*.ds"))
    names = [save(rows(np.loadtxt(file, skiprows=1)), f"{file.stem}.csv") for file in files]
    found = cli("detect", kind, *names, "--out", "out.csv", "--json").json[kind]
    answers = np.array([np.loadtxt(file.with_suffix(".fit")) for file in files])
    assert [each["feature"] for each in found] == [file.stem for file in files]
    assert places() == pytest.approx(answers[:, :3], abs=1e-9)


@pytest.mark.parametrize(
    ("options", "radius"), [([], 12.5), (["--hollow"], 15.5), (["--radius", 12.5], 12.5)]
)
def test_the_probes_radius_is_taken_off(cli, options, radius):
    shuffled = balls().sample(frac=1, random_state=0)
    ran = cli(
        "detect", "--json", "spheres", save(shuffled), "--probe-radius", 1.5, *options, "--out", "out.csv"
    )
    for sphere in ran.json["spheres"]:
        truth = CENTRES[int(sphere["feature"][-1]) - 1]
        assert (1e3 * np.abs(sphere["centre_mm"] - truth) < 4 * np.array(sphere["u_centre_um"])).all()
        assert sphere["radius_mm"] == pytest.approx(radius, abs=2 * NOISE)
        assert 2 < sphere["form_error_um"] < 7
    assert not ran.json["warnings"]


def test_sigma_matches_the_spread_even_with_one_point_to_spare():
    rng = np.random.default_rng(1)
    pattern = 10 * np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1]])
    points = pd.concat(rows(pattern + rng.normal(0, NOISE, (5, 3)), feature=n) for n in range(400))
    table = feature_table(detect_spheres([points]))
    misses = np.array([table[f"{name} [mm]"] for name in "XYZ"])
    assert np.mean(table["sigma [mm]"]) == pytest.approx(np.sqrt(np.mean(misses**2)), rel=0.15)


def test_references_and_other_columns_reach_the_table(cli):
    frame = pd.concat([balls(C=0, tool_z=-50), balls(C=90, tool_z=-50)])
    frame["temperature"] = np.tile(np.linspace(20, 21, 25), 6)
    save(
        rows(CENTRES[::-1] * 1e3, feature=["ball3", "BALL_2", "ball1"]).rename(
            columns={c: f"{c} [um]" for c in "xyz"}
        ),
        "true.csv",
    )
    options = "--reference", "true.csv", "--by", "C", "--view", "first", "--out", "out.csv", "--json"
    assert not cli("detect", "spheres", save(frame), *options).json["warnings"]
    table = pd.read_csv("out.csv")
    assert table[[f"ref_{c} [mm]" for c in "xyz"]].to_numpy() == pytest.approx(np.tile(CENTRES, (2, 1)))
    assert table.C.tolist() == [0, 0, 0, 90, 90, 90]
    assert (set(table.view), set(table.tool_z)) == ({"first"}, {-50})
    assert table.temperature.to_numpy() == pytest.approx(20.5)
    assert "left out C" in cli("detect", "spheres", "points.csv", "--out", "out.csv").err


def test_one_run_is_the_reference_of_another(cli):
    cli("detect", "spheres", save(balls(seed=1, view="a")), "--out", "better.csv")
    cli("detect", "spheres", save(balls(view="a")), "--out", "alone.csv")
    cli("detect", "spheres", "points.csv", "--reference", "better.csv", "--out", "out.csv")
    better, alone, both = (pd.read_csv(f"{name}.csv") for name in ("better", "alone", "out"))
    assert both["ref_y [mm]"].tolist() == better["Y [mm]"].tolist()
    assert both["sigma [mm]"].to_numpy() == pytest.approx(np.hypot(better["sigma [mm]"], alone["sigma [mm]"]))


@pytest.mark.parametrize("suffix", ["x3p", "xyz", "csv"])
def test_a_calotte_is_found_in_its_height_map(cli, suffix):
    points = calotte(np.random.default_rng(2), CENTRES[0])
    points[::37, 2] = np.nan
    write_surface(f"7.{suffix}", PointCloud(points).as_height_map())
    (sphere,) = cli("detect", "spheres", f"7.{suffix}", "--out", "out.csv", "--json").json["spheres"]
    assert sphere["feature"] == "7"
    assert (1e3 * np.abs(places()[0] - CENTRES[0]) < 4 * np.array(sphere["u_centre_um"])).all()
    assert max(sphere["u_centre_um"]) < 0.05
    assert "sigma [mm]" not in pd.read_csv("out.csv")


def test_a_scattered_cloud_needs_cap(cli):
    rng = np.random.default_rng(3)
    save(
        rows(calotte(rng, CENTRES[0], pixels=60) + rng.normal(0, 2e-4, (3600, 3))).sample(300, random_state=0)
    )
    assert "--cap" in cli("detect", "spheres", "points.csv", "--out", "out.csv").err
    assert cli("detect", "spheres", "points.csv", "--cap", "--out", "out.csv").code == 0
    assert places()[0] == pytest.approx(CENTRES[0], abs=2e-3)


def test_a_false_trigger_is_named_and_weighted_down(cli):
    frame = balls().reset_index(drop=True)
    frame.loc[30, ["x", "y", "z"]] += 0.01 * (frame.loc[30, ["x", "y", "z"]] - CENTRES[1])
    ran = cli("detect", "spheres", save(frame), "--out", "out.csv")
    assert "Ball 2" in ran.err
    assert "Ball 1" not in ran.err
    sigmas = pd.read_csv("out.csv")["sigma [mm]"]
    assert sigmas[1] > 10 * sigmas[0]


def test_the_faces_of_a_gauge_are_corrected_on_their_own_sides(cli):
    rng = np.random.default_rng(4)
    faces = pd.concat(
        rows(on_plane(rng, [x + 1.5 * side, 0, 0], [1, 0, 0], noise=NOISE), feature=x, i=side, j=0, k=0)
        for x, side in [(10, -1), (30, 1)]
    )
    save(pd.DataFrame({"feature": [10.0, 30.0], "x": [10, 30]}), "true.csv")
    options = "--probe-radius", 1.5, "--reference", "true.csv", "--out", "out.csv"
    assert cli("detect", "planes", save(faces), *options).code == 0
    table = pd.read_csv("out.csv")
    assert table["X [mm]"].to_numpy() == pytest.approx(table["ref_x [mm]"], abs=NOISE)
    assert table.i.to_numpy() == pytest.approx([-1, 1])
    save(faces.drop(columns=["i", "j", "k"]))
    assert "which side" in cli("detect", "planes", "points.csv", *options).err
    assert "60 degrees" in cli("detect", "planes", "points.csv", *options, "--outward", 0, 0, 1).err
    cli("detect", "planes", "points.csv", *options, "--outward", -1, 0, 0.2)
    assert places()[:, 0] == pytest.approx([10, 33], abs=NOISE)


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda frame: frame.iloc[:-22], [], "feature Ball 3: a sphere needs at least 4 points"),
        (lambda frame: frame.assign(z=1.0), [], "feature Ball 1: the points lie in one plane"),
        (lambda frame: frame.drop(columns="z"), [], "no column z"),
        (lambda frame: frame.assign(y=frame.y.where(frame.index != 3)), [], "line 5: y is empty"),
        (lambda frame: frame.assign(feature=frame.feature.where(frame.index == 0)), [], "feature is empty"),
        (lambda frame: frame, ["--probe-radius", 20], "less than the probe's"),
        (lambda frame: frame, ["--radius", 1, "--probe-radius", 2, "--hollow"], "above zero"),
        (lambda frame: frame, ["--radius", 1, "--probe-radius", 1, "--hollow"], "above zero"),
        (lambda frame: frame, ["--sigma", "nan"], "--sigma cannot be nan"),
        (lambda frame: frame, ["--reference", "points.csv"], "listed again"),
        (lambda frame: frame, ["--out", "points.csv"], "also an input"),
    ],
)
def test_bad_input_names_its_cause(cli, change, options, cause):
    ran = cli("detect", "spheres", save(change(balls())), "--out", "out.csv", *options)
    assert ran.code == 1
    assert cause in ran.err
    assert not Path("out.csv").exists()
