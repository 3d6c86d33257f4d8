"""The C kernels compile without a warning, and run clean under AddressSanitizer and UBSan."""

import subprocess
import sys
from pathlib import Path

import pytest

import anisophase
from anisophase.host.cache import CACHE_VARIABLE
from anisophase.host.launch import start_mpi
from anisophase.host.toolchain import compiler_command

start_mpi()
from anisophase.native.build import FLAGS, library_source  # noqa: E402

ROOT = Path(__file__).parents[2]
NATIVE = Path(anisophase.__file__).parent / "native"
FOLDERS = sorted({path.parent for path in NATIVE.glob("*/*.c")})
STRICT = ["-Wall", "-Wextra", "-Werror"]
SANITIZERS = "-fsanitize=address,undefined -fno-sanitize-recover=all"
# Every kernel that the tests load is sanitized. The forms are FFCx's code, and are left alone.
SANITIZED_TESTS = """
import os, sys, pytest
from unittest import mock
from anisophase.host.launch import start_mpi
start_mpi()
from anisophase.native import build

del os.environ["LD_PRELOAD"]  # it would slow the compiler down
compile_form = mock.patch.dict(os.environ, CFLAGS="")(build._compile_form)
build._compile_form = mock.patch.object(build, "FLAGS", build.FLAGS)(compile_form)
build.FLAGS = ["-O0", "-g"]  # for speed of compilation, and line numbers
sys.exit(pytest.main(["-q", "--capture=no", "-p", "no:cacheprovider", *sys.argv[1:]]))
"""
FAULTY_SOURCE = (
    "int shifted(const int *values, int index, int bits) { return values[index] << bits; }"
)
CALL_FAULTY = """
import sys, numpy
from anisophase.host.launch import start_mpi
start_mpi()
from anisophase.native import kernels
print(kernels(sys.argv[1]).shifted(numpy.ones(999, "int32"), *map(int, sys.argv[2:])))
"""


def compile_strictly(folder, source=None):
    # With the flags of a real build, since some warnings need the optimizer.
    command = [*compiler_command(), *FLAGS, *STRICT, "-c", "-o", "/dev/null", "-x", "c", "-"]
    return subprocess.run(
        command, input=source or library_source(folder), capture_output=True, text=True
    )


@pytest.fixture
def with_sanitizers(monkeypatch):
    """Make child processes build with sanitizers, and load those into a Python without them."""
    libraries = []
    # Without libstdc++ at the start, AddressSanitizer aborts at DOLFINx's first C++ exception.
    for name in ("libasan.so", "libstdc++.so.6"):
        command = [*compiler_command(), f"-print-file-name={name}"]
        libraries.append(subprocess.run(command, capture_output=True, text=True).stdout.strip())
    if sys.platform != "linux" or not all(Path(library).is_absolute() for library in libraries):
        pytest.skip("needs GCC's AddressSanitizer")
    monkeypatch.setenv("CFLAGS", SANITIZERS)
    monkeypatch.setenv("LD_PRELOAD", " ".join(libraries))
    monkeypatch.setenv("ASAN_OPTIONS", "detect_leaks=0")  # Python frees little at exit
    # Open MPI rewrites the code of munmap and its kin, which breaks AddressSanitizer's versions.
    monkeypatch.setenv("OMPI_MCA_memory", "^patcher")


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_kernels_compile_without_warnings(folder):
    result = compile_strictly(folder)
    assert result.returncode == 0, result.stderr


def test_the_wrapper_of_linear_forms_compiles_without_warnings():
    before = """
    #include <stddef.h>
    #include <stdint.h>
    #define FOR_EACH_PROCESSOR
    enum { CORNERS = 4, TURN = 9, COUNT = 3 };
    void KERNEL(double *, const double *, const double *, const double *, void *, void *, void *);
    """
    result = compile_strictly(NATIVE, before + (NATIVE / "cell_vectors.c").read_text())
    assert result.returncode == 0, result.stderr


def test_a_warning_fails_the_check_but_not_a_users_build(tmp_path, monkeypatch):
    from anisophase.native import kernels

    monkeypatch.setenv(CACHE_VARIABLE, str(tmp_path / "cache"))
    (tmp_path / "kernels.h").write_text("int seven(int);")
    (tmp_path / "sloppy.c").write_text("int seven(int unused) { int idle; return 7; }")
    result = compile_strictly(tmp_path)
    assert result.returncode != 0
    assert all(word in result.stderr for word in ("sloppy.c:1", "unused-parameter", "idle"))
    assert kernels(str(tmp_path)).seven(0) == 7


def test_solvers_and_level_sets_are_clean_under_sanitizers(with_sanitizers, mpirun):
    files = ["tests/solvers/test_routes.py", "tests/measures/test_levelset.py"]
    files += ["tests/simulation/test_orientations.py", "tests/models/test_boundaries.py"]
    choice = (
        "(agrees_with_the_plain and (growth or surface_diffusion-2)) or (levelset and not parallel)"
        " or (keep_that_sum and seams) or (step_of_a_mixture and (10 or 11 or 12))"
    )
    result = mpirun(None, "-c", SANITIZED_TESTS, *files, "-k", choice, cwd=ROOT, timeout=400)
    assert result.returncode == 0, result.stdout + result.stderr


def test_sanitizers_catch_planted_faults(with_sanitizers, tmp_path, monkeypatch, mpirun):
    monkeypatch.setenv(CACHE_VARIABLE, str(tmp_path / "cache"))
    (tmp_path / "kernels.h").write_text("int shifted(const int *, int, int);")
    (tmp_path / "faulty.c").write_text(FAULTY_SOURCE)
    for arguments, finding in (((999, 0), "heap-buffer-overflow"), ((0, 40), "shift exponent")):
        result = mpirun(None, "-c", CALL_FAULTY, tmp_path, *arguments)
        assert result.returncode != 0
        assert finding in result.stderr
