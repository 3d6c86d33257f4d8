"""The units that users see, and the scales of the variables in which a problem is solved."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: ""}


@dataclass(frozen=True)
class Unit:
    """A unit in which x stands for `zero` + `size`·x in SI. Without a material, all are 1."""

    name: str = ""
    size: float = 1.0
    zero: float = 0.0

    def in_si(self, value: Any) -> Any:
        """A number, an array or a UFL expression, converted from this unit."""
        return value if (self.size, self.zero) == (1, 0) else self.zero + self.size * value

    def from_si(self, value: Any) -> Any:
        return (value - self.zero) / self.size

    @classmethod
    def suiting(cls, value: float, base: str) -> Self:
        """The multiple of a unit that puts `value` between 1 and 1000, if there is one."""
        power = 3 * math.floor(math.log10(abs(value) or 1) / 3 + 1e-9)
        power = min(max(power, min(_PREFIXES)), 0)
        return cls(_PREFIXES[power] + base, float(f"1e{power}"))

    def text(self, value: float, digits: int = 6) -> str:
        return f"{value / self.size:.{digits}g} {self.name}".strip()

    def label(self, meaning: str) -> str:
        return f"{meaning} ({self.name})" if self.name else meaning


_ONE = Unit()


def with_unit(value: float, base: str, digits: int = 3) -> str:
    """A value as text with a suitable prefix, such as 12.5 nm for the base m."""
    return Unit.suiting(value, base).text(value, digits)


def handy_unit(value: float, si_unit: str) -> Unit:
    """The unit for the axis of a chart that reaches a value, such as nm² for m², or h for s."""
    if si_unit == "s" and abs(value) > 3 * 3600:
        return Unit("h", 3600.0)
    power = {"m": 1, "s": 1, "m/s": 1, "m²": 2, "m^2": 2, "m³": 3, "m^3": 3}.get(si_unit)
    if not power:
        return Unit(si_unit)
    base = Unit.suiting(abs(value) ** (1 / power), si_unit)
    return Unit(base.name, base.size**power)


class Shown(NamedTuple):
    """The words for a field in pictures and in the XDMF index."""

    meaning: str
    symbol: str
    unit: str


@dataclass(frozen=True)
class Display:
    """The units in which a run's pictures and frames show lengths, times and fields.

    Frames hold their points in the unit `length`, so its choice is a part of their format.
    """

    length: Unit = _ONE
    time: Unit = _ONE
    fields: Mapping[str, Shown] = field(default_factory=dict, hash=False)  # those of a material

    def shown(self, name: str) -> Shown:
        return self.fields.get(name, Shown(name, name, ""))

    @property
    def w(self) -> Unit:
        return Unit(self.shown("w").unit)

    @property
    def w_meaning(self) -> str:
        """What w is, for scripts that reach it through `Run.display`."""
        return self.shown("w").meaning


PLAIN = Display()


@dataclass(frozen=True)
class Scales:
    """What 1 of the solver's variables stands for in SI units. Without a material, all are 1.

    Checkpoints hold scaled values, so the choice of the scales is a part of their format.
    """

    dim: int
    is_si: bool = False  # whether the run has a material
    length: float = 1.0  # a power of two, so that coordinates scale exactly
    time: float = 1.0
    w: float = 1.0  # in the coefficients of the balance
    heat: float = 1.0  # per volume
    zero: float = 0.0  # the given w, such as a temperature, at which the solver's w vanishes
    sense: int = 1  # −1 if the solver's w falls as the given one rises, as for a solution
    drive: float = 1.0  # the undercooling, or the supersaturation, of the solver's w = −1
    domain_volume: float = 0.0
    tension: float = 1.0  # the energy per area of E = 1 on an interface of size 1
    surface_energy: float | None = None  # σ. Where it is not known, energies are divided by it
    capillary_gain: float = 1.0  # the surface energy that is solved with, over the true one
    lyapunov_scale: float = 1.0  # the solver's Lyapunov functional, over its value in units of E
    content: float = 1.0  # the density that the balance conserves: a heat or a composition
    fields: Mapping[str, Unit] = field(default_factory=dict, hash=False)  # by name

    @property
    def volume(self) -> float:
        return self.length**self.dim

    @property
    def area(self) -> float:
        return self.volume / self.length

    @property
    def energy(self) -> float:
        return self.tension * self.volume / self.length

    def size(self, *, length: int = 0, time: int = 0, w: int = 0, heat: int = 0) -> float:
        """The scale of a quantity that has these powers of the four basic ones."""
        return self.length**length * self.time**time * self.w**w * self.heat**heat

    def of_field(self, name: str) -> Unit:
        """The unit of the solver's values of a field."""
        return self.fields.get(name, _ONE)
