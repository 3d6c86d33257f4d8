"""The single-precision sweeps and inverses against dense matrices, on any number of ranks."""

import numpy as np
import pytest
from mpi4py import MPI

from anisophase.algebra.operators import Operator, Pattern
from anisophase.native.algebra import aggregates
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mesh import create_mesh
from anisophase.solvers.failure import LinearFailure
from anisophase.solvers.options import Options
from anisophase.solvers.relaxation import Relaxation, sweep_turns
from anisophase.solvers.routes import LINEAR_DEFAULTS
from anisophase.solvers.swept import SweptInverse, TwoLevelInverse

COMM = MPI.COMM_WORLD
OMEGA = 1.5


class Case:
    """A graph Laplacian with random weights, some of them zero, that every rank knows whole."""

    def __init__(self, select, unit=1.0):
        lattice = Lattice((0.0,) * 3, (1.0,) * 3, coarse_cells=(8, 8, 8), levels=0)
        mesh = create_mesh(COMM, lattice, np.empty(0, dtype=np.int64))
        pattern, size = Pattern(mesh), mesh.nodes.size
        self.own = mesh.nodes.first + np.arange(mesh.owned)
        numbers = mesh.with_ghosts(self.own).astype(int)
        rows, columns = np.repeat(self.own, np.diff(pattern.starts)), numbers[pattern.columns]
        is_edge = np.zeros((size, size))
        is_edge[rows, columns] = rows != columns
        self.is_edge = COMM.allreduce(is_edge) > 0

        random = np.random.default_rng(1)
        weights = np.triu(random.uniform(-0.3, 1, (size, size)).clip(0))
        weights = unit * (weights + weights.T) * self.is_edge
        self.laplacian = np.diag(weights.sum(axis=1)) - weights
        self.shift = unit * random.uniform(0, 0.01, size)
        points = np.concatenate(COMM.allgather(mesh.space.mesh.geometry.x[: mesh.owned]))
        self.mask = select(points)
        self.dense = (self.laplacian + np.diag(self.shift))[np.ix_(self.mask, self.mask)]
        self.right = unit * random.uniform(-1, 2, size) * self.mask
        self.owners = mesh.nodes.owner(np.arange(size))
        self.arguments = (
            Operator(pattern, self.laplacian[rows, columns]),
            self.shift[self.own],
            self.mask[self.own],
        )
        self.turns = sweep_turns(pattern)

    def whole(self, owned):
        values = np.concatenate(COMM.allgather(owned))
        assert not values[~self.mask].any()
        return values[self.mask]

    def error(self, owned):
        """Relative, in the energy norm."""
        exact = np.linalg.solve(self.dense, self.right[self.mask])
        error = self.whole(owned) - exact
        return np.sqrt(error @ self.dense @ error / (exact @ self.dense @ exact))


MASKS = {
    "shell": lambda x: abs(np.linalg.norm(x - 0.5, axis=1) - 0.4) < 0.2,
    "corner": lambda x: x.sum(axis=1) < 0.6,  # on one rank only
    "all but a side": lambda x: x[:, 0] > 0,
}


@pytest.fixture(scope="module", params=MASKS)
def case(request):
    return Case(MASKS[request.param])


def test_the_product_is_the_dense_one(case):
    rows = Relaxation(*case.arguments, turns=case.turns, omega=OMEGA)
    image = np.empty(rows.size, np.float32)
    x = rows.pack(case.right[case.own])
    rows.multiply(x, row_sums=rows.row_sums(case.shift[case.own]), out=image)
    found = case.whole(rows.unpack(image, 1 / rows.scale))
    assert found == pytest.approx(case.dense @ case.right[case.mask], abs=1e-5)


