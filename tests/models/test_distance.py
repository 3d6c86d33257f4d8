"""`model.unknown: distance`, on cells as large as ε, against the laws of a sharp interface."""

from math import pi, radians, sqrt

import numpy as np
import pytest
from materials import GRAIN, NICKEL, SEED, finished
from small_runs import column

import anisophase
from anisophase import ConfigError, EnergyTerm, InputError, Simulation, load_config
from anisophase.config import dump_config
from anisophase.viz.laws import energy_verdict

C_PSI = 2 * sqrt(2) / 3
MODEL = {"equation": "allen_cahn", "potential": "quartic", "unknown": "distance", "epsilon": 1}


def flow(upper, formula, *, end, model=None, **sections):
    """Curvature flow with ε = 1, on fine cells of 1.25."""
    return {
        "domain": {"lower": [0] * len(upper), "upper": upper},
        "mesh": {"coarse": round(upper[0] / 5), "fine": round(upper[0] / 1.25)},
        "model": MODEL | (model or {}),
        "initial": {"shapes": [{"kind": "level_set", "formula": formula}]},
        "time": {"scheme": "second_order", "adaptive": True, "tolerance": 1e-3, "end": end},
    } | sections


def late_slope(records, values):
    half = len(records) // 2
    return np.polyfit(column(records, "time")[half:], values[half:], 1)[0]


@pytest.mark.parametrize("place", [20.0, 20.3, 20.8])
def test_the_cells_neither_pin_nor_move_a_flat_front(place):
    _, records = finished(flow([40, 10], f"{place} - x", end=300))
    assert column(records, "volume") == pytest.approx(10 * place, abs=0.02)
    # The energy only measures. Summed over such nodes, sech⁴ is off by up to 0.9%.
    assert records[-1].energy == pytest.approx(10 * C_PSI, rel=0.01)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_ball_shrinks_by_its_curvature(dim):
    squares = " + ".join(f"{axis}^2" for axis in "xyz"[:dim])
    _, records = finished(flow([30] * dim, f"20 - sqrt({squares})", end=60 / (dim - 1)))
    radii = (column(records, "volume") / (pi / 4 if dim == 2 else pi / 6)) ** (1 / dim)
    assert late_slope(records, radii**2) == pytest.approx(-2 * (dim - 1), rel=0.01)


def test_a_driven_disc_grows_by_its_force_less_its_curvature():
    config = flow([60, 60], "20 - sqrt(x^2 + y^2)", end=250, model={"driving_force": 0.12})
    _, records = finished(config)
    radii = np.sqrt(column(records, "volume") / (pi / 4))
    exact_times = radii / 0.12 + np.log(0.12 * radii - 1) / 0.12**2
    assert late_slope(records, exact_times) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("degrees", [50, 120])
def test_a_wall_draws_a_front_along_at_the_speed_of_its_angle(degrees):
    # The front turns by 90° − θ across the channel, and its mean speed is its mean curvature.
    walls = {"contact_angle": {"y-": degrees}}
    _, records = finished(flow([100, 20], "50 - x", end=600, boundary=walls))
    assert late_slope(records, column(records, "volume")) == pytest.approx(
        radians(90 - degrees), rel=0.02
    )


def test_noise_makes_a_front_diffuse_as_in_a_heat_bath():
    # Against the drag c_Ψ W, a bath with k_B T = ½a² gives its place the variance a²t/(c_Ψ W).
    noise, time = {"amplitude": 0.02, "seed": 1}, {"scheme": "implicit", "step": 20, "end": 12000}
    _, records = finished(flow([40, 10], "20 - x", end=1, model={"noise": noise}, time=time))
    jumps = np.diff(column(records, "volume") / 10)
    # 600 jumps give their variance to 6%.
    assert np.var(jumps) == pytest.approx(0.02**2 * 20 / (C_PSI * 10), rel=0.18)


