"""The normal equations, with the set-up's unknowns eliminated by Schur complements."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse import csr_array

from modelgen.arrays import Floats, Integers
from modelgen.errors import ModelgenError
from modelgen.fitting.blocks import Block, Linearisation
from modelgen.fitting.nuisance import Nuisance

# Below this share of its own weight, a way of moving the set-up changes no reading.
_NO_EFFECT = 1e-11


class Compressed(NamedTuple):
    """All rows in a few: the sum of squares after a step s is `|R s - target|^2 + rest`."""

    R: Floats
    target: Floats
    rest: float
    rows: int


class Projected(NamedTuple):
    """A block with all that the set-up can absorb taken out, and the roots of the set-up's leverage."""

    jacobian: Floats
    residual: Floats
    local: Floats
    shared: Floats


class NormalEquations:
    """After a step s of u, the least sum of squares is `squares + 2 gradient @ s + s @ matrix @ s`."""

    def __init__(self, linearisation: Linearisation) -> None:
        self.linearisation, layout = linearisation, linearisation.layout
        size, width = linearisation.coordinates.size, linearisation.width
        self._shared, self._rest = slice(size, width - 1), np.r_[:size, width - 1]
        whole = np.zeros((width, width))
        own = np.zeros((layout.local_count, layout.local_size, layout.local_size))
        coupling = np.zeros((layout.local_count, layout.local_size, width))
        self.rows = 0
        for block in linearisation:
            kept = linearisation.kept[block.part][block.rows]
            self.rows += int(np.count_nonzero(linearisation.weights[block.part][block.rows][kept]))
            _accumulate(block if kept.all() else _only(block, kept), whole, own, coupling)
        if not np.isfinite(whole).all():
            raise ModelgenError(
                "The fit ran away. Check the units and signs of the data against the machine file."
            )
        scales = np.diag(whole)[self._shared].copy()
        self._local_roots = _inverse_roots(own, np.einsum("mii->mi", own))
        for start in range(0, len(coupling), 4096):
            part = coupling[start : start + 4096]
            part[:] = self._local_roots[start : start + 4096].mT @ part
        self._local_coupling = flat = coupling.reshape(-1, width)
        whole -= flat.T @ flat
        self._shared_root = _inverse_roots(whole[None, self._shared, self._shared], scales[None])[0]
        self._shared_coupling = self._shared_root.T @ whole[self._shared][:, self._rest]
        reduced = whole[np.ix_(self._rest, self._rest)] - self._shared_coupling.T @ self._shared_coupling
        self.matrix, self.gradient, self.squares = (
            reduced[:-1, :-1],
            reduced[:-1, -1],
            max(reduced[-1, -1], 0),
        )
        self.rows -= int(self._local_roots.any(axis=1).sum() + self._shared_root.any(axis=0).sum())

    def compressed(self, directions: Floats) -> Compressed:
        """Restrict the step to the span of some directions, which the data must see."""
        matrix = directions.T @ self.matrix @ directions
        # A little damping, which changes a step but not where the steps end.
        for damping in 10.0 ** np.arange(-14, 1, 2):
            try:
                R = np.linalg.cholesky(matrix + np.eye(len(matrix)) * damping * matrix.max(initial=1e-200)).T
                break
            except np.linalg.LinAlgError:
                continue
        target = -solve_triangular(R, directions.T @ self.gradient, trans="T") if len(R) else np.zeros(0)
        return Compressed(R, target, max(self.squares - float(target @ target), 0.0), self.rows)

    def nuisance_after(self, step: Floats) -> Nuisance:
        moves = self._responses(np.r_[step, 1.0][:, None])
        return {
            kind: family.moved(moves[kind][..., 0]) for kind, family in self.linearisation.nuisance.items()
        }

    def nuisance_spread(self, kind: str, root: Floats) -> tuple[Floats, Floats]:
        """From a root of u's covariance, return a family's: each member's own variances, and a joint root."""
        layout, family = self.linearisation.layout, self.linearisation.nuisance[kind]
        size, count = family.values.shape[1], layout.shared_count
        steps = np.pad(root, ((0, 1), (count, 0)))
        joint = self._responses(steps, np.eye(count, steps.shape[1]), [kind])[kind]
        own = layout.of_family(kind, size, self._local_roots, np.zeros((count, layout.local_size)))
        return np.sum((family.free @ own) ** 2, axis=2), family.free @ joint

    def _responses(
        self, steps: Floats, shared_noise: Floats | float = 0.0, kinds: list[str] | None = None
    ) -> dict[str, Floats]:
        """How the set-up follows each column of steps of (u, residual)."""
        layout, nuisance = self.linearisation.layout, self.linearisation.nuisance
        whole = np.zeros((self.linearisation.width, steps.shape[1]))
        whole[self._rest] = steps
        whole[self._shared] = shared = self._shared_root @ (shared_noise - self._shared_coupling @ steps)
        pulls = (self._local_coupling @ whole).reshape(layout.local_count, layout.local_size, steps.shape[1])
        local = -self._local_roots @ pulls
        return {
            kind: layout.of_family(kind, nuisance[kind].values.shape[1], local, shared)
            for kind in kinds or nuisance
        }

    def projected(self, block: Block) -> Projected:
        dense, local = block.dense, np.zeros_like(block.local)
        if (block.members >= 0).any():
            local = block.local @ self._local_roots[block.members]
            scatter = _scatter(local, np.maximum(block.members, 0), len(self._local_roots))
            dense = dense - (scatter @ self._local_coupling).reshape(dense.shape)
        flat = dense.reshape(-1, dense.shape[2])
        shared = flat[:, self._shared] @ self._shared_root
        if shared.size:
            flat = flat[:, self._rest] - shared @ self._shared_coupling
        rest = flat.reshape(*dense.shape[:2], -1)
        return Projected(
            rest[:, :, :-1], rest[:, :, -1], local, shared.reshape(*dense.shape[:2], shared.shape[1])
        )


