"""The physical dimensions of columns. Each gives the unit of the solver's values, by the scales.

In 2d, a volume is an area, an area is a length, and an energy is per length of depth.
"""

from collections.abc import Callable

from anisophase.problem.units import Scales, Unit

# ruff: noqa: E731

type Dimension = Callable[[Scales], Unit]


def _metres(power: int) -> str:
    return {1: "m", 2: "m²", 3: "m³"}[power]


def _energy(scales: Scales, size: float) -> Unit:
    if scales.surface_energy is None:  # energies are then divided by σ
        return Unit(_metres(scales.dim - 1), size)
    return Unit("J/m" if scales.dim == 2 else "J", size)


def _solute(scales: Scales, *, is_total: bool) -> Unit:
    """The unit of an integral of the composition, or of a change in that."""
    composition = scales.of_field("composition")
    name = f"{composition.name} {_metres(scales.dim)}".strip()
    zero = is_total * composition.zero * scales.domain_volume
    return Unit(name, composition.size * scales.volume, zero)


NUMBER: Dimension = lambda s: Unit()
ANGLE: Dimension = lambda s: Unit("°")
WALL_TIME: Dimension = lambda s: Unit("s")
TIME: Dimension = lambda s: Unit("s", s.time)
RATE: Dimension = lambda s: Unit("1/s", 1 / s.time)
LENGTH: Dimension = lambda s: Unit("m", s.length)
AREA: Dimension = lambda s: Unit(_metres(s.dim - 1), s.area)
VOLUME: Dimension = lambda s: Unit(_metres(s.dim), s.volume)
ENERGY: Dimension = lambda s: _energy(s, s.energy)  # in the units of E
INTERFACE_ENERGY: Dimension = lambda s: _energy(s, s.energy / s.capillary_gain)  # with the true σ
SURFACE_ENERGY: Dimension = lambda s: _energy(s, s.area * (s.surface_energy or 1))  # an area·γ
LYAPUNOV: Dimension = lambda s: _energy(s, s.energy / s.lyapunov_scale)
HEAT: Dimension = lambda s: _energy(s, s.heat * s.volume)
W: Dimension = lambda s: s.of_field("w")
COMPOSITION: Dimension = lambda s: s.of_field("composition")
SOLUTE: Dimension = lambda s: _solute(s, is_total=True)
SOLUTE_CHANGE: Dimension = lambda s: _solute(s, is_total=False)
TEMPERATURE: Dimension = lambda s: s.of_field("temperature")
UNDERCOOLING: Dimension = lambda s: Unit("K", s.of_field("temperature").size)
