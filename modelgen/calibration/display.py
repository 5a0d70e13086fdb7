"""Numbers as engineers read them: in um and urad, with no more digits than their uncertainty allows."""

import math


def small_unit(unit: str) -> tuple[float, str]:
    """Return the factor to a unit in which errors are of handy size, and that unit.

    >>> small_unit("rad/mm")
    (1000000.0, 'urad/mm')
    """
    first, slash, per = unit.partition("/")
    factor, small = {"mm": (1e3, "um"), "rad": (1e6, "urad"), "1": (1e6, "um/m")}.get(first, (1.0, first))
    return factor, small + slash + per


def with_uncertainty(value: float, uncertainty: float, unit: str) -> tuple[str, str, str]:
    """Return the value, its uncertainty and their unit, as text.

    >>> with_uncertainty(0.0123456, 0.00043, "mm")
    ('12.35', '0.43', 'um')
    """
    factor, small = small_unit(unit)
    value, uncertainty = value * factor, uncertainty * factor
    least = max(uncertainty, 1e-7 * abs(value))
    decimals = 1 - math.floor(math.log10(least)) if least > 0 else 0
    if decimals <= 6:
        return f"{value:z.{max(decimals, 0)}f}", f"{uncertainty:.{max(decimals, 0)}f}", small
    digits = max(decimals + math.floor(math.log10(abs(value))), 0) if value else 0
    return f"{value:z.{digits}e}", f"{uncertainty:.1e}", small


def figure(value: float | None) -> str:
    """Write an RMS figure to three digits, with no exponent at any usual size.

    >>> figure(1234.5), figure(0.012345), figure(None)
    ('1234', '0.0123', '-')
    """
    return "-" if value is None else f"{value:.0f}" if abs(value) >= 100 else f"{value:#.3g}".rstrip(".")
