"""Units, however they are spelled, and exact conversion between them."""

import math
import re
import unicodedata
from enum import Enum
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from modelgen.arrays import Floats
from modelgen.errors import ModelgenError


class Quantity(Enum):
    LENGTH = "length"
    ANGLE = "angle"
    TEMPERATURE = "temperature"
    NUMBER = "plain number"


class Unit(NamedTuple):
    """A reading v is (v - zero) * size in mm, radians or degrees Celsius."""

    size: Fraction
    zero: float = 0.0


def _spellings(*units: tuple[str, Fraction | int]) -> dict[str, Unit]:
    return {word: Unit(Fraction(size)) for words, size in units for word in words.split()}


_MILLI, _MICRO = Fraction(1, 10**3), Fraction(1, 10**6)
_INCH = Fraction(254, 10)
_DEGREE = Fraction(math.pi) / 180

_UNITS = {
    Quantity.LENGTH: _spellings(
        ("nm", _MICRO),
        ("um micron mum", _MILLI),
        ("mm", 1),
        ("cm", 10),
        ("dm", 100),
        ("m", 1000),
        ('in inch inches zoll "', _INCH),
        ("mil thou", _INCH * _MILLI),
        ('uin uinch uinches u"', _INCH * _MICRO),
        ("ft foot feet", 12 * _INCH),
    ),
    Quantity.ANGLE: _spellings(
        ("rad m/m mm/mm in/in", 1),
        ("mrad mm/m um/mm", _MILLI),
        ("urad um/m nm/mm uin/in", _MICRO),
        ("nrad nm/m", _MILLI * _MICRO),
        ("deg", _DEGREE),
        ("mdeg", _DEGREE * _MILLI),
        ("udeg", _DEGREE * _MICRO),
        ("arcmin amin minofarc '", _DEGREE / 60),
        ('arcsec asec arcs secofarc "', _DEGREE / 3600),
        ("gon", _DEGREE * Fraction(9, 10)),
        ("mgon", _DEGREE * Fraction(9, 10) * _MILLI),
        ("rev turn", _DEGREE * 360),
    ),
    Quantity.TEMPERATURE: {
        **_spellings(("c degc celsius degcelsius centigrade gradc", 1)),
        **dict.fromkeys(["f", "degf", "fahrenheit", "degfahrenheit"], Unit(Fraction(5, 9), 32.0)),
        **dict.fromkeys(["k", "degk", "kelvin"], Unit(Fraction(1), 273.15)),
    },
    Quantity.NUMBER: _spellings(("1 - none sign +/- +- \N{PLUS-MINUS SIGN} \N{PLUS-MINUS SIGN}1 +/-1", 1)),
}

USUAL_UNITS = {
    Quantity.LENGTH: ("mm", "um", "nm", "cm", "m", "in", "thou", "uin"),
    Quantity.ANGLE: ("deg", "arcmin", "arcsec", "rad", "mrad", "urad", "um/m"),
    Quantity.TEMPERATURE: ("C", "F", "K"),
    Quantity.NUMBER: ("1",),
}

_SHORT_FORMS = {
    "\N{GREEK SMALL LETTER MU}|micro(?!n)": "u",
    "nano": "n",
    "milli": "m",
    "centi(?=m)": "c",
    "met(?:er|re)s?": "m",
    "radians?": "rad",
    "\N{DEGREE SIGN}|degrees?": "deg",
    "seconds?": "sec",
    "minutes?": "min",
    "[\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}]": "'",
    "''|\N{RIGHT DOUBLE QUOTATION MARK}": '"',
    r"[\s_.]|(?<=\w)-(?=\w)": "",
}


@lru_cache(maxsize=1024)
def _short_form(unit: str) -> str:
    # Keyboards offer the ordinal sign for the degree sign, and normalising would make an "o" of it.
    word = unit.replace("\N{MASCULINE ORDINAL INDICATOR}", "\N{DEGREE SIGN}")
    word = unicodedata.normalize("NFKC", word).casefold()
    for pattern, short in _SHORT_FORMS.items():
        word = re.sub(pattern, short, word)
    return word


def find_unit(unit: str, quantity: Quantity) -> Unit | None:
    word, units = _short_form(unit), _UNITS[quantity]
    return units.get(word) or (units.get(word.removesuffix("s")) if len(word) > 3 else None)


def quantities_of(unit: str) -> set[Quantity]:
    """Return what a unit can measure: nothing if it is unknown, and two things for a `"`."""
    return {quantity for quantity in Quantity if find_unit(unit, quantity)}


def same_unit(first: str, second: str) -> bool:
    shared = quantities_of(first) & quantities_of(second)
    return first == second or any(find_unit(first, kind) == find_unit(second, kind) for kind in shared)


def _unit(unit: str, quantity: Quantity) -> Unit:
    if found := find_unit(unit, quantity):
        return found
    if quantity is Quantity.ANGLE and unit.strip().lower() in ("grad", "grads", "grd"):
        raise ModelgenError(f"{unit!r} means degrees in German and gon in English. Write deg or gon.")
    fix = (
        "Leave it out." if quantity is Quantity.NUMBER else f"Use one of: {', '.join(USUAL_UNITS[quantity])}."
    )
    raise ModelgenError(f"{unit[:40]!r} is not a unit of {quantity.value}. {fix}")


def unit_factor(unit: str, quantity: Quantity) -> float:
    """Return the size of a unit in mm, radians or kelvin.

    >>> unit_factor("Microns", Quantity.LENGTH)
    0.001
    """
    return float(_unit(unit, quantity).size)


def convert(values: Floats, quantity: Quantity, unit: str, to: str | None = None) -> Floats:
    """Return values in the unit `to`, by default mm, radians or degrees Celsius."""
    given = _unit(unit, quantity)
    wanted = Unit(Fraction(1)) if to is None else _unit(to, quantity)
    if given == wanted:
        return values
    ratio = given.size / wanted.size
    # 0.001 is not a float, but 1000 is: dividing by it rounds only once.
    shifted = values - given.zero
    return (shifted / ratio.denominator if ratio.numerator == 1 else shifted * float(ratio)) + wanted.zero
