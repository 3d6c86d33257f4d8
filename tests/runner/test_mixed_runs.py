"""Settings that work alone must work together in whole runs, on any number of ranks."""

import pytest
from run_folders import table

import anisophase

SEEDS = (8, 12, 19, 32, 39)
# Without --thorough, each seed runs on one rank and on one larger number of ranks.
SEEDS_ON = {1: SEEDS, 2: (12, 32, 39), 3: (8, 19)}
SCRIPT = """
import pathlib, sys
from anisophase.host.launch import start_mpi
from mixed_runs import check_mixed_run
for seed in sys.argv[2:]:
    check_mixed_run(int(seed), pathlib.Path(sys.argv[1], seed), start_mpi())
"""


@pytest.fixture(scope="module")
def seeds_on(pytestconfig):
    return dict.fromkeys(SEEDS_ON, SEEDS) if pytestconfig.getoption("--thorough") else SEEDS_ON


@pytest.fixture(scope="module")
def folders(seeds_on, tmp_path_factory, mpirun):
    """On each number of ranks, every stopped run has been found equal to its unbroken one."""
    found = {ranks: tmp_path_factory.mktemp("mixed") for ranks in seeds_on}
    for ranks, folder in found.items():
        result = mpirun(ranks, "-m", "mpi4py", "-c", SCRIPT, folder, *seeds_on[ranks], timeout=400)
        assert result.returncode == 0, result.stderr[-3000:]
    return found


def test_the_seeds_cover_the_settings_that_meet_in_a_whole_run(folders):
    runs = [anisophase.load(folders[1] / str(seed) / "unbroken") for seed in SEEDS]
    alloys = [run for run in runs if run.config.material]
    moved = [run for run in alloys if run[-1].bounds[0] > run[0].bounds[0]]
    assert any(run.has_grains and run.diagnostics["nuclei"][-1] for run in moved)
    assert any((run.folder / "error_estimate").exists() for run in runs)
    continued = [run.config for run in runs if run.config.initial.from_run]
    assert any(config.material and config.nucleation for config in continued)
    assert any(config.dim == 3 for config in continued)
    assert any(config.domain.file for config in continued)


@pytest.mark.parametrize("ranks", [2, 3])
@pytest.mark.parametrize("seed", SEEDS)
def test_stopped_run_on_several_ranks_equals_the_unbroken_one_on_one(
    folders, seeds_on, seed, ranks
):
    if seed not in seeds_on[ranks]:
        pytest.skip("needs --thorough")
    ours, theirs = (
        table(folders[n] / str(seed) / x) for n, x in ((ranks, "stopped"), (1, "unbroken"))
    )
    for column in {"time", "energy", "nuclei"} & set(theirs.dtype.names):
        assert ours[column] == pytest.approx(theirs[column], abs=1e-5 * theirs[column].max()), (
            column
        )
