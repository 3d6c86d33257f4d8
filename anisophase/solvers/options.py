"""PETSc options that belong to one solver and leave with it."""

import weakref
from collections.abc import Collection, Mapping
from itertools import count

import numpy as np
from petsc4py import PETSc

from anisophase.base.errors import AnisophaseError

type OptionValues = Mapping[str, str | int | float | bool | None]

BLOCKS = ("band_", "bulk_", "flux_")  # the prefixes of the inner KSPs
_OUT_OF_MEMORY = 55  # PETSC_ERR_MEM
_numbers = count()


def explain(error: PETSc.Error) -> str:
    """PETSc's own words, without its call stack."""
    return str(error).splitlines()[-1].split("] ", 1)[-1].rstrip(".") + "."


def translated(error: PETSc.Error) -> Exception:
    """The error to raise for one of PETSc's during a solve."""
    if error.ierr == _OUT_OF_MEMORY or "out of memory" in str(error).lower():
        return MemoryError("PETSc could not allocate memory")
    return AnisophaseError(
        f"PETSc failed: {explain(error)} If solver.petsc_options are set, check them."
    )


class Options:
    """Puts `values` in PETSc's database under a prefix that no other solver uses."""

    def __init__(self, values: OptionValues) -> None:
        self.prefix = f"anisophase{next(_numbers)}_"
        self.values = {name.lstrip("-"): value for name, value in values.items()}
        for name, value in self.values.items():
            PETSc.Options(self.prefix).setValue(name, value)
        # Also at exit, where PETSc would list the unused defaults as misspelt. Not collective.
        self._finalizer = weakref.finalize(self, _remove, self.prefix, tuple(self.values))

    def refusal(self, given: Collection[str]) -> str:
        """What PETSc objects to, if anything, so that a run need not start to find out."""
        solvers = [(PETSc.SNES(), ""), *((PETSc.KSP(), block) for block in ("", *BLOCKS))]
        matrix = _sample_matrix()
        try:
            for solver, block in solvers:
                solver.create(PETSc.COMM_SELF).setOptionsPrefix(self.prefix + block)
                solver.setFromOptions()
                # Some, such as fieldsplit, need to be told more of the problem than its matrix.
                if isinstance(solver, PETSc.KSP) and f"{block}pc_type" in given:
                    solver.setOperators(matrix)
                    solver.setUp()
        except PETSc.Error as error:
            return explain(error).replace(self.prefix, "")
        finally:
            for item in (*(solver for solver, _ in solvers), matrix):
                item.destroy()
        return ""

    def is_used(self, name: str) -> bool:
        return bool(PETSc.Options().used(self.prefix + name))

    def close(self) -> None:
        self._finalizer()


def _sample_matrix(size: int = 8) -> PETSc.Mat:
    rows = np.arange(size + 1, dtype=PETSc.IntType)
    return PETSc.Mat().createAIJ(size, csr=(rows, rows[:-1], np.ones(size)), comm=PETSc.COMM_SELF)


def _remove(prefix: str, names: tuple[str, ...]) -> None:
    for name in names:
        PETSc.Options(prefix).delValue(name)
