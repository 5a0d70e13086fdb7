import numpy as np
import pytest
from numpy.polynomial import Legendre

import modelgen
from modelgen.errors import ModelgenError
from modelgen.model.poses import Poses
from modelgen.simulation.truth import made_up, readings_at, true_frames, true_points
from tests.simulator import Axis, Simulator

MILL = Simulator(
    [
        Axis("A", (-90, 30), point=(0, 0, 40)),
        Axis("X", (-200, 200)),
        Axis("Y", (0, 300)),
        Axis("Z", (0, 250)),
    ],
    on_workpiece=2,
    tool=(10, 0, -80),
)


def poses(count):
    travel = np.transpose([axis.travel for axis in MILL.axes])
    return Poses.at(np.random.default_rng(0).uniform(*travel, (count, 4)))


def coefficients(truth):
    return modelgen.Calibration(truth).coefficients


@pytest.fixture
def machine(tmp_path):
    return modelgen.load_machine(MILL.write(tmp_path))


def test_the_truth_is_what_an_independent_machine_does_with_its_coefficients(machine):
    truth, at = made_up(machine, 5, size_mm=0.04), poses(2000)
    own = coefficients(truth)
    errors = {name: own[name] for name in ("EC0Y", "EB0Z", "EA0Z")} | {
        name: Legendre([own[f"{name}_{order}"] for order in range(4)], axis.travel)
        for axis in MILL.axes
        for name in (f"E{letter}{axis.name}" for letter in "XYZABC")
    }
    points = Simulator(MILL.axes, MILL.on_workpiece, MILL.tool, errors=errors).position(at.axes)
    assert true_points(truth, at) == pytest.approx(points, abs=2e-5)
    assert np.sqrt(np.mean(np.sum((points - MILL.position(at.axes)) ** 2, 1))) == pytest.approx(
        0.04, rel=0.07
    )
    longer = Poses.at(at.axes, [0, 0, 1])
    assert true_frames(truth, at)[:, :, 2] == pytest.approx(
        true_points(truth, longer) - true_points(truth, at)
    )


def test_errors_follow_the_seed_and_fall_with_order(machine):
    draws = [coefficients(made_up(machine, seed)) for seed in range(20)]
    assert draws[0] == coefficients(made_up(machine, 0)) != draws[1]
    first, third = (np.std([d[f"E{c}X_{order}"] for d in draws for c in "XYZ"]) for order in (1, 3))
    assert third < first / 2


def test_fixed_values_bounds_and_priors_are_kept(tmp_path):
    rules = "EC0Y.fixed = 1e-4\nEXX_1.bounds = [0.1, 0.2]\nEYX.bounds = [-1e-4, 1e-4]\n"
    machine = modelgen.load_machine(
        MILL.write(tmp_path, more=rules + "EZZ_1.prior = {mean = 0.3, sigma = 1e-3}")
    )
    for seed in range(5):
        own = coefficients(made_up(machine, seed))
        assert "EC0Y" not in own and 0.1 <= own["EXX_1"] <= 0.2
        assert max(abs(own[f"EYX_{order}"]) for order in range(4)) <= 1e-4
        assert own["EZZ_1"] == pytest.approx(0.3, abs=4e-3)


def test_readings_find_the_points_with_the_slides_alone(machine):
    truth, at = made_up(machine, 1), poses(50)
    found = readings_at(truth, true_points(truth, at), at.moved_to(at.axes * [1, 0, 0, 0]))
    assert found.axes == pytest.approx(at.axes, abs=1e-8)


def test_a_point_out_of_reach_is_refused(tmp_path):
    truth = made_up(modelgen.load_machine(Simulator([Axis("X", (0, 100))]).write(tmp_path)))
    with pytest.raises(ModelgenError, match="cannot bring the tool"):
        readings_at(truth, np.array([[50.0, 5.0, 0.0]]), Poses.at(np.zeros((1, 1))))
