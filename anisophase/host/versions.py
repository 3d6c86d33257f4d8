"""The versions of the numerical stack, found without importing it."""

import platform
import sys
from importlib import metadata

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


def versions() -> dict[str, str]:
    """The versions of Python and of the numerical packages found. Imports none of them."""
    found = {"python": platform.python_version()}
    for module, distribution in PACKAGES.items():
        loaded = getattr(sys.modules.get(module), "__version__", "")
        if version := loaded or installed_version(distribution):
            found[module] = version
    if mpi := sys.modules.get("mpi4py.MPI"):
        found["mpi"] = mpi_name(mpi.Get_library_version())
    return found


def installed_version(distribution: str) -> str:
    """Its version, or "" if it is not installed."""
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return ""


def mpi_name(library_version: str) -> str:
    """The name and version at the start of an MPI library's description of itself."""
    return " ".join(library_version.strip("\0").splitlines()[0].split(",")[0].split())
