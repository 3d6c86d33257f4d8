"""A face moves at V = β(n)|w|/ρ, in any direction on the mesh."""

import json
from math import ceil, pi

import numpy as np
import pytest
from materials import NICKEL, finished
from run_folders import table

import anisophase
from anisophase.checks.warnings import config_warnings


def speed(miller, *, beta, force, faceted=False, **model):
    """Over the exact one, for periodic stripes at the paper's h/ε. `force` is ε|w|/α."""
    waves = np.linalg.norm(miller)
    cells = 4 * ceil(16 * waves / 0.375 / 4)
    epsilon, degrees = 1 / (0.375 * cells), np.degrees(np.arctan2(miller[1], miller[0]))
    exact, width = beta * force / epsilon, epsilon * (1.02 if faceted else 1)
    phase = f"asin(sin(2*pi*({miller[0]}*x + {miller[1]}*y))) + 0.55"
    end = 2.5 * epsilon / exact
    config = {
        "domain": {"lower": [0, 0], "upper": [1, 1], "periodic": ["x", "y"]},
        "mesh": {"coarse": cells, "fine": cells},
        # So large a heat capacity keeps w uniform.
        "model": {"equation": "cahn_hilliard", "epsilon": epsilon, "heat_capacity": 1e3}
        | {"kinetic_coefficient": 1, **model},
        "anisotropy": {"kind": "cube", "delta": 0.02, "rotate": degrees} if faceted else {},
        "kinetic_anisotropy": {
            "kind": "matrices",
            "matrices": [[[beta**2, 0], [0, 1]]],
            "rotate": degrees,
        },
        "initial": {
            "inside": -1,
            "w": -force / epsilon,
            "formula": f"sin(max(-pi/2, min(pi/2, ({phase})/{2 * pi * waves * width})))",
        },
        "time": {"step": end / 150, "end": end, "scheme": "second_order"},
    }
    with anisophase.Simulation(config) as simulation:
        rows = [simulation.step() for _ in range(150)][50:]
    rate = np.polyfit([row.time for row in rows], [row.volume for row in rows], 1)[0]
    return rate / (2 * waves) / exact


@pytest.mark.parametrize("faceted", [False, True])
@pytest.mark.parametrize("miller", [(0, 1), (1, 2), (1, 1)])
def test_slow_face_has_its_speed_in_any_direction(miller, faceted):
    assert speed(miller, beta=0.03, force=0.3, faceted=faceted) == pytest.approx(1, abs=0.03)


WEAK = {
    "domain": {"lower": [0, 0], "upper": [1 / 16, 1]},
    "mesh": {"coarse": 1, "fine": 4},
    "model": {
        "equation": "cahn_hilliard",
        "epsilon": 1 / 24,
        "mobility": 1e4,
        "kinetic_coefficient": 1,
    },
    "anisotropy": {"kind": "cube", "delta": 0.02},
    "boundary": {"w": -0.24, "sides": ["y+"]},
    "initial": {"inside": -1, "shapes": [{"kind": "level_set", "formula": "0.4 - y"}]},
    "time": {"step": 1e-3, "end": 0.4, "scheme": "second_order"},
}


@pytest.mark.parametrize(("fine", "is_pinned"), [(4, True), (16, False)])
def test_a_weakly_driven_facet_is_warned_of_if_the_mesh_pins_it(fine, is_pinned):
    config = anisophase.load_config(WEAK, [f"mesh.fine={fine}"])
    with anisophase.Simulation(config) as simulation:
        heights = [16 * simulation.step().volume for _ in range(400)]
    found = (heights[-1] - heights[99]) / 0.3 / 0.24
    assert found == pytest.approx(0 if is_pinned else 1, abs=0.03)
    assert any("or pin them" in text for text in config_warnings(config)) == is_pinned


def test_a_material_gets_cells_on_which_its_weakly_driven_facet_moves():
    # The wall draws the latent heat off at no cost in temperature, so V = μΔT.
    config = {
        "material": NICKEL | {"undercooling": 0.5, "kinetic_coefficient": 1e-4},
        "anisotropy": {"kind": "cube", "delta": 0.02},
        "domain": {"lower": [0, 0], "upper": [2.5e-9, 8e-8]},
        "boundary": {"w": {"y+": 1727.5}},
        "initial": {"shapes": [{"kind": "level_set", "formula": "4e-8 - y"}]},
        "time": {"end": 1e-4},
    }
    simulation, records = finished(config, most_steps=3000)
    assert simulation.config.model.potential == "obstacle"
    advance = (records[-1].volume - records[0].volume) / 2.5e-9
    assert advance / (0.5 * 1e-4 * 1e-4) == pytest.approx(1, abs=0.03)
    assert not config_warnings(simulation.config)


def test_the_correction_gives_a_squeezed_band_its_speed():
    # Without it, the travelling wave at f = εk|w| = 1 has 4√2·L/√(π² + L²) over 8/π, for L = ln 3.
    keys = {"beta": 0.3, "force": 4 / pi, "coupling": "one_sided"}
    assert speed((1, 1), **keys) == pytest.approx(0.733, abs=0.03)
    assert speed((1, 1), **keys, band_correction=True) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("w", "is_corrected", "is_warned"),
    [(-200, False, True), (-200, True, False), (-1, False, False)],
)
def test_slow_faces_whose_band_is_squeezed_are_warned_of(w, is_corrected, is_warned):
    keys = ["model.coupling=one_sided", f"boundary.w={w}", f"model.band_correction={is_corrected}"]
    config = anisophase.load_config(WEAK | {"kinetic_anisotropy": {"kind": "cube"}}, keys)
    assert any("squeezes" in text for text in config_warnings(config)) == is_warned


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_wedge_is_still_an_eighth_of_the_whole(ranks, tmp_path, mpirun):
    whole = {
        "domain": {"lower": [-0.5, -0.5], "upper": [0.5, 0.5]},
        "mesh": {"coarse": 8, "fine": 64},
        "model": {"equation": "allen_cahn", "epsilon": 0.04, "gamma_factor": False},
        "kinetic_anisotropy": {"kind": "cube", "delta": 0.05},
        "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 0.3}]},
        "time": {"step": 5e-4, "end": 5e-3},
    }
    wedge = whole | {
        "domain": {"lower": [0, 0], "upper": [0.5, 0.5], "wedge": True},
        "mesh": {"coarse": 4, "fine": 32},
    }
    (path := tmp_path / "wedge.json").write_text(json.dumps(wedge))
    done = mpirun(ranks, "-m", "anisophase", "run", path, "--out", tmp_path / "wedge")
    assert done.returncode == 0, done.stderr
    anisophase.run(whole, tmp_path / "whole", quiet=True)
    energies = [table(tmp_path / name)["energy"] for name in ("wedge", "whole")]
    np.testing.assert_allclose(8 * energies[0], energies[1], rtol=1e-7)
