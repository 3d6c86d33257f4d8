"""BDF2: its order, its energy law, and its state."""

import numpy as np
import pytest
from small_runs import MODELS, column, energy_law_excess, history, small_config

import anisophase
from anisophase.problem.fields import Field, FieldValues, Layout
from anisophase.problem.history import History

SECOND = {"scheme": "second_order"}
HEAT = {"heat_capacity": 1, "kinetic_coefficient": 0.05}
HEXAGON, FOURFOLD = {"delta": 0.4}, {"kind": "fourfold", "strength": 0.05}


def observed_order(time_scheme, scheme, model, anisotropy, end, dim=2):
    """From the differences between runs of 64, 128 and 256 steps, on one mesh."""
    cells, found = 16 if dim == 2 else 5, []
    for steps in (64, 128, 256):
        config = small_config(
            scheme,
            dim,
            tau=end / steps,
            steps=steps,
            mesh={"coarse": cells, "fine": cells},
            model={"potential": "quartic", "epsilon": 0.05 * dim} | model,
            anisotropy=anisotropy,
            initial={"shapes": None, "formula": "tanh(7 (0.8 - sqrt((x + 0.6)^2 + (y + 0.7)^2)))"},
            time={"scheme": time_scheme},
        )
        records, frames = history(config)
        assert not column(records, "rejected").any()
        found.append(frames[-1].fields["u"])
    coarse, fine = np.linalg.norm(np.diff(found, axis=0), axis=1)
    return np.log2(coarse / fine)


@pytest.mark.parametrize(
    "case",
    [
        ("allen_cahn", {}, HEXAGON, 0.01),
        ("allen_cahn", {}, FOURFOLD, 0.02, 3),
        ("mullins_sekerka", HEAT, HEXAGON, 0.01),
        ("mullins_sekerka", HEAT | {"coupling": "thin_interface"}, FOURFOLD, 0.01),
    ],
)
def test_it_is_of_second_order(case):
    assert 1.8 < observed_order("second_order", *case) < 2.5


def test_the_implicit_scheme_is_of_first_order():
    assert 0.8 < observed_order("implicit", "allen_cahn", {}, HEXAGON, 0.01) < 1.2


@pytest.mark.parametrize("potential", ["obstacle", "quartic"])
@pytest.mark.parametrize("tau", [2e-5, 1e-2])
@pytest.mark.parametrize("scheme", MODELS)
def test_every_accepted_step_keeps_the_energy_law_and_the_mass(scheme, tau, potential):
    model, mesh = {"potential": potential, "epsilon": 0.04}, {"fine": 32, "rebuild": "every_step"}
    records, _ = history(small_config(scheme, 2, tau, 6, model=model, mesh=mesh, time=SECOND))
    assert energy_law_excess(records) <= 1e-11
    assert potential == "quartic" or np.abs([records[-1].u_min, records[-1].u_max]).max() <= 1
    if scheme in ("mullins_sekerka", "surface_diffusion"):
        assert np.ptp(column(records, "mass")) < 1e-10


def test_a_fixed_step_that_breaks_the_law_is_retaken_and_reported(caplog):
    model, mesh = {"potential": "quartic", "epsilon": 0.04}, {"fine": 32}
    records, _ = history(small_config("growth", 2, 1e-2, 8, model=model, mesh=mesh, time=SECOND))
    assert column(records, "rejected").sum() > 1 and energy_law_excess(records) <= 1e-11
    assert sum("too long for the second_order" in message for message in caplog.messages) == 1


def test_a_step_that_outruns_the_thin_interface_is_retaken_and_reported(caplog):
    model, mesh = {"potential": "quartic", "coupling": "thin_interface"}, {"fine": 32}
    config = small_config(
        "growth", 2, 3e-4, 4, model=model, mesh=mesh, time=SECOND, anisotropy=FOURFOLD
    )
    records, _ = history(config)
    assert column(records, "rejected")[2:].any()
    assert any("too long for the second_order" in message for message in caplog.messages)


@pytest.mark.parametrize("time", [{}, {"adaptive": True, "tolerance": 0.01}])
def test_a_resumed_run_goes_on_with_its_history(tmp_path, time):
    model = {"potential": "quartic", "epsilon": 0.04, "heat_capacity": 0.05}
    config = small_config(
        "growth",
        tau=5e-5,
        model=model,
        mesh={"fine": 32},
        time=SECOND | time,
        output={"times": [3e-4]},
    )
    last = history(config)[0][-1]
    anisophase.run(config, tmp_path, overrides=["time.end=3e-4"], quiet=True)
    result = anisophase.run(config, tmp_path, resume=True, quiet=True)
    assert (result.step, result.energy) == (last.step, pytest.approx(last.energy, rel=1e-7))


def test_long_adaptive_steps_do_not_hold_back_a_retracting_film():
    # Front tracking takes the round edge of this film, with B = 1, back by 3.098 at t = 10.
    config = {
        "domain": {"lower": [0, 0], "upper": [12, 3]},
        "mesh": {"coarse": 12, "fine": 192},
        "model": {"equation": "cahn_hilliard", "mobility": "degenerate", "epsilon": 0.2}
        | {"alpha": 4 / np.pi, "theta": 0.2},
        "boundary": {"contact_angle": {"y-": 120}},
        "initial": {"formula": "sin(max(-pi/2, min(pi/2, 5 - 5 sqrt(min(x - 3, 0)^2 + y^2))))"},
        "time": SECOND | {"adaptive": True, "tolerance": 0.02, "end": 10},
    }
    records, _ = history(config)
    assert 10 - records[-1].extra["wetted_area"] == pytest.approx(3.098, rel=0.02)


@pytest.mark.parametrize("tau", [0.1, 0.3, 0.6])
def test_its_derivative_of_a_parabola_is_exact_for_unequal_steps(tau):
    def parabola(t):
        return np.array([[1 - 2 * t + 5 * t**2]])

    past = History.blank(FieldValues(Layout([Field("u")]), parabola(0)), order=2).after(
        parabola(0.3) - parabola(0), 0.3
    )
    length = past.bdf2_length(tau)
    change = parabola(0.3 + tau) - parabola(0.3) - (tau - length) * past.rates.array
    assert change / length == pytest.approx(-2 + 10 * (0.3 + tau), rel=1e-12)
