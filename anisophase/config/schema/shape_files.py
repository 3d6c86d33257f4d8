"""The shapes that come from files: images and closed surfaces."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr

from anisophase.base.phrases import printable
from anisophase.config.mistakes import Mistake
from anisophase.config.schema.orientation import ShapeKeys
from anisophase.config.schema.orientation_table import (
    OrientationTable,
    listed_labels,
    read_orientation_table,
)
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import (
    NaturalNumber,
    NotNegative,
    Number,
    Positive,
    Switch,
    Vector,
    choice,
    read_path,
)
from anisophase.config.units.quantities import LENGTH

if TYPE_CHECKING:
    from anisophase.shapes.images import Picture
    from anisophase.shapes.images.scan import Scan
    from anisophase.shapes.surfaces.solid import Solid

MOST_BYTES = 300_000_000
_MOST_BLUR = 100

ShapeFile = Annotated[Path, BeforeValidator(lambda value: read_path(value, "the shape's file"))]
_FILE = (
    "The file that holds the shape: an image or a TIFF stack for `image`, a closed surface such "
    "as an STL file for `surface`, or a scan for `ebsd`."
)


FILE_KEYS = ("file", "orientations")
Palette = Literal["auto", "indices", "greys"]


def copy_number(path: Path) -> int | None:
    """The number of the shape, if `path` is named as a run folder's copy of its file."""
    match = re.fullmatch(r"initial_shape_([0-9]{6})\..+", path.name)
    return int(match[1]) if match else None


def corner_mistakes(
    lower: tuple[float, ...] | None, upper: tuple[float, ...] | None
) -> Iterator[Mistake]:
    """The faults of the two optional corners of a shape's box."""
    if (lower is None) != (upper is None):
        missing = "lower" if lower is None else "upper"
        yield Mistake((missing,), "this key is missing. Give both corners, or neither.")
    elif any(a >= b for a, b in zip(lower or (), upper or (), strict=False)):
        yield Mistake(("upper",), "this corner is not above `lower` on every axis. Raise it.")


class FileShapeConfig(ShapeKeys):
    """Holds its files' contents as they were when the config was read."""

    file: ShapeFile = Field(description=_FILE)
    _contents: tuple[tuple[str, bytes], ...] = PrivateAttr(default=())

    @property
    def contents(self) -> dict[str, bytes]:
        """By the keys that name the files."""
        return dict(self._contents)

    @property
    def content(self) -> bytes:
        return self.contents.get("file", b"")

    def dimension_fault(self, dim: int) -> str | None:
        raise NotImplementedError

    def _read_file(self, key: str = "file") -> None:
        path: Path = getattr(self, key)
        if path.is_dir():
            raise ValueError("this is a folder. Name a file; a stack is one TIFF of many pages.")
        if not path.is_file():
            raise ValueError(
                "there is no such file. A relative path starts from the config's folder."
            )
        if os.path.getsize(path) > MOST_BYTES:
            raise ValueError(f"it is larger than the limit of {MOST_BYTES} bytes. Coarsen it.")
        self._contents += ((key, path.read_bytes()),)

    def _file_problem(self, error: OSError | ValueError, key: str = "file") -> Mistake:
        cause = f"{error.strerror}. Check its permissions." if isinstance(error, OSError) else error
        return Mistake((key,), f"{printable(str(getattr(self, key)), 1000)}: {cause}")


class CropConfig(Section):
    left: NaturalNumber = Field(
        default=0, description="The number of pixels to cut off at the left of the image."
    )
    right: NaturalNumber = Field(
        default=0, description="The number of pixels to cut off at the right of the image."
    )
    top: NaturalNumber = Field(
        default=0, description="The number of pixels to cut off at the top of the image."
    )
    bottom: NaturalNumber = Field(
        default=0,
        description="The number of pixels to cut off at the bottom of the image, where a "
        "micrograph often has a data bar.",
    )


