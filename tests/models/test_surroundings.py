"""Walls, fluxes, transfer, sources and noise."""

import numpy as np
import pytest
from mesh_files import on_file, scattered_box, write_gmsh
from small_runs import column, energy_law_excess, history, small_config, volumes

import anisophase
from anisophase.viz.laws import mass_verdict

POTENTIALS = ["obstacle", "quartic"]
ON_FLOOR = {"shapes": [{"kind": "ball", "center": [0.1, -0.5], "radius": 0.3}]}
OPEN = {"flux": {"x-": "-3 (1 + y)"}, "transfer": {"y+": {"coefficient": 2, "w": "-1 - 9t"}}}


def extra(records, name):
    return np.array([record.extra[name] for record in records])


@pytest.mark.parametrize("tau", [1e-5, 10])
@pytest.mark.parametrize("potential", POTENTIALS)
@pytest.mark.parametrize("scheme", ["allen_cahn", "surface_diffusion", "growth"])
def test_the_energy_law_holds_with_walls_for_every_step(scheme, potential, tau):
    config = small_config(
        scheme,
        tau=tau,
        steps=3,
        model={"potential": potential, "epsilon": 0.04},
        mesh={"fine": 32, "rebuild": "every_step"},
        initial=ON_FLOOR,
        boundary={"contact_angle": {"y-": 20, "x+": 170}},
    )
    records, _ = history(config)
    assert energy_law_excess(records) <= 1e-11 and records[1].dissipation > 0


@pytest.mark.parametrize("on_a_file", [False, True])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_wall_has_youngs_energy_on_its_wetted_area(tmp_path, dim, on_a_file):
    def first_record(initial, **sections):
        config = small_config("allen_cahn", dim, steps=1, mesh={"fine": 4}, **sections)
        if on_a_file:
            config = on_file(config, write_gmsh(tmp_path / "box.msh", *scattered_box(dim)), 1)
        with anisophase.Simulation(config, initial=initial) as simulation:
            return simulation.record, config.anisotropy.build(dim)

    walls = {"contact_angle": {"y-": 60}}
    record, gamma = first_record(lambda x: -1, boundary=walls)
    assert record.energy == pytest.approx(-np.pi / 2 * 0.5 * gamma.gamma(np.eye(dim)[1]))
    record, _ = first_record(lambda x: x[0] + 0.3 * x[-1] * (dim == 3) - 0.13, boundary=walls)
    assert record.extra["wetted_area"] == pytest.approx(0.63)


@pytest.mark.parametrize(("potential", "angle"), [("obstacle", 60), ("quartic", 120)])
def test_a_drop_settles_at_its_contact_angle(potential, angle):
    config = {
        "domain": {"lower": [0, 0], "upper": [0.5, 0.5]},
        "mesh": {"coarse": 4, "fine": 64},
        "model": {"equation": "cahn_hilliard", "potential": potential, "epsilon": 0.018},
        "boundary": {"contact_angle": {"y-": angle}},
        "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 0.27}]},
        "time": {"scheme": "second_order", "adaptive": True, "tolerance": 0.02, "end": 0.08},
    }
    records, _ = history(config)
    assert extra(records, "apparent_angle")[[0, -1]] == pytest.approx([90, angle], rel=0.02)


@pytest.mark.parametrize("scheme", ["semi_implicit", "second_order"])
@pytest.mark.parametrize("heat_capacity", [0, 0.05])
@pytest.mark.parametrize("potential", POTENTIALS)
def test_the_content_changes_by_what_flows_in(tmp_path, potential, heat_capacity, scheme):
    model = {"potential": potential, "epsilon": 0.04, "heat_capacity": heat_capacity}
    config = small_config(
        "mullins_sekerka",
        steps=6,
        model=model | {"source": "-5 exp(-t) x^2"},
        mesh={"fine": 32, "rebuild": "every_step"},
        boundary=OPEN,
        time={"scheme": scheme},
    )
    anisophase.run(config, tmp_path, overrides=["time.end=3e-4"], quiet=True)
    anisophase.run(config, tmp_path, resume=True, quiet=True)
    run = anisophase.load(tmp_path)
    table = run.diagnostics
    assert np.ptp(table["content"] - table["inflow"]) < 1e-12 < 1e-3 < abs(table["inflow"][-1])
    assert (np.diff(table["lyapunov"]) + table["dissipation"][1:]).max() < 1e-11
    assert mass_verdict(run).holds


