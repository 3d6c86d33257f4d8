"""A step's equations while the terms are adding their parts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from anisophase.algebra.operators import Current, Operator
from anisophase.algebra.problem import Balance, BlockProblem, Nonlinearity, Reaction, StepProblem
from anisophase.algebra.space import Space
from anisophase.algebra.weak_form import BoundForms
from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.problem.fields import FieldValues
from anisophase.refinement.ranks import maxima


class BlockBuilder:
    """Collects the boundary values of one block. `origin` has that block's fields."""

    def __init__(self, space: Space, origin: FieldValues) -> None:
        self._space, self._origin, shape = space, origin, origin.array.shape
        self._fixed = origin.like(np.zeros(shape, dtype=bool))
        self._levels, self._units = origin.like(np.empty(shape)), origin.like(np.zeros(shape))
        self._prescribed: set[str] = set()

    def prescribe(self, name: str, nodes: Ints, levels: Floats | float) -> None:
        """Give a field or a component the values `levels` at nodes, in place of their equations."""
        self._fixed[name][nodes], self._levels[name][nodes] = True, levels
        self._prescribed.add(name)

    def finish(self, weak_form: Callable[[], BoundForms]) -> BlockProblem:
        arrays = self._units.array, self._fixed.array, self._levels.array
        return BlockProblem(self._space, self._origin.layout, *arrays, weak_form, balance=None)


@dataclass(frozen=True)
class _Stiffness:
    operator: Operator
    softest: float
    nonlinearity: Nonlinearity | None


@dataclass(frozen=True)
class _Coupling:
    drive: Floats
    latent_heat: Floats
    implicit: Reaction | None


@dataclass(frozen=True)
class _Conduction:
    operator: Operator
    typical: float
    is_degenerate: bool