class ImageConfig(FileShapeConfig):
    quantities: ClassVar = {"lower": LENGTH, "upper": LENGTH}

    kind: Literal["image"] = Field(
        description="`image`: the bright part of an image, or in 3d of a TIFF stack."
    )
    lower: Vector | None = Field(
        default=None,
        description="The position of an image's bottom left corner (in m with a material). The "
        "default is `domain.lower`.",
    )
    upper: Vector | None = Field(
        default=None,
        description="The position of an image's top right corner (in m with a material). The "
        "default is `domain.upper`.",
    )
    threshold: Number | None = Field(
        default=None,
        description="The grey value that separates the crystal from the background of an image, "
        "on the file's own scale. The default is halfway between the typical dark and bright "
        "values. In a label image, every label is crystal by default.",
    )
    invert: Switch = Field(
        default=False,
        description="Whether the dark part of an image is the crystal, in place of the bright "
        "part.",
    )
    blur: NotNegative = Field(
        default=0.0,
        description="The standard deviation, in pixels, of a Gaussian filter that smooths an "
        "image before the threshold is applied.",
    )
    crop: CropConfig | None = Field(
        default=None,
        description="The margins to cut off an image. The remaining part is placed from `lower` "
        "to `upper`.",
    )
    stack: Switch = Field(
        default=False,
        description="Whether to read an image's pages as slices along z, even if the file marks "
        "them as times or channels.",
    )
    labels: Switch = Field(
        default=False,
        description="Whether an image is a label image, in which each grey value or palette index "
        "is the number of a grain, and 0 is the melt.",
    )
    palette: Annotated[Palette, choice(Palette, {"grays": "greys"})] = Field(
        default="auto",
        description="With `labels`: whether an indexed image's `indices` or its `greys` are the "
        "labels. `auto` takes the indices, unless the table of `orientations` or a GIF's palette "
        "shows otherwise.",
    )
    orientations: ShapeFile | None = Field(
        default=None,
        description="With `labels`: a CSV file that gives the orientation of each labelled grain.",
    )

    def unused_keys(self) -> tuple[str, ...]:
        switches = tuple(key for key in ("stack", "labels") if not getattr(self, key))
        return switches if self.labels and _palette(self.content) else (*switches, "palette")

    def picture(self) -> "Picture":
        if self.labels:
            return _labelled(self.content, self.crop, self._is_by_index())
        return _picture(self.content, self.threshold, self.invert, self.blur, self.crop)

    def table(self) -> OrientationTable | None:
        if self.orientations is None:
            return None
        # A run must open and resume with whichever table it was allowed to start with.
        is_trusted = copy_number(self.orientations) is not None
        return _table(self.contents["orientations"], self.picture(), is_trusted)

    def palette_caution(self) -> str:
        """Empty, unless `auto` has chosen between two readings of the labels."""
        if not (self.labels and self.palette == "auto" and _has_grey_palette(self.content)):
            return ""
        taken, other = ("indices", "greys") if self._is_by_index() else ("greys", "indices")
        return (
            f"it has a palette of greys, and the {taken} are taken as its labels, not the {other}. "
            f"Confirm that with palette: {taken}, or give palette: {other}."
        )

    def _is_by_index(self) -> bool:
        if self.palette != "auto":
            return self.palette == "indices"
        return not _are_greys_meant(self.content, self.contents.get("orientations", b""))

    def conflicts(self) -> Iterator[Mistake]:
        from anisophase.shapes.images import SettingError

        yield from corner_mistakes(self.lower, self.upper)
        if self.blur > _MOST_BLUR:
            yield Mistake(("blur",), f"it is out of range. Give up to {_MOST_BLUR} pixels.")
            return
        try:
            self._read_file()
            if (axis := _scan(self.content).other_axis) and not self.stack:
                raise ValueError(
                    f"its pages run along the axis {axis}, which is not space. Save the one that "
                    "shows the crystal or, if they are slices all the same, add stack: true."
                )
            if self.orientations:
                with suppress(OSError, ValueError):  # reported under its own key
                    self._read_file("orientations")
            self.picture()
        except SettingError as error:
            yield Mistake((error.key,), str(error))
        except (OSError, ValueError) as error:
            yield self._file_problem(error)
        else:
            yield from self._label_conflicts()

    def _label_conflicts(self) -> Iterator[Mistake]:
        for key in ("threshold", "invert", "blur") if self.labels else ():
            if getattr(self, key) != ImageConfig.model_fields[key].default:
                yield Mistake(
                    (key,),
                    "with labels, the grey values are grain numbers, and are used unchanged. "
                    "Remove this key.",
                )
        if not self.labels and self.palette != "auto":
            yield Mistake(
                ("palette",), "this key is for a label image. Add labels: true, or remove it."
            )
        if self.orientations is None:
            return
        if not self.labels:
            yield Mistake(("orientations",), "this key is for a label image. Add labels: true.")
            return
        if self.orientation is not None:
            yield Mistake(("orientation",), "the table gives the orientations too. Remove one.")
        try:
            if "orientations" not in self.contents:
                self._read_file("orientations")
            self.table()
        except (OSError, ValueError) as error:
            yield self._file_problem(error, "orientations")

    def dimension_fault(self, dim: int) -> str | None:
        shape = self.picture().values.shape
        if len(shape) > dim:
            return f"it has {shape[2]} pages, and the domain is 2d. Save one as its own file."
        if len(shape) < dim:
            return "it has one page, and the domain is 3d. Give a TIFF stack, a page per slice."
        return None

    def tilt_fault(self) -> str | None:
        """The fault of an orientation with a tilt, for a 2d run that cannot take one."""
        if (table := self.table()) and table.tilt:
            return (
                f"{printable(str(self.orientations), 1000)}: {table.tilt}, and the domain is 2d, "
                "where a grain rotates only about z. Give one angle each, in a column "
                "`orientation`."
            )
        return None


