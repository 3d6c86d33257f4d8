"""Small runs with grain boundaries, in µm and with M·σ = 1 µm²/s, and random mixtures of them.

`mpirun -n 3 python -m mpi4py tests/boundary_cases.py FOLDER FIRST LAST` stops and resumes those
seeds.
"""

import sys
from pathlib import Path

import numpy as np
import pytest
from mixtures import Mixer

import anisophase

GROWTH = {"process": "grain_growth", "boundary_energy": 0.5, "boundary_mobility": 2e-12}
FILM = {"process": "surface_diffusion", "surface_energy": 0.6, "mullins_coefficient": 1e-24}
FILM |= {"boundary_energy": 0.5, "boundary_mobility": 2e-12}
VORONOI = {
    "material": GROWTH,
    "domain": {"lower": [0, 0], "upper": [8e-6, 8e-6]},
    "initial": {"shapes": [{"kind": "voronoi", "count": 20, "seed": 1}]},
    "time": {"end": 0.5},
    "error_estimate": False,
}


def ball(*center, radius=1, **keys):
    return {"kind": "ball", "center": [1e-6 * x for x in center], "radius": 1e-6 * radius, **keys}


def finish(config, overrides=()):
    """The records of a whole run, and its last grains by their numbers."""
    with anisophase.Simulation(anisophase.load_config(config, overrides)) as simulation:
        records = [simulation.record]
        while not simulation.finished:
            records.append(simulation.step())
        return records, {grain.number: grain for grain in simulation.grains()}


class BoundaryMixer(Mixer):
    def boundaries(self):
        dim, is_film = self.choice([2, 2, 2, 3]), self.random() < 0.35
        cells, axes = 32 if dim == 2 else 16, "xyz"[: dim - is_film]
        grains = {"kind": "voronoi", "count": self.randint(3, 8), "seed": self.randint(0, 99)}
        domain = {"lower": [0] * dim, "upper": [4e-6] * dim}
        time = self.choice(
            [{"tolerance": 0.03}] * 2
            + [{"step": 0.01, "scheme": x} for x in ("semi_implicit", "implicit", "second_order")]
        )
        config = {
            "material": self.material(is_film),
            "domain": domain | self.some(0.5, periodic=self.sample(axes, self.randint(1, dim - 1))),
            "model": {"epsilon": 6.4e-6 / cells},
            "mesh": {"coarse": 4, "fine": cells} | self.some(0.3, rebuild="every_step"),
            "initial": {"shapes": [grains]},
            "time": time | {"end": 0.06},
            "measure": self.some(0.3, probes=[[1e-6] * dim]),
            "output": self.some(0.3, interval=0.025),
            "error_estimate": False,
        }
        if is_film:
            grains |= domain | {"upper": [*domain["upper"][1:], 1.5e-6], "columnar": True}
            wall = {"contact_angle": {"xyz"[dim - 1] + "-": 120}}
            return config | self.some(0.4, boundary=wall, anisotropy={"kind": "cube", "delta": 0.5})
        config["initial"]["shapes"] += [ball(*[2] * dim, stored_energy=0)] * self.randint(0, 1)
        if config["material"].get("stored_energy"):
            seeds = self.choice([{"count": 3, "until": 0.05}, {"rate": 3 / 4e-6**dim / 0.06}])
            config |= self.some(0.7, nucleation=seeds | {"radius": 0.8e-6, "seed": 1})
        if config["material"]["boundary_energy"] == 0.5:
            config |= self.some(0.6, anisotropy={"kind": "cube", "delta": 0.5})
        return config

    def material(self, is_film):
        evaporation = {"process": "curvature_flow", "surface_energy": 0.6, "mobility": 1e-12}
        of_film = self.choice([FILM, evaporation | self.some(0.5, driving_force=5e5)])
        energies = [{}, {}, {"read_shockley": 45}, {"pairs": [{"grains": [2, 1], "energy": 0.3}]}]
        speeds = [{}, {}, {"humphreys": 45}, {"pairs": [{"grains": [1, 3], "mobility": 1e-13}]}]
        energy, speed = self.choice(energies), self.choice(speeds)
        return (of_film if is_film else GROWTH | self.some(0.5, stored_energy=7.5e5)) | {
            "boundary_energy": energy | {"default": 0.5} if energy else 0.5,
            "boundary_mobility": speed | {"default": 2e-12},
            "symmetry": self.choice(["cubic", "hexagonal"]),
        }


def run_with_stops(config, folder, stops):
    for _ in range(stops):
        anisophase.run(config, folder, quiet=True, resume=True, max_wall_time=0)
    anisophase.run(config, folder, quiet=True, resume=True)


def assert_same_grains(folder, reference):
    ours, theirs = anisophase.load(folder), anisophase.load(reference)
    for name in ("step", "crystal", "neighbours"):
        assert np.array_equal(ours.crystals[name], theirs.crystals[name]), name
    assert ours.crystals["volume"] == pytest.approx(theirs.crystals["volume"], rel=1e-6)
    assert ours.diagnostics["energy"] == pytest.approx(theirs.diagnostics["energy"], rel=1e-6)


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[2:])):
        run_with_stops(BoundaryMixer(seed).boundaries(), Path(sys.argv[1], str(seed)), 1 + seed % 4)
