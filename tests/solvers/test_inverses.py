"""The single-precision inverses against dense matrices, on any number of ranks."""

import numpy as np
import pytest
from mpi4py import MPI

from anisophase.algebra.operators import Operator
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols
from anisophase.refinement.coarsening import Coarsening
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mesh import create_mesh
from anisophase.solvers.cholesky import Cholesky, Dissection
from anisophase.solvers.inverse import LinearFailure
from anisophase.solvers.multigrid import Multigrid, create_multigrid
from anisophase.solvers.ssor_chebyshev import SsorChebyshev

COMM = MPI.COMM_WORLD
OMEGA = SsorChebyshev.omega


class Case:
    """A graph Laplacian with random weights, some of them zero, that every rank knows whole."""

    def __init__(self, select, unit=1.0, dim=3):
        cells = (8 if dim == 3 else 32,) * dim
        lattice = Lattice((0.0,) * dim, (1.0,) * dim, coarse_cells=cells, levels=0)
        self.mesh = mesh = create_mesh(COMM, lattice, np.empty(0, dtype=np.int64))
        self.space = Space(Symbols(COMM, dim), mesh)
        pattern, size = self.space.pattern, mesh.nodes.size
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
        self.points = points = np.concatenate(
            COMM.allgather(mesh.space.mesh.geometry.x[: mesh.owned])
        )
        self.mask = select(points)
        self.dense = (self.laplacian + np.diag(self.shift))[np.ix_(self.mask, self.mask)]
        self.right = unit * random.uniform(-1, 2, size) * self.mask
        self.owners = mesh.nodes.owner(np.arange(size))
        self.arguments = (
            Operator(pattern, self.laplacian[rows, columns]),
            self.shift[self.own],
            self.mask[self.own],
        )

    def prepared(self, inverse):
        inverse.prepare(*self.arguments)
        return inverse

    def polynomial(self, **arguments):
        return self.prepared(SsorChebyshev(self.space.pattern, reach=0.75, **arguments))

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


@pytest.mark.parametrize("negligible", [0, 0.02])
@pytest.mark.parametrize("has_reserve", [False, True])
def test_the_product_is_the_dense_one(case, has_reserve, negligible):
    inverse = SsorChebyshev(case.space.pattern, reach=0.75, negligible=negligible)
    inverse.reserve = has_reserve
    rows, (operator, shift, _) = case.prepared(inverse), case.arguments
    x, image = rows.pack(case.right[case.own]), np.empty(len(rows.nodes), np.float32)
    rows.product(operator, 2 * shift, coupled=None, trusted=True)(x, None, image)
    expected = (case.dense + np.diag(case.shift[case.mask])) @ case.right[case.mask]
    assert case.whole(rows.unpack(image, 1 / rows.scale)) == pytest.approx(expected, abs=1e-5)
    assert case.error(rows.approximate(case.right[case.own])) < 0.5


def test_a_pair_of_sweeps_is_over_relaxation_of_the_whole_matrix(case):
    is_late = (case.is_edge & (case.owners[:, None] > case.owners)).any(axis=1)[case.mask]
    owners = case.owners[case.mask]
    apart = case.dense * np.outer(is_late, is_late) * (owners[:, None] != owners)
    turn = np.arange(len(owners)) + len(owners) * is_late
    lower = (case.dense - apart) * (turn[:, None] > turn)
    relaxed = np.diag(np.diag(case.dense) + abs(apart).sum(axis=1)) / OMEGA
    ssor = (relaxed + lower) @ np.linalg.solve(relaxed, relaxed + lower.T) / (2 - OMEGA)

    rows = case.polynomial()
    packed = rows.chebyshev(rows.pack(case.right[case.own]), degree=1, lowest=1)
    expected = np.linalg.solve(ssor, case.right[case.mask])
    assert case.whole(rows.unpack(packed, rows.scale)) == pytest.approx(expected, abs=1e-5)

    # Chebyshev's bound holds for the true spectrum, whose lower end Lanczos's method finds.
    spectrum = np.linalg.eigvals(np.linalg.solve(ssor, case.dense)).real
    assert spectrum.max() <= 1 + 1e-12
    packed = rows.chebyshev(rows.pack(case.right[case.own]), degree=4, lowest=spectrum.min())
    bound = 1 / np.cosh(4 * np.arccosh((1 + spectrum.min()) / (1 - spectrum.min())))
    assert case.error(rows.unpack(packed, rows.scale)) <= bound + 1e-5
    assert spectrum.min() * 0.999 <= rows.lowest_eigenvalue() <= spectrum.min() * 1.2


