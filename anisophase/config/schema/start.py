"""The section `initial`: shapes, a constant, a formula, noise, or a frame of an earlier run."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from anisophase.base.phrases import either, shown
from anisophase.config.problems import Problem
from anisophase.config.schema.formulas import OfPlace, dimension_fault
from anisophase.config.schema.section import Section, refuse, sections_in
from anisophase.config.schema.values import (
    AS_LIST,
    Folder,
    Integer,
    Lengths,
    NotNegative,
    Number,
    Phase,
    Positive,
    PurePhase,
    Vector,
    read_choice,
)
from anisophase.shapes import Ball, Box, Ellipsoid, Union


class BallConfig(Section):
    kind: Literal["ball"] = Field(description="`ball`: a disc in 2d.")
    center: Vector = Field(description="The centre.")
    radius: Positive = Field(description="The radius of a ball.")

    @property
    def half_sizes(self) -> tuple[float, ...]:
        return (self.radius,) * len(self.center)

    def build(self) -> Ball:
        return Ball(self.center, self.radius)


class EllipsoidConfig(Section):
    kind: Literal["ellipsoid"] = Field(description="`ellipsoid`: an ellipse in 2d.")
    center: Vector = Field(description="The centre.")
    radii: Lengths = Field(description="The semi-axes of an ellipsoid, along x, y and z.")

    @property
    def half_sizes(self) -> tuple[float, ...]:
        return self.radii

    def build(self) -> Ellipsoid:
        return Ellipsoid(self.center, self.radii)


class BoxConfig(Section):
    kind: Literal["box"] = Field(description="`box`: a rectangle in 2d.")
    center: Vector = Field(description="The centre.")
    size: Lengths = Field(description="The full side lengths of a box, along x, y and z.")

    @property
    def half_sizes(self) -> tuple[float, ...]:
        return tuple(side / 2 for side in self.size)

    def build(self) -> Box:
        return Box(self.center, self.size)


ShapeConfig = BallConfig | EllipsoidConfig | BoxConfig
_SHAPES: dict[str, type[Section]] = {
    shape.__name__.removesuffix("Config").lower(): shape for shape in sections_in(ShapeConfig)
}


def _read_shape(data: object) -> object:
    """Pick the section by `kind`, so that errors speak of that one shape only."""
    if isinstance(data, Section):
        return data
    if not isinstance(data, dict) or "kind" not in data:
        what = "this shape has no kind" if isinstance(data, dict) else f"{shown(data)} is no shape"
        raise ValueError(f"{what}. Give `kind:` with {either(_SHAPES)}, and its keys.")
    try:
        kind = read_choice(data["kind"], tuple(_SHAPES))
    except ValueError as error:
        refuse([Problem(("kind",), str(error))])
    return _SHAPES[kind].model_validate(data | {"kind": kind})


class NoiseConfig(Section):
    mean: Phase = Field(default=0.0, description="The mean of u.")
    amplitude: NotNegative = Field(default=0.05, description="u is uniform in mean ± amplitude.")
    seed: Integer = Field(default=0, description="A seed gives one field on any number of ranks.")

    def conflicts(self) -> Iterator[Problem]:
        if abs(self.mean) + self.amplitude > 1 + 1e-15:
            yield Problem(
                ("amplitude",),
                f"{self.amplitude:g} about initial.noise.mean ({self.mean:g}) leaves [-1, 1]. "
                f"Use {1 - abs(self.mean):g} or less.",
            )


class FromRunConfig(Section):
    folder: Folder = Field(description="The folder of the earlier run.")
    frame: Integer = Field(default=-1, description="Its frame, from 0; −1 is the last.")


class InitialConfig(Section):
    inside: PurePhase = Field(
        default=1,
        description="u in the crystal, which the shapes are. `from_run` inherits it if left out.",
    )
    shapes: Annotated[tuple[Annotated[ShapeConfig, BeforeValidator(_read_shape)], ...], AS_LIST] = (
        Field(default=(), description="The shapes, whose union is the inside.")
    )
    constant: Phase | None = Field(default=None, description="One value of u everywhere.")
    formula: OfPlace | None = Field(default=None, description="u as a formula in x, y and z.")
    noise: NoiseConfig | None = Field(default=None, description="Random values at the nodes.")
    from_run: FromRunConfig | None = Field(default=None, description="A frame of an earlier run.")
    w: Number | None = Field(
        default=None,
        description="w at the start, which matters with `model.heat_capacity`. Left out, that of "
        "the frame, or the lowest `boundary.w`, or 0.",
    )

    @property
    def inherits_inside(self) -> bool:
        """Whether `inside` is still open, to be taken from the earlier run."""
        return self.from_run is not None and "inside" not in self.model_fields_set

    def unused_keys(self) -> tuple[str, ...]:
        return ("inside",) if self.inherits_inside else ()

    def union(self) -> Union:
        return Union(tuple(shape.build() for shape in self.shapes))

    def _starts(self) -> list[str]:
        keys = ("shapes", "constant", "formula", "noise", "from_run")
        return [key for key in keys if getattr(self, key) not in (None, ())]

    def conflicts(self) -> Iterator[Problem]:
        starts = self._starts()
        for key in starts[1:]:
            yield Problem(
                (key,),
                f"a run has one start, and initial.{starts[0]} is given too. Remove one, or set "
                "it to null.",
            )

    def dimension_conflicts(self, dim: int) -> Iterator[Problem]:
        if self.formula is not None and (fault := dimension_fault(self.formula, dim)):
            yield Problem(("formula",), fault)
        for index, shape in enumerate(self.shapes):
            for key, value in shape:
                if isinstance(value, tuple) and len(value) != dim:
                    yield Problem(
                        ("shapes", index, key),
                        f"{len(value)} entries do not fit the {dim}d domain. Give {dim}, with "
                        "decimal points, not decimal commas.",
                    )
