"""One time step as algebra: all that a solver knows of an equation. ∘ multiplies node by node."""

from dataclasses import dataclass

from anisophase.arrays import Flags, Floats
from anisophase.models.operators import Operator


@dataclass(frozen=True, eq=False)
class Balance:
    """c∘(u − previous) + K w = 0 at the nodes where w is not fixed."""

    coupling: Floats  # c; dividing by it puts the residual in units of u
    conduction: Operator  # K
    previous: Floats
    fixed: Flags  # w keeps its starting value here
    frozen: Flags  # u keeps its previous value here, since nothing can flow in or out
    screening: float  # sqrt(A/K), for their coefficients of the Laplacian
    conserves_mass: bool
    varies: bool  # K depends on u, and vanishes away from the band


@dataclass(frozen=True, eq=False)
class StepProblem:
    """Find |u| ≤ 1 with r·(χ − u) ≥ 0 for all |χ| ≤ 1, where r = A u + d∘u − f − c∘w.

    Without a `balance` there is no w. Arrays hold the owned nodes.
    """

    stiffness: Operator  # A
    diagonal: Floats  # d
    load: Floats  # f
    unit: Floats  # dividing by it puts r in units of u
    balance: Balance | None = None
    convex: bool = True  # whether d ≥ 0
