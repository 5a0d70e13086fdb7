"""An uncertainty budget after the GUM (JCGM 100): the user's own terms, added to those of the fit."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtrit

from modelgen.arrays import Floats
from modelgen.errors import ModelgenError, suggestion, warn
from modelgen.tables import Quantity, Table, TableSource, read_table, unit_factor

FIT = "fit"
MOST_TERMS = 200
# The probability that k = 2 covers when the degrees of freedom are many.
COVERAGE_PROBABILITY = float(2 * ndtr(2) - 1)

_SIZES = ("value", "half_width")
_NUMBERS = ("coverage_factor", "sensitivity", "origin")
_WORDS = ("name", "unit", "distribution", "per", "acts_on", "dof", "note")
_COLUMNS = (*_SIZES, *_NUMBERS, *_WORDS)
_OTHER_HEADERS = {"k": "coverage_factor", "degrees_of_freedom": "dof", "halfwidth": "half_width"}
# What divides a half-width to give the standard uncertainty. A normal distribution has no such width.
_DIVISORS = {
    **dict.fromkeys(["normal", "gaussian"], math.nan),
    **dict.fromkeys(["rectangular", "uniform"], math.sqrt(3)),
    "triangular": math.sqrt(6),
    **dict.fromkeys(["u-shaped", "arcsine"], math.sqrt(2)),
}


@dataclass(frozen=True)
class Term:
    """A standard uncertainty in mm, signed as its sensitivity is, on each of x, y, z that `acts_on` names.

    If `per` lists columns of the positions, it is multiplied by their distance from `origin`.
    """

    name: str
    standard_mm: float
    acts_on: str = "xyz"
    per: tuple[int, ...] = ()
    origin: float = 0.0
    dof: float = math.inf

    def at(self, positions: Floats) -> Floats:
        offsets = positions[:, list(self.per)] - self.origin
        scale = np.linalg.norm(offsets, axis=1) if self.per else np.ones(len(positions))
        return np.outer(self.standard_mm * scale, [part in self.acts_on for part in "xyz"])


@dataclass(frozen=True)
class Budget:
    """Every array has shape (positions, 3), for x, y and z. Contributions are standard uncertainties."""

    contributions_mm: dict[str, Floats]
    combined_mm: Floats
    dof: Floats
    coverage_factor: Floats
    expanded_mm: Floats


def combine(
    terms: Sequence[Term],
    positions: ArrayLike,
    fit_uncertainty: ArrayLike | None = None,
    *,
    fit_dof: float = math.inf,
    coverage_factor: float | None = None,
) -> Budget:
    """Add the terms to the fit's standard uncertainty (n, 3) in mm, at positions (n, axes) in mm or deg.

    Terms of one name are one source, so they add before they are squared. Unless it is given, the coverage
    factor is Student's for 95.45 % at the Welch-Satterthwaite degrees of freedom: 2 if they are infinite.

    >>> float(combine([Term("probe", 3.0), Term("scale", 4.0)], [[0.0]]).expanded_mm[0, 0])
    10.0
    """
    places = np.asarray(positions, dtype=float)
    if places.ndim != 2 or any(column >= places.shape[1] for term in terms for column in term.per):
        raise ModelgenError(f"A budget needs positions of shape (n, axes), not {places.shape}.")
    if coverage_factor is not None and not 0 < coverage_factor < math.inf:
        raise ModelgenError(
            f"The coverage factor cannot be {coverage_factor:g}. Give one above 0, such as 2."
        )
    zeros = np.zeros((len(places), 3))
    sums = {} if fit_uncertainty is None else {FIT: zeros + np.asarray(fit_uncertainty, dtype=float)}
    dofs = {FIT: fit_dof}
    for term in terms:
        sums[term.name] = sums.get(term.name, zeros) + term.at(places)
    variance = sum((part**2 for part in sums.values()), zeros)
    inverse_dof = zeros.copy()
    for name, part in sums.items():
        least = np.full(3, dofs.get(name, math.inf))
        for term in (term for term in terms if term.name == name):
            least = np.minimum(least, [term.dof if c in term.acts_on else math.inf for c in "xyz"])
        share = np.divide(part**2, variance, out=zeros.copy(), where=(variance > 0) & np.isfinite(variance))
        inverse_dof += share**2 / least
    dof = np.divide(1, inverse_dof, out=zeros + math.inf, where=inverse_dof > 0)
    student = np.where(dof < 1e9, stdtrit(np.minimum(dof, 1e9), (1 + COVERAGE_PROBABILITY) / 2), 2.0)
    factor = student if coverage_factor is None else zeros + coverage_factor
    contributions = {name: np.abs(part) for name, part in sums.items()}
    return Budget(contributions, np.sqrt(variance), dof, factor, factor * np.sqrt(variance))


def read_terms(source: TableSource, axes: Sequence[str], rotary: Collection[str] = ()) -> list[Term]:
    """Read a table of terms, for a machine with these `axes`, in the order of the positions' columns."""
    table = read_table(source, expected=(*_COLUMNS, *_OTHER_HEADERS))
    renames = {ours: table.header(theirs) for theirs, ours in _OTHER_HEADERS.items() if theirs in table}
    table = read_table(table, expected=_COLUMNS, renames=renames)
    if "name" not in table or not any(name in table for name in _SIZES):
        raise ModelgenError(f"{table.source}: needs the column name, and value or half_width. Add them.")
    if len(table) > MOST_TERMS:
        raise ModelgenError(f"{table.source}: has more than the limit of {MOST_TERMS} terms. Combine some.")
    for name in table.names:
        if name not in _COLUMNS:
            warn(f"{table.source}: the column {name} is not used. {suggestion(name, _COLUMNS)}")
    numbers = {name: _numbers(table, name) for name in (*_SIZES, *_NUMBERS)}
    words = {name: table.labels(name).tolist() if name in table else [""] * len(table) for name in _WORDS}
    units = {name: table.unit(name) or "" for name in _SIZES if name in table}
    terms = []
    for row in range(len(table)):
        given = {name: float(values[row]) for name, values in numbers.items() if not np.isnan(values[row])}
        try:
            terms.append(
                _term({name: cells[row] for name, cells in words.items()}, given, units, axes, rotary)
            )
        except ModelgenError as error:
            raise ModelgenError(f"{table.where(row)}: {error}") from None
    return terms


