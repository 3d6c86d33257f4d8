"""Every warning of a run is also in run.json and in the report."""

import html
import logging

import pytest
from interruptions import REFINING
from run_folders import summary

import anisophase
from anisophase.cli import main

# Its mesh is too coarse, PETSc does not know the option, and the grains meet in the third step.
WARNED = {
    "mesh": {"coarse": 4, "fine": 32},
    "model": {"equation": "allen_cahn", "epsilon": 0.035},
    "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 0.3}]},
    "nucleation": {
        "radius": 0.15,
        "events": [{"time": 2.5e-4, "center": [x, 0]} for x in (0, 0.35)],
    },
    "solver": {"petsc_options": {"no_such_option": 1}},
    "time": {"step": 1e-4, "end": 6e-4},
}


def test_the_log_the_summary_and_the_report_have_the_same_warnings(tmp_path, caplog, capsys):
    anisophase.run(WARNED, tmp_path, quiet=True)
    logged = caplog.messages.copy()
    for words in ("mesh.fine", "no_such_option", "does not appear", "two grains have met"):
        assert sum(words in text for text in logged) == 1
    assert summary(tmp_path)["warnings"] == anisophase.load(tmp_path).warnings == logged
    assert main(["report", str(tmp_path), "--snapshots", "0"]) == 0
    page, printed = (tmp_path / "report.html").read_text(encoding="utf-8"), capsys.readouterr().out
    assert all(text in html.unescape(page) and text in printed for text in logged)


def test_jobs_of_one_step_store_each_warning_once_whatever_the_logs_level(tmp_path, caplog):
    anisophase.run(WARNED, tmp_path / "unbroken", quiet=True)
    with caplog.at_level(logging.ERROR, "anisophase"):
        for _ in range(6):
            anisophase.run(WARNED, tmp_path / "jobs", resume=True, max_wall_time=0, quiet=True)
    assert summary(tmp_path / "jobs")["warnings"] == summary(tmp_path / "unbroken")["warnings"]


def test_warning_is_stored_at_once_and_not_only_with_a_checkpoint(tmp_path, monkeypatch):
    def step(simulation, take_step=anisophase.Simulation.step):
        if simulation.record.step == 4:
            assert "two grains have met" in summary(tmp_path)["warnings"][-1]
            raise ZeroDivisionError
        return take_step(simulation)

    monkeypatch.setattr(anisophase.Simulation, "step", step)
    with pytest.raises(ZeroDivisionError):
        anisophase.run(WARNED, tmp_path, quiet=True)


def test_finer_level_keeps_the_warnings_of_the_level_that_it_replaces(tmp_path, caplog):
    anisophase.run(
        REFINING, tmp_path, overrides=["model.epsilon=0.019", "accuracy=20%"], quiet=True
    )
    (pinned,) = (text for text in caplog.messages if text.startswith("mesh.fine"))
    assert (
        f"On the replaced level 0 (an earlier, coarser run): {pinned}"
        in summary(tmp_path)["warnings"]
    )


def test_a_warning_stays_text_in_the_report(tmp_path):
    folder = tmp_path / "<b>run"
    anisophase.run(WARNED, folder, max_wall_time=0, quiet=True)
    (folder / "frames" / "000000.h5").write_bytes(b"")
    anisophase.run(WARNED, folder, resume=True, quiet=True)
    assert main(["report", str(folder), "--snapshots", "0"]) == 0
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;run/frames/000000.h5 cannot be read" in page and "<b>run" not in page
