"""Time each hand-written kernel against what DOLFINx, PETSc, SciPy or NumPy offers in its place.

    python scripts/benchmarks/benchmark_kernels.py [CONFIG ...] [--steps N]

It takes the matrices of a Cahn–Hilliard run with the obstacle after some steps, on one core.
Each time is the least of several, and the two sides alternate.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from unittest import mock

import numpy as np
from scipy.sparse import csr_array, diags_array

import anisophase
from anisophase.host.launch import start_mpi

start_mpi()
from dolfinx import fem  # noqa: E402
from dolfinx.fem.petsc import assemble_matrix, create_matrix  # noqa: E402
from petsc4py import PETSc  # noqa: E402

from anisophase.algebra.symbols import Symbols  # noqa: E402
from anisophase.native import compile_forms, kernels  # noqa: E402
from anisophase.native.algebra import packing, sparse  # noqa: E402

type Pair = tuple[str, Callable[[], object], Callable[[], object]]


def assembly(simulation: anisophase.Simulation) -> Iterator[Pair]:
    fields = simulation._engine.fields
    mesh, interface, u = fields.mesh, fields.equation.terms[0], fields.values["u"]
    symbols: Symbols = fields.equation.symbols
    (compiled,) = compile_forms(symbols.comm, [interface._forms[0].ufl_form])
    lagged = fem.Function(mesh.space)
    lagged.x.array[:] = u
    constants = {
        symbol: fem.Constant(mesh.space.mesh, np.array(value, dtype=float))
        for symbol, value in symbols.values.items()
    }
    form = fem.create_form(
        compiled, [mesh.space] * 2, mesh.space.mesh, {}, {symbols.lagged: lagged}, constants
    )
    matrix = create_matrix(form)
    yield (
        "sparsity pattern, against DOLFINx",
        lambda: sparse.pattern(mesh.cells, rows=mesh.owned, nodes=mesh.owned),
        lambda: create_matrix(form).destroy(),
    )
    yield (
        "assembly, against DOLFINx",
        lambda: interface._secant.assemble(u),
        lambda: (matrix.zeroEntries(), assemble_matrix(matrix, form), matrix.assemble()),
    )


def algebra(simulation: anisophase.Simulation) -> Iterator[Pair]:
    route = simulation._engine.fields._solver._tuned
    system, band, values = route._system, route._blocks.band, route._values
    problem, balance, (u, w) = system.problem, system.problem.balance, values
    a, k = (
        csr_array((each.values, each.pattern.columns, each.pattern.starts))
        for each in (problem.stiffness, balance.conduction)
    )

    def residual() -> float:
        force = a @ u + problem.diagonal * u - problem.load - balance.coupling * w
        flux = k @ w + balance.latent_heat * (u - balance.origin[0])
        is_held = (np.abs(u) == 1) & (force * u < 0)
        rows = np.where(problem.fixed, 0, [np.where(is_held, 0, force), flux])
        return np.abs(rows * system.weights).max() + flux.sum()

    yield "residual, against SciPy", lambda: system.evaluate(values, near=None), residual

    block = (a + diags_array(band.shift)).tocsr()[band.mask][:, band.mask]
    matrix = PETSc.Mat().createAIJ(block.shape, csr=(block.indptr, block.indices, block.data))
    x, right = matrix.createVecs()
    right.set(1)
    packed = band.pack(np.ones(len(u)))

    def by_mumps() -> None:
        pc = PETSc.PC().create()
        pc.setOperators(matrix)
        pc.setType("cholesky")
        pc.setFactorSolverType("mumps")
        for _ in range(5):
            pc.apply(right, x)
        pc.destroy()

    def by_fronts() -> None:  # a copy of the matrix, so that no front is kept
        band.prepare(replace(problem.stiffness), band.shift, band.mask)
        for _ in range(5):
            band.apply(packed)

    if band.is_exact:
        yield "Cholesky and five solves, against MUMPS", by_fronts, by_mumps
    else:
        yield (
            "ten pairs of sweeps, against PETSc",
            lambda: band.chebyshev(packed, degree=10, lowest=0.01),
            lambda: matrix.SOR(right, x, omega=1.5, its=10),
        )
    yield (
        "packing, against NumPy",
        lambda: packing.pack(band.nodes, u, factor=2),
        lambda: np.where(band.nodes < 0, 0, 2 * u[band.nodes]).astype(np.float32),
    )

    size, overlaps = len(band.nodes) + len(route._blocks.bulk.nodes), np.full(3, 1e-6)
    images, left, y = np.ones((4, size), np.float32), np.ones(size, np.float32), np.zeros(size)

    def by_kernels() -> None:
        kernels().gcr_orthogonalize(size, 3, overlaps, images, left, np.empty(2))
        kernels().gcr_advance(size, 1e-6, images[3], images[0], left)
        kernels().gcr_accumulate(size, 0.5, images[1], y)

    def by_numpy() -> None:
        images[3] -= overlaps.astype(np.float32) @ images[:3]
        left[:] -= np.float32(1e-6 * (images[3] @ left) / (images[3] @ images[3])) * images[3]
        y[:] += np.abs(left * images[0]).max().astype(float) * images[1]

    yield "the Krylov method's updates, against NumPy", by_kernels, by_numpy


def whole_steps(simulation: anisophase.Simulation) -> Iterator[Pair]:
    def without() -> None:
        with mock.patch("anisophase.solvers.projected_sor.suits", return_value=False):
            steps()

    def steps() -> None:
        for _ in range(20 if simulation.config.dim == 2 else 1):
            simulation.step()

    yield "steps with projected SOR, against steps without", steps, without


def seconds(function: Callable[[], object]) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("configs", nargs="*", default=["fig5_dendrite", "fig8_mullins_sekerka_3d"])
    parser.add_argument("--steps", type=int, default=10, help="to take first")
    options = parser.parse_args()
    for config in options.configs:
        print(config)
        with anisophase.Simulation(config) as simulation:
            for _ in range(options.steps):
                simulation.step()
            for pairs in (assembly, algebra, whole_steps):
                for name, *sides in pairs(simulation):
                    ours, theirs = np.min([list(map(seconds, sides)) for _ in range(7)], axis=0)
                    print(f"  {name:50}{1e3 * ours:9.2f} ms {theirs / ours:6.1f} times as fast")


if __name__ == "__main__":
    main()
