"""A block's equations in UFL, with all its fields as the components of one function."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from math import factorial, sqrt
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, la
from ufl.algorithms import estimate_total_polynomial_degree, expand_derivatives
from ufl.core.expr import Expr

from anisophase.algebra.space import Space
from anisophase.algebra.symbols import Symbols, lumped
from anisophase.base.arrays import Floats
from anisophase.native import compile_forms
from anisophase.problem.distance import LARGEST_ITERATE, phase_slope
from anisophase.problem.domain import Domain
from anisophase.problem.fields import FieldValues, Layout


@dataclass(frozen=True)
class FieldSymbols:
    """One field, as a term writes its form in it."""

    new: Expr  # the unknown
    old: Expr  # the last step's value, which BDF2 extrapolates
    rate: Expr  # the scheme's time derivative
    test: Expr


@dataclass(frozen=True)
class StepSymbols:
    """The symbols of a step that a form may use. `fields` holds those that the term couples."""

    fields: Sequence[FieldSymbols]
    symbols: Symbols
    x: Expr
    t: Expr  # at the end of the step
    tau: Expr
    damping: Expr  # how much a term may stiffen the Jacobian; see solvers/newton.py
    implicit: bool
    order: int
    find_side: Callable[[str], str]
    level_set: Expr  # the lagged function whose gradient is normal to the interface: u or s
    phase_rate: Expr  # ∂u/∂t, as the kinetics take it
    distance: FieldSymbols | None  # s, if the step solves for that
    tail_weight: Expr | int
    data: dict[ufl.Coefficient, Callable[[], Floats]] = field(default_factory=dict)
    sides: list[tuple[str, ...]] = field(default_factory=list)  # by the number of their measure
    lumped = lumped

    def nodal(self, values: Callable[[], Floats]) -> Expr:
        """A P1 function, for which `values` gives those on the owned nodes at each step."""
        self.data[coefficient := ufl.Coefficient(self.symbols.space())] = values
        return coefficient

    def ds(self, side: str, *more_sides: str) -> ufl.Measure:
        """The lumped integral over named sides."""
        self.sides.append(tuple(dict.fromkeys(map(self.find_side, (side, *more_sides)))))
        return ufl.ds(len(self.sides) - 1)


@dataclass(frozen=True, eq=False)
class DistanceValues:
    """The distance s in a step that solves for it, on the owned nodes."""

    lagged: Floats  # about which the step is linearized
    origin: Floats
    weights: Floats  # of the forces in the tails


@dataclass(frozen=True)
class StepValues:
    """The numbers behind a step's symbols. Fields are on the owned nodes."""

    old: FieldValues
    origin: FieldValues
    solved: FieldValues  # the new values of the fields in earlier blocks
    tau: float
    time: float
    distance: DistanceValues | None = None


@dataclass(frozen=True)
class BoundForms:
    """DOLFINx's forms for one step, and what in them changes while it is solved."""

    unknown: fem.Function
    damping: fem.Constant
    residual: Any  # a fem.Form, as is the next
    jacobian: Any

    def assemble_residual(self, out: la.Vector[Any]) -> None:
        """Overwrite the owned entries of `out`. Collective."""
        out.array[:] = 0
        fem.assemble_vector(out.array, self.residual)
        out.scatter_reverse(la.InsertMode.add)


