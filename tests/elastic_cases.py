"""Small configs with elasticity, and seeded mixtures of it with the other settings.

`mpirun -n 3 python -m mpi4py tests/elastic_cases.py FOLDER FIRST LAST` tries those seeds.
"""

import sys
from pathlib import Path

import numpy as np
from mesh_files import scattered_box, write_gmsh
from mixtures import Mixer

import anisophase

NM = 1e-9
YOUNG, POISSON = 100e9, 0.3
SHEAR = YOUNG / (2 + 2 * POISSON)
LAME = 2 * SHEAR * POISSON / (1 - 2 * POISSON)
ISOTROPIC = {"young": YOUNG, "poisson": POISSON}
CUBIC = {"c11": 250e9, "c12": 150e9, "c44": 100e9}
HEXAGONAL = {"c11": 160e9, "c12": 90e9, "c13": 70e9, "c33": 180e9, "c44": 45e9}
PROCESSES = {
    "curvature_flow": {"mobility": 1e-18},
    "surface_diffusion": {"mullins_coefficient": 1e-34},
    "precipitation": {
        "temperature": 873,
        "molar_volume": 7e-6,
        "diffusivity": 1e-12,
        "solubility": 1e-3,
        "supersaturation": 0.1,
    },
}


def ball(radius=10, center=(0, 0), **keys):
    return {"kind": "ball", "center": [x * NM for x in center], "radius": radius * NM, **keys}


def layer(height, dim=2):
    return {"kind": "level_set", "formula": f"{height * NM} - {'xyz'[dim - 1]}"}


def elastic(process, shapes, *, side=40, dim=2, sections=None, **elasticity):
    """A config in a box of `side` nm. Its natural time is about 100 s."""
    material = {"process": process, "surface_energy": 0.5, **PROCESSES[process]}
    config = {
        "material": material | {"elasticity": {"stiffness": ISOTROPIC, **elasticity}},
        "domain": {"lower": [0] * dim, "upper": [side * NM] * dim},
        "initial": {"shapes": shapes},
        "time": {"end": 1},
        "error_estimate": False,
    }
    for name, keys in (sections or {}).items():
        config[name] = config.get(name, {}) | keys if isinstance(keys, dict) else keys
    return config


def first_row(config):
    with anisophase.Simulation(config) as simulation:
        return simulation.record


def box_file(path, dim=2, *, side=40, turn=0.0):
    """An unstructured mesh of the box, turned about its corner by `turn` radians."""
    points, cells = scattered_box(dim)
    points = (points + 0.5) * side * NM
    points[:, :2] = points[:, :2] @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    return {"file": str(write_gmsh(path, points, cells)), "lower": None, "upper": None}


def mixture(seed, folder):
    mixer, process = Mixer(seed), list(PROCESSES)[seed % 3]
    dim, is_film = 3 if seed % 8 == 7 else 2, process == "surface_diffusion"
    up, tetragonal = "xyz"[dim - 1], np.diag([0.012, -0.004, 0.002][:dim]).tolist()
    elasticity = {"stiffness": mixer.choice([ISOTROPIC, CUBIC, HEXAGONAL])}
    elasticity |= {"misfit": mixer.choice([0.01, tetragonal])}
    elasticity |= mixer.some(0.4, applied_strain=(0.003 * np.eye(dim)[::-1] + 0.001).tolist())
    elasticity |= mixer.some(0.3, substrate={"top": 6.3 * NM, "stiffness": CUBIC})
    elasticity |= {} if is_film else mixer.some(0.5, crystal_stiffness=ISOTROPIC | {"young": 2e11})
    domain = mixer.choice([{}, {"periodic": ["x"]}, {"periodic": list("xyz"[:dim])}, None])
    if domain is None:
        domain = box_file(Path(folder, "box.msh"), dim)
    if up not in domain.get("periodic", ""):
        elasticity |= mixer.some(0.5, free_sides=[f"{up}+"])
        elasticity |= mixer.some(0.3, clamped_sides=[f"{up}-"])
    shapes = [ball(11, (12, 9, 5)[:dim]), ball(8, (31, 29, 30)[:dim])]
    if is_film:
        shapes = [{"kind": "level_set", "formula": f"1.6e-8 + 3e-9*cos(2*pi*x/4e-8) - {up}"}]
        shapes = [ball(13, (20, 4, 4)[:dim])] if up in domain.get("periodic", "") else shapes
    for shape in shapes:
        shape |= mixer.some(0.5, orientation=mixer.choice([30, 90]))
    model = {"epsilon": (1.2 if dim == 2 else 3) * NM}
    model |= mixer.some(0.4, unknown="u") if dim == 2 else {}
    if process != "precipitation" and dim == 2:
        model |= mixer.some(0.5, potential="obstacle" if not is_film else "quartic")
    end = {"curvature_flow": 20, "surface_diffusion": 5, "precipitation": 0.05}[process]
    fixed = [{"step": end / 6}, {"step": end / 6, "scheme": "semi_implicit"}]
    sections = {
        "domain": domain,
        "model": model,
        "resolution": "draft",
        "time": {"end": end} | mixer.choice(fixed if dim == 3 else [{}, {}, *fixed]),
        "measure": {"probes": [[14 * NM] * dim]},
        **mixer.some(0.3, anisotropy={"kind": "cube", "delta": 0.4}),
    }
    if process == "curvature_flow":
        seeds = {"events": [{"time": end / 2, "center": [30 * NM, 9 * NM, 9 * NM][:dim]}]}
        sections |= mixer.some(0.4, nucleation=seeds | {"radius": 7 * NM})
    if dim == 2 and "y" not in domain.get("periodic", ""):
        sections |= mixer.some(0.3, boundary={"contact_angle": {"y-": 70}})
    return elastic(process, shapes, dim=dim, sections=sections, **elasticity)


def run_mixture(seed, folder, comm, *, stops=0, **sections):
    """Run a mixture in `folder`/run, and stop and resume it so many times. Collective."""
    if comm.rank == 0:
        folder.mkdir(parents=True)
    config = comm.bcast(mixture(seed, folder) if comm.rank == 0 else None) | sections
    for wall_time in [*[0] * stops, None]:
        options = {"resume": True, "max_wall_time": wall_time, "quiet": True, "comm": comm}
        anisophase.run(config, folder / "run", **options)
    return folder / "run"


if __name__ == "__main__":
    from anisophase.host.launch import start_mpi

    world = start_mpi()
    for seed in range(*map(int, sys.argv[2:])):
        run_mixture(seed, Path(sys.argv[1], str(seed)), world, stops=4 * (world.size > 1))
