"""Plans are judged on a simulator and a design matrix that share no code with the planner."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import modelgen
from modelgen.errors import collect_warnings
from modelgen.planning.plan import make_plan
from modelgen.planning.sheet import Tool
from tests.simulator import Axis, Simulator

ZXY = Simulator([Axis("Z", (0, 300)), Axis("X", (0, 1000)), Axis("Y", (0, 550))])
STAGE = Simulator([Axis("Y", (-100, 100)), Axis("X", (-100, 100))], measures="xy")
STATIONS = np.array([[-130, -120, 0], [120, -130, 0], [0, 140, 0]])


def planned(name, **options):
    with collect_warnings():
        return make_plan(modelgen.load_machine(name), **options)


def fitted(name, *sheets, **options):
    with collect_warnings():
        return modelgen.fit(name, *sheets, **options)


def miss_um2(calibration, truth, axes, *, best_pose=False):
    """The mean square of the distances from corrected points to true ones."""
    with collect_warnings():
        found = calibration.correct(axes)
    true = truth.position(axes)
    found, true = (points * [c in truth.measures for c in "xyz"] for points in (found, true))
    if best_pose:
        found, true = found - found.mean(axis=0), true - true.mean(axis=0)
        found = Rotation.align_vectors(true, found)[0].apply(found)
    return 1e6 * np.mean(np.sum((found - true) ** 2, axis=1))


def design_matrix(axes):
    """Rigid-body errors of the chain Z, X, Y: each slide's six cubics, turning about its carriage."""
    z, x, y = axes.T
    levers = [np.c_[x, y, 0 * z], np.c_[0 * x, y, 0 * z], np.c_[0 * x, 0 * y, 0 * z]]
    fields = [
        (motion * (position[:, None] / axis.travel[1] - 0.5) ** power).ravel()
        for axis, position, lever in zip(ZXY.axes, axes.T, levers, strict=True)
        for unit in np.eye(3)
        for motion in (unit, np.cross(unit, lever) / 500)
        for power in range(4)
    ]
    return np.transpose(fields)


def least_squares_rms(axes, volume):
    """Of the error that plain least squares leaves over the volume, for a noise of 1."""
    return np.linalg.norm(volume @ np.linalg.pinv(design_matrix(axes), 1e-10)) / np.sqrt(len(volume) / 3)


@pytest.fixture(scope="module")
def plan24():
    return planned("zxy_omm", points=24)


def test_24_planned_points_beat_random_ones_threefold_by_least_squares(plan24):
    rng = np.random.default_rng(0)
    volume = design_matrix(ZXY.random_poses(rng, 1500))
    assert np.linalg.matrix_rank(volume) == 45
    random = np.median([least_squares_rms(ZXY.random_poses(rng, 24), volume) for _ in range(101)])
    own = least_squares_rms(plan24.stops.axes, volume)
    assert random > 3 * own
    # The prior adds a little to 72 readings, and the two samples of the volume differ.
    assert plan24.summary["rms_uncertainty_um"] == pytest.approx(own, rel=0.06)


def test_the_default_solver_meets_the_forecast_and_gains_from_the_plan(plan24):
    rng = np.random.default_rng(1)
    volume, own, random = ZXY.random_poses(rng, 400), [], []
    for _ in range(15):
        truth = ZXY.with_errors(rng, shift=0.02, turn=4e-5)
        for axes, misses in ((plan24.stops.axes, own), (ZXY.random_poses(rng, 24), random)):
            points = truth.position(axes) + rng.normal(0, 1e-3, (24, 3))
            misses.append(miss_um2(fitted("zxy_omm", ZXY.columns(axes, points)), truth, volume))
    ratio = np.sqrt(np.median(random) / np.median(own))
    # 15 fits of 45 unknowns give the RMS to about 4 %.
    assert np.sqrt(np.mean(own)) == pytest.approx(plan24.summary["rms_uncertainty_um"], rel=0.13)
    # The solver's prior rescues much of a poor layout, so the plan gains less than with least squares.
    assert ratio > 2


def simulated_rms(measure, *, best_pose, volume=None, runs=20):
    rng = np.random.default_rng(2)
    volume = STAGE.random_poses(rng, 300) if volume is None else volume
    truths = (STAGE.with_errors(rng, shift=0.02, turn=2e-4) for _ in range(runs))
    misses = [miss_um2(measure(t, rng), t, volume, best_pose=best_pose) for t in truths]
    return np.sqrt(np.mean(misses))


def noisy(values, rng, sigma_mm=1e-3):
    return values + rng.normal(0, sigma_mm, values.shape)


# 20 fits of about 15 unknowns give the RMS to about 5 %.
THREE_SIGMA = 0.16


def test_forecast_with_an_unknown_view_leaves_out_the_datum():
    plan = planned("xy_stage", points=20, kind="tracker", size_um=40)
    axes, turn = plan.stops.axes, Rotation.from_euler("z", 50, degrees=True)

    def measure(truth, rng):
        seen = noisy(turn.apply(np.add(truth.position(axes), [300, 20, 0])), rng)
        return fitted("xy_stage", STAGE.columns(axes, seen) | {"view": plan.sheet["view"]})

    assert plan.summary["after_best_pose"]
    expected = plan.summary["rms_uncertainty_um"]
    assert simulated_rms(measure, best_pose=True) == pytest.approx(expected, rel=THREE_SIGMA)


