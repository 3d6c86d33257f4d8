"""Destroying PETSc objects at a known point, which the garbage collector cannot do collectively."""

from contextlib import ExitStack

from petsc4py import PETSc


class Owner(ExitStack):
    """Destroys what it was called with when it closes. Collective."""

    def __call__[T: PETSc.Object](self, item: T) -> T:
        self.callback(item.destroy)
        return item
