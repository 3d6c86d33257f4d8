"""What the studies share: a run's rows, a simulation on a box with mirrors, and its measures."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from anisophase.anisotropy import Anisotropy
from anisophase.base.arrays import Floats
from anisophase.runner.simulation import Simulation
from anisophase.shapes import profile
from anisophase.simulation.record import StepRecord
from anisophase.verification.case import Level

# None of them is 1, so that a misplaced constant shows.
ALPHA, MOBILITY = 0.7, 2.0
C_PSI = np.pi / 2


def allen_cahn(level: Level) -> dict[str, Any]:
    return {"equation": "allen_cahn", "epsilon": level.epsilon}


def mullins_sekerka(level: Level) -> dict[str, Any]:
    model = {"equation": "cahn_hilliard", "epsilon": level.epsilon, "alpha": ALPHA}
    return model | {"theta": 1, "mobility": MOBILITY}


def surface_diffusion(level: Level) -> dict[str, Any]:
    return mullins_sekerka(level) | {"theta": level.epsilon, "mobility": "degenerate"}


type Model = Callable[[Level], dict[str, Any]]


class Experiment(Simulation):
    """On [0, 1]^d, from the profile across `distance`, which is positive in the crystal u < 0.

    `sections` add keys to the config, or replace them.
    """

    def __init__(
        self,
        equation: Model,
        gamma: Anisotropy,
        level: Level,
        distance: Callable[[Floats], Floats],
        *,
        scheme: str = "implicit",
        **sections: Mapping[str, Any],
    ) -> None:
        config: dict[str, dict[str, Any]] = {
            "domain": {"lower": [0] * gamma.dim, "upper": [1] * gamma.dim},
            "mesh": {"coarse": level.coarse, "fine": level.fine},
            "model": equation(level),
            "anisotropy": {
                "kind": "matrices",
                "matrices": gamma.matrices.tolist(),
                "exponent": gamma.exponent,
            },
            "initial": {"inside": -1},
            "measure": {"directions": rays(gamma.dim).T.tolist()},
            "time": {"step": level.tau, "end": 1e6 * level.tau, "scheme": scheme},
        }
        for name, keys in sections.items():
            config[name] = {**config.get(name, {}), **keys}
        super().__init__(config, initial=lambda x: -profile(distance(x), level.epsilon))

    def advance(self, duration: float) -> float:
        """Take the whole number of steps nearest to `duration`, and return the time they took."""
        start = self.time
        for _ in range(max(1, round(duration / self.config.time.step))):
            self.step()
        return self.time - start


def rows_of(config: Mapping[str, Any], **options: Any) -> list[StepRecord]:
    """The rows of a whole run, from the first. The `options` are those of `Simulation`."""
    with Simulation(config, **options) as simulation:
        rows = [simulation.record]
        while not simulation.finished:
            rows.append(simulation.step())
    return rows


def rays(dim: int) -> Floats:
    """Unit vectors (d, d + 1): the axes and the diagonal."""
    return np.column_stack([np.eye(dim), np.full(dim, dim**-0.5)])


def gauge(gamma: Anisotropy, x: Floats) -> Floats:
    """γ°(x) = max x·n/γ(n), for x ≥ 0 and a γ with the box's mirrors: 1 on the Wulff shape."""
    if len(gamma.matrices) == 1:
        return np.sqrt(np.sum(x * (np.linalg.inv(gamma.matrices[0]) @ x), axis=0))
    normals = gamma.normals(256 * (gamma.dim - 1) ** 2)
    normals = normals[:, (normals > -1e-12).all(axis=0)]
    result = np.zeros(x.shape[1])
    for support in (normals / gamma.gamma(normals)).T:
        np.maximum(result, support @ x, out=result)
    return result


def shape_comparison(gamma: Anisotropy, found: StepRecord, radius: float) -> tuple[float, float]:
    """The tip that is farthest off the Wulff shape of size `radius`, and its exact value."""
    exact = radius / gauge(gamma, rays(gamma.dim))
    worst = np.nanargmax(np.abs(found.tips / exact - 1))  # a wedge lacks the y axis
    return found.tips[worst], float(exact[worst])
