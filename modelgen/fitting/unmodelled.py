"""How much error lies beyond the declared orders. A fit takes that for noise, and would seem too sure.

Each error motion gets a few more functions, and the prior is sized again. The two fits are then weighed
by their marginal likelihoods.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit

from modelgen.arrays import Floats, Integers
from modelgen.fitting.adjustment import Adjustment
from modelgen.fitting.coordinates import Coordinates, lever
from modelgen.fitting.normal import Compressed, NormalEquations
from modelgen.fitting.prior import Evidence, Prior, effect_by
from modelgen.machine.parts import Machine, Motion
from modelgen.model.poses import Poses
from modelgen.model.running import Factors, motion_columns

_MORE = 4
_MOST_COORDINATES = 1200
_NOTHING = -30.0


class Unmodelled(NamedTuple):
    """`sizes` is the RMS in mm to add to the uncertainty of x, y and z. `axis` surely needs a higher order.

    With this `chance` the further orders are there, and `root` is then that of the error of u.
    """

    sizes: Floats = np.zeros(3)
    axis: int | None = None
    chance: float = 0.0
    root: Floats | None = None


@dataclass(frozen=True, eq=False)
class _Extended(Coordinates):
    """`last` is the place of each motion's roughest parameter. The new coordinates come at the end."""

    last: Integers

    @property
    def size(self) -> int:
        return len(self.T) + 3 * len(self.free_tools) + _MORE * len(self.last)

    def tool_corrections(self, u: Floats) -> Floats:
        return super().tool_corrections(u[: self.size - _MORE * len(self.last)])

    def factors(self, u: Floats, poses: Poses, tools: Integers) -> Factors:
        pose = super().factors(u, poses, tools)
        motions = [self.machine.parameters[place].motion for place in self.last]
        more = [_next_functions(self.machine, motion, poses.axes[:, motion.axis]) for motion in motions]
        return pose._replace(functions=np.hstack([pose.functions, *more]))

    def jacobian(
        self,
        pose: Factors,
        tools: Integers,
        by_shift: Floats | None,
        by_turn: Floats | None,
        out: Floats | None = None,
    ) -> Floats:
        own, more = np.split(pose.functions, [len(self.T)], axis=1)
        jacobian = super().jacobian(pose._replace(functions=own), tools, by_shift, by_turn, out)
        rates = self.motion_rates(pose, by_shift, by_turn)[:, :, motion_columns(self.machine)[self.last]]
        jacobian[:, :, -more.shape[1] :] = rates.repeat(_MORE, axis=2) * more[:, None, :]
        return jacobian


