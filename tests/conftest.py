"""Fixtures for tests that start processes of their own."""

import contextlib
import functools
import importlib.metadata
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

TESTS = Path(__file__).parent
# A child that inherits these from a parent that has started MPI tries to join the parent's job.
LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "OMPI_COMM_", "OMPI_MCA_ess", "HYDRA_", "HYDI_", "MPI_LOCAL")


# The files that take minutes. They go first, so that no worker is left alone with one at the end.
LONGEST = (
    "test_full_disk",
    "test_examples",
    "test_mixed_runs",
    "test_mixtures",
    "test_orientations",
)
LONGEST += ("test_studies", "test_c_checks", "test_kills", "test_alloys", "test_ranks")


def pytest_addoption(parser):
    parser.addoption(
        "--thorough",
        "--all-configs",
        action="store_true",
        help="also run the large 3d configs, more random mixtures, ranks and interruptions",
    )


def pytest_configure():
    """Make the hundreds of forms that the tests compile cheaper, and `approx` fit for SI units."""
    # On the tests' small meshes, optimizing these takes longer than it saves.
    os.environ.setdefault("ANISOPHASE_FORM_FLAGS", "-O1")
    # setuptools looks through all installed packages six times for each form.
    importlib.metadata.entry_points = functools.cache(importlib.metadata.entry_points)
    pytest.approx = functools.partial(scale_free_approx, pytest.approx)


def scale_free_approx(approx, expected, rel=None, abs=None, **options):
    """pytest's own allows 1e-12 besides `rel`, within which any two volumes in m³ are equal."""
    if abs is None:
        values = list(expected.values()) if isinstance(expected, dict) else expected
        with contextlib.suppress(TypeError, ValueError):
            size = np.abs(np.nan_to_num(np.asarray(values, dtype=float), posinf=0, neginf=0)).max()
            rel, abs = 1e-6 if rel is None else rel, 1e-12 * min(size or 1, 1)
    return approx(expected, rel, abs, **options)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.stem not in LONGEST)


def child_environment():
    environment = {k: v for k, v in os.environ.items() if not k.startswith(LAUNCHER_PREFIXES)}
    paths = [str(TESTS), environment.get("PYTHONPATH")]
    return environment | {
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        # Ranks that spin while they wait would crawl on a busy machine.
        "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",
        "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
        "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "1",
        "OMPI_MCA_mpi_yield_when_idle": "1",
        # Open MPI 6 otherwise binds the first rank of every job to the same core.
        "PRTE_MCA_bindto": "none",
        # Open MPI otherwise refuses three ranks on two cores, and root in a container.
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    }


def launch(ranks, *arguments, cwd=None):
    command = [sys.executable, *map(str, arguments)]
    if ranks is not None:
        launcher = shutil.which("mpirun", path=Path(sys.executable).parent) or shutil.which(
            "mpirun"
        )
        assert launcher, "mpirun is neither beside this Python nor on PATH"
        command = [launcher, "-n", str(ranks), *command]
    return subprocess.Popen(
        command,
        cwd=cwd,
        env=child_environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def end(process):
    """SIGINT twice makes a launcher kill its ranks, which SIGKILL would give it no time for."""
    for number in (signal.SIGINT, signal.SIGINT, signal.SIGKILL):
        if process.poll() is None:
            os.killpg(process.pid, number)
            try:
                process.wait(2)
            except subprocess.TimeoutExpired:
                continue


@pytest.fixture(scope="session")
def mpirun():
    """`mpirun(ranks, *python_arguments)` runs Python to its end; `ranks=None` uses no launcher."""

    def run(ranks, *arguments, cwd=None, timeout=150):
        with launch(ranks, *arguments, cwd=cwd) as process:
            try:
                stdout, stderr = process.communicate(timeout=timeout)
            finally:
                end(process)
        return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)

    return run


@pytest.fixture
def background():
    """Like `mpirun`, but returns the running process, and ends it after the test."""
    processes = []

    def start(ranks, *arguments, cwd=None):
        processes.append(launch(ranks, *arguments, cwd=cwd))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            end(process)
