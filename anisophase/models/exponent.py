"""The interface for r > 1, whose B depends on the new gradient too, so that a step is nonlinear."""

from anisophase.base.arrays import Floats
from anisophase.models.discretization import Interface, InterfaceForms
from anisophase.models.operators import Assembler, Operator
from anisophase.refinement.mesh import AdaptiveMesh


class NonlinearInterface(Interface):
    """Each method takes an iterate u, with ghosts, for p = ∇u in B_r(∇Uⁿ⁻¹, p)."""

    def __init__(self, compiled: InterfaceForms, mesh: AdaptiveMesh, u: Floats) -> None:
        super().__init__(compiled, mesh, u)
        self.nonlinearity = self
        self._flat = self._assemble(0 * u)
        self._tangents = [Assembler(self.pattern, f, compiled.constants) for f in compiled.tangents]

    def _assemble(self, u: Floats) -> Operator:
        return self._assembler.assemble(u, u)

    def secant(self, u: Floats) -> Operator:
        return self._assembler.assemble(self.u, u)

    def tangents(self, u: Floats, damping: float) -> tuple[Operator, Operator]:
        exact, symmetric = (assembler.assemble(self.u, u) for assembler in self._tangents)
        for tangent in (exact, symmetric):
            tangent.values[:] += damping * self._flat.values
        return exact, symmetric
