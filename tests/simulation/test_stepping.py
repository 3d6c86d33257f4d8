"""Fixed and adaptive steps, stops, and starts from stored state."""

import numpy as np
import pytest
from small_runs import MODELS, band_is_fine, column, energy_law_excess, history, small_config

import anisophase
from anisophase.checks.lag import slowdown

ADAPTIVE = {"adaptive": True, "tolerance": 2e-2}


def test_only_the_last_fixed_step_is_shortened():
    records, _ = history(small_config("allen_cahn", time={"end": 3.5e-4}))
    assert column(records, "time").tolist() == [0, 1e-4, 2e-4, 3 * 1e-4, 3.5e-4]
    assert column(records, "tau")[1:] == pytest.approx([1e-4, 1e-4, 1e-4, 5e-5], rel=1e-12)


@pytest.mark.parametrize("time_scheme", ["semi_implicit", "implicit"])
@pytest.mark.parametrize("scheme", MODELS)
def test_adaptive_steps_land_on_output_times_and_keep_the_energy_law(scheme, time_scheme):
    time, times = ADAPTIVE | {"step": 1e-3, "end": 5e-4, "scheme": time_scheme}, [3.3e-5, 2e-4]
    config = small_config(scheme, time=time, output={"times": times}, mesh={"fine": 32})
    records, _ = history(config)
    assert {*times, 5e-4} <= set(column(records, "time"))
    assert np.diff(column(records, "time")) == pytest.approx(
        column(records, "tau")[1:], rel=1e-9, abs=0
    )
    assert energy_law_excess(records) <= 1e-12
    assert records[-1].tau > records[1].tau


def test_a_step_that_is_too_long_is_rejected_without_a_trace():
    first = history(small_config("growth", tau=1e-3, steps=1, time=ADAPTIVE))[0][1]
    plain = small_config("growth", tau=first.tau, steps=1, time={"scheme": "implicit"})
    assert first.rejected > 0
    assert first.energy == pytest.approx(history(plain)[0][1].energy, rel=1e-4)


def area_rate(*overrides):
    config = anisophase.load_config("fig1_curvature_flow", ["time.end=0.025", *overrides])
    with anisophase.Simulation(config) as simulation:
        records = []
        while not simulation.finished:
            records.append(simulation.step())
    areas = np.interp([0.01, 0.025], column(records, "time"), column(records, "volume"))
    return (areas[0] - areas[1]) / 0.015 / (2 * config.anisotropy.build(2).wulff_volume())


def test_adaptive_steps_give_the_exact_rate_of_area_loss():
    # Under V = γκ_γ, dA/dt = −2|W| for every simple closed curve.
    assert area_rate("time.adaptive=true") == pytest.approx(1, abs=0.04)


def test_the_tolerance_controls_the_lag_of_the_semi_implicit_scheme():
    def lag(tolerance):
        time = {"adaptive": True, "tolerance": tolerance, "scheme": "semi_implicit", "end": 4e-3}
        config = small_config("allen_cahn", time=time, anisotropy={"kind": "isotropic"})
        return np.median(column(history(config)[0], "tau")[-12:]) / config.model.epsilon**2

    # The estimate is of order τ², or τ³ for brief steps, and τ moves on rungs √2 apart.
    assert 64 ** (1 / 3) / 2**0.5 <= lag(3.2e-2) / lag(5e-4) <= 64 ** (1 / 2) * 2**0.5


@pytest.mark.parametrize(
    ("scheme", "tau"),
    [("allen_cahn", 4e-4), ("mullins_sekerka", 1e-4), ("surface_diffusion", 4e-5)],
)
def test_check_foresees_how_much_a_ripple_is_slowed(scheme, tau):
    def config(time_scheme):
        return small_config(
            *(scheme, 2, tau, 8),
            domain={"lower": [0, -0.5], "upper": [0.5, 0.5]},
            mesh={"coarse": 8, "fine": 64},
            anisotropy={"kind": "isotropic"},
            time={"scheme": time_scheme},
            measure={"origin": [0, -0.4], "directions": [[0, 1]]},
        )

    def ripple(x):
        distance = x[1] - 0.03 * np.cos(2 * np.pi * x[0])
        return np.sin(np.clip(distance / config("implicit").model.epsilon, -np.pi / 2, np.pi / 2))

    def decay(time_scheme):
        heights = column(history(config(time_scheme), initial=ripple)[0], "tips")[:, 0] - 0.4
        return (heights[3] / heights[8]) ** (1 / 5) - 1

    expected = slowdown(config("semi_implicit"), wavelength=1)
    assert expected > 1.05
    assert decay("implicit") / decay("semi_implicit") - 1 == pytest.approx(expected - 1, rel=0.25)


