import numpy as np
import pytest
import sympy

import modelgen
from tests import simulator
from tests.model.truth import BASES, declared, first_order_matrix


@pytest.mark.parametrize("basis", BASES)
def test_symbolic_matrix_is_the_simulators_derivative(basis):
    rng = np.random.default_rng(BASES.index(basis))
    truth, order = simulator.random_chain(rng, rotary=1), 4 if basis == "spline" else 1
    model, poses = modelgen.derive(declared(truth.toml(order, basis))), truth.random_poses(rng, 2)
    expected = first_order_matrix(truth, model.parameters, basis, order, poses)
    at_first = dict(zip(sympy.symbols(truth.names), map(sympy.Float, poses[0]), strict=True))
    np.testing.assert_allclose(np.array(model.A.xreplace(at_first), float), expected[:3], atol=1e-8)
    np.testing.assert_allclose(model.matrices(poses).A, expected, atol=1e-8)


def test_equations_are_those_of_the_textbook():
    expected = {
        "x": "EXX + EXY + EXZ - Y*(ECX + ECZ + EC0Y) + Z*EB0Z",
        "y": "EYX + EYY + EYZ + X*ECZ - Z*EA0Z",
        "z": "EZX + EZY + EZZ + Y*(EAX + EAZ) - X*EBZ",
    }
    found = modelgen.derive("zxy_omm").equations
    assert {key: value.expand() for key, value in found.items()} == {
        key: sympy.sympify(text).expand() for key, text in expected.items()
    }
