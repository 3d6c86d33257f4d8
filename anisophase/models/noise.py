"""White noise in space and time, with the variance that each dissipation calls for.

At the amplitude a, the fields fluctuate as in a heat bath whose k_B T is ½a², in units of E. The
random numbers depend on the seed, the step's number and the place alone.
"""

import numpy as np
import ufl

from anisophase.algebra.builder import SystemBuilder
from anisophase.algebra.space import Space
from anisophase.algebra.symbols import lumped
from anisophase.algebra.weak_form import StepSymbols
from anisophase.base.arrays import Floats, Ints
from anisophase.models.conduction import Conduction
from anisophase.models.kinetics import Drag
from anisophase.models.solute import Richness
from anisophase.models.term import Solution, Step, Term
from anisophase.shapes.fields import hashed, uniform


class Noise(Term):
    def __init__(self, *, amplitude: float, seed: int) -> None:
        self._amplitude, self._seed = amplitude, seed

    def _white(self, places: Ints, step: Step, component: int = 0) -> Floats:
        """The mean over the step of white noise in time, with the variance a²/length."""
        stream = hashed(np.array([self._seed % 2**63]), step.number, component)
        return self._amplitude * np.sqrt(3 / step.length) * uniform(hashed(places, int(stream[0])))


class ForceNoise(Noise):
    """The force −(√(cμ) ξ, χ)ʰ beside Allen–Cahn's drag cμ."""

    def __init__(self, drag: Drag, *, amplitude: float, seed: int) -> None:
        super().__init__(amplitude=amplitude, seed=seed)
        self._drag = drag

    def form(self, step: StepSymbols) -> ufl.Form:
        (u,) = step.fields
        return -step.nodal(lambda: self._push) * u.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        spread = np.sqrt(self._drag.nodal(step) / self.space.mass)
        self._push = spread * self._white(self.space.mesh.nodes.keys, step)
        system.add_force(constant=-self._push)

    def supply(self, solution: Solution) -> float:
        return self.space.integral(self._push * solution.change)


class FluxNoise(Noise):
    """τ(√(cb) ξ, ∇χ) in the balance. A flux moves mass and heat about, and makes none."""

    couples = ("w",)

    def __init__(
        self, conduction: Conduction, richness: Richness | None, *, amplitude: float, seed: int
    ) -> None:
        super().__init__(amplitude=amplitude, seed=seed)
        self._conduction, self._richness = conduction, richness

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
        return -step.nodal(lambda: self._gain / self.space.mass) * w.test * lumped

    def add_to(self, system: SystemBuilder, step: Step) -> None:
        mesh, spread = self.space.mesh, step.tau * np.sqrt(self._conduction.by_cell(step))
        if self._richness:  # a solute fluctuates in proportion to how much there is
            spread *= np.sqrt(self._richness(step.previous[1][mesh.cells].mean(axis=1)).clip(0))
        gains = sum(
            (spread * self._white(self._places, step, component))[:, None] * gradient
            for component, gradient in enumerate(self._gradients)
        )
        self._gain = np.bincount(mesh.cells.ravel(), np.ravel(gains), len(mesh.keys))[: mesh.owned]
        system.add_gain(self.space.all_nodes, self._gain)

    def supply(self, solution: Solution) -> float:
        return float(self._gain @ self.space.owned(solution.values[1]))
