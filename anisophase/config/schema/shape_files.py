"""The shapes that come from files: images and closed surfaces."""

import os
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr

from anisophase.base.phrases import printable
from anisophase.config.problems import Problem
from anisophase.config.schema.orientation import Oriented
from anisophase.config.schema.orientation_table import OrientationTable, read_orientation_table
from anisophase.config.schema.section import Section
from anisophase.config.schema.values import (
    NotNegative,
    Number,
    Pixels,
    Positive,
    Switch,
    Vector,
    read_path,
)

if TYPE_CHECKING:
    from anisophase.shapes.images import Picture
    from anisophase.shapes.images.scan import Scan
    from anisophase.shapes.surfaces.solid import Solid

MOST_BYTES = 300_000_000
_MOST_BLUR = 100

ShapeFile = Annotated[Path, BeforeValidator(lambda value: read_path(value, "the shape's file"))]
_FILE = "An image or a TIFF stack; or a closed surface, such as an STL file."


FILE_KEYS = ("file", "orientations")


class FileShapeConfig(Oriented):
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
            raise ValueError("there is no such file. A relative path starts from the config.")
        if os.path.getsize(path) > MOST_BYTES:
            raise ValueError(f"it is larger than the limit of {MOST_BYTES} bytes. Coarsen it.")
        self._contents += ((key, path.read_bytes()),)

    def _file_problem(self, error: OSError | ValueError, key: str = "file") -> Problem:
        cause = f"{error.strerror}. Check its rights." if isinstance(error, OSError) else error
        return Problem((key,), f"{printable(str(getattr(self, key)), 1000)}: {cause}")


class CropConfig(Section):
    left: Pixels = Field(default=0, description="Pixels to cut off at the left.")
    right: Pixels = Field(default=0, description="At the right.")
    top: Pixels = Field(default=0, description="At the top.")
    bottom: Pixels = Field(default=0, description="At the bottom, where a data bar often is.")


class ImageConfig(FileShapeConfig):
    kind: Literal["image"] = Field(description="`image`: the bright part of a picture.")
    lower: Vector | None = Field(
        default=None, description="An image's bottom left corner. Left out, the domain's."
    )
    upper: Vector | None = Field(
        default=None, description="An image's top right corner. Left out, the domain's."
    )
    threshold: Number | None = Field(
        default=None,
        description="The grey value of the edge, as the file counts. Left out, halfway between "
        "the typical dark and bright values; in a label image, all labels are inside.",
    )
    invert: Switch = Field(default=False, description="Take the dark part of an image instead.")
    blur: NotNegative = Field(
        default=0.0, description="Smooths an image first: a Gaussian's deviation, in pixels."
    )
    crop: CropConfig | None = Field(
        default=None, description="Margins to cut off. What is left lies from `lower` to `upper`."
    )
    stack: Switch = Field(
        default=False, description="Take an image's pages as slices, whatever the file calls them."
    )
    labels: Switch = Field(
        default=False, description="Each grey value is a grain of that number, and 0 is the melt."
    )
    orientations: ShapeFile | None = Field(
        default=None, description="With `labels`: a CSV file with the orientation of each."
    )

    def unused_keys(self) -> tuple[str, ...]:
        return tuple(key for key in ("stack", "labels") if not getattr(self, key))

    def picture(self) -> "Picture":
        if self.labels:
            return _labelled(self.content, self.crop)
        return _picture(self.content, self.threshold, self.invert, self.blur, self.crop)

    def table(self) -> OrientationTable | None:
        return _table(self.contents["orientations"]) if self.orientations else None

    def conflicts(self) -> Iterator[Problem]:
        from anisophase.shapes.images import SettingError

        if (self.lower is None) != (self.upper is None):
            missing = "lower" if self.lower is None else "upper"
            yield Problem((missing,), "this key is missing. Give both corners, or neither.")
        elif any(a >= b for a, b in zip(self.lower or (), self.upper or (), strict=False)):
            yield Problem(("upper",), "it is not above `lower` on every axis. Raise it.")
        if self.blur > _MOST_BLUR:
            yield Problem(("blur",), f"it is out of range. Give up to {_MOST_BLUR} pixels.")
            return
        try:
            self._read_file()
            if (axis := _scan(self.content).other_axis) and not self.stack:
                raise ValueError(
                    f"its pages run along the axis {axis}, which is not space. Save the one that "
                    "shows the crystal or, if they are slices all the same, add stack: true."
                )
            self.picture()
        except SettingError as error:
            yield Problem((error.key,), str(error))
        except (OSError, ValueError) as error:
            yield self._file_problem(error)
        else:
            yield from self._label_conflicts()

    def _label_conflicts(self) -> Iterator[Problem]:
        for key in ("threshold", "invert", "blur") if self.labels else ():
            if getattr(self, key) != ImageConfig.model_fields[key].default:
                yield Problem((key,), "with labels, the grey values count as they are. Remove it.")
        if self.orientations is None:
            return
        if (labels := self.picture().labels) is None:
            yield Problem(("orientations",), "it is for a label image. Add labels: true.")
            return
        if self.orientation is not None:
            yield Problem(("orientation",), "the table gives the orientations too. Remove one.")
        try:
            self._read_file("orientations")
            listed = _table(self.contents["orientations"]).angles
            if missing := sorted(set(np.unique(labels).tolist()) - {0, *listed}):
                others = f", nor for {len(missing) - 1} more" * (len(missing) > 1)
                raise ValueError(f"it has no row for the label {missing[0]}{others}. Add it.")
        except (OSError, ValueError) as error:
            yield self._file_problem(error, "orientations")

    def dimension_fault(self, dim: int) -> str | None:
        if dim == 2 and (table := self.table()) and table.has_euler_angles:
            return "its orientations are Euler angles, and the domain is 2d. Give one angle each."
        shape = self.picture().values.shape
        if len(shape) > dim:
            return f"it has {shape[2]} pages, and the domain is 2d. Save one as its own file."
        if len(shape) < dim:
            return "it has one page, and the domain is 3d. Give a TIFF stack, a page per slice."
        return None


class SurfaceConfig(FileShapeConfig):
    kind: Literal["surface"] = Field(description="`surface`: the inside of a closed one, in 3d.")
    scale: Positive = Field(
        default=1.0, description="The length of one unit of a surface's coordinates."
    )
    offset: Vector | None = Field(
        default=None, description="Where a surface's origin goes: p lands at scale·p + offset."
    )

    def solid(self) -> "Solid":
        return _solid(self.content, self.file.suffix.lower())

    def conflicts(self) -> Iterator[Problem]:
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
def _labelled(content: bytes, crop: CropConfig | None) -> "Picture":
    from anisophase.shapes.images import Margins, labelled

    return labelled(_scan(content), crop=Margins(**dict(crop or ())))


_table = lru_cache(maxsize=8)(read_orientation_table)


@lru_cache(maxsize=8)
def _solid(content: bytes, suffix: str) -> "Solid":
    from anisophase.shapes.surfaces import read_surface

    return read_surface(content, suffix)
