"""Ghosts get their owners' values, from neighbours alone."""

import numpy as np
import pytest
from mpi4py import MPI

from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mesh import create_mesh
from anisophase.refinement.periodic import PeriodicLattice

COMM = MPI.COMM_WORLD
STRIP = {"lower": (0.0, 0.0), "upper": (16.0, 1.0), "coarse_cells": (16, 1), "levels": 1}
NOTHING = np.empty(0, dtype=np.int64)


@pytest.fixture(params=[Lattice(**STRIP), PeriodicLattice(**STRIP, axes=(0,))])
def mesh(request):
    return create_mesh(COMM, request.param, NOTHING)


def test_ghosts_take_the_values_of_a_function_of_position(mesh):
    x, y = mesh.lattice.coordinates(mesh.keys)
    fields = np.array([x + 100 * y, x * x, -y], dtype=float)
    assert np.array_equal(mesh.with_ghosts(fields[:, : mesh.owned]), fields)
    assert np.array_equal(mesh.with_ghosts(fields[0, : mesh.owned]), fields[0])
    assert np.array_equal(mesh.keys, np.concatenate(COMM.allgather(mesh.nodes.keys))[numbers(mesh)])


def numbers(mesh):
    index_map = mesh.space.dofmap.index_map
    return np.concatenate([np.arange(*index_map.local_range), index_map.ghosts])


def test_the_ends_of_a_strip_are_neighbours_only_if_it_is_periodic(mesh):
    beside = np.array([COMM.rank - 1, COMM.rank + 1])
    expected = set(beside % COMM.size if mesh.lattice.periodic else beside)
    assert set(mesh.halo.neighbours) == expected & set(range(COMM.size)) - {COMM.rank}


def test_a_restricted_halo_serves_the_chosen_nodes(mesh):
    chosen = mesh.keys % 3 > 0
    halo, expected = mesh.halo.restricted(chosen), mesh.keys[chosen].astype(np.float32)
    values = expected.copy()
    values[halo.owned :] = np.nan
    halo.update(values)
    assert np.array_equal(values, expected)


if COMM.size == 1:

    def test_the_same_on_three_ranks(mpirun):
        options = ["-q", "-p", "no:cacheprovider"]
        result = mpirun(3, "-m", "pytest", *options, __file__, timeout=120)
        assert result.returncode == 0, result.stdout