def _numbers(table: Table, name: str) -> Floats:
    """Return a column as it is written, except that an origin is converted to mm or degrees."""
    if name not in table:
        return np.full(len(table), np.nan)
    unit = table.unit(name)
    if unit is None or name not in (*_SIZES, "origin"):
        return table.numbers(name, Quantity.NUMBER)
    if name == "origin" and unit.lower().startswith("deg"):
        return table.numbers(name, Quantity.ANGLE, to="deg")
    return table.numbers(name, Quantity.LENGTH, to="mm" if name == "origin" else unit)


def _term(
    words: Mapping[str, str],
    given: Mapping[str, float],
    units: Mapping[str, str],
    axes: Sequence[str],
    rotary: Collection[str],
) -> Term:
    if words["name"].lower() in ("", FIT):
        raise ModelgenError(f"the term needs a name, and {FIT!r} is taken. Give it one.")
    sizes = [name for name in _SIZES if name in given]
    if len(sizes) != 1 or not 0 <= given[sizes[0]] < 1e12:
        raise ModelgenError("needs either a value or a half_width, of 0 or more. Give exactly one.")
    per = _per(words["per"], axes, rotary)
    if "origin" in given and words["per"].lower() in ("", "length"):
        raise ModelgenError("has an origin, but no axis in per. Name the axis, or remove the origin.")
    across = None if not per else Quantity.ANGLE if axes[per[0]] in rotary else Quantity.LENGTH
    size_mm = given[sizes[0]] * given.get("sensitivity", 1) * _in_mm(words["unit"] or units[sizes[0]], across)
    divisor = _divisor(sizes[0], words["distribution"], given.get("coverage_factor"))
    origin = given.get("origin", 0.0)
    return Term(words["name"], size_mm / divisor, _acts_on(words["acts_on"]), per, origin, _dof(words["dof"]))


def _per(word: str, axes: Sequence[str], rotary: Collection[str]) -> tuple[int, ...]:
    choices: dict[str, tuple[int, ...]] = {name.lower(): (column,) for column, name in enumerate(axes)}
    if linear := tuple(column for column, name in enumerate(axes) if name not in rotary):
        choices.setdefault("length", linear)
    if word and word.lower() not in choices:
        raise ModelgenError(f"per cannot be {word!r}. {suggestion(word, [*axes, 'length'])}")
    return choices.get(word.lower(), ())


def _in_mm(unit: str, across: Quantity | None) -> float:
    """Return a unit's size in mm or, for a term that grows `across` a quantity, in mm per mm or degree."""
    length, _, per = ("um/m" if unit.lower() == "ppm" else unit).partition("/")
    if not unit or bool(per) != (across is not None):
        raise ModelgenError(
            f"the unit is {repr(unit) if unit else 'missing'}. In the column unit, give that of the value "
            "times the sensitivity: a length such as um or, if per names what it grows with, a rate such as "
            "um/m or um/deg."
        )
    try:
        size = unit_factor(length, Quantity.LENGTH)
    except ModelgenError as error:
        raise ModelgenError(f"{error} The unit is that of the value times the sensitivity.") from None
    if across is None:
        return size
    return size / unit_factor(per, across) * (math.radians(1) if across is Quantity.ANGLE else 1)


def _divisor(size: str, distribution: str, coverage_factor: float | None) -> float:
    shape = re.sub(r"[\s_]+", "-", distribution.lower()) or ("normal" if size == "value" else "rectangular")
    if shape not in _DIVISORS:
        raise ModelgenError(f"the distribution cannot be {distribution!r}. {suggestion(shape, _DIVISORS)}")
    bounded = not math.isnan(_DIVISORS[shape])
    if coverage_factor is not None:
        if not coverage_factor > 0 or (size == "half_width" and bounded):
            raise ModelgenError(
                "a coverage_factor is above 0, and goes with a value or a normal distribution. "
                "Correct or remove it."
            )
        return coverage_factor
    if size == "value" and bounded:
        raise ModelgenError(
            f"the value of a {shape} distribution may be its half-width or its standard uncertainty. "
            "Move it to half_width, or else give a coverage_factor of 1."
        )
    if size == "half_width" and not bounded:
        raise ModelgenError("the half_width of a normal distribution needs its coverage_factor. Add it.")
    return _DIVISORS[shape] if bounded else 1.0


def _acts_on(word: str) -> str:
    letters = set(re.sub(r"[\s,;+/]", "", word.lower()))
    if not letters <= set("xyz"):
        raise ModelgenError(f"acts_on cannot be {word!r}. Give some of x, y and z, or nothing for all three.")
    return "".join(sorted(letters)) or "xyz"


def _dof(word: str) -> float:
    try:
        dof = math.inf if word in ("", "\N{INFINITY}") else float(word.replace(",", "."))
    except ValueError:
        dof = math.nan
    if not dof >= 1:
        raise ModelgenError(f"dof cannot be {word!r}. Give 1 or more, or nothing for infinitely many.")
    return dof
