"""A driving force, and seeds that appear in a run. scripts/studies/grains.py has large cases."""

import logging
from itertools import pairwise

import numpy as np
import pytest
from grain_cases import AHEAD, COOLED, EQUIAXED, GROWING, report
from materials import ALLOY, FILM, GRAIN, finished
from mesh_files import scattered_box, write_gmsh
from run_folders import table
from scipy.integrate import solve_ivp
from scipy.stats import kstest
from small_runs import MODELS, column, energy_law_excess

import anisophase
from anisophase.base.formula import Formula
from anisophase.geometry.nuclei import Nuclei
from anisophase.viz.laws import balance_verdict, energy_verdict


def grain(force, radius, end, **keys):
    shapes = [{"kind": "ball", "center": [0, 0], "radius": radius}]
    material = GRAIN["material"] | {"driving_force": force}
    return (
        GRAIN | {"material": material, "initial": {"shapes": shapes}, "time": {"end": end}} | keys
    )


def radii(records):
    return np.sqrt(4 / np.pi * column(records, "volume"))


@pytest.mark.parametrize("model", [{}, {"unknown": "u"}, {"potential": "obstacle"}], ids=str)
def test_disc_follows_its_law_under_a_force_that_varies(model):
    config = grain("4e5*(1 + t/10) - 1e16*(x^2 + y^2)", 3e-6, 30, model=model)
    simulation, records = finished(config, "resolution=normal")

    def speed(t, r):
        return 2e-13 * (4e5 * (1 + t / 10) - 1e16 * r**2 - 0.8 / r)

    exact = solve_ivp(speed, (0, 30), [3e-6], rtol=1e-9, atol=0).y[0, -1]
    assert radii(records)[-1] - 3e-6 == pytest.approx(exact - 3e-6, rel=0.01)
    assert simulation.config.model.has_energy_law == bool(model)
    assert not model or energy_law_excess(records) <= 1e-10


def test_seed_at_the_critical_radius_stays_while_others_shrink_or_grow():
    """A deviation from σ/f = 4 µm grows like exp(t/100 s)."""
    changes = [
        np.diff(radii(finished(grain(2e5, r, 50, resolution="normal"))[1])[[0, -1]])[0]
        for r in (3.8e-6, 4e-6, 4.2e-6)
    ]
    assert abs(changes[1]) < 0.002 * 4e-6
    assert changes[::2] == pytest.approx([-1.39e-7, 1.22e-7], rel=0.06)


def test_large_crystal_tends_to_the_kinetic_wulff_shape():
    """Its faces and corners then advance in proportion to β."""
    config = {
        "domain": {"lower": [0, 0], "upper": [160, 160]},
        "mesh": {"coarse": 4, "fine": 256},
        "model": {"equation": "allen_cahn", "epsilon": 1.5, "driving_force": 0.3},
        "kinetic_anisotropy": {"kind": "cube", "delta": 0.4},
        "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 20}]},
        "measure": {"directions": [[1, 0], [1, 1]]},
        "time": {"scheme": "second_order", "adaptive": True, "end": 290},
    }
    simulation, records = finished(config, "model.gamma_factor=false")
    beta = simulation.config.kinetic_anisotropy.build(2).gamma([[1, 0.5**0.5], [0, 0.5**0.5]])
    early, late = records[-20], records[-1]
    speeds = np.subtract(late.tips, early.tips) / (late.time - early.time)
    assert speeds == pytest.approx(beta * (0.3 - 1 / np.array(late.tip_radii)), rel=0.015)
    assert late.tips[1] / late.tips[0] == pytest.approx(beta[1] / beta[0], rel=0.035)
    assert late.tips[1] / late.tips[0] > 1.05


def candidates(keys, start=0.0, end=1000.0, ceiling=1.0, **sections):
    config = GROWING | {"nucleation": {"radius": 3} | keys} | sections
    return Nuclei(anisophase.load_config(config)).between(start, end, ceiling=ceiling)


def test_candidates_are_a_poisson_process_that_no_division_of_the_time_changes():
    seeds = candidates({"rate": 1}, ceiling=3e-3)
    assert abs(len(seeds) - 10800) < 4 * 10800**0.5
    gaps = 1 - np.exp(-10.8 * np.diff(seeds.times))
    for shares in (gaps, *seeds.centres.T / 60, seeds.marks / 3e-3, seeds.orientations[:, 0] / 360):
        assert kstest(shares, "uniform").pvalue > 1e-3
    every = np.corrcoef([seeds.times, *seeds.centres.T, seeds.marks, seeds.orientations[:, 0]])
    assert np.abs(every - np.eye(5)).max() < 0.04
    ends = [0, 1e-7, 3.3, 77, 1000]
    parts = [candidates({"rate": 1}, *span, ceiling=1e-2) for span in pairwise(ends)]
    centres = np.concatenate([part.centres[part.marks < 3e-3] for part in parts])
    assert (centres == seeds.centres).all()


