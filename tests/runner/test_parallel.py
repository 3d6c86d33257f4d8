import json
import signal
import time

import pytest
from mpi4py import MPI
from run_folders import CONFIG, assert_same_run, summary, table

import anisophase

RUN = ("-m", "anisophase", "run")


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "crystal.json"
    path.write_text(json.dumps(CONFIG))
    return path


def test_resume_on_other_numbers_of_ranks_equals_an_uninterrupted_run(config, tmp_path, mpirun):
    out = tmp_path / "é & co: 1"
    sessions = [(2, ["--set=time.end=4e-4"], 0), (3, ["--max-wall-time=0"], 75), (1, [], 0)]
    for ranks, options, code in sessions:
        result = mpirun(ranks, *RUN, config, "--out", out, "--resume", *options)
        assert result.returncode == code, result.stderr
    assert [session["ranks"] for session in summary(out)["sessions"]] == [2, 3, 1]
    assert_same_run(out, anisophase.run(CONFIG, tmp_path / "whole").folder)


@pytest.mark.parametrize(
    ("ranks", "number"), [(None, signal.SIGINT), (2, signal.SIGTERM), (2, signal.SIGUSR1)]
)
def test_signal_gives_a_checkpoint_and_exit_code_75(config, tmp_path, background, ranks, number):
    if number == signal.SIGTERM and MPI.get_vendor()[0] == "Open MPI":
        pytest.skip("Open MPI's mpirun answers SIGTERM by killing its ranks")
    out = tmp_path / "runs" / "crystal"
    process = background(ranks, *RUN, config, "--set=time.end=1", cwd=tmp_path)
    while not (out / "solution.xdmf").exists():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.05)
    process.send_signal(number)
    stdout, stderr = process.communicate(timeout=120)
    assert process.returncode == 75, stderr
    assert stdout.count(f"Stopped by {number.name}") == 1
    about = summary(out)
    assert (about["status"], about["checkpoint_step"]) == ("stopped", table(out)["step"][-1])


APART = """
import os, sys, anisophase
from anisophase.host.launch import start_mpi
os.chdir(sys.argv[2 + start_mpi().rank])
try:
    anisophase.run(sys.argv[1], "out")
except anisophase.InputError as error:
    print(error)
"""


def test_folder_that_a_rank_does_not_share_is_refused(config, tmp_path, mpirun):
    # The name `out` means another folder to each rank, as /tmp does on two hosts.
    (tmp_path / "other/out").mkdir(parents=True)
    result = mpirun(2, "-c", APART, config, tmp_path, tmp_path / "other")
    assert result.stdout.count(f"does not see the same {tmp_path}/other/out") == 2, result.stderr
    assert not (tmp_path / "out").exists()


def test_bad_config_is_reported_once(config, tmp_path, mpirun):
    result = mpirun(2, *RUN, config, "--set=mesh.fine=100", cwd=tmp_path)
    assert result.returncode == 2
    assert result.stderr.count("error:") == 1 and "Traceback" not in result.stderr
    assert not (tmp_path / "runs").exists()


FAIL = """
import sys, anisophase
from anisophase.cli import main
take_step = anisophase.Simulation.step
def step(simulation):
    if simulation.record.step == 2 and simulation.comm.rank > 0:
        raise RuntimeError("cosmic" + " ray")
    return take_step(simulation)
anisophase.Simulation.step = step
sys.exit(main())
"""


def test_failure_on_some_ranks_ends_all_with_one_message(config, tmp_path, mpirun):
    result = mpirun(3, "-c", FAIL, "run", config, "--out", tmp_path / "out", timeout=120)
    assert result.returncode != 0
    assert result.stderr.count("cosmic ray") == 1 and "Rank 1 failed" in result.stderr
    assert summary(tmp_path / "out")["status"] == "failed"


FULL_TABLE = """
import errno, sys
from anisophase.cli import main
from anisophase.output import folder
append_row = folder.append_row
def append_until_full(path, values):
    if path.exists() and path.read_text().count("\\n") > 2:
        raise OSError(errno.ENOSPC, "No space left on device", str(path))
    append_row(path, values)
folder.append_row = append_until_full
sys.exit(main())
"""


def test_row_that_rank_0_cannot_write_ends_all_ranks_at_that_step(config, tmp_path, mpirun):
    result = mpirun(2, "-c", FULL_TABLE, "run", config, "--out", tmp_path / "out", timeout=120)
    assert result.returncode == 1
    assert result.stderr.count("No space left") == 1 and "Traceback" not in result.stderr
    about = summary(tmp_path / "out")
    assert (about["step"], about["checkpoint_step"]) == (2, None)


SPLIT = """
import sys
from mpi4py import MPI
import dolfinx.fem.petsc, dolfinx.io
import anisophase
rank = MPI.COMM_WORLD.rank
anisophase.run(sys.argv[1], f"out{rank}", overrides=[f"time.end={rank + 1}e-4"], comm=MPI.COMM_SELF)
"""


def test_script_that_imports_dolfinx_first_runs_one_case_a_rank(config, tmp_path, mpirun):
    result = mpirun(2, "-c", SPLIT, config, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert [summary(tmp_path / f"out{rank}")["step"] for rank in (0, 1)] == [1, 2]
