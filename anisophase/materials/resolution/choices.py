"""The choice of ε, the cell size and the step tolerance for a config's `resolution`."""

import math

from anisophase.anisotropy import unit_vectors
from anisophase.config.schema.root import Config
from anisophase.geometry.features import feature_length, has_facets, stiffnesses, unpinned_spacing
from anisophase.materials.processes import process_of
from anisophase.materials.resolution.tiling import mesh_keys

# From one resolution to the next, ε falls by √2 and the cell size halves, as do the errors.
RUNGS = {"draft": -1, "normal": 0, "fine": 1}
_SAFE_LAYER = 0.95  # of the boundary-layer threshold, which even a draft keeps to
# Factors, since a facet's edges are sharp. The second goes by whether the unknown is the distance.
_FACET_SPACING, _FACET_TOLERANCE = 0.7, {False: 0.5, True: 0.125}
# Long steps make the distance flutter at the corners of stiffer facets, and the step's error, which
# is a mean over the band, hardly shows that. So the tolerance falls with the stiffness γ + γ″.
_STIFF_FACET = 10.0
_DISTANCE_W_TOLERANCE = 3  # a factor, since the distance's meshes stay further below it
_MOST_UNPINNING = 8  # the largest refinement against pinning; needing more gives a warning


class Choices:
    """The numerical parameters that suit a config's physics, for one potential and unknown.

    The choices do not depend on the numerics that the config itself gives.
    """

    def __init__(self, config: Config, potential: str, unknown: str = "u") -> None:
        assert config.material and config.resolution
        self._config, self._law, self._potential = config, process_of(config), potential
        of_distance = self._law.recipe_for_distance(config) if unknown == "distance" else None
        self._recipe = of_distance or self._law.recipe(config, potential)
        self._has_facets, self._by_distance = has_facets(config), bool(of_distance)
        self._coarsening = 2.0 ** -RUNGS[config.resolution]
        self._gamma = config.anisotropy.build(config.dim)

    def epsilon_limits(self) -> dict[str, float]:
        """The largest ε that each of the problem's lengths allows, by the name of that length."""
        config, law = self._config, self._law
        widest = float(self._gamma.gamma(unit_vectors(config.dim, 256)).max())
        factor = math.sqrt(self._coarsening) / widest
        thicknesses = law.thicknesses(config, self._potential, feature_length(config))
        share = _SAFE_LAYER * math.sqrt(self._coarsening / 2)
        return {name: factor * size for name, size in thicknesses.items()} | {
            "the boundary-layer threshold": share * law.largest_epsilon(config, self._potential)
        }

    @property
    def epsilon(self) -> float:
        return rounded(min(self.epsilon_limits().values()))

    def spacing(self, epsilon: float) -> float:
        """The largest size of the fine cells for this ε."""
        usual = (
            math.sqrt(self._coarsening) * self._usual_spacing(epsilon) / self._unpinning(epsilon)
        )
        return min(usual, epsilon * self._recipe.largest_spacing)

    def cells(
        self, epsilon: float, *, coarse: int | None = None, fine: int | None = None
    ) -> dict[str, int]:
        """The keys of `mesh` for this ε. A given `coarse` or `fine` is kept."""
        return mesh_keys(
            self._config.domain,
            self.spacing(epsilon),
            coarse=coarse,
            fine=fine,
            # The distance's cells may be as large as the coarse ones, which no twin could double.
            least_halvings=int(self._by_distance),
        )

    def tolerance(self, epsilon: float) -> float:
        """The value of `time.tolerance` for this ε.

        The local error of a step is of order τ³, and the global error of order τ². Where the cells
        are refined against pinning, τ shrinks in proportion.
        """
        of_facets = _FACET_TOLERANCE[self._by_distance] if self._has_facets else 1
        if self._has_facets and self._by_distance:
            of_facets *= min(_STIFF_FACET / stiffnesses(self._gamma).max(), 1)
        tolerance = self._recipe.tolerance * of_facets
        return rounded(tolerance * self._coarsening**1.5 / self._unpinning(epsilon) ** 3)

    def _usual_spacing(self, epsilon: float) -> float:
        share = self._recipe.spacing * (_FACET_SPACING if self._has_facets else 1)
        return share * epsilon * self._gamma.minimum()

    def _unpinning(self, epsilon: float) -> float:
        """How many times finer than usual the cells must be for a weakly driven facet to move."""
        drive = self._law.drive(self._config) if self._potential == "obstacle" else 0
        enough = unpinned_spacing(self._config, epsilon=epsilon, drive=drive)
        return min(max(self._usual_spacing(epsilon) / enough, 1), _MOST_UNPINNING)

    @property
    def w_tolerance(self) -> float:
        factor = _DISTANCE_W_TOLERANCE if self._by_distance else 1
        return rounded(factor * self._law.w_tolerance * self._coarsening)

    def first_step(self, epsilon: float) -> float:
        """The first time step, a small share of the time in which the band's profile relaxes."""
        return rounded(0.01 * self._law.time_scale(epsilon))


def rounded(value: float) -> float:
    """Round to three digits, so that a choice reads well and does not depend on round-off."""
    return float(f"{value:.3g}")
