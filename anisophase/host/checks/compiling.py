"""Whether forms and kernels can be compiled, or have been."""

import shutil
import sys
import tempfile
from collections.abc import Iterator

from anisophase.base.errors import AnisophaseError
from anisophase.host import cache, toolchain
from anisophase.host.checks.finding import Finding, probe

COMPILER_PROBE = """
import sys, cffi

builder = cffi.FFI()
builder.cdef("int answer(void);")
builder.set_source("trial", "int answer(void) { return 0; }")
builder.compile(tmpdir=sys.argv[1])
sys.path.insert(0, sys.argv[1])
import trial
"""


def check_cache() -> Iterator[Finding]:
    """Whether the form cache can be written."""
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


def check_compiler() -> Iterator[Finding]:
    """Whether a C module really builds and loads. With a warm cache, runs can do without."""
    compiler = toolchain.compiler_command()[0]
    try:
        directory = cache.cache_directory()
        # Inside the cache, because that is where code must load from: some mounts forbid it.
        scratch = tempfile.TemporaryDirectory(dir=directory)
    except (AnisophaseError, OSError) as error:
        yield Finding("problem", f"C compiler {compiler} has nowhere to write: {error}")
        return
    with scratch as folder:
        if not shutil.which(compiler):
            fault = f"No C compiler: {compiler} is not found"
        elif failure := probe(sys.executable, "-c", COMPILER_PROBE, folder)[1]:
            fault = f"C compiler {compiler} builds no module: {failure}"
        else:
            yield Finding("ok", f"C compiler {shutil.which(compiler)}")
            return
    remedy = (
        "Install a C compiler and Python's headers (apt install gcc libc6-dev python3-dev, or "
        "conda install c-compiler), load a compiler module, or name your compiler in CC."
    )
    if count := cache.count_modules(directory):
        yield Finding(
            "warning",
            f"{fault}. Only runs that the cache's {count} compiled modules cover can start",
            f"Run one step of each config on a node with a compiler and this cache. Or: {remedy}",
        )
    else:
        yield Finding("problem", fault, remedy)
