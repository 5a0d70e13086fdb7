import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import modelgen
from modelgen.errors import collect_warnings
from tests import simulator
from tests.export.calibrations import NOISE_MM, fitted, made_up, misses, with_corners
from tests.export.running import CLibrary, python_module
from tests.simulator import Axis, Simulator

NANOMETRE = 1e-6
# What moves a point a metre away by a nanometre.
NANOMETRE_IN_DEGREES = np.degrees(1e-9)
BUILT_IN = Path(__file__).parents[2] / "machines"
STATEFUL = "backlash = true\nthermal = true\n"
TOOLS = {"long": np.array([5.0, 0, -80]), "bent": np.array([30.0, 20, 0])}
POSE_TABLES = """
chain = "w C X b Y Z t"
tool = [0, 10, -40]
[errors.EYY]
basis = "fourier"
[errors.EXC]
basis = "legendre"
[errors.EAZ]
fixed = 2e-5
[errors.EXZ_1]
fixed = 0.003
[axes.C]
travel = [-180, 180]
order = 2
table = "c.csv"
[axes.X]
travel = [0, 100]
table = "x.csv"
interpolation = "slerp"
[axes.Y]
travel = [10, 100]
[axes.Z]
travel = [0, 50]
"""


def random_chain(seed):
    basis, order = [("legendre", 3), ("power", 5), ("spline", 9), ("fourier", 4)][seed % 4]
    truth = simulator.random_chain(np.random.default_rng(seed), rotary=seed % 3)
    return truth.toml(order, basis, STATEFUL if seed % 2 else "")


MACHINES = {f"random chain {seed}": random_chain(seed) for seed in range(6)} | {
    "robot": simulator.robot().toml(2, more="backlash = true"),
    "one axis": Simulator([Axis("X", (0, 500))], measures="x").toml(24),
    "one rotary axis": Simulator([Axis("C", (-180, 180))], tool=(80, 0, 0)).toml(60),
    "high powers": simulator.stage().toml(12, "power"),
    "many knots": simulator.stage().toml(120, "spline"),
    "stage with backlash": simulator.stage().toml(2, more=STATEFUL),
    "constants": simulator.mill().toml(0),
    "no errors": simulator.mill().toml(more="fixed = 0\nEC0Y.fixed = 0\nEB0Z.fixed = 0\nEA0Z.fixed = 0"),
    "parallel axes": Simulator(
        [Axis("X", (0, 99)), Axis("Z", (0, 99)), Axis("W", (0, 50), False, (0, 0, 1))]
    ).toml(),
    "sensors": (BUILT_IN / "laser_mirror.toml").read_text(),
    "fixed terms": (BUILT_IN / "confocal_xy.toml").read_text(),
    "pose tables": POSE_TABLES,
}


def write_pose_tables(folder):
    rng = np.random.default_rng(0)
    header = "position,x,y,z,a [rad],b [rad],c [rad]"
    for name, positions in (("c", [-170, -90, 0, 40, 130]), ("x", [2, 20, 55, 70, 97])):
        rows = np.column_stack([positions, rng.normal(0, 3e-3, (5, 3)), rng.normal(0, 2e-5, (5, 3))])
        np.savetxt(folder / f"{name}.csv", rows, delimiter=",", header=header, comments="")