@pytest.mark.parametrize("unit", [1, 1e-45, 1e45])
def test_inverses_halve_the_error_in_any_unit(unit):
    case = Case(MASKS["all but a side"], unit)
    cycle = create_multigrid(case.space.pattern, case.mesh.lattice.deepened(), case.mesh.nodes)
    assert isinstance(cycle, Multigrid)
    for inverse in case.polynomial(), case.prepared(cycle):
        assert case.error(inverse.approximate(case.right[case.own])) < 0.5


@pytest.mark.parametrize("coarsest", [10, 1000])
def test_the_coarse_level_interpolates_planes_and_is_the_galerkin_product(coarsest, monkeypatch):
    monkeypatch.setattr("anisophase.solvers.multigrid._COARSEST", coarsest)
    case = Case(MASKS["all but a side"], dim=2)
    lattice, nodes = case.mesh.lattice.deepened(), case.mesh.nodes
    coarsening = Coarsening.of(lattice, nodes)
    kept, parents = (
        np.concatenate(COMM.allgather(x)) for x in (coarsening.kept, coarsening.parents)
    )
    assert kept.sum() == 9**2
    assert case.points[kept][parents].mean(axis=1) == pytest.approx(case.points)

    cycle = case.prepared(Multigrid(case.space.pattern, lattice, nodes, coarsening))
    prolongation = (parents[:, :, None] == np.arange(kept.sum())).mean(axis=1)
    x = np.cos(np.arange(kept.sum()))
    own = coarsening.nodes.first + np.arange(len(coarsening.nodes.keys))
    own = own if coarsest < len(x) else slice(None)  # a small level is whole on every rank
    coarse = cycle.coarser.operator
    expected = prolongation.T @ case.laplacian @ prolongation @ x
    assert coarse.apply(coarse.pattern.halo.extended(x[own])) == pytest.approx(expected[own])
    assert isinstance(cycle.coarser, Multigrid) == (coarsest < len(x))
    assert case.error(cycle.approximate(case.right[case.own])) < 0.5


@pytest.mark.parametrize("name", MASKS)
def test_cholesky_follows_a_changed_shift_and_condenses_exactly(name):
    case = Case(MASKS[name] if name != "shell" else lambda x: x[:, 1] < 0.8, dim=2)
    (operator, shift, mask), is_near = case.arguments, abs(case.points[:, 0] - 0.3) < 0.1
    factors = Cholesky(Dissection.of(case.space))
    factors.prepare(operator, shift + is_near[case.own], mask)
    factors.prepare(operator, shift, mask)
    assert case.error(factors.approximate(case.right[case.own])) < 1e-5

    factors.product(operator, shift, coupled=is_near[case.own], trusted=True)
    assert COMM.allreduce(len(factors.nodes)) < 0.8 * case.mask.sum()
    condensed = factors.pack(factors.condense(case.right[case.own]), factors.scale)
    factors.expand(solution := factors.unpack(factors.apply(condensed)))
    assert case.error(solution) < 1e-5

    with pytest.raises(LinearFailure):
        factors.prepare(operator, shift - 50 * (case.own == np.argmax(case.mask)), mask)
    factors.prepare(*case.arguments)
    assert case.error(factors.approximate(case.right[case.own])) < 1e-5
    factors.close()


@pytest.mark.skipif(COMM.size > 1, reason="it starts the ranks")
@pytest.mark.parametrize("ranks", [2, 3])
def test_all_of_this_holds_on_several_ranks(mpirun, ranks):
    result = mpirun(
        ranks, "-m", "mpi4py", "-m", "pytest", "-qx", "-p", "no:cacheprovider", __file__
    )
    assert result.returncode == 0, result.stdout + result.stderr
