"""Read the numbers and lengths in an option's text."""

import re

from modelgen.errors import ModelgenError

_LENGTH = re.compile(r"\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*([^\d.,;]*)")


def numbers(text: str, separator: str, count: int) -> list[float] | None:
    """Return the numbers, or None if the text is anything but `count` of them.

    >>> numbers("-5:10", ":", 2), numbers("1,2", ",", 3), numbers("a:b", ":", 2)
    ([-5.0, 10.0], None, None)
    """
    try:
        values = [float(part) for part in text.split(separator)]
    except ValueError:
        return None
    return values if len(values) == count else None


def point_mm(text: str, option: str) -> tuple[float, ...]:
    parts = text.split(",")
    if len(parts) != 3:
        raise ModelgenError(f"{option} {text}: needs three lengths with decimal points, as in 100,50.5,-20.")
    matches = [_LENGTH.fullmatch(part) for part in parts]
    if len({bool(match[2].strip()) for match in matches if match and float(match[1])}) > 1:
        raise ModelgenError(f"{option} {text}: only some values have a unit. Give it on each, or on none.")
    return tuple(length_mm(part, option) for part in parts)


def length_mm(text: str, option: str) -> float:
    from modelgen.tables import Quantity, unit_factor

    if not (match := _LENGTH.fullmatch(text)):
        raise ModelgenError(f"{option}: {text!r} is not a length. Write it as 0.002, 2um or 1.5in.")
    try:
        return float(match[1]) * unit_factor(match[2].strip() or "mm", Quantity.LENGTH)
    except ModelgenError as error:
        raise ModelgenError(f"{option}: {error}") from None
