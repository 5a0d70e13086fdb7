from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modelgen.detect.poses import detect_poses
from modelgen.errors import ModelgenError, collect_warnings
from modelgen.machine.pose_tables import read_pose_rows
from modelgen.machine.reading import load_machine
from modelgen.model.model import chain_functions
from modelgen.model.poses import Poses
from tests.geometry.turns import rotation

POINTS = np.array([[-40, -20, 15], [-40, 25, 15], [-40, -20, 45], [0, 30, 10], [0, 30, 40], [10, 0, 50.0]])
DIRECTIONS = np.array([[1, 0, 0], [1, 0, 0], [1, 0, 0], [0, -1, 0], [0, -1, 0], [0, 0, 1.0]])
POINT = np.array([10.0, -5, 30])
TOOL = [60.0, 20, -80]
NAMES = [f"reading_{n}" for n in range(1, 7)]


def layout(points=POINTS, directions=DIRECTIONS, **more):
    columns = dict(zip("xyzijk", np.hstack([points, directions]).T, strict=True))
    return pd.DataFrame({"sensor": range(1, len(points) + 1)} | columns | more)


def matrix(shift=(0, 0, 0), angles=(0, 0, 0)):
    return np.block([[rotation(*angles), np.reshape(shift, (3, 1))], [np.zeros(3), 1]])


def readings(pose, points=POINTS, directions=DIRECTIONS, target="face"):
    """Move each target by the pose, and see where its beam meets it."""
    moved = points @ pose[:3, :3].T + pose[:3, 3]
    normals = directions @ pose[:3, :3].T if target == "face" else directions
    values = np.sum(normals * (moved - points), axis=1) / np.sum(normals * directions, axis=1)
    return {f"reading_{n}": value for n, value in enumerate(values, start=1)}


def random_poses(rng, count, size=1e-3):
    return rng.uniform(-1, 1, (count, 6)) * [0.5, 0.5, 0.5, size, size, size]


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0, 1e-5, 1e-2, 0.15]),
    st.sampled_from(["face", "point"]),
    st.booleans(),
)
def test_six_readings_give_the_pose_back(seed, size, target, spare):
    rng = np.random.default_rng(seed)
    turn = rotation(*rng.uniform(-3, 3, 3))
    rows = [*range(6), *[0] * spare]
    points, directions = (POINTS[rows] + rng.uniform(-3, 3, (len(rows), 3))) @ turn, DIRECTIONS[rows] @ turn
    poses = random_poses(rng, 5, size)
    table = pd.DataFrame(readings(matrix(p[:3], p[3:]), points, directions, target) for p in poses)
    found = detect_poses(table, layout(points, 3 * directions, target=target))
    assert np.abs(found.values - poses).max() < 1e-12


def about_point(pose):
    return matrix(POINT) @ pose @ matrix(-POINT)


def part_pose(side, error, nominal):
    """The moving part's error and nominal move. One that carries the workpiece does the opposite."""
    E = about_point(matrix(error[:3], error[3:]))
    return (E, nominal) if side == "b {}" else (np.linalg.inv(E), np.linalg.inv(nominal))


def tool_point(side, axis, position, error):
    """Where the tool is on the workpiece, if the part moves as the sensors saw it."""
    turn = about_point(matrix(angles=[0, 0, np.radians(position)]))
    seen, move = part_pose(side, error, matrix([position, 0, 0]) if axis == "X" else turn)
    pose = move @ seen if axis == "X" else seen @ move
    return ((pose if side == "b {}" else np.linalg.inv(pose)) @ [*TOOL, 1])[:3]


def axis_run(side, axis, positions, errors):
    """Write a machine of one axis and its layout, and return simulated readings."""
    text = f"[axes.{axis}]\ntravel = [0, 200]\npoint = {POINT.tolist()}\n"
    Path("machine.toml").write_text(f'chain = "w {side.format(axis)} t"\n{text}')
    rows = []
    for position, error in zip(positions, errors, strict=True):
        # A rotary axis's targets look the same at every position, so its nominal turn drops out.
        seen, move = part_pose(side, error, matrix([position if axis == "X" else 0, 0, 0]))
        rows.append({axis: position} | readings(move @ seen))
    layout().to_csv("layout.csv", index=False)
    return pd.DataFrame(rows)


def detect(cli, table, axis, *options):
    table.to_csv("readings.csv", index=False)
    machine = "--machine", "machine.toml", "--axis", axis
    return cli(
        "detect", "poses", "readings.csv", "--layout", "layout.csv", *machine, "--out", "poses.csv", *options
    )


def written():
    return np.array(read_pose_rows(Path("poses.csv"), load_machine("machine.toml").axes[0], "in"))


