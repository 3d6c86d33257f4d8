"""A disk that fills ends a run with exit code 1, and --resume then gives the unbroken result."""

import json

import pytest
from interruptions import REFINING, Disk, assert_same_result, names
from run_folders import summary

import anisophase
from anisophase import AnisophaseError, Simulation, SolverError
from anisophase.cli import main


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


def test_disk_that_fills_at_every_write_of_a_refining_run(tmp_path):
    config = anisophase.load_config(REFINING | {"checkpoint": {}})
    with Disk(unbroken := tmp_path / "unbroken").mounted() as disk:
        anisophase.run(config, unbroken, quiet=True)
    assert summary(unbroken)["level"] == 1 and disk.writes > 200
    resumed = set()
    for room in range(disk.writes):
        folder = tmp_path / str(room)
        with Disk(folder, room).mounted(), pytest.raises(AnisophaseError, match="Make room") as end:
            anisophase.run(config, folder, quiet=True)
        assert end.value.exit_code == 1
        if (state := what_is_left(folder)) in resumed:  # as when one frame fails at another place
            continue
        resumed.add(state)
        assert anisophase.run(config, folder, resume=True, quiet=True).status == "finished"
        assert_same_result(folder, unbroken)
        assert names(folder) == names(unbroken)


@pytest.mark.parametrize(
    ("failing_cells", "accuracy", "code", "words"),
    [
        (16, None, 1, "the twin that estimates its error failed"),
        (64, "5%", 1, "Level 1 failed, so the folder still holds level 0"),
        (16, "5%", 0, ""),  # finer levels make up for the twin
    ],
)
def test_level_that_cannot_be_solved_has_the_exit_code_of_a_failed_run(
    failing_cells, accuracy, code, words, tmp_path, monkeypatch, capsys
):
    def step(simulation, take_step=Simulation.step):
        if simulation.config.mesh.fine == failing_cells:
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
    unbroken = anisophase.run(config, tmp_path / "unbroken", quiet=True).folder
    assert summary(tmp_path / "run")["error_notes"] == summary(unbroken)["error_notes"]