@pytest.mark.parametrize("time", [{}, ADAPTIVE])
def test_a_restored_state_continues_like_the_original(time):
    config = small_config("growth", steps=8, time=time, mesh={"fine": 32})
    with anisophase.Simulation(config) as simulation:
        for _ in range(4):
            simulation.step()
        state = simulation.state()
    whole, resumed = history(config)[0][4:], history(config, state=state)[0]
    for name in ("step", "time", "nodes", "rebuilt"):
        assert column(resumed, name).tolist() == column(whole, name).tolist()
    assert column(resumed, "energy") == pytest.approx(column(whole, "energy"), rel=1e-7)


def test_a_run_stops_at_extinction():
    records, _ = history(small_config("allen_cahn", tau=1e-3, steps=99, stop={"extinct": True}))
    assert column(records, "crystals")[[0, -2, -1]].tolist() == [2, 1, 0]


def test_a_run_stops_at_a_steady_state():
    config = small_config(
        "mullins_sekerka", tau=1, steps=999, mesh={"fine": 32}, stop={"steady": 1e-3}
    )
    rates = column(history(config)[0], "u_rate")
    assert rates[-1] <= 1e-3 < rates[1:-1].min()


def test_a_run_stops_near_a_side_but_not_for_its_mirrors(tmp_path):
    corner = {"shapes": [{"kind": "ball", "center": [-0.5, -0.5], "radius": 0.3}]}
    config = small_config(
        *("growth", 2, 2e-3, 999),
        initial=corner,
        mesh={"fine": 32},
        anisotropy={"kind": "isotropic"},
        boundary={"sides": ["x+", "y+"]},
        measure={"origin": [-0.5, -0.5], "directions": [[1, 0]]},
        stop={"boundary_gap": 0.4},
    )
    result = anisophase.run(config, tmp_path, quiet=True)
    table, crystals = (
        np.genfromtxt(tmp_path / name, delimiter=",", names=True)
        for name in ("diagnostics.csv", "crystals.csv")
    )
    assert result.status == "finished"
    assert table["tip_1"][-2] < 0.6
    # The point that is nearest to the side need not lie exactly on the ray.
    assert table["tip_1"][-1] == pytest.approx(0.6, abs=config.fine_spacing / 2)
    assert crystals["step"].tolist() == [0, result.step]
    assert crystals["volume"] == pytest.approx(table["volume"][[0, -1]], rel=1e-12)
    # The centroid of a quarter disc is 4R/(3π) from its straight sides.
    assert crystals["x"][0] + 0.5 == pytest.approx(0.4 / np.pi, rel=0.01)


@pytest.mark.parametrize(("coarse", "fine"), [(4, 32), (2, 128), (8, 16)])
def test_a_run_starts_from_a_frame_on_another_mesh(tmp_path, coarse, fine):
    earlier = small_config("growth", steps=2, mesh={"fine": 32})
    anisophase.run(earlier, tmp_path, quiet=True)
    stored, frames = history(earlier)
    start = {"shapes": None, "from_run": {"folder": str(tmp_path)}}
    config = small_config(
        "allen_cahn", steps=1, initial=start, mesh={"coarse": coarse, "fine": fine}
    )
    records, (first, _) = history(config)
    known = dict(zip(map(tuple, frames[-1].points), frames[-1].fields["u"], strict=True))
    pairs = [
        (known[p], u)
        for p, u in zip(map(tuple, first.points), first.fields["u"], strict=True)
        if p in known
    ]
    assert len(pairs) > 200 and np.ptp(pairs, axis=1).max() < 1e-12
    assert band_is_fine(first, config)
    if fine >= 32:
        assert records[0].mass == pytest.approx(stored[-1].mass, abs=1e-12)
