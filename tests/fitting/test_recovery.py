"""Reference points: simulated machines are recovered to the noise, by every solver."""

import numpy as np
import pytest

import modelgen
from tests.fitting.campaigns import (
    error_left,
    fit,
    joined,
    names,
    parameter,
    points,
    quietly,
    rows,
    tracked,
    warned,
)
from tests.simulator import (
    Axis,
    Simulator,
    five_axis,
    in_view,
    mill,
    random_chain,
    rms,
    rms_after_alignment,
    robot,
)

NOISE = 1e-3


def expected_error(calibration, count):
    """Least squares leaves the noise times the root of combinations over points."""
    return NOISE * np.sqrt(len(calibration.summary["parameters"]) / count)


@pytest.mark.parametrize("seed", range(12))
def test_random_chains_are_recovered_to_the_noise(tmp_path, seed):
    rng = np.random.default_rng(seed)
    true = random_chain(rng).with_errors(rng, order=2)
    machine = true.write(tmp_path, order=2, basis=["legendre", "power"][seed % 2])
    calibration = fit(machine, points(true, rng, 300, NOISE), solver=["auto", "ols", "lm"][seed % 3])

    assert error_left(calibration, true) < 1.5 * expected_error(calibration, 300)
    summary = calibration.summary
    assert summary["rms_held_out_um"] == pytest.approx(1e3 * NOISE * np.sqrt(3), rel=0.15)
    assert summary["noise"][0]["sigma_um"] == pytest.approx(1e3 * NOISE, rel=0.1)
    assert (summary["undetermined"], summary["outliers"], summary["warnings"]) == ([], [], [])
    assert len(summary["parameters"]) == modelgen.derive(machine).rank


@pytest.mark.parametrize("solver", ["auto", "ols", "lm"])
@pytest.mark.parametrize("make", [mill, five_axis, robot])
def test_large_errors_without_noise_leave_nothing(tmp_path, make, solver):
    rng = np.random.default_rng(1)
    true = make().with_errors(rng, order=1, shift=0.3, turn=1e-3)
    calibration = fit(true.write(tmp_path, order=2), points(true, rng, 200, 0), solver=solver)
    # A first-order fit would leave about 1 um.
    assert error_left(calibration, true) < 2e-5
    assert calibration.summary["outliers"] == []


@pytest.mark.parametrize("solver", ["scad", "mcp", "lasso", "ridge", "elastic-net"])
def test_penalised_solvers_with_a_view_and_a_named_tool(tmp_path, solver):
    rng = np.random.default_rng(2)
    true = mill().with_errors(rng, order=2)
    data = joined([tracked(true, rng, 40, NOISE) | {"tool": np.full(40, "a")}] * 1)
    other = tracked(true, rng, 40, NOISE, tool=(0, 0, 0.5)) | {"tool": np.full(40, "b")}
    calibration = fit(true.write(tmp_path, order=3), joined([data, other]), solver=solver)

    q, summary = true.random_poses(rng, 300), calibration.summary
    assert rms_after_alignment(calibration.correct(q, "a"), true.position(q)) < 1.6 * expected_error(
        calibration, 80
    )
    # A penalty on the tools would pull this toward zero.
    between = calibration.correct(q, "b") - calibration.correct(q, "a")
    assert between.mean(axis=0) == pytest.approx([0, 0, 0.5], abs=4 * NOISE * np.sqrt(2 / 40))
    assert summary["solver"] == solver
    assert "cross-validation" in summary["rule"]
    assert summary["rms_after_um"] < summary["rms_held_out_um"] < 1.5e3 * NOISE * np.sqrt(3)


@pytest.mark.parametrize("basis", ["legendre", "power", "spline"])
def test_each_basis_follows_errors_that_are_no_polynomials(tmp_path, basis):
    rng = np.random.default_rng(3)
    true = mill().with_errors(rng, wavy=True)
    calibration = fit(true.write(tmp_path, order=10, basis=basis), points(true, rng, 400, NOISE))
    assert error_left(calibration, true) < expected_error(calibration, 400)


