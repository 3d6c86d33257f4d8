"""The cheapest numerics that should lower a run's error by a given factor.

The cost goes with a power of the factor by which each part of the error falls. So the sum of the
parts is cheapest when each is in proportion to its power, or is left as it is.
"""

import math
from dataclasses import dataclass

from anisophase.config import Config
from anisophase.convergence.cost import Cost
from anisophase.convergence.numerics import (
    band_and_step_keys,
    finer_mesh_keys,
    step_ratio,
    time_order,
    with_keys,
)
from anisophase.convergence.trials import BAND, BULK, EPSILON, STEPS, ByPart

_BULK_SHARE = 0.3  # of the nodes
_LEAST_FALL = 1.2  # a part is not refined by less, since its trial is not that exact


@dataclass(frozen=True)
class Plan:
    """A finer level, with the factors by which its errors and its steps should be smaller."""

    config: Config
    falls: ByPart
    step_ratio: float


def cheapest_falls(config: Config, parts: ByPart, *, target: float) -> dict[str, float]:
    """The factor by which each of the `parts` is to fall, so that their sum becomes `target`."""
    steps = math.log2(step_ratio(config, of_epsilon=2, of_time=1))
    powers = {
        EPSILON: (config.dim - 1) / 2 + steps,
        BAND: config.dim / 2,
        BULK: _BULK_SHARE * config.dim / 2,
        STEPS: 1 / time_order(config),
    }
    falls, refined = dict.fromkeys(parts, 1.0), sorted(parts, key=lambda x: parts[x] / powers[x])
    while True:  # the part with the least error for its cost may be left as it is
        per_power = target / sum(powers[part] for part in refined)
        first = refined[0]
        may_stay = min(_LEAST_FALL * per_power * powers[first], 0.9 * target)
        if parts[first] > may_stay or len(refined) == 1:
            return falls | {x: max(parts[x] / (per_power * powers[x]), 1) for x in refined}
        target -= parts[refined.pop(0)]


def cost_ratios(config: Config, falls: ByPart) -> tuple[float, float]:
    """The factors on the steps and on the nodes, if the parts of the error fall so.

    Most nodes lie in the band, which gets thinner with ε.
    """
    of_epsilon, dim = falls.get(EPSILON, 1), config.dim
    in_band = of_epsilon ** ((dim - 1) / 2) * falls[BAND] ** (dim / 2)
    outside = max(falls.get(BULK, 1) ** (dim / 2), in_band)
    steps = step_ratio(config, of_epsilon=of_epsilon, of_time=falls[STEPS])
    return steps, (1 - _BULK_SHARE) * in_band + _BULK_SHARE * outside


def plan_level(config: Config, falls: ByPart, *, cost: Cost) -> Plan:
    """The level on which the parts fall by at least these factors. Raises ConfigError.

    `cost` is that of the config's own run.
    """
    of_epsilon, of_bulk = falls.get(EPSILON, 1), falls.get(BULK, 1)
    keys = band_and_step_keys(config, of_epsilon=of_epsilon, of_time=falls[STEPS])
    fine, coarse = math.sqrt(of_epsilon * falls[BAND]), math.sqrt(of_bulk)
    keys |= finer_mesh_keys(config, fine=fine, coarse=coarse, nodes=cost.nodes)
    if config.refines_bulk:
        keys["mesh.w_tolerance"] = config.mesh.w_tolerance / of_bulk
    finer = with_keys(config, keys)
    reached = {**falls, BAND: (config.fine_spacing / finer.fine_spacing) ** 2 / of_epsilon}
    if BULK in falls and not config.refines_bulk:
        reached[BULK] = (finer.mesh.coarse / config.mesh.coarse) ** 2
    return Plan(finer, reached, step_ratio(config, of_epsilon=of_epsilon, of_time=falls[STEPS]))
