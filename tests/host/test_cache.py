import errno
import fcntl
import os
import signal
import tempfile

import pytest

from anisophase.base.errors import AnisophaseError
from anisophase.host import cache

ASSEMBLE_AREA = """
from anisophase.host.launch import start_mpi
comm = start_mpi()
import ufl
from dolfinx import fem, mesh
from anisophase.host.cache import compiling

square = mesh.create_unit_square(comm, 2, 2)
with compiling() as directory:
    form = fem.form(3 * ufl.dx(square), jit_options={"cache_dir": directory, "timeout": 1})
print(fem.assemble_scalar(form))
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


def test_killed_compilation_does_not_block_the_next(directory, tmp_path, monkeypatch, mpirun):
    killer = tmp_path / "cc"
    killer.write_text("#!/bin/sh\nkill -KILL $PPID\n")
    killer.chmod(0o755)
    with monkeypatch.context() as patch:
        patch.setenv("CC", str(killer))
        assert mpirun(None, "-c", ASSEMBLE_AREA).returncode == -signal.SIGKILL
    assert len(cache.stale_locks(directory)) == 1

    result = mpirun(None, "-c", ASSEMBLE_AREA)
    assert result.returncode == 0, result.stderr
    assert float(result.stdout) == pytest.approx(3)
    assert cache.stale_locks(directory) == []


def test_finished_modules_are_kept(directory):
    for name in ("done.c", "done.c.cached", "killed.c"):
        (directory / f"libffcx_{name}").touch()
    with cache.compiling():
        assert [path.name for path in directory.glob("*.c")] == ["libffcx_done.c"]


def test_live_compilation_is_not_stale(directory):
    source = directory / "libffcx_live.c"
    with cache.compiling():
        source.touch()
        assert cache.stale_locks(directory) == []
    assert cache.stale_locks(directory) == [source]


def test_without_file_locks_only_old_leftovers_go(directory, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "no locks")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    old, young = directory / "libffcx_old.c", directory / "libffcx_young.c"
    old.touch()
    young.touch()
    os.utime(old, (0, 0))
    with cache.compiling():
        assert list(directory.glob("*.c")) == [young]


def test_unwritable_cache_falls_back_to_a_private_one(fallback):
    assert cache.cache_directory() == fallback
    assert fallback.stat().st_mode & 0o077 == 0


def test_fallback_that_others_can_write_is_refused(fallback):
    fallback.mkdir()
    fallback.chmod(0o777)
    with pytest.raises(AnisophaseError, match=cache.CACHE_VARIABLE):
        cache.cache_directory()
