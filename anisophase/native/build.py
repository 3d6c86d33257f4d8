"""Compile on first use, into the cache. Each rank takes the cache's lock in turn."""

import hashlib
import importlib.util
import shutil
import sysconfig
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI

from anisophase.base.errors import AnisophaseError
from anisophase.host.cache import compiling

# No -ffast-math: B(q) needs the gradient of a constant to be exactly zero. No -march=native: the
# nodes of a cluster share one cache.
_FLAGS = ["-O3", "-g0", "-fno-math-errno"]
_C_TYPES = {
    np.dtype(np.float64): "double[]",
    np.dtype(np.int64): "int64_t[]",
    np.dtype(np.int32): "int[]",
    np.dtype(np.uint16): "uint16_t[]",
    np.dtype(np.int8): "int8_t[]",
    np.dtype(np.bool_): "_Bool[]",
}


class Kernels:
    """The functions of kernels.h. They take contiguous NumPy arrays, whose types cffi checks."""

    def __init__(self, module: Any) -> None:
        self.ffi, self.library = module.ffi, module.lib

    def __getattr__(self, name: str) -> Callable[..., Any]:
        function, view = getattr(self.library, name), self.ffi.from_buffer

        def call(*arguments: Any) -> Any:
            return function(
                *[view(_C_TYPES[a.dtype], a) if type(a) is np.ndarray else a for a in arguments]
            )

        setattr(self, name, call)
        return call


@cache
def kernels(library: str = "algebra") -> Kernels:
    """The C files of the folder `library`, as declared in its kernels.h."""
    here = Path(__file__).parent / library
    header, sources = (here / "kernels.h").read_text(), sorted(here.glob("*.c"))
    texts = [header, *_FLAGS, *(source.read_text() for source in sources)]
    name = f"anisophase_{library}_" + hashlib.sha256("".join(texts).encode()).hexdigest()[:16]
    with _compiler() as directory:
        path = directory / (name + sysconfig.get_config_var("EXT_SUFFIX"))
        if not path.exists():
            import cffi

            builder = cffi.FFI()
            builder.cdef(header)
            source = "\n".join(texts[1 + len(_FLAGS) :])
            builder.set_source(name, source, extra_compile_args=[*_FLAGS, "-w"])
            with tempfile.TemporaryDirectory() as scratch:
                # The rename publishes the module whole, even where the lock is not honoured.
                partial = path.with_name(Path(scratch).name)
                Path(shutil.copy(builder.compile(scratch), partial)).replace(path)
        specification = importlib.util.spec_from_file_location(name, path)
        assert specification is not None
        return Kernels(importlib.util.module_from_spec(specification))


def compile_forms(comm: MPI.Intracomm, forms: Sequence[ufl.Form]) -> list[Any]:
    """Compile `forms` and load the kernels, or raise the same error on all ranks. Collective."""
    compiled, failure = [], None
    try:
        kernels()
        with _compiler() as directory:
            options = {"cache_dir": directory, "cffi_extra_compile_args": _FLAGS}
            compiled = [fem.compile_form(MPI.COMM_SELF, f, jit_options=options) for f in forms]
    except AnisophaseError as error:
        failure = str(error)
    for message in filter(None, comm.allgather(failure)):
        raise AnisophaseError(message)
    return compiled


@contextmanager
def _compiler() -> Iterator[Path]:
    with compiling() as directory:
        try:
            yield directory
        except Exception as error:  # cffi, setuptools and FFCx each raise types of their own
            raise AnisophaseError(
                f"Cannot compile into {directory}: {error}. Run `anisophase doctor` for the remedy."
            ) from error
