"""Compile the C kernels and the UFL forms on first use, into the cache."""

import os
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import basix
import ffcx
import ffcx.naming
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.forms import CompiledForm
from mpi4py import MPI
from numpy.typing import NDArray

from anisophase.base.errors import AnisophaseError
from anisophase.host.cache import cached_module

# No -ffast-math: B(q) needs the gradient of a constant to be exactly zero.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fopenmp-simd"]
# Further flags for the forms of DOLFINx's assemblers. Unlike CFLAGS, they override ours.
FORM_FLAGS_VARIABLE = "ANISOPHASE_FORM_FLAGS"
_C_TYPES = {
    np.dtype(np.float64): "double[]",
    np.dtype(np.float32): "float[]",
    np.dtype(np.int64): "int64_t[]",
    np.dtype(np.int32): "int[]",
    np.dtype(np.uint16): "uint16_t[]",
    np.dtype(np.int8): "int8_t[]",
    np.dtype(np.uint8): "uint8_t[]",
    np.dtype(np.bool_): "_Bool[]",
}


class Kernels:
    """The functions of kernels.h. They take contiguous NumPy arrays, whose types cffi checks."""

    def __init__(self, module: Any) -> None:
        self.ffi, self.library = module.ffi, module.lib
        self._types = {dtype: self.ffi.typeof(name) for dtype, name in _C_TYPES.items()}

    def pointers(self, *arrays: NDArray[Any]) -> list[Any]:
        """For the functions of `library`, which convert nothing. They keep the arrays alive."""
        return [self.ffi.from_buffer(self._types[array.dtype], array) for array in arrays]

    def __getattr__(self, name: str) -> Callable[..., Any]:
        function, view, types = getattr(self.library, name), self.ffi.from_buffer, self._types
        array = np.ndarray

        def call(*arguments: Any) -> Any:
            return function(
                *[view(types[a.dtype], a) if type(a) is array else a for a in arguments]
            )

        setattr(self, name, call)
        return call


@cache
def kernels(library: str = "algebra") -> Kernels:
    """The C files of the folder `library`, as declared in its kernels.h."""
    folder = Path(__file__).parent / library
    header, source = _read(folder / "kernels.h"), library_source(folder)

    def build(scratch: Path) -> Path:
        name = f"anisophase_{folder.name}"
        return build_module(name, header=header, source=source, flags=FLAGS, folder=scratch)

    return Kernels(cached_module(repr([header, source, FLAGS]), build))


def build_module(name: str, *, header: str, source: str, flags: list[str], folder: Path) -> Path:
    import cffi

    builder = cffi.FFI()
    builder.cdef(header)
    # Warnings are for the tests, which compile with -Wall -Wextra -Werror, and not for users.
    builder.set_source(name, source, extra_compile_args=[*flags, "-w"])
    return Path(builder.compile(str(folder)))


def library_source(folder: Path) -> str:
    """The C files of a folder, as the one unit in which they are compiled."""
    return "\n".join(f'#line 1 "{path.name}"\n{_read(path)}' for path in sorted(folder.glob("*.c")))


def _read(path: Path) -> str:
    # cffi writes the source in the locale's encoding, which may lack the symbols in comments.
    return path.read_text(encoding="utf-8").encode("ascii", "xmlcharrefreplace").decode()


def compile_forms(
    comm: MPI.Intracomm,
    forms: Sequence[ufl.Form],
    compiler: Callable[[ufl.Form], Any] | None = None,
    *,
    libraries: Sequence[str] = ("algebra",),
) -> list[Any]:
    """Compile `forms` and load `libraries`, or raise the same error on all ranks. Collective.

    By default they are compiled for DOLFINx's assemblers.
    """
    compiled, failure = [], None
    try:
        for library in libraries:
            kernels(library)
        compiled = [(compiler or _compile_form)(form) for form in forms]
    except AnisophaseError as error:
        failure = str(error)
    for message in filter(None, comm.allgather(failure)):
        raise AnisophaseError(message)
    return compiled


def _compile_form(form: ufl.Form) -> CompiledForm:
    flags = [*FLAGS, *os.environ.get(FORM_FLAGS_VARIABLE, "").split()]

    # FFCx's own cache is several files that must agree, so it only ever sees an empty folder.
    def build(scratch: Path) -> Path:
        options = {"cache_dir": scratch, "cffi_extra_compile_args": flags}
        return Path(fem.compile_form(MPI.COMM_SELF, form, jit_options=options).module.__file__)

    module = form_module(form, flags, build)
    (name,) = (name for name in dir(module.lib) if name.startswith("form_"))
    return CompiledForm(form, getattr(module.lib, name), module, code="", dtype=np.float64)


def form_module(form: ufl.Form, recipe: object, build: Callable[[Path], Path]) -> Any:
    """What `build` makes of the form, from the cache if it was made by the same `recipe`."""
    settings = [sorted(ffcx.get_options().items()), basix.__version__, ufl.__version__, recipe]
    return cached_module(ffcx.naming.compute_signature([form], repr(settings)), build)
