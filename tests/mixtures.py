"""Random mixtures of all documented settings, at sensible values. A new setting belongs here.

`python tests/mixtures.py FIRST LAST` tries more seeds than the tests do.
"""

import random
import sys
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from mesh_files import scattered_box, write_gmsh
from small_runs import column, energy_law_excess

import anisophase

# Few kinds, since each has forms of its own to compile.
ANISOTROPIES = {
    2: [
        {"kind": "isotropic"},
        {"kind": "hexagon", "delta": 0.1, "rotate": 10},
        {"kind": "cube", "delta": 0.3, "exponent": 5},
        {"kind": "fourfold", "strength": 0.05, "rotate": 10},
    ],
    3: [{"kind": "cube", "delta": 0.1}, {"kind": "fourfold", "strength": 0.03, "rotate": 10}],
}
WITH_GRAINS = 1000  # the first seed that has them
BY_DISTANCE = 3000  # the first that solves for the distance; from there on, every other has grains


def mixture(seed, folder):
    config = (mixer := Mixer(seed)).config(folder)
    config["time"]["look_ahead"] = seed % 2 == 1
    if seed >= BY_DISTANCE:
        config = for_distance(config)
        return mixer.with_grains(config) if seed % 2 else config
    return mixer.with_grains(config) if seed >= WITH_GRAINS else config


def for_distance(config):
    """The mixture, with the least changes that the distance needs."""
    model = config["model"] | {"potential": "quartic", "unknown": "distance"}
    if model["equation"] == "cahn_hilliard":
        model |= {"coupling": "thin_interface", "band_correction": None, "gamma_factor": None}
        model |= {"mobility": 1} if model["mobility"] == "degenerate" else {}
    anisotropy = {key: x for key, x in config["anisotropy"].items() if key != "exponent"}
    return config | {"model": model, "anisotropy": anisotropy}


