import jax
import numpy as np
import pytest

from modelgen.codegen.chain import chain_source
from modelgen.model.poses import Poses
from modelgen.model.running import BLOCK_ROWS, ChainFunctions
from tests.model.truth import declared, random_values
from tests.simulator import Axis, Simulator

TRUTH = Simulator([Axis("C", (-180, 180)), Axis("X", (0, 300))], on_workpiece=1, tool=(5, 0, -50))


@pytest.fixture(scope="module")
def machine():
    return declared(TRUTH.toml(2, more="backlash = true\nthermal = true"))


def test_compiled_and_plain_functions_agree(machine, tmp_path, monkeypatch):
    monkeypatch.setenv("MODELGEN_CACHE", str(tmp_path / "cache"))
    # One whole block, and one that is padded.
    rng, count = np.random.default_rng(0), 2 * BLOCK_ROWS - 7
    parameters = np.array([*random_values(machine, rng).values()])
    state = rng.normal(0, 20, (count, 3)), rng.choice([-1, 1], (count, 2)), rng.uniform(15, 30, count)
    poses, source = Poses.at(1.2 * TRUTH.random_poses(rng, count), *state), chain_source(machine)
    plain, compiled = ChainFunctions(source), ChainFunctions(source, compile_after_rows=0)
    for found, expected in zip(
        compiled.factors(parameters, poses), plain.factors(parameters, poses), strict=True
    ):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)
    expected = plain.position(parameters, poses)
    np.testing.assert_allclose(compiled.position(parameters, poses), expected, rtol=0, atol=1e-11)
    stored = list((tmp_path / "cache" / "compiled").iterdir())
    assert len(stored) >= 2, "both functions were compiled"
    assert not jax.config.values["jax_compilation_cache_dir"], "the program's own JAX is left as it was"

    for path in stored:
        path.write_bytes(path.read_bytes()[:-40] + b"damaged")
    again = ChainFunctions(source, compile_after_rows=0).position(parameters, poses)
    np.testing.assert_allclose(again, expected, rtol=0, atol=1e-11)


def test_no_poses_give_empty_arrays(machine):
    functions, none = ChainFunctions(chain_source(machine)), Poses.at(np.empty((0, 2)))
    parameters = np.zeros(len(machine.parameters))
    assert functions.position(parameters, none).shape == (0, 3)
    assert functions.factors(parameters, none).functions.shape == (0, len(parameters))
