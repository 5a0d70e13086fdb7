"""The compiled loop of SCAD and MCP: coordinate sweeps, with Newton steps on the active set between them.

Sweeps decide which coefficients are in use, but crawl when columns are correlated. While each coefficient
stays on one piece of the penalty the objective is quadratic, so a Newton step goes straight to its minimum,
or to where a coefficient leaves its piece. No move raises the objective.
"""

from typing import NamedTuple

import numpy as np

from ._cholesky import add, drop_column, solve_lower, solve_upper
from ._jit import inner

_ROUNDING = 2 * float(np.finfo(float).eps)
# The piece of a coefficient that Newton steps leave alone, usually because it is zero.
_RESTING = -1
_FAR = 1e150


class _State(NamedTuple):
    """On piece k, from `knots[j, k]` on, the penalty on `b[j]` has slope `starts[j, k] - falls[j, k] |b|`."""

    gram: np.ndarray
    b: np.ndarray
    pull: np.ndarray  # minus the gradient of the sum of squares
    piece: np.ndarray
    knots: np.ndarray
    starts: np.ndarray
    falls: np.ndarray
    R: np.ndarray  # the Cholesky factor of the Hessian of the first `size` coefficients in `order`
    order: np.ndarray
    factored_fall: np.ndarray  # the fall that each coefficient has in R, or -1 if it is not there
    step: np.ndarray


def descend_path(
    gram: np.ndarray,
    pull: np.ndarray,
    factors: np.ndarray,
    units: np.ndarray,
    pieces: np.ndarray,
    lambdas: np.ndarray,
    solutions: np.ndarray,
    tolerance: float,
    worst_tolerance: float,
    max_sweeps: int,
) -> int:
    """Fill `solutions`, starting each from the last. Return how many met the optimality conditions."""
    p, count = len(pull), len(pieces)
    knots, starts, falls = np.zeros((p, count + 1)), np.zeros((p, count)), np.zeros((p, count))
    b, piece, order = np.zeros(p), np.zeros(p, np.int64), np.zeros(p, np.int64)
    R, factored_fall = np.zeros((p, p)), np.zeros(p)
    s = _State(gram, b, np.zeros(p), piece, knots, starts, falls, R, order, factored_fall, np.zeros(p))
    # Unpenalised coefficients are fitted first, or penalised ones would take up their effect.
    size = 0
    for i in range(-1, len(lambdas)):
        for j in range(p):
            level = factors[j] * (lambdas[i] if i >= 0 else _FAR)
            for k in range(count):
                knots[j, k], starts[j, k] = pieces[k, 0] * level * units[j], pieces[k, 1] * level / units[j]
                falls[j, k] = pieces[k, 2] / (units[j] * units[j])
            knots[j, count] = np.inf
        for sweep in range(max_sweeps + 1):
            allowed = tolerance + _ROUNDING * _refresh(s, pull)
            if allowed > worst_tolerance:
                return max(i, 0)
            if _optimal(s, allowed):
                break
            if sweep == max_sweeps:
                return max(i, 0)
            if i < 0 or sweep % 16 == 15:
                # Updates of the factor gather rounding, which shows as slow progress.
                size = 0
                for j in range(p):
                    factored_fall[j] = -1
            _sweep(s, allowed)
            size = _newton(s, size, allowed)
        for j in range(p):
            solutions[max(i, 0), j] = b[j]
    return len(lambdas)


@inner
def _refresh(s: _State, pull: np.ndarray) -> float:
    """Recompute the gradient and the pieces. Return the sum of the coefficients' sizes."""
    total = 0.0
    for j in range(len(pull)):
        fitted = 0.0
        for i in range(len(pull)):
            fitted += s.gram[j, i] * s.b[i]
        s.pull[j], s.piece[j] = pull[j] - fitted, _piece(s.knots, j, abs(s.b[j]))
        total += abs(s.b[j])
    return total


@inner
def _piece(knots: np.ndarray, j: int, t: float) -> int:
    if t == 0 and knots[j, 1] > 0:
        return _RESTING
    k = knots.shape[1] - 2
    while t < knots[j, k]:
        k -= 1
    return k


@inner
def _downhill(s: _State, j: int) -> float:
    """Minus the gradient of the whole objective, for a coefficient in use."""
    k = s.piece[j]
    return s.pull[j] - (s.starts[j, k] if s.b[j] > 0 else -s.starts[j, k]) + s.falls[j, k] * s.b[j]


@inner
def _optimal(s: _State, allowed: float) -> bool:
    for j in range(len(s.b)):
        excess = abs(s.pull[j]) - s.starts[j, 0] if s.piece[j] == _RESTING else abs(_downhill(s, j))
        if not excess <= allowed:
            return False
    return True