def test_reported_combinations_hold_their_true_values(tmp_path):
    rng = np.random.default_rng(4)
    true = five_axis()
    true.errors = {"EC0Y": 50e-6, "EB0Z": -30e-6, "EXC": 0.02, "EBA": 40e-6, "EXX": lambda x: 0.01 * x / 300}
    calibration = fit(true.write(tmp_path, order=1), points(true, rng, 300, NOISE), solver="ols")

    for name, truth in {
        "EC0Y": 50e-6,
        "EB0Z": -30e-6,
        "EA0Z": 0,
        "EX0C": 0.02,
        "EB0A": 40e-6,
        "EXX_1": 0.01,
    }.items():
        value, uncertainty = parameter(calibration, name)
        assert abs(value - truth) < 4 * uncertainty < 0.2 * (abs(truth) or 30e-6), name
    reported = {entry["name"]: entry["terms"] for entry in calibration.summary["parameters"]}
    for group in modelgen.derive(calibration.machine).groups:
        assert reported[group["name"]] == pytest.approx(group["terms"])


def test_an_unknown_view_gives_the_true_squareness_and_no_net_motion(tmp_path):
    rng = np.random.default_rng(5)
    true = mill()
    true.errors = {"EC0Y": 50e-6, "EYX": lambda x: 20e-6 * x, "EZX": 0.05}
    data = tracked(true, rng, 200, NOISE)
    calibration = fit(true.write(tmp_path), data)

    # X itself leans by 20 urad the same way as Y.
    value, uncertainty = parameter(calibration, "EC0Y")
    assert abs(value - 30e-6) < 4 * uncertainty < 5e-6
    assert calibration.summary["undetermined"] == []
    q = np.column_stack([data[name] for name in true.names])
    nominal, corrected = true.perfect().position(q), calibration.correct(q)
    assert rms(corrected - nominal) == pytest.approx(rms_after_alignment(corrected, nominal), rel=1e-4)


def test_a_stated_datum_has_no_error_and_no_uncertainty(tmp_path):
    rng = np.random.default_rng(6)
    true = mill().with_errors(rng)
    calibration = fit(
        true.write(tmp_path), tracked(true, rng, 100, NOISE), datum={"X": 10, "Y": 0, "Z": 300}, solver="ols"
    )
    assert calibration.correct([10, 0, 300]) == pytest.approx([10, 0, 200], abs=1e-6)
    assert calibration.uncertainty([10, 0, 300]).max() < 0.2 * calibration.uncertainty([-250, 100, 20]).min()


def test_named_tools_are_corrected_and_remembered(tmp_path):
    rng = np.random.default_rng(7)
    true, offsets = (
        five_axis().with_errors(rng, order=2),
        {"long": (0.3, -0.2, -101), "short": (0.1, 0, -19.6)},
    )
    tables = [
        tracked(true, rng, 150, NOISE, tool=offsets[name])
        | {"tool": np.full(150, name), "tool_z": np.full(150, z)}
        for name, z in (("long", -100.0), ("short", -20.0))
    ]
    calibration = fit(true.write(tmp_path, order=2), joined(tables))
    q = true.random_poses(rng, 200)
    found = np.vstack([calibration.correct(q, name) for name in offsets])
    actual = np.vstack([true.position(q, offset) for offset in offsets.values()])
    assert rms_after_alignment(found, actual) < 1.5 * expected_error(calibration, 300)
    assert calibration.summary["undetermined"] == []


def test_an_unmeasured_tool_shows_in_the_uncertainty(tmp_path):
    inside = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        true = mill().with_errors(rng)
        calibration = fit(true.write(tmp_path), points(true, rng, 150, NOISE))
        q, tool = true.random_poses(rng, 100), (100, 0, -150)
        doubt = calibration.uncertainty(q, tool)
        assert rms(doubt) > 3 * rms(calibration.uncertainty(q))
        inside.append(np.abs(calibration.correct(q, tool) - true.position(q, tool)) < 2 * doubt)
    assert np.mean(inside) > 0.88