class Case:
    """Poses inside, at the corners of and beyond the travel, and the library's answers there."""

    def __init__(self, folder, toml):
        write_pose_tables(folder)
        self.path = made_up(folder, toml, tools=TOOLS)
        self.calibration, rng = modelgen.load_calibration(self.path), np.random.default_rng(1)
        low, high = self.calibration.machine.travel.T
        shares = rng.uniform(0, 1, (150, len(low)))
        shares[:30] = shares[:30].round()
        self.inside, self.beyond = low + shares * (high - low), low + (3 * shares - 1) * (high - low)
        self.approach = rng.integers(-1, 2, shares.shape) * 2.5
        self.tolerance = [
            NANOMETRE_IN_DEGREES if a.rotary else NANOMETRE for a in self.calibration.machine.axes
        ]

    def check(self, correct, compensate):
        states = [(None, None, None), ([20, -30, -70], self.approach, 26.5), ("bent", self.approach, 15.0)]
        for tool, approach, temperature in states:
            state = {"approach": approach, "temperature": temperature}
            with collect_warnings():
                for axes in (self.inside, self.beyond):
                    expected = self.calibration.correct(axes, tool, **state)
                    assert_allclose(correct(axes, tool, **state), expected, rtol=0, atol=NANOMETRE / 100)
                expected = self.calibration.compensate(self.inside, tool, **state)
            assert (np.abs(compensate(self.inside, tool, **state) - expected) <= self.tolerance).all()


def as_function(library, verb):
    def function(axes, tool, approach, temperature):
        name = verb + ("" if tool is None else "_named" if isinstance(tool, str) else "_with")
        statuses, results = library.call(name, axes, tool, *(() if tool is None else (approach, temperature)))
        assert not statuses.any()
        return results

    return function


@pytest.mark.filterwarnings("ignore:A reading is outside")
@pytest.mark.parametrize("name", MACHINES)
def test_python_and_c_equal_the_library(cli, tmp_path, name):
    case = Case(tmp_path, MACHINES[name])
    for target, out in (("python", "model.py"), ("c", "model.c")):
        assert cli("export", case.path, "--to", target, "--out", out, "--json").json["files"] == [out]
    module, library = python_module("model.py"), CLibrary(tmp_path / "model.c")
    case.check(module.correct, module.compensate)
    case.check(as_function(library, "correct"), as_function(library, "compensate"))


@pytest.mark.filterwarnings("ignore:A reading is outside")
@pytest.mark.parametrize("name", ["stage with backlash", "pose tables"])
def test_jax_equals_the_library(cli, tmp_path, name):
    case = Case(tmp_path, MACHINES[name])
    assert cli("export", case.path, "--to", "jax", "--out", "model.py").code == 0
    module = python_module("model.py")
    case.check(module.correct, module.compensate)


def test_jax_can_be_traced_and_then_refuses_with_nan(cli, tmp_path):
    import jax

    path = made_up(tmp_path, simulator.stage().toml(1), values={"EXX_1": 0.1})
    cli("export", path, "--to", "jax", "--out", "model.py")
    module = python_module("model.py")
    assert_allclose(jax.jacobian(module.correct)(np.array([1.0, 2.0])), [[0, 1.001], [1, 0], [0, 0]])
    commands = jax.jit(module.compensate)(np.array([[0, 50.05], [0, 101]]))
    assert_allclose(commands, [[0, 50], [np.nan, np.nan]], atol=NANOMETRE)
    with pytest.raises(ValueError, match="Row 2 is outside"):
        module.compensate([[0, 50], [0, 101]])


def test_the_commands_put_a_simulated_machine_on_target(cli, tmp_path):
    rng = np.random.default_rng(3)
    truth = simulator.five_axis().with_errors(rng, order=2)
    path, wanted = fitted(tmp_path, truth, order=2), truth.random_poses(rng, 200)
    said = cli("export", path, "--to", "c", "--out", "model.c", "--prefix", "mill_", "--json").json
    cli("export", path, "--to", "python", "--out", "model.py")
    from_c = CLibrary(tmp_path / "model.c", "mill").call("compensate", wanted)[1]
    for commands in (from_c, python_module("model.py").compensate(wanted)):
        assert simulator.rms(misses(truth, wanted, commands)) < NOISE_MM
    assert said["left_max_um"] < 1e-3
    assert said["error_rms_um"] == pytest.approx(1e3 * simulator.rms(misses(truth, wanted, wanted)), rel=0.15)


