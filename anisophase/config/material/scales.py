"""The scaled variables in which a material's problem is solved, and its config in them."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from anisophase.base.formula.tree import Tree, fold, node, spelled
from anisophase.config.material.quantities import Quantity, quantity_at
from anisophase.config.problems import KeyPath
from anisophase.config.schema.formulas import AXES, parsed
from anisophase.config.schema.root import Config
from anisophase.config.schema.section import Section
from anisophase.shapes import PROFILES

# The coefficients of Cahn–Hilliard, which no config gives beside a material.
_COEFFICIENTS = {
    "alpha": Quantity("α", "", w=1, length=1),
    "theta": Quantity("θ", "", heat=1),
    "heat_capacity": Quantity("ϑ", "", heat=1, w=-1),
    "mobility": Quantity("b", "", heat=1, length=2, time=-1, w=-1),
    "kinetic_coefficient": Quantity("ρ", "", w=1, time=1, length=-1),
}
_COEFFICIENTS |= {f"{key}_minus": _COEFFICIENTS[key] for key in ("heat_capacity", "mobility")}


@dataclass(frozen=True)
class Scales:
    """What 1 of the solver's stands for, in SI units.

    Checkpoints hold scaled values, so the rule in `of` is a part of their format.
    """

    length: float = 1.0
    time: float = 1.0
    w: float = 1.0
    heat: float = 1.0  # per volume
    zero: float = 0.0  # the temperature at which the solver's w vanishes
    tension: float = 1.0  # the energy per area of E = 1 on an interface of size 1

    @classmethod
    def of(cls, config: Config) -> Self:
        """The length is the power of two nearest to ε, so that coordinates scale exactly."""
        if (material := config.material) is None:
            return cls()
        length = 2.0 ** round(math.log2(config.model.epsilon))
        energy = material.law.surface_energy * material.law.capillary_gain(config.model.epsilon)
        tension = energy / PROFILES[config.model.potential].c_psi
        time = material.law.time_scale(length)
        return cls(length, time, tension=tension, **material.law.scales(length))

    def unit(self, quantity: Quantity) -> float:
        return (
            self.length**quantity.length
            * self.time**quantity.time
            * self.w**quantity.w
            * self.heat**quantity.heat
        )

    def scaled(self, config: Config) -> Config:
        """A config without a material, for the same problem. Shapes and seeds stay in SI."""
        if (material := config.material) is None:
            return config
        model = config.model
        initial = config.initial.model_copy(update={"w": material.law.start_w(config)})
        if model.equation == "cahn_hilliard":
            values = {key: getattr(model, key) for key in _COEFFICIENTS}
            model = model.model_copy(
                update={
                    key: value / self.unit(_COEFFICIENTS[key])
                    for key, value in values.items()
                    if value and not isinstance(value, str)
                }
            )
        if noise := model.noise:  # its square is an energy
            amplitude = noise.amplitude / math.sqrt(self.tension * self.length ** (config.dim - 1))
            model = model.model_copy(
                update={"noise": noise.model_copy(update={"amplitude": amplitude})}
            )
        plain = {"material": None, "resolution": None, "model": model, "initial": initial}
        result: Config = self._scale(config.model_copy(update=plain), ())
        if mesh := config.domain.coarse:
            result.domain._coarse = replace(mesh, points=mesh.points / self.length)
        return result

    def _scale(self, value: Any, path: KeyPath) -> Any:
        if value is None or path in (("initial", "shapes"), ("nucleation",)):
            return value
        if isinstance(value, Section):
            scaled = {key: self._scale(item, (*path, key)) for key, item in value}
            changed = {key: item for key, item in scaled.items() if item is not getattr(value, key)}
            return value.model_copy(update=changed) if changed else value
        if isinstance(value, dict):
            return {key: self._scale(item, (*path, key)) for key, item in value.items()}
        if (quantity := quantity_at(path)) is None:
            return value
        if isinstance(value, tuple):
            return tuple(self._scale(item, path) for item in value)
        zero, unit = self.zero * quantity.is_level, self.unit(quantity)
        if isinstance(value, str):
            return f"({self._in_scaled_variables(value)} - {zero!r})/{unit!r}"
        return (value - zero) / unit

    def _in_scaled_variables(self, formula: str) -> str:
        units = dict.fromkeys(AXES, self.length) | {"t": self.time}

        def scaled(leaf: float | str) -> Tree:
            return node("*", (units[str(leaf)],), (leaf,)) if leaf in units else (leaf,)

        return spelled(fold(parsed(formula).tree, scaled, node))


def without_material(config: Config) -> Config:
    """Still in SI units, but with w counted from the melting point, as the equations have it."""
    return Scales(zero=Scales.of(config).zero).scaled(config)
