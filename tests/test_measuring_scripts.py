"""The scripts behind the documented measurements still run, on a small scale."""

import json
import sys
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parents[1] / "scripts"


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_soak_rebuilds_and_writes_at_every_step(mpirun):
    result = mpirun(2, SCRIPTS / "soak_test.py", "--steps", "20")
    # Its verdict compares times, which mean nothing in so short a run.
    assert "20 rebuilds and 21 frames on 2 ranks" in result.stdout, result.stderr


def test_adaptive_steps_meet_the_exact_rate_of_figure_1(mpirun, tmp_path):
    arguments = ["fig1", "--folder", tmp_path, "--plot", tmp_path / "plot.png"]
    result = mpirun(None, SCRIPTS / "work_precision.py", *arguments)
    assert result.returncode == 0, result.stderr
    runs = json.loads((tmp_path / "fig1.json").read_text())["adaptive"]
    assert max(run["error"] for run in runs) < 0.04
    assert (tmp_path / "plot.png").exists()


def test_the_standard_dendrite_has_the_speed_of_the_greens_function(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    from dendrites import DENDRITES, run

    assert run(DENDRITES["dendrite55"], []) == pytest.approx(0.0170, rel=0.02)
