"""Which of PFHub's problems a config poses, by comparing its physics with the shipped ones."""

import math
from functools import reduce

import numpy as np

from anisophase.base.errors import InputError
from anisophase.base.formula.evaluation import at_points
from anisophase.config import Config, example_names
from anisophase.config.schema.differences import physics_differences
from anisophase.config.schema.shapes import BallConfig
from anisophase.materials.loading import load_config

_PREFIX = "pfhub_"
_NUMERICS = ("mesh", "time", "measure")
_RATE_KEYS = ("model.alpha", "model.theta", "model.mobility")
_DIGITS = 1e-4  # PFHub states its constants to four digits
_SHOWN_KEYS = 6
_SEEDS = {1: 4.95, 2: 5.0, 3: 5.05}


def recognize(config: Config) -> str:
    """The problem's name, such as `1a`, whatever the mesh and the steps. Raises InputError."""
    names = [name for name in example_names() if name.startswith(_PREFIX)]
    differences = {name: _differences(config, load_config(name)) for name in names}
    nearest = min(names, key=lambda name: len(differences[name]))
    if keys := differences[nearest]:
        more = f" and {len(keys) - _SHOWN_KEYS} more" if len(keys) > _SHOWN_KEYS else ""
        raise InputError(
            f"it is none of PFHub's problems. The nearest is {nearest}, from which it differs in "
            f"{', '.join(keys[:_SHOWN_KEYS])}{more}. Run that config, and change only its mesh, "
            "time and output."
        )
    return nearest.removeprefix(_PREFIX)


def _differences(config: Config, problem: Config) -> list[str]:
    keys = physics_differences(config, problem)
    numerics = (*_NUMERICS, "model") if problem.material else _NUMERICS
    keys = [key for key in keys if key.partition(".")[0] not in numerics]
    return [key for key in keys if not _is_equivalent(key, config, problem)]


def _is_equivalent(key: str, config: Config, problem: Config) -> bool:
    """Whether a key that is written differently still means the same."""
    if key == "domain.wedge":
        return problem.domain.wedge  # then the whole square will do as well
    if key in ("nucleation.seed", "nucleation.orientation"):
        return True
    if key == "initial.shapes":
        return seed_part(config) is not None and seed_part(problem) is not None
    if key == "domain.file":
        return _fills_the_tee(config) and _fills_the_tee(problem)
    if key == "initial.formula":
        return _starts_alike(config, problem)
    if key == "initial.inside":
        return problem.initial.formula is not None  # then it only names a phase
    if key in _RATE_KEYS and problem.model.is_quasi_static:
        return math.isclose(_rate(config), _rate(problem), rel_tol=_DIGITS)
    ours, theirs = (reduce(getattr, key.split("."), each) for each in (config, problem))
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=_DIGITS)
    return False


def seed_part(config: Config) -> int | None:
    """Which of 8a's three seeds is the start, counted from 1."""
    match config.initial.shapes:
        case [BallConfig(center=(0, 0), radius=radius)]:
            return next((n for n, x in _SEEDS.items() if math.isclose(radius, x)), None)
    return None


def _rate(config: Config) -> float:
    """Without heat or kinetics, u depends on α, b and θ only through αb/θ."""
    model = config.model
    if isinstance(model.mobility, str):
        return math.nan
    return model.alpha * model.mobility / model.theta


def _starts_alike(config: Config, problem: Config) -> bool:
    ours, theirs = config.initial.formula, problem.initial.formula
    if ours is None or theirs is None or config.dim != 2:
        return False
    domain = problem.domain
    points = np.random.default_rng(0).uniform(domain.lower, domain.upper, (10_000, 2)).T
    return np.allclose(at_points(ours, points), at_points(theirs, points), rtol=0, atol=1e-9)


def _fills_the_tee(config: Config) -> bool:
    """Whether a mesh file covers [0, 20] × [0, 100] and [−40, 60] × [100, 120], and no more."""
    coarse = config.domain.coarse
    if coarse is None or config.dim != 2:
        return False
    corners, slack = coarse.points[coarse.cells], 1e-6
    x, y = np.concatenate([corners, (corners + np.roll(corners, 1, axis=1)) / 2], axis=1).T
    in_stem = (np.abs(x - 10) < 10 + slack) & (np.abs(y - 50) < 50 + slack)
    in_bar = (np.abs(x - 10) < 50 + slack) & (np.abs(y - 110) < 10 + slack)
    return bool((in_stem | in_bar).all()) and math.isclose(config.domain.volume, 4000, rel_tol=1e-6)
