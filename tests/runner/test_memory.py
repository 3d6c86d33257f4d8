"""A mesh that will not fit is never built, and nothing that was computed is lost."""

import json
import tracemalloc

import numpy as np
import pytest
from run_folders import summary, table

from anisophase import InputError, Simulation, load_config, run
from anisophase.base.errors import AnisophaseError
from anisophase.checks.estimates import estimate
from anisophase.host import memory
from anisophase.materials.resolution.memory import BYTES_PER_RANK, mesh_bytes

GROWING = {
    "mesh": {"coarse": 8, "fine": 128},
    "model": {"equation": "cahn_hilliard", "epsilon": 0.012},
    "boundary": {"w": -60},
    "initial": {"inside": -1, "shapes": [{"kind": "ball", "center": [0.1, 0], "radius": 0.08}]},
    "time": {"step": 1e-4, "end": 12e-4},
}
LAYER = GROWING | {"boundary": {"w": -200, "sides": ["y+"]}, "initial": {"constant": 1}}


def room_for(nodes, ranks=1):
    return ranks * BYTES_PER_RANK + mesh_bytes(load_config(GROWING), nodes, ranks)


@pytest.fixture(scope="module")
def unlimited(tmp_path_factory):
    rows = table(run(GROWING, tmp_path_factory.mktemp("unlimited"), quiet=True).folder)
    assert rows["nodes"][-1] > rows["nodes"][1] > 0
    return rows


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_growing_mesh_ends_the_run_with_a_checkpoint(unlimited, ranks, mpirun, tmp_path):
    nodes = unlimited["nodes"]
    (tmp_path / "c.json").write_text(json.dumps(GROWING | {"checkpoint": {"enabled": False}}))
    program = (
        "import sys; from anisophase import cli; from anisophase.host import memory;"
        f"memory.host_memory = lambda: {room_for(nodes.max() - 0.5, ranks)};"
        "sys.exit(cli.main(['run', 'c.json', '--out', 'out', '--quiet']))"
    )
    result = mpirun(ranks, "-c", program, cwd=tmp_path)
    assert result.returncode == 1
    assert result.stderr.count("error:") == result.stderr.count("GB of memory") == 1
    state = summary(tmp_path / "out")
    assert (state["status"], state["checkpoint_step"]) == ("failed", nodes.argmax() - 1)
    run(GROWING, tmp_path / "out", resume=True, quiet=True)
    assert table(tmp_path / "out")["energy"] == pytest.approx(unlimited["energy"], rel=1e-7)


def test_a_mesh_that_just_fits_is_built_and_the_guard_can_be_turned_off(
    unlimited, monkeypatch, tmp_path
):
    monkeypatch.setattr(memory, "host_memory", lambda: room_for(unlimited["nodes"].max()))
    assert run(GROWING, tmp_path / "fits", quiet=True).step == 12
    monkeypatch.setattr(memory, "host_memory", lambda: room_for(10))
    with pytest.raises(InputError, match="more memory or machines"):
        run(GROWING, tmp_path / "fits", resume=True, overrides=["time.end=2e-3"])
    assert run(GROWING, tmp_path / "forced", ignore_memory=True, quiet=True).step == 12


@pytest.fixture
def small_machine(monkeypatch):
    """Has room for 10⁵ nodes, and fails a test whose arrays ever took as much."""
    monkeypatch.setattr(memory, "host_memory", lambda: room_for(1e5))
    tracemalloc.start()
    yield
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < room_for(1e5) - BYTES_PER_RANK


def test_a_boundary_layer_is_refused_before_its_keys_are_made(small_machine, tmp_path):
    config = load_config(LAYER, ["mesh.fine=2**16"])
    with pytest.raises(InputError, match="GB of memory"):
        run(config, tmp_path)
    with Simulation(config) as simulation:
        with pytest.raises(AnisophaseError, match="GB of memory"):
            simulation.step()
        assert (simulation.record.step, len(simulation.frame().keys)) == (0, 9**2)


def test_a_first_mesh_is_refused_before_its_keys_are_made(small_machine, tmp_path):
    huge = ["mesh.fine=2**18"]
    with pytest.raises(InputError, match="Lower mesh"):
        run(GROWING, tmp_path, overrides=huge, initial=lambda x: np.clip(20 * x[0] - 8, -1, 1))
    run(GROWING, tmp_path, overrides=["time.end=1e-4"], quiet=True)
    with pytest.raises(InputError, match="Lower mesh"):
        Simulation(load_config(GROWING | {"initial": {"from_run": {"folder": tmp_path}}}, huge))


def test_the_limit_on_addresses_counts(mpirun, tmp_path):
    program = (
        "import resource, sys; from anisophase import cli;"
        "resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2);"
        "sys.exit(cli.main(['run', 'spinodal', '--set', 'mesh.fine=2048']))"
    )
    result = mpirun(None, "-c", program, cwd=tmp_path)
    assert result.returncode == 2
    assert "`ulimit -v` allows 4.00 GB" in result.stderr


def test_the_estimate_of_a_boundary_layer():
    config = load_config(LAYER, ["mesh.coarse=16"])
    with Simulation(config) as simulation:
        assert estimate(config).nodes == pytest.approx(simulation.step().nodes, rel=0.3)
