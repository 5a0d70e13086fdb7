import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import modelgen
from modelgen.model.model import chain_functions
from modelgen.model.nominal import nominal_points
from modelgen.model.poses import Poses
from tests import simulator
from tests.model.truth import BASES, declared, position, random_values, with_coefficients


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("seed", range(5))
def test_random_chains_match_the_simulator(seed, basis):
    rng = np.random.default_rng([seed, BASES.index(basis)])
    perfect = simulator.random_chain(rng, rotary=min(seed, 2)) if seed < 4 else simulator.robot()
    machine = declared(perfect.toml(6, basis, more="backlash = true\nthermal = true"))
    values = random_values(machine, rng)
    truth, poses = with_coefficients(perfect, values, basis, 6), perfect.random_poses(rng, 40)
    state = {
        "tool": rng.uniform(-50, 50, (40, 3)),
        "approach": rng.choice([-1, 0, 1], poses.shape),
        "temperature": rng.uniform(15, 30, 40),
    }
    assert_allclose(position(machine, values, poses, **state), truth.position(poses, **state), 0, 1e-10)
    frame = chain_functions(machine).factors(np.array([*values.values()]), Poses.at(poses, **state)).frame
    assert_allclose(
        frame, truth.transform(poses, state["approach"], state["temperature"])[:, :3, :3], 0, 1e-13
    )


@pytest.mark.parametrize("basis", ["legendre", "power", "spline"])
def test_errors_hold_their_end_values_and_a_full_turn_wraps(basis):
    rng, perfect = np.random.default_rng(0), simulator.five_axis()
    machine = declared(perfect.toml(5, basis))
    values, poses = random_values(machine, rng), rng.uniform(-900, 900, (60, 5))
    expected = with_coefficients(perfect, values, basis, 5).position(poses)
    assert_allclose(position(machine, values, poses), expected, 0, 1e-10)


def test_fixed_coefficients_act_but_are_not_part_of_the_nominal_machine():
    perfect, fixed = simulator.mill(), {"EYX_1": 0.02, "EBZ_0": 1e-3, "EC0Y": -2e-3}
    machine = declared(
        perfect.toml(more="\n".join(f"{name}.fixed = {value}" for name, value in fixed.items()))
    )
    rng = np.random.default_rng(0)
    values, poses = random_values(machine, rng), perfect.random_poses(rng, 20)
    assert len(values) == 72
    expected = with_coefficients(perfect, values | fixed, "legendre", 3).position(poses)
    assert_allclose(position(machine, values, poses), expected, 0, 1e-10)
    assert_allclose(nominal_points(machine, Poses.at(poses)), perfect.position(poses), 0, 1e-10)


def test_a_table_of_poses_is_met_at_its_nodes_and_held_beyond_them(tmp_path):
    rows = np.column_stack([[0, 40, 100], np.random.default_rng(0).normal(0, 0.01, (3, 6))])
    header = "position,x,y,z,a [rad],b [rad],c [rad]"
    np.savetxt(tmp_path / "x.csv", rows, delimiter=",", header=header, comments="")
    (tmp_path / "m.toml").write_text('chain = "w b X t"\naxes.X = {travel = [0, 100], table = "x.csv"}')
    tool, poses, nodes = [10, 20, -30], np.array([[0], [40], [100], [-25], [170]]), rows[[0, 1, 2, 0, 2]]
    expected = poses * [1, 0, 0] + nodes[:, 1:4] + Rotation.from_euler("XYZ", nodes[:, 4:]).apply(tool)
    assert_allclose(
        position(modelgen.load_machine(tmp_path / "m.toml"), {}, poses, tool=tool), expected, 0, 1e-11
    )


SMALL = 1e-6


def error(machine, name, pose):
    return (position(machine, {name: SMALL}, pose) - position(machine, {name: -SMALL}, pose))[0] / (2 * SMALL)


def one_rotary(chain, tool, point=(0, 0, 0)):
    name = chain.strip("wbt ")
    return declared(
        f'chain = "{chain}"\ntool = {tool}\naxes.{name} = {{travel = [-95, 95], point = {[*point]}}}'
    )


def test_a_rotary_table():
    # At +90 degrees the tool has gone from +x to +y, as the workpiece sees it. So has the housing's x.
    table = one_rotary("w C b t", [100, 0, 0])
    assert_allclose(position(table, {}, [90]), [[0, 100, 0]], atol=1e-12)
    assert_allclose(error(table, "EXC_0", [90]), [0, 1, 0], atol=1e-6)
    assert_allclose(error(table, "EBC_0", [90]), [0, 0, -100], atol=1e-6)
    assert_allclose(error(table, "ECC_0", [90]), [-100, 0, 0], atol=1e-6)


def test_a_rotary_head():
    # The housing stands still, as the workpiece sees it.
    head = one_rotary("w b C t", [100, 0, 0])
    assert_allclose(position(head, {}, [90]), [[0, 100, 0]], atol=1e-12)
    assert_allclose(error(head, "EXC_0", [90]), [1, 0, 0], atol=1e-6)
    assert_allclose(error(head, "EAC_0", [90]), [0, 0, 100], atol=1e-6)
    assert_allclose(error(head, "EBC_0", [90]), [0, 0, 0], atol=1e-6)


def test_a_tool_on_a_tilted_head():
    # A right-handed turn about y swings a hanging tool towards -x. It is 200 mm long, and then 230.
    head = one_rotary("w b B t", [0, 0, -150], point=(0, 0, 50))
    assert_allclose(position(head, {}, [90]), [[-200, 0, 50]], atol=1e-12)
    assert_allclose(position(head, {}, [30], tool=[0, 0, -30]), [[-115, 0, 50 - 115 * 3**0.5]], atol=1e-12)
    assert_allclose(error(head, "EBB_0", [90]), [0, 0, 200], atol=1e-6)


@pytest.mark.parametrize("on_workpiece", range(4))
def test_the_three_squarenesses(on_workpiece):
    machine = declared(simulator.Simulator(simulator.mill().axes, on_workpiece, (0, 0, -100)).toml())
    pose = _, y, z = 70, 110, 130
    assert_allclose(error(machine, "EC0Y", pose), [-y, 0, 0], atol=1e-6)
    assert_allclose(error(machine, "EB0Z", pose), [z, 0, 0], atol=1e-6)
    assert_allclose(error(machine, "EA0Z", pose), [0, -z, 0], atol=1e-6)


def test_the_laser_and_mirror_equations():
    ax, ay, axy, Lx, Ly = 9e-3, 10e-3, 4.010e-3, 25.0, -17.0
    Dx = Lx / np.cos(ax)
    Dy = Ly / (np.cos(ay) * np.cos(axy)) + np.tan(axy) * Dx
    # A Y beam that leans towards -x by axy reads as a Y axis that leans towards +x, so EC0Y is -axy.
    values = {"cosine_X": 1 / np.cos(ax) - 1, "cosine_Y": 1 / np.cos(ay) - 1, "EC0Y": -axy}
    assert_allclose(
        position(modelgen.load_machine("laser_mirror"), values, [Lx, Ly]), [[Dx, Dy, 0]], 0, 1e-13
    )