def test_a_manufactured_temperature_is_met_at_second_order():
    # w = exp(−t)(x² + 2y² + x), in a melt that it cannot freeze, with 2w_t = 3Δw + source.
    w, errors = "exp(-t) (x^2 + 2 y^2 + x)", []
    for cells in (8, 16):
        config = {
            "domain": {"lower": [0, 0], "upper": [1, 1]},
            "mesh": {"coarse": cells, "fine": cells},
            "model": {"equation": "cahn_hilliard", "heat_capacity": 2, "mobility": 3}
            | {"source": f"-2 {w} - 18 exp(-t)"},
            "boundary": {
                "w": {"x+": w},
                "flux": {"x-": "-3 exp(-t)"},
                "transfer": {"y+": {"coefficient": 4, "w": f"{w} + 3 exp(-t)"}},
            },
            "initial": {"constant": 1, "w": "x^2 + 2 y^2 + x"},
            "time": {"scheme": "second_order", "step": 0.25 / cells, "end": 0.5},
        }
        frame = history(config)[1][-1]
        x, y = frame.points.T
        squares = (frame.fields["w"] - np.exp(-0.5) * (x**2 + 2 * y**2 + x)) ** 2
        errors.append(np.sqrt(volumes(frame) @ squares[frame.cells].mean(axis=1)))
    assert errors[1] < 2e-3 and 1.8 < np.log2(errors[0] / errors[1]) < 2.3


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"model": {"source": "1/x"}}, r"model.source: .*not finite at \(0, -0.5\), at t = 0.0001"),
        ({"boundary": {"w": "sqrt(1.5e-4 - t)"}}, r"boundary.w: .*not finite at .*t = 0.0002"),
        ({"boundary": {"transfer": {"y-": {"coefficient": "x", "w": 0}}}}, "is negative at"),
        ({"boundary": {"w": 1, "flux": {"x-": 1}}}, "flux.x-: boundary.w holds there too"),
        ({"boundary": {"flux": 1}}, "names no side"),
        ({"boundary": {"flux": {"x-": "z"}}}, "a 2d domain has no z"),
        ({"boundary": {"w": {"x-": "__import__(x)"}}}, r"boundary.w.x-: "),
        ({"boundary": {"contact_angle": {"x-": 200}}}, "from 0 to 180"),
        ({"model": {"mobility": "degenerate"}, "boundary": OPEN}, "no phase conducts"),
    ],
)
def test_what_cannot_be_used_is_reported(sections, message):
    with pytest.raises(anisophase.InputError, match=message):
        history(small_config("mullins_sekerka", steps=2, mesh={"fine": 16}, **sections))


@pytest.mark.parametrize(("cells", "tau"), [(16, 4e-5), (32, 1e-5)])
def test_noise_gives_heat_the_fluctuations_of_its_temperature(cells, tau):
    # Equipartition: each node's heat energy ½c m w² is ½k_B T = ¼a², with c = kϑ/θ = π/4.
    # Differences between neighbours leave out the slow modes. The steps damp about 3%.
    config = {
        "mesh": {"coarse": cells, "fine": cells},
        "model": {"equation": "cahn_hilliard", "heat_capacity": 1, "mobility": 1}
        | {"noise": {"amplitude": 1e-3}},
        "initial": {"constant": 1},
        "time": {"step": tau, "end": 250 * tau},
    }
    _, frames = history(config)
    nodes = frames[0].cells
    mass = np.bincount(nodes.ravel(), np.repeat(volumes(frames[0]), 3)) / 3
    squares = np.mean([np.diff(f.fields["w"][nodes]) ** 2 for f in frames[100:]], axis=0)
    expected = 1e-6 / 2 / (np.pi / 4) * (1 / mass[nodes[:, 1:]] + 1 / mass[nodes[:, :-1]])
    assert np.mean(squares / expected) == pytest.approx(0.97, abs=0.08)
    assert abs(volumes(frames[-1]) @ frames[-1].fields["w"][frames[-1].cells].mean(axis=1)) < 1e-13


@pytest.mark.parametrize("potential", POTENTIALS)
@pytest.mark.parametrize("scheme", ["allen_cahn", "mullins_sekerka", "surface_diffusion"])
def test_noise_keeps_the_laws_and_repeats_with_its_seed(tmp_path, scheme, potential):
    def noisy(seed):
        model = {
            "potential": potential,
            "epsilon": 0.04,
            "noise": {"amplitude": 0.01, "seed": seed},
        }
        return small_config(scheme, steps=4, model=model, mesh={"fine": 32})

    records, _ = history(noisy(1))
    assert energy_law_excess(records) <= 1e-11
    assert scheme == "allen_cahn" or np.ptp(column(records, "mass")) < 1e-11
    anisophase.run(noisy(1), tmp_path, overrides=["time.end=2e-4"], quiet=True)
    resumed = anisophase.run(noisy(1), tmp_path, resume=True, quiet=True).energy
    assert (
        abs(resumed - records[-1].energy)
        < 1e-7
        < 1e-5
        < abs(resumed - history(noisy(2))[0][-1].energy)
    )