def test_c_reports_what_it_cannot_do(cli, tmp_path):
    toml = Simulator([Axis("X", (0, 100))], measures="x").toml(1)
    cli("export", made_up(tmp_path, toml, values={"EXX_1": 0.05}, tools=TOOLS), "--to", "c", "--out", "x.c")
    library = CLibrary(tmp_path / "x.c")
    statuses, commands = library.call("compensate", [[100], [120], [-5], [np.nan], [np.inf]])
    assert statuses.tolist() == [0, 2, 2, 1, 1]
    assert_allclose(commands[:, 0], [100.05 / 1.001, 119.95, -4.95, -77, -77], rtol=0, atol=NANOMETRE)
    assert library.call("correct", [[120], [np.nan]])[0].tolist() == [0, 1]
    for verb in ("correct", "compensate"):
        assert library.call(verb, [[5]], [0, np.nan, 0])[0] == 1
        assert library.call(f"{verb}_with", [[5]], None, [[np.nan]], 20)[0] == 1
        assert library.call(f"{verb}_with", [[5]], None, None, np.nan)[0] == 1
        assert library.call(f"{verb}_named", [[5]], "short", None, 20)[0] == 4
        assert library.call(f"{verb}_named", [[5]], None, None, 20)[0] == 4


def test_code_refuses_a_state_in_which_the_inverse_diverges(cli, tmp_path):
    toml = Simulator([Axis("X", (0, 100))], measures="x").toml(1, more="thermal = true")
    path = made_up(tmp_path, toml, values={"thermal_X": 1e-3})
    for target, out in (("python", "x.py"), ("c", "x.c")):
        cli("export", path, "--to", target, "--out", out)
    statuses, commands = CLibrary(tmp_path / "x.c").call("compensate_with", [[50]], None, None, 2000)
    assert (statuses[0], commands[0, 0]) == (3, 50)
    with pytest.raises(ValueError, match="does not converge"):
        python_module("x.py").compensate([50], temperature=2000)


def test_large_angles_use_the_exact_sine(cli, tmp_path):
    path = made_up(tmp_path, simulator.stage().toml(1), values={"ECY_0": 0.08, "ECY_1": 1e-3, "ECX_1": 0.04})
    cli("export", path, "--to", "c", "--out", "model.c")
    axes, tool = with_corners(simulator.stage(), np.random.default_rng(0), 20), [900, 0, 0]
    points = CLibrary(tmp_path / "model.c").call("correct", axes, tool)[1]
    # A series may be 1e-12 rad off, and the tool is a metre away.
    assert_allclose(points, modelgen.load_calibration(path).correct(axes, tool), rtol=0, atol=1e-9)


def test_python_takes_the_shapes_of_the_library_and_needs_only_numpy(cli, tmp_path):
    cli(
        "export",
        made_up(tmp_path, simulator.mill().toml(), tools=TOOLS),
        "--to",
        "python",
        "--out",
        "mill.py",
    )
    module = python_module("mill.py")
    assert module.correct([1, 2, 3]).shape == module.compensate([1, 2, 3]).shape == (3,)
    assert module.compensate(np.zeros((0, 3))).shape == (0, 3)
    assert_allclose(
        module.correct([[1, 2, 3]] * 2, [[0, 0, 0], [0, 0, 9]])[1], module.correct([1, 2, 3], [0, 0, 9])
    )
    with pytest.warns(UserWarning, match="outside TRAVEL"):
        module.correct([301, 0, 0])
    bad = [([301, 0, 0], None), ([np.nan, 0, 0], None), ([1, 2], None), ([1, 2, 3], "short"), ([1, 2, 3], 50)]
    for axes, tool in bad:
        with pytest.raises(ValueError, match=r"Give"):
            module.compensate(axes, tool)
    script = (
        "import sys, mill; mill.compensate([1, 2, 3]); print({'modelgen', 'scipy', 'jax'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
