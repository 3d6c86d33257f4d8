"""What the ranks hand each other: ghosts, rows by number, and shares of a set of keys."""

import numpy as np
import pytest
from mpi4py import MPI

from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mesh import create_mesh
from anisophase.refinement.partition import BAND_WORK, Partition, rough_owners, sample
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
    places = np.arange(len(chosen), dtype=np.int32)[::-1]
    halo, is_ghost = mesh.halo.restricted(chosen, places=places), places < mesh.halo.ghosts
    for factor in (1, 2):
        values = np.where(is_ghost, -1, factor * mesh.keys)[::-1].astype(np.float32)
        halo.update(values)
        assert np.array_equal(values[places], np.where(is_ghost & ~chosen, -1, factor * mesh.keys))


def test_the_shares_of_ghosts_reach_their_owners(mesh):
    copies = np.bincount(np.concatenate(COMM.allgather(numbers(mesh))))
    assert np.array_equal(
        mesh.halo.gathered(np.ones(len(mesh.keys))), copies[numbers(mesh)[: mesh.owned]]
    )


def test_the_ranks_get_equal_work():
    keys = np.arange(300)
    nodes = Partition.balanced(
        COMM, keys[COMM.rank :: COMM.size], band=keys[: 40 * (COMM.rank == 0)]
    )
    assert np.array_equal(np.concatenate(COMM.allgather(nodes.keys)), keys)
    work = np.where(nodes.keys < 40, BAND_WORK, 1).sum()
    assert abs(work - (260 + 40 * BAND_WORK) / COMM.size) < BAND_WORK


@pytest.mark.parametrize("size", [0, 1, 2, 50])
def test_keys_are_found_and_rows_fetched_even_if_some_ranks_have_none(size):
    everything = 3 * np.arange(size) + 1
    nodes = Partition.balanced(COMM, everything[::-1] if COMM.rank == COMM.size - 1 else NOTHING)
    asked = np.random.default_rng(COMM.rank).permutation(np.arange(-1, 3 * size + 4))
    is_there = np.isin(asked, everything)
    assert np.array_equal(nodes.find(asked), np.where(is_there, asked // 3, -1))
    fetch = nodes.fetcher(asked[is_there] // 3)
    for factors in ([1], [2.0, -1.0]):
        assert np.array_equal(
            fetch(np.outer(nodes.keys, factors)), np.outer(asked[is_there], factors)
        )


if COMM.size == 1:

    @pytest.mark.parametrize("spread", ["in turns", "in stretches"])
    def test_no_rank_of_very_many_is_flooded_while_keys_are_sorted(spread):
        ranks, keys = 1024, np.arange(1024 * 2048)
        shares = keys.reshape(-1, ranks).T if spread == "in turns" else keys.reshape(ranks, -1)
        samples = [
            sample(own, rank=n, ranks=ranks, count=len(keys)) for n, own in enumerate(shares)
        ]
        loads = np.bincount(rough_owners(keys, np.concatenate(samples), ranks))
        assert loads.max() < 1.5 * len(keys) / ranks

    def test_the_same_on_three_ranks(mpirun):
        options = ["-q", "-p", "no:cacheprovider"]
        result = mpirun(3, "-m", "pytest", *options, __file__, timeout=120)
        assert result.returncode == 0, result.stdout
