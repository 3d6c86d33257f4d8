"""Newton's corrections on the tuned route: a Krylov method, preconditioned by block elimination."""

from collections.abc import Callable
from math import log10

import numpy as np

from anisophase.base.arrays import Floats, Singles
from anisophase.native.algebra import packing
from anisophase.refinement.ranks import sums
from anisophase.solvers.blocks import Blocks
from anisophase.solvers.gcr import Gcr
from anisophase.solvers.inverse import LinearFailure
from anisophase.solvers.system import System

type Monitor = Callable[[int, float], None]

_MAX_ITERATIONS, _MAX_LAGGED_ITERATIONS = 240, 40
# The reduction beyond which single precision stalls, by whether the inverses are exact.
_ATTAINABLE = {False: 3e-6, True: 5e-7}


def solve_jacobian(
    system: System, blocks: Blocks, *, target: float, monitor: Monitor
) -> tuple[Floats, int]:
    """A correction that leaves residuals of about `target`, and its iterations. Collective."""
    spent = 0
    if blocks.is_lagged:
        try:
            return BlockElimination(system, blocks).solve(target, _MAX_LAGGED_ITERATIONS, monitor)
        except LinearFailure:
            spent = _MAX_LAGGED_ITERATIONS
            blocks.renew()
    y, iterations = BlockElimination(system, blocks).solve(target, _MAX_ITERATIONS, monitor)
    return y, spent + iterations


class BlockElimination:
    """[[A, −C], [R, K]] y = F on packed vectors, with the slots of u before those of w. Collective.

    The preconditioner is the block LU factorization, with Ŝ for the Schur complement. That has A⁻¹
    twice, and diag(A⁻¹c) stands for one of them: for R A⁻¹ if R = C, and else for A⁻¹C. Without w,
    it is the inverse of A. The rows are weighted so that the Euclidean norm counts the two
    equations alike, however short the step is.
    """

    def __init__(self, system: System, blocks: Blocks) -> None:
        self._system, self._blocks, balance = system, blocks, system.problem.balance
        band, bulk, trusted = blocks.band, blocks.bulk, not blocks.is_repeated
        self._is_u_first = balance is not None and balance.latent_heat is not balance.coupling
        self._band_product = band.product(
            system.tangent, system.diagonal, coupled=None, trusted=trusted and not self._is_u_first
        )
        self._u, self._w = slice(len(band.nodes)), slice(len(band.nodes), None)
        self._has_w, self._currents = bool(balance), system.currents if balance else ()
        self._weights = self._to_units_of_u = band.pack(system.weights[0], 1 / band.scale)
        if balance:
            coupled = band.mask if system.problem.is_bounded else None
            self._bulk_product = bulk.product(
                balance.conduction, system.capacity, coupled=coupled, trusted=trusted
            )
            # w is measured so that it is of the size of u, whatever the units.
            self._w_unit = w_unit = (bulk.scale / band.scale) ** 0.5
            self._partners = bulk.slots[band.nodes]
            self._coupling = band.pack(system.coupling, band.scale * w_unit)
            self._latent_heat = band.pack(system.latent_heat, bulk.scale / w_unit)
            self._response = band.pack(blocks.lagged_response, w_unit)
            of_force, slope = system.weights[0], system.problem.u_per_unknown
            of_force = of_force if slope is None else of_force / slope
            of_w = bulk.pack(of_force, balance.screening * w_unit / bulk.scale)
            self._weights = np.concatenate([self._weights, of_w])
            of_w = bulk.pack(system.weights[1], w_unit / bulk.scale)
            self._to_units_of_u = np.concatenate([self._to_units_of_u, of_w])
        self._units = 1 / (self._weights + (self._weights == 0))
        self._to_units_of_u = self._to_units_of_u * self._units

    def solve(self, target: float, limit: int, monitor: Monitor) -> tuple[Floats, int]:
        system, blocks, size = self._system, self._blocks, self._system.verdict.error or 1.0
        band, bulk = blocks.band, blocks.bulk
        right = band.pack(system.residual[0], band.scale / size)
        first_u: Singles | float = 0.0
        if self._has_w:
            flux = bulk.pack(bulk.condense(system.residual[1]), bulk.scale / self._w_unit / size)
            if band.is_exact and not (blocks.is_screened or self._is_u_first):
                # With u eliminated exactly, the iterations are those on the Schur complement.
                first_u, image = band.apply(right), np.empty_like(right)
                self._band_product(first_u, right, image)
                right -= image
                packing.push(self._partners, self._latent_heat, -1, into=flux, source=first_u)
            right = np.concatenate([right, flux])

        method = Gcr(
            system.comm, self._step, right * self._weights, to_units_of_u=self._to_units_of_u
        )
        goal = max(target / size, _ATTAINABLE[band.is_exact])
        y = method.solve(goal, limit, lambda k, x: monitor(k, size * x))
        blocks.count(method.iterations, decades=-log10(max(method.size, 1e-3 * goal)))

        correction = np.zeros_like(system.residual)
        band.unpack(y[self._u] + first_u, size, out=correction[0])
        if self._has_w:
            bulk.expand(bulk.unpack(y[self._w], size * self._w_unit, out=correction[1]))
        return correction, method.iterations

    def _step(self, residual: Singles, image: Singles) -> Singles:
        """The preconditioned `residual`. Its product with the Jacobian goes into `image`."""
        right, direction = residual * self._units, np.empty_like(residual)
        force, flux, u, w = right[self._u], right[self._w], direction[self._u], direction[self._w]
        band, bulk = self._blocks.band, self._blocks.bulk
        if not self._has_w:
            u[:] = band.apply(force)
        elif self._is_u_first:
            u[:] = band.apply(force)
            self._add_latent_heat(u, -1, into=flux)
            w[:] = bulk.apply(flux)
            drive = packing.pull(self._partners, self._coupling, source=w)
            if self._system.problem.by_distance:  # its A⁻¹ is cheap, and reaches far into the tails
                u += band.apply(drive)
            else:
                u += packing.pull(self._partners, self._response, source=w)
        else:
            packing.push(self._partners, self._response, -1, into=flux, source=force)
            w[:] = bulk.apply(flux)
            force += (drive := packing.pull(self._partners, self._coupling, source=w))
            u[:] = band.apply(force)

        self._band_product(u, force, image[self._u])
        if self._has_w:
            self._bulk_product(w, flux, image[self._w])
            image[self._u] -= drive
            self._add_latent_heat(u, 1, into=image[self._w])
        image *= self._weights
        return direction

    def _add_latent_heat(self, u: Singles, sign: int, *, into: Singles) -> None:
        """±Ru."""
        packing.push(self._partners, self._latent_heat, sign, into=into, source=u)
        for current in self._currents:
            band, bulk = self._blocks.band, self._blocks.bulk
            flux = current.of(self._system.mesh.halo.extended(band.unpack(u)))
            into += bulk.pack(flux, sign * bulk.scale / self._w_unit)


def conserve_mass(system: System, blocks: Blocks, y: Floats) -> None:
    """Shift w, and u with it, so that the correction restores mass or heat. Collective."""
    response, free = blocks.response(), blocks.bulk.mask
    shares = np.array([system.latent_heat @ y[0], system.latent_heat @ response])
    if system.storage is not None:
        shares += system.storage @ y[1], system.storage.sum()
    if system.problem.by_distance:
        shares[0] -= system.nonlinear_gain(y)
    removed, capacity = sums(system.comm, shares)
    if capacity > 0:
        shift = (system.verdict.mass_defect - removed) / capacity
        y[0] += shift * response
        y[1] += shift * free
