"""The command as one task of several, given the variables that srun sets."""

import json

import pytest
from run_folders import CONFIG, summary

from anisophase.cli import main

TASK = {"SLURM_PROCID": "1", "SLURM_STEP_NUM_TASKS": "4"}
PMI2 = TASK | {"PMI_RANK": "1", "PMI_SIZE": "4", "PMI_JOBID": "7.0", "PMI_FD": "987"}
# MPICH's launcher stands in for `srun --mpi=pmi2`: it joins the tasks in one MPI job.
AS_JOINED_TASK = """
import os, sys
from anisophase.cli import main
if "PMI_RANK" in os.environ:
    del os.environ["MPI_LOCALNRANKS"]
    os.environ.update(SLURM_PROCID=os.environ["PMI_RANK"], SLURM_STEP_NUM_TASKS="3")
task = int(os.environ.get("PMI_RANK") or os.environ["OMPI_COMM_WORLD_RANK"])
sys.exit(main(["run", "crystal.json", *sys.argv[1 + task].split()]))
"""


@pytest.fixture(autouse=True)
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "crystal.json").write_text(json.dumps(CONFIG))


@pytest.fixture
def as_task(monkeypatch):
    return lambda variables: [monkeypatch.setenv(*item) for item in variables.items()]


@pytest.mark.parametrize("variables", [TASK, PMI2], ids=["none", "pmi2"])
def test_each_task_does_its_own_serial_command(variables, as_task, capsys):
    as_task(variables)
    for command in ("check", "run", "report", "render", "export", "wulff"):
        assert main([command, "absent"]) == 2
        assert "absent" in capsys.readouterr().err
    for words in (["check", "crystal.json"], ["examples"], ["schema"]):
        assert main(words) == 0
        assert capsys.readouterr().out


def test_unjoined_tasks_run_side_by_side_but_not_into_one_folder(as_task, background, tmp_path):
    processes = []
    for number, (variables, folder) in enumerate([(TASK, "both"), (TASK, "both"), (PMI2, "own")]):
        as_task(
            variables | {name: str(number) for name in {"SLURM_PROCID", "PMI_RANK"} & {*variables}}
        )
        processes.append(
            background(None, "-m", "anisophase", "run", "crystal.json", "--out", folder)
        )
    outputs = [process.communicate(timeout=150) for process in processes]
    assert [process.returncode for process in processes] == [2, 2, 0], outputs
    assert all("separate one-rank copies" in errors for _, errors in outputs[:2])
    assert not list(tmp_path.glob("both/*"))
    assert "Finished at step 12" in outputs[2][0]


def test_joined_tasks_form_a_run_for_each_command(mpirun, tmp_path):
    short = "--out short --set time.end=2e-4"
    result = mpirun(3, "-c", AS_JOINED_TASK, "--out pair", short, "--out pair")
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("Finished") == 2
    runs = [summary(tmp_path / name) for name in ("pair", "short")]
    assert [(run["ranks"], run["step"]) for run in runs] == [(2, 12), (1, 2)]
