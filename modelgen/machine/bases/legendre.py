"""Legendre polynomials, with the travel mapped to -1..1."""

from typing import Any

from modelgen.machine.bases.base import Basis


def legendre(xp: Any, position: Any, low: float, high: float, order: int) -> list[Any]:
    u = (2 * position - (low + high)) / (high - low)
    values = [xp.ones_like(u), u]
    for k in range(1, order):
        values.append((2 * k + 1) / (k + 1) * u * values[k] - k / (k + 1) * values[k - 1])
    return values[: order + 1]


class Legendre(Basis):
    name = "legendre"
    highest_order = 24
    orthogonal = True
    functions = (legendre,)

    def expressions(self, position: Any, low: Any, high: Any) -> list[Any]:
        import sympy

        u = (2 * position - (low + high)) / (high - low)
        return [
            sympy.Add(*(c * u**k for (k,), c in sympy.legendre_poly(order, polys=True).terms()))
            for order in self.orders
        ]
