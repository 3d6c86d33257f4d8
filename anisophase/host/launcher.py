"""What started this process, as its environment tells. Nothing here starts MPI.

The ranks of an `mpirun` share one command. The tasks of an `srun` may each have their own.
"""

import os
import stat

# Rank and size.
MPIRUN_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
)
SRUN_VARIABLES = ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS")
_ALONE = (0, 1)


def launcher_rank() -> int:
    """This process's rank under an mpirun, or 0."""
    return mpirun_place()[0]


def is_launched() -> bool:
    """Whether a launcher started other processes beside this one."""
    return max(mpirun_place()[1], srun_place()[1]) > 1


def mpirun_place() -> tuple[int, int]:
    """This process's rank and the number of ranks, if an mpirun started it, and else (0, 1)."""
    for variables in MPIRUN_VARIABLES:
        if variables[0] == "PMI_RANK" and _pmi_is_slurms():
            continue
        if place := _place(*variables):
            return place
    return _ALONE


def srun_place() -> tuple[int, int]:
    """This task's number and the number of tasks, if srun itself started it, and else (0, 1)."""
    # An mpirun inside a job inherits Slurm's variables, as does the shell of `srun --pty`.
    if "SLURM_PTY_PORT" in os.environ or _is_under_mpirun():
        return _ALONE
    return _place(*SRUN_VARIABLES) or _ALONE


def srun_joins_hosts() -> bool:
    """Whether this is a task of an `srun --mpi=pmi2` that spans several hosts."""
    return _pmi_is_slurms() and os.environ.get("SLURM_STEP_NUM_NODES", "1") != "1"


def forget_dead_connection() -> None:
    """Let MPI start alone in the child of a task, which has srun's variables but not its socket."""
    descriptor = os.environ.get("PMI_FD", "")
    if descriptor.isdecimal() and _pmi_is_slurms() and not _is_socket(int(descriptor)):
        for name in [name for name in os.environ if name.startswith("PMI_")]:
            del os.environ[name]


def _is_under_mpirun() -> bool:
    names = {rank for rank, size in MPIRUN_VARIABLES if _place(rank, size)}
    return bool(names - {"PMI_RANK"} if _pmi_is_slurms() else names)


def _pmi_is_slurms() -> bool:
    # `srun --mpi=pmi2` repeats its own numbers as PMI's. MPICH's mpirun may do so by chance, with
    # one rank on each node, but it also sets MPI_LOCALNRANKS.
    task = _place(*SRUN_VARIABLES)
    is_repeated = task is not None and task == _place("PMI_RANK", "PMI_SIZE")
    return is_repeated and "MPI_LOCALNRANKS" not in os.environ


def _place(rank_variable: str, size_variable: str) -> tuple[int, int] | None:
    rank, size = os.environ.get(rank_variable, ""), os.environ.get(size_variable, "")
    return (int(rank), int(size)) if rank.isdecimal() and size.isdecimal() else None


def _is_socket(descriptor: int) -> bool:
    try:
        return stat.S_ISSOCK(os.fstat(descriptor).st_mode)
    except OSError:
        return False
