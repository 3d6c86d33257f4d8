"""The shapes that bring many grains: Voronoi grains and EBSD scans."""

from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Field

from anisophase.anisotropy.symmetry import Symmetry
from anisophase.base import limits
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.orientation import ShapeKeys
from anisophase.config.schema.shape_files import FileShapeConfig, corner_mistakes
from anisophase.config.schema.values import Angle, Count, Integer, Switch, Vector, choice
from anisophase.config.units.quantities import LENGTH

if TYPE_CHECKING:
    from anisophase.shapes.ebsd.grains import ScannedGrains

Direction = Literal["x+", "x-", "y+", "y-"]


class VoronoiConfig(ShapeKeys):
    quantities: ClassVar = {"lower": LENGTH, "upper": LENGTH}

    kind: Literal["voronoi"] = Field(
        description="`voronoi`: a box filled with the Voronoi grains of random points. By default "
        "their orientations are random."
    )
    count: Count = Field(description="The number of Voronoi grains.")
    seed: Integer = Field(
        default=0,
        description="The random seed of the Voronoi grains. One seed gives the same grains on "
        "every machine.",
    )
    lower: Vector | None = Field(
        default=None,
        description="The lower corner of the box that the Voronoi grains fill (in m with a "
        "material). The default is `domain.lower`.",
    )
    upper: Vector | None = Field(
        default=None,
        description="The upper corner of the box that the Voronoi grains fill (in m with a "
        "material). The default is `domain.upper`.",
    )
    columnar: Switch = Field(
        default=False,
        description="Whether each Voronoi grain runs through its box along the last axis, as in a "
        "film.",
    )

    def conflicts(self) -> Iterator[Mistake]:
        if self.count > limits.GRAINS:
            yield Mistake(("count",), f"it is out of range. Give up to {limits.GRAINS:,}.")
        yield from corner_mistakes(self.lower, self.upper)


class EbsdConfig(FileShapeConfig):
    kind: Literal["ebsd"] = Field(
        description="`ebsd`: the grains of an EBSD scan in an .ang or a .ctf file, in 2d."
    )
    misorientation: Angle = Field(
        default=5.0,
        description="The least misorientation, in degrees, at which two neighbouring points of a "
        "scan lie in different grains.",
    )
    fewest_points: Count = Field(
        default=4,
        description="The fewest points that a grain of an EBSD scan may have. Smaller grains are "
        "merged into the nearest larger ones.",
    )
    symmetry: Annotated[Symmetry, choice(Symmetry)] | None = Field(
        default=None,
        description="The crystal symmetry of an EBSD scan: `cubic`, `hexagonal`, `tetragonal`, "
        "`orthorhombic` or `none`. By default it is read from the file's header.",
    )
    euler_x: Annotated[Direction, choice(Direction)] = Field(
        default="x+",
        description="The direction, in an EBSD scan's map, of the sample axis X to which its "
        "Euler angles refer: `x+`, `x-`, `y+` or `y-`.",
    )
    euler_y: Annotated[Direction, choice(Direction)] = Field(
        default="y+",
        description="The direction, in an EBSD scan's map, of the sample axis Y to which its "
        "Euler angles refer: `x+`, `x-`, `y+` or `y-`.",
    )

    def scan(self) -> "ScannedGrains":
        settings = self.misorientation, self.fewest_points, self.symmetry
        return _scan(self.content, self.file.suffix.lower(), *settings)

    def conflicts(self) -> Iterator[Mistake]:
        if self.orientation is not None:
            yield Mistake(("orientation",), "the scan gives the orientations. Remove it.")
        if self.euler_x[0] == self.euler_y[0]:
            remedy = (
                f"this direction lies along euler_x, {self.euler_x}. Give both, along different "
                "axes."
            )
            yield Mistake(("euler_y",), remedy)
        if not 0 < self.misorientation < 90:
            yield Mistake(("misorientation",), "it is out of range. Give 0 to 90 degrees.")
            return
        try:
            self._read_file()
            self.scan()
        except (OSError, ValueError) as error:
            yield self._file_problem(error)

    def dimension_fault(self, dim: int) -> str | None:
        return None if dim == 2 else "a scan is a 2d map. In 3d use a stack of labels, or voronoi."


MosaicConfig = VoronoiConfig | EbsdConfig


@lru_cache(maxsize=2)  # a run reads its config several times
def _scan(
    content: bytes, suffix: str, threshold: float, fewest_points: int, symmetry: str | None
) -> "ScannedGrains":
    from anisophase.shapes.ebsd.files import read_points
    from anisophase.shapes.ebsd.grains import segmented  # SciPy is slow to import

    points = read_points(content, suffix)
    return segmented(points, threshold=threshold, fewest_points=fewest_points, symmetry=symmetry)
