"""The section `boundary`: what holds on the sides of the domain."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from anisophase.base.phrases import shown
from anisophase.config.mistakes import KeyPath, Mistake
from anisophase.config.schema.domain import DomainConfig
from anisophase.config.schema.formulas import Given, dimension_fault, read_given
from anisophase.config.schema.section import Section, refuse
from anisophase.config.schema.values import SIDES, Angle, Names, Number
from anisophase.config.units.quantities import SURFACE_ENERGY, TEMPERATURE, thermal

CONDITIONS_ON_W = ("w", "flux", "transfer")
CONDITIONS_ON_U = ("contact_angle", "wall_energy")


def _read_sides(value: object) -> object:
    if not isinstance(value, dict):
        raise ValueError(f"{shown(value)} names no side. Give a value for each, as in {{y-: ...}}.")
    if not value:
        raise ValueError("no side is named. Give values as in {x-: -1, x+: 0}.")
    return value


def _read_w(value: object) -> object:
    if not isinstance(value, dict):
        return read_given(value)
    values = {}
    for side, entry in dict(_read_sides(value)).items():  # type: ignore[call-overload]
        try:
            values[side] = read_given(entry)
        except ValueError as error:
            refuse([Mistake((side,), str(error))])
    return values


def _check_angle(degrees: float) -> float:
    if not 0 <= degrees <= 180:
        raise ValueError(f"{degrees:g} is out of range. Give degrees, from 0 to 180.")
    return degrees


_BY_SIDE = BeforeValidator(_read_sides)
_ContactAngle = Annotated[Angle, AfterValidator(_check_angle)]
_Values = Annotated[
    float | str | dict[str, float | str],
    BeforeValidator(_read_w),
    WithJsonSchema({"type": ["number", "string", "object"]}),
]


class TransferConfig(Section):
    quantities: ClassVar = {
        "coefficient": thermal("a heat transfer coefficient", "W/(m^2 K)"),
        "w": TEMPERATURE,
    }

    coefficient: Given = Field(
        description="The heat transfer coefficient of the side, 0 or more: a number or a formula. "
        "For a material's solidification it is in W/(m² K)."
    )
    w: Given = Field(
        description="The ambient value of w outside the side: a number or a formula. For a "
        "material's solidification it is a temperature, in K."
    )

    def conflicts(self) -> Iterator[Mistake]:
        if not isinstance(self.coefficient, str) and self.coefficient < 0:
            yield Mistake(
                ("coefficient",), f"{self.coefficient:g} is out of range. Give 0 or more."
            )


class WallEnergyConfig(Section):
    quantities: ClassVar = dict.fromkeys(("crystal", "outside"), SURFACE_ENERGY)

    crystal: Number = Field(description="The wall's energy where the crystal covers it, in J/m².")
    outside: Number = Field(description="The bare wall's energy, in J/m².")


class BoundaryConfig(Section):
    quantities: ClassVar = {"w": TEMPERATURE, "flux": thermal("a heat flux", "W/m^2")}

    w: _Values | None = Field(
        default=None,
        description="A fixed value of the field w on the sides: a number or a formula, or one for "
        "each named side. For solidification it is a temperature in K, and for precipitation the "
        "composition of a reservoir. In a model, a value below 0 makes the phase u = −1 grow.",
    )
    sides: Names = Field(
        default=(),
        description="The sides on which a single value of `w` is fixed: `x-`, `x+`, `y-`, `y+`, "
        "`z-`, `z+`, or the names in `domain.file`. The default is all sides.",
    )
    flux: Annotated[dict[str, Given], _BY_SIDE] | None = Field(
        default=None,
        description="The flux of heat or mass into the domain, b ∂w/∂n with n pointing outwards, "
        "for each named side. For a material's solidification it is in W/m².",
    )
    transfer: Annotated[dict[str, TransferConfig], _BY_SIDE] | None = Field(
        default=None,
        description="Heat transfer by Newton's law of cooling, for each named side: the inward "
        "flux is `coefficient` times the difference between the ambient `w` and the local w.",
    )
    contact_angle: Annotated[dict[str, _ContactAngle], _BY_SIDE] | None = Field(
        default=None,
        description="The contact angle on each named side, in degrees, measured inside the "
        "crystal.",
    )
    wall_energy: Annotated[dict[str, WallEnergyConfig], _BY_SIDE] | None = Field(
        default=None,
        description="The energies of each named side where the crystal covers it and where it is "
        "bare, in place of `contact_angle`. They are in J/m² with a material, and otherwise in "
        "units of γ.",
    )

    @property
    def walls(self) -> tuple[str, ...]:
        """The sides that have a contact angle or energies."""
        return tuple(side for key in CONDITIONS_ON_U for side in self.by_side(key))

    @property
    def values(self) -> Mapping[str, float | str]:
        """w by side. Where two sides meet, the later one holds."""
        if self.w is None:
            return {}
        return self.w if isinstance(self.w, dict) else dict.fromkeys(self.sides, self.w)

    def by_side(self, key: str) -> Mapping[str, Any]:
        return self.values if key == "w" else getattr(self, key) or {}

    def prescribed_data(self) -> Iterator[tuple[KeyPath, str, float | str]]:
        """Each number or formula, with its key and its side."""
        for side, value in self.values.items():
            yield ("w", side) if isinstance(self.w, dict) else ("w",), side, value
        for side, value in self.by_side("flux").items():
            yield ("flux", side), side, value
        for side, transfer in self.by_side("transfer").items():
            for key, value in transfer:
                yield ("transfer", side, key), side, value

    def unused_keys(self) -> tuple[str, ...]:
        return ("sides",) if self.w is None or isinstance(self.w, dict) else ()

    def conflicts(self) -> Iterator[Mistake]:
        if self.w is None and (self.sides or not (self.flux or self.transfer or self.walls)):
            remedy = "Add it, or give flux, transfer or contact_angle without boundary.sides."
            yield Mistake(("w",), f"this key is missing. {remedy}")
        elif "sides" in self.model_fields_set and not self.sides:
            yield Mistake(
                ("sides",), "the list is empty. Name a side, or remove this key to use all sides."
            )
        elif self.sides and isinstance(self.w, dict):
            yield Mistake(("sides",), "boundary.w names its sides already. Remove one of them.")

    def domain_conflicts(self, domain: DomainConfig) -> Iterator[Mistake]:
        if not domain.sides:
            yield Mistake(
                (),
                "domain.periodic leaves no side for a boundary condition. Remove this section, or "
                "take an axis out of domain.periodic.",
            )
            return
        names: dict[KeyPath, str] = {("sides", i): name for i, name in enumerate(self.sides)}
        for key, value in self:
            names |= {(key, name): name for name in value} if isinstance(value, dict) else {}
        for place, name in names.items():
            try:
                domain.side(name)
            except ValueError as error:
                yield Mistake(place, str(error))

    def resolved(self, domain: DomainConfig) -> "BoundaryConfig":
        """With the sides named as the domain names them, and those of a single w in its order."""
        update: dict[str, Any] = {
            key: {domain.side(name): entry for name, entry in value.items()}
            for key, value in self
            if isinstance(value, dict)
        }
        if "sides" not in self.unused_keys():
            named = {domain.side(name) for name in self.sides}
            named = named or ({domain.coarse.whole_boundary} if domain.coarse else set(SIDES))
            update["sides"] = tuple(side for side in domain.sides if side in named)
        return self.model_copy(update=update)

    def resolved_conflicts(self, domain: DomainConfig) -> Iterator[Mistake]:
        for place, _, value in self.prescribed_data():
            if isinstance(value, str) and (fault := dimension_fault(value, domain.dim)):
                yield Mistake(place, fault)
        for keys in (CONDITIONS_ON_W, CONDITIONS_ON_U):
            taken: list[tuple[str, str]] = []
            given = [(key, side) for key in keys for side in self.by_side(key)]
            for key, side in given:
                for other_key, other in taken:
                    # A flux and a transfer add up, and of two values of w the later one holds.
                    is_clash = key in CONDITIONS_ON_U or (other_key == "w" and key != "w")
                    if is_clash and _overlap(domain, side, other):
                        cause = f"boundary.{other_key} holds there too, on {other}."
                        yield Mistake((key, side), f"{cause} Give each side only one of them.")
                taken.append((key, side))


def _overlap(domain: DomainConfig, first: str, second: str) -> bool:
    if domain.coarse is None:
        return first == second
    one, other = (domain.coarse.boundaries[side].tolist() for side in (first, second))
    return not set(map(tuple, one)).isdisjoint(map(tuple, other))
