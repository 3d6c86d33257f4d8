"""The units in which a material's lengths, times and w are shown."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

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


@dataclass(frozen=True)
class Display:
    """Frames hold their points in the unit `length`, so its rule is a part of their format."""

    length: Unit = _ONE
    time: Unit = _ONE
    w: Unit = _ONE
    w_meaning: str = "w"

    @classmethod
    def of(cls, config: Config) -> Self:
        if (material := config.material) is None:
            return cls()
        length = Unit.suiting(max(config.domain.lengths), "m")
        time = Unit.suiting(config.time.end, "s")
        if material.is_thermal:
            return cls(length, time, Unit("K"), "temperature")
        return cls(length, time, Unit("J/m³"), "chemical potential")


PLAIN = Display()


def column_units(config: Config) -> dict[str, str]:
    """The SI units of the tables' columns that have one. A 2d energy is per length of depth."""
    if config.material is None:
        return {}
    energy, volume, area = ("J/m", "m²", "m") if config.dim == 2 else ("J", "m³", "m²")
    energies = ("energy", "lyapunov", "dissipation", "surface_energy", "coupling_energy")
    rays, probes = range(len(config.measure.directions)), range(len(config.measure.probes))
    tips = [f"{name}_{number + 1}" for name in ("tip", "tip_radius") for number in rays]
    has_w = config.model.equation == "cahn_hilliard"
    return (
        {"time": "s", "tau": "s", "u_rate": "1/s", "wall_seconds": "s"}
        | {"mass": volume, "volume": volume, "area": area, "interface_w": Display.of(config).w.name}
        | dict.fromkeys((*energies, "sensible_heat", "latent_heat", "content", "inflow"), energy)
        | {"wetted_area": area, "unresolved_area": area, "apparent_angle": "°"}
        | {"melt_undercooling": "K"}
        | dict.fromkeys((*tips, "x", "y", "z"), "m")
        | {f"w_{number + 1}": Display.of(config).w.name for number in probes if has_w}
    )