class Mixer(random.Random):
    def some(self, share, **keys):
        """Each of the keys with that probability."""
        return {key: value for key, value in keys.items() if self.random() < share}

    def config(self, folder):
        dim = self.choice([2, 2, 2, 2, 3])
        domain, mesh, sides = self.space(dim, folder)
        model = self.model(epsilon=0.045 if dim == 2 else 0.1)
        model |= self.some(0.15, noise={"amplitude": 1e-3, "seed": 3})
        model |= (
            self.some(0.2, source="-20 exp(-t) (1 + x)")
            if "theta" in model and model["mobility"] != "degenerate"
            else {}
        )
        config = {
            "domain": domain,
            "mesh": mesh | self.some(0.2, rebuild="every_step", w_tolerance=0.01),
            "model": model,
            "anisotropy": self.choice(ANISOTROPIES[dim]),
            "initial": self.start(dim, model),
            "time": self.time(model),
            "measure": self.some(0.3, directions=[[1, 0.3, 0][:dim]], origin=[-0.1] * dim),
            "stop": self.some(0.1, steady=1e-3, extinct=True),
            "solver": self.some(0.15, linear="direct"),
        }
        if model.get("kinetic_coefficient"):
            config |= self.some(0.5, kinetic_anisotropy={"kind": "cube", "delta": 0.5})
        if sides and (boundary := self.boundary(model, sides)):
            config["boundary"] = boundary
        config["measure"] |= self.some(0.4, probes=[[0.1, -0.2, 0.5][:dim], [-0.5] * dim])
        config["output"] = self.some(0.3, interval=config["time"]["end"] / 2.5)
        if model.get("coupling") == "thin_interface" and model.get("heat_capacity"):
            model |= self.some(
                0.6, mobility_minus=3, heat_capacity_minus=model["heat_capacity"] / 2
            )
        is_squeezed = (model["potential"], model.get("coupling")) == ("obstacle", "one_sided")
        if is_squeezed and model.get("kinetic_coefficient"):
            model["band_correction"] = True
        config |= self.some(0.2, error_estimate=True)
        if model.get("coupling") == "thin_interface" and model.get("heat_capacity"):
            solute = {"partition": self.choice([0.2, 1.5])}
            solute |= self.some(0.5, solid_share=0.1, temperature="x - 2 - 100 t")
            alloy = {"solute": solute, "mobility_minus": None, "heat_capacity_minus": None}
            model |= self.choice([{}, alloy])
        return config

    def with_grains(self, config):
        dim, model = 2 + (config["model"]["epsilon"] == 0.1), config["model"]
        turns = [25, "random", {"euler": [10, 20, 30]} if dim == 3 else -40]
        if model["equation"] == "allen_cahn":
            model |= self.some(0.7, driving_force=self.choice([8, "10 - 20 x + 1e3 t"]))
        if shapes := config["initial"].get("shapes"):
            shapes.append({"kind": "ball", "center": [0.35, 0.1, 0.3][:dim], "radius": 0.15})
            for shape in shapes:
                shape |= self.some(0.8, orientation=self.choice(turns))
        end, has_melt = config["time"]["end"], model.get("mobility", "degenerate") != "degenerate"
        rates = [2 / end, f"{3 / end}*(0.5 + x)", f"{1 / end}*tanh(undercooling)"][: 2 + has_melt]
        seeds = self.choice(
            [
                {"rate": self.choice(rates)},
                {"count": 2} | self.some(0.7, until=end),
                {"events": [{"time": end / 3, "center": [0.3, 0.3, -0.3][:dim]}]},
            ]
        )
        return config | self.some(0.7, nucleation=seeds | {"radius": 0.15, "seed": 5})

    def space(self, dim, folder):
        sides, levels = [axis + end for axis in "xyz"[:dim] for end in "-+"], 3 if dim == 2 else 1
        kind = self.choice(["box", "box", "wedge", "periodic", "file"])
        if kind == "file":
            path = write_gmsh(Path(folder, "box.msh"), *scattered_box(dim))
            return {"file": path}, {"levels": levels}, sides
        domain = {"lower": [-0.5] * dim, "upper": [0.5] * dim, "wedge": kind == "wedge"}
        if kind == "periodic":
            domain["periodic"] = self.sample("xyz"[:dim], self.randint(1, dim))
            sides = [side for side in sides if side[0] not in domain["periodic"]]
        return domain, {"coarse": 4, "fine": 4 << levels}, sides

    def model(self, epsilon):
        model = {"epsilon": epsilon, "potential": self.choice(["obstacle", "quartic"])}
        kind = self.choice(["allen_cahn", "degenerate", "constant", "heat", "heat"])
        if kind == "allen_cahn":
            return model | {"equation": kind} | self.some(0.3, gamma_factor=False)
        model |= {"equation": "cahn_hilliard", "alpha": self.uniform(0.5, 2)}
        if kind == "degenerate":
            return model | {"mobility": kind, "theta": epsilon} | self.some(0.3, gamma_factor=False)
        model |= {"theta": self.uniform(0.5, 2), "mobility": self.uniform(0.5, 2)}
        model |= {"heat_capacity": 10 ** self.uniform(-2, 0)} if kind == "heat" else {}
        thin = {"coupling": "thin_interface"}
        corrected = thin if model["potential"] == "quartic" else {"band_correction": True}
        others = self.some(0.3, coupling="one_sided", mobility_minus=0.3)
        return (
            model
            | self.some(0.3, kinetic_coefficient=0.01)
            | self.choice([corrected, others, others])
        )

    def start(self, dim, model):
        center = [self.uniform(-0.1, 0.3), self.uniform(-0.3, -0.1), 0.1][:dim]
        shape = self.choice(
            [
                {"kind": "ball", "radius": 0.25},
                {"kind": "ellipsoid", "radii": [0.3, 0.18, 0.25][:dim]},
                {"kind": "box", "size": [0.5, 0.3, 0.4][:dim]},
            ]
        )
        drawn = {"kind": "level_set", "formula": "0.1 cos(2πx) - y - 0.2"}
        wulff = {"kind": "wulff", "center": center, "volume": 0.15 if dim == 2 else 0.06}
        shapes = {"shapes": [self.choice([shape | {"center": center}] * 3 + [drawn, wulff])]}
        others = [{"noise": {"seed": 1}}, {"formula": "0.5 cos(2πx) sin(2πy)"}, {"constant": 1}]
        start = self.choice([shapes] * 6 + others) | {"inside": self.choice([-1, -1, 1])}
        return start | (
            {"w": self.choice([-self.uniform(0, 6), "-3 + 2x"])}
            if model.get("heat_capacity")
            else {}
        )

    def time(self, model):
        is_slow = model["equation"] == "allen_cahn"
        tau = 10 ** self.uniform(-5, -4) * (10 if is_slow else 1)
        if self.random() < 0.5:
            scheme = self.choice([None, None, "second_order", "semi_implicit"])
            return {"adaptive": True, "tolerance": 0.03, "end": 4 * tau, "scheme": scheme}
        scheme = self.choice(["semi_implicit", "implicit", "second_order"])
        tau /= 30 if scheme == "implicit" else 1  # below its step bound
        return {"step": tau, "end": 4 * tau, "scheme": scheme}

    def boundary(self, model, sides):
        first, second = self.sample(sides, 2)
        walls = self.some(0.3, contact_angle={first: self.uniform(30, 150)})
        if model["equation"] == "allen_cahn":
            return walls
        values = [-self.uniform(0, 6), {first: -5, second: -1}, {first: "-3 + x - 100 t"}]
        if self.random() < 0.5 or model["mobility"] == "degenerate":
            return walls | self.some(0.6, w=self.choice(values))
        outside = {"coefficient": "2 + y", "w": -4}
        return walls | self.some(0.5, flux={first: "-5 cos(y)"}, transfer={second: outside})