def _next_functions(machine: Machine, motion: Motion, positions: Floats) -> Floats:
    """The next few functions of the motion's basis or, after a spline, faster waves. Each is of size 1 mm."""
    basis, axis = motion.basis, machine.axes[motion.axis]
    assert basis is not None
    orders = basis.order + 1 + np.arange(_MORE)
    low, high = basis.travel
    along = (np.clip(positions, low, high) - low) / (high - low)
    if basis.period:
        phases = np.outer(positions if axis.wraps else low + along * (high - low), orders[: _MORE // 2])
        values = np.sqrt(2) * np.exp(2j * np.pi * phases / basis.period).view(float)
    elif len(basis.breaks) > 2:
        values = np.sqrt(2) * np.cos(np.pi * np.outer(along, orders))
    else:
        values = np.polynomial.legendre.legvander(2 * along - 1, orders[-1])[:, orders] * np.sqrt(
            2 * orders + 1
        )
    return np.asarray(values / lever(machine, motion))


def unmodelled(fit: Adjustment, root: Floats) -> Unmodelled:
    """`root` is that of the covariance of u, as far as the data see it."""
    machine, own = fit.problem.machine, fit.coordinates
    last = np.array(
        list({c.motion.name: i for i, c in enumerate(machine.parameters) if c.motion.basis}.values())
    )
    if not len(last) or not len(fit.y) or own.size + _MORE * len(last) > _MOST_COORDINATES:
        return Unmodelled()
    extended = _Extended(own.machine, own.base, own.T, own.tool_base, own.free_tools, last)
    more = np.eye(extended.size - own.size)
    u = np.pad(fit.u, (0, len(more)))
    rows = replace(fit.linearisation(), coordinates=extended, u=u)
    seen, reading = block_diag(fit.design.seen, more), block_diag(fit.design.reading, more)
    data = _of_full_rank(NormalEquations(rows), seen)
    limits = float((fit.least_noise / fit.noise).max()), np.inf
    plain = Evidence(data, reading, u, _extended_prior(fit, last, _NOTHING), limits).best(1, afresh=False)
    richer = Evidence(data, reading, u, _extended_prior(fit, last, 0.0), limits).best(12, afresh=False)
    chance = float(expit(plain.cost - richer.cost))
    if chance < 0.01:
        return Unmodelled()
    change, spread = _posterior(data, seen, reading, u, richer.prior.widened(), richer.noise)
    poses, tools = fit.design.fields.measured_poses(most=300)
    plain_shifts = np.broadcast_to(np.eye(3), (len(poses), 3, 3))
    field = extended.jacobian(extended.factors(u, poses, tools), tools, plain_shifts, None)
    squares = (field @ change) ** 2 + np.sum((field @ spread) ** 2, axis=2)
    squares -= np.sum((field[:, :, : own.size] @ root) ** 2, axis=2)
    by_motion = (
        np.sum((field[:, :, own.size :] * change[own.size :]) ** 2, axis=(0, 1)).reshape(-1, _MORE).sum(1)
    )
    axis = int(np.bincount([machine.parameters[place].motion.axis for place in last], by_motion).argmax())
    sure = chance > 0.999 and richer.noise < 0.95
    sizes = np.sqrt(chance * np.maximum(squares.mean(axis=0), 0))
    return Unmodelled(sizes, axis if sure else None, chance, np.column_stack([change, spread])[: own.size])


def _of_full_rank(equations: NormalEquations, directions: Floats) -> Compressed:
    """As `compressed`, for directions that the data may not all see."""
    values, vectors = np.linalg.eigh(directions.T @ equations.matrix @ directions)
    real = (values > 1e-13 * values[-1]) & (np.arange(len(values)) >= len(values) - equations.rows)
    target = -(vectors.T @ (directions.T @ equations.gradient))[real] / np.sqrt(values[real])
    R = np.sqrt(values[real, None]) * vectors.T[real]
    return Compressed(R, target, max(equations.squares - float(target @ target), 0.0), equations.rows)


def _extended_prior(fit: Adjustment, last: Integers, offset: float) -> Prior:
    """The new functions start somewhat smaller than their motion's roughest one."""
    prior, parameters = fit.prior, fit.problem.machine.parameters
    motions = [parameters[place].motion for place in last.repeat(_MORE)]
    steps, same = np.tile(np.arange(_MORE), len(last)), [0] * len(motions)
    effects = [
        effect_by(same, 1.2),
        effect_by(same, 0.3 * steps),
        effect_by([motion.axis for motion in motions], 0.7),
        effect_by([motion.role for motion in motions], 0.5),
        effect_by([motion.name for motion in motions], 0.6),
    ]
    whole = block_diag(prior.effects, np.hstack(effects))
    centre = np.r_[prior.centre, np.log(prior.sizes[last]).repeat(_MORE) - 0.6 - 0.4 * steps + offset]
    h = np.pad(prior.h, (0, whole.shape[1] - len(prior.h)))
    return Prior(
        np.pad(prior.mean, (0, len(motions))),
        centre,
        whole,
        h,
        0 * centre,
        np.r_[prior.penalised, steps >= 0],
    )


def _posterior(
    data: Compressed, seen: Floats, reading: Floats, u: Floats, prior: Prior, noise: float
) -> tuple[Floats, Floats]:
    """Return how u would change, and the root of its covariance, along the directions that the data see."""
    scaled = data.R @ reading * prior.sizes / noise
    target = (data.target + data.R @ reading @ (u - prior.mean)) / noise
    left, values, right = np.linalg.svd(scaled)
    mean = prior.mean + prior.sizes * (
        right[: len(values)].T @ (values / (1 + values**2) * (left.T @ target))
    )
    root = prior.sizes[:, None] * right.T / np.sqrt(1 + np.pad(values, (0, len(u) - len(values))) ** 2)
    return seen @ (reading @ (mean - u)), seen @ (reading @ root)
