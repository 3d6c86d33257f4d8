"""Whether DOLFINx, PETSc and MPI load and belong together."""

import importlib.util
import json
import shutil
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from anisophase.host.checks.finding import Finding, probe
from anisophase.host.versions import installed_version, mpi_name

WHEEL = "dolfinx-solver-real"
INSTALL_WHEEL = f"pip install --force-reinstall '{WHEEL}==0.11.*'"
LEAST_PETSC = "3.23.5"

STACK_PROBE = """
import json, os
from mpi4py import MPI
import h5py, dolfinx
from petsc4py import PETSc

maps = open("/proc/self/maps", "rb") if os.path.exists("/proc/self/maps") else []
files = {os.fsdecode(line.split(maxsplit=5)[-1].strip()) for line in maps}
print("\\n" + json.dumps({
    "dolfinx": dolfinx.__version__,
    "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
    "scalar": PETSc.ScalarType.__name__,
    "mumps": PETSc.Sys.hasExternalPackage("mumps"),
    "libraries": sorted(f for f in files if os.path.basename(f).startswith("libpetsc")),
    "mpi": MPI.Get_library_version(),
}))
"""
LAUNCHER_PROBE = "from mpi4py import MPI; print(f'[{MPI.COMM_WORLD.size} ranks]')"


def check_packages() -> Iterator[Finding]:
    """A second PETSc installed beside the DOLFINx wheel, or hiding it."""
    if not installed_version(WHEEL):
        return
    rivals = " ".join(filter(installed_version, ("petsc", "petsc4py", "dolfinx-solver-complex")))
    spec = importlib.util.find_spec("petsc4py")
    own = Path(str(metadata.distribution(WHEEL).locate_file("petsc4py"))).resolve()
    if rivals:
        yield Finding(
            "problem",
            f"Two PETScs: {WHEEL} holds one, and is installed beside {rivals}",
            f"pip uninstall {rivals}; then {INSTALL_WHEEL}. To keep a DOLFINx that came with "
            f"the other PETSc, pip uninstall {WHEEL} mpich instead.",
        )
    elif spec and spec.origin and Path(spec.origin).resolve().parent != own:
        yield Finding(
            "problem",
            f"Two PETScs: {spec.origin} hides the one in {WHEEL}",
            "Take it off PYTHONPATH, or unload the module that put it there.",
        )


def check_stack() -> Iterator[Finding]:
    """What a run would load: MPI, DOLFINx and PETSc."""
    output, failure = probe(sys.executable, "-c", STACK_PROBE)
    if failure:
        yield Finding(
            "problem",
            f"DOLFINx, PETSc and MPI do not load: {failure}",
            f"Activate an environment with DOLFINx 0.11 and petsc4py, or {INSTALL_WHEEL}. "
            "If the message names UCX, set UCX_TLS=self,sm,tcp.",
        )
        return
    stack = json.loads(next(line for line in output.splitlines() if line.startswith("{")))
    yield Finding("ok", mpi_name(stack["mpi"]))
    if stack["dolfinx"].startswith("0.11."):
        yield Finding("ok", f"DOLFINx {stack['dolfinx']}")
    else:
        yield Finding("problem", f"DOLFINx {stack['dolfinx']}", "Install DOLFINx 0.11.")
    if _numbers(stack["petsc"]) < _numbers(LEAST_PETSC):
        yield Finding(
            "problem",
            f"PETSc {stack['petsc']} is too old",
            f"Install PETSc and petsc4py {LEAST_PETSC} or later, and a DOLFINx built with them.",
        )
    elif stack["scalar"] == "float64":
        yield Finding("ok", f"PETSc {stack['petsc']} with float64 scalars")
    if stack["scalar"] != "float64":
        yield Finding(
            "problem",
            f"PETSc {stack['petsc']} has {stack['scalar']} scalars, not real float64",
            f"With pip, replace dolfinx-solver and dolfinx-solver-complex by {WHEEL}. With conda, "
            "install 'petsc=*=*real*'; with Spack, petsc~complex+double. In the DOLFINx image, "
            "source dolfinx-real-mode.",
        )
    if len(stack["libraries"]) > 1:
        yield Finding(
            "problem",
            f"Two PETScs in one process: {' and '.join(stack['libraries'])}",
            "Keep only the one that DOLFINx was built with: check PETSC_DIR, PETSC_ARCH, "
            "PYTHONPATH and LD_LIBRARY_PATH.",
        )
    if not stack["mumps"]:
        yield Finding(
            "warning", "PETSc lacks MUMPS, the direct solver", "Install a PETSc with MUMPS."
        )


def _numbers(version: str) -> list[int]:
    return [int(part) for part in version.split(".")]


def check_launcher() -> Iterator[Finding]:
    """Whether the mpirun on PATH really starts one job of two ranks."""
    own = shutil.which("mpirun", path=Path(sys.executable).parent)
    remedy = (
        f"Use {own}, or activate its environment."
        if own
        else "Use the launcher of the MPI named above, or srun with a plugin that it supports."
    )
    launcher = shutil.which("mpirun")
    if not launcher:
        yield Finding("warning", "No mpirun on PATH", remedy)
        return
    output, failure = probe(launcher, "-n", "2", sys.executable, "-c", LAUNCHER_PROBE)
    if "[2 ranks]" in output and not failure:
        yield Finding("ok", f"{launcher} starts 2 ranks")
    elif "[1 ranks]" in output:
        yield Finding("warning", f"{launcher} starts separate one-rank copies", remedy)
    else:
        yield Finding("warning", f"{launcher} does not start 2 ranks: {failure}", remedy)
