"""P1 functions on one mesh: their lumped mass, and the assemblers of compiled forms."""

from typing import Any

import numpy as np
from dolfinx import fem

from anisophase.algebra.operators import Assembler, Pattern
from anisophase.algebra.symbols import ALL_CELLS, Symbols
from anisophase.base.arrays import Floats
from anisophase.refinement.mesh import AdaptiveMesh


class Space:
    """Nodal vectors hold the owned nodes. No method communicates."""

    def __init__(self, symbols: Symbols, mesh: AdaptiveMesh) -> None:
        self.mesh, self.pattern, self._symbols = mesh, Pattern(mesh), symbols
        # Ghost cells count too: with them the owned entries are complete without a message.
        cells = {fem.IntegralType.cell: [(ALL_CELLS, np.arange(len(mesh.cells), dtype=np.int32))]}
        form = fem.create_form(symbols.lumped_mass, [mesh.space], mesh.space.mesh, cells, {}, {})
        self.mass = np.array(fem.assemble_vector(form).array[: mesh.owned])

    def assembler(self, compiled: Any) -> Assembler:
        return Assembler(self.pattern, compiled, self._symbols.constants_of(compiled))

    def owned(self, values: Floats) -> Floats:
        """One field or several, without their ghosts."""
        return values[..., : self.mesh.owned]

    def integral(self, nodal: Floats) -> float:
        """This rank's share of (f, 1)ʰ."""
        return float(self.mass @ nodal)