def test_seeds_fill_a_wedge_and_the_side_of_a_mesh_file_evenly(tmp_path):
    wedge = {"domain": {"lower": [0, 0], "upper": [60, 60], "wedge": True}}
    x, y = candidates({"count": 2000}, start=-1, ceiling=0, **wedge).centres.T
    assert len(x) == 2000 and kstest((x / 60) ** 2, "uniform").pvalue > 1e-3 and (y <= x).all()
    assert len(candidates({"rate": 1}, ceiling=1e-3, **wedge)) == pytest.approx(1800, abs=170)
    path = write_gmsh(tmp_path / "box.msh", *scattered_box(3))
    on_file = {"domain": {"file": path}, "mesh": {"levels": 1}}
    x, y, z = candidates({"rate": 1, "side": "y+"}, ceiling=2, **on_file).centres.T
    assert len(x) == pytest.approx(2000, abs=180) and y == pytest.approx(0.5)
    assert min(kstest(each + 0.5, "uniform").pvalue for each in (x, z)) > 1e-3


def test_rate_decides_where_and_when_seeds_appear_and_only_in_melt():
    keys = {"rate": "0.02*(x < 20)*(t > 1)", "until": 1.5, "radius": 1.5, "seed": 3}
    crystal = {"shapes": [{"kind": "box", "center": [0, 15], "size": [200, 30]}]}
    config = GROWING | {"nucleation": keys, "initial": crystal, "time": {"step": 0.5, "end": 2}}
    simulation, records = finished(config, "model.epsilon=0.5")
    seeds = candidates(keys, 1, 1.5, ceiling=0.02)
    seeds = seeds[(seeds.centres[:, 0] < 20) & (np.abs(seeds.centres[:, 1] - 45) < 14.3)]
    assert [each.birth for each in simulation.grains()] == [0, *seeds.times]
    assert [record.extra["nuclei"] for record in records] == [0, 0, 0, len(seeds), len(seeds)]
    assert len(seeds) > 2


def test_same_nuclei_appear_with_any_steps_in_the_twin_and_across_a_resume(tmp_path, monkeypatch):
    monkeypatch.setattr("anisophase.convergence.trial_runs._BRIEF_SECONDS", 0)  # the twin alone
    births = report(GROWING)["births"]
    assert len(births) > 5
    assert report(GROWING, "time={step: 0.35, end: 13, scheme: second_order}")["births"] == births
    config = GROWING | {
        "error_estimate": True,
        "output": {"times": [6]},
        "mesh": {"coarse": 4, "fine": 256},
    }
    whole, resumed = tmp_path / "whole", tmp_path / "resumed"
    anisophase.run(config, whole, quiet=True)
    anisophase.run(
        anisophase.load_config(config, ["time.end=6", "time.step=13e-4", "time.max_step=13"]),
        resumed,
        quiet=True,
    )
    anisophase.run(
        anisophase.load_config(config, ["time.max_step=13"]), resumed, resume=True, quiet=True
    )
    assert (table(resumed)["energy"]) == pytest.approx(table(whole)["energy"], rel=1e-7)
    for folder in (whole, resumed, whole / "error_estimate" / "twin"):
        rows = np.genfromtxt(folder / "crystals.csv", delimiter=",", names=True)
        assert rows[rows["time"] == 13][["crystal", "birth", "orientation"]].tolist() == [
            tuple(row) for row in births
        ]
    assert energy_verdict(anisophase.load(whole)).holds


@pytest.mark.parametrize("config", [GROWING, EQUIAXED], ids=["driven", "alloy"])
def test_listed_seed_is_the_same_shape_started_later(config):
    """The steps land on its time, also after long ones through an empty melt."""
    end, radius = config["time"]["end"], config["nucleation"]["radius"]
    seed = {"center": [radius / 3, radius], "radius": radius, "orientation": 20}
    if "material" in config:
        config = config | {"material": config["material"] | {"temperature": 891}}
    shape = {"nucleation": None, "initial": {"shapes": [seed | {"kind": "ball"}]}}
    simulation, expected = finished(config | shape, "time.tolerance=1e-3")
    later = {"nucleation": {"events": [seed | {"time": 99 * end}]}}
    numerics = [f"model.epsilon={simulation.config.model.epsilon}", "time.tolerance=1e-3"]
    _, records = finished(config | later, f"time.end={100 * end}", *numerics)
    first = next(record for record in records if record.volume)
    assert first.time == pytest.approx(99 * end, rel=1e-12)
    assert first.energy == pytest.approx(expected[0].energy, rel=1e-4, abs=0)
    growth = expected[-1].volume - expected[0].volume
    assert records[-1].volume - first.volume == pytest.approx(growth, rel=3e-3, abs=0)