def test_sigma_weighs_the_rows(tmp_path):
    rng = np.random.default_rng(8)
    true = mill().with_errors(rng)
    data = joined([points(true, rng, 100, noise, sigma=noise) for noise in (NOISE, 100 * NOISE)])
    calibration = fit(true.write(tmp_path), data, solver="ols")
    assert error_left(calibration, true) < 1.6 * expected_error(calibration, 100)


def test_each_file_has_its_own_noise(tmp_path):
    rng = np.random.default_rng(9)
    true = mill().with_errors(rng)
    calibration = fit(true.write(tmp_path), points(true, rng, 100, NOISE), points(true, rng, 100, 30 * NOISE))
    assert [entry["sigma_um"] for entry in calibration.summary["noise"]] == pytest.approx([1, 30], rel=0.15)
    assert error_left(calibration, true) < 1.5 * expected_error(calibration, 100)


def test_shuffled_rows_and_inches_give_the_same_result(tmp_path):
    rng = np.random.default_rng(10)
    true = five_axis().with_errors(rng)
    machine, data, q = true.write(tmp_path), tracked(true, rng, 150, NOISE), true.random_poses(rng, 50)
    inches = {
        name if name in ("A", "C", "view") else f"{name} [in]": values
        if name in ("A", "C", "view")
        else values / 25.4
        for name, values in data.items()
    }
    plain = fit(machine, data)
    for other in (fit(machine, rows(data, rng.permutation(150))), fit(machine, inches)):
        assert np.abs(quietly(other.correct, q) - quietly(plain.correct, q)).max() < 1e-8
        assert other.summary["rms_held_out_um"] == pytest.approx(plain.summary["rms_held_out_um"], rel=1e-6)


def test_held_out_error_is_that_of_really_leaving_each_pose_out(tmp_path):
    rng = np.random.default_rng(11)
    true = mill().with_errors(rng, order=1)
    machine, data = true.write(tmp_path, order=1), points(true, rng, 16, NOISE)
    twice = joined([data, data | {"ref_x": data["ref_x"] + rng.normal(0, NOISE, 16)}])
    misses = []
    for pose in range(16):
        out = np.arange(32) % 16 == pose
        others = fit(machine, rows(twice, ~out), solver="ols")
        misses.append(quietly(others.check, rows(twice, out))["rms_after_um"])
    whole = fit(machine, twice, solver="ols")
    assert whole.summary["rms_held_out_um"] == pytest.approx(np.sqrt(np.mean(np.square(misses))), rel=2e-3)


@pytest.mark.parametrize("solver", ["auto", "ols", "lm", "lasso"])
def test_fixed_values_and_bounds_hold(tmp_path, solver):
    rng = np.random.default_rng(12)
    true = mill()
    true.errors = {"EXX": lambda x: 0.01 * x / 300, "EYY": lambda y: 0.004 * y / 200}
    more = "[errors.EXX_1]\nbounds = [-0.002, 0.002]\n[errors.EYY_1]\nfixed = 0.004"
    calibration = fit(true.write(tmp_path, order=1, more=more), points(true, rng, 60, NOISE), solver=solver)
    assert calibration.coefficients["EXX_1"] == pytest.approx(0.002, abs=1e-9)
    assert "EYY_1" not in calibration.coefficients
    stretch = np.diff(calibration.correct([[0, -190, 100], [0, 190, 100]])[:, 1])[0] - 380
    assert stretch == pytest.approx(0.0076, abs=1e-6)


def test_a_prior_by_name_overrides_the_automatic_one(tmp_path):
    rng = np.random.default_rng(13)
    true = Simulator([Axis("X", (0, 100))], measures="x", errors={"EXX": lambda x: 0.01 * (x / 50 - 1)})
    data = points(true, rng, 40, NOISE, sigma=NOISE)
    free, doubt = parameter(fit(true.write(tmp_path, order=1), data, solver="ols"), "EXX_1")
    stated = f"[errors.EXX_1]\nprior = {{mean = {free + doubt}, sigma = {doubt}}}"
    value, uncertainty = parameter(fit(true.write(tmp_path, order=1, more=stated), data), "EXX_1")
    assert value == pytest.approx(free + doubt / 2, abs=0.1 * doubt)
    assert uncertainty == pytest.approx(doubt / np.sqrt(2), rel=0.1)


