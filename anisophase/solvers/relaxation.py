"""Symmetric over-relaxation of a masked matrix in single precision, and iterations built on it.

The nodes that touch a lower rank are *late*: a forward sweep takes them last. So the sweeps are
those of the whole matrix, whatever the number of ranks, at one exchange of ghosts each. Only
couplings between two ranks' late nodes are left out, and are added to the diagonal instead.
"""

from dataclasses import replace
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

from anisophase.algebra.operators import Operator, Pattern
from anisophase.base.arrays import Flags, Floats, Indices, Singles
from anisophase.native.algebra import packing, slices
from anisophase.native.algebra.sweeps import Workspace
from anisophase.refinement.halo import Halo
from anisophase.refinement.ranks import sums
from anisophase.solvers.failure import LinearFailure

_LEAST_DIAGONAL = 1e-30  # of the mean one, so that single precision holds its inverse
_MAX_ITERATIONS = 1000


def sweep_turns(pattern: Pattern) -> Indices:
    """The order of the owned and ghost nodes in a sweep, as slices.c takes it. Collective."""
    mesh = pattern.mesh
    is_late = np.zeros(len(mesh.keys), dtype=bool)
    is_late[pattern.rows_by_lower_ranks] = True
    mesh.halo.update(is_late)
    turns = np.where(is_late, np.int32(slices.LATE_GHOST), np.int32(0))
    turns[: mesh.owned] = np.arange(mesh.owned) + mesh.owned * is_late[: mesh.owned]
    return turns


