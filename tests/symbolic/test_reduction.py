from collections import defaultdict

import numpy as np
import pytest
import sympy

import modelgen
from modelgen.machine.builtin import builtin_names, builtin_text
from modelgen.model.couplings import find_couplings
from tests import simulator
from tests.model.truth import BASES, declared, first_order_matrix, term

ANY_TOOL = (None, None, None)
PUBLISHED_RANKS = {
    "w b Z X Y t": (17, 31, 45, 59, 73),
    "w Z b X Y t": (17, 31, 45, 59, 73),
    "w Z X b Y t": (18, 32, 46, 60, 74),
    "w Z X Y b t": (20, 34, 48, 62, 76),
}


def three_axes(chain, order=3):
    text = builtin_text("zxy_omm").replace("w b Z X Y t", chain)
    return declared(text.replace("order = 3", f"order = {order}"))


@pytest.mark.parametrize("chain", PUBLISHED_RANKS)
def test_rank_table(chain):
    models = [modelgen.derive(three_axes(chain, order)) for order in range(1, 6)]
    assert [len(model.parameters) for model in models] == [39, 57, 75, 93, 111]
    assert tuple(model.rank for model in models) == PUBLISHED_RANKS[chain]


def test_75_coefficients_reduce_to_45():
    model = modelgen.derive("zxy_omm")
    assert model.W.shape == (45, 75)
    assert set(model.no_effect) == {f"{m}_{k}" for m in ("EBX", "EAY", "EBY", "ECY") for k in range(4)}
    assert len(model.groups) == 9
    assert {"EC0Y", "EB0Z", "EA0Z"} <= {group["name"] for group in model.groups}
    assert find_couplings(model.machine, ANY_TOOL).rank == 60
    assert find_couplings(model.machine, (10, -20, 35)).rank == 45


def test_planar_ranks():
    confocal = modelgen.derive("confocal_xy")
    assert (len(confocal.parameters), confocal.rank) == (18, 16)
    general = builtin_text("xy_stage").replace("w b Y X t", confocal.machine.chain)
    assert modelgen.derive(declared(general)).rank == 18
    # With both axes carrying the tool, ECX has no lever: x has 1 + 3 + 3 terms, and y has X Y^k besides.
    assert modelgen.derive("xy_stage").rank == 7 + 10


@pytest.mark.parametrize(("constant_turns", "expected"), [(False, (27, 17, 14)), (True, (21, 11, 9))])
def test_focus_variation_ranks(constant_turns, expected):
    more = "".join(f"\n[errors.E{turn}{axis}]\norder = 0" for turn in "ABC" for axis in "XY")
    machine = declared(builtin_text("focus_variation_xy") + more * constant_turns)
    free, level = find_couplings(machine), find_couplings(machine, held={"Z": 0.3})
    assert (len(machine.parameters), free.rank, level.rank) == expected


def algorithm_1(A):
    """Li et al.: gather each row's like terms into a row of W, unless it is there already, up to sign."""
    W = []
    for row in A.tolist():
        like_terms = defaultdict(lambda: [0] * A.cols)
        for column, entry in enumerate(row):
            for variables, constant in sympy.expand(entry).as_coefficients_dict().items():
                like_terms[variables][column] = constant
        for new in like_terms.values():
            if any(new) and new not in W and [-weight for weight in new] not in W:
                W.append(new)
    return sympy.Matrix(W)


@pytest.mark.parametrize("chain", [*PUBLISHED_RANKS, "w X b Y Z t", "w Y X b Z t"])
def test_reduction_spans_the_rows_of_the_published_algorithm(chain):
    model = modelgen.derive(three_axes(chain))
    published = algorithm_1(model.A)
    assert published.shape == model.W.shape
    assert published.rref()[0] == model.W.rref()[0]


@pytest.mark.parametrize("name", ["zxy_omm", "xy_stage", "confocal_xy", "laser_mirror", "cmm_pose_table"])
def test_identities_hold_exactly(name):
    model = modelgen.derive(name)
    assert sympy.eye(model.rank) == model.W * model.W_pinv
    assert (model.W_pinv * model.W).is_symmetric()
    assert (model.A - model.X * model.W).expand().is_zero_matrix
    assert (model.X - model.A * model.W_pinv).expand().is_zero_matrix


