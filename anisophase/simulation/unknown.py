"""What the steps solve for: the phase field u itself, or the distance s. A run's state is always u.

With the distance, the history has the rate of u, which the balance needs, and that of s follows
from it. The second difference only predicts, and is that of s.
"""

from dataclasses import replace

import numpy as np

from anisophase.algebra.distance import tail_weights
from anisophase.algebra.weak_form import DistanceValues
from anisophase.base.arrays import Floats
from anisophase.models.equation import Equation
from anisophase.models.term import Step
from anisophase.problem.distance import FARTHEST, distance_of, phase_of, phase_slope
from anisophase.problem.fields import FieldValues
from anisophase.problem.history import History
from anisophase.refinement.ranks import sums

type Owned = tuple[FieldValues, History]  # the fields on the owned nodes, and their history

_SHIFTS = 3  # Newton's iterations for the shift of s that keeps the integral of u
_PASSING = 0.1  # BDF2's error in u where a front passes by δs, over δs³ du/ds


class Unknown:
    """The unknown u, which needs no conversion. The methods that take a mesh's data are collective.

    An argument called `state` holds u, and one called `unknowns` holds the unknown in its place.
    """

    def __init__(self, equation: Equation) -> None:
        self._equation = equation

    def of_phase(self, u: Floats) -> Floats:
        return u

    def phase(self, unknown: Floats) -> Floats:
        return unknown

    def of_state(self, state: Owned) -> Owned:
        """The state with the unknown in place of u."""
        return state

    def step(self, step: Step, unknowns: Owned) -> Step:
        """The step of a scheme for u, as one for the unknown."""
        return step

    def history_after(self, state: Owned, unknowns: Owned, new: FieldValues, tau: float) -> History:
        """The history after a step of the length τ to the `new` values."""
        values, history = state
        return history.after(new.array - values.array, tau)

    def error_in_phase(self, error: Floats, *, change: Floats, u: Floats, order: int) -> Floats:
        """A step's local error in u, from the `error` and the `change` of the unknown."""
        return error

    def packed(self, state: Owned, unknowns: Owned) -> tuple[Floats, Floats | None]:
        """The fields and their differences in time as a new mesh takes them, and what it keeps."""
        values, history = state
        known = np.concatenate([values.array[None], history.differences])
        for term in self._equation.terms:
            term.to_conserved(values.like(known[0]), values.like(known[1]), history.last_tau)
        return known, None

    def unpack(self, moved: Owned, amounts: Floats | None) -> None:
        """Undo `packed` in place, once the equation has the new mesh."""
        values, history = moved
        for term in self._equation.terms:
            term.from_conserved(values, history.rates, history.last_tau)


class Distance(Unknown):
    """The unknown s, in units of `epsilon`."""

    def __init__(self, equation: Equation, *, epsilon: float) -> None:
        super().__init__(equation)
        self._epsilon = epsilon

    def of_phase(self, u: Floats) -> Floats:
        return distance_of(u)

    def phase(self, unknown: Floats) -> Floats:
        return phase_of(unknown)

    def of_state(self, state: Owned) -> Owned:
        values, history = state
        u, values = values["u"], values.copy()
        values["u"] = distance_of(u)
        history = replace(history, differences=history.differences.copy())
        if history.depth:
            before = distance_of(u - history.last_tau * history.rates["u"])
            history.rates["u"] = (values["u"] - before) / history.last_tau
        return values, history

    def step(self, step: Step, unknowns: Owned) -> Step:
        space, (values, history) = self._equation.space, unknowns
        lagged = origin = distance = values["u"]
        if step.order == 2:
            speed = history.rates["u"]
            lagged = np.minimum(np.maximum(distance + step.length * speed, -FARTHEST), FARTHEST)
            origin = distance + (step.length - step.tau) * speed
        level_set, of_phase = step.lagged.copy(), step.lagged.copy()
        level_set["u"] = space.mesh.with_ghosts(lagged)
        of_phase["u"] = phase_of(level_set["u"])
        given = DistanceValues(lagged, origin, tail_weights(space, lagged, epsilon=self._epsilon))
        return replace(step, lagged=of_phase, level_set=level_set, implicit=True, distance=given)

    def history_after(self, state: Owned, unknowns: Owned, new: FieldValues, tau: float) -> History:
        history = super().history_after(state, unknowns, new, tau)
        if history.depth > 1:
            before, of_distance = unknowns
            speed = (distance_of(new["u"]) - before["u"]) / tau
            history.differences[1, 0] = of_distance.second_difference(speed, tau, row=0)
        return history

    def error_in_phase(self, error: Floats, *, change: Floats, u: Floats, order: int) -> Floats:
        if "w" in self._equation.layout.fields:
            # s is exact in a steady front, but the balance has the scheme's derivative of u.
            error = np.abs(error) + _PASSING * np.abs(change) ** (1 + order)
        return error * phase_slope(u)

    def packed(self, state: Owned, unknowns: Owned) -> tuple[Floats, Floats | None]:
        values, history = unknowns
        amounts = self._conserved_amounts(state) if "w" in values else None
        return np.concatenate([values.array[None], history.differences]), amounts

    def unpack(self, moved: Owned, amounts: Floats | None) -> None:
        """Only the tails' cells have changed, so very little of the `amounts` is amiss.

        That is made up in the band, by a shift of s and then of w.
        """
        equation, (values, history) = self._equation, moved
        tau, rates, mass = history.last_tau, history.rates, equation.space.mass
        levels = np.array([values["u"], values["u"] - tau * rates["u"]])
        phases, comm = phase_of(levels), equation.symbols.comm
        if amounts is not None:
            wanted = np.array([amounts[0, 0], amounts[0, 0] - tau * amounts[1, 0]])
            for _ in range(_SHIFTS):
                found, slopes = sums(comm, np.array([phases @ mass, phase_slope(phases) @ mass]))
                levels += np.clip((wanted - found) / slopes, -1, 1)[:, None]
                phases = phase_of(levels)
        values["u"] = phases[0]
        rates["u"] = (phases[0] - phases[1]) / tau if history.depth else 0
        if amounts is None:
            return
        band = phase_slope(phases[0])
        missing = (amounts - self._conserved_amounts(moved)) / sums(comm, band @ mass)
        for term in equation.terms:
            term.to_conserved(values, rates, tau)
        values["w"] += missing[0, 1] * band
        rates["w"] += missing[1, 1] * band
        super().unpack(moved, amounts)

    def _conserved_amounts(self, state: Owned) -> Floats:
        """The integrals of u and of what w holds, and of their rates, in two rows."""
        equation, (values, history) = self._equation, state
        values, rates = values.copy(), history.rates.copy()
        for term in equation.terms:
            term.to_conserved(values, rates, history.last_tau)
        mass = equation.space.mass
        return sums(equation.symbols.comm, np.array([values.array @ mass, rates.array @ mass]))
