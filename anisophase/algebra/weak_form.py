"""A step's equations in UFL, with all its fields as the components of one function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols, lumped
from anisophase.base.arrays import Floats
from anisophase.native import compile_forms


@dataclass(frozen=True)
class FieldSymbols:
    """One field, as a term writes its form in it."""

    new: Expr  # the unknown
    old: Expr  # the last step's value, which BDF2 extrapolates
    rate: Expr  # the scheme's time derivative
    test: Expr


@dataclass(frozen=True)
class StepSymbols:
    """All else that a form may use. `fields` holds those that the term couples."""

    fields: Sequence[FieldSymbols]
    symbols: Symbols
    x: Expr
    t: Expr  # at the end of the step
    tau: Expr
    damping: Expr  # how much a term may stiffen the Jacobian; see solvers/newton.py
    implicit: bool
    order: int
    data: dict[ufl.Coefficient, Callable[[], Floats]] = field(default_factory=dict)
    lumped = lumped

    def nodal(self, values: Callable[[], Floats]) -> Expr:
        """A P1 function, for which `values` gives those on the owned nodes at each step."""
        self.data[coefficient := ufl.Coefficient(self.symbols.space())] = values
        return coefficient


@dataclass(frozen=True)
class BoundForms:
    """DOLFINx's forms for one step, and what in them changes while it is solved."""

    unknown: fem.Function
    damping: fem.Constant
    residual: Any  # a fem.Form, as is the next
    jacobian: Any


class WeakForm:
    """The residual and its derivative, for one scheme and any mesh. All methods are collective."""

    def __init__(self, symbols: Symbols, names: Sequence[str], *, implicit: bool, order: int):
        space = symbols.space(len(names))
        self._new, self._old, self._origin = (ufl.Coefficient(space) for _ in range(3))
        test, tau = ufl.TestFunction(space), ufl.Constant(symbols.domain)
        rate = (self._new - self._origin) / tau
        self._fields: Mapping[str, FieldSymbols] = {
            name: FieldSymbols(self._new[row], self._old[row], rate[row], test[row])
            for row, name in enumerate(names)
        }
        self._step = StepSymbols(
            fields=(),
            symbols=symbols,
            x=ufl.SpatialCoordinate(symbols.domain),
            t=symbols.time,
            tau=tau,
            damping=ufl.Constant(symbols.domain),
            implicit=implicit,
            order=order,
        )

    def symbols_of(self, names: Sequence[str]) -> StepSymbols:
        return replace(self._step, fields=[self._fields[name] for name in names])

    def compile(self, residual: Any, *, stabilization: Any) -> Self:
        """Only the derivative of `stabilization` counts, so it does not change the solution."""
        jacobian = ufl.derivative(residual + stabilization, self._new)
        self._compiled = compile_forms(self._step.symbols.comm, [residual, jacobian])
        return self

    def bind(
        self, on: Space, *, old: Floats, origin: Floats, tau: float, time: float
    ) -> BoundForms:
        """`old` and `origin` have a row for each field, on the owned nodes."""
        step, mesh, space = self._step, on.mesh, on.mesh.vector_space(len(self._fields))

        def function(space: fem.FunctionSpace, owned: Floats) -> fem.Function:
            result = fem.Function(space)
            result.x.array[:] = mesh.with_ghosts(owned).T.ravel()
            return result

        values: dict[Any, Any] = {step.t: time, step.tau: tau, step.damping: 0}
        constants = {
            symbol: fem.Constant(space.mesh, np.array(value, dtype=float))
            for symbol, value in (step.symbols.values | values).items()
        }
        fields = {self._new: origin, self._old: old, self._origin: origin}
        functions = {symbol: function(space, rows) for symbol, rows in fields.items()}
        functions |= {symbol: function(mesh.space, read()) for symbol, read in step.data.items()}
        if on.grains and step.symbols.rotation is not None:
            functions[step.symbols.rotation] = rotation = fem.Function(mesh.tensor_space())
            rotation.x.array[:] = on.grains.of_simplices(mesh.cells).ravel()
        residual, jacobian = (
            fem.create_form(compiled, [space] * rank, space.mesh, {}, functions, constants)
            for rank, compiled in enumerate(self._compiled, start=1)
        )
        return BoundForms(functions[self._new], constants[step.damping], residual, jacobian)
