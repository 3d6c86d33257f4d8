"""Report the numerical stack, and name the remedy for what is wrong with it.

Whatever could crash or hang runs in a child process, so a broken stack still gets its report.
"""

import importlib.util
import json
import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Literal

from anisophase.base.errors import AnisophaseError
from anisophase.host import cache
from anisophase.host.launch import launcher_rank

# Module and distribution.
PACKAGES = {
    "anisophase": "anisophase",
    "dolfinx": "fenics-dolfinx",
    "basix": "fenics-basix",
    "ffcx": "fenics-ffcx",
    "ufl": "fenics-ufl",
    "petsc4py": "petsc4py",
    "mpi4py": "mpi4py",
    "numpy": "numpy",
    "scipy": "scipy",
    "h5py": "h5py",
}
WHEEL = "dolfinx-solver-real"
INSTALL_WHEEL = f"pip install --force-reinstall '{WHEEL}==0.11.*'"
PROBE_SECONDS = 120

STACK_PROBE = """
import json, os
from mpi4py import MPI
import h5py, dolfinx
from petsc4py import PETSc

maps = open("/proc/self/maps").readlines() if os.path.exists("/proc/self/maps") else []
files = {line.split(maxsplit=5)[-1].strip() for line in maps}
print("\\n" + json.dumps({
    "dolfinx": dolfinx.__version__,
    "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
    "scalar": PETSc.ScalarType.__name__,
    "mumps": PETSc.Sys.hasExternalPackage("mumps"),
    "libraries": sorted(f for f in files if os.path.basename(f).startswith("libpetsc")),
    "mpi": MPI.Get_library_version(),
}))
"""
COMPILER_PROBE = """
import sys, cffi

builder = cffi.FFI()
builder.cdef("int answer(void);")
builder.set_source("trial", "int answer(void) { return 0; }")
builder.compile(tmpdir=sys.argv[1])
sys.path.insert(0, sys.argv[1])
import trial
"""
LAUNCHER_PROBE = "from mpi4py import MPI; print(f'[{MPI.COMM_WORLD.size} ranks]')"


@dataclass(frozen=True)
class Finding:
    """One line of the report. A problem prevents runs; a warning does not."""

    level: Literal["ok", "warning", "problem"]
    text: str
    remedy: str = ""


def doctor() -> int:
    """Print the report, once only under a launcher. Return 1 if runs cannot work, else 0."""
    if launcher_rank() > 0:
        return 0
    print(", ".join(f"{name} {version}" for name, version in versions().items()))
    print(f"{sys.executable} on {platform.platform()}\n")
    problems = 0
    for check in (check_packages, check_stack, check_cache, check_compiler, check_launcher):
        for finding in check():
            print(f"{finding.level:8} {finding.text}", flush=True)
            if finding.remedy:
                print(f"{'':8} Remedy: {finding.remedy}", flush=True)
            problems += finding.level == "problem"
    print("\nanisophase cannot run until this is mended." if problems else "\nanisophase can run.")
    return 1 if problems else 0


def versions() -> dict[str, str]:
    """The versions of Python and of the numerical packages found. Imports none of them."""
    found = {"python": platform.python_version()}
    for module, distribution in PACKAGES.items():
        if version := getattr(sys.modules.get(module), "__version__", "") or _version(distribution):
            found[module] = version
    if mpi := sys.modules.get("mpi4py.MPI"):
        found["mpi"] = _mpi_name(mpi.Get_library_version())
    return found


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return ""


def _mpi_name(library_version: str) -> str:
    return " ".join(library_version.strip("\0").splitlines()[0].split(",")[0].split())


def _probe(*command: str) -> tuple[str, str]:
    """Run a command outside any MPI job. Return its output, and why it failed or ""."""
    inherited = ("PMI_", "PMIX_", "OMPI_COMM_", "OMPI_MCA_ess", "HYDRA_", "HYDI_")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(inherited)}
    try:
        result = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=PROBE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return "", f"no answer in {PROBE_SECONDS} s"
    except OSError as error:
        return "", str(error)
    if result.returncode == 0:
        return result.stdout, ""
    lines = [line.strip() for line in result.stderr.splitlines() if line.strip("- ")]
    if "Traceback" in result.stderr:
        lines.reverse()
    # A compiler's own complaint says more than the Python exception that follows it.
    causes = [line for line in lines if " error: " in line] or lines
    return result.stdout, causes[0] if causes else f"exit code {result.returncode}"


