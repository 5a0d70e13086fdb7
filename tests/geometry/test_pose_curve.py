import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation, Slerp

from modelgen.errors import ModelgenError, ModelgenWarning
from modelgen.geometry.pose_curve import PoseCurve
from tests.geometry.turns import rotation

UNEVEN = np.array([0.0, 20, 90, 120, 200, 215, 310])


def table(size_rad, seed=0, count=7):
    rng = np.random.default_rng(seed)
    return rng.normal(0, 0.05, (count, 3)), rng.uniform(-size_rad, size_rad, (count, 3))


def velocity_jumps(curve, nodes, step=1e-5):
    before, at, after = (curve.rotations(nodes + shift) for shift in (-step, 0, step))
    arriving, leaving = (before.inv() * at).as_rotvec(), (at.inv() * after).as_rotvec()
    return np.linalg.norm(leaving - arriving, axis=1) / np.linalg.norm(leaving, axis=1)


@pytest.mark.parametrize("method", ["squad", "slerp"])
def test_meets_its_poses_and_holds_the_ends(method):
    shifts, angles = table(0.5)
    curve = PoseCurve(UNEVEN[::-1], shifts[::-1], angles[::-1], method)
    assert curve(UNEVEN) == pytest.approx(np.hstack([shifts, angles]), abs=1e-14)
    assert curve.rotations(UNEVEN).as_matrix() == pytest.approx(
        np.array([rotation(*row) for row in angles]), abs=1e-14
    )
    assert curve([-50, 900]) == pytest.approx(np.hstack([shifts, angles])[[0, -1]], abs=1e-14)


@pytest.mark.parametrize("method", ["squad", "slerp"])
def test_stays_orthonormal_where_averaging_entries_does_not(method):
    shifts, angles = table(0.01)
    matrices = PoseCurve(UNEVEN, shifts, angles, method).rotations(np.linspace(0, 310, 500)).as_matrix()
    assert np.abs(matrices @ matrices.mT - np.eye(3)).max() < 1e-14
    averaged = (rotation(*angles[0]) + rotation(*angles[1])) / 2
    assert np.abs(averaged @ averaged.T - np.eye(3)).max() > 1e-6


def test_slerp_agrees_with_scipy():
    shifts, angles = table(1.0)
    between = np.linspace(0, 310, 101)
    peer = Slerp(UNEVEN, Rotation.from_matrix([rotation(*row) for row in angles]))(between)
    ours = PoseCurve(UNEVEN, shifts, angles, "slerp").rotations(between)
    assert (peer.inv() * ours).magnitude().max() < 1e-14


def test_squad_is_the_textbook_one_on_even_spacing():
    shifts, angles = table(0.4, count=4)
    q = Rotation.from_matrix([rotation(*row) for row in angles])

    def control(i):
        logs = (q[i].inv() * q[i + 1]).as_rotvec() + (q[i].inv() * q[i - 1]).as_rotvec()
        return q[i] * Rotation.from_rotvec(-logs / 4)

    def slerp(start, end, h):
        return Slerp([0, 1], Rotation.concatenate([start, end]))(h)

    expected = slerp(slerp(q[1], q[2], 0.3), slerp(control(1), control(2), 0.3), 2 * 0.3 * 0.7)
    assert (expected.inv() * PoseCurve(range(4), shifts, angles).rotations(1.3)).magnitude() < 1e-14


def test_squad_has_no_jump_in_angular_velocity_and_slerp_has():
    shifts, angles = table(0.5)
    assert velocity_jumps(PoseCurve(UNEVEN, shifts, angles), UNEVEN[1:-1]).max() < 1e-4
    assert velocity_jumps(PoseCurve(UNEVEN, shifts, angles, "slerp"), UNEVEN[1:-1]).min() > 0.1


def test_squad_is_smooth_where_the_quaternion_changes_sign():
    shifts, angles = table(0.05)
    angles[:, 2] = (np.radians(UNEVEN) + np.pi) % (2 * np.pi) - np.pi
    quaternions = Rotation.from_euler("XYZ", angles).as_quat()
    assert (np.sum(quaternions[1:] * quaternions[:-1], axis=1) < 0).any()
    curve = PoseCurve(UNEVEN, shifts, angles, period=360)
    assert velocity_jumps(curve, UNEVEN).max() < 1e-4
    assert curve([160, 190])[:, 5] == pytest.approx(np.radians([160, -170]), abs=0.01)


def test_a_period_closes_the_curve_smoothly():
    curve = PoseCurve(UNEVEN, *table(0.1), period=360)
    assert curve([-20, 725]) == pytest.approx(curve([340, 5]), abs=1e-14)
    before, at, after = curve([-1e-5, 0, 1e-5])
    assert after - at == pytest.approx(at - before, rel=1e-3)


def test_both_ends_of_a_period_are_averaged():
    shifts, angles = table(1e-5, count=5)
    curve = PoseCurve([-180, -90, 0, 90, 180], shifts, angles, period=360)
    assert curve(180)[0] == pytest.approx(np.hstack([shifts, angles])[[0, -1]].mean(axis=0), abs=1e-9)


def test_translations_follow_a_cubic_exactly():
    def cubic(q):
        return np.outer((q / 300) ** 3 - q / 500, [1, -2, 3])

    between = np.linspace(0, 310, 50)
    curve = PoseCurve(UNEVEN, cubic(UNEVEN), np.zeros((7, 3)))
    assert curve(between)[:, :3] == pytest.approx(cubic(between), abs=1e-13)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    count=st.integers(2, 12),
    size_rad=st.sampled_from([0, 1e-5, 1e-3, 0.03, 0.16]),
    method=st.sampled_from(["squad", "slerp"]),
    period=st.sampled_from([None, 360]),
)
def test_pieces_reproduce_the_curve(seed, count, size_rad, method, period):
    rng = np.random.default_rng(seed)
    positions = (np.arange(count) + rng.uniform(-0.15, 0.15, count)) * 360 / count - 100
    curve = PoseCurve(positions, *table(size_rad, seed, count), method, period)
    breaks, coefficients = curve.piecewise()
    assert breaks[[0, -1]] == pytest.approx([positions[0], positions[0] + 360 if period else positions[-1]])
    q = rng.uniform(breaks[0], breaks[-1], 400)
    piece = np.searchsorted(breaks, q) - 1
    powers = (q - breaks[piece])[:, None] ** np.arange(coefficients.shape[1])
    assert np.abs(np.einsum("np,npk->nk", powers, coefficients[piece]) - curve(q)).max() < 1e-12


@pytest.mark.parametrize(
    ("positions", "options", "cause"),
    [
        ([0], {}, "at least 2"),
        ([0, 5, 5], {}, "position 5 twice"),
        ([0, np.nan], {}, "not finite"),
        ([0, 400], {"period": 360}, "more than their period"),
        ([0, 1], {"method": "slurp"}, "Did you mean 'slerp'"),
    ],
)
def test_a_bad_table_is_refused(positions, options, cause):
    with pytest.raises(ModelgenError, match=cause):
        PoseCurve(positions, *table(0.01, count=len(positions)), **options)


def test_pieces_refuse_a_large_turn():
    with pytest.raises(ModelgenError, match=r"at 10 turns by 0\.5 rad"):
        PoseCurve([0, 10], np.zeros((2, 3)), [[0, 0, 0], [0.5, 0, 0]]).piecewise()


def test_closing_a_long_gap_is_called_a_guess():
    with pytest.warns(ModelgenWarning, match="other 300 of their period"):
        PoseCurve([0, 30, 60], *table(1e-4, count=3), period=360)
