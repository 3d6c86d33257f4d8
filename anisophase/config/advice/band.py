"""How wide the band around an interface is, and where w makes one without any interface."""

import math

from anisophase.anisotropy import unit_vectors
from anisophase.config.schema.root import Config
from anisophase.shapes import PROFILES

C_PSI = math.pi / 2


def band_width(config: Config, gamma: float = 1.0) -> float:
    """The band's width across a face of energy `gamma`. Shapes start with that of γ = 1."""
    return 2 * PROFILES[config.model.potential].half_width * config.model.epsilon * gamma


def mean_gamma(config: Config) -> float:
    return float(config.anisotropy.build(config.dim).gamma(unit_vectors(config.dim, 256)).mean())


def layer_threshold(config: Config, w: float) -> float:
    """The boundary-layer threshold: the largest |w| of this sign that a pure phase withstands."""
    model = config.model
    weight = 1 if model.coupling == "uniform" else 2 * (w > 0)  # 2ϱ in the phase that w attacks
    return 2 * model.alpha / (weight * C_PSI * model.epsilon) if weight else math.inf


def forms_layer(config: Config, w: float) -> bool:
    return abs(w) > layer_threshold(config, w) * (1 + 1e-12)
