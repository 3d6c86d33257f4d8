"""The base class of a material's processes. All values are in SI units."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from anisophase.config import Config
from anisophase.config.mistakes import Mistake
from anisophase.materials.boundaries import boundary_laws, boundary_mistakes, boundary_warnings
from anisophase.problem.coefficients import Conservation
from anisophase.problem.problem import Law
from anisophase.problem.units import Scales, Shown, Unit


@dataclass(frozen=True)
class Recipe:
    """The ratios from which a process chooses its numerics, at the resolution `normal`.

    The band's thickness is εγ(n), for the largest γ.
    """

    per_feature: float  # the thickness over the smallest feature of the initial interface
    spacing: float  # the fine cells' size over the least thickness
    tolerance: float  # for time.tolerance
    largest_spacing: float = math.inf  # over ε, which even a draft keeps to


@dataclass(frozen=True)
class DistanceRecipe:
    """What takes the place of the quartic's `Recipe` if the unknown is the distance. ε stays."""

    spacing: float
    tolerance: float
    largest_spacing: float = math.inf


class Process:
    """A law of interface motion, with the coefficients, scales and limits of a `material`."""

    recipes: ClassVar[Mapping[str, Recipe]]  # by potential
    distance_recipe: ClassVar[DistanceRecipe | None] = None  # unless the distance cannot serve it
    scaled_time: ClassVar[str]  # the formula of t over `time_scale`
    crystal: ClassVar[int | None] = None  # the crystal's u, if the process fixes it
    w_tolerance = 2e-3  # at `normal`
    # The steps do not resolve swings of w that hold less than this share of the crystal's content.
    negligible_content = 0.0
    unit_undercooling = 1.0  # the kelvins in a unit of the solver's temperature
    # The values of the solver's fields in the far melt, if the process fixes them.
    melt: ClassVar[Mapping[str, float]] = {}

    def __init__(self, data: Any) -> None:
        self._data = data

    @property
    def surface_energy(self) -> float:
        """The surface energy σ. If σ is not given, this is 1, and energies are divided by σ."""
        return float(self._data.surface_energy or 1)

    @property
    def fields(self) -> Mapping[str, Shown]:
        """The names, symbols and units of the fields that users see besides u."""
        return {"w": Shown("chemical potential", "μ", "J/m³")}

    def laws(self, config: Config, scales: Scales, balance: Conservation | None) -> Iterable[Law]:
        """The laws that the process adds to the laws that follow from its `coefficients`.

        An override imports its laws inside the method, since loading a config must not load
        DOLFINx.
        """
        return boundary_laws(config, scales)

    def turns_with_grains(self, config: Config) -> bool:
        """Whether a grain's orientation matters to those laws."""
        return False

    def start_keys(self, config: Config) -> dict[str, object]:
        """The keys of `initial` that follow from the rest of the config."""
        return {}

    def start_w(self, config: Config) -> float | str | None:
        """The initial w as a value of `initial.w`, for the model that `coefficients` defines."""
        return config.initial.w

    def coefficients(self, *, potential: str, epsilon: float) -> dict[str, object]:
        """The keys of `model` with which the phase field follows the law of motion."""
        raise NotImplementedError

    def band_keys(self, *, potential: str, coupling: object) -> dict[str, object]:
        """The default coupling and band correction for a potential, as keys of `model`."""
        return {}

    def time_scale(self, length: float) -> float:
        """The time in which a feature of this length relaxes."""
        raise NotImplementedError

    def scales(self, basic: Scales, inside: int) -> Scales:
        """The solver's scales.

        `basic` holds the scales of length, time and energy, and `inside` is u in the crystal.
        """
        return replace(basic, fields={"w": Unit("J/m³", inside)})

    def capillary_gain(self, epsilon: float) -> float:
        """The ratio of the surface energy that the solver uses to the material's own."""
        return 1.0

    def potential(self, config: Config) -> str:
        """Choose the potential for a config.

        The default is the quartic potential: the mesh pins its profile less, and its band may be
        wider. Grain boundaries need the obstacle.
        """
        return "obstacle" if config.has_boundaries else "quartic"

    def thicknesses(self, config: Config, potential: str, feature: float) -> dict[str, float]:
        """The thickest band that each of the problem's lengths allows, by that length's name."""
        return {"the smallest initial feature": self.recipes[potential].per_feature * feature}

    def recipe(self, config: Config, potential: str) -> Recipe:
        """The ratios for a config that solves for u."""
        return self.recipes[potential]

    def recipe_for_distance(self, config: Config) -> DistanceRecipe | None:
        """The `distance_recipe`, unless the config needs another."""
        return self.distance_recipe

    def largest_epsilon(self, config: Config, potential: str) -> float:
        """The ε beyond which a boundary layer forms."""
        return float("inf")

    def drive(self, config: Config) -> float:
        """The largest prescribed driving force, as a curvature."""
        return 0.0

    def open_keys(self, config: Config, potential: str, epsilon: float) -> dict[str, object]:
        """The keys of `material` that are chosen with ε."""
        return {}

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        """The lengths and ratios that govern the problem, each a line for `anisophase check`.

        R stands for the `feature`, the smallest length of the initial interface.
        """
        duration = config.time.end / self.time_scale(feature)
        yield (
            "time.end over the time in which such a feature relaxes, "
            f"{self.scaled_time} = {duration:.3g}"
        )

    def mistakes(self, config: Config) -> Iterator[Mistake]:
        """The mistakes that make a config unsolvable."""
        yield from boundary_mistakes(config)
        if self.crystal and config.initial.inside != self.crystal:
            yield Mistake(
                ("initial", "inside"),
                f"in {self._data.process.replace('alloy_', '')} the crystal is u = −1. Remove "
                "this key.",
            )

    def warnings(self, config: Config) -> Iterator[str]:
        """The warnings about a config that is solvable, but probably not what was meant."""
        yield from boundary_warnings(config)