def test_partly_measured_points_in_a_turned_view(tmp_path):
    rng = np.random.default_rng(14)
    true = mill().with_errors(rng)
    data = tracked(true, rng, 600, NOISE)
    for index, name in enumerate(["ref_x", "ref_y", "ref_z"]):
        data[name] = np.where(np.arange(600) % 3 == index, data[name], np.nan)
    calibration, q = fit(true.write(tmp_path), data), true.random_poses(rng, 300)
    assert rms_after_alignment(calibration.correct(q), true.position(q)) < 1.5 * expected_error(
        calibration, 200
    )


@pytest.mark.parametrize("known", ["xyzabc", "abc", "xyz", "c", "zb"])
@pytest.mark.parametrize("sigma", [0, 1])
def test_views_known_wholly_in_part_or_within_a_sigma(tmp_path, known, sigma):
    rng = np.random.default_rng(15)
    true, pose = mill().with_errors(rng), dict(zip("xyzabc", [20, -30, 5, 0.3, -0.2, 2.5], strict=True))
    data = tracked(true, rng, 200, NOISE, angles=[0.3, -0.2, 2.5], shift=[20, -30, 5])
    views = {"view": ["tracker"], "sigma": [sigma * 1e-4], "sigma_angle [rad]": [sigma * 1e-6]}
    views |= {key + (" [rad]" if key in "abc" else ""): [pose[key]] for key in known}
    calibration, q = fit(true.write(tmp_path), data, views=views), true.random_poses(rng, 300)

    (found,) = calibration.summary["views"]
    for key in known:
        assert found[key] == pytest.approx(pose[key], abs=1e-9 + 4 * sigma * (1e-6 if key in "abc" else 1e-4))
    limit = 1.5 * expected_error(calibration, 200)
    assert rms_after_alignment(calibration.correct(q), true.position(q)) < limit
    assert (error_left(calibration, true) < limit) == (known == "xyzabc")
    assert (names(calibration.summary, "undetermined"), calibration.summary["warnings"]) == ([], [])


def test_orientations_give_the_angles_that_points_cannot(tmp_path):
    rng = np.random.default_rng(16)
    true = five_axis().with_errors(rng, order=2)
    q = true.random_poses(rng, 200)
    angles = true.orientation_error(q) + rng.normal(0, 1e-6, (200, 3))
    turns = true.columns(q) | {
        f"ref_{letter} [rad]": column for letter, column in zip("abc", angles.T, strict=True)
    }
    calibration = fit(true.write(tmp_path, order=2), points(true, rng, 200, NOISE), turns)

    assert error_left(calibration, true, tool=(80, 50, -100)) < 1.5 * expected_error(calibration, 200)
    assert calibration.summary["rms_held_out_urad"] == pytest.approx(np.sqrt(3), rel=0.2)


def test_an_autocollimator_has_a_zero_of_its_own(tmp_path):
    rng = np.random.default_rng(17)
    true = mill()
    true.errors = {"EBX": lambda x: 30e-6 * x / 300}
    q = np.column_stack([np.linspace(-300, 300, 31), np.zeros(31), np.full(31, 100)])
    readings = np.degrees(true.orientation_error(q)[:, 1] + 4e-4 + rng.normal(0, 5e-7, 31)) * 3600
    calibration = fit(true.write(tmp_path), true.columns(q, view="collimator") | {"ref_b [arcsec]": readings})
    value, uncertainty = parameter(calibration, "EBX_1")
    assert abs(value - 30e-6) < 4 * uncertainty < 2e-6
    assert calibration.summary["rms_before_um"] is None


