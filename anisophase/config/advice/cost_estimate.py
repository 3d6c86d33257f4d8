"""How far a material's interface will move, and what that costs. Good to a factor of about 3."""

import math
from dataclasses import dataclass

from anisophase.config.advice.band import mean_gamma
from anisophase.config.advice.estimates import estimate, uniform_nodes
from anisophase.config.advice.memory import BYTES_PER_RANK, mesh_bytes
from anisophase.config.material.choices import has_facets
from anisophase.config.material.features import feature_length
from anisophase.config.material.growth import expected_tip, undercoolings
from anisophase.config.schema.root import Config

# Fitted to the cases of `anisophase verify materials --full`, at a tolerance of 1e-3.
_FIRST_STEPS, _STEPS_PER_EPSILON = 30, 4
_FACET_STEPS = 3  # times as many
_HEAT_NODES = 1.5  # times as many as the band has
_SECONDS_PER_NODE_STEP = {
    "curvature_flow": {2: 3e-6, 3: 5e-6},
    "surface_diffusion": {2: 8e-6, 3: 2e-5},
    "solidification": {2: 3e-6, 3: 1e-5},
}


@dataclass(frozen=True)
class CostEstimate:
    travel: float  # of the fastest part of the interface
    nodes: int  # at the end, or at the start if that has more
    memory_bytes: int  # over all ranks
    steps: int
    core_seconds: float


def estimate_cost(config: Config, ranks: int = 1) -> CostEstimate:
    assert config.material
    first, feature = estimate(config).nodes, feature_length(config)
    travel, spread = _travel(config, feature)
    growth = (1 + spread / feature) ** (config.dim - 1)
    growth *= _HEAT_NODES if config.material.is_thermal else 1
    everywhere = uniform_nodes(config, config.levels) // (1 + config.domain.wedge)
    coarse = min(uniform_nodes(config, 0) // (1 + config.domain.wedge), first)
    nodes = min(round(coarse + (first - coarse) * growth), everywhere)
    steps = config.time.steps_to(config.time.end)
    if config.time.adaptive:
        widths = travel / (config.model.epsilon * mean_gamma(config))
        care = (1e-3 / config.time.tolerance) ** (1 / 3)
        care *= _FACET_STEPS if has_facets(config) else 1
        steps = round(care * (_FIRST_STEPS + _STEPS_PER_EPSILON * widths))
    pace = _SECONDS_PER_NODE_STEP[config.material.process][config.dim]
    return CostEstimate(
        travel=travel,
        nodes=nodes,
        memory_bytes=round(ranks * BYTES_PER_RANK + mesh_bytes(config, nodes, ranks)),
        steps=steps,
        core_seconds=pace * steps * (first + nodes) / 2,
    )


def _travel(config: Config, feature: float) -> tuple[float, float]:
    """How far the interface moves, and the gain in radius of a ball that grows as much of it."""
    material, end, size = config.material, config.time.end, max(config.domain.lengths)
    assert material
    if material.process == "curvature_flow":
        loss = 2 * (config.dim - 1) * material.diffusivity * mean_gamma(config) * end
        return feature - math.sqrt(max(feature**2 - loss, 0)), 0.0
    if material.process == "surface_diffusion":
        return min((material["mullins_coefficient"] * end) ** 0.25, size) / 4, 0.0
    least, most = undercoolings(config)
    reach = math.sqrt(material.diffusivity * end)
    tip = expected_tip(config)
    if tip is None or feature * most < (config.dim - 1) * material.capillary_length:
        return min(reach * math.sqrt(abs(least) + material.capillary_length / feature), feature), 0
    # Zener's growth of a ball, which in 3d has about the surface of the slender arms.
    ball = min(math.hypot(feature, math.sqrt(most) * reach) - feature, size)
    travel = min(max(tip.speed * end, ball), size)
    return travel, (travel if config.dim == 2 else ball)