def test_a_pair_of_sweeps_is_over_relaxation_of_the_whole_matrix(case):
    is_late = (case.is_edge & (case.owners[:, None] > case.owners)).any(axis=1)[case.mask]
    owners = case.owners[case.mask]
    apart = case.dense * np.outer(is_late, is_late) * (owners[:, None] != owners)
    turn = np.arange(len(owners)) + len(owners) * is_late
    lower = (case.dense - apart) * (turn[:, None] > turn)
    relaxed = np.diag(np.diag(case.dense) + abs(apart).sum(axis=1)) / OMEGA
    ssor = (relaxed + lower) @ np.linalg.solve(relaxed, relaxed + lower.T) / (2 - OMEGA)

    rows = Relaxation(*case.arguments, turns=case.turns, omega=OMEGA)
    packed = rows.chebyshev(rows.pack(case.right[case.own]), degree=1, lowest=1)
    expected = np.linalg.solve(ssor, case.right[case.mask])
    assert case.whole(rows.unpack(packed, rows.scale)) == pytest.approx(expected, abs=1e-5)

    # Chebyshev's bound holds for the true spectrum, whose lower end conjugate gradients find.
    spectrum = np.linalg.eigvals(np.linalg.solve(ssor, case.dense)).real
    assert spectrum.max() <= 1 + 1e-12
    packed = rows.chebyshev(rows.pack(case.right[case.own]), degree=4, lowest=spectrum.min())
    bound = 1 / np.cosh(4 * np.arccosh((1 + spectrum.min()) / (1 - spectrum.min())))
    assert case.error(rows.unpack(packed, rows.scale)) <= bound + 1e-5
    packed, lowest = rows.conjugate_gradients(rows.pack(case.right[case.own]), 1e-5)
    assert case.error(rows.unpack(packed, rows.scale)) < 1e-4
    assert lowest == pytest.approx(spectrum.min(), rel=0.05)


@pytest.mark.parametrize("unit", [1, 1e-45, 1e45])
def test_inverses_halve_the_error_in_any_unit(unit):
    case, options = Case(MASKS["all but a side"], unit), Options(LINEAR_DEFAULTS)
    two_level = TwoLevelInverse(case.turns, 3, options.prefix + "bulk_")
    for inverse in SweptInverse(case.turns, 3), two_level:
        inverse.prepare(*case.arguments)
        assert case.error(inverse.approximate(case.right[case.own])) < 0.5
        assert case.error(inverse.solve(case.right[case.own], 1e-5)) < 1e-4
        inverse.close()
    options.close()


def test_an_indefinite_matrix_is_a_failure_on_every_rank(case):
    operator, shift, mask = case.arguments
    rows = Relaxation(operator, shift - 0.6 * operator.diagonal, mask, turns=case.turns, omega=1)
    with pytest.raises(LinearFailure):
        rows.conjugate_gradients(rows.pack(np.ones(len(shift))), 1e-5)


@pytest.mark.skipif(COMM.size > 1, reason="aggregates stay within a rank")
def test_the_aggregates_matrix_is_the_galerkin_product(case):
    operator, shift, mask = case.arguments
    groups, count = aggregates.find(operator.rows, mask)
    assert np.array_equal(groups >= 0, mask) and 0 < count < mask.sum() / 4
    starts, columns, values = aggregates.coarse_rows(
        operator.rows, scale=0.4, shift=shift, numbers=groups.astype(np.int64), first=0, count=count
    )
    found = np.zeros((count, count))
    found[np.repeat(np.arange(count), np.diff(starts)), columns] = values
    lumps = groups[:, None] == np.arange(count)
    assert found == pytest.approx(lumps.T @ (0.4 * case.laplacian + np.diag(shift)) @ lumps)


@pytest.mark.skipif(COMM.size > 1, reason="it starts the ranks")
@pytest.mark.parametrize("ranks", [2, 3])
def test_all_of_this_holds_on_several_ranks(mpirun, ranks):
    result = mpirun(
        ranks, "-m", "mpi4py", "-m", "pytest", "-qx", "-p", "no:cacheprovider", __file__
    )
    assert result.returncode == 0, result.stdout + result.stderr
