"""What the fields did in the last steps, for predicting the next and for BDF2."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.problem.fields import FieldValues, Layout

_TAIL, _FARTHEST = 1 - 1e-6, 1.5  # limits on u, and on a step in artanh u, against noise


@dataclass(frozen=True, eq=False)
class History:
    """Newton's divided differences of the fields in time, on the owned nodes.

    `differences[0]` is their rate over the last step, and `differences[1]`, where it is kept,
    half their second derivative. The first `depth` are known, and the others are zero.
    """

    layout: Layout
    differences: Floats
    depth: int = 0
    last_tau: float = 0.0

    @classmethod
    def blank(cls, fields: FieldValues, *, order: int) -> Self:
        return cls(fields.layout, np.zeros((order, *fields.array.shape)))

    @property
    def rates(self) -> FieldValues:
        return FieldValues(self.layout, self.differences[0])

    def forgotten(self) -> Self:
        """An empty history, for after a change that will not go on."""
        return type(self)(self.layout, np.zeros_like(self.differences))

    def after(self, change: Floats, tau: float) -> Self:
        differences = np.zeros_like(self.differences)
        differences[0] = change / tau
        if len(differences) > 1 and self.depth:
            differences[1] = self.second_difference(differences[0], tau)
        return type(self)(self.layout, differences, min(self.depth + 1, len(differences)), tau)

    def second_difference(
        self, rates: Floats, tau: float, row: int | slice = slice(None)
    ) -> Floats:
        """That of some rows, after a step of the length τ with these rates."""
        return np.asarray((rates - self.differences[0, row]) / (tau + self.last_tau))

    def predicted_change(self, tau: float) -> Floats:
        change: Floats = tau * self.differences[0]
        if self.depth > 1:
            change += tau * (tau + self.last_tau) * self.differences[1]
        return change

    def travelled(self, u: Floats, tau: float) -> Floats:
        """U after the time τ, if its tanh profile goes on at the speed of the last step.

        Unlike a straight line in time, that does not overshoot in the tail behind a fast front.
        """
        now, before = np.clip([u, u - self.last_tau * self.rates["u"]], -_TAIL, _TAIL)
        moved = np.clip(np.arctanh(now) - np.arctanh(before), -_FARTHEST, _FARTHEST)
        shift = np.tanh(tau / self.last_tau * moved)
        return np.asarray(u + shift * (1 - now**2) / (1 + shift * now))

    def bdf2_length(self, tau: float) -> float:
        """The τ′ with which BDF2 reads (Uⁿ − Uⁿ⁻¹ − (τ − τ′)·rates)/τ′."""
        return tau * (tau + self.last_tau) / (2 * tau + self.last_tau)

    def truncation(self, change: Floats, tau: float, *, order: int) -> Floats:
        """The local error of a step with that `change`, by Milne's use of the prediction."""
        if not self.depth:
            return np.zeros_like(change)
        share = tau / (tau + self.last_tau)
        if order == 2:
            share = self.bdf2_length(tau) / (tau + 2 * self.last_tau)
        return share * (change - self.predicted_change(tau))
