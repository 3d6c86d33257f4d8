"""What a run has cost, and what the same run costs on a finer level."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from anisophase.convergence.ladder import Refinement
from anisophase.convergence.measures import Table

_FIXED_SECONDS = 2.5e-3  # of a step, whatever its mesh


@dataclass(frozen=True)
class Cost:
    steps: float
    nodes: float  # the most
    seconds: float

    @classmethod
    def of(cls, table: Table) -> Self:
        return cls(
            len(table["step"]) - 1, table["nodes"].max(), float(np.ptp(table["wall_seconds"]))
        )

    def refined(self, refinement: Refinement, dim: int) -> Self:
        """On the next level. Most nodes lie in the band, which gets thinner with ε."""
        growth = refinement.spacing**dim / refinement.epsilon
        fixed = min(_FIXED_SECONDS * self.steps, self.seconds / 2)
        seconds = refinement.step * (fixed + growth * (self.seconds - fixed))
        return type(self)(refinement.step * self.steps, growth * self.nodes, seconds)

    def __str__(self) -> str:
        steps, nodes = (f"{float(f'{count:.2g}'):,.0f}" for count in (self.steps, self.nodes))
        return f"about {duration(self.seconds)}, in {steps} steps on up to {nodes} nodes"


def duration(seconds: float) -> str:
    for unit, size in (("years", 3.156e7), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
