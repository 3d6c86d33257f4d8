"""What each process says of itself. All values are in SI units."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from anisophase.config.material.quantities import Quantity
from anisophase.config.problems import Problem
from anisophase.config.schema.section import Section

if TYPE_CHECKING:
    from anisophase.config.schema.root import Config


@dataclass(frozen=True)
class Recipe:
    """The first resolution, at `normal`. The band's thickness is εγ(n), for the largest γ."""

    per_feature: float  # thickness over the start's smallest feature
    spacing: float  # fine cell over the least thickness
    tolerance: float


class Process:
    """`data` is the section `material`."""

    keys: ClassVar[type[Section]]  # its own part of that section
    required: ClassVar[tuple[str, ...]]
    quantities: ClassVar[Mapping[str, Quantity]]  # of those keys
    recipes: ClassVar[Mapping[str, Recipe]]  # by potential
    scaled_time: ClassVar[str]  # the formula of t over `time_scale`
    is_thermal = False  # whether w is a temperature

    def __init__(self, data: Any) -> None:
        self._data = data

    def coefficients(self, *, potential: str, epsilon: float) -> dict[str, object]:
        """Those of `model` with which it follows the law. docs/materials.md lists them."""
        raise NotImplementedError

    def band_keys(self, *, potential: str, coupling: object) -> dict[str, object]:
        """The keys of `model` that go with a potential, unless they are given."""
        return {}

    def time_scale(self, length: float) -> float:
        """The time in which a feature of that length relaxes."""
        raise NotImplementedError

    def scales(self, length: float) -> dict[str, float]:
        """The solver's further `Scales`, for that unit of length."""
        return {}

    def capillary_gain(self, epsilon: float) -> float:
        """The surface energy that is solved with, over the true one."""
        return 1.0

    def potential(self, config: Config) -> str:
        """The mesh pulls less on the quartic one's profile, and its band may be wider."""
        return "quartic"

    def thicknesses(self, config: Config, potential: str, feature: float) -> dict[str, float]:
        """The thickest band that each of the problem's lengths allows, by that length's name."""
        return {"the start's smallest feature": self.recipes[potential].per_feature * feature}

    def largest_epsilon(self, config: Config, potential: str) -> float:
        """Beyond this a boundary layer forms."""
        return float("inf")

    def drive(self, config: Config) -> float:
        """The largest curvature that what is given from outside is worth."""
        return 0.0

    def open_keys(self, config: Config, potential: str, epsilon: float) -> dict[str, object]:
        """Those of its own keys that are chosen with ε."""
        return {}

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        """The governing numbers, for `check`."""
        yield f"{self.scaled_time} = {config.time.end / self.time_scale(feature):.3g}"

    def problems(self, config: Config) -> Iterator[Problem]:
        """What makes a config unsolvable."""
        yield from ()

    def warnings(self, config: Config) -> Iterator[str]:
        yield from ()
