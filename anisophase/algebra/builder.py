"""A step's equations while the terms are adding their parts."""

from collections.abc import Callable

import numpy as np

from anisophase.algebra.operators import Operator
from anisophase.algebra.problem import Balance, Nonlinearity, Reaction, StepProblem
from anisophase.algebra.space import Space
from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.refinement.ranks import maxima


class SystemBuilder:
    """Each method adds one kind of part to the equations of `StepProblem`.

    The *force* is the residual for u, and the *balance* the equation for w. Coefficients are
    numbers or nodal values, and stand in lumped products. `origin` has the fields from which
    the step's changes δu and δw are measured.
    """

    def __init__(self, space: Space, origin: Floats) -> None:
        self._space, self._mass, self._origin = space, space.mass, origin
        self._diagonal: Floats | float = 0.0
        self._load: Floats | float = 0.0
        self._unit: Floats | float = 0.0
        self._drag: Floats | float = 0.0
        self._reactions: list[Reaction] = []
        self._gain: Floats | None = None
        self._leak: Floats | None = None
        self._drive: Reaction | None = None
        self._storage: Floats | None = None
        self._conduction: Operator | None = None
        self._prescribed: tuple[Flags, Floats] | None = None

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

    def set_coupling(
        self, drive: Floats | float, *, release: float | None = None, unit: float
    ) -> None:
        """−(drive·w, χ)ʰ in the force, and (release·δu, χ)ʰ in the balance; by default alike."""
        self._coupling, self._balance_unit = drive * self._mass, unit * self._mass
        self._release = self._coupling if release is None else release * self._mass

    def set_implicit_drive(
        self, *, drive: Callable[[Floats], Floats], slope: Callable[[Floats], Floats]
    ) -> None:
        """The force's coupling as a function of the new u. Both include the lumped mass."""
        self._drive = Reaction(drive, slope)

    def set_storage(self, coefficient: float) -> None:
        """(coefficient·δw, χ)ʰ in the balance."""
        self._storage = coefficient * self._mass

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

    def prescribe(self, nodes: Flags, levels: Floats) -> None:
        """w = levels at these nodes, in place of their balance."""
        self._prescribed = nodes, levels

    def finish(self, *, is_bounded: bool, is_surely_convex: bool) -> StepProblem:
        """Collective, unless the caller knows that no slope is negative."""
        comm, least = self._space.mesh.nodes.comm, 0.0
        if not is_surely_convex:
            least = -float(maxima(comm, -np.min(self._diagonal, initial=0)))
        return StepProblem(
            self._stiffness,
            diagonal=self._diagonal * self._mass,
            load=self._load * self._mass,
            unit=self._unit * self._mass,
            drag=self._drag * self._mass,
            balance=self._balance(self._conduction) if self._conduction else None,
            convex=least >= 0,
            nonlinearity=self._nonlinearity,
            reactions=tuple(self._reactions),
            is_bounded=is_bounded,
        )

    def _balance(self, conduction: Operator) -> Balance:
        nodes = len(self._mass)
        prescribed, levels = self._prescribed or (np.zeros(nodes, dtype=bool), np.zeros(nodes))
        isolated = (conduction.diagonal == 0) & ~prescribed
        storage = self._storage
        if self._leak is not None:
            storage = self._leak if storage is None else storage + self._leak
        return Balance(
            coupling=self._coupling,
            release=self._release,
            drive=self._drive,
            conduction=conduction,
            previous=self._origin[0],
            unit=self._balance_unit,
            fixed=prescribed | isolated,
            levels=levels,
            frozen=isolated,
            screening=(self._softest / self._conductance) ** 0.5,
            is_closed=self._prescribed is None,
            is_degenerate=self._is_degenerate,
            gain=self._gain,
            storage=storage,
            stored=None if storage is None else self._origin[1],
        )