def check_mixture(seed, folder, linear=None):
    """The records of a run that has kept its laws, or none if it was refused at its start."""
    given = mixture(seed, folder)
    given |= {"solver": {"linear": linear}} if linear else {}
    try:
        simulation = anisophase.Simulation(given)
    except anisophase.InputError:
        return []
    with simulation:
        records = [simulation.record]
        while not simulation.finished:
            records.append(simulation.step())
            assert len(records) < 300, given
    model = simulation.config.model
    assert np.isfinite(column(records, "energy")).all(), given
    assert all(np.isfinite(list(record.probes.values())).all() for record in records), given
    if model.has_energy_law and records[0].lyapunov:
        assert energy_law_excess(records) <= 1e-9, given
    if simulation.config.counts_inflow and model.coupling != "one_sided":
        books = [record.extra["content"] - record.extra["inflow"] for record in records]
        assert np.ptp(books) < (1e-7 * len(books) if simulation.config.prescribes_w else 1e-11), (
            given
        )
    if model.potential == "obstacle":
        assert all(record.u_min >= -1 and record.u_max <= 1 for record in records), given
    return records


def compare_routes(seed, folder):
    """How far their energies differ, and whether they took the same steps. None if refused.

    They compare only while they do. An implicit step that is too long may have several solutions,
    and one route may find one where the other gives up.
    """
    tuned, plain = (check_mixture(seed, folder, linear) for linear in ("iterative", "petsc"))
    if not tuned:
        return None
    pairs = zip(tuned, plain, strict=False)
    alike = list(
        takewhile(lambda x: (x[0].time, x[0].rejected) == (x[1].time, x[1].rejected), pairs)
    )
    difference = max(abs(first.energy - second.energy) for first, second in alike)
    return difference / (column(tuned, "energy").max() or 1), len(alike) == len(tuned)


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        with TemporaryDirectory() as folder:
            try:
                print(seed, compare_routes(seed, folder) or "was refused", flush=True)
            except (AssertionError, anisophase.AnisophaseError) as error:
                print(seed, "FAILED", error, mixture(seed, folder), flush=True)
