"""PFHub's quantities, from the columns of diagnostics.csv."""

import math

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.config import Config
from anisophase.viz.run import Table

_QUARTERS = 4
_NANO = 1e9  # the nm in a metre, and the aJ/nm in a J/m


def spinodal_columns(config: Config, table: Table) -> dict[str, Floats]:
    """With c = 0.5 + 0.2u, F = ∫ 5(c − 0.3)²(0.7 − c)² + |∇c|² is 0.08·E/ε."""
    return {"time": table["time"], "free_energy": 0.08 * table["energy"] / config.model.epsilon}


def dendrite_columns(config: Config, table: Table) -> dict[str, Floats]:
    """For the whole square, with φ = −u. PFHub's double well, ¼φ⁴ − ½φ², is Ψ − ¼."""
    copies, area = 1 + config.domain.wedge, math.prod(config.domain.lengths)
    columns = {
        "time": table["time"],
        "free_energy": copies * (table["energy"] + table["coupling_energy"]) - area / 4,
        "solid_fraction": (1 - copies * table["mass"] / area) / 2,
    }
    tip = tip_column(config)
    return columns | {"tip_position": table[tip]} if tip else columns


def nucleation_columns(config: Config, table: Table) -> dict[str, Floats]:
    """With φ = (1 + u)/2, PFHub's free energy is a quarter of the Lyapunov functional."""
    fraction = (1 + table["mass"] / config.domain.volume) / 2
    columns = {"time": table["time"], "fraction": fraction, "energy": table["lyapunov"] / 4}
    return columns | {"particle_count": table["crystals"]} if config.nucleation else columns


def tip_column(config: Config) -> str | None:
    """The column that holds the distance from the corner to the tip, along an axis."""
    measure = config.measure
    axes = [[1, 0]] if config.domain.wedge else [[1, 0], [0, 1]]
    if not any(measure.origin or ()):
        for number, direction in enumerate(measure.directions, start=1):
            if np.sign(direction).tolist() in axes:
                return f"tip_{number}"
    return None


def precipitate_columns(config: Config, table: Table) -> dict[str, Floats]:
    """For the whole precipitate, in nm and aJ. Half of a band's energy is that of its gradient."""
    lengths = {"a_10": (1, 0), "a_01": (0, 1), "a_d": (1, 1)}
    interface, elastic = (_QUARTERS * _NANO * table[x] for x in ("energy", "elastic_energy"))
    return {
        "time": table["time"],
        **{name: _NANO * table[_tip_along(config, along)] for name, along in lengths.items()},
        "elastic_free_energy": elastic,
        "gradient_free_energy": interface / 2,
        "precipitate_area": _QUARTERS * _NANO**2 * table["volume"],
        "total_free_energy": interface + elastic,
    }


def _tip_along(config: Config, direction: tuple[int, int]) -> str:
    for number, given in enumerate(config.measure.directions, start=1):
        is_along = np.allclose(np.divide(given, np.abs(given).max()), direction)
        if is_along and not any(config.measure.origin or ()):
            return f"tip_{number}"
    raise InputError(
        f"measure.directions: the run had no {list(direction)} from the precipitate's centre. "
        "PFHub needs that length, so run again with the shipped directions."
    )


def whole_contour(quarter: Floats) -> Floats:
    """The closed curve in nm, from the quarter (n, 2) that runs from the x axis to the y axis."""
    half = np.concatenate([quarter, quarter[-2::-1] * [-1, 1]])
    return _NANO * np.concatenate([half, -half[1:]])