@inner
def _sweep(s: _State, allowed: float) -> None:
    """Move each coefficient downhill to the nearest minimum along its own axis."""
    for j in range(len(s.b)):
        # Rounding alone must not bring in the duplicate of a column in use.
        if s.b[j] == 0 and abs(s.pull[j]) <= s.starts[j, 0] + allowed:
            continue
        g = s.gram[j, j]
        z = s.pull[j] + g * s.b[j]
        k = max(s.piece[j], 0) if z * s.b[j] > 0 else 0
        t, force = abs(s.b[j]) if z * s.b[j] > 0 else 0.0, abs(z)
        rising = (g - s.falls[j, k]) * t + s.starts[j, k] < force
        while rising and (g - s.falls[j, k]) * s.knots[j, k + 1] + s.starts[j, k] < force:
            k += 1
        while not rising and k >= 0 and (g - s.falls[j, k]) * s.knots[j, k] + s.starts[j, k] > force:
            k -= 1
        if k < 0:
            t = 0.0
        elif g > s.falls[j, k]:
            t = min(max((force - s.starts[j, k]) / (g - s.falls[j, k]), s.knots[j, k]), s.knots[j, k + 1])
        new = -t if z < 0 < t else t
        add(s.pull, s.b[j] - new, s.gram[j])
        s.b[j], s.piece[j] = new, _piece(s.knots, j, t)


@inner
def _newton(s: _State, size: int, allowed: float) -> int:
    """Descend over the coefficients in use, piece by piece. Return the new size of the factor."""
    for _ in range(8 * len(s.b)):
        for i in range(size - 1, -1, -1):
            j = s.order[i]
            if s.piece[j] == _RESTING or s.falls[j, s.piece[j]] != s.factored_fall[j]:
                size = _remove(s, size, i)
        size, reach = _extend(s, size, allowed)
        if reach:
            # After so long a move the gradient must be computed afresh.
            if _move(s, size + 1, reach):
                break
            continue
        for i in range(size):
            s.step[i] = _downhill(s, s.order[i])
        solve_lower(s.R, size, s.step)
        solve_upper(s.R, size, s.step)
        if _move(s, size, 1.0):
            break
    return size


@inner
def _extend(s: _State, size: int, allowed: float) -> tuple[int, float]:
    """Add the coefficients in use to the factor, and return its size and zero.

    One that would make the Hessian indefinite or singular stays out. If it opens a way downhill, that is
    left in `step`, and how far to follow it is returned in place of the zero.
    """
    for j in range(len(s.b)):
        while s.piece[j] != _RESTING and s.factored_fall[j] < 0:
            pivot = _border(s, size, j)
            noise, slope, largest = 0.0, 0.0, size
            for i in range(size + 1):
                noise += 4 * _ROUNDING * s.step[i] * s.step[i]
                slope += s.step[i] * _downhill(s, s.order[i])
                largest = i if abs(s.step[i]) > 1.01 * abs(s.step[largest]) else largest
            if pivot > noise:
                s.R[size, size], s.factored_fall[j] = np.sqrt(pivot), s.falls[j, s.piece[j]]
                size += 1
            elif pivot < -100 * noise:
                return size, _FAR if slope > 0 else -_FAR
            elif abs(slope) > allowed * abs(s.step[largest]):
                return size, slope / noise
            else:
                # Of dependent columns, the others stand in best for the one with the largest share.
                s.piece[s.order[largest]] = _RESTING
                size = _remove(s, size, largest) if largest < size else size
    return size, 0.0


@inner
def _border(s: _State, size: int, j: int) -> float:
    """Put coefficient j next in the factor, and in `step` its direction of least curvature. Return that."""
    for i in range(size):
        s.step[i] = s.gram[j, s.order[i]]
    solve_lower(s.R, size, s.step)
    pivot = s.gram[j, j] - s.falls[j, s.piece[j]]
    for i in range(size):
        pivot -= s.step[i] * s.step[i]
        s.R[i, size] = s.step[i]
    solve_upper(s.R, size, s.step)
    s.order[size], s.step[size] = j, -1.0
    return pivot


@inner
def _move(s: _State, size: int, reach: float) -> bool:
    """Go `reach` times `step`, or until a coefficient leaves its piece. Say whether it went all the way."""
    share, first, growing = 1.0, -1, False
    for i in range(size):
        j = s.order[i]
        growth = reach * (s.step[i] if s.b[j] > 0 else -s.step[i])
        if growth != 0 and s.knots[j, 1] > 0:
            room = max((s.knots[j, s.piece[j] + (growth > 0)] - abs(s.b[j])) / growth, 0.0)
            if room < share:
                share, first, growing = room, j, growth > 0
    for i in range(size):
        j = s.order[i]
        new = s.b[j] + share * reach * s.step[i]
        if j == first:
            edge = s.knots[j, s.piece[j] + growing]
            new = edge if s.b[j] > 0 else -edge
            # One that turns straight back at a knot would do so for ever, so it waits for the next sweep.
            s.piece[j] = s.piece[j] + (1 if growing else -1) if share > 0 else _RESTING
        add(s.pull, s.b[j] - new, s.gram[j])
        s.b[j] = new
    return first < 0


@inner
def _remove(s: _State, size: int, place: int) -> int:
    s.factored_fall[s.order[place]] = -1
    for i in range(place, size - 1):
        s.order[i] = s.order[i + 1]
    drop_column(s.R, size, place)
    return size - 1
