"""The levels and their cost, as told before they run."""

from collections.abc import Sequence
from typing import NamedTuple

from anisophase.checks.estimates import estimate
from anisophase.config import Config
from anisophase.convergence.columns import aligned
from anisophase.convergence.cost import duration
from anisophase.convergence.ladder import Ladder
from anisophase.convergence.parts import PARTS, remarks
from anisophase.materials.scales import display_of

# Of one core, by equation and dimension. The shipped configs lie within a factor of about 3.
_SECONDS_PER_NODE_STEP = {"allen_cahn": {2: 1e-6, 3: 3e-6}, "cahn_hilliard": {2: 3e-6, 3: 2e-5}}
_ADAPTIVE_STEPS = 300  # a guess, for the config as given


class _Cost(NamedTuple):
    nodes: int
    memory_bytes: int
    steps: int
    seconds: float  # of one core


def describe_plan(ladder: Ladder, states: Sequence[str], ranks: int) -> str:
    """`states` tell what each level's folder holds."""
    refinement, config = ladder.refinement, ladder.levels[0].config
    display, is_adaptive = display_of(config), config.time.adaptive
    control = "tolerance" if is_adaptive else "τ"
    rows = [["level", "ε", "h", control, "nodes", "steps", "memory", "core time", "state"]]
    for level, state in zip(ladder.levels, states, strict=True):
        time = level.config.time
        nodes, memory, steps, seconds = _cost(level.config, refinement.step**level.rung, ranks)
        rows.append(
            [
                level.name,
                display.length.text(level.config.model.epsilon, 3),
                display.length.text(level.config.fine_spacing, 3),
                f"{time.tolerance:.3g}" if is_adaptive else display.time.text(time.step, 3),
                f"{nodes:,}",
                f"{'~' * is_adaptive}{steps:,}",
                f"{memory / 1e9:.1f} GB",
                duration(seconds),
                state,
            ]
        )
    opening = (
        f"Refining {', '.join(refinement.parts)}: that error should fall by "
        f"{refinement.error:g} from level to level."
    )
    if "epsilon" in refinement.parts and refinement.parts != PARTS:
        opening += " The cells and the steps follow ε, or their errors would grow."
    return "\n".join(
        [
            opening,
            *remarks(config, refinement.parts),
            "",
            aligned(rows),
            "",
            "The costs are rough. They are for the first interface: one that grows can need many "
            "times as much.",
        ]
    )


def _cost(config: Config, shortening: float, ranks: int) -> _Cost:
    size = estimate(config, ranks)
    steps = round(_ADAPTIVE_STEPS * shortening) if config.time.adaptive else size.steps
    pace = _SECONDS_PER_NODE_STEP[config.model.equation][config.dim]
    return _Cost(size.nodes, size.memory_bytes, steps, pace * size.nodes * steps)