def _only(block: Block, rows: np.ndarray) -> Block:
    return block._replace(dense=block.dense[rows], members=block.members[rows], local=block.local[rows])


def _accumulate(block: Block, whole: Floats, own: Floats, coupling: Floats) -> None:
    flat = block.dense.reshape(-1, len(whole))
    whole += flat.T @ flat
    if (block.members >= 0).any():
        touched, places = np.unique(np.maximum(block.members, 0), return_inverse=True)
        gather, size = _scatter(block.local, places, len(touched)).T, own.shape[1]
        own[touched] += (gather @ block.local.reshape(-1, size)).reshape(-1, size, size)
        coupling[touched] += (gather @ flat).reshape(-1, size, len(whole))


def _scatter(local: Floats, places: Integers, count: int) -> csr_array:
    """Return rows (n, c, size) as a sparse matrix, each in the columns of its member."""
    n, c, size = local.shape
    columns = np.broadcast_to(size * places[:, None, None] + np.arange(size), local.shape)
    return csr_array((local.ravel(), columns.ravel(), size * np.arange(n * c + 1)), (n * c, count * size))


def _inverse_roots(matrices: Floats, diagonals: Floats) -> Floats:
    """Return W with `W @ W.T` a generalised inverse of each matrix. Directions of no effect get zeros."""
    floor = 1e-6 * diagonals.max(axis=1, initial=1e-200)[:, None]
    scales = (diagonals > 0) / np.sqrt(np.maximum(diagonals, floor))
    values, vectors = np.linalg.eigh(matrices * scales[:, :, None] * scales[:, None, :])
    real = values > _NO_EFFECT
    return np.asarray(scales[:, :, None] * vectors * (real / np.sqrt(np.where(real, values, 1)))[:, None, :])