UNLIKE = {"heat_capacity": {"solid": 4e6, "liquid": 5.42e6}}
RIPENING = GROWING | {
    "model": MODELS["mullins_sekerka"],
    "domain": {"lower": [0, 0], "upper": [1, 1]},
    "mesh": {"coarse": 4, "fine": 64},
    "nucleation": {"count": 3, "until": 1e-3, "radius": 0.12},
    "time": {"step": 2e-4, "end": 2e-3},
}


@pytest.mark.parametrize(
    "config",
    [COOLED, COOLED | {"material": COOLED["material"] | UNLIKE}, EQUIAXED, AHEAD, RIPENING],
    ids=["heat", "unlike phases", "alloy", "moving box", "mass"],
)
def test_what_seeds_bring_is_booked(config, tmp_path):
    anisophase.run(config | {"error_estimate": False}, tmp_path, quiet=True)
    rows, run = table(tmp_path), anisophase.load(tmp_path)
    assert rows["nuclei"][0] == 0 < rows["nuclei"][-1]
    assert balance_verdict(run).holds and energy_verdict(run).holds is not False
    born = np.flatnonzero(np.diff(rows["nuclei"]))[0]
    if config is COOLED:  # a seed lacks the latent heat of its volume
        brought = np.diff(rows["inflow"])[born] + 1e11 * 1.2e-7 * rows["tau"][born + 1]
        assert brought == pytest.approx(-2.35e9 * (1.2e-7**2 - rows["mass"][born + 1]) / 2)
    if config is RIPENING:
        assert rows["seed_energy"][born + 1] == pytest.approx(rows["energy"][born + 1])


def test_undercooling_of_an_alloy_counts_from_the_liquidus_of_the_local_melt():
    """It passes 2.5 K at 0.5 ms. The solute about a seed then keeps others away."""
    simulation, _ = finished(EQUIAXED)
    offered = Nuclei(simulation.config).between(5e-4, 1.5e-3, ceiling=2e13)
    births = [each.birth for each in simulation.grains()]
    assert births[0] == offered.times[0] and set(births) <= set(offered.times)
    early = Nuclei(simulation.config).between(0, 5e-4, ceiling=2e13)
    assert len(early) > 0


def test_seed_that_is_too_small_for_its_place_gets_one_warning(caplog):
    events = [{"time": t, "center": [x, 30]} for t, x in ((0.5, 50), (1, 10), (1.5, 20))]
    config = GROWING | {"nucleation": {"radius": 3, "events": events}}
    with caplog.at_level(logging.WARNING):
        finished(config, "model.driving_force=x/70", "time.end=2")
    (message,) = caplog.messages
    assert "seed that appears at t = 1 is below the critical radius" in message


def test_listed_seed_in_a_crystal_is_left_out_with_a_warning(caplog):
    events = [{"time": t, "center": [30 + t, 30]} for t in (0, 1)]
    with caplog.at_level(logging.WARNING):
        _, records = finished(
            GROWING | {"nucleation": {"radius": 3, "events": events}}, "time.end=2"
        )
    assert records[-1].extra["nuclei"] == 1
    assert caplog.messages == [
        "nucleation.events: the seed at t = 1 is not in the melt, so it does not appear."
    ]


def test_run_waits_for_its_seeds_before_it_stops_as_steady():
    config = GROWING | {"nucleation": {"radius": 1, "events": [{"time": 3, "center": [9, 9]}]}}
    simulation, records = finished(config, "stop.steady=1e-9")
    assert simulation.stop_reason == "steady" and 3 < records[-1].time < 13


@pytest.mark.parametrize(
    ("rate", "cause"),
    [("1/abs(x - 7)", "no upper bound"), ("0.1*sqrt(x - 30)", "no value at"), (1e9, "its unit")],
)
def test_faulty_rate_ends_the_run_with_its_last_step_kept(rate, cause, tmp_path):
    config = GROWING | {"nucleation": {"rate": rate, "radius": 3}, "time": {"step": 2, "end": 2}}
    with pytest.raises(anisophase.InputError, match=f"nucleation.rate: .*{cause}"):
        anisophase.run(config, tmp_path, quiet=True)
    assert table(tmp_path)["step"][-1] == int(max(tmp_path.glob("checkpoints/*.h5")).stem)


