"""A step's equations while the terms are adding their parts."""

from collections.abc import Callable

import numpy as np

from anisophase.algebra.operators import Current, Operator
from anisophase.algebra.problem import Balance, Nonlinearity, Reaction, StepProblem
from anisophase.algebra.space import Space
from anisophase.algebra.weak_form import BoundForms
from anisophase.base.arrays import Floats, Ints
from anisophase.refinement.ranks import maxima


class SystemBuilder:
    """Each method adds one kind of part to the equations of `StepProblem`.

    The *force* is the residual for u, and the *balance* the equation for w. Coefficients are
    numbers or nodal values, and stand in lumped products. `origin` has a row for each of the
    fields `names`, from which the step's changes δu and δw are measured.
    """

    def __init__(self, space: Space, names: tuple[str, ...], origin: Floats) -> None:
        self._space, self._mass, self._names, self._origin = space, space.mass, names, origin
        self._fixed, self._levels = np.zeros(origin.shape, dtype=bool), np.empty(origin.shape)
        self._units, self._is_closed = np.zeros(origin.shape), True
        self._scales: dict[int, float] = {}
        self._diagonal: Floats | float = 0.0
        self._load: Floats | float = 0.0
        self._unit: Floats | float = 0.0
        self._drag: Floats | float = 0.0
        self._reactions: list[Reaction] = []
        self._gain: Floats | None = None
        self._leak: Floats | None = None
        self._drive: Reaction | None = None
        self._storage: Floats | None = None
        self._storage_slope: Floats | None = None
        self._conduction: Operator | None = None
        self._current: Current | None = None
        self._whole_origin: Floats | float = 0.0
        self._offset: Floats | float | None = None

    def set_stiffness(
        self, operator: Operator, *, softest: float, nonlinearity: Nonlinearity | None
    ) -> None:
        """A u in the force. A is at least as stiff as `softest` times the Laplacian."""
        self._stiffness, self._softest, self._nonlinearity = operator, softest, nonlinearity

    def add_force(self, *, slope: Floats | float = 0.0, constant: Floats | float = 0.0) -> None:
        """(slope·u + constant, χ)ʰ in the force."""
        self._diagonal, self._load = self._diagonal + slope, self._load - constant

    def add_drag(self, coefficient: Floats | float) -> None:
        """(coefficient·δu, χ)ʰ in the force."""
        self.add_force(slope=coefficient, constant=-coefficient * self._origin[0])
        self._drag = self._drag + coefficient
        self.measure_force_in(self._drag)

    def add_reaction(
        self, *, force: Callable[[Floats], Floats], slope: Callable[[Floats], Floats]
    ) -> None:
        """A force that is nonlinear in u. Both functions include the lumped mass."""
        self._reactions.append(Reaction(force, slope))

    def measure_force_in(self, coefficient: Floats | float) -> None:
        """The largest such coefficient turns the force into units of u, for the tolerance."""
        self._unit = np.maximum(self._unit, coefficient)

    def measure_in(self, name: str, scale: float) -> None:
        """For a field that only the weak form knows: the size that its tolerance refers to."""
        self._scales[self._names.index(name)] = scale

    def set_coupling(
        self, drive: Floats | float, *, release: float | None = None, unit: float
    ) -> None:
        """−(drive·w, χ)ʰ in the force, and (release·δu, χ)ʰ in the balance; by default alike."""
        self._coupling = drive * self._mass
        np.multiply(unit, self._mass, out=self._units[1])
        self._release = self._coupling if release is None else release * self._mass

    def set_implicit_drive(
        self, *, drive: Callable[[Floats], Floats], slope: Callable[[Floats], Floats]
    ) -> None:
        """The force's coupling as a function of the new u. Both include the lumped mass."""
        self._drive = Reaction(drive, slope)

    def shift_drive(self, offset: Floats | float) -> None:
        """The force's coupling acts on w + offset."""
        self._offset = offset

    def set_current(self, current: Current) -> None:
        """J δu in the balance. Collective."""
        self._current, self._whole_origin = current, self._space.mesh.with_ghosts(self._origin[0])

    def set_storage(self, coefficient: Floats | float, *, slope: float = 0.0) -> None:
        """(coefficient·δw + slope·w·δu, χ)ʰ in the balance."""
        self._storage = coefficient * self._mass
        self._storage_slope = slope * self._mass if slope else None

    def add_gain(self, nodes: Ints, amounts: Floats) -> None:
        """What these nodes gain in the balance from outside."""
        if self._gain is None:
            self._gain = np.zeros_like(self._mass)
        self._gain[nodes] += amounts

    def add_leak(self, nodes: Ints, rates: Floats, *, towards: Floats | float) -> None:
        """rates·(w − towards) in their balance."""
        if self._leak is None:
            self._leak = np.zeros_like(self._mass)
        self._leak[nodes] += rates
        self.add_gain(nodes, rates * (towards - self._origin[1, nodes]))

    def set_conduction(self, operator: Operator, *, typical: float, is_degenerate: bool) -> None:
        """K w in the balance. K is near `typical` times the Laplacian, where it conducts."""
        self._conduction, self._conductance, self._is_degenerate = operator, typical, is_degenerate

    def prescribe(self, name: str, nodes: Ints, levels: Floats | float) -> None:
        """That field has the values `levels` at these nodes, in place of their equations."""
        row = self._names.index(name)
        self._fixed[row, nodes], self._levels[row, nodes] = True, levels
        self._is_closed &= row != 1

    def finish(
        self, weak_form: Callable[[], BoundForms], *, is_bounded: bool, is_surely_convex: bool
    ) -> StepProblem:
        """Collective, unless the caller knows that no slope is negative."""
        comm, least = self._space.mesh.nodes.comm, 0.0
        if not is_surely_convex:
            least = -float(maxima(comm, -np.min(self._diagonal, initial=0)))
        np.multiply(self._unit, self._mass, out=self._units[0])
        return StepProblem(
            self._space,
            names=self._names,
            units=self._units,
            fixed=self._fixed,
            levels=self._levels,
            scales=self._scales,
            weak_form=weak_form,
            is_bounded=is_bounded,
            stiffness=self._stiffness,
            softest=self._softest,
            diagonal=self._diagonal * self._mass,
            load=self._load * self._mass,
            drag=self._drag,
            balance=self._balance(self._conduction) if self._conduction else None,
            convex=least >= 0,
            nonlinearity=self._nonlinearity,
            reactions=tuple(self._reactions),
        )

    def _balance(self, conduction: Operator) -> Balance:
        if self._is_degenerate:
            isolated = (conduction.diagonal == 0) & ~self._fixed[1]
            self._fixed[:2] |= isolated
            self._levels[0], self._levels[1, isolated] = self._origin[0], 0
        storage = self._storage
        if self._leak is not None:
            storage = self._leak if storage is None else storage + self._leak
        return Balance(
            coupling=self._coupling,
            release=self._release,
            drive=self._drive,
            conduction=conduction,
            origin=self._origin[:2],
            screening=(self._softest / self._conductance) ** 0.5,
            is_closed=self._is_closed,
            is_degenerate=self._is_degenerate,
            gain=self._gain,
            storage=storage,
            storage_slope=self._storage_slope,
            current=self._current,
            whole_origin=self._whole_origin,
            offset=self._offset,
        )
