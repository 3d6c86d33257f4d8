"""Newton corrections by one Krylov method on the free unknowns, packed in single precision."""

import numpy as np

from anisophase.base.arrays import Floats, Singles
from anisophase.native.algebra import packing
from anisophase.solvers.blocks import Blocks
from anisophase.solvers.failure import LinearFailure
from anisophase.solvers.gcr import Gcr
from anisophase.solvers.swept import SweptInverse
from anisophase.solvers.system import System

_MAX_ITERATIONS = 150
_ATTAINABLE = 3e-6  # the reduction beyond which single precision stalls; Newton does the rest


def solve_packed(blocks: Blocks, right: Floats, target: float) -> tuple[Floats, int]:
    """A correction that leaves residuals below `target`, and its iterations. Collective."""
    system, band, bulk = blocks.system, blocks.band, blocks.bulk
    assert isinstance(band, SweptInverse) and isinstance(bulk, SweptInverse)
    if not (balance := system.problem.balance):
        before = band.iterations
        return _solve_band(system, band, right, target), band.iterations - before
    if not blocks.size and balance.is_closed and balance.storage is None:
        raise LinearFailure("the level of w is open, which single precision cannot resolve")
    return _CoupledSystem(system, band, bulk, response=blocks.bulk_response).solve(right, target)


def _solve_band(system: System, band: SweptInverse, right: Floats, target: float) -> Floats:
    """Without w, conjugate gradients do the work, and the outer method checks them."""
    rows = band.relaxation
    size = system.error
    goal = max(target / size, _ATTAINABLE)
    row_sums = rows.row_sums(system.diagonal)
    weights, units = _weights(rows.pack(system.weights[0], 1 / rows.scale))

    def multiply(direction: Singles, image: Singles) -> None:
        rows.multiply(direction, row_sums=row_sums, out=image)
        image *= weights

    def precondition(residual: Singles) -> Singles:
        reduction = min(0.5 * goal / system.largest(residual), 0.3) if system.is_convex else 0.1
        return rows.conjugate_gradients(residual * units, reduction)[0].copy()

    method = Gcr(system, multiply=multiply, precondition=precondition)
    y = method.solve(rows.pack(right[0] * system.weights[0], 1 / size), goal, _MAX_ITERATIONS)
    return rows.unpack(y, size)[None]


class _CoupledSystem:
    """[[A + D, −C], [−R, −K − E]], with the band's unknowns before those of w. Collective.

    Its rows are weighed as the Krylov method's norm wants them. The preconditioner is one pass of
    block elimination, as `Blocks.precondition` makes it in double precision.
    """

    def __init__(
        self, system: System, band: SweptInverse, bulk: SweptInverse, *, response: Floats
    ) -> None:
        balance = system.problem.balance
        assert balance
        self._system, self._band, self._bulk = system, band, bulk
        u_rows, w_rows = band.relaxation, bulk.relaxation
        self._u, self._w = slice(u_rows.size), slice(u_rows.size, None)
        # w is measured so that it is of the size of u, whatever the units.
        self._w_unit = w_unit = (w_rows.scale / u_rows.scale) ** 0.5

        nodes = u_rows.slices.nodes
        self._partners = np.where(nodes >= 0, w_rows.slices.places[nodes], np.int32(-1))
        self._coupling = u_rows.pack(system.coupling, u_rows.scale * w_unit)
        self._minus_coupling = -self._coupling
        self._release = u_rows.pack(balance.release, w_rows.scale / w_unit)
        self._minus_response = u_rows.pack(response, -w_unit)
        self._u_sums, self._w_sums = u_rows.row_sums(system.diagonal), w_rows.row_sums(system.lift)

        self._norm = system.norm_weights()
        u_weights = u_rows.pack(self._norm[0], 1 / u_rows.scale)
        w_weights = w_rows.pack(self._norm[1], -w_unit / w_rows.scale)
        self._weights, self._units = _weights(np.concatenate([u_weights, w_weights]))

    def solve(self, right: Floats, target: float) -> tuple[Floats, int]:
        system, size = self._system, self._system.error
        method = Gcr(
            system,
            multiply=self._multiply,
            precondition=self._precondition,
            to_units_of_u=self._pack(system.weights / self._norm),
        )
        goal = max(target / size, _ATTAINABLE)
        y = method.solve(self._pack(right * self._norm, 1 / size), goal, _MAX_ITERATIONS)
        u = self._band.relaxation.unpack(y[self._u], size)
        w = self._bulk.relaxation.unpack(y[self._w], size * self._w_unit)
        return np.array([u, w]), method.iterations

    def _pack(self, fields: Floats, factor: float = 1.0) -> Singles:
        u, w = fields
        return np.concatenate(
            [self._band.relaxation.pack(u, factor), self._bulk.relaxation.pack(w, factor)]
        )

    def _multiply(self, direction: Singles, image: Singles) -> None:
        u, w, force, flux = direction[self._u], direction[self._w], image[self._u], image[self._w]
        self._band.relaxation.multiply(u, row_sums=self._u_sums, out=force)
        self._bulk.relaxation.multiply(w, row_sums=self._w_sums, out=flux)
        packing.pull(self._partners, self._minus_coupling, into=force, source=w)
        packing.push(self._partners, self._release, into=flux, source=u)
        image *= self._weights

    def _precondition(self, residual: Singles) -> Singles:
        direction = residual * self._units
        u, w = direction[self._u], direction[self._w]
        packing.push(self._partners, self._minus_response, into=w, source=u)
        w[:] = self._bulk.apply(w)
        packing.pull(self._partners, self._coupling, into=u, source=w)
        u[:] = self._band.apply(u)
        return direction


def _weights(packed: Singles) -> tuple[Singles, Singles]:
    """These and their inverses, both zero in the padding."""
    return packed, np.divide(1, packed, out=np.zeros_like(packed), where=packed != 0)
