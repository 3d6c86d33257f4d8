"""A disk that fills ends a run with exit code 1, and --resume then gives the unbroken result."""

import fcntl
import json
import os
import shutil
import sys
import traceback
from contextlib import contextmanager
from pathlib import Path

import pytest
from interruptions import REFINING, Disk, assert_same_result, is_sampled, names
from run_folders import summary

import anisophase
from anisophase import AnisophaseError, Simulation, SolverError
from anisophase.cli import main

CONFIG = REFINING | {"checkpoint": {}}


class BranchingDisk(Disk):
    """Before each write the process forks, and the child goes on with a disk that is full.

    So the cases share the steps before their failures. What the child of write number n leaves is
    moved to the folder `n`, beside the run's.
    """

    def __init__(self, folder, stride):
        super().__init__(folder)
        self._stride = stride
        self.is_child, self._is_branching, self._branches = False, False, 0

    def _take(self, path):
        if not self._is_branching:
            self._branch()
            super()._take(path)

    @contextmanager
    def mounted(self):
        with super().mounted(), pytest.MonkeyPatch.context() as patch:

            def pwrite(*arguments, write=os.pwrite):
                self._branch()  # so that the child's write takes half of the data
                return write(*arguments)

            patch.setattr(os, "pwrite", pwrite)
            yield self

    def _branch(self):
        if self.is_child or self._branches > self.writes or self.writes % self._stride:
            return
        if not is_sampled(self.folder, self.writes):
            return
        self._is_branching, self._branches = True, self.writes + 1
        original = self.folder.with_name("original")
        if self.folder.exists():
            shutil.copytree(self.folder.rename(original), self.folder)
        if child := os.fork():
            assert os.waitpid(child, 0)[1] == 0, f"at write {self.writes}"
            if self.folder.exists():
                self.folder.rename(self.folder.with_name(str(self.writes)))
            if original.exists():
                original.rename(self.folder)
        else:
            self.is_child, self.room = True, self.writes
            reopen_files(original, self.folder)
        self._is_branching = False


def reopen_files(original, copy):
    """Point this process's open files in one folder at their copies in another."""
    for link in list(Path("/proc/self/fd").iterdir()):
        if (path := link.resolve()).is_relative_to(original):
            number = int(link.name)
            reopened = os.open(
                copy / path.relative_to(original), fcntl.fcntl(number, fcntl.F_GETFL)
            )
            os.dup2(reopened, number)
            os.close(reopened)


def fill_at_every_write(folder, stride):
    """Leave an unbroken run in the folder and each failed one beside it, and count the writes."""
    disk = BranchingDisk(folder, stride)
    try:
        with disk.mounted():
            anisophase.run(CONFIG, folder, quiet=True)
        return disk.writes
    except BaseException as error:
        if not disk.is_child:
            raise
        is_explained = isinstance(error, AnisophaseError) and "Make room" in str(error)
        if is_explained and error.exit_code == 1:
            os._exit(0)
        traceback.print_exc()
    finally:
        if disk.is_child:
            os._exit(1)


def what_is_left(folder):
    """The files' names and contents, apart from the wall times in tables and summaries."""
    found = []
    for name in names(folder):
        content = (folder / name).read_bytes()
        if name.endswith("run.json"):
            content = str([json.loads(content)[key] for key in ("status", "estimate_status")])
        elif name.endswith("diagnostics.csv"):
            content = content.count(b"\n")
        found.append((name, None if "checkpoints" in name else content))
    return tuple(found)


def test_disk_that_fills_at_every_write_of_a_refining_run(tmp_path, mpirun, pytestconfig):
    stride = 1 if pytestconfig.getoption("--thorough") else 3
    # Forking is left to a process without the threads of pytest.
    result = mpirun(None, __file__, unbroken := tmp_path / "unbroken", stride, timeout=400)
    assert result.returncode == 0, result.stderr
    config, writes = anisophase.load_config(CONFIG), int(result.stdout)
    assert summary(unbroken)["level"] == 1 and writes > 200

    rooms = [room for room in range(writes) if (tmp_path / str(room)).exists() or room == 0]
    for room in rooms[::53]:  # a child leaves what a whole run on such a disk does
        folder = tmp_path / f"whole_{room}"
        with Disk(folder, room).mounted(), pytest.raises(AnisophaseError, match="Make room"):
            anisophase.run(config, folder, quiet=True)
        assert what_is_left(folder) == what_is_left(tmp_path / str(room))

    resumed = set()
    for room in rooms:
        folder = tmp_path / str(room)
        if (state := what_is_left(folder)) in resumed:  # as when one frame fails at another place
            continue
        resumed.add(state)
        assert anisophase.run(config, folder, resume=True, quiet=True).status == "finished"
        assert_same_result(folder, unbroken)
        assert names(folder) == names(unbroken)


@pytest.mark.parametrize(
    ("fails", "accuracy", "code", "words"),
    [
        (lambda cells: cells == 16, None, 1, "comparison run that estimates its error failed"),
        (
            lambda cells: cells > 32,
            "5%",
            1,
            "Refinement level 1 failed, so the folder still holds the coarser run of level 0",
        ),
        (lambda cells: cells == 16, "5%", 0, ""),  # finer levels make up for the twin
    ],
)
def test_level_that_cannot_be_solved_has_the_exit_code_of_a_failed_run(
    fails, accuracy, code, words, tmp_path, monkeypatch, capsys
):
    def step(simulation, take_step=Simulation.step):
        if fails(simulation.config.mesh.fine):
            raise SolverError("no route converged.")
        return take_step(simulation)

    config = REFINING | {"accuracy": accuracy, "error_estimate": True}
    (path := tmp_path / "config.json").write_text(json.dumps(config))
    command = ["run", str(path), "--out", str(tmp_path / "run"), "--quiet", "--resume"]
    with monkeypatch.context() as patch:
        patch.setattr(Simulation, "step", step)
        assert main(command) == code
    found = summary(tmp_path / "run")
    assert (found["status"], found["estimate_status"]) == ("finished", ["finished", "failed"][code])
    assert words in capsys.readouterr().err and words in found["error_notes"][0]
    assert main(command) == 0
    if code:
        unbroken = anisophase.run(config, tmp_path / "unbroken", quiet=True).folder
        assert summary(tmp_path / "run")["error_notes"] == summary(unbroken)["error_notes"]
    else:
        assert found["level"] > 0 and found["error_share"] < 0.05


def test_trial_of_one_part_that_cannot_be_solved_leaves_the_twins_estimate(tmp_path, monkeypatch):
    def step(simulation, take_step=Simulation.step):
        if (simulation.config.mesh.fine, simulation.config.model.epsilon > 0.05) == (32, True):
            raise SolverError("no route converged.")
        return take_step(simulation)

    monkeypatch.setattr(Simulation, "step", step)
    config = REFINING | {"accuracy": None, "error_estimate": True}
    assert anisophase.run(config, tmp_path, quiet=True).error_estimate
    assert "not measured separately" in summary(tmp_path)["error_notes"][1]


if __name__ == "__main__":
    print(fill_at_every_write(Path(sys.argv[1]).resolve(), int(sys.argv[2])))