def test_seed_is_not_taken_for_an_error_of_a_volume_that_is_otherwise_conserved(tmp_path):
    seeds = {"events": [{"time": 1e-3, "center": [8e-6, 8e-6], "radius": 3e-6}]}
    result = anisophase.run(FILM | {"nucleation": seeds}, tmp_path, quiet=True)
    volumes = table(tmp_path)["volume"]
    error = abs(volumes[-1] - volumes[0] - np.pi * 9e-12 / 4)
    assert error < result.error_estimate["volume"] < 0.2 * np.pi * 9e-12 / 4


def test_melt_that_is_to_nucleate_keeps_its_true_capillary_length():
    config = COOLED | {
        "material": COOLED["material"] | {"undercooling": -50},
        "time": {"end": 1e-6},
    }
    config |= {
        "domain": {"lower": [0, 0], "upper": [1e-4, 1e-4]},
        "boundary": {"flux": {"x-": -1e9}},
    }
    assert anisophase.load_config(config, ["nucleation=null"]).material.capillary_floor
    assert not anisophase.load_config(config, ["nucleation.radius=1e-5"]).material.capillary_floor


@pytest.mark.parametrize(
    "spot",
    [
        "exp(-((x - 16e-6)^2 + (y - 16e-6)^2)/(3e-6)^2)",
        "(abs(x - 16e-6) < 1e-6)*(abs(y - 16e-6) < 1e-6)",
        "(4e-6 < t < 4.1e-6)",
    ],
    ids=["smooth", "within a cell", "within a step"],
)
def test_cold_spot_nucleates_between_the_nodes_and_the_steps(spot):
    """In uniform melt the undercooling is the formula's, so thinning alone tells the first seed."""
    alloy = ALLOY | {"temperature": f"894.3 - 10*{spot}"}
    config = anisophase.load_config(
        {
            "material": alloy,
            "resolution": "draft",
            "model": {"epsilon": 2e-7},
            "mesh": {"coarse": 7, "fine": 448},
            "domain": {"lower": [0, 0], "upper": [32e-6, 32e-6]},
            "nucleation": {"rate": "4e17*exp(-(12/undercooling)^2)", "radius": 6e-7, "seed": 3},
            "time": {"step": 5e-6, "end": 2e-5},
        }
    )
    candidates = Nuclei(config).between(0, 2e-5, ceiling=4e17 * np.exp(-((12 / 9.7) ** 2)))
    x, y = candidates.centres.T
    undercooling = 894 - Formula(alloy["temperature"])(x=x, y=y, t=candidates.times)
    is_born = (undercooling > 0) & (candidates.marks < 4e17 * np.exp(-((12 / undercooling) ** 2)))
    with anisophase.Simulation(config) as simulation:
        while not (simulation.finished or simulation.record.extra["nuclei"]):
            simulation.step()
        assert simulation.grains()[0].birth == candidates.times[is_born][0]


def test_seed_inside_an_earlier_one_is_left_out_with_any_steps():
    events = [
        {"time": time, "center": [x, 0]} for time, x in ((1e-5, 0.48), (2e-5, -0.48), (3e-5, -0.35))
    ]
    for step in (5e-6, 4e-5):  # the second lies in the first, and the third only in the second
        config = {
            "domain": {"lower": [-0.5, -0.5], "upper": [0.5, 0.5], "periodic": "x"},
            "mesh": {"coarse": 4, "fine": 64},
            "model": {"equation": "allen_cahn", "epsilon": 0.025, "driving_force": 10},
            "nucleation": {"radius": 0.15, "events": events},
            "time": {"step": step, "end": 4e-5},
        }
        with anisophase.Simulation(config) as simulation:
            while not simulation.finished:
                simulation.step()
            assert [grain.birth for grain in simulation.grains()] == [1e-5, 3e-5]


@pytest.mark.parametrize(("side", "image"), [("y+", "x+"), ("x-", "y-")])
def test_side_beyond_a_wedges_diagonal_is_seeded_on_its_mirror_image(side, image):
    def seeds(side):
        along = "x" if side[0] == "y" else "y"
        config = {
            "domain": {"lower": [0, 0], "upper": [1, 1], "wedge": True},
            "model": {"equation": "allen_cahn", "epsilon": 0.03},
            "nucleation": {"count": 3, "rate": f"9*{along}", "side": side, "radius": 0.1},
            "time": {"step": 1, "end": 1},
        }
        found = (nuclei := Nuclei(anisophase.load_config(config))).between(-1, 1, ceiling=9)
        return found.centres.tolist(), nuclei.rates(found.centres, found.times, 0).tolist()

    assert seeds(side) == seeds(image) and len(seeds(side)[0]) > 3