def test_backlash_and_temperature_carry_through_to_correct(tmp_path):
    rng = np.random.default_rng(18)
    true = five_axis().with_errors(rng, order=1)
    true.errors |= {"backlash_X": 0.012, "backlash_C": 6e-5, "thermal_Y": 11e-6, "drift_Z": 0.002}
    q, approach, warm = true.random_poses(rng, 300), rng.choice([-1, 1], (300, 5)), rng.uniform(18, 28, 300)
    data = true.columns(
        q, true.position(q, 0, approach, warm) + rng.normal(0, NOISE, (300, 3)), temperature=warm
    )
    data |= {f"approach_{name}": signs for name, signs in zip(true.names, approach.T, strict=True)}
    calibration = fit(true.write(tmp_path, order=1), data)

    for name in ("backlash_X", "backlash_C", "thermal_Y", "drift_Z"):
        value, uncertainty = parameter(calibration, name)
        assert abs(value - true.errors[name]) < 4 * uncertainty < 0.2 * true.errors[name]
    state = {"approach": [1, -1, -1, 1, 1], "temperature": 26}
    assert error_left(calibration, true, **state) < 1.5 * expected_error(calibration, 300)
    averaged = fit(true.write(tmp_path, order=1, more="backlash = false"), data)
    assert warned(averaged, "two directions are averaged")


def test_many_small_views(tmp_path):
    rng = np.random.default_rng(19)
    true, tables = mill().with_errors(rng), []
    for view in range(150):
        q = true.random_poses(rng, 4)
        seen = in_view(true.position(q), rng.uniform(-3, 3, 3), rng.uniform(-500, 500, 3))
        tables.append(true.columns(q, seen + rng.normal(0, NOISE, (4, 3)), view=f"v{view}"))
    calibration, q = fit(true.write(tmp_path), joined(tables)), true.random_poses(rng, 300)
    assert rms_after_alignment(calibration.correct(q), true.position(q)) < 1.6 * expected_error(
        calibration, 300
    )


@pytest.mark.parametrize("off", [1.0, 50.0])
def test_wrong_tool_lengths_do_not_tilt_the_machine(tmp_path, off):
    rng = np.random.default_rng(20)
    true, q = mill().with_errors(rng), mill().random_poses(rng, 200)
    # Each tool is used mostly at its own end of X.
    long = (q[:, 0] > 0) ^ (rng.random(200) < 0.15)
    seen = in_view(true.position(q, np.outer(np.where(long, -off, off), [0, 0, 1])), (0.1, 0.2, 1), (5, 6, 7))
    data = true.columns(
        q, seen + rng.normal(0, NOISE, (200, 3)), view="v", tool=np.where(long, "long", "short")
    )
    calibration = fit(true.write(tmp_path), data)

    ends = quietly(calibration.correct, [[-300, 0, 100], [300, 0, 100]], "long")
    assert abs(ends[1, 2] - ends[0, 2]) < 0.05
    assert calibration.summary["outliers"] == []
    assert warned(calibration, "from the offset given") == (off > 5)


@pytest.mark.parametrize("solver", ["auto", "ols"])
def test_a_named_tool_needs_no_offset(tmp_path, solver):
    rng = np.random.default_rng(21)
    true = robot().with_errors(rng, order=2, shift=0.05, turn=2e-4)
    data = tracked(true, rng, 300, NOISE, tool=(60, -40, 80)) | {"tool": ["reflector"] * 300}
    summary = fit(true.write(tmp_path, order=2), data, solver=solver).summary
    assert summary["rms_held_out_um"] == pytest.approx(1e3 * NOISE * np.sqrt(3), rel=0.2)


def test_a_bound_or_prior_on_a_coupled_coefficient_is_not_silently_evaded(tmp_path):
    true = mill()
    true.errors = {"EC0Y": 9e-5}
    data = points(true, np.random.default_rng(22), 100, NOISE)
    bounded = fit(true.write(tmp_path, more="EC0Y.bounds = [-1e-6, 1e-6]"), data)
    assert parameter(bounded, "EC0Y")[0] == pytest.approx(1e-6)
    assert warned(bounded, "EC0Y is its bound")
    assert warned(fit(true.write(tmp_path, more="EC0Y.prior = 1e-7"), data), "little hold")
