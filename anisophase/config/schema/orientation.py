"""The key `orientation` of a shape or a seed."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field, WrapValidator

from anisophase.base.arithmetic import read_angle
from anisophase.base.phrases import closest
from anisophase.base.text import word
from anisophase.config.mistakes import KeyPath, Mistake
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import AS_LIST, Angle, NotNegative, read_choice
from anisophase.config.units.quantities import ENERGY_DENSITY, Quantity


def _read_three(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) != 3:
        raise ValueError(f"the list has length {len(value)}. Give φ1, Φ and φ2, as in [30, 45, 0].")
    return value


class EulerConfig(Section):
    euler: Annotated[tuple[Angle, ...], AS_LIST, BeforeValidator(_read_three)] = Field(
        description="The orientation as Bunge's Euler angles φ1, Φ and φ2, in degrees. They need "
        "a 3d domain, or grain boundaries."
    )


def _read(value: object, _: object) -> object:
    if isinstance(value, dict | EulerConfig):
        return EulerConfig.model_validate(value)
    if isinstance(value, list | tuple):
        raise ValueError("a list is no orientation. For Bunge's angles write {euler: [30, 45, 0]}.")
    if isinstance(value, str) and closest(word(value), ["random"]):
        return read_choice(value, ("random",))
    try:
        return read_angle(value)
    except ValueError as error:
        raise ValueError(f"{error} Or write random, or {{euler: [30, 45, 0]}}.") from None


Orientation = Annotated[Angle | EulerConfig | Literal["random"], WrapValidator(_read)]


class Oriented(Section):
    orientation: Orientation | None = Field(
        default=None,
        description="The crystal orientation of the shape, which rotates its anisotropies but not "
        "its outline: an angle in degrees anticlockwise about z, `euler` angles, or `random`.",
    )


def angles_of(orientation: Orientation | None) -> tuple[float, ...]:
    """Bunge's, for any but a random one."""
    assert not isinstance(orientation, str)
    return orientation.euler if isinstance(orientation, EulerConfig) else (orientation or 0, 0, 0)


def dimension_mistakes(orientation: object, dim: int, path: KeyPath) -> Iterator[Mistake]:
    if dim == 2 and isinstance(orientation, EulerConfig):
        yield Mistake((*path, "orientation"), "Euler angles need a 3d domain. Give one angle.")


class ShapeKeys(Oriented):
    """The keys that every entry of `initial.shapes` has."""

    quantities: ClassVar[Mapping[str, Quantity]] = {"stored_energy": ENERGY_DENSITY}

    stored_energy: NotNegative | None = Field(
        default=None,
        description="For grain growth: the stored energy of deformation in this shape's grains, "
        "in J/m³. The default is `material.stored_energy`.",
    )
