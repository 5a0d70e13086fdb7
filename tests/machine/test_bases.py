import numpy as np
import pytest
import sympy
from scipy.interpolate import BSpline

from modelgen.machine.bases import BASES, Fourier, Legendre, Power, Spline

TRAVEL = (-20.0, 180.0)
POSITIONS = np.linspace(*TRAVEL, 201)


def test_legendre_maps_the_travel_to_minus_one_to_one():
    expected = np.polynomial.legendre.legvander(np.linspace(-1, 1, 201), 24)
    np.testing.assert_allclose(Legendre(24, TRAVEL, False).values(POSITIONS), expected, atol=1e-12)


def test_powers_are_of_the_plain_position():
    assert Power(3, TRAVEL, False).values(np.array([-2.0])).tolist() == [[1, -2, 4, -8]]


@pytest.mark.parametrize(("rotary", "quarter"), [(True, 90.0), (False, 50.0)])
def test_harmonics_are_of_one_turn_or_of_the_travel(rotary, quarter):
    basis = Fourier(2, TRAVEL, rotary)
    assert basis.suffixes == ("0", "cos1", "sin1", "cos2", "sin2")
    np.testing.assert_allclose(basis.values(np.array([quarter])), [[1, 0, 1, -1, 0]], atol=1e-15)


@pytest.mark.parametrize("order", [3, 4, 5, 12, 40])
def test_the_spline_basis_spans_every_cubic_spline_on_its_knots(order):
    basis = Spline(order, TRAVEL, False)
    knots = np.pad(basis.breaks, 3, mode="edge")
    theirs, ours = BSpline.design_matrix(POSITIONS, knots, 3).toarray(), basis.values(POSITIONS)
    assert ours.shape == theirs.shape
    np.testing.assert_allclose(ours @ np.linalg.lstsq(ours, theirs)[0], theirs, atol=1e-9)


@pytest.mark.parametrize("name", BASES)
@pytest.mark.parametrize("order", [0, 1, 6])
def test_the_equations_are_the_functions_that_are_computed(name, order):
    basis, position = BASES[name](order, TRAVEL, False), sympy.Symbol("q", real=True)
    expressions = basis.expressions(position, sympy.Integer(-20), sympy.Integer(180))
    assert expressions[0] == 1
    assert len(expressions) == len(basis.suffixes) == len(basis.orders) == len(basis.powers)
    exact = [[float(each.subs(position, at)) for each in expressions] for at in (-20, 33, 171)]
    np.testing.assert_allclose(basis.values(np.array([-20.0, 33, 171])), exact, rtol=1e-12, atol=1e-12)
