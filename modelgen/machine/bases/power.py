"""Plain powers of the position."""

from typing import Any

from modelgen.machine.bases.base import Basis


def power(xp: Any, position: Any, order: int) -> list[Any]:
    return [xp.ones_like(position)] + [position**k for k in range(1, order + 1)]


class Power(Basis):
    name = "power"
    # Beyond this, the coefficients cancel each other to the last digit.
    highest_order = 12
    functions = (power,)

    @property
    def arguments(self) -> tuple[float, ...]:
        return (self.order,)

    @property
    def powers(self) -> tuple[int, ...]:
        return self.orders

    def expressions(self, position: Any, low: Any, high: Any) -> list[Any]:
        return [position**order for order in self.orders]
