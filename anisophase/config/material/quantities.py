"""The keys that have a physical dimension beside a material. Each process lists its own."""

from dataclasses import dataclass

from anisophase.config.problems import KeyPath


@dataclass(frozen=True)
class Quantity:
    """A kind of value, its SI unit, and its powers of the solver's four `Scales`."""

    name: str
    unit: str  # m^d is m^2 in 2d and m^3 in 3d
    length: int = 0
    time: int = 0
    w: int = 0
    heat: int = 0  # heat per volume
    is_level: bool = False  # whether it counts from a zero, as a temperature does
    per_mass: str = ""  # the unit that it has instead, beside a density
    may_vary: bool = False  # whether it may be a formula, as all that are thermal may

    @property
    def is_thermal(self) -> bool:
        return bool(self.w or self.heat)


LENGTH = Quantity("a length", "m", length=1)
TIME = Quantity("a time", "s", time=1)
RATE = Quantity("a rate", "1/s", time=-1)
TEMPERATURE = Quantity("a temperature", "K", w=1, is_level=True)
HEAT_FLUX = Quantity("a heat flux", "W/m^2", heat=1, length=1, time=-1)
HEAT_TRANSFER = Quantity(
    "a heat transfer coefficient", "W/(m^2 K)", heat=1, length=1, time=-1, w=-1
)
HEAT_SOURCE = Quantity("a power per volume", "W/m^3", heat=1, time=-1)
VOLUME = Quantity("a volume, which in 2d is an area", "m^d")  # of shapes, which are not scaled

# A key stands for all the values under it. List indices are left out, and * is any one name.
KEYS = {
    "material.surface_energy": Quantity("an energy per area", "J/m^2"),
    "model.epsilon": LENGTH,
    "domain.lower": LENGTH,
    "domain.upper": LENGTH,
    "boundary.w": TEMPERATURE,
    "boundary.flux": HEAT_FLUX,
    "boundary.transfer.*.coefficient": HEAT_TRANSFER,
    "boundary.transfer.*.w": TEMPERATURE,
    "model.solute.temperature": Quantity("a shift of w", "", w=1),
    "model.source": HEAT_SOURCE,
    "model.driving_force": Quantity("a curvature", "1/m", length=-1),
    "initial.w": TEMPERATURE,
    "initial.shapes.center": LENGTH,
    "initial.shapes.radius": LENGTH,
    "initial.shapes.radii": LENGTH,
    "initial.shapes.size": LENGTH,
    "initial.shapes.lower": LENGTH,
    "initial.shapes.upper": LENGTH,
    "initial.shapes.scale": LENGTH,
    "initial.shapes.offset": LENGTH,
    "initial.shapes.volume": VOLUME,
    "nucleation.rate": Quantity("a number per time and volume", "1/(m^d s)", may_vary=True),
    "nucleation.until": TIME,
    "nucleation.radius": LENGTH,
    "nucleation.events.time": TIME,
    "nucleation.events.center": LENGTH,
    "nucleation.events.radius": LENGTH,
    "time.step": TIME,
    "time.end": TIME,
    "time.max_step": TIME,
    "output.times": TIME,
    "output.interval": TIME,
    "measure.origin": LENGTH,
    "measure.probes": LENGTH,
    "stop.steady": RATE,
    "stop.boundary_gap": LENGTH,
}


def quantity_at(path: KeyPath) -> Quantity | None:
    names = [part for part in path if isinstance(part, str)]
    for key, quantity in KEYS.items():
        parts = key.split(".")
        if len(parts) <= len(names) and all(
            part in ("*", name) for part, name in zip(parts, names, strict=False)
        ):
            return quantity
    return None
