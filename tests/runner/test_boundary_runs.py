"""Whole runs with grain boundaries: on several ranks, through resumes, and with their error."""

import boundary_cases
import pytest
from boundary_cases import VORONOI, BoundaryMixer, assert_same_grains

import anisophase


@pytest.mark.parametrize(("ranks", "seeds"), [(3, (8, 11)), (2, (12, 14))])
def test_stopped_runs_on_several_ranks_have_the_same_grains(tmp_path, mpirun, ranks, seeds):
    result = mpirun(ranks, "-m", "mpi4py", boundary_cases.__file__, tmp_path, *seeds)
    assert result.returncode == 0, result.stderr[-3000:]
    for seed in range(*seeds):
        unbroken = anisophase.run(BoundaryMixer(seed).boundaries(), tmp_path / f"{seed}_unbroken")
        assert_same_grains(tmp_path / str(seed), unbroken.folder)


def test_mean_size_has_an_error_though_the_twin_loses_other_grains(tmp_path):
    more = ["initial.shapes[0].count=60", "error_estimate=true"]
    anisophase.run(VORONOI, tmp_path, overrides=more, quiet=True)
    run, twin = anisophase.load(tmp_path), anisophase.load(tmp_path / "error_estimate/twin")
    assert run.diagnostics["grains"][-1] != twin.diagnostics["grains"][-1]
    assert run.error_estimate["mean_radius"] > 0 and run.error_estimate["mean_grain_volume"] > 0
    assert "error of mean_radius may be" in run.error_notes[0]
