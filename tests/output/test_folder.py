import errno
import fcntl
import itertools
import os
import stat
from functools import partial
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import synthetic
from synthetic import Alone, write_steps

from anisophase.base.errors import AnisophaseError, InputError
from anisophase.config.schema.numerics import OutputConfig
from anisophase.output import checkpoints, lock, read_frame_nodes
from anisophase.output.checkpoints import read_latest_checkpoint
from anisophase.output.folder import RunFolder
from anisophase.runner.schedule import FrameSchedule

COLUMNS = ["step", "time"]


def write_run(path, last=5):
    with RunFolder(path, Alone()) as folder:
        folder.clear()
        folder.begin_output()
        folder.add_row(COLUMNS)
        write_steps(folder, range(last + 1), checkpoints=(1, 2, 4))
        folder.check_rows()
    return path


def resume_run(path):
    checkpoint = read_latest_checkpoint(path, Alone())
    if checkpoint is None:
        return write_run(path)
    with RunFolder(path, Alone()) as folder:
        folder.rewind(checkpoint, COLUMNS)
        write_steps(folder, range(checkpoint.step + 1, 6), checkpoints=(1, 2, 4))
    return path


def contents(path):
    return {str(p.relative_to(path)): p.read_bytes() for p in path.rglob("*") if p.is_file()}


def listed_frames(path):
    items = ElementTree.parse(path / "solution.xdmf").iter("DataItem")
    return sorted({item.text.partition(":")[0] for item in items})


def test_only_the_last_two_checkpoints_are_kept(tmp_path):
    assert sorted(os.listdir(write_run(tmp_path) / "checkpoints")) == [
        "000000002.h5",
        "000000004.h5",
    ]


def test_names_reach_the_disk_before_anything_relies_on_them(tmp_path, monkeypatch):
    listings = []  # of each folder, at the moment when it is synced

    def note(descriptor):
        for folder in (tmp_path, tmp_path / "frames", tmp_path / "checkpoints"):
            if folder.exists() and os.path.samestat(os.fstat(descriptor), folder.stat()):
                listings.append((folder, sorted(os.listdir(folder))))

    monkeypatch.setattr(os, "fsync", note)
    write_run(tmp_path)
    frames, checkpoints, run = listings[-3:]
    assert frames == (tmp_path / "frames", [f"{n:06d}.h5" for n in range(5)])
    # The new checkpoint has its name, and the oldest is not yet removed.
    assert checkpoints == (tmp_path / "checkpoints", [f"{n:09d}.h5" for n in (1, 2, 4)])
    assert run[0] == tmp_path and {"frames", "checkpoints"} <= set(run[1])


def test_folder_sync_may_be_unsupported_but_not_fail(tmp_path, monkeypatch):
    def refuse_folders(code, descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", partial(refuse_folders, errno.EINVAL))
    assert read_latest_checkpoint(write_run(tmp_path / "a"), Alone()).step == 4
    monkeypatch.setattr(os, "fsync", partial(refuse_folders, errno.EIO))
    with pytest.raises(AnisophaseError, match="Input/output error"):
        write_run(tmp_path / "b")


def test_resume_drops_a_torn_row_and_half_written_files(tmp_path):
    expected = contents(write_run(tmp_path))
    with (tmp_path / "diagnostics.csv").open("a") as table:
        table.write("1")  # the start of a later step's number
    for name in ("frames/000006.h5", "checkpoints/000000006.h5", "run.json"):
        (tmp_path / f"{name}.partial").write_text("half")
    assert contents(resume_run(tmp_path)) == expected


@pytest.mark.parametrize("damage", ["empty", "cut", "header", "values", "seal"])
def test_damaged_checkpoint_falls_back_to_the_one_before(tmp_path, damage, caplog):
    expected = contents(write_run(tmp_path))
    newest = tmp_path / "checkpoints" / "000000004.h5"
    data = bytearray(newest.read_bytes())
    if damage in ("empty", "cut"):
        del data[0 if damage == "empty" else -100 :]
    else:
        value = data.index(np.sin(np.arange(50) + 4).tobytes())
        data[{"header": 30, "values": value, "seal": -1}[damage]] ^= 1
    newest.write_bytes(data)
    assert read_latest_checkpoint(tmp_path, Alone()).step == 2
    assert "000000004.h5 is damaged" in caplog.text
    assert contents(resume_run(tmp_path)) == expected


def test_run_with_only_damaged_checkpoints_is_not_started_again(tmp_path):
    for path in (write_run(tmp_path) / "checkpoints").iterdir():
        path.write_bytes(b"junk")
    with pytest.raises(InputError, match="Every checkpoint"):
        read_latest_checkpoint(tmp_path, Alone())


def test_checkpoint_of_a_later_release_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "FORMAT_VERSION", 99)
        write_run(tmp_path)
    with pytest.raises(InputError, match="format version 99"):
        read_latest_checkpoint(tmp_path, Alone())


def test_resume_goes_on_without_deleted_or_damaged_frames(tmp_path, caplog):
    (write_run(tmp_path) / "frames" / "000001.h5").unlink()
    (tmp_path / "frames" / "000002.h5").write_bytes(b"")
    assert listed_frames(resume_run(tmp_path)) == [f"frames/00000{n}.h5" for n in (0, 3, 4, 5)]
    assert "000002.h5 cannot be read" in caplog.text


