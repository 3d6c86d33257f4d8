"""What a run does between its steps if they solve for the distance s. Its state is still u.

The history has the rate of u, which the balance needs, and that of s follows from it. The second
difference only predicts, and is that of s.
"""

from dataclasses import replace

import numpy as np

from anisophase.algebra.distance import tail_weights
from anisophase.algebra.space import Space
from anisophase.algebra.weak_form import DistanceValues
from anisophase.base.arrays import Floats
from anisophase.models.equation import Equation
from anisophase.models.term import Step
from anisophase.problem.distance import FARTHEST, distance_of, phase_of, phase_slope
from anisophase.problem.fields import FieldValues
from anisophase.refinement.ranks import sums
from anisophase.simulation.history import History

_SHIFTS = 3  # Newton's iterations for the shift of s that keeps the integral of u


def in_distance(values: FieldValues, history: History) -> tuple[FieldValues, History]:
    """The owned fields and their history, with s in place of u."""
    u, values = values["u"], values.copy()
    values["u"] = distance_of(u)
    history = replace(history, differences=history.differences.copy())
    if history.depth:
        before = distance_of(u - history.last_tau * history.rates["u"])
        history.rates["u"] = (values["u"] - before) / history.last_tau
    return values, history


def for_distance(
    step: Step, space: Space, *, distance: Floats, speed: Floats, epsilon: float
) -> Step:
    """The step, with s and with the u of the lagged s. `speed` is the last step's rate of s."""
    lagged = origin = distance
    if step.order == 2:
        lagged = np.minimum(np.maximum(distance + step.length * speed, -FARTHEST), FARTHEST)
        origin = distance + (step.length - step.tau) * speed
    level_set, of_phase = step.lagged.copy(), step.lagged.copy()
    level_set["u"] = space.mesh.with_ghosts(lagged)
    of_phase["u"] = phase_of(level_set["u"])
    given = DistanceValues(lagged, origin, tail_weights(space, lagged, epsilon=epsilon))
    return replace(step, lagged=of_phase, level_set=level_set, implicit=True, distance=given)


def conserved_amounts(equation: Equation, values: FieldValues, history: History) -> Floats:
    """The integrals of u and of what w holds, and of their rates, in two rows. Collective."""
    values, rates = values.copy(), history.rates.copy()
    for term in equation.terms:
        term.to_conserved(values, rates, history.last_tau)
    mass = equation.space.mass
    return sums(equation.symbols.comm, np.array([values.array @ mass, rates.array @ mass]))


def in_phase(
    equation: Equation, values: FieldValues, history: History, amounts: Floats | None
) -> None:
    """Undo `in_distance` in place, on a new mesh, so that it has the old one's `amounts`.

    Only the tails' cells have changed, so very little is amiss. It is made up in the band, by a
    shift of s. Collective.
    """
    tau, rates, mass = history.last_tau, history.rates, equation.space.mass
    levels, comm = np.array([values["u"], values["u"] - tau * rates["u"]]), equation.symbols.comm
    phases = phase_of(levels)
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
    missing = amounts - conserved_amounts(equation, values, history)
    missing /= sums(comm, band @ mass)
    for term in equation.terms:
        term.to_conserved(values, rates, tau)
    values["w"] += missing[0, 1] * band
    rates["w"] += missing[1, 1] * band
    for term in equation.terms:
        term.from_conserved(values, rates, tau)
