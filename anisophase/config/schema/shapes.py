"""The entries of `initial.shapes`."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from anisophase.base import limits
from anisophase.base.phrases import either, shown
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.formulas import OfPlace
from anisophase.config.schema.mosaics import EbsdConfig, MosaicConfig, VoronoiConfig
from anisophase.config.schema.orientation import Orientation, ShapeKeys
from anisophase.config.schema.section import Section, refuse
from anisophase.config.schema.shape_files import ImageConfig, SurfaceConfig
from anisophase.config.schema.values import (
    Count,
    Integer,
    Lengths,
    NotNegative,
    Positive,
    Vector,
    read_choice,
)
from anisophase.config.units.quantities import LENGTH, Quantity
from anisophase.shapes import Ball, Box, Ellipsoid


class BallConfig(ShapeKeys):
    quantities: ClassVar = {"center": LENGTH, "radius": LENGTH}

    kind: Literal["ball"] = Field(description="`ball`: a sphere, or in 2d a disc.")
    center: Vector = Field(description="The position of the shape's centre (in m with a material).")
    radius: Positive = Field(description="The radius of a `ball` (in m with a material).")

    @property
    def half_sizes(self) -> tuple[float, ...]:
        return (self.radius,) * len(self.center)

    def build(self) -> Ball:
        return Ball(self.center, self.radius)


class EllipsoidConfig(ShapeKeys):
    quantities: ClassVar = {"center": LENGTH, "radii": LENGTH}

    kind: Literal["ellipsoid"] = Field(
        description="`ellipsoid`: an ellipsoid, or in 2d an ellipse."
    )
    center: Vector = Field(description="The position of the shape's centre (in m with a material).")
    radii: Lengths = Field(
        description="The semi-axes of an `ellipsoid` along x, y and z (in m with a material)."
    )

    @property
    def half_sizes(self) -> tuple[float, ...]:
        return self.radii

    def build(self) -> Ellipsoid:
        return Ellipsoid(self.center, self.radii)


class BoxConfig(ShapeKeys):
    quantities: ClassVar = {"center": LENGTH, "size": LENGTH}

    kind: Literal["box"] = Field(description="`box`: a cuboid, or in 2d a rectangle.")
    center: Vector = Field(description="The position of the shape's centre (in m with a material).")
    size: Lengths = Field(
        description="The full side lengths of a `box` along x, y and z (in m with a material)."
    )

    @property
    def half_sizes(self) -> tuple[float, ...]:
        return tuple(side / 2 for side in self.size)

    def build(self) -> Box:
        return Box(self.center, self.size)


class WulffConfig(ShapeKeys):
    quantities: ClassVar = {
        "center": LENGTH,
        "volume": Quantity("a volume, which in 2d is an area", "m^d"),
    }

    kind: Literal["wulff"] = Field(
        description="`wulff`: the equilibrium (Wulff) shape of `anisotropy`."
    )
    center: Vector = Field(description="The position of the shape's centre (in m with a material).")
    volume: Positive = Field(
        description="The volume of the whole Wulff shape, or in 2d its area (with a material, in "
        "m³; in 2d m²)."
    )


class LevelSetConfig(ShapeKeys):
    kind: Literal["level_set"] = Field(
        description="`level_set`: the region where `formula` is positive."
    )
    formula: OfPlace = Field(
        description="For `level_set`: a formula in x, y and z that is positive inside the "
        "crystal. It need not be a distance."
    )


class RadiiConfig(Section):
    mean: Positive = Field(description="The mean radius of the `balls` (in m with a material).")
    deviation: NotNegative = Field(
        default=0.0,
        description="The standard deviation of the balls' radii (in m with a material). Their "
        "distribution is log-normal.",
    )


def _read_radii(value: object) -> object:
    return value if isinstance(value, dict | RadiiConfig) else {"mean": value}


class BallsConfig(ShapeKeys):
    quantities: ClassVar = {"radius": LENGTH, "gap": LENGTH}

    kind: Literal["balls"] = Field(
        description="`balls`: many spheres or discs, at random positions."
    )
    count: Count = Field(description="The number of `balls`.")
    radius: Annotated[RadiiConfig, BeforeValidator(_read_radii, RadiiConfig | Positive)] = Field(
        description="The radius of the `balls` (in m with a material): one value, or a `mean` and "
        "a `deviation`."
    )
    gap: NotNegative | None = Field(
        default=None,
        description="The smallest gap between two `balls` (in m with a material). They keep half "
        "of this gap from the sides of the domain. The default is 1.5 times their mean radius.",
    )
    seed: Integer = Field(
        default=0,
        description="The random seed of the `balls`. One seed gives the same balls on every "
        "machine.",
    )

    def conflicts(self) -> Iterator[Mistake]:
        if self.count > limits.GRAINS:
            yield Mistake(("count",), f"it is out of range. Give up to {limits.GRAINS:,}.")
        if self.radius.deviation > self.radius.mean:
            yield Mistake(
                ("radius", "deviation"),
                "the standard deviation is above the mean radius. Check its unit.",
            )


PlainConfig = BallConfig | EllipsoidConfig | BoxConfig
TracedConfig = LevelSetConfig | ImageConfig | SurfaceConfig
ShapeConfig = PlainConfig | BallsConfig | WulffConfig | TracedConfig | MosaicConfig
_SHAPES: dict[str, type[Section]] = {
    "wulff": WulffConfig,
    "level_set": LevelSetConfig,
    "image": ImageConfig,
    "surface": SurfaceConfig,
    "balls": BallsConfig,
    "voronoi": VoronoiConfig,
    "ebsd": EbsdConfig,
    "ball": BallConfig,
    "ellipsoid": EllipsoidConfig,
    "box": BoxConfig,
}
_NOT_COMPARED = {"file", "orientations", "stack"}  # they change no start


def orientation_of(shape: ShapeConfig) -> Orientation | None:
    """A shape's `orientation`, or its default."""
    is_random = shape.orientation is None and isinstance(shape, VoronoiConfig)
    return "random" if is_random else shape.orientation


def read_shape(data: object) -> object:
    """Pick the section by `kind`, so that errors speak of that one shape only."""
    if isinstance(data, Section):
        return data
    if not isinstance(data, dict) or "kind" not in data:
        what = "this shape has no kind" if isinstance(data, dict) else f"{shown(data)} is no shape"
        raise ValueError(f"{what}. Give `kind:` with {either(_SHAPES)}, and its keys.")
    try:
        kind = read_choice(data["kind"], tuple(_SHAPES))
    except ValueError as error:
        refuse([Mistake(("kind",), str(error))])
    return _SHAPES[kind].model_validate(data | {"kind": kind})


def shape_differences(first: tuple[ShapeConfig, ...], second: tuple[ShapeConfig, ...]) -> list[str]:
    """What tells two starts apart. Of a file the content counts, and not the place."""
    if len(first) != len(second):
        return ["initial.shapes"]
    keys = []
    for index, (one, other) in enumerate(zip(first, second, strict=True)):
        if one.model_dump(exclude=_NOT_COMPARED) != other.model_dump(exclude=_NOT_COMPARED):
            keys.append("initial.shapes")
        elif getattr(one, "content", None) != getattr(other, "content", None):
            keys.append(f"the content of initial.shapes[{index}].file")
        elif isinstance(one, ImageConfig) and isinstance(other, ImageConfig):
            keys += [f"initial.shapes[{index}].orientations"] * (one.table() != other.table())
    return list(dict.fromkeys(keys))
