"""The units in which a material's lengths, times and w are shown."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Self

if TYPE_CHECKING:
    from anisophase.config.schema.root import Config

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: ""}


@dataclass(frozen=True)
class Unit:
    """`size` is in SI units. A config without a material has the nameless unit 1."""

    name: str = ""
    size: float = 1.0

    @classmethod
    def suiting(cls, value: float, base: str) -> Self:
        """With the prefix that puts `value` between 1 and 1000, if there is one."""
        power = 3 * math.floor(math.log10(abs(value) or 1) / 3 + 1e-9)
        power = min(max(power, min(_PREFIXES)), 0)
        return cls(_PREFIXES[power] + base, float(f"1e{power}"))

    def text(self, value: float, digits: int = 6) -> str:
        return f"{value / self.size:.{digits}g} {self.name}".strip()

    def label(self, meaning: str) -> str:
        return f"{meaning} ({self.name})" if self.name else meaning


_ONE = Unit()


def with_unit(value: float, base: str, digits: int = 3) -> str:
    """Such as 12.5 nm, for the base m."""
    return Unit.suiting(value, base).text(value, digits)


class Shown(NamedTuple):
    """What a field is to its users."""

    meaning: str
    symbol: str
    unit: str


@dataclass(frozen=True)
class Display:
    """Frames hold their points in the unit `length`, so its rule is a part of their format."""

    length: Unit = _ONE
    time: Unit = _ONE
    fields: Mapping[str, Shown] = field(default_factory=dict, hash=False)  # those of a material

    @classmethod
    def of(cls, config: Config) -> Self:
        if (material := config.material) is None:
            return cls()
        length = Unit.suiting(max(config.domain.lengths), "m")
        return cls(length, Unit.suiting(config.time.end, "s"), material.law.fields)

    def shown(self, name: str) -> Shown:
        return self.fields.get(name, Shown(name, name, ""))

    @property
    def w(self) -> Unit:
        return Unit(self.shown("w").unit)

    @property
    def w_meaning(self) -> str:
        """For scripts, which reach it through `Run.display`."""
        return self.shown("w").meaning


PLAIN = Display()


def column_units(config: Config) -> dict[str, str]:
    """The SI units of the tables' columns that have one. A 2d energy is per length of depth."""
    if config.material is None:
        return {}
    energy, volume, area = ("J/m", "m²", "m") if config.dim == 2 else ("J", "m³", "m²")
    energy = energy if config.material.surface_energy else area
    energies = (
        "energy",
        "lyapunov",
        "dissipation",
        "surface_energy",
        "coupling_energy",
        "seed_energy",
    )
    rays, probes = range(len(config.measure.directions)), range(len(config.measure.probes))
    tips = [f"{name}_{number + 1}" for name in ("tip", "tip_radius") for number in rays]
    display, has_w = Display.of(config), config.model.equation == "cahn_hilliard"
    fields = display.fields.items() if has_w else ()
    return (
        {"time": "s", "tau": "s", "u_rate": "1/s", "wall_seconds": "s"}
        | {"mass": volume, "volume": volume, "area": area, "interface_w": display.w.name}
        | dict.fromkeys((*energies, "sensible_heat", "latent_heat", "content", "inflow"), energy)
        | {"wetted_area": area, "unresolved_area": area, "apparent_angle": "°"}
        | dict.fromkeys(("solute", "solute_inflow"), f"{display.w.name} {volume}".strip())
        | dict.fromkeys(("melt_undercooling", "tip_temperature"), "K")
        | dict.fromkeys((*tips, "front", "spacing", "x", "y", "z"), "m")
        | {f"{name}_{number + 1}": shown.unit for name, shown in fields for number in probes}
    )