def test_disk_that_fills_at_any_write_loses_nothing(tmp_path, monkeypatch):
    expected = contents(write_run(tmp_path / "whole"))
    pwrite = os.pwrite
    for limit in itertools.count(0, 3):
        path, calls = tmp_path / str(limit), itertools.count()

        def fill(descriptor, data, offset, calls=calls, limit=limit):
            call = next(calls)
            if call > limit:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return pwrite(descriptor, data if call < limit else data[: len(data) // 2], offset)

        try:
            with monkeypatch.context() as patch:
                patch.setattr(os, "pwrite", fill)
                write_run(path)
            break
        except AnisophaseError as error:
            assert str(path) in str(error) and "--resume" in str(error)
        for name in listed_frames(path) if (path / "solution.xdmf").exists() else []:
            assert (path / name).read_bytes() == expected[name]
        assert contents(resume_run(path)) == expected
    assert limit > 50


def test_clear_removes_only_a_runs_own_files(tmp_path):
    write_run(tmp_path)
    mine = {"notes.txt": b"a", "frames/best.h5": b"b", "checkpoints/000000002.h5.bak": b"c"}
    for name, data in mine.items():
        (tmp_path / name).write_bytes(data)
    with RunFolder(tmp_path, Alone()) as folder:
        folder.clear()
        folder.begin_output()
    assert contents(tmp_path) == mine | {
        "crystals.csv": b"step,time,frame,crystal,volume,x,y,z,radius\n"
    }


def test_second_writer_is_refused_until_the_first_has_left(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_PATIENCE_SECONDS", 0)
    with RunFolder(tmp_path, Alone()), pytest.raises(InputError, match=f"process {os.getpid()}"):
        write_run(tmp_path)
    assert len(listed_frames(write_run(tmp_path))) == 6


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.EINVAL, 524])
def test_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch, caplog, number):
    def unsupported(*_):
        raise OSError(number, "no locks")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    assert len(listed_frames(write_run(tmp_path))) == 6
    assert "has no locks" in caplog.text


def test_file_cannot_be_the_run_folder(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path / "file", tmp_path / "file" / "below"):
        with pytest.raises(InputError, match="cannot be the run folder"):
            write_run(path)


def test_frames_are_counted_from_either_end(tmp_path):
    with pytest.raises(InputError, match="no frames"):
        read_frame_nodes(tmp_path, -1, Alone())
    write_run(tmp_path)
    for index, step in [(0, 0), (2, 2), (-1, 5), (-6, 0)]:
        keys, fields = read_frame_nodes(tmp_path, index, Alone())
        assert len(keys) == 3 * (step + 2) and fields["u"][:3].tolist() == [step, step + 1, step]
    for index in (6, -7):
        with pytest.raises(InputError, match="its last is 5"):
            read_frame_nodes(tmp_path, index, Alone())


WRITE = """
import sys, pathlib, synthetic
from mpi4py import MPI
from anisophase.output.folder import RunFolder
with RunFolder(pathlib.Path(sys.argv[1]), MPI.COMM_WORLD) as folder:
    folder.clear()
    folder.begin_output()
    synthetic.write_steps(folder, range(3), checkpoints=[2], dim=3, nodes=400_000)
"""
READ = """
import sys, pathlib, numpy, synthetic
from mpi4py import MPI
from anisophase.output.checkpoints import read_latest_checkpoint
comm = MPI.COMM_WORLD
state = read_latest_checkpoint(pathlib.Path(sys.argv[1]), comm).state
whole = synthetic.state(2, synthetic.Alone(), 400_000)
assert state.scalars == whole.scalars
for name, array in whole.arrays.items():
    assert abs(len(state.arrays[name]) - len(array) / comm.size) < 1
    assert numpy.array_equal(numpy.concatenate(comm.allgather(state.arrays[name])), array)
"""


@pytest.mark.parametrize(("writers", "readers"), [(1, 3), (2, 1), (3, 2)])
def test_files_do_not_depend_on_the_number_of_ranks(tmp_path, mpirun, writers, readers):
    for ranks, script in ((writers, WRITE), (readers, READ)):
        result = mpirun(ranks, "-m", "mpi4py", "-c", script, tmp_path)
        assert result.returncode == 0, result.stderr
    whole = synthetic.frame(2, Alone(), dim=3)
    with h5py.File(tmp_path / "frames" / "000002.h5") as file:
        for name, array in {"points": whole.points, "cells": whole.cells, **whole.fields}.items():
            assert np.array_equal(file[name], array)


def test_listed_time_gets_the_first_step_that_reaches_it():
    # 3 × 0.3 is just below 0.9 in floating point, and 1.3 and 1.4 share a step.
    schedule = FrameSchedule(OutputConfig(every=7, times=(0.9, 1.3, 1.4)), time_step=0.3)
    due = [n for n in range(1, 15) if schedule.is_due(n, (n - 1) * 0.3, n * 0.3)]
    assert due == [3, 5, 7, 14]
