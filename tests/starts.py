"""Configs in the unit square or cube, and what their starts measure."""

import numpy as np

from anisophase.geometry.placing import initial_shape
from anisophase.materials.loading import load_config


def start_settings(shapes, dim, **sections):
    fine = sections.get("mesh", {}).get("fine", 128 if dim == 2 else 32)
    settings = {
        "domain": {"lower": [0] * dim, "upper": [1] * dim},
        "mesh": {"coarse": 4, "fine": fine},
        "model": {"equation": "allen_cahn", "epsilon": 1.5 / fine},
        "initial": {"shapes": shapes},
        "time": {"step": 1e-5, "end": 2e-5},
    }
    return settings | {key: settings.get(key, {}) | value for key, value in sections.items()}


def start_config(shapes, dim, **sections):
    return load_config(start_settings(shapes, dim, **sections))


def distance_of(config):
    return initial_shape(config).signed_distance


def volume_of(config):
    """Counts each cell of a grid by the share that a flat interface would leave it."""
    count = 200 if config.dim == 2 else 40
    centres = (np.indices((count,) * config.dim).reshape(config.dim, -1) + 0.5) / count
    return np.clip(0.5 + count * distance_of(config)(centres), 0, 1).mean()
