"""The interface of a material's process. All its values are in SI units."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from anisophase.config import Config
from anisophase.config.mistakes import Mistake
from anisophase.problem.coefficients import Conservation
from anisophase.problem.problem import Law
from anisophase.problem.units import Scales, Shown, Unit


@dataclass(frozen=True)
class Recipe:
    """The first resolution, at `normal`. The band's thickness is εγ(n), for the largest γ."""

    per_feature: float  # thickness over the start's smallest feature
    spacing: float  # fine cell over the least thickness
    tolerance: float


class Process:
    """A law of motion, with all that follows from the data of the section `material`."""

    recipes: ClassVar[Mapping[str, Recipe]]  # by potential
    scaled_time: ClassVar[str]  # the formula of t over `time_scale`
    crystal: ClassVar[int | None] = None  # its u, if that is not free
    w_tolerance = 2e-3  # at `normal`
    unit_undercooling = 1.0  # the kelvins in a unit of the solver's temperature
    melt: ClassVar[
        Mapping[str, float]
    ] = {}  # the solver's fields in a melt that is always the same

    def __init__(self, data: Any) -> None:
        self._data = data

    @property
    def surface_energy(self) -> float:
        """σ, or 1 if that is not known, so that energies are divided by it."""
        return float(self._data.surface_energy or 1)

    @property
    def fields(self) -> Mapping[str, Shown]:
        """The words for the fields that users see besides u."""
        return {"w": Shown("chemical potential", "μ", "J/m³")}

    def laws(self, config: Config, scales: Scales, balance: Conservation | None) -> Iterable[Law]:
        """The laws that it adds to those of its `coefficients`.

        They are imported within this method, since loading a config must not load DOLFINx.
        """
        return ()

    def start_keys(self, config: Config) -> dict[str, object]:
        """The keys of `initial` that follow from the rest."""
        return {}

    def start_w(self, config: Config) -> float | str | None:
        """The initial w, as `initial.w` would give it for the `coefficients`."""
        return config.initial.w

    def coefficients(self, *, potential: str, epsilon: float) -> dict[str, object]:
        """The keys of `model` with which the phase field follows the law of motion."""
        raise NotImplementedError

    def band_keys(self, *, potential: str, coupling: object) -> dict[str, object]:
        """The keys of `model` that go with a potential, unless they are given."""
        return {}

    def time_scale(self, length: float) -> float:
        """The time in which a feature of that length relaxes."""
        raise NotImplementedError

    def scales(self, basic: Scales, inside: int) -> Scales:
        """The solver's scales, given those of length, time and energy, and u in the crystal."""
        return replace(basic, fields={"w": Unit("J/m³", inside)})

    def capillary_gain(self, epsilon: float) -> float:
        """The surface energy that is solved with, over the true one."""
        return 1.0

    def potential(self, config: Config) -> str:
        """The potential that suits a config.

        The mesh pulls less on the quartic one's profile, and its band may be wider.
        """
        return "quartic"

    def thicknesses(self, config: Config, potential: str, feature: float) -> dict[str, float]:
        """The thickest band that each of the problem's lengths allows, by that length's name."""
        return {"the start's smallest feature": self.recipes[potential].per_feature * feature}

    def largest_epsilon(self, config: Config, potential: str) -> float:
        """The ε beyond which a boundary layer forms."""
        return float("inf")

    def drive(self, config: Config) -> float:
        """The largest driving force that is prescribed, as a curvature."""
        return 0.0

    def open_keys(self, config: Config, potential: str, epsilon: float) -> dict[str, object]:
        """The keys of `material` that are chosen with ε."""
        return {}

    def numbers(self, config: Config, feature: float) -> Iterator[str]:
        """The governing numbers, for `check`."""
        yield f"{self.scaled_time} = {config.time.end / self.time_scale(feature):.3g}"

    def mistakes(self, config: Config) -> Iterator[Mistake]:
        """The mistakes that make a config unsolvable."""
        if self.crystal and config.initial.inside != self.crystal:
            yield Mistake(
                ("initial", "inside"), "in solidification the crystal is u = −1. Remove it."
            )

    def warnings(self, config: Config) -> Iterator[str]:
        """The warnings about a config that is solvable, but probably not what was meant."""
        yield from ()
