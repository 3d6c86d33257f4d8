"""The keys of `material` that give grain boundaries an energy and a mobility."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from anisophase.anisotropy.symmetry import Symmetry
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import AS_LIST, Angle, Count, NotNegative, Positive, choice
from anisophase.config.units.quantities import ENERGY_DENSITY, MOBILITY, SURFACE_ENERGY, Quantity

_MOST_PAIRS = 2_000


class _PairKeys(Section):
    grains: Annotated[tuple[Count, ...], AS_LIST] = Field(
        description="The numbers of the two grains that share the boundary. Grains are numbered "
        "from 1, in the order of `initial.shapes`."
    )

    def conflicts(self) -> Iterator[Mistake]:
        if len(self.grains) != 2 or len(set(self.grains)) != 2:
            yield Mistake(("grains",), "a boundary has two grains. Give both, as in [1, 2].")


class PairEnergyConfig(_PairKeys):
    quantities: ClassVar = {"energy": SURFACE_ENERGY}

    energy: Positive = Field(
        description="The energy of the boundary between the two `grains`, in J/m²."
    )


class PairMobilityConfig(_PairKeys):
    quantities: ClassVar = {"mobility": MOBILITY}

    mobility: Positive = Field(
        description="The mobility of the boundary between the two `grains`, in m⁴/(J s)."
    )


def _rule_conflicts(
    pairs: tuple[_PairKeys, ...], law: str, limit: float | None
) -> Iterator[Mistake]:
    if limit is not None and pairs:
        yield Mistake((law,), "`pairs` is given too. Remove one of the two.")
    if limit is not None and not 1 <= limit <= 45:
        yield Mistake((law,), "this angle is out of range. Give 1 to 45 degrees; 15 is usual.")
    if len(pairs) > _MOST_PAIRS:
        yield Mistake(("pairs",), f"it has more than {_MOST_PAIRS:,} entries. Use {law}.")
    seen = set()
    for index, pair in enumerate(pairs):
        if (grains := frozenset(pair.grains)) in seen:
            yield Mistake(("pairs", index, "grains"), "this pair is listed twice. Remove one.")
        seen.add(grains)


class BoundaryEnergyConfig(Section):
    quantities: ClassVar = {"default": SURFACE_ENERGY}

    default: Positive = Field(
        description="The energy of a high-angle grain boundary, or of every boundary that `pairs` "
        "does not list, in J/m²."
    )
    pairs: Annotated[tuple[PairEnergyConfig, ...], AS_LIST] = Field(
        default=(),
        description="The pairs of grains whose boundary has an energy other than `default`.",
    )
    read_shockley: Angle | None = Field(
        default=None,
        description="The misorientation, in degrees, below which a boundary's energy falls by the "
        "Read–Shockley law. A usual value is 15.",
    )

    def conflicts(self) -> Iterator[Mistake]:
        yield from _rule_conflicts(self.pairs, "read_shockley", self.read_shockley)


class BoundaryMobilityConfig(Section):
    quantities: ClassVar = {"default": MOBILITY}

    default: Positive = Field(
        description="The mobility of a high-angle grain boundary, or of every boundary that "
        "`pairs` does not list, in m⁴/(J s)."
    )
    pairs: Annotated[tuple[PairMobilityConfig, ...], AS_LIST] = Field(
        default=(),
        description="The pairs of grains whose boundary has a mobility other than `default`.",
    )
    humphreys: Angle | None = Field(
        default=None,
        description="The misorientation, in degrees, below which a boundary's mobility falls by "
        "Humphreys's law. A usual value is 15.",
    )

    def conflicts(self) -> Iterator[Mistake]:
        yield from _rule_conflicts(self.pairs, "humphreys", self.humphreys)


def _with_default(value: object) -> object:
    return value if isinstance(value, dict | Section) else {"default": value}


class BoundaryKeys(Section):
    quantities: ClassVar[Mapping[str, Quantity]] = {
        "boundary_energy": SURFACE_ENERGY,
        "boundary_mobility": MOBILITY,
    }

    boundary_energy: (
        Annotated[
            BoundaryEnergyConfig, BeforeValidator(_with_default, BoundaryEnergyConfig | Positive)
        ]
        | None
    ) = Field(
        default=None,
        description="The energy σ_gb of a grain boundary, in J/m²: one value, or a `default` with "
        "`pairs` or `read_shockley`. Without it, grains that meet fuse.",
    )
    boundary_mobility: (
        Annotated[
            BoundaryMobilityConfig,
            BeforeValidator(_with_default, BoundaryMobilityConfig | Positive),
        ]
        | None
    ) = Field(
        default=None,
        description="The mobility M_gb of a grain boundary, which is its speed per driving "
        "pressure, in m⁴/(J s): one value, or a `default` with `pairs` or `humphreys`.",
    )
    symmetry: Annotated[Symmetry, choice(Symmetry)] | None = Field(
        default=None,
        description="The crystal's symmetry, for misorientations and for the colours of grains: "
        "`cubic`, `hexagonal`, `tetragonal`, `orthorhombic` or `none`.",
    )


class GrainGrowthKeys(BoundaryKeys):
    quantities: ClassVar[Mapping[str, Quantity]] = {"stored_energy": ENERGY_DENSITY}

    stored_energy: NotNegative | None = Field(
        default=None,
        description="For grain growth: the stored energy of deformation in the initial grains, in "
        "J/m³, which drives recrystallization. A shape's own `stored_energy` overrides it. Nuclei "
        "store none.",
    )


def boundary_conflicts(data: Any) -> Iterator[Mistake]:
    """The keys that a material's grain boundaries lack, or have in vain."""
    energy, mobility = data.boundary_energy, data.boundary_mobility
    if energy and not mobility:
        remedy = "grain boundaries need this key beside boundary_energy. Add it, in m⁴/(J s)."
        yield Mistake(("boundary_mobility",), remedy)
    for key in ("boundary_mobility", "symmetry") if not energy else ():
        if getattr(data, key):
            remedy = "without boundary_energy, grains fuse. Add that key, or remove this one."
            yield Mistake((key,), remedy)
    if energy and mobility and (energy.read_shockley or mobility.humphreys) and not data.symmetry:
        remedy = "a misorientation depends on the crystal's symmetry. Add this key, such as cubic."
        yield Mistake(("symmetry",), remedy)