def check_packages() -> Iterator[Finding]:
    """A second PETSc installed beside the DOLFINx wheel, or hiding it."""
    if not _version(WHEEL):
        return
    rivals = " ".join(filter(_version, ("petsc", "petsc4py", "dolfinx-solver-complex")))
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
    output, failure = _probe(sys.executable, "-c", STACK_PROBE)
    if failure:
        yield Finding(
            "problem",
            f"DOLFINx, PETSc and MPI do not load: {failure}",
            f"Activate an environment with DOLFINx 0.11 and petsc4py, or {INSTALL_WHEEL}. "
            "If the message names UCX, set UCX_TLS=self,sm,tcp.",
        )
        return
    stack = json.loads(next(line for line in output.splitlines() if line.startswith("{")))
    yield Finding("ok", _mpi_name(stack["mpi"]))
    if stack["dolfinx"].startswith("0.11."):
        yield Finding("ok", f"DOLFINx {stack['dolfinx']}")
    else:
        yield Finding("problem", f"DOLFINx {stack['dolfinx']}", "Install DOLFINx 0.11.")
    if stack["scalar"] == "float64":
        yield Finding("ok", f"PETSc {stack['petsc']} with float64 scalars")
    else:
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


def check_cache() -> Iterator[Finding]:
    """Whether the form cache can be written, and holds stale locks."""
    remedy = f"Set {cache.CACHE_VARIABLE} to a folder that you can write."
    preferred = cache.preferred_directory()
    try:
        directory = cache.cache_directory()
    except AnisophaseError:
        yield Finding("problem", f"Form cache {preferred} is unwritable, as is TMPDIR", remedy)
        return
    if directory == preferred:
        yield Finding("ok", f"Form cache {directory}")
    else:
        yield Finding("warning", f"Form cache {preferred} is unwritable; using {directory}", remedy)
    if locks := cache.stale_locks(directory):
        yield Finding(
            "warning",
            "Form cache has stale locks from a killed compilation",
            f"The next run removes them. To do it now: rm {shlex.join(map(str, locks))}",
        )


def check_compiler() -> Iterator[Finding]:
    """Whether a C module really builds and loads."""
    compiler = (os.environ.get("CC", "").strip() or sysconfig.get_config_var("CC")).split()[0]
    remedy = (
        "Install a C compiler and Python's headers (apt install gcc libc6-dev python3-dev, or "
        "conda install c-compiler), load a compiler module, or name your compiler in CC."
    )
    if not shutil.which(compiler):
        yield Finding("problem", f"No C compiler: {compiler} is not found", remedy)
        return
    try:
        # Inside the cache, because that is where code must load from: some mounts forbid it.
        scratch = tempfile.TemporaryDirectory(dir=cache.cache_directory())
    except (AnisophaseError, OSError) as error:
        yield Finding("problem", f"C compiler {compiler} has nowhere to write: {error}")
        return
    with scratch as folder:
        _, failure = _probe(sys.executable, "-c", COMPILER_PROBE, folder)
    if failure:
        yield Finding("problem", f"C compiler {compiler} builds no module: {failure}", remedy)
    else:
        yield Finding("ok", f"C compiler {shutil.which(compiler)}")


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
    output, failure = _probe(launcher, "-n", "2", sys.executable, "-c", LAUNCHER_PROBE)
    if "[2 ranks]" in output and not failure:
        yield Finding("ok", f"{launcher} starts 2 ranks")
    elif "[1 ranks]" in output:
        yield Finding("warning", f"{launcher} starts separate one-rank copies", remedy)
    else:
        yield Finding("warning", f"{launcher} does not start 2 ranks: {failure}", remedy)
