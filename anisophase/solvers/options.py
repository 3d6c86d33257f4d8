"""PETSc options that belong to one solver and leave with it."""

import weakref
from collections.abc import Mapping
from itertools import count

from petsc4py import PETSc

type OptionValues = Mapping[str, str | int | float | bool | None]

BLOCKS = ("band_", "bulk_", "flux_")  # the prefixes of the inner KSPs
_numbers = count()


def explain(error: PETSc.Error) -> str:
    """PETSc's own words, without its call stack."""
    return str(error).splitlines()[-1].split("] ", 1)[-1].rstrip(".") + "."


class Options:
    """Puts `values` in PETSc's database under a prefix that no other solver uses."""

    def __init__(self, values: OptionValues) -> None:
        self.prefix = f"anisophase{next(_numbers)}_"
        self.values = {name.lstrip("-"): value for name, value in values.items()}
        for name, value in self.values.items():
            PETSc.Options(self.prefix).setValue(name, value)
        # Also at exit, where PETSc would list the unused defaults as misspelt. Not collective.
        self._finalizer = weakref.finalize(self, _remove, self.prefix, tuple(self.values))

    def refusal(self) -> str:
        """What PETSc objects to, if anything, so that a run need not start to find out."""
        solvers = [(PETSc.SNES(), ""), *((PETSc.KSP(), block) for block in BLOCKS)]
        try:
            for solver, block in solvers:
                solver.create(PETSc.COMM_SELF).setOptionsPrefix(self.prefix + block)
                solver.setFromOptions()
        except PETSc.Error as error:
            return explain(error).replace(self.prefix, "")
        finally:
            for solver, _ in solvers:
                solver.destroy()
        return ""

    def is_used(self, name: str) -> bool:
        return bool(PETSc.Options().used(self.prefix + name))

    def close(self) -> None:
        self._finalizer()


def _remove(prefix: str, names: tuple[str, ...]) -> None:
    for name in names:
        PETSc.Options(prefix).delValue(name)
