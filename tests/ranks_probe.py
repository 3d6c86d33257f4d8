"""Run under mpirun by tests/simulation/test_ranks.py: prints what must not depend on the ranks."""

import hashlib
import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from mesh_files import on_file, scattered_box, write_gmsh
from small_runs import MODELS, column, history, small_config

from anisophase import InputError, Simulation
from anisophase.host.launch import start_mpi

COMM = start_mpi()
SEED = {"shapes": [{"kind": "ball", "center": [-0.5, -0.5], "radius": 0.1}]}
NOISE = {"shapes": None, "noise": {"seed": 7}}
SOLIDIFYING = {"heat_capacity": 0.05, "kinetic_coefficient": 0.02, "coupling": "one_sided"}
QUARTIC, THIN = {"potential": "quartic"}, {"coupling": "thin_interface", "heat_capacity": 0.05}
FOURFOLD, BDF2 = {"kind": "fourfold", "strength": 0.05}, {"scheme": "second_order"}
NOISY = {"noise": {"amplitude": 1e-3, "seed": 2}}
SIDES = {
    "w": {"x+": "-9 - y - 1e4 t"},
    "sides": None,
    "flux": {"y+": -4},
    "transfer": {"x-": {"coefficient": 3, "w": -2}},
    "contact_angle": {"y-": 50},
}
SPLIT = {"linear": "petsc", "petsc_options": {"pc_type": "fieldsplit"}}
FOLDER = TemporaryDirectory()


def on_mesh_file(dim, levels, **sections):
    path = write_gmsh(Path(FOLDER.name, f"{dim}.msh"), *scattered_box(dim))
    return on_file(small_config("growth", dim, steps=4 - dim), path, levels, **sections)


CASES = {
    **{scheme: small_config(scheme, tau=5e-4, steps=4) for scheme in MODELS},
    "3d": small_config("growth", 3, steps=1, mesh={"fine": 8}),
    # With the coarse mesh this large, only rank 0 holds any of the interface.
    "one corner": small_config("mullins_sekerka", steps=2, mesh={"coarse": 32}, initial=SEED),
    "noise": small_config("mullins_sekerka", steps=2, mesh={"fine": 16}, initial=NOISE),
    "direct": small_config("surface_diffusion", steps=1, solver={"linear": "direct"}),
    "plain, 3d": small_config("growth", 3, steps=1, mesh={"fine": 8}, solver=SPLIT),
    "plain, one corner": small_config(
        "mullins_sekerka", steps=1, mesh={"coarse": 32}, initial=SEED, solver=SPLIT
    ),
    "layer": small_config("growth", steps=2, boundary={"w": -60}, initial={"shapes": None}),
    "four nodes": small_config("growth", steps=1, mesh={"coarse": 1, "fine": 1}),
    "heat": small_config("growth", steps=3, model=SOLIDIFYING, initial={"w": 0}),
    "exponent": small_config("growth", steps=1, anisotropy={"exponent": 5}, mesh={"fine": 32}),
    "mesh file": on_mesh_file(
        2, 3, model=small_config("growth", model=SOLIDIFYING).model_dump()["model"]
    ),
    "mesh file, 3d": on_mesh_file(3, 2),
    "quartic": small_config("mullins_sekerka", steps=3, model=QUARTIC, initial=SEED, time=BDF2),
    "quartic, 3d": small_config("surface_diffusion", 3, steps=1, model=QUARTIC, mesh={"fine": 8}),
    # Its steps must be short enough to have only one solution.
    "thin interface": small_config(
        "growth",
        tau=4e-6,
        steps=4,
        model=QUARTIC | THIN,
        anisotropy=FOURFOLD,
        time=BDF2,
        mesh={"fine": 32},
    ),
    "walls and inflow": small_config(
        "growth", steps=3, model=NOISY | {"source": "x - 9"}, boundary=SIDES, time=BDF2
    ),
    "walls on a mesh file": on_mesh_file(3, 1, boundary=SIDES),
    "distance": small_config(
        "growth",
        steps=4,
        model={"potential": "quartic", "unknown": "distance", "coupling": "thin_interface"}
        | {"heat_capacity": 1, "epsilon": 0.02},
        time=BDF2,
    ),
    "look ahead": small_config(
        "surface_diffusion",
        tau=1e-6,
        steps=4,
        initial={"shapes": [{"kind": "ball", "center": [0, -0.5], "radius": 0.3}]},
        boundary={"contact_angle": {"y-": 130}},
        time=BDF2 | {"look_ahead": True},
    ),
    "noise in time": small_config("allen_cahn", steps=2, model=NOISY),
    "adaptive": small_config("allen_cahn", steps=1, time={"adaptive": True, "tolerance": 0.02}),
}


def fingerprint(frame):
    points, cells = (np.concatenate(COMM.allgather(part)) for part in (frame.points, frame.cells))
    cells = np.unique(np.sort(cells), axis=0, return_counts=True)
    return hashlib.sha256(b"".join(part.tobytes() for part in (points, *cells))).hexdigest()


def summarize(config):
    records, frames = history(config)
    return {
        "meshes": [fingerprint(frame) for frame in frames],
        "shares": COMM.allgather(len(frames[0].points)),
        "band": COMM.allgather(int((np.abs(frames[0].fields["u"]) < 1).sum())),
        **{name: column(records, name).tolist() for name in ("energy", "mass", "time", "retries")},
    }


def integrals():
    """What a user's own forms give on the exposed mesh: its volume, its boundary and (U, 1)."""
    import ufl
    from dolfinx import fem

    with Simulation(small_config("allen_cahn")) as simulation:
        forms = (1 * ufl.dx(simulation.mesh), 1 * ufl.ds(simulation.mesh), simulation.u * ufl.dx)
        totals = [COMM.allreduce(fem.assemble_scalar(fem.form(form))) for form in forms]
        return [*totals[:2], totals[2] - simulation.record.mass]


def refusals():
    try:
        Simulation(small_config("allen_cahn"), initial=lambda x: 1 + (x.sum(axis=0) > 0.99))
    except InputError as error:
        return COMM.allgather(str(error))


if __name__ == "__main__":
    report = {name: summarize(config) for name, config in CASES.items()}
    report = {"cases": report, "integrals": integrals(), "refusals": refusals()}
    if COMM.rank == 0:
        print(json.dumps(report))
