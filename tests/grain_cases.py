"""Small runs with grains. As a program, it reports on the named ones from any number of ranks."""

import json
import sys
from pathlib import Path

import numpy as np
from materials import ALLOY, NICKEL, PULLED, finished
from mesh_files import scattered_box, write_gmsh
from small_runs import EPSILON, MODELS, column, energy_law_excess

SQUARE = {"lower": [-0.5, -0.5], "upper": [0.5, 0.5]}
APART = {
    "domain": SQUARE,
    "mesh": {"coarse": 4, "fine": 128},
    "model": {"equation": "allen_cahn", "epsilon": EPSILON / 3},
    "anisotropy": {"kind": "hexagon", "delta": 0.1},
    "initial": {
        "shapes": [
            {"kind": "ball", "center": [-0.22, -0.2], "radius": 0.15, "orientation": 20},
            {"kind": "wulff", "center": [0.22, 0.2], "volume": 0.06, "orientation": -35},
        ]
    },
    "time": {"step": 1e-4, "end": 6e-4},
}
GROWING = {
    "domain": {"lower": [0, 0], "upper": [60, 60], "periodic": ["x", "y"]},
    "mesh": {"coarse": 4, "fine": 128},
    "model": {"equation": "allen_cahn", "epsilon": 1, "driving_force": 0.8},
    "anisotropy": {"kind": "fourfold", "strength": 0.04},
    "nucleation": {"rate": 3e-4, "radius": 3, "seed": 4},
    "time": {"scheme": "second_order", "adaptive": True, "tolerance": 0.02, "end": 13},
}
COOLED = {
    "material": NICKEL | {"undercooling": 200},
    "resolution": "draft",
    "domain": {"lower": [0, 0], "upper": [1.2e-7, 1.2e-7]},
    "anisotropy": {"kind": "fourfold", "strength": 0.02},
    "boundary": {"flux": {"x-": -1e11}},
    "nucleation": {"rate": "1.5e27*(undercooling/200)^4", "radius": 1e-8, "seed": 2},
    "time": {"end": 1.5e-12},
}
EQUIAXED = {
    "material": ALLOY | {"temperature": "892 - 1000*t"},
    "resolution": "draft",
    "domain": {"lower": [0, 0], "upper": [16e-6, 16e-6], "periodic": ["x", "y"]},
    "anisotropy": {"kind": "fourfold", "strength": 0.02},
    "nucleation": {"rate": "2e13*(undercooling > 2.5)", "radius": 1.5e-6, "seed": 1},
    "time": {"end": 1.5e-3},
}
AHEAD = PULLED | {
    "anisotropy": {"kind": "fourfold", "strength": 0.02},
    "nucleation": {"events": [{"time": 0.004, "center": [-2e-6, 1e-6], "radius": 1.2e-6}]},
    "time": {"end": 0.007},
}


def with_shapes(config, *shapes):
    return config | {"initial": config["initial"] | {"shapes": list(shapes)}}


def alone(config):
    """A config for each shape, with the anisotropy turned in its place."""
    for shape in config["initial"]["shapes"]:
        turn = {"rotate": shape["orientation"]}
        turned = {key: config[key] | turn for key in config if key.endswith("anisotropy")}
        yield with_shapes(config, shape | {"orientation": None}) | turned


def excess_over_sum(config, name="energy"):
    whole, *parts = (column(finished(each)[1], name) for each in (config, *alone(config)))
    return float(np.abs(whole / sum(parts) - 1).max())


def report(config, *overrides):
    simulation, records = finished(config, *overrides)
    grains = simulation.grains()
    return {
        "energy": records[-1].energy,
        "steps": len(records),
        "law": energy_law_excess(records[1:]) if records[1].lyapunov else None,
        "births": [[each.number, each.birth, *each.orientation] for each in grains],
        "volumes": [each.volume for each in grains],
    }


def main(folder, *names):
    from mpi4py import MPI

    path = Path(folder, "box.msh")
    if MPI.COMM_WORLD.rank == 0:
        write_gmsh(path, *scattered_box(2))
    MPI.COMM_WORLD.Barrier()
    on_file = {"domain": {"file": str(path)}, "mesh": {"levels": 5}}
    sums = {
        "box": excess_over_sum(APART),
        "mesh file": excess_over_sum(APART | on_file),
        "surface diffusion": excess_over_sum(
            APART | {"model": MODELS["surface_diffusion"] | {"epsilon": EPSILON / 3}}
        ),
    }
    runs = {"growing": GROWING, "cooled": COOLED, "equiaxed": EQUIAXED, "ahead": AHEAD}
    found = {"sums": sums, "runs": {name: report(runs[name]) for name in names}}
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
