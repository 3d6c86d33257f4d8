"""The shipped `snow_plate` and `snow_column` grow as their kinetics say."""

import runpy
from pathlib import Path

import meshio
import numpy as np
import pytest

import anisophase
from anisophase.checks.lag import describe_lag

ROOT = Path(__file__).parents[2]
SEED = "initial.shapes.0.volume=600"


def speeds(name, *, steps, shorter=1):
    """Sideways and upwards, over the last two thirds of so many of the config's steps."""
    tau = anisophase.load_config(name).time.step
    overrides = [SEED, f"time.step={tau / shorter}", f"time.end={steps * tau}"]
    with anisophase.Simulation(anisophase.load_config(name, overrides)) as simulation:
        rows = [simulation.step().columns() for _ in range(steps * shorter)]
    assert not any(row["rejected"] for row in rows)
    later = [[row["time"], row["tip_2"], row["tip_3"]] for row in rows[len(rows) // 3 :]]
    return np.polyfit(np.array(later)[:, 0], np.array(later)[:, 1:], 1)[0]


@pytest.mark.parametrize(("name", "fast"), [("snow_plate", 0), ("snow_column", 1)])
def test_slow_faces_obey_their_kinetics_and_the_fast_ones_outrun_them(name, fast):
    config = anisophase.load_config(name)
    slow_normal = np.array([[0.0, 0, 1], [1, 0, 0]])[fast]
    beta = config.kinetic_anisotropy.build(3).gamma(slow_normal)
    # V = β(|w| − ακ)/ρ, and |w| is largest on the walls.
    limit = beta * {"snow_plate": 7.1, "snow_column": 6}[name] / config.model.kinetic_coefficient
    found = speeds(name, steps=9)
    assert 0.2 * limit < found[1 - fast] < limit
    assert found[fast] > 3 * found[1 - fast]  # not 32 times, since diffusion limits the fast ones


def test_halving_the_step_hardly_changes_the_rims_speed():
    # The semi-implicit scheme's lag ατ/ε² would be a third of the kinetic coefficient.
    coarse, fine = (speeds("snow_plate", steps=12, shorter=shorter)[0] for shorter in (1, 2))
    assert coarse == pytest.approx(fine, rel=0.1)
    assert "one_sided coupling slows" in describe_lag(anisophase.load_config("snow_plate"))


def test_the_shipped_mesh_is_the_scripts_and_a_24th_of_a_hexagonal_prism():
    made = runpy.run_path(str(ROOT / "scripts/sector_mesh.py"))["sector"](8, 8, 24)
    np.testing.assert_allclose(meshio.read(ROOT / "configs/sector.msh").points, made.points)
    prism = 2 * np.sqrt(3) * 192**2 * (2 * 192)
    assert anisophase.load_config("snow_column").domain.volume == pytest.approx(prism / 24)