class Relaxation:
    """Works with scale·(M + diag(shift)), whose mean diagonal is 1, on packed vectors.

    Results are overwritten by the next call. All but `pack` and `unpack` are collective.
    """

    def __init__(
        self, operator: Operator, shift: Floats, mask: Flags, *, turns: Indices, omega: float
    ) -> None:
        mesh = operator.pattern.mesh
        self._comm = mesh.nodes.comm
        chosen = np.empty(len(turns), dtype=bool)
        chosen[: mesh.owned] = mask
        mesh.halo.update(chosen)
        diagonal, selected = operator.diagonal + shift, mask.astype(np.float64)
        self.global_size, trace, shifted = self._total(
            np.count_nonzero(mask), diagonal @ selected, shift @ selected
        )
        self.scale = self.global_size / trace if trace > 0 else 1.0
        self.shift_share = shifted / trace if trace > 0 else 0.0

        self.slices = slices.pack(
            operator.rows, turns=np.where(chosen, turns, np.int32(-1)), scale=self.scale
        )
        self.size, self.places = len(self.slices.nodes), self.slices.places[: mesh.owned]
        # A backward sweep hands on the late nodes, and a forward sweep the early ones.
        is_late = turns >= mesh.owned
        is_late[mesh.owned :] = turns[mesh.owned :] == slices.LATE_GHOST
        self._late = self._halo_of(mesh.halo, chosen & is_late, first=self.size)
        self._early_first = self.size + int(self._late.receive_offsets[-1])
        self._early = self._halo_of(mesh.halo, chosen & ~is_late, first=self._early_first)
        ghosts = int(np.count_nonzero(chosen[mesh.owned :]))
        self._is_shared = bool(ghosts or len(self._late.sent) or len(self._early.sent))

        packed = np.maximum(self.pack(diagonal, self.scale), np.float32(_LEAST_DIAGONAL))
        self.work = Workspace(
            self.slices,
            diagonal=packed,
            relaxed=(packed + self.slices.dropped) / np.float32(omega),
            ghosts=ghosts,
        )
        self._highest = 1 / (2 - omega)  # no eigenvalue of the preconditioned matrix exceeds it
        self.sweeps = 0  # pairs of them

    def _halo_of(self, halo: Halo, chosen: Flags, *, first: int) -> Halo:
        """For packed vectors that have the `chosen` ghosts from the entry `first` on."""
        if not len(halo.neighbours):
            return halo
        sent = self.places[halo.sent[chosen[halo.sent]]]
        return replace(halo.restricted(chosen), owned=first, sent=sent)

    def pack(self, values: Floats, factor: float = 1.0) -> Singles:
        return packing.pack(self.places, values, factor=factor, slots=self.size)

    def unpack(self, packed: Singles | Floats, factor: float = 1.0) -> Floats:
        return packing.unpack(self.places, packed, factor=factor)

    def row_sums(self, shift: Floats) -> Singles:
        """What `multiply` needs to know of a shift, which may be another than the sweeps'."""
        return self.slices.cut + self.pack(shift, self.scale)

    def multiply(self, x: Singles, *, row_sums: Singles, out: Singles) -> None:
        if self._is_shared:
            self.work.forth[: self.size] = x
            x = self.work.forth
            self._late.update(x[: self._early_first])
            self._early.update(x)
        self.work.multiply(x, row_sums=row_sums, out=out)

    def chebyshev(self, right: Singles, *, degree: int, lowest: float) -> Singles:
        """The polynomial that best damps the eigenvalues above `lowest` times the highest.

        Its cost is fixed, and it talks to neighbours only.
        """
        centre, radius = self._highest * (1 + lowest) / 2, self._highest * (1 - lowest) / 2
        self._start(right, gain=1 / centre)
        ratio = radius / centre
        for _ in range(degree - 1):
            self._sweep_backward()
            self._sweep_forward(with_back=True)
            ratio, last = 1 / (2 * centre / radius - ratio), ratio
            self.work.advance(length=1, kept=ratio * last, gain=2 * ratio / radius)
        self._sweep_backward()
        self.work.solution += self.work.back[: self.size]
        return self.work.solution

    def conjugate_gradients(self, right: Singles, reduction: float) -> tuple[Singles, float]:
        """Reduces the preconditioned residual, with one sum over the ranks an iteration.

        Also returns the lowest eigenvalue that it has met, as a share of the highest.
        """
        self._start(right, gain=1)
        lengths: list[float] = []
        ratios: list[float] = []
        goal = None
        for _ in range(_MAX_ITERATIONS):
            self._sweep_backward()
            self._sweep_forward(with_back=True)
            square, curvature, overlap, image_square = self._total(*self.work.products())
            goal = reduction**2 * square if goal is None else goal
            if square == 0:
                break
            if not curvature > 0:
                raise LinearFailure("conjugate gradients broke down")
            length = square / curvature
            left = max(square - 2 * length * overlap + length**2 * image_square, 0)
            lengths.append(length)
            ratios.append(left / square)
            self.work.advance(length=length, kept=ratios[-1], gain=1)
            if left <= goal:
                break
        else:
            raise LinearFailure(f"conjugate gradients took over {_MAX_ITERATIONS} iterations")
        return self.work.solution, _lowest_ritz_value(lengths, ratios) / self._highest

    def _start(self, right: Singles, *, gain: float) -> None:
        work = self.work
        work.direction[:] = right
        self._sweep_forward(with_back=False)
        work.residual[:], work.solution[:] = work.forth[: self.size], 0
        np.multiply(work.relaxed, work.residual, out=work.direction)
        work.direction *= np.float32(gain)

    def _sweep_backward(self) -> None:
        if self._is_shared:
            self.work.sweep_backward(self.slices.early, self.slices.count)
            self._late.update(self.work.back[: self._early_first])
        self.work.sweep_backward(0, self.slices.early if self._is_shared else self.slices.count)
        self.sweeps += 1

    def _sweep_forward(self, *, with_back: bool) -> None:
        end = self.slices.early if self._is_shared else self.slices.count
        self.work.sweep_forward(0, end, with_back=with_back)
        if self._is_shared:
            self._early.update(self.work.forth)
            self.work.sweep_forward(end, self.slices.count, with_back=with_back)

    def _total(self, *shares: ArrayLike) -> list[float]:
        return list(sums(self._comm, np.array(shares)).tolist())


def _lowest_ritz_value(lengths: list[float], ratios: list[float]) -> float:
    """From the Lanczos matrix, which the coefficients of conjugate gradients give."""
    if not lengths:
        return 1.0
    lanczos = np.diag(np.reciprocal(lengths))
    for k, (length, ratio) in enumerate(zip(lengths[:-1], ratios, strict=False)):
        lanczos[k + 1, k + 1] += ratio / length
        lanczos[k + 1, k] = sqrt(ratio) / length
    return float(np.linalg.eigvalsh(lanczos)[0])
