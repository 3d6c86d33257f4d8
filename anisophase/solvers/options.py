"""PETSc options that belong to one solver and leave with it."""

from collections.abc import Mapping
from itertools import count

from petsc4py import PETSc

type OptionValues = Mapping[str, str | int | float | bool | None]

_numbers = count()


class Options:
    """Puts `values` in PETSc's database under a prefix that no other solver uses."""

    def __init__(self, values: OptionValues) -> None:
        self.prefix = f"anisophase{next(_numbers)}_"
        self.values = {name.lstrip("-"): value for name, value in values.items()}
        self._database = PETSc.Options(self.prefix)
        for name, value in self.values.items():
            self._database.setValue(name, value)

    def close(self) -> None:
        for name in self.values:
            self._database.delValue(name)
