"""The section `initial`: shapes, a constant, a formula, noise, or a frame of an earlier run."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from anisophase.config.mistakes import Mistake
from anisophase.config.schema.formulas import GivenAtStart, OfPlace, dimension_fault
from anisophase.config.schema.orientation import dimension_mistakes
from anisophase.config.schema.section import Section
from anisophase.config.schema.shape_files import FileShapeConfig, ImageConfig
from anisophase.config.schema.shapes import (
    LevelSetConfig,
    PlainConfig,
    ShapeConfig,
    orientation_of,
    read_shape,
)
from anisophase.config.schema.values import (
    AS_LIST,
    Folder,
    Integer,
    NotNegative,
    Phase,
    PurePhase,
    choice,
)
from anisophase.config.units.quantities import TEMPERATURE
from anisophase.shapes import Union

Profile = Literal["uniform", "steady"]


class NoiseConfig(Section):
    mean: Phase = Field(
        default=0.0, description="The mean of the random phase field u, from −1 to 1."
    )
    amplitude: NotNegative = Field(
        default=0.05,
        description="The amplitude of the random phase field: u is uniformly distributed within "
        "`mean` ± `amplitude`.",
    )
    seed: Integer = Field(
        default=0,
        description="The random seed of the initial noise. One seed gives the same field on any "
        "number of MPI ranks.",
    )

    def conflicts(self) -> Iterator[Mistake]:
        if abs(self.mean) + self.amplitude > 1 + 1e-15:
            yield Mistake(
                ("amplitude",),
                f"{self.amplitude:g} about initial.noise.mean ({self.mean:g}) takes u outside "
                f"[-1, 1]. Use {1 - abs(self.mean):g} or less.",
            )


class FromRunConfig(Section):
    folder: Folder = Field(description="The folder of the earlier run.")
    frame: Integer = Field(
        default=-1,
        description="The number of the earlier run's frame to start from. The first is 0, and −1 "
        "is the last.",
    )


class InitialConfig(Section):
    quantities: ClassVar = {"w": TEMPERATURE}

    inside: PurePhase = Field(
        default=1,
        description="The value of the phase field u inside the crystal: 1 or −1. With `from_run`, "
        "the default is the earlier run's value. Solidification, alloys and precipitation set it "
        "to −1.",
    )
    shapes: Annotated[tuple[Annotated[ShapeConfig, BeforeValidator(read_shape)], ...], AS_LIST] = (
        Field(
            default=(),
            description="The shapes of the initial crystals. The crystal phase fills their union.",
        )
    )
    seed: Integer = Field(
        default=0,
        description="The random seed for the orientations of shapes that have `orientation: "
        "random`.",
    )
    constant: Phase | None = Field(
        default=None, description="A uniform initial value of the phase field u, from −1 to 1."
    )
    formula: OfPlace | None = Field(
        default=None, description="The initial phase field u, as a formula in x, y and z."
    )
    noise: NoiseConfig | None = Field(
        default=None, description="A random initial phase field, as for spinodal decomposition."
    )
    from_run: FromRunConfig | None = Field(
        default=None, description="A frame of an earlier run, to use as the initial condition."
    )
    w: GivenAtStart | None = Field(
        default=None,
        description="The initial value of the field w: a number, or a formula in x, y and z. For "
        "solidification it is the temperature in K, and for precipitation the solution's "
        "composition. In a model it matters only with `model.heat_capacity`, and the default is "
        "the w of `from_run`, or else the lowest `boundary.w`, or else 0.",
    )
    composition: Annotated[Profile, choice(Profile)] | None = Field(
        default=None,
        description="For an alloy: the initial solute profile. It is `uniform`, or the `steady` "
        "profile ahead of a flat front in directional solidification. The default is the profile "
        "of `from_run`, or else `uniform`.",
    )

    @property
    def inherits_inside(self) -> bool:
        """Whether `inside` is still open, to be taken from the earlier run."""
        return self.from_run is not None and "inside" not in self.model_fields_set

    @property
    def is_empty(self) -> bool:
        """Whether it is the phase around the crystals everywhere."""
        return not self._starts() or self.constant == -self.inside

    def unused_keys(self) -> tuple[str, ...]:
        is_random = any(orientation_of(shape) == "random" for shape in self.shapes)
        return ("inside",) * self.inherits_inside + ("seed",) * (not is_random)

    @property
    def has_grains(self) -> bool:
        """Whether its shapes are told apart."""
        return any(
            orientation_of(shape) is not None or getattr(shape, "labels", False)
            for shape in self.shapes
        )

    def union(self) -> Union:
        """Of the balls, ellipsoids and boxes. The others need the rest of the config."""
        return Union(tuple(s.build() for s in self.shapes if isinstance(s, PlainConfig)))

    def _starts(self) -> list[str]:
        keys = ("shapes", "constant", "formula", "noise", "from_run")
        return [key for key in keys if getattr(self, key) not in (None, ())]

    def conflicts(self) -> Iterator[Mistake]:
        if self.seed and "seed" in self.unused_keys():
            remedy = "no shape has orientation random. Remove it, or indent it under noise."
            yield Mistake(("seed",), remedy)
        starts = self._starts()
        for key in starts[1:]:
            yield Mistake(
                (key,),
                f"a run has one initial condition, and initial.{starts[0]} is given too. Remove "
                "one, or set it to null.",
            )

    def dimension_conflicts(self, dim: int) -> Iterator[Mistake]:
        for key, text in (("formula", self.formula), ("w", self.w)):
            if isinstance(text, str) and (fault := dimension_fault(text, dim)):
                yield Mistake((key,), fault)
        for index, shape in enumerate(self.shapes):
            if isinstance(shape, LevelSetConfig) and (fault := dimension_fault(shape.formula, dim)):
                yield Mistake(("shapes", index, "formula"), fault)
            if isinstance(shape, FileShapeConfig) and (fault := shape.dimension_fault(dim)):
                yield Mistake(("shapes", index, "file"), fault)
            for key, value in shape:
                if isinstance(value, tuple) and len(value) != dim:
                    yield Mistake(
                        ("shapes", index, key),
                        f"{len(value)} entries do not fit the {dim}d domain. Give {dim}, with "
                        "decimal points, not decimal commas.",
                    )

    def tilt_conflicts(self) -> Iterator[Mistake]:
        """The Euler angles among the shapes, for a 2d run that cannot take them."""
        for index, shape in enumerate(self.shapes):
            if isinstance(shape, ImageConfig) and (fault := shape.tilt_fault()):
                yield Mistake(("shapes", index, "file"), fault)
            yield from dimension_mistakes(shape.orientation, 2, ("shapes", index))
