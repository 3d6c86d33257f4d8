"""Switched forcing does not stall the steps, and no loop or cost runs away."""

from math import pi

import numpy as np
import pytest
from materials import finished
from mesh_files import write_gmsh
from run_folders import summary
from scipy.integrate import solve_ivp
from small_runs import energy_law_excess, small_config

import anisophase
from anisophase.geometry import nuclei
from anisophase.simulation.fields import Fields
from anisophase.simulation.stepping import stall
from anisophase.simulation.stepping.step_controller import AdaptiveSteps

QUARTER = {
    "domain": {"lower": [0, 0], "upper": [1, 1]},
    "mesh": {"coarse": 4, "fine": 32},
    "initial": {"inside": -1, "shapes": [{"kind": "ball", "center": [0, 0], "radius": 0.6}]},
}


@pytest.mark.parametrize("unknown", ["u", "distance"])
def test_pulse_of_the_driving_force_moves_a_disc_by_its_law(unknown):
    material = {"process": "curvature_flow", "surface_energy": 0.8, "mobility": 2.5e-13}
    config = {
        "material": material | {"driving_force": "1.6e7*(0.765 < t < 0.767)"},
        "domain": {"lower": [0, 0], "upper": [1.5e-6, 1.5e-6], "wedge": True},
        "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 1e-6}]},
        "time": {"end": 1.25},
    }
    _, records = finished(config, f"model.unknown={unknown}", most_steps=400)
    radius = 1e-6
    for span, force in (((0, 0.765), 0), ((0.765, 0.767), 1.6e7), ((0.767, 1.25), 0)):
        law = solve_ivp(
            lambda _, r, f=force: 2.5e-13 * (f - 0.8 / r), span, [radius], rtol=1e-10, atol=0
        )
        radius = law.y[0, -1]
    change = records[-1].volume - records[0].volume
    assert change == pytest.approx(pi / 8 * (radius**2 - 1e-12), rel=0.01, abs=0)  # the pulse is 3%
    assert unknown == "distance" or energy_law_excess(records) <= 1e-11


@pytest.mark.parametrize("scheme", ["second_order", "implicit"])
@pytest.mark.parametrize("potential", ["obstacle", "quartic"])
@pytest.mark.parametrize("length", [2e-5, 2e-8])
def test_all_of_a_switched_flux_enters_in_few_steps(scheme, potential, length):
    model = {"equation": "cahn_hilliard", "epsilon": 0.06, "potential": potential}
    config = QUARTER | {
        "model": model | {"heat_capacity": 0.01},
        "boundary": {"flux": {"x+": f"-20*(0.0123 < t < 0.0123 + {length})"}},
        "time": {"adaptive": True, "scheme": scheme, "end": 0.02},
    }
    _, records = finished(config, most_steps=150)
    assert abs(records[-1].extra["inflow"]) == pytest.approx(20 * length, rel=1e-3)


def test_steps_that_no_longer_advance_end_the_run_with_a_checkpoint(tmp_path, monkeypatch):
    config = QUARTER | {"model": {"equation": "allen_cahn", "epsilon": 0.06}}
    config["time"] = {"adaptive": True, "end": 0.02}

    def accepts(clock, interval, error, order=1):
        clock.rung = -40
        return True

    with monkeypatch.context() as patch:
        patch.setattr(stall, "STALLED_STEPS", 20)
        patch.setattr(AdaptiveSteps, "accepts", accepts)
        with pytest.raises(anisophase.SolverError, match="the steps no longer advance"):
            anisophase.run(config, tmp_path, quiet=True)
    assert (summary(tmp_path)["status"], summary(tmp_path)["checkpoint_step"]) == ("failed", 40)
    assert anisophase.run(config, tmp_path, resume=True, quiet=True).time == 0.02


def test_fast_start_of_a_long_run_is_no_stall(monkeypatch):
    monkeypatch.setattr(stall, "STALLED_STEPS", 20)
    config = QUARTER | {"model": {"equation": "allen_cahn", "epsilon": 0.06}}
    config |= {"time": {"adaptive": True, "step": 1e-3, "end": 1e9}, "stop": {"extinct": True}}
    simulation, records = finished(config)
    assert simulation.stop_reason == "extinct" and len(records) > 40


def test_step_that_no_mesh_resolves_is_an_error(monkeypatch):
    monkeypatch.setattr(Fields, "_resolves", lambda *_: False)
    monkeypatch.setattr("anisophase.simulation.fields.MOST_REFINEMENTS", 5)
    with pytest.raises(anisophase.SolverError, match="not resolved after 5 refinements"):
        finished(small_config("allen_cahn"))


def test_places_for_counted_seeds_are_not_drawn_for_ever(tmp_path, monkeypatch):
    points = np.array([[0, 0], [1, 1], [1, 1 + 1e-5]])
    config = {
        "domain": {"file": write_gmsh(tmp_path / "sliver.msh", points, np.array([[0, 1, 2]]))},
        "mesh": {"levels": 0},
        "model": {"equation": "allen_cahn", "epsilon": 0.1},
        "nucleation": {"count": 100, "radius": 0.1},
        "time": {"step": 1, "end": 1},
    }
    monkeypatch.setattr(nuclei, "_MOST_TRIES", 1000)
    with pytest.raises(anisophase.InputError, match="random places"):
        anisophase.Simulation(config)


def test_each_grains_symmetry_is_tested_once(monkeypatch):
    """The count of the normals at which γ is taken stands for the cost."""
    config = anisophase.load_config(
        {
            "domain": {"lower": [0, 0], "upper": [4, 4]},
            "mesh": {"coarse": 32, "fine": 32},
            "model": {"equation": "allen_cahn", "epsilon": 0.17},
            "nucleation": {"rate": 30, "radius": 0.15},
            "time": {"step": 1e-2, "end": 0.3},
            "measure": {"directions": [[1, 0]]},
        }
    )
    kind, counts = type(config.anisotropy.build(2)), []

    def gamma(self, normals, evaluate=kind.gamma):
        counts.append(normals.shape[1])
        return evaluate(self, normals)

    with anisophase.Simulation(config) as simulation:
        monkeypatch.setattr(kind, "gamma", gamma)
        seeds = [simulation.step() for _ in range(30)][-1].extra["nuclei"]
    assert seeds > 50 and sum(counts) <= 1.2 * 50 * 5 * seeds  # 50 normals, and their 4 images