@pytest.mark.parametrize("name", builtin_names())
def test_identities_hold_in_numbers(name):
    model = modelgen.derive(name)
    poses = np.random.default_rng(0).uniform(*model.machine.travel.T, (20, len(model.machine.axes)))
    A, W, W_pinv, X = model.matrices(poses)
    assert A.shape == (20 * len(model.machine.measures), len(model.parameters))
    np.testing.assert_allclose(W @ W_pinv, np.eye(model.rank), atol=1e-10)
    np.testing.assert_allclose(W_pinv, np.linalg.pinv(W), atol=1e-10)
    np.testing.assert_allclose(X @ W, A, rtol=1e-12, atol=1e-9)
    np.testing.assert_allclose(A @ W_pinv, X, rtol=1e-12, atol=1e-9)


def assert_reduction_is_right(truth, basis, order, rng, tool=(0, 0, 0), held=None):
    machine = declared(truth.toml(order, basis))
    couplings, names = find_couplings(machine, tool, held), [c.name for c in machine.parameters]
    poses = truth.random_poses(rng, 300)
    for name, value in (held or {}).items():
        poses[:, truth.names.index(name)] = value
    tools = rng.uniform(-100, 100, (300, 3)) if tool == ANY_TOOL else tool
    A = first_order_matrix(truth, names, basis, order, poses, tools)
    ends = np.linspace(*machine.travel.T, 50)
    terms = [term(name, truth, basis, order) for name in names]
    sizes = np.array(
        [abs(function(ends[:, i])).max() * (300 if m[1] in "ABC" else 1) for m, i, function in terms]
    )
    singular = np.linalg.svd(A / sizes, compute_uv=False)
    # Rounding leaves up to 1e-11. Near misses, such as a spline that resembles a sine, stay above it.
    assert not singular[(singular > 3e-11) & (singular < 1e-10)].tolist()
    assert couplings.rank == np.sum(singular > 1e-10)
    rebuilt = np.zeros_like(A)
    for survivor, row in couplings.rows.items():
        rebuilt[:, list(row)] += np.outer(A[:, survivor], list(map(float, row.values())))
    np.testing.assert_allclose(rebuilt / sizes, A / sizes, atol=1e-8)
    assert couplings.no_effect == np.array(names)[np.abs(A / sizes).max(axis=0) < 1e-10].tolist()


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("seed", range(6))
def test_random_chains_agree_with_a_numerical_rank(seed, basis):
    rng = np.random.default_rng([seed, BASES.index(basis)])
    truth = simulator.random_chain(rng, rotary=1 + seed % 2)
    if seed < 2:
        next(axis for axis in truth.axes if axis.rotary).direction = np.array([1.0, 2.0, 0.5])
    order = 5 if basis == "spline" else 2
    assert_reduction_is_right(truth, basis, order, rng, ANY_TOOL if seed % 3 == 2 else (0, 0, 0))


@pytest.mark.parametrize("held", [{"A": 0}, {"A": -90, "Z": 100}, {"C": 37.3}, {"C": 180, "A": -45}])
@pytest.mark.parametrize("basis", ["legendre", "spline"])
def test_held_axes_agree_with_a_numerical_rank(basis, held):
    order = 5 if basis == "spline" else 2
    assert_reduction_is_right(simulator.five_axis(), basis, order, np.random.default_rng(0), (5, 0, 20), held)


def test_a_robot_agrees_with_a_numerical_rank():
    assert_reduction_is_right(simulator.robot(), "legendre", 1, np.random.default_rng(0))


def test_a_tool_on_an_oblique_axis_does_not_feel_it_turn():
    truth = simulator.Simulator([simulator.Axis("C", (-60, 80), direction=(3, 1, 0))], tool=(30, 10, 0))
    assert_reduction_is_right(truth, "legendre", 1, np.random.default_rng(0))


def test_an_axis_may_share_its_name_with_an_error():
    truth = simulator.mill()
    truth.axes.append(simulator.Axis("EAX", (-60, 80), True, (0, 1, 1), (10, 0, 30)))
    assert_reduction_is_right(truth, "legendre", 1, np.random.default_rng(0))