class SystemBuilder(BlockBuilder):
    """Collects the arrays of a `StepProblem`. Each method adds one kind of part to those before.

    The *force* is the residual for u, and the *balance* is the conservation equation for w.
    Coefficients are numbers or nodal values, and stand in lumped products. The step's changes δu
    and δw are measured from `origin`. Unless it `may_be_concave`, no slope is negative.
    """

    def __init__(self, space: Space, origin: FieldValues, *, may_be_concave: bool) -> None:
        super().__init__(space, origin)
        self._mass, self._may_be_concave = space.mass, may_be_concave
        self._diagonal: Floats | float = 0.0
        self._load: Floats | float = 0.0
        self._force_unit: Floats | float = 0.0
        self._balance_unit = 0.0
        self._kinetics: Floats | float = 0.0
        self._stiffnesses: list[_Stiffness] = []
        self._reactions: list[Reaction] = []
        self._couplings: list[_Coupling] = []
        self._conductions: list[_Conduction] = []
        self._currents: list[Current] = []
        self._storages: list[Floats] = []
        self._storage_slope = 0.0
        self._source: Floats | None = None
        self._robin_coefficient: Floats | None = None

    def add_stiffness(
        self, operator: Operator, *, softest: float, nonlinearity: Nonlinearity | None = None
    ) -> None:
        """A u in the force. A is at least as stiff as `softest` times the Laplacian."""
        self._stiffnesses.append(_Stiffness(operator, softest, nonlinearity))

    def add_force(self, *, slope: Floats | float = 0.0, constant: Floats | float = 0.0) -> None:
        """(slope·u + constant, χ)ʰ in the force."""
        self._diagonal, self._load = self._diagonal + slope, self._load - constant

    def add_kinetics(self, coefficient: Floats | float) -> None:
        """(coefficient·δu, χ)ʰ in the force."""
        self.add_force(slope=coefficient, constant=-coefficient * self._origin["u"])
        self._kinetics = self._kinetics + coefficient
        self.measure_force_in(self._kinetics)

    def add_reaction(
        self, *, force: Callable[[Floats], Floats], slope: Callable[[Floats], Floats]
    ) -> None:
        """A force that is nonlinear in u. Both functions include the lumped mass."""
        self._reactions.append(Reaction(force, slope))

    def measure_force_in(self, coefficient: Floats | float) -> None:
        """Offer a unit of the force. The largest one is that of the solver's tolerance."""
        self._force_unit = np.maximum(self._force_unit, coefficient)

    def add_coupling(
        self,
        drive: Floats | float,
        *,
        latent_heat: float | None = None,
        unit: float,
        implicit: Reaction | None = None,
    ) -> None:
        """−(drive·w, χ)ʰ in the force, and (latent_heat·δu, χ)ʰ in the balance; by default alike.

        `implicit` gives the drive as a function of the new u instead, with the lumped mass.
        """
        lumped_drive = drive * self._mass
        released = lumped_drive if latent_heat is None else latent_heat * self._mass
        self._couplings.append(_Coupling(lumped_drive, released, implicit))
        self._balance_unit = max(self._balance_unit, unit)

    def add_current(self, current: Current) -> None:
        """J δu in the balance."""
        self._currents.append(current)

    def add_storage(self, coefficient: Floats | float, *, slope: float = 0.0) -> None:
        """(coefficient·δw + slope·w·δu, χ)ʰ in the balance."""
        self._storages.append(coefficient * self._mass)
        self._storage_slope += slope

    def add_source(self, nodes: Ints, amounts: Floats) -> None:
        """The amounts that enter the balance at these nodes from outside."""
        if self._source is None:
            self._source = np.zeros_like(self._mass)
        self._source[nodes] += amounts

    def add_robin(self, nodes: Ints, coefficients: Floats, *, outside: Floats | float) -> None:
        """coefficients·(w − outside) in the balance at these nodes."""
        if self._robin_coefficient is None:
            self._robin_coefficient = np.zeros_like(self._mass)
        self._robin_coefficient[nodes] += coefficients
        self.add_source(nodes, coefficients * (outside - self._origin["w"][nodes]))

    def add_conduction(
        self, operator: Operator, *, typical: float, is_degenerate: bool = False
    ) -> None:
        """K w in the balance. K is near `typical` times the Laplacian, where it conducts."""
        self._conductions.append(_Conduction(operator, typical, is_degenerate))

    def finish(self, weak_form: Callable[[], BoundForms]) -> StepProblem:
        """The sum of all the parts. Collective."""
        comm, least, parts = self._space.mesh.nodes.comm, 0.0, self._stiffnesses
        if self._may_be_concave:
            least = -float(maxima(comm, -np.min(self._diagonal, initial=0)))
        np.multiply(self._force_unit, self._mass, out=self._units["u"])
        softest = sum(part.softest for part in parts)
        is_nonlinear = any(part.nonlinearity for part in parts)
        return StepProblem(
            self._space,
            layout=self._origin.layout,
            units=self._units.array,
            fixed=self._fixed.array,
            levels=self._levels.array,
            weak_form=weak_form,
            balance=self._balance(softest) if self._conductions else None,
            stiffness=reduce(add, (part.operator for part in parts)),
            softest=softest,
            diagonal=self._diagonal * self._mass,
            load=self._load * self._mass,
            kinetics=self._kinetics,
            convex=least >= 0,
            nonlinearity=_NonlinearSum(parts) if is_nonlinear else None,
            reactions=tuple(self._reactions),
        )

    def _balance(self, softest: float) -> Balance:
        conduction = reduce(add, (part.operator for part in self._conductions))
        is_degenerate = all(part.is_degenerate for part in self._conductions)
        if is_degenerate:
            self._hold(isolated=(conduction.diagonal == 0) & np.logical_not(self._fixed["w"]))
        np.multiply(self._balance_unit, self._mass, out=self._units["w"])
        couplings, storages, u = self._couplings, self._storages, self._origin["u"]
        if self._robin_coefficient is not None:
            storages = [*storages, self._robin_coefficient]
        coupling = latent_heat = reduce(add, (part.drive for part in couplings))
        if any(part.latent_heat is not part.drive for part in couplings):
            latent_heat = reduce(add, (part.latent_heat for part in couplings))
        return Balance(
            coupling=coupling,
            latent_heat=latent_heat,
            drive=_implicit_drive(couplings),
            conduction=conduction,
            origin=self._origin.array[:2],
            screening=(softest / sum(part.typical for part in self._conductions)) ** 0.5,
            is_closed="w" not in self._prescribed,
            is_degenerate=is_degenerate,
            source=self._source,
            storage=reduce(add, storages) if storages else None,
            storage_slope=self._storage_slope * self._mass if self._storage_slope else None,
            currents=tuple(self._currents),
            whole_origin=self._space.mesh.with_ghosts(u) if self._currents else 0.0,
        )

    def _hold(self, *, isolated: Flags) -> None:
        """Fix u and w at the nodes that nothing can flow into or out of."""
        for name in ("u", "w"):
            np.logical_or(self._fixed[name], isolated, out=self._fixed[name])
        self._levels["u"], self._levels["w"][isolated] = self._origin["u"], 0


def _implicit_drive(couplings: Sequence[_Coupling]) -> Reaction | None:
    """The sum of the drives as a function of the new u, if any of them depends on that."""
    implicit = [part.implicit for part in couplings if part.implicit]
    lagged = [part.drive for part in couplings if not part.implicit]
    if not implicit:
        return None
    return Reaction(
        force=lambda u: reduce(add, [*(part.force(u) for part in implicit), *lagged]),
        slope=lambda u: reduce(add, (part.slope(u) for part in implicit)),
    )


@dataclass(frozen=True)
class _NonlinearSum:
    """The `Nonlinearity` of a sum of stiffnesses, of which some may be linear."""

    parts: Sequence[_Stiffness]

    def secant(self, u: Floats) -> Operator:
        each = (x.nonlinearity.secant(u) if x.nonlinearity else x.operator for x in self.parts)
        return reduce(add, each)

    def tangents(self, u: Floats, damping: float) -> tuple[Operator, Operator]:
        pairs = (
            x.nonlinearity.tangents(u, damping) if x.nonlinearity else (x.operator, x.operator)
            for x in self.parts
        )
        exact, symmetric = zip(*pairs, strict=True)
        return reduce(add, exact), reduce(add, symmetric)