class WeakForm:
    """One block's residual and its derivative, for one scheme and any mesh.

    Forms may use all the fields of `layout`. The equations of those outside `block` are dropped.
    If it solves `by_distance`, the unknown has s in place of u, and u's symbols are functions of s.
    """

    def __init__(
        self,
        symbols: Symbols,
        domain: Domain,
        layout: Layout,
        block: Layout,
        *,
        implicit: bool,
        order: int,
        by_distance: bool = False,
    ) -> None:
        self._block, self._outer_sides = block, domain.outer_sides
        own, whole = symbols.space(len(block)), symbols.space(len(layout))
        self.unknown = ufl.Coefficient(own)
        self._old, self._origin, self._solved = (ufl.Coefficient(whole) for _ in range(3))
        self._test, tau = ufl.TestFunction(own), ufl.Constant(symbols.domain)
        self._side_densities: dict[str, ufl.Coefficient] = {}
        # A form is linear in its test functions. If it has those of other blocks too, all are
        # coefficients at first, and a derivative picks this block's equations.
        self._stand_in = None if len(block) == len(layout) else ufl.Coefficient(own)
        own_test = self._test if self._stand_in is None else self._stand_in
        other_test = ufl.Coefficient(whole)

        def symbols_of(name: str) -> FieldSymbols:
            if name in block.fields:
                new, test = _part(self.unknown, block, name), _part(own_test, block, name)
            else:
                new, test = _part(self._solved, layout, name), _part(other_test, layout, name)
            rate = (new - _part(self._origin, layout, name)) / tau
            return FieldSymbols(new, _part(self._old, layout, name), rate, test)

        self._fields = {name: symbols_of(name) for name in layout.fields}
        u, distance = self._fields["u"], None
        phase_rate = u.rate
        weight: Expr | int = 1
        self._of_distance = [ufl.Coefficient(symbols.space()) for _ in range(3 * by_distance)]
        if by_distance:
            lagged, origin, weight = self._of_distance
            distance = FieldSymbols(u.new, lagged, (u.new - origin) / tau, u.test)
            within = ufl.max_value(-LARGEST_ITERATE, ufl.min_value(u.new, LARGEST_ITERATE))
            new = ufl.tanh(within * sqrt(0.5))
            rate = (new - _part(self._origin, layout, "u")) / tau
            self._fields["u"] = FieldSymbols(new, u.old, rate, weight * u.test / phase_slope(new))
            phase_rate = phase_slope(new) * distance.rate
        self._step = StepSymbols(
            fields=(),
            symbols=symbols,
            x=ufl.SpatialCoordinate(symbols.domain),
            t=symbols.time,
            tau=tau,
            damping=ufl.Constant(symbols.domain),
            implicit=implicit,
            order=order,
            find_side=domain.find_side,
            level_set=(distance or u).old,
            phase_rate=phase_rate,
            distance=distance,
            tail_weight=weight,
        )

    def symbols_of(self, names: Sequence[str]) -> StepSymbols:
        return replace(self._step, fields=[self._fields[name] for name in names])

    def own_part(self, form: Any) -> ufl.Form:
        """This block's equations in a form or in 0, as integrals over cells. It may be empty."""
        if not isinstance(form, ufl.Form):
            return ufl.Form([])
        form = ufl.Form([part for each in form.integrals() for part in self._over_cells(each)])
        if self._stand_in is None or form.empty():
            return form
        return expand_derivatives(ufl.derivative(form, self._stand_in, self._test))

    def _over_cells(self, integral: Any) -> Iterable[Any]:
        """The lumped integral over a side is one over the cells, with a density at its nodes."""
        if integral.integral_type() == "cell":
            return [_without_single_point(integral, self._step.symbols.dim)]
        number = integral.subdomain_id()
        sides = self._outer_sides if number == "everywhere" else self._step.sides[number]
        for side in (side for side in sides if side not in self._side_densities):
            self._side_densities[side] = ufl.Coefficient(self._step.symbols.space())
        parts = (self._side_densities[side] * integral.integrand() * lumped for side in sides)
        return [each for part in parts for each in part.integrals()]

    def compile(self, residual: ufl.Form, *, stabilization: ufl.Form, with_jacobian: bool) -> None:
        """Compile an `own_part`. Of `stabilization`, only the derivative counts. Collective."""
        forms = [residual]
        if with_jacobian:
            forms.append(ufl.derivative(residual + stabilization, self.unknown))
        self._compiled = compile_forms(self._step.symbols.comm, forms)

    def bind(self, on: Space, given: StepValues) -> BoundForms:
        """The compiled forms on a mesh, for one step. Collective."""
        step, mesh, space = self._step, on.mesh, on.mesh.vector_space(len(self._block))
        whole = space if self._stand_in is None else mesh.vector_space(len(given.old.layout))

        def function(space: fem.FunctionSpace, owned: Floats) -> fem.Function:
            result = fem.Function(space)
            result.x.array[:] = mesh.with_ghosts(owned).T.ravel()
            return result

        values: dict[Any, Any] = {step.t: given.time, step.tau: given.tau, step.damping: 0}
        constants = {
            symbol: fem.Constant(space.mesh, np.array(value, dtype=float))
            for symbol, value in (step.symbols.values | values).items()
        }
        known = {self._old: given.old, self._origin: given.origin}
        if self._stand_in is not None:
            known[self._solved] = given.solved
        nodal = {symbol: read() for symbol, read in step.data.items()}
        nodal |= {symbol: on.side_density(side) for side, symbol in self._side_densities.items()}
        if distance := given.distance:
            arrays = distance.lagged, distance.origin, distance.weights
            nodal |= dict(zip(self._of_distance, arrays, strict=False))
        functions = {self.unknown: function(space, given.origin.part(self._block).array)}
        functions |= {symbol: function(whole, fields.array) for symbol, fields in known.items()}
        functions |= {symbol: function(mesh.space, owned) for symbol, owned in nodal.items()}
        functions |= on.rotations()
        residual, jacobian, *_ = [
            fem.create_form(compiled, [space] * rank, space.mesh, {}, functions, constants)
            for rank, compiled in enumerate(self._compiled, start=1)
        ] + [None]
        return BoundForms(functions[self.unknown], constants[step.damping], residual, jacobian)


def _without_single_point(integral: Any, dim: int) -> Any:
    """The same integral, with a second point of no weight if its rule has only the centroid.

    FFCx takes a function at a single point for a constant of the cell, and may then use that value
    in the form's other rules too.
    """
    given = integral.metadata()
    if given.get("quadrature_rule", "default") != "default":
        return integral
    degree = given.get("quadrature_degree")
    if (estimate_total_polynomial_degree(integral.integrand()) if degree is None else degree) > 1:
        return integral
    rule = {
        "quadrature_rule": "custom",
        "quadrature_points": np.outer([1, 0.9], np.full(dim, 1 / (dim + 1))),
        "quadrature_weights": np.array([1 / factorial(dim), 0]),
    }
    return integral.reconstruct(metadata=rule)


def _part(function: Expr, layout: Layout, name: str) -> Expr:
    """A scalar or a vector field among the components of a function."""
    parts = [function[layout.rows[component]] for component in layout.fields[name].components]
    return ufl.as_vector(parts) if layout.fields[name].shape else parts[0]
