"""Heat that enters from outside: a manufactured solution, and a front under a constant flux."""

from functools import partial
from math import exp

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.runner.simulation import Simulation
from anisophase.shapes import PROFILES
from anisophase.verification.case import Case, Comparison, Level
from anisophase.verification.experiment import MOBILITY, mullins_sekerka

_HEAT_CAPACITY, _TRANSFER, _END = 3.0, 5.0, 0.5


def manufactured(potential: str, level: Level) -> list[Comparison]:
    """w = exp(x + y/2 − t) in a melt, with a value, two fluxes, a transfer and a source."""
    w = "exp(x + y/2 - t)"
    # The quartic's melt takes up heat in proportion to θεw/α, which this α makes negligible.
    model = {"potential": potential, "alpha": 1e6, "heat_capacity": _HEAT_CAPACITY}
    config = {
        "domain": {"lower": [0, 0], "upper": [1, 1]},
        "mesh": {"coarse": level.fine, "fine": level.fine},
        "model": mullins_sekerka(level)
        | model
        | {"source": f"{-_HEAT_CAPACITY - 1.25 * MOBILITY} * {w}"},
        "boundary": {
            "w": {"x+": w},
            "flux": {"x-": f"{-MOBILITY} * {w}", "y-": f"{-MOBILITY / 2} * {w}"},
            "transfer": {
                "y+": {"coefficient": _TRANSFER, "w": f"{1 + MOBILITY / 2 / _TRANSFER} * {w}"}
            },
        },
        "initial": {"constant": 1, "w": "exp(x + y/2)"},
        "time": {"scheme": "second_order", "step": level.tau, "end": _END},
    }
    with Simulation(config) as simulation:
        while not simulation.finished:
            simulation.step()
        found, mesh = simulation.w, simulation.mesh
        assert found is not None
        count = found.function_space.dofmap.index_map.size_local
        x, y, _ = found.function_space.tabulate_dof_coordinates()[:count].T
        ratios = found.x.array[:count] / np.exp(x + y / 2 - _END)
        worst = max(mesh.comm.allgather(np.abs(ratios - 1).max(initial=0)))
        inflow = simulation.record.extra["inflow"]
    heat_at_start = _HEAT_CAPACITY * (exp(1) - 1) * 2 * (exp(0.5) - 1)
    return [
        Comparison("inflow", inflow, heat_at_start * (exp(-_END) - 1)),
        Comparison("w", 1 + float(worst), 1),
    ]


_HEIGHT, _FLUX, _THETA = 1 / 16, 3.0, 1.3


def cooled_front(potential: str, level: Level) -> list[Comparison]:
    """All heat leaves through the crystal: V = q/(2θ), and w drops by qs/b over its length s."""
    speed = _FLUX / (2 * _THETA)
    config = {
        "domain": {"lower": [0, 0], "upper": [1, _HEIGHT]},
        "mesh": {"coarse": level.coarse, "fine": level.fine},
        "model": mullins_sekerka(level) | {"potential": potential, "theta": _THETA},
        "boundary": {"flux": {"x-": -_FLUX}},
        "initial": {"inside": -1},
        "time": {"scheme": "second_order", "step": level.tau, "end": 1},
    }

    def initial(x: Floats) -> Floats:
        return PROFILES[potential].curve((x[0] - 0.3) / level.epsilon)

    with Simulation(config, initial=initial) as simulation:
        records = []
        for distance in (1 / 16, 5 / 16):
            while simulation.time < distance / speed:
                simulation.step()
            records.append(simulation.record)
        found = simulation.w
        assert found is not None
        coldest = min(simulation.mesh.comm.allgather(found.x.array.min(initial=0)))
    first, last = records
    return [
        Comparison("V", (last.volume - first.volume) / _HEIGHT / (last.time - first.time), speed),
        Comparison("drop", last.interface_w - coldest, _FLUX / MOBILITY * last.volume / _HEIGHT),
    ]


_UNIFORM, _FRONT = Level(0.1, 8, 8, 0.05).ladder(3), Level(0.014, 16, 128, 4e-3).ladder(3)
CASES = tuple(
    Case(f"{name}, {potential}", partial(solve, potential), bound, levels, quick=quick)
    for name, solve, bound, levels, quick in (
        ("Manufactured solution", manufactured, 0.01, _UNIFORM, 2),
        ("Front under a flux", cooled_front, 0.02, _FRONT, 1),
    )
    for potential in PROFILES
)