@pytest.mark.parametrize("sigma", [0.0, 5.0])
def test_forecast_for_lengths_counts_how_well_the_stations_are_known(sigma):
    stations = {"station": list("ABC"), "x": STATIONS[:, 0], "y": STATIONS[:, 1], "sigma": [sigma] * 3}
    plan = planned("xy_stage", points=16, kind="lengths", stations=stations, size_um=40)
    axes = np.tile(plan.stops.axes, (3, 1))

    def measure(truth, rng):
        places = STATIONS + rng.normal(0, sigma, (3, 3)) * [1, 1, 0]
        lengths = np.linalg.norm((truth.position(axes) - places.repeat(16, axis=0))[:, :2], axis=1)
        sheet = {"station": plan.sheet["station"], "distance": noisy(lengths - 7, rng)}
        return fitted("xy_stage", STAGE.columns(axes) | sheet, stations=stations)

    assert plan.summary["after_best_pose"] == (sigma > 0)
    expected = plan.summary["rms_uncertainty_um"]
    assert simulated_rms(measure, best_pose=sigma > 0) == pytest.approx(expected, rel=THREE_SIGMA)


def test_forecast_within_a_part_of_the_travel():
    plan = planned("xy_stage", points=20, within=["x=0:80", "Y=-100:20"], size_um=400)
    axes = plan.stops.axes
    assert (axes.min(axis=0) == [-100, 0]).all() and (axes.max(axis=0) == [20, 80]).all()
    volume = np.random.default_rng(0).uniform([-100, 0], [20, 80], (300, 2))

    def measure(truth, rng):
        return fitted("xy_stage", STAGE.columns(axes, noisy(truth.position(axes), rng)), solver="ols")

    expected = plan.summary["rms_uncertainty_um"]
    assert simulated_rms(measure, best_pose=False, volume=volume) == pytest.approx(expected, rel=THREE_SIGMA)


def test_extending_measures_where_the_earlier_data_did_not():
    rng = np.random.default_rng(3)
    old = rng.uniform([-100, -100], [100, 0], (200, 2))
    truth = STAGE.with_errors(rng, shift=0.02, turn=2e-4)

    def sheet(truth, axes, rng, sigma_mm=1e-3):
        return STAGE.columns(axes, noisy(truth.position(axes), rng, sigma_mm))

    plan = planned("xy_stage", points=8, extend=[sheet(truth, old, rng, 2e-3)])
    assert (plan.stops.axes[:, 1] > 0).sum() >= 6
    expected = plan.summary["rms_uncertainty_um"]
    assert plan.summary["rms_uncertainty_before_um"] > 3 * expected

    def measure(truth, rng):
        new = sheet(truth, plan.stops.axes, rng) | {"sigma": np.full(8, 1e-3)}
        return fitted("xy_stage", sheet(truth, old, rng, 2e-3), new)

    assert simulated_rms(measure, best_pose=False) == pytest.approx(expected, rel=THREE_SIGMA)


def test_a_target_takes_about_the_fewest_points_that_reach_it():
    plan = planned("xy_stage", target_um=0.7)
    count = plan.summary["points"]
    assert plan.summary["rms_uncertainty_um"] <= 0.7
    assert planned("xy_stage", points=count - 2).summary["rms_uncertainty_um"] > 0.7


def test_too_few_points_are_said_to_rest_on_the_assumed_size():
    with collect_warnings() as warnings:
        plan = make_plan(modelgen.load_machine("xy_stage"), points=4, size_um=50)
    assert any("50.0 um" in message for message in warnings)
    assert plan.summary["undetermined"] and plan.summary["rms_uncertainty_um"] > 5


def test_each_tool_is_used_and_fitted_only_once():
    tools = [Tool(), Tool((40.0, 10.0, 0.0), "side")]
    plan = planned("xy_stage", points=24, tools=tools)
    assert np.count_nonzero(np.diff(plan.stops.tools)) == 1
    assert set(zip(plan.sheet["tool"], plan.sheet["tool_x [mm]"], strict=True)) == {("", 0), ("side", 40)}
    assert not plan.summary["undetermined"]


def test_orientations_alone_are_forecast_in_urad():
    """One axis's turn is a cubic in its position, less the instrument's zero."""
    plan = planned("xy_stage", points=12, kind="orientations", components="c", within=["Y=0"], noise_urad=2)
    cubic, even = (np.vander(x / 100, 4)[:, :3] for x in (plan.stops.axes[:, 1], np.linspace(-100, 100, 999)))
    spread = (even - even.mean(axis=0)) @ np.linalg.pinv(cubic - cubic.mean(axis=0))
    assert plan.summary["rms_uncertainty_urad"] == pytest.approx(
        2 * np.linalg.norm(spread) / 999**0.5, rel=0.05
    )
