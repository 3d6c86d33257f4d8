"""Small versions of each scheme, and ways to run them."""

import numpy as np

import anisophase

EPSILON = 1 / (6 * np.pi)
MODELS = {
    "allen_cahn": {"equation": "allen_cahn"},
    "mullins_sekerka": {"equation": "cahn_hilliard", "alpha": 0.7, "theta": 1.3, "mobility": 2},
    "surface_diffusion": {
        "equation": "cahn_hilliard",
        "alpha": 4 / np.pi,
        "theta": EPSILON,
        "mobility": "degenerate",
    },
    "growth": {"equation": "cahn_hilliard", "mobility": 2},
}


def small_config(scheme, dim=2, tau=1e-4, steps=10, **sections):
    """Two crystals, or one in 3d, placed so that no symmetry can hide a mistake."""
    balls = [{"kind": "ball", "center": [-0.19, -0.21, -0.2][:dim], "radius": 0.17}]
    if dim == 2:
        balls.append({"kind": "ball", "center": [0.22, 0.2], "radius": 0.11})
    config = {
        "domain": {"lower": [-0.5] * dim, "upper": [0.5] * dim},
        "mesh": {"coarse": 4, "fine": 64 if dim == 2 else 16},
        "model": MODELS[scheme] | {"epsilon": EPSILON / (2 if dim == 2 else 1)},
        "anisotropy": {"kind": "hexagon" if dim == 2 else "cube", "delta": 0.1, "rotate": 10},
        "initial": {"inside": -1, "shapes": balls},
        "time": {"step": tau, "end": steps * tau},
    }
    if scheme == "growth":
        config["boundary"] = {"w": -15, "sides": ["x+", "y-"]}
    for name, keys in sections.items():
        config[name] = config.get(name, {}) | keys
    return anisophase.load_config(config)


def history(config, **arguments):
    """The records and the frames of a whole run."""
    with anisophase.Simulation(config, **arguments) as simulation:
        records, frames = [simulation.record], [simulation.frame()]
        while not simulation.finished:
            records.append(simulation.step())
            frames.append(simulation.frame())
    return records, frames


def column(records, name):
    return np.array([getattr(record, name) for record in records])


def energy_law_excess(records):
    """By how much, at worst, lyapunov[n] + dissipation[n] exceeds lyapunov[n - 1]."""
    lyapunov = column(records, "lyapunov")
    return np.max(np.diff(lyapunov) + column(records, "dissipation")[1:]) / abs(lyapunov[0])


def volumes(frame):
    corners = frame.points[frame.cells]
    dim = frame.points.shape[1]
    return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / (2 if dim == 2 else 6)


def band_is_fine(frame, config):
    """Mesh rule 1: every cell on which U is not constant ±1 is a fine cell."""
    u = frame.fields["u"][frame.cells]
    is_pure = (u == 1).all(axis=1) | (u == -1).all(axis=1)
    fine = config.fine_spacing**config.dim / (2 if config.dim == 2 else 6)
    return np.allclose(volumes(frame)[~is_pure], fine, rtol=1e-9, atol=0)
