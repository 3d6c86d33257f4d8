"""The five mesh rules, on one rank. tests/simulation/test_ranks.py adds the others."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_runs import band_is_fine, column, energy_law_excess, history, small_config, volumes

from anisophase.host.launch import start_mpi
from anisophase.output import Frame

COMM = start_mpi()

from anisophase.refinement.lattice import Lattice  # noqa: E402
from anisophase.refinement.mesh import create_mesh  # noqa: E402
from anisophase.refinement.transfer import transfer  # noqa: E402

quick = settings(max_examples=25, derandomize=True, deadline=None, database=None)


@st.composite
def lattices(draw):
    dim = draw(st.sampled_from([2, 3]))
    cells = draw(st.tuples(*[st.integers(1, 3)] * dim))
    return Lattice((0.0,) * dim, tuple(map(float, cells)), cells, draw(st.integers(0, 6 - dim)))


def random_mesh(lattice, seed):
    marked = np.random.default_rng(seed).integers(lattice.fine_cells + 1, size=(3, lattice.dim))
    keys = lattice.keys(marked.T)
    mesh = create_mesh(COMM, lattice, lattice.closure(keys))
    points = mesh.space.mesh.geometry.x[:, : lattice.dim]
    return mesh, keys, Frame(0, 0.0, points, mesh.owned_cells(), {}, mesh.keys)


@quick
@given(lattices(), st.integers(0, 1000))
def test_any_marking_gives_a_conforming_mesh_that_is_fine_around_the_marks(lattice, seed):
    mesh, marked, frame = random_mesh(lattice, seed)
    sizes = volumes(frame)
    assert sizes.sum() == pytest.approx(np.prod(lattice.upper), rel=1e-12)
    facets = Counter(f for cell in np.sort(frame.cells) for f in combinations(cell, lattice.dim))
    assert set(facets.values()) <= {1, 2}
    outer = frame.points[[facet for facet, count in facets.items() if count == 1]]
    assert ((outer == 0).all(axis=1) | (outer == lattice.upper).all(axis=1)).any(axis=1).all()
    assert np.isin(marked, mesh.keys).all()
    assert mesh.fine[np.isin(mesh.keys, marked)[frame.cells].any(axis=1)].all()
    fine = lattice.spacing**lattice.dim / (2 if lattice.dim == 2 else 6)
    assert np.array_equal(np.isclose(sizes, fine, atol=0), mesh.fine)


@quick
@given(lattices(), st.integers(0, 1000))
def test_a_fine_cell_is_a_cell_of_the_uniform_mesh(lattice, seed):
    mesh, _, _ = random_mesh(lattice, seed)
    fine_cells = tuple(lattice.fine_cells.tolist())
    uniform = create_mesh(COMM, Lattice(lattice.lower, lattice.upper, fine_cells, 0), mesh.keys[:0])
    known = set(map(frozenset, uniform.keys[uniform.cells].tolist()))
    assert set(map(frozenset, mesh.keys[mesh.cells[mesh.fine]].tolist())) <= known


@quick
@given(lattices(), st.integers(0, 1000))
def test_transfer_to_a_finer_mesh_keeps_the_function(lattice, seed):
    old, _, before = random_mesh(lattice, seed)
    other, _, _ = random_mesh(lattice, seed + 1)
    new = create_mesh(COMM, lattice, np.concatenate([old.keys, other.keys]))
    after = Frame(
        0, 0.0, new.space.mesh.geometry.x[:, : lattice.dim], new.owned_cells(), {}, new.keys
    )
    values = np.random.default_rng(seed).uniform(size=old.owned)
    moved = transfer(lattice, old.nodes, values, new.nodes)
    integral = volumes(before) @ values[before.cells].mean(axis=1)
    assert volumes(after) @ moved[after.cells].mean(axis=1) == pytest.approx(integral, rel=1e-12)
    assert np.array_equal(transfer(lattice, new.nodes, moved, old.nodes), values)


@pytest.mark.parametrize("dim", [2, 3])
def test_keys_survive_the_largest_lattice(dim):
    lattice = Lattice((0.0,) * dim, (1.0,) * dim, (1,) * dim, 30 if dim == 2 else 20)
    coordinates = np.random.default_rng(0).integers(lattice.fine_cells[0] + 1, size=(dim, 100))
    coordinates[:, 0] = lattice.fine_cells
    assert np.array_equal(lattice.coordinates(lattice.keys(coordinates)), coordinates)
    assert len(lattice.dilate(lattice.keys(coordinates[:, :1]), 1)) == 2**dim


def test_allen_cahn_is_the_same_on_the_uniform_mesh_and_under_both_policies():
    # It lives on the band alone, so by rules 1 and 2 the coarse cells play no part.
    meshes = ({"coarse": 64}, {"rebuild": "when_needed"}, {"rebuild": "every_step"})
    uniform, lazy, eager = (
        history(small_config("allen_cahn", tau=1e-3, steps=25, mesh=mesh))[0] for mesh in meshes
    )
    for records in (lazy, eager):
        assert column(records, "energy") == pytest.approx(column(uniform, "energy"), abs=1e-6)
    assert 0 == column(uniform, "rebuilt").sum() < column(lazy, "rebuilt").sum() < 25


def test_the_mesh_returns_to_the_coarse_one_when_the_crystals_vanish():
    records, _ = history(small_config("allen_cahn", tau=1e-3, steps=40))
    assert (records[-1].energy, records[-1].nodes, records[-1].crystals) == (0, 25, 0)


def test_a_step_that_outruns_the_margin_is_retaken_on_a_wider_zone():
    config = small_config("growth", tau=2e-3, steps=1, boundary={"w": -40})
    records, frames = history(config)
    assert records[1].rebuilt and records[1].nodes > records[0].nodes
    assert band_is_fine(frames[1], config) and energy_law_excess(records) <= 1e-12


def centred(scheme, dim, **sections):
    ball = {"kind": "ball", "center": [0] * dim, "radius": 0.25}
    sections |= {"initial": {"shapes": [ball]}, "anisotropy": {"kind": "cube", "rotate": 0}}
    return small_config(scheme, dim, 2e-4, 5 if dim == 2 else 2, **sections)


@pytest.mark.parametrize(
    ("scheme", "dim"), [("growth", 2), ("allen_cahn", 3), ("surface_diffusion", 3)]
)
def test_a_mirror_symmetric_part_gives_its_share_of_the_whole(scheme, dim):
    def sides(*names):
        return {"boundary": {"sides": names}} if scheme == "growth" else {}

    whole = centred(scheme, dim, **sides("x-", "x+", "y-", "y+"))
    expected = column(history(whole)[0], "energy")
    for wedge in (False, True):
        domain, mesh = (
            {"lower": [0] * dim, "wedge": wedge},
            {"coarse": 2, "fine": whole.mesh.fine // 2},
        )
        part = centred(scheme, dim, domain=domain, mesh=mesh, **sides("x+", "y+"))
        energies = 2 ** (dim + wedge) * column(history(part)[0], "energy")
        assert energies == pytest.approx(expected, rel=1e-7)
