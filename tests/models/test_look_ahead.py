"""Surface diffusion with `time.look_ahead`, against the motion of a sharp interface."""

import numpy as np
import pytest
from materials import finished
from small_runs import column, energy_law_excess, history, small_config

from anisophase import load_config
from anisophase.config import dump_config
from anisophase.verification.sharp_film import edge_places

DEGREES, LENGTH, END = 150, 7, 3.0
# The film is 1 m thick, and B = 1 m⁴/s. It starts at x = 1, and ends in a quarter circle.
FILM = {
    "material": {"process": "surface_diffusion", "surface_energy": 1, "mullins_coefficient": 1},
    "resolution": "draft",
    "model": {"epsilon": 0.18},
    "domain": {"lower": [0, 0], "upper": [1 + LENGTH, 3]},
    "boundary": {"contact_angle": {"y-": DEGREES}},
    "initial": {"shapes": [{"kind": "level_set", "formula": "1 - sqrt(min(x - 2, 0)^2 + y^2)"}]},
    "time": {"end": END},
}


@pytest.fixture(scope="module")
def film():
    return finished(FILM)


def test_an_edge_retracts_as_a_sharp_one_does(film):
    arc = np.linspace(0, np.pi / 2, 20)
    x = np.append(1 - np.cos(arc), np.linspace(1.1, LENGTH, 60))
    curve, times = np.array([x, np.append(np.sin(arc), np.ones(60))]), np.linspace(0, 1, 101) ** 2
    sharp = edge_places(curve, END * times, degrees=DEGREES, spacing=0.1)[-1]
    _, records = film
    assert LENGTH - records[-1].extra["wetted_area"] == pytest.approx(sharp, rel=0.02)


def test_long_steps_keep_the_mass_and_the_energy_law(film):
    _, records = film
    assert np.ptp(column(records, "mass")) < 1e-13 * abs(records[0].mass)
    assert energy_law_excess(records) <= 1e-12


def test_a_contact_line_crosses_a_cell_in_three_steps_and_no_solve_fails(film):
    simulation, records = film
    late = [record for record in records if record.time > END / 3]
    distance = late[0].extra["wetted_area"] - late[-1].extra["wetted_area"]
    assert distance / (len(late) - 1) > simulation.config.fine_spacing / 3
    # A solve fails after 30 iterations.
    assert column(records, "newton_iterations").max() < 30


@pytest.mark.parametrize("inside", [-1, 1])
def test_the_forms_give_the_steps_that_the_arrays_do(inside):
    def energies(linear):
        config = small_config(
            "surface_diffusion",
            tau=1e-6,
            steps=4,
            mesh={"fine": 32},
            model={"epsilon": 0.05, "gamma_factor": False},
            initial={
                "inside": inside,
                "shapes": [{"kind": "ball", "center": [0, -0.5], "radius": 0.3}],
            },
            boundary={"contact_angle": {"y-": 130}},
            time={"scheme": "second_order", "look_ahead": True},
            solver={"linear": linear},
        )
        records, _ = history(config)
        assert not column(records, "rejected").any()
        return column(records, "energy")

    assert energies("direct") == pytest.approx(energies("iterative"), rel=1e-7)


def test_a_material_looks_ahead_but_a_run_from_before_that_key_does_not(tmp_path):
    config, stored = load_config(FILM), tmp_path / "config.yaml"
    assert config.time.look_ahead
    text = dump_config(config)
    stored.write_text(text.replace(", look_ahead: true", ""))
    assert not load_config(stored).time.look_ahead
    assert load_config(FILM, resuming=tmp_path) == load_config(stored)