class SurfaceConfig(FileShapeConfig):
    quantities: ClassVar = {"scale": LENGTH, "offset": LENGTH}

    kind: Literal["surface"] = Field(
        description="`surface`: the inside of a closed surface from a file, in 3d."
    )
    scale: Positive = Field(
        default=1.0,
        description="The length of one unit of a surface file's coordinates (in m with a "
        "material).",
    )
    offset: Vector | None = Field(
        default=None,
        description="The position of a surface file's origin in the domain (in m with a "
        "material): the file's point p is placed at scale·p + offset.",
    )

    def solid(self) -> "Solid":
        return _solid(self.content, self.file.suffix.lower())

    def conflicts(self) -> Iterator[Mistake]:
        try:
            self._read_file()
            self.solid()
        except (OSError, ValueError) as error:
            yield self._file_problem(error)

    def dimension_fault(self, dim: int) -> str | None:
        return None if dim == 3 else "a surface needs a 3d domain. In 2d use image or level_set."


# A run reads its config several times. The readers' libraries are slow to import.


@lru_cache(maxsize=2)
def _scan(content: bytes) -> "Scan":
    from anisophase.shapes.images import read_scan

    return read_scan(content)


@lru_cache(maxsize=8)
def _picture(
    content: bytes, threshold: float | None, invert: bool, blur: float, crop: CropConfig | None
) -> "Picture":
    from anisophase.shapes.images import Margins, divided

    margins = None if crop is None else Margins(**dict(crop))
    return divided(_scan(content), threshold=threshold, invert=invert, blur=blur, crop=margins)


@lru_cache(maxsize=8)
def _labelled(content: bytes, crop: CropConfig | None, by_index: bool) -> "Picture":
    from anisophase.shapes.images import Margins, labelled

    return labelled(_scan(content), crop=Margins(**dict(crop or ())), by_index=by_index)


@lru_cache(maxsize=8)
def _palette(content: bytes) -> dict[int, float]:
    from anisophase.shapes.images.labels import palette_of

    return palette_of(_scan(content))


def _has_grey_palette(content: bytes) -> bool:
    greys = _palette(content).values()
    return bool(greys) and not any(grey % 1 for grey in greys)


@lru_cache(maxsize=8)
def _are_greys_meant(content: bytes, table: bytes) -> bool:
    """Whether a palette only stores a grey picture, as in any GIF or in an optimised PNG."""
    if not _has_grey_palette(content):
        return False
    indices, greys = list(_palette(content)), list(_palette(content).values())
    with suppress(ValueError):  # without a sound table the image decides
        listed = listed_labels(table) | {0}
        if listed.issuperset(greys) != listed.issuperset(indices):
            return listed.issuperset(greys)
    return _scan(content).has_only_palettes and greys == sorted(set(greys))


@lru_cache(maxsize=8)
def _table(content: bytes, picture: "Picture", is_trusted: bool) -> OrientationTable:
    assert picture.labels is not None
    labels = frozenset(np.unique(picture.labels).tolist())
    table = read_orientation_table(content, labels, is_trusted=is_trusted)
    return table.about_z() if picture.labels.ndim == 2 and not table.tilt else table


@lru_cache(maxsize=8)
def _solid(content: bytes, suffix: str) -> "Solid":
    from anisophase.shapes.surfaces import read_surface

    return read_surface(content, suffix)
