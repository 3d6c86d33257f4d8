"""The physical quantities that the keys of a config with a material stand for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    """A physical quantity, with its SI unit."""

    name: str
    unit: str  # m^d is m^2 in 2d and m^3 in 3d
    is_level: bool = False  # whether it is absolute, like a temperature, and not a difference
    per_mass: str = ""  # its unit per mass, which is accepted together with a density
    may_vary: bool = False  # whether it may be a formula
    is_thermal: bool = False  # whether only a process with a heat equation takes it


def thermal(name: str, unit: str, *, is_level: bool = False) -> Quantity:
    """A quantity in the data of a heat equation, which may be a formula."""
    return Quantity(name, unit, is_level=is_level, may_vary=True, is_thermal=True)


LENGTH = Quantity("a length", "m")
TIME = Quantity("a time", "s")
DIFFUSIVITY = Quantity("an area per time", "m^2/s")
SURFACE_ENERGY = Quantity("an energy per area", "J/m^2")
TEMPERATURE = thermal("a temperature", "K", is_level=True)
ENERGY_DENSITY = Quantity("an energy per volume", "J/m^3")
MOBILITY = Quantity("a speed per pressure", "m^4/(J s)")
