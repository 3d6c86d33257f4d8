"""The width of the diffuse interface, or band, and the w at which a boundary layer forms."""

import math

from anisophase.config.schema.root import Config
from anisophase.geometry.features import mean_gamma
from anisophase.problem.whole_cells import cells_across
from anisophase.shapes import PROFILES

# The obstacle holds a phase on its bound, and the quartic potential keeps its well, until the
# force c_Ψεw/(2α) passes these limits, for w < 0 and for w > 0. The quartic potential's limits
# are the extrema of Ψ′/P′.
_LARGEST_FORCES = {
    ("obstacle", "uniform"): (1, 1),
    ("obstacle", "one_sided"): (math.inf, 1 / 2),
    ("quartic", "uniform"): (2 / math.sqrt(27), 2 / math.sqrt(27)),
    ("quartic", "one_sided"): (math.inf, 1 / 4),
    ("quartic", "thin_interface"): (math.inf, math.inf),
}


def c_psi(config: Config) -> float:
    return PROFILES[config.model.potential].c_psi


def band_width(config: Config, gamma: float = 1.0) -> float:
    """The band's width across a face of energy `gamma`. Shapes start with the width for γ = 1."""
    return 2 * PROFILES[config.model.potential].half_width * config.model.epsilon * gamma


def thickness(config: Config) -> float:
    """The band's thickness εγ, for the mean γ."""
    return config.model.epsilon * mean_gamma(config)


def layer_threshold(config: Config, w: float) -> float:
    """The boundary-layer threshold: the largest |w| of this sign that a pure phase withstands."""
    model = config.model
    force = _LARGEST_FORCES[model.potential, model.coupling][w > 0]
    return 2 * model.alpha * force / (c_psi(config) * model.epsilon)


def forms_layer(config: Config, w: float) -> bool:
    return abs(w) > layer_threshold(config, w) * (1 + 1e-12)


def is_rounded(config: Config) -> bool:
    """Whether the run's only bands are isotropic grain boundaries, which span whole cells."""
    return config.is_all_grains and config.anisotropy.kind == "isotropic"


def rounded_epsilon(config: Config) -> float:
    """The ε that the run's band really has."""
    epsilon, spacing = config.model.epsilon, config.fine_spacing
    if not is_rounded(config):
        return epsilon
    return cells_across(epsilon=epsilon, spacing=spacing) * spacing / math.pi
