"""Checks of the terms that a script adds, which no config or checkpoint can hold."""

from collections.abc import Sequence

from anisophase.base.errors import InputError
from anisophase.models.custom import EnergyTerm
from anisophase.simulation.record import StepRecord


def checked_terms(terms: object) -> tuple[EnergyTerm, ...]:
    if not (isinstance(terms, Sequence) and all(isinstance(term, EnergyTerm) for term in terms)):
        raise InputError("terms: give a list, whose entries are each an anisophase.EnergyTerm.")
    return tuple(terms)


def require_same_names(terms: Sequence[EnergyTerm], stored: Sequence[str]) -> None:
    if sorted(names := [term.name for term in terms]) != sorted(stored):
        raise InputError(
            f"terms: the run had the added terms {list(stored)}, and now has {names}. "
            "Resume it from Python, with the same `terms`."
        )


def require_same_energy(lyapunov: float, stored: StepRecord) -> None:
    """A changed formula under an old name gives the stored fields another energy."""
    if abs(lyapunov - stored.lyapunov) > 1e-10 * (abs(stored.lyapunov) + stored.energy):
        raise InputError(
            "terms: their energy differs from that in the checkpoint. Resume with the same "
            "formulas, or start a new run from a frame with initial.from_run."
        )
