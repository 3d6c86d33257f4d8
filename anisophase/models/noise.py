"""White noise in space and time, with the variance that each dissipation calls for.

At the amplitude a, the fields fluctuate as in a heat bath whose k_B T is ½a², in units of E. The
random numbers depend on the seed, the step's number and the place alone.
"""

from dataclasses import dataclass

import numpy as np
import ufl

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.base.arrays import Floats, Ints
from anisophase.models.alloy import Alloy
from anisophase.models.conduction import Conduction
from anisophase.models.kinetics import Kinetics
from anisophase.models.term import Solution, Step, Term
from anisophase.shapes.fields import hashed, uniform

# The distance takes its noise in the band alone, in proportion to (1 − u²)². With this factor it
# shakes a front as much: its square is ∫sech⁴ over ∫sech¹².
_BAND_GAIN = (231 / 128) ** 0.5


@dataclass(frozen=True)
class ThermalNoise:
    """The amplitude of the noise, and the seed of its random numbers."""

    amplitude: float
    seed: int


class Noise(Term):
    """A term that draws random numbers."""

    def __init__(self, noise: ThermalNoise) -> None:
        self._amplitude, self._seed = noise.amplitude, noise.seed

    def _white(self, places: Ints, step: Step, component: int = 0) -> Floats:
        """The mean over the step of white noise in time, with the variance a²/length."""
        stream = hashed(np.array([self._seed % 2**63]), step.number, component)
        return self._amplitude * np.sqrt(3 / step.length) * uniform(hashed(places, int(stream[0])))


class ForceNoise(Noise):
    """The force −(√(cμ) ξ, χ)ʰ beside Allen–Cahn's kinetic coefficient cμ."""

    def __init__(self, kinetics: Kinetics, noise: ThermalNoise) -> None:
        super().__init__(noise)
        self._kinetics = kinetics

    def form(self, step: StepSymbols) -> ufl.Form:
        (u,) = step.fields
        return -step.nodal(lambda: self._push) * u.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        spread = np.sqrt(self._kinetics.nodal(step) / self.space.mass)
        if step.distance:
            spread *= _BAND_GAIN * (1 - self.space.owned(step.lagged["u"]) ** 2) ** 2
        self._push = spread * self._white(self.space.mesh.nodes.keys, step)
        system.add_force(constant=-self._push)

    def supply(self, solution: Solution) -> float:
        return self.space.integral(self._push * solution.change)


class FluxNoise(Noise):
    """The random flux τ(√(cb) ξ, ∇χ) in the balance. It makes no mass or heat."""

    couples = ("w",)

    def __init__(self, conduction: Conduction, alloy: Alloy | None, noise: ThermalNoise) -> None:
        super().__init__(noise)
        self._conduction, self._alloy = conduction, alloy

    def attach(self, space: Space) -> None:
        super().attach(space)
        mesh, dim = space.mesh, space.mesh.lattice.dim
        corners = mesh.space.mesh.geometry.x[mesh.cell_points, :dim]
        edges = corners[:, 1:] - corners[:, :1]
        sizes = np.abs(np.linalg.det(edges)) / (2 if dim == 2 else 6)
        gradients = np.linalg.inv(edges) * np.sqrt(sizes)[:, None, None]
        # By component, cell and corner: the gradient of χ, times the root of the cell's size.
        gradients = np.concatenate([-gradients.sum(axis=2, keepdims=True), gradients], axis=2)
        self._gradients = np.ascontiguousarray(gradients.transpose(1, 0, 2))
        self._places = hashed(mesh.keys)[mesh.cells].sum(axis=1)

    def form(self, step: StepSymbols) -> ufl.Form:
        (w,) = step.fields
        return -step.nodal(lambda: self._amounts / self.space.mass) * w.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        mesh, spread = self.space.mesh, step.tau * np.sqrt(self._conduction.by_cell(step))
        if self._alloy:  # a solute fluctuates in proportion to how much there is
            w = step.previous["w"][mesh.cells].mean(axis=1)
            spread *= np.sqrt(self._alloy.liquid_concentration(w).clip(0))
        by_corner = sum(
            (spread * self._white(self._places, step, component))[:, None] * gradient
            for component, gradient in enumerate(self._gradients)
        )
        self._amounts = np.bincount(mesh.cells.ravel(), np.ravel(by_corner), len(mesh.keys))[
            : mesh.owned
        ]
        system.add_source(self.space.all_nodes, self._amounts)

    def supply(self, solution: Solution) -> float:
        return float(self._amounts @ self.space.owned(solution.values["w"]))
