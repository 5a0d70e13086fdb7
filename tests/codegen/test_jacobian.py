import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import modelgen
from tests import simulator
from tests.model.truth import declared, position, random_values

# More than one block of the generated Jacobian, and no whole number of them.
POSES = 53

EVERYTHING = """
chain = "w B X b Z t"
tool = [10, -20, -90]
axes.B = {travel = [-100, 70], direction = [0, 1, 1], point = [5, 0, 40], basis = "spline", order = 5}
axes.X = {travel = [0, 100], table = "x.csv", order = 1, point = [0, 30, 0]}
axes.Z = {travel = [0, 200], basis = "power", order = 2}
[errors]
backlash = true
thermal = true
EXZ_1.fixed = 1e-4
EAZ.fixed = 0.01
ECB.fixed = 0
EYX = {basis = "fourier", order = 1}
"""
TABLE = "position,y,a [rad],c [rad]\n0,0,0,0\n30,0.1,0.01,-0.02\n100,-0.2,0.03,0.01\n"
THREE_LASERS = 'chain = "w b X Y Z t"\nerrors = {fixed = 0, thermal = true, EBX.order = 1}\n' + "".join(
    f'axes.{name} = {{travel = [-30, 30], sensor = "laser_mirror"}}\n' for name in "XYZ"
)


@pytest.fixture(params=["five_axis", EVERYTHING, THREE_LASERS], ids=["five axes", "everything", "lasers"])
def model(request, tmp_path):
    if request.param == "five_axis":
        return modelgen.derive("five_axis")
    (tmp_path / "x.csv").write_text(TABLE)
    (tmp_path / "machine.toml").write_text(request.param)
    return modelgen.derive(tmp_path / "machine.toml")


def test_derivatives_equal_automatic_differentiation(model):
    rng, module, travel = np.random.default_rng(0), model.generated, model.machine.travel
    axes = rng.uniform(*(1.1 * travel).T, (POSES, len(travel)))
    state = rng.normal(0, 30, (POSES, 3)), rng.choice([-1.0, 1.0], axes.shape), rng.uniform(15, 30, POSES)
    away = np.array([*random_values(model.machine, rng).values()])
    for parameters in (0 * away, away):
        # Step by step, which is quicker than compiling for one use.
        with jax.disable_jit():
            automatic = jax.jacrev(module.position)(parameters, axes, *state)
        # A power's column reaches 1e7, so each is measured against its own size.
        sizes = np.maximum(np.abs(automatic).max(axis=(0, 1)) / 1000, 1)
        assert_allclose(module.jacobian(parameters, axes, *state) / sizes, automatic / sizes, 0, 1e-10)


def test_rates_by_motions_and_axes_match_differences():
    """Turns, and the columns of the axes, are what fits use beyond the Jacobian."""
    rng = np.random.default_rng(1)
    truth = simulator.random_chain(rng, rotary=2)
    model = modelgen.derive(declared(truth.toml(order=0)))
    parameters, axes = rng.normal(0, 0.05, len(model.parameters)), truth.random_poses(rng, 5)

    def factors(step):
        return model.generated.point_and_factors(np, parameters + step[:-5], axes + step[-5:])

    _, frame, shifts, turns, _ = factors(np.zeros(len(parameters) + 5))
    for column, step in enumerate(1e-5 * np.eye(len(parameters) + 5)):
        ahead, behind = factors(step), factors(-step)
        spin = (ahead[1] - behind[1]) / 2e-5 @ frame.transpose(0, 2, 1)
        assert_allclose(shifts[:, :, column], (ahead[0] - behind[0]) / 2e-5, 0, 1e-6)
        assert_allclose(turns[:, :, column], spin[:, [2, 0, 1], [1, 2, 0]], 0, 1e-9)


@pytest.fixture(scope="module")
def small():
    return modelgen.derive(declared('chain = "w C b t"\ntool = [50, 0, 9]\naxes.C.travel = [0, 90]'))


def test_the_module_composes_with_jit_vmap_and_grad(small):
    module, rng = small.generated, np.random.default_rng(0)
    several, axes = rng.normal(0, 0.01, (2, len(small.parameters))), rng.uniform(5, 85, (POSES, 1))
    weights = rng.normal(size=(POSES, 3, len(small.parameters)))

    def score(parameters):
        return (module.jacobian(parameters, axes) * weights).sum()

    slopes, step = jax.jit(jax.vmap(jax.grad(score)))(several), rng.normal(0, 1e-6, several.shape[1])
    expected = [(score(one + step) - score(one - step)) / 2 for one in several]
    assert_allclose(slopes @ step, expected, rtol=1e-6)


def test_shapes_precision_and_sign(small):
    module, values = small.generated, random_values(small.machine, np.random.default_rng(0))
    parameters, axes, tool = np.array([*values.values()]), np.array([[10], [75]]), np.array([1, 2, 3])
    expected = position(small.machine, values, axes, tool=tool)
    residual = module.residual(parameters, axes, expected - [0.5, 0, 0], tool)
    assert residual.dtype == np.float64
    assert_allclose(residual, [[0.5, 0, 0]] * 2, 0, 1e-12)
    assert module.jacobian(parameters, axes[:0]).shape == (0, 3, len(parameters))
    assert tuple(small.parameters) == module.PARAMETERS
    assert_allclose(module.REDUCTION, small.matrices(axes).W, 0, 0)
    with pytest.raises(ValueError, match=r"24 parameters, and axes of shape \(n, 1\)"):
        module.position(parameters[1:], axes)


def test_a_machine_with_no_free_coefficient(cli, tmp_path):
    path = tmp_path / "known.toml"
    path.write_text('chain = "w b X t"\naxes.X.travel = [0, 10]\nerrors = {fixed = 0, EYX.fixed = 0.5}')
    model, axes = modelgen.derive(path), np.array([[2.0], [3.0]])
    assert_allclose(model.generated.position(np.zeros(0), axes), [[2, 0.5, 0], [3, 0.5, 0]])
    assert model.generated.jacobian(np.zeros(0), axes).shape == (2, 3, 0)
    assert model.generated.REDUCTION.shape == model.W.shape == model.W_pinv.shape == (0, 0)
    assert model.matrices(axes).A.shape == (6, 0)
    assert cli("inspect", path, "--json").json["rank"] == 0