def test_new_meshes_and_seeds_keep_the_heat_of_unlike_phases():
    unlike = {"heat_capacity": {"solid": 4e6, "liquid": 5.42e6}, "undercooling": 238}
    seed = {"events": [{"time": 5e-12, "center": [6e-8, 5e-8]}], "radius": 1.5e-8}
    config = SEED | {"material": NICKEL | unlike, "nucleation": seed, "time": {"end": 1e-10}}
    config["domain"] = {"lower": [0, 0], "upper": [3e-7, 3e-7]}
    simulation, records = finished(config)
    books = [record.extra["content"] - record.extra["inflow"] for record in records]
    assert simulation.config.model.unknown == "distance"
    assert column(records, "rebuilt").sum() > 3 and records[-1].extra["nuclei"] == 1
    assert np.ptp(books) < 1e-12 * 2.35e9 * 3e-7**2


def test_it_claims_no_energy_law_and_its_frames_hold_u(tmp_path):
    run = anisophase.load(anisophase.run(GRAIN | {"error_estimate": False}, tmp_path).folder)
    assert np.isnan(run.diagnostics["dissipation"][1:]).all()
    assert energy_verdict(run).holds is None
    u = run[-1]["u"]
    assert (u.min(), u.max()) == pytest.approx((-1, 1), abs=1e-4)  # the disc's radius is 8ε


@pytest.mark.parametrize(
    ("overrides", "unknown"),
    [
        ([], "distance"),
        (["model.epsilon=2 nm"], "distance"),
        (["model.epsilon=2 nm", "mesh.fine=96"], "u"),
        (["model.potential=obstacle"], "u"),
        (["model.coupling=one_sided"], "u"),
        (["time.scheme=semi_implicit"], "u"),
        (["initial={formula: tanh(x/3e-9 - 5)}"], "u"),
    ],
)
def test_a_material_takes_the_distance_where_that_can_serve(overrides, unknown):
    config = load_config(SEED, overrides)
    assert config.model.unknown == unknown
    assert (config.fine_spacing > 0.7 * config.model.epsilon) == (unknown == "distance")


def test_a_run_from_before_that_key_keeps_u(tmp_path):
    config, stored = load_config(SEED, ["model.unknown=u"]), tmp_path / "config.yaml"
    text = dump_config(config)
    stored.write_text(text.replace("unknown: u, ", "").replace("  unknown: u\n", ""))
    assert "unknown" not in stored.read_text()
    given_epsilon = [f"model.epsilon={config.model.epsilon}"]
    assert load_config(stored) == load_config(SEED, given_epsilon, resuming=tmp_path) == config
    assert load_config(SEED, resuming=tmp_path) == config


def test_a_scripts_terms_and_start_get_the_numerics_of_u():
    expected = load_config(GRAIN, ["model.unknown=u"])
    push = [EnergyTerm("push", lambda u, x, t: 1e3 * u)]
    with Simulation(load_config(GRAIN), terms=push) as simulation:
        assert simulation.config == expected
    with Simulation(GRAIN, initial=lambda x: np.tanh((4e-6 - x[0]) / 5e-7)) as simulation:
        state = simulation.state()
    with Simulation(GRAIN, state=state) as simulation:
        assert simulation.config == expected
    with pytest.raises(InputError, match="Solve for u"):
        Simulation(flow([40, 10], "20 - x", end=1), terms=push)


@pytest.mark.parametrize(
    ("override", "remedy"),
    [
        ("model.potential=obstacle", "model.unknown: distance needs model.potential quartic"),
        ("model.equation=cahn_hilliard", "distance needs model.coupling thin_interface"),
        ("anisotropy={kind: cube, exponent: 5}", "anisotropy: .* needs model.unknown u"),
    ],
)
def test_what_the_distance_cannot_serve_is_refused(override, remedy):
    with pytest.raises(ConfigError, match=remedy):
        load_config(flow([40, 10], "20 - x", end=1), [override])