@pytest.mark.parametrize("side", ["{} b", "b {}"])
@pytest.mark.parametrize(("axis", "subtracted"), [("X", False), ("X", True), ("C", False)])
def test_an_axis_gets_its_errors_back(cli, side, axis, subtracted):
    positions, errors = np.linspace(0, 200, 9), random_poses(np.random.default_rng(0), 9)
    table = axis_run(side, axis, positions, errors)
    tool_points = [tool_point(side, axis, *row) for row in zip(positions, errors, strict=True)]
    if subtracted:
        table[NAMES[:3]] -= positions[:, None] * (1 if side == "b {}" else -1)
    assert detect(cli, table, axis, "--json").json["warnings"] == []
    assert np.abs(written() - np.column_stack([positions, errors])).max() < 1e-12
    with Path("machine.toml").open("a") as file:
        file.write('table = "poses.csv"\n')
    machine = load_machine("machine.toml")
    found = chain_functions(machine).position(np.zeros(0), Poses.at(positions[:, None], tool=TOOL))
    assert found == pytest.approx(np.array(tool_points), abs=1e-9)


def test_sensors_may_be_zeroed_anywhere(cli):
    positions, errors = np.linspace(0, 200, 5), random_poses(np.random.default_rng(1), 5)
    errors[2] = 0
    table = axis_run("{} b", "X", positions, errors)
    table[NAMES] += [100, 100, 100, 0.5, 0.4, 0.6]
    assert "--zero-at" in detect(cli, table, "X").err
    assert detect(cli, table, "X", "--zero-at", 100).err == ""
    assert written()[:, 1:] == pytest.approx(errors, abs=1e-12)
    assert "no readings at 90" in detect(cli, table, "X", "--zero-at", 90).err


def test_repeated_positions_are_averaged(cli):
    rng = np.random.default_rng(2)
    stops, errors = np.linspace(0, 200, 21), random_poses(rng, 21)
    order = np.r_[0:21, 20:-1:-1, 0:21, 20:-1:-1]
    scatter = np.array([1e-3, 2e-3, 3e-3, 1e-5, 2e-5, 3e-5])
    runs = errors[order] + rng.normal(0, scatter, (84, 6))
    result = detect(
        cli, axis_run("b {}", "X", stops[order] + rng.normal(0, 5e-3, 84), runs), "X", "--json"
    ).json
    means = np.array([runs[order == stop].mean(axis=0) for stop in range(21)])
    assert written()[:, 0] == pytest.approx(stops, abs=0.01)
    assert written()[:, 1:] == pytest.approx(means, abs=1e-8)
    assert list(result["repeatability"].values()) == pytest.approx(
        [1, 2, 3, 10, 20, 30], rel=4 / np.sqrt(126)
    )


def changed(array, row, value):
    copy = array.copy()
    copy[row] = value
    return copy


@pytest.mark.parametrize(
    ("sensors", "cause"),
    [
        (layout(changed(POINTS, 2, [-40, 0, 15])), "reading_1, reading_2, reading_3 follow.* a turn about y"),
        (
            layout(changed(POINTS, 4, [20, 30, 10])),
            "reading_1, reading_2, reading_4, reading_5 follow.*about x",
        ),
        (layout(directions=changed(DIRECTIONS, 5, [1, 0, 0])), "none sees a shift along z\\."),
        (layout(POINTS[:5], DIRECTIONS[:5]), "only 5, and none sees a shift along z"),
        (layout(0 * POINTS), "a turn about x or a turn about y or a turn about z"),
        (layout(directions=changed(DIRECTIONS, 5, 0)), "row 6: i, j and k are all zero"),
        (layout().assign(sensor=[1, 2, 3, 4, 5, 5]), "no name of its own"),
        (layout().drop(columns="k"), "Add k"),
        (layout(target="pont"), "Did you mean 'point'"),
    ],
)
def test_a_bad_layout_names_its_cause(sensors, cause):
    with pytest.raises(ModelgenError, match=cause):
        detect_poses(pd.DataFrame([readings(matrix())]), sensors)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda table: table.assign(X=-table.X), "reading_1 changes by -1 times the travel"),
        (lambda table: table.assign(reading_2=table.reading_2 * 1e3), "reading_2 changes by"),
        (lambda table: table.assign(reading_4=table.reading_4 * 1e3), "Check their unit"),
        (lambda table: table.assign(reading_7=0), "reading_7 belongs to no sensor"),
        (lambda table: table.drop(columns="reading_5"), "no column reading_5"),
        (lambda table: table.drop(columns="X"), "no column position"),
        (lambda table: table.assign(reading_3=[0, np.nan, 0]), "line 3: reading_3 is empty"),
    ],
)
def test_bad_readings_name_their_cause(cli, change, cause):
    table = axis_run("b {}", "X", [0, 100, 200], random_poses(np.random.default_rng(3), 3))
    ran = detect(cli, change(table), "X")
    assert ran.code == 1
    assert cause in ran.err
    assert not Path("poses.csv").exists()


def test_positions_without_a_machine_are_doubted_and_a_dense_scan_is_refused():
    still = dict.fromkeys(NAMES, 0.0)
    with collect_warnings() as warnings:
        poses = detect_poses(pd.DataFrame({"position [deg]": [0, 90]} | still), layout())
        with pytest.raises(ModelgenError, match="too close together"):
            detect_poses(pd.DataFrame({"position": np.arange(5000)} | still), layout())
    assert poses.columns()["position [deg]"].tolist() == [0, 90]
    assert "--machine" in warnings[0]
