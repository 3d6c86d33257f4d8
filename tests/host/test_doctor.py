import json
import os
import sys
import tempfile
from importlib import metadata
from pathlib import Path

import cffi
import pytest

from anisophase.host import cache, doctor
from anisophase.host.checks import stack

needs_wheel = pytest.mark.skipif(
    not any(metadata.distributions(name=stack.WHEEL)), reason="DOLFINx is not from the wheel"
)


@pytest.fixture(autouse=True)
def environment(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.CACHE_VARIABLE, str(tmp_path / "forms"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.fixture
def before_start(tmp_path, monkeypatch):
    """Give every child Python some code to run first."""
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    return (tmp_path / "sitecustomize.py").write_text


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Put a shell script first on PATH."""
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    def create(name, body):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    return create


def complaint(check, level):
    (finding,) = (finding for finding in check() if finding.level != "ok")
    assert finding.level == level
    return finding


def test_healthy_stack_passes(capsys):
    assert doctor.doctor() == 0
    report = capsys.readouterr().out
    assert "DOLFINx 0.11" in report
    assert "float64" in report
    assert "problem" not in report


def test_missing_compiler_fails_with_a_remedy(monkeypatch, capsys):
    monkeypatch.setenv("CC", "no-such-compiler -O2")
    assert doctor.doctor() == 1
    report = capsys.readouterr().out
    assert "No C compiler: no-such-compiler" in report
    assert "apt install gcc" in report


def test_failing_compiler_is_quoted(program, monkeypatch):
    program("broken", "echo 'trial.c:2: fatal error: Python.h: No such file' >&2; exit 1")
    monkeypatch.setenv("CC", "broken")
    finding = complaint(doctor.check_compiler, "problem")
    assert "Python.h" in finding.text
    assert "python3-dev" in finding.remedy


def test_complex_petsc(before_start):
    before_start(
        "import numpy; from mpi4py import MPI; from petsc4py import PETSc\n"
        "PETSc.ScalarType = numpy.complex128"
    )
    finding = complaint(doctor.check_stack, "problem")
    assert "complex128" in finding.text
    assert "dolfinx-solver-real" in finding.remedy


def test_crashing_stack_is_reported(before_start):
    before_start("import os; os.write(2, b'UCX ERROR no device'); os._exit(134)")
    assert "UCX ERROR no device" in complaint(doctor.check_stack, "problem").text


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_two_petsc_libraries_in_one_process(before_start, tmp_path):
    library = tmp_path / "libpetsc.so.3.18"
    library.write_text("another PETSc")
    before_start(f"import mmap; f = open({str(library)!r}, 'r+b'); m = mmap.mmap(f.fileno(), 0)")
    finding = complaint(doctor.check_stack, "problem")
    assert "Two PETScs" in finding.text
    assert str(library) in finding.text


@needs_wheel
def test_petsc4py_installed_beside_the_wheel(tmp_path, monkeypatch):
    (tmp_path / "petsc4py-3.25.0.dist-info").mkdir()
    (tmp_path / "petsc4py-3.25.0.dist-info/METADATA").write_text("Name: petsc4py\nVersion: 3.25.0")
    monkeypatch.syspath_prepend(tmp_path)
    assert "pip uninstall petsc4py" in complaint(doctor.check_packages, "problem").remedy


@needs_wheel
def test_petsc4py_hiding_the_wheels(tmp_path, monkeypatch):
    (tmp_path / "petsc4py").mkdir()
    (tmp_path / "petsc4py/__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "petsc4py", raising=False)
    assert "PYTHONPATH" in complaint(doctor.check_packages, "problem").remedy


def test_unwritable_cache(tmp_path):
    (tmp_path / "forms").touch()
    assert cache.CACHE_VARIABLE in complaint(doctor.check_cache, "warning").remedy
    cache.cache_directory().chmod(0o777)  # the fall-back is no longer private
    assert cache.CACHE_VARIABLE in complaint(doctor.check_cache, "problem").remedy


def test_warm_cache_needs_no_compiler(monkeypatch):
    builder = cffi.FFI()
    builder.set_source("warm", "")
    cache.cached_module("warm", lambda folder: Path(builder.compile(str(folder))))
    monkeypatch.setenv("CC", "no-such-compiler")
    assert "No C compiler" in complaint(doctor.check_compiler, "warning").text
    monkeypatch.setenv("CFLAGS", "-DNOT_IN_THE_CACHE")
    assert "No C compiler" in complaint(doctor.check_compiler, "problem").text


@pytest.mark.parametrize(
    ("version", "is_enough"), [("3.9.9", False), ("3.23.4", False), ("3.23.5", True)]
)
def test_least_petsc(version, is_enough, monkeypatch):
    found = {"dolfinx": "0.11.0", "scalar": "float64", "mumps": True, "libraries": [], "mpi": "M"}
    monkeypatch.setattr(stack, "probe", lambda *_: (json.dumps(found | {"petsc": version}), ""))
    remedies = [finding.remedy for finding in stack.check_stack() if finding.level == "problem"]
    assert ["3.23.5 or later" in remedy for remedy in remedies] == ([] if is_enough else [True])


def test_foreign_mpirun(program):
    program("mpirun", 'shift 2; "$@"; "$@"')
    assert "separate one-rank copies" in complaint(doctor.check_launcher, "warning").text


def test_mpirun_is_tried_outside_the_slurm_job(program, monkeypatch):
    monkeypatch.setenv("SLURM_NODELIST", "node[1-2]")
    program("mpirun", '[ -z "$SLURM_NODELIST" ] && echo "[2 ranks]"')
    assert [finding.level for finding in doctor.check_launcher()] == ["ok"]


def test_versions_loads_no_mpi(mpirun):
    code = (
        "import sys; from anisophase.host.versions import versions\n"
        "print(versions()['numpy'], 'mpi4py.MPI' in sys.modules)"
    )
    assert mpirun(None, "-c", code).stdout.split() == [metadata.version("numpy"), "False"]
