import os

import pytest

from anisophase.host import launch, launcher

START = "from anisophase.host.launch import start_mpi; comm = start_mpi()\n"


@pytest.fixture(autouse=True)
def no_launcher(monkeypatch):
    places = sum(launcher.MPIRUN_VARIABLES, launcher.SRUN_VARIABLES)
    for name in (*places, *launch.THREAD_VARIABLES, "SLURM_PTY_PORT", "MPI_LOCALNRANKS"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("environment", "rank"),
    [
        ("", 0),
        ("PMI_RANK=2 PMI_SIZE=3", 2),
        ("OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=2", 1),
        ("SLURM_PROCID=3 SLURM_STEP_NUM_TASKS=4", 0),
        ("PMI_RANK=3 PMI_SIZE=4 SLURM_PROCID=3 SLURM_STEP_NUM_TASKS=4", 0),
        ("PMI_RANK=3 PMI_SIZE=4 SLURM_PROCID=3 SLURM_STEP_NUM_TASKS=4 MPI_LOCALNRANKS=1", 3),
        ("PMI_RANK=5 PMI_SIZE=8 SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2", 5),
        ("PMI_RANK=x PMI_SIZE=", 0),
    ],
)
def test_rank_comes_from_the_innermost_mpirun(environment, rank, monkeypatch):
    for assignment in environment.split():
        monkeypatch.setenv(*assignment.split("="))
    assert launcher.launcher_rank() == rank


@pytest.mark.parametrize(
    ("environment", "has_mpich", "network"),
    [
        ("SLURM_STEP_NUM_NODES=2", True, "ofi"),
        ("SLURM_STEP_NUM_NODES=2 MPIR_CVAR_CH4_NETMOD=ucx", True, "ucx"),
        ("SLURM_STEP_NUM_NODES=2 MPI_LOCALNRANKS=1", True, None),  # mpirun
        ("SLURM_STEP_NUM_NODES=1", True, None),
        ("SLURM_STEP_NUM_NODES=2", False, None),
    ],
)
def test_own_mpich_avoids_ucx_across_hosts(environment, has_mpich, network, monkeypatch, tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / ("mpichversion" if has_mpich else "ompi_info")).touch()
    task = "PMI_RANK=1 PMI_SIZE=2 SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2"
    variables = dict(pair.split("=") for pair in f"{task} {environment}".split())
    with monkeypatch.context() as patch:
        patch.setattr(os, "environ", variables)
        patch.setattr("sys.prefix", str(tmp_path))
        launch.choose_network()
    assert variables.get("MPIR_CVAR_CH4_NETMOD") == network


def test_own_launcher_gives_one_job(mpirun):
    # With no separator, it does not matter how the ranks' writes interleave.
    result = mpirun(2, "-c", START + "print(comm.allreduce(1), end='')")
    assert result.stdout == "22", result.stderr


@pytest.mark.parametrize(
    ("environment", "refused"),
    [
        ({"PMI_RANK": "0", "PMI_SIZE": "4"}, True),
        ({"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "4"}, True),
        # One process in a batch script, and in an interactive shell.
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "4"}, False),
        ({"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1"}, False),
    ],
)
def test_separate_copies_are_refused(environment, refused, mpirun):
    result = mpirun(None, "-c", f"import os; os.environ.update({environment})\n{START}")
    assert (result.returncode != 0) == refused, result.stderr
    assert ("separate one-rank copies" in result.stderr) == refused


def test_blas_has_one_thread_even_if_numpy_came_first(mpirun):
    report = "import threadpoolctl as t; print({p['num_threads'] for p in t.threadpool_info()})"
    assert mpirun(None, "-c", f"import numpy\n{START}{report}").stdout.strip() == "{1}"


def test_users_thread_count_is_kept(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    launch.limit_threads()
    assert [os.environ.get(name) for name in launch.THREAD_VARIABLES] == ["4", None, None]


def test_missing_dolfinx_points_to_the_doctor(mpirun):
    result = mpirun(None, "-c", f"import sys; sys.modules['dolfinx'] = None\n{START}")
    assert "AnisophaseError: Cannot load DOLFINx" in result.stderr
    assert "anisophase doctor" in result.stderr
