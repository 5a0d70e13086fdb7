"""A Gaussian prior on the physical errors, whose sizes are chosen by the marginal likelihood.

The logarithm of each coordinate's size is a sum of effects: of its kind of error, its axis, its motion
and its order. Each effect has a prior of its own, so with few data the sizes stay alike.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from modelgen.arrays import Flags, Floats, upper_triangle
from modelgen.fitting.coordinates import Coordinates, lever
from modelgen.fitting.normal import Compressed
from modelgen.machine.parts import Coefficient, Machine, Role
from modelgen.model.nominal import reach

_TYPICAL_RELATIVE_ERROR = 2e-5
_LEVEL_SPREAD = 3.0
_NOISE_SPREAD = 2.0
_LARGEST_STEP = 1.5
_MOST_WIDENING = 1.0


@dataclass(frozen=True, eq=False)
class Prior:
    """`log(sizes) = centre + effects @ h`, where h is standard normal. A stated size has no effects.

    `doubt` is the variance of each log size. Tools are not `penalised`.
    """

    mean: Floats
    centre: Floats
    effects: Floats
    h: Floats
    doubt: Floats
    penalised: Flags

    @property
    def sizes(self) -> Floats:
        return np.asarray(np.exp(self.centre + self.effects @ self.h))

    def widened(self) -> Self:
        """The sizes are estimates too. For uncertainties, take their root mean square."""
        return replace(self, centre=self.centre + np.minimum(self.doubt, _MOST_WIDENING))

    @classmethod
    def first(cls, coordinates: Coordinates, *, use_stated: bool) -> Self:
        machine, tools = coordinates.machine, 3 * len(coordinates.free_tools)
        own = machine.parameters
        orders = np.array([c.order for c in own])
        centre = np.log(_TYPICAL_RELATIVE_ERROR * reach(machine)) - 1.5 * np.log(np.maximum(orders, 1))
        effects, mean = _effects(machine), np.zeros(len(own))
        for index, coefficient in enumerate(own):
            if use_stated and (stated := coefficient.prior):
                unit = (
                    1 / lever(machine, coefficient.motion)
                    if stated.of_motion
                    else coordinates.T[index, index]
                )
                centre[index], effects[index], mean[index] = np.log(stated.sigma / unit), 0, stated.mean
        mean[:] = np.linalg.solve(coordinates.T, mean) if mean.any() else 0
        # So wide that it never pulls; it only keeps the variance finite where the data say nothing.
        tool_size = np.log(max(10.0, 0.02 * reach(machine)))
        return cls(
            np.pad(mean, (0, tools)),
            np.r_[centre, np.full(tools, tool_size)],
            np.pad(effects, ((0, tools), (0, 0))),
            np.zeros(effects.shape[1]),
            np.zeros(coordinates.size),
            np.arange(coordinates.size) < len(own),
        )


def _kind(machine: Machine, coefficient: Coefficient) -> Hashable:
    motion = coefficient.motion
    axis = machine.axes[motion.axis]
    along = abs(axis.direction[motion.component]) > 0.9
    return motion.role, along and motion.role is (Role.TURN if axis.rotary else Role.SHIFT)


def _effects(machine: Machine) -> Floats:
    """Return a column for each effect, scaled by how large that effect is likely to be."""
    own = machine.parameters
    orders = np.array([c.order for c in own])
    kinds = [_kind(machine, c) for c in own]
    axes, motions = [c.motion.axis for c in own], [c.motion.name for c in own]
    same = [0] * len(own)
    rough = np.log(np.maximum(orders, 1))
    lowest = [(kind, c.location_name is None, c.order) for kind, c in zip(kinds, own, strict=True)]
    effects = [
        effect_by(same, _LEVEL_SPREAD),
        effect_by(kinds, 0.8),
        effect_by(axes, 0.6),
        effect_by(motions, 0.6),
        effect_by(same, 1.0 * (orders == 0)),
        effect_by(lowest, 0.7 * (orders <= 1)),
        effect_by(same, 1.0 * rough),
        effect_by(same, 0.2 * np.maximum(orders - 1, 0)),
        effect_by(orders.tolist(), 0.7 * (orders > 1)),
        effect_by(kinds, 0.4 * rough),
        effect_by(axes, 0.4 * rough),
        effect_by(motions, 0.3 * rough),
    ]
    whole = np.hstack(effects)
    return whole[:, whole.any(axis=0) | (np.arange(whole.shape[1]) == 0)]


def effect_by(groups: Sequence[Hashable], sizes: ArrayLike) -> Floats:
    """An effect of its own for each group."""
    numbers: dict[Hashable, int] = {}
    members = [numbers.setdefault(group, len(numbers)) for group in groups]
    return np.asarray(np.eye(max(len(numbers), 1))[members] * np.reshape(sizes, (-1, 1)))


class Sized(NamedTuple):
    """A prior, a factor for the noise, and minus the log of their probability."""

    prior: Prior
    noise: float
    cost: float


class _Likelihood(NamedTuple):
    """Minus the log of the posterior of the sizes, and what its derivatives need."""

    cost: float
    lower: Floats
    scaled: Floats
    whitened: Floats
    squares: float


class Evidence:
    """The data's verdict on prior sizes, and on a factor for the noise between two limits."""

    def __init__(
        self, data: Compressed, reading: Floats, u: Floats, prior: Prior, noise_limits: tuple[float, float]
    ) -> None:
        matrix, own = data.R @ reading, prior.penalised
        target = data.target + matrix @ (u - prior.mean)
        if not own.all() and len(matrix):
            # The tools are not penalised, so whatever they can explain is taken out.
            basis, sizes, _ = np.linalg.svd(matrix[:, ~own])
            others = basis[:, int(np.sum(sizes > 1e-6 * np.linalg.norm(matrix))) :]
            matrix, target = others.T @ matrix, others.T @ target
        self.matrix, self.target, self.rest = matrix[:, own], target, data.rest
        self.rows = max(data.rows - (len(data.R) - len(matrix)), len(matrix))
        self.prior = prior
        self.centre, self.effects = prior.centre[own], prior.effects[own]
        # Past a ratio of a million between signal and noise, the prior no longer matters.
        least = min(max(noise_limits[0], 1e-6 * float(np.linalg.norm(target))), noise_limits[1])
        self.limits, self.true_limits = np.log([least, noise_limits[1]]), noise_limits

    def best(self, most_steps: int, *, afresh: bool, expected_noise: float = 1.0) -> Sized:
        """Improve the sizes by Fisher scoring. Data that say little of the noise leave it as expected."""
        self.expected = np.log(expected_noise)
        point = np.r_[self.prior.h, np.clip(0.0, *self.limits)]
        if afresh and self.matrix.size:
            point = self._best_level(point)
        here = self._at(point)
        for _ in range(most_steps):
            step, curvature = self._step(point, here)
            for _ in range(6):
                trial = self._limited(point + step)
                there = self._at(trial)
                if there.cost <= here.cost:
                    break
                step /= 3
            gain = here.cost - there.cost
            if gain > 0:
                point, here = trial, there
            if gain < 0.02:
                break
        doubt = np.einsum("kh,hk->k", self.prior.effects, np.linalg.solve(curvature, self.prior.effects.T))
        noise = float(np.exp(point[-1]))
        if point[-1] <= self.limits[0] and self.rows > len(self.matrix):
            noise = float(
                np.clip(np.sqrt(self.rest / (self.rows - len(self.matrix))), self.true_limits[0], noise)
            )
        return Sized(replace(self.prior, h=point[:-1], doubt=doubt), noise, here.cost)

    def _limited(self, point: Floats) -> Floats:
        return np.r_[point[:-1], np.clip(point[-1], *self.limits)]

    def _scaled(self, point: Floats) -> Floats:
        return np.asarray(self.matrix * np.exp(self.centre + self.effects @ point[:-1] - point[-1]))

    def _best_level(self, point: Floats) -> Floats:
        """Search the two that may be far off, the common size and the noise, on a grid."""
        scaled = self._scaled(np.r_[point[:-1], 0])
        values, vectors = np.linalg.eigh(scaled @ scaled.T)
        squares = (vectors.T @ self.target) ** 2
        levels = np.linspace(-4, 4, 33) * bool(self.effects[:, 0].any())
        noises = np.unique(np.clip(np.linspace(-14, 6, 41), *self.limits))
        signal = np.exp(2 * _LEVEL_SPREAD * levels)[:, None, None] * np.maximum(values, 0)
        variances = signal + np.exp(2 * noises)[:, None]
        costs = np.sum(np.log(variances) + squares / variances, axis=2) + (point[0] + levels[:, None]) ** 2
        costs += (
            2 * (self.rows - len(values)) * noises
            + self.rest * np.exp(-2 * noises)
            + ((noises - self.expected) / _NOISE_SPREAD) ** 2
        )
        level, noise = np.unravel_index(costs.argmin(), costs.shape)
        return np.r_[point[0] + levels[level], point[1:-1], noises[noise]]

    def _at(self, point: Floats) -> _Likelihood:
        scaled, noise = self._scaled(point), np.exp(point[-1])
        try:
            lower: Floats = np.asarray(np.linalg.cholesky(scaled @ scaled.T + np.eye(len(scaled))))
        except np.linalg.LinAlgError:
            lower = upper_triangle(np.vstack([scaled.T, np.eye(len(scaled))])).T
        whitened = _solved(lower, self.target / noise)
        squares = float(whitened @ whitened + self.rest / noise**2)
        penalty = point[:-1] @ point[:-1] + ((point[-1] - self.expected) / _NOISE_SPREAD) ** 2
        cost = np.log(np.abs(np.diag(lower))).sum() + self.rows * point[-1] + (squares + penalty) / 2
        return _Likelihood(float(cost), lower, scaled, whitened, squares)

    def _step(self, point: Floats, here: _Likelihood) -> tuple[Floats, Floats]:
        """Return a scoring step, and the curvature by the effects."""
        root = _solved(here.lower, here.scaled)
        # How far the data, and not the prior, settle each coordinate and each pair.
        settled = root.T @ root
        own, paired = np.diag(settled), settled**2
        slopes = (root.T @ here.whitened) ** 2 - own
        gradient = np.r_[self.effects.T @ slopes - point[:-1], here.squares - self.rows - slopes.sum()]
        gradient[-1] -= (point[-1] - self.expected) / _NOISE_SPREAD**2
        mixed = 2 * self.effects.T @ (own - paired.sum(axis=1))
        curvature = 2 * self.effects.T @ paired @ self.effects + np.eye(len(point) - 1)
        by_noise = 2 * (self.rows - 2 * own.sum() + paired.sum()) + 1 / _NOISE_SPREAD**2
        if point[-1] == self.limits[int(gradient[-1] > 0)]:
            mixed, gradient[-1] = 0 * mixed, 0.0
        step = np.linalg.solve(np.block([[curvature, mixed[:, None]], [mixed, by_noise]]), gradient)
        length = np.abs(np.r_[self.effects @ step[:-1] * np.sqrt(np.clip(own, 0.05, 1)), step[-1]]).max()
        return step * min(1.0, _LARGEST_STEP / max(length, 1e-300)), curvature


def _solved(lower: Floats, right: Floats) -> Floats:
    return np.asarray(solve_triangular(lower, right, lower=True, check_finite=False)) if lower.size else right
