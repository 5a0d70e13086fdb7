from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modelgen.machine.dh import dh_template
from modelgen.machine.reading import load_machine

SCARA = """\
joint,kind,a [m],alpha [deg],d [m],theta offset [deg],min,max
1,revolute,0.3,0,0.4,0,-130,130
2,R,0.2,180,0,90,-140,140
lift,prismatic,0,0,0.05,0,0,0.15
"""


def dh_matrix(a, alpha, d, theta, modified):
    ca, sa, ct, st = np.cos(alpha), np.sin(alpha), np.cos(theta), np.sin(theta)
    if modified:
        rows = [[ct, -st, 0, a], [st * ca, ct * ca, -sa, -d * sa], [st * sa, ct * sa, ca, d * ca]]
    else:
        rows = [[ct, -st * ca, st * sa, a * ct], [st, ct * ca, -ct * sa, a * st], [0, sa, ca, d]]
    return np.array([*rows, [0, 0, 0, 1]])


def tool_point(machine, positions):
    point = np.array(machine.tool)
    for axis, position in reversed(list(zip(machine.axes, positions, strict=True))):
        k, arm, angle = axis.direction, point - axis.point, np.radians(position)
        turned = arm * np.cos(angle) + np.cross(k, arm) * np.sin(angle) + k * (k @ arm) * (1 - np.cos(angle))
        point = axis.point + turned if axis.rotary else point + position * k
    return point


@settings(max_examples=40)
@given(
    st.lists(st.sampled_from(["rotary", "linear", "fixed"]), max_size=6), st.booleans(), st.integers(0, 999)
)
def test_the_machine_moves_as_the_product_of_dh_matrices(kinds, modified, seed):
    rng, kinds = np.random.default_rng(seed), np.array(["rotary", *kinds])
    a, d = rng.uniform(-500, 500, (2, len(kinds)))
    alpha, theta, positions = rng.uniform(-180, 180, (3, len(kinds)))
    table = {"kind": kinds, "a": a, "alpha [deg]": alpha, "d": d, "theta [deg]": theta}
    machine = dh_template(table, modified=modified).machine
    moved = (
        a,
        np.radians(alpha),
        d + positions * (kinds == "linear"),
        np.radians(theta + positions * (kinds == "rotary")),
    )
    product = np.eye(4)
    for row in zip(*moved, strict=True):
        product = product @ dh_matrix(*row, modified)
    # Points are written to 1e-9 mm.
    np.testing.assert_allclose(tool_point(machine, positions[kinds != "fixed"]), product[:3, 3], atol=5e-8)


@pytest.fixture
def new(cli):
    def run(text, *options):
        Path("dh.csv").write_text(text, encoding="utf-8")
        return cli("new", "--dh", "dh.csv", "--out", "m.toml", *options)

    return run


@pytest.mark.parametrize(
    "text", [SCARA, SCARA.replace(",", ";").replace(".", ",").replace("theta offset", "\u03b8")]
)
def test_a_scara_worked_by_hand(new, text):
    ran = new(text, "--travel", "J1=-90:90")
    machine = load_machine("m.toml")
    assert not ran.err
    assert (machine.chain, machine.tool) == ("w b J1 J2 lift t", (300, 200, 350))
    assert [(axis.rotary, axis.heading, axis.point, axis.travel) for axis in machine.axes] == [
        (True, (0, 0, 1), (0, 0, 0), (-90, 90)),
        (True, (0, 0, 1), (300, 0, 400), (-140, 140)),
        (False, (0, 0, -1), (300, 200, 400), (0, 150)),
    ]


def test_modified_puts_the_link_before_its_joint(new):
    ran = new("Length,alpha [deg],d\n100,90,20\n", "--modified", "--column", "a=Length", "--json")
    (joint,) = load_machine("m.toml").axes
    assert (joint.heading, joint.point) == ((0, -1, 0), (100, -20, 0))
    assert ran.json["placeholders"] == ["J1.travel"]


def test_a_rounded_right_angle_is_a_right_angle(new):
    ran = new("a,alpha [rad],d,theta\n0,1.57,100,0\n100,0,0,0\n")
    assert load_machine("m.toml").axes[1].heading == (0, -1, 0)
    assert "1.57 rad was taken as exactly 90 degrees" in ran.err


@pytest.mark.parametrize(
    ("old", "new_text", "message"),
    [
        (" [m]", "", "If they are metres"),
        ("theta offset", "theta0", "ignored the columns theta0"),
        ("alpha [deg]", "alpha [rad]", "min and max were taken as degrees"),
    ],
)
def test_doubts_are_voiced(new, old, new_text, message):
    ran = new(SCARA.replace(old, new_text))
    assert ran.code == 0 and message in ran.err


@pytest.mark.parametrize(
    ("old", "new_text", "message"),
    [
        ("alpha [deg]", "alpha", "column alpha: has no unit"),
        ("alpha", "twist", "no column alpha"),
        ("min", "theta", "mean the same"),
        ("min", "min [deg]", "does not suit every joint"),
        (",90,", ",q2,", "line 3, column theta offset [deg]: 'q2' is not a number"),
        (",90,", ",,", "line 3, column theta offset [deg]: is empty"),
        (",180,", ",,", "line 3, column alpha [deg]: is empty"),
        (",R,", ",ball,", "line 3: 'ball' is not a kind of joint"),
        ("-140,140", "140,", "line 3: needs both min and max"),
        ("lift", "=1+1", "line 4: a joint cannot be called"),
        ("lift", "J1", "J1 twice"),
        ("lift", "A", "A is always rotary"),
        ("0.15\n", "0.15\n" + ",,1,0,0,0,,\n" * 10, "limit of 12"),
    ],
)
def test_a_bad_table_writes_nothing(new, old, new_text, message):
    ran = new(SCARA.replace(old, new_text))
    assert ran.code == 1 and "dh.csv" in ran.err and message in ran.err
    assert not Path("m.toml").exists()
