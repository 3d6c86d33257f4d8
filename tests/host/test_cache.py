import errno
import fcntl
import os
import shutil
import signal
import tempfile
from pathlib import Path

import cffi
import pytest

from anisophase.base.errors import AnisophaseError
from anisophase.host import cache, toolchain

ASSEMBLE_AREA = """
from anisophase.host.launch import start_mpi
comm = start_mpi()
import ufl
from dolfinx import fem, mesh
from anisophase.native import build

build.kernels = lambda library: None  # they take seconds to compile
square = mesh.create_unit_square(comm, 2, 2)
(compiled,) = build.compile_forms(comm, [3 * ufl.dx(square)])
print(fem.assemble_scalar(fem.create_form(compiled, [], square, {}, {}, {})))
"""


@pytest.fixture(autouse=True)
def directory(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.CACHE_VARIABLE, str(tmp_path / "forms"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return cache.cache_directory()


@pytest.fixture
def fallback(tmp_path, monkeypatch):
    # Permissions do not stop root, but a file in the way does.
    (tmp_path / "file").touch()
    monkeypatch.setenv(cache.CACHE_VARIABLE, str(tmp_path / "file" / "forms"))
    return tmp_path / f"anisophase-cache-{os.getuid()}"


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    builder = cffi.FFI()
    builder.cdef("int answer(void);")
    builder.set_source("answering", "int answer(void) { return 6 * 7; }")
    return builder.compile(str(tmp_path_factory.mktemp("library")))


@pytest.fixture
def builds(library):
    """`builds()` loads a module through the cache, and tells whether it had to be built."""

    def load():
        folders = []

        def build(folder):
            folders.append(folder)
            return Path(shutil.copy(library, folder))

        assert cache.cached_module("source", build).lib.answer() == 42
        return bool(folders)

    return load


def program(path, body=""):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


def test_form_survives_a_kill_and_truncation_and_then_needs_no_compiler(
    directory, tmp_path, monkeypatch, mpirun
):
    def area():
        result = mpirun(None, "-c", ASSEMBLE_AREA)
        assert result.returncode == 0, result.stderr
        return float(result.stdout)

    with monkeypatch.context() as patch:
        patch.setenv("CC", program(tmp_path / "cc", "kill -KILL $PPID"))
        assert mpirun(None, "-c", ASSEMBLE_AREA).returncode == -signal.SIGKILL
    assert area() == pytest.approx(3)
    for path in filter(Path.is_file, directory.rglob("*")):
        os.truncate(path, path.stat().st_size // 3)
    assert area() == pytest.approx(3)
    monkeypatch.setenv("CC", "no-such-compiler")
    assert area() == pytest.approx(3)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: None,
        lambda data: b"",
        lambda data: data[:4096],
        lambda data: data[:4096].ljust(len(data), b"\0"),
    ],
    ids=["missing", "empty", "truncated", "unwritten blocks"],
)
def test_damaged_module_is_built_again_once(damage, builds, directory):
    assert builds()
    (path,) = directory.rglob("*.so")
    remains = damage(path.read_bytes())
    path.unlink()  # this process has the old file mapped
    if remains is not None:
        path.write_bytes(remains)
    assert cache.count_modules(directory) == 0
    assert [builds(), builds()] == [True, False]


@pytest.mark.parametrize("name", toolchain.FLAG_VARIABLES)
def test_other_flags_get_their_own_module(name, builds, monkeypatch):
    assert builds()
    with monkeypatch.context() as patch:
        patch.setenv(name, "-DOTHER")
        assert [builds(), builds()] == [True, False]
    assert not builds()


def test_other_or_upgraded_compiler_gets_its_own_module(builds, tmp_path, monkeypatch):
    assert builds()
    monkeypatch.setenv("CC", program(tmp_path / "cc"))
    assert [builds(), builds()] == [True, False]
    program(tmp_path / "cc", "# a later version")
    assert builds()


@pytest.mark.parametrize(
    ("name", "value", "is_shared"),
    [("CFLAGS", "-O2", True), ("CFLAGS", "-march=native", False), ("CC", "cc -mcpu=native", False)],
)
def test_code_tuned_for_one_processor_stays_there(
    name, value, is_shared, builds, tmp_path, monkeypatch
):
    monkeypatch.setenv(name, value)
    monkeypatch.setattr(toolchain, "_CPU_INFO", tmp_path / "cpuinfo")
    (tmp_path / "cpuinfo").write_text("cpu MHz : 2000\nflags : sse2 avx512f\n")
    assert builds()
    (tmp_path / "cpuinfo").write_text("cpu MHz : 3100\nflags : sse2 avx512f\n")
    assert not builds()
    (tmp_path / "cpuinfo").write_text("cpu MHz : 2000\nflags : sse2\n")
    monkeypatch.setenv("PATH", "")  # even a node without a compiler must not take it
    assert builds() != is_shared


def test_failing_compiler_falls_back_on_the_work_of_another(builds, tmp_path, monkeypatch):
    def fail(_folder):
        raise RuntimeError("no Python.h")

    assert builds()
    monkeypatch.setenv("CC", program(tmp_path / "cc"))
    assert cache.cached_module("source", fail).lib.answer() == 42
    with pytest.raises(AnisophaseError, match=r"no Python\.h.*anisophase doctor"):
        cache.cached_module("another source", fail)


def test_a_build_holds_up_only_those_who_need_the_same_module(builds, library, monkeypatch):
    flock = fcntl.flock

    def lock_at_once(file, operation):
        try:
            flock(file, operation | fcntl.LOCK_NB)
        except BlockingIOError:
            waits.append(file)

    def build(folder):
        assert builds() and not waits
        cache.cached_module("slow source", lambda other: Path(shutil.copy(library, other)))
        return Path(shutil.copy(library, folder))

    waits = []
    monkeypatch.setattr(fcntl, "flock", lock_at_once)
    cache.cached_module("slow source", build)
    assert len(waits) == 1


def test_without_file_locks_only_old_builds_are_cleared(builds, directory, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "no locks")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    old, young = directory / "building-old", directory / "building-young"
    old.mkdir()
    young.mkdir()
    os.utime(old, (0, 0))
    assert builds()
    assert list(directory.glob("building-*")) == [young]


def test_unwritable_cache_falls_back_to_a_private_one(fallback):
    assert cache.cache_directory() == fallback
    assert fallback.stat().st_mode & 0o077 == 0


def test_fallback_that_others_can_write_is_refused(fallback):
    fallback.mkdir()
    fallback.chmod(0o777)
    with pytest.raises(AnisophaseError, match=cache.CACHE_VARIABLE):
        cache.cache_directory()
