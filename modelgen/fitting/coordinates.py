"""The coordinates in which a fit works: about a millimetre of error each, and orthogonal over the travel.

Whatever the basis, each motion's functions are made orthonormal from smooth to rough. One prior and one
set of thresholds then serve every basis and every size of machine. Each named tool adds three more.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from modelgen.arrays import Floats, Integers
from modelgen.machine.parts import COMPONENTS, Coefficient, Machine, Motion, Role
from modelgen.model.model import chain_functions
from modelgen.model.nominal import reach
from modelgen.model.poses import Poses
from modelgen.model.running import Factors, by_parameters

TYPICAL_WARMING_K = 5.0
_GRID_POINTS = 1000


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A vector u gives `parameters = base + T @ u[:m]`; the rest corrects the `free_tools`."""

    machine: Machine
    base: Floats
    T: Floats
    tool_base: Floats
    free_tools: Integers

    @classmethod
    def of(cls, machine: Machine, tools: int) -> Self:
        count = len(machine.parameters)
        T = np.zeros((count, count))
        for motion in machine.motions:
            columns = machine.columns_of(motion)
            own = [machine.parameters[column] for column in columns]
            T[np.ix_(columns, columns)] = _orthonormal(own) / lever(machine, motion)
        return cls(machine, np.zeros(count), T, np.zeros((tools, 3)), np.arange(tools))

    @classmethod
    def held(cls, machine: Machine, parameters: Floats, tools: Floats) -> Self:
        """Hold the machine and the tools, except tools whose correction is NaN."""
        unknown = np.flatnonzero(np.isnan(tools).any(axis=1))
        return cls(machine, parameters, np.zeros((len(parameters), 0)), np.nan_to_num(tools), unknown)

    @property
    def size(self) -> int:
        return self.T.shape[1] + 3 * len(self.free_tools)

    @property
    def to_physical(self) -> Floats:
        """The matrix from u to the parameters, followed by the free tools' corrections."""
        matrix = np.eye(self.size)
        matrix[: len(self.T), : len(self.T)] = self.T
        return matrix

    def physical(self, u: Floats) -> Floats:
        """The parameters, followed by the tools' corrections."""
        return np.r_[self.base + self.T @ u[: self.T.shape[1]], self.tool_corrections(u).ravel()]

    def tool_corrections(self, u: Floats) -> Floats:
        corrections = self.tool_base.copy()
        corrections[self.free_tools] += u[self.T.shape[1] :].reshape(-1, 3)
        return corrections

    def factors(self, u: Floats, poses: Poses, tools: Integers) -> Factors:
        poses = poses.with_corrected_tools(self.tool_corrections(u), tools)
        return chain_functions(self.machine).factors(self.base + self.T @ u[: self.T.shape[1]], poses)

    def jacobian(
        self,
        pose: Factors,
        tools: Integers,
        by_shift: Floats | None,
        by_turn: Floats | None,
        out: Floats | None = None,
    ) -> Floats:
        """Return the derivative by u, shape (n, c, size), of something with these derivatives (n, c, 3).

        It is written into `out`, which must hold zeros, if that is given.
        """
        rates, count = self.motion_rates(pose, by_shift, by_turn), self.T.shape[1]
        jacobian = np.zeros((*rates.shape[:2], self.size)) if out is None else out
        if count:
            by_parameters(self.machine, rates, pose.functions @ self.T, jacobian[:, :, :count])
        if by_shift is not None:
            for place, tool in enumerate(self.free_tools):
                rows, start = tools == tool, count + 3 * place
                jacobian[rows, :, start : start + 3] = self._measured(by_shift[rows]) @ pose.frame[rows]
        return jacobian

    def motion_rates(self, pose: Factors, by_shift: Floats | None, by_turn: Floats | None) -> Floats:
        if by_shift is not None:
            return self._measured(by_shift) @ pose.shifts
        assert by_turn is not None
        return by_turn @ pose.turns

    def _measured(self, by_shift: Floats) -> Floats:
        return by_shift * [component in self.machine.measures for component in range(3)]


def tool_columns(tools: list[str]) -> list[str]:
    return [f"tool_{letter}[{tool}]" for tool in tools for letter in COMPONENTS]


def lever(machine: Machine, motion: Motion) -> float:
    """About how many mm the tool moves for one unit of the motion."""
    span = machine.axes[motion.axis].span
    by_role = {Role.COSINE: span, Role.EXPANSION: span * TYPICAL_WARMING_K, Role.DRIFT: TYPICAL_WARMING_K}
    return by_role.get(motion.role, reach(machine) if motion.unit == "rad" else 1.0)


def _orthonormal(own: list[Coefficient]) -> Floats:
    """Return the coefficients of orthonormal functions, as columns."""
    basis = own[0].motion.basis if own else None
    if basis is None:
        return np.eye(len(own))
    grid = np.interp((np.arange(_GRID_POINTS) + 0.5) / _GRID_POINTS, [0, 1], basis.travel)
    values = basis.values(grid)[:, [c.index for c in own]] / np.sqrt(_GRID_POINTS)
    sizes = np.linalg.norm(values, axis=0)
    T = np.diag(1 / sizes)
    # A coefficient with a prior of its own must stay a coordinate of its own.
    mixed = [i for i, c in enumerate(own) if c.prior is None or c.prior.of_motion]
    if basis.orthogonal or not mixed:
        return T
    Q, R = np.linalg.qr(values[:, mixed] / sizes[mixed])
    # Over a short travel far from zero, high powers are one and the same function to the last digit.
    R[np.diag_indices_from(R)] = np.copysign(np.maximum(np.abs(np.diag(R)), 1e-9), np.diag(R))
    block = np.linalg.inv(R) * np.sign(np.diag(R))
    local = [place for place, i in enumerate(mixed) if own[i].order > basis.degree]
    if local:
        # A spline's bumps are all equally rough. Their smoothest mixtures are put first.
        bending = np.diff((Q * np.sign(np.diag(R)))[:, local], 2, axis=0)
        block[:, local] = block[:, local] @ np.linalg.eigh(bending.T @ bending)[1]
    T[np.ix_(mixed, mixed)] = block / sizes[mixed, None]
    return T
