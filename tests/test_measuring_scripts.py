"""The scripts behind the documented measurements still run, on a small scale."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from materials import finished

SCRIPTS = Path(__file__).parents[1] / "scripts"


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_soak_rebuilds_and_writes_at_every_step(mpirun):
    result = mpirun(2, SCRIPTS / "reliability/soak_test.py", "--steps", "20")
    # Its verdict compares times, which mean nothing in so short a run.
    assert "20 rebuilds and 21 frames on 2 ranks" in result.stdout, result.stderr


def test_adaptive_steps_meet_the_exact_rate_of_figure_1(mpirun, tmp_path):
    arguments = ["fig1", "--folder", tmp_path, "--plot", tmp_path / "plot.png"]
    result = mpirun(None, SCRIPTS / "studies/work_precision.py", *arguments)
    assert result.returncode == 0, result.stderr
    runs = json.loads((tmp_path / "fig1.json").read_text())["adaptive"]
    assert max(run["error"] for run in runs) < 0.04
    assert (tmp_path / "plot.png").exists()


def test_the_standard_dendrite_has_the_speed_of_the_greens_function(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS / "benchmarks")
    from dendrites import DENDRITES, run

    assert run(DENDRITES["dendrite55"], []) == pytest.approx(0.0170, rel=0.02)


def test_the_benchmarks_of_kernels_and_of_checkouts_reach_the_solver(mpirun):
    result = mpirun(
        None, SCRIPTS / "benchmarks/benchmark_kernels.py", "fig3_mullins_sekerka", "--steps", "2"
    )
    assert result.stdout.count("times as fast") == 7, result.stderr
    result = mpirun(
        None, SCRIPTS / "benchmarks/lockstep.py", SCRIPTS.parent, "quickstart", "--seconds", "0.1"
    )
    assert float(result.stdout.split()[-1]) == 0, result.stderr  # the energies' difference
    result = mpirun(None, SCRIPTS / "benchmarks/traffic.py", "fig3_mullins_sekerka", "2")
    assert json.loads(result.stdout)["bytes_per_step"] > 1e6, result.stderr


def test_a_dendrite_in_3d_has_the_tip_and_the_speed_of_finite_differences(monkeypatch):
    # The limits of scripts/benchmarks/plain_dendrite_3d.c; see docs/theory/verification.md.
    monkeypatch.syspath_prepend(SCRIPTS / "benchmarks")
    from release_comparison import CAPILLARY, CASES, THERMAL_TIME

    case = CASES["nickel_3d"]
    _, records = finished(case.config, *case.overrides)
    times, tips = np.transpose([(x.time / THERMAL_TIME, x.tips[0] / CAPILLARY) for x in records])
    speed = (tips[-1] - np.interp(0.75 * times[-1], times, tips)) / (0.25 * times[-1])
    assert (tips[-1], speed) == pytest.approx((124.5, 0.0260), rel=0.015)
