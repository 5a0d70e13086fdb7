"""The real LinuxCNC loads the exports, and its motor positions go through the simulated machine."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import modelgen
from tests import simulator
from tests.export.calibrations import NOISE_MM, fitted, made_up, misses
from tests.export.linuxcnc_rig.controller import need_linuxcnc, run_linuxcnc

NAME = 'name = "a\\n;;\\n*/ FUNCTION(x) \\"; ??/"\n'


@pytest.fixture(autouse=True)
def _installed():
    need_linuxcnc()


def tour(truth, rng):
    """Random poses and the two far corners, and the direction in which each is reached from the last."""
    corners = np.array([axis.travel for axis in truth.axes], float).T
    wanted = np.vstack([truth.random_poses(rng, 6).round(3), corners])
    return wanted, np.sign(np.diff(wanted, axis=0, prepend=0))


def test_the_module_closes_the_loop_on_a_gantry_with_backlash(cli, tmp_path):
    rng = np.random.default_rng(0)
    truth = simulator.mill().with_errors(rng)
    truth.errors |= {"backlash_X": 0.012, "backlash_Y": -0.004}
    path = fitted(tmp_path, truth, both_ways=True)
    said = cli("export", path, "--to", "linuxcnc", "--joints", "XYYZ", "--out", "cnc", "--json").json
    wanted, approach = tour(truth, rng)
    motors, shown = run_linuxcnc(tmp_path / "cnc", "XYYZ", "XYZ", wanted)
    assert_allclose(motors[:, 1], motors[:, 2], rtol=0, atol=1e-9)
    assert np.abs(misses(truth, wanted, motors[:, [0, 1, 3]], approach)).max() < 2 * NOISE_MM
    assert simulator.rms(misses(truth, wanted, wanted, approach)) > 0.01
    assert_allclose(shown, wanted, rtol=0, atol=1e-6)
    assert said["left_max_um"] < 0.02


def test_the_module_equals_the_library_with_rotary_axes_in_inches(cli, tmp_path):
    machine = simulator.five_axis()
    path = made_up(tmp_path, NAME + machine.toml(5, "spline"), tools={"probe": np.array([0, 9, -40.0])})
    words = ["--joints", "XYZABC", "--units", "in", "--tool", "probe", "--out", "cnc/five_kins.comp"]
    assert cli("export", path, "--to", "linuxcnc", *words).code == 0
    sizes = np.array([1, 1, 25.4, 25.4, 25.4])
    wanted = np.trunc(1e4 * tour(machine, np.random.default_rng(0))[0] / sizes) / 1e4
    moves = np.column_stack([wanted, np.arange(len(wanted))])
    motors, shown = run_linuxcnc(tmp_path / "cnc", "XYZABC", "CAXYZB", moves, "inch")
    expected = modelgen.load_calibration(path).compensate(wanted * sizes, "probe")
    assert_allclose(motors[:, [5, 3, 0, 1, 2]] * sizes, expected, rtol=0, atol=1e-6)
    assert_allclose(motors[:, 4], moves[:, 5], rtol=0, atol=1e-9)
    assert_allclose(shown, moves, rtol=0, atol=1e-6)


def test_the_tables_close_the_loop_on_a_gantry_and_hold_beyond_its_travel(cli, tmp_path):
    rng = np.random.default_rng(1)
    truth = simulator.mill().with_errors(rng, shift=0.03)
    truth.errors = {name: truth.errors[name] for name in ("EXX", "EYY", "EZZ")} | {"backlash_Y": 0.02}
    path = fitted(tmp_path, truth, both_ways=True)
    assert cli("export", path, "--to", "linuxcnc-tables", "--joints", "XYYZ", "--out", "cnc").code == 0
    wanted = np.vstack([tour(truth, rng)[0], [[-350, -260, -40], [380, 290, 420]]])
    approach = np.sign(np.diff(wanted, axis=0, prepend=0))
    motors, _ = run_linuxcnc(tmp_path / "cnc", "XYYZ", "XYZ", wanted)
    assert_allclose(motors[:, 1], motors[:, 2], rtol=0, atol=1e-9)
    assert np.abs(misses(truth, wanted, motors[:, [0, 1, 3]], approach)).max() < 1e-4 + NOISE_MM
    assert simulator.rms(misses(truth, wanted, wanted, approach)) > 0.02
