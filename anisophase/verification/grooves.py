"""Grain boundaries that meet a free surface. Lengths are in µm, and B and M·σ are 1 in µm and s.

The surface leaves a boundary at the angle whose sine is σ_gb/2σ, by Young's balance of forces.
"""

from dataclasses import dataclass
from math import asin, cos, pi, sin, tan
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from mpi4py import MPI

from anisophase.convergence.estimated_run import run_with_estimate
from anisophase.host.stopping import StopRequest
from anisophase.materials.loading import load_config
from anisophase.runner.request import Request
from anisophase.runner.simulation import Simulation
from anisophase.verification.case import Case, Comparison, Resolution
from anisophase.verification.grain_growth import MICRON, growth_rate, in_metres
from anisophase.viz.run import Run

_LAWS = {
    "surface_diffusion": {"mullins_coefficient": MICRON**4},
    "curvature_flow": {"mobility": MICRON**2},
}
# Mullins's root and ridge over m·ℓ, and the ridge's place over ℓ, for the slope m and ℓ = (Bt)^¼.
_ROOT, _RIDGE, _TO_RIDGE = -0.78012, 0.19401, 2.2999


def _material(process: str, ratio: float) -> dict[str, Any]:
    of_boundaries = {"boundary_energy": ratio, "boundary_mobility": MICRON**2}
    return {"process": process, "surface_energy": 1, **_LAWS[process], **of_boundaries}


@dataclass(frozen=True)
class Groove:
    """A flat surface above one boundary, until ℓ = 1. The slope is small, as Mullins assumed."""

    ratio: float = 0.3  # σ_gb/σ

    def config(self) -> dict[str, Any]:
        halves = [
            {"kind": "box", "center": in_metres([x, -1]), "size": in_metres([10, 2])}
            for x in (-5, 5)
        ]
        return {
            "material": _material("surface_diffusion", self.ratio),
            "domain": {"lower": in_metres([-5, -1]), "upper": in_metres([5, 1])},
            "initial": {"shapes": halves},
            "measure": {"origin": in_metres([0, -1]), "directions": [[0, 1]]},
            "time": {"end": 1},
            "accuracy": "2%",
        }

    def solve(self, level: Resolution) -> list[Comparison]:
        comm, config = MPI.COMM_WORLD, load_config(self.config() | {"resolution": level.name})
        # All ranks write into the first one's folder, so it lies where they can all see it.
        with TemporaryDirectory(prefix=".groove", dir=".") as own, StopRequest(None) as stop:
            folder = Path(comm.bcast(own), "run")
            run_with_estimate(Request(config, folder, quiet=True), stop, comm)
            run = Run(folder)
            root = run.diagnostics["tip_1"][-1] / MICRON - 1
            heights = np.linspace(-0.1, 0.1, 401)
            u = run.sample(in_metres([[_TO_RIDGE, y] for y in heights]))["u"]
            comm.Barrier()
        slope, ridge = tan(asin(self.ratio / 2)), np.interp(0, -config.initial.inside * u, heights)
        return [
            Comparison("root", root, _ROOT * slope),
            Comparison("ridge", float(ridge), _RIDGE * slope),
        ]


@dataclass(frozen=True)
class Particles:
    """Two balls of radius 1 with a neck between them. The sides through their axis are mirrors."""

    dim: int
    ratio: float = 1.0  # σ_gb/σ, for a dihedral angle of 120°

    def config(self, process: str = "surface_diffusion") -> dict[str, Any]:
        zeros, ones = [0] * (self.dim - 1), [1.25] * (self.dim - 1)
        balls = [
            {"kind": "ball", "center": in_metres([x, *zeros]), "radius": MICRON}
            for x in (-0.9, 0.9)
        ]
        return {
            "material": _material(process, self.ratio),
            "domain": {"lower": in_metres([-2.5, *zeros]), "upper": in_metres([2.5, *ones])},
            "initial": {"shapes": balls},
            "measure": {"origin": [0, *zeros], "directions": [[0, 1, *zeros[1:]]]},
            "time": {"end": 5},
        }

    def neck(self, volume: float) -> float:
        """Half of the neck between two caps at rest, each with that volume."""
        angle = asin(self.ratio / 2)
        if self.dim == 2:
            of_unit_cap = pi / 2 + angle + sin(angle) * cos(angle)
        else:
            of_unit_cap = pi / 3 * (1 + sin(angle)) ** 2 * (2 - sin(angle))
        return float((volume / of_unit_cap) ** (1 / self.dim) * cos(angle))

    def shrink(self, level: Resolution) -> list[Comparison]:
        """By curvature flow, a disc loses the area by which its free surface turns."""
        times = {"output": {"times": [0.05]}, "time": {"end": 0.3}, "resolution": level.name}
        with Simulation(self.config("curvature_flow") | times) as simulation:
            rate = 2 * growth_rate(simulation, 1)
        return [Comparison("dA/dt", rate, -pi - 2 * asin(self.ratio / 2))]

    def sinter(self, level: Resolution) -> list[Comparison]:
        with Simulation(self.config() | {"resolution": level.name}) as simulation:
            volume = simulation.record.volume / MICRON**self.dim * 2 ** (self.dim - 2)
            while not simulation.finished:
                simulation.step()
            return [Comparison("half neck", simulation.record.tips[0] / MICRON, self.neck(volume))]


_NORMAL = (Resolution("normal"),)
CASES = (
    Case("Mullins's groove, with accuracy 2%", Groove().solve, 0.03, _NORMAL, quick=0),
    Case("Two particles at rest", Particles(2).sinter, 0.02, _NORMAL, quick=1),
    Case("Two particles at rest, in 3d", Particles(3).sinter, 0.02, _NORMAL, quick=0),
    Case("Two particles that evaporate", Particles(2).shrink, 0.02, _NORMAL, quick=0),
)
