"""What a reader finds in an image file, before any threshold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

MOST_PIXELS = 2**26
TOO_LARGE = f"it has more than the limit of {MOST_PIXELS} pixels. Crop it, or scale it down."
_LUMA = np.array([299, 587, 114])  # ITU-R BT.601, in thousandths

type Pixels = NDArray[Any]  # by page, row and column


class ImageError(ValueError):
    """Our own refusal, as opposed to those that the libraries raise."""


@dataclass(frozen=True, eq=False)
class Scan:
    values: Pixels  # as the file counts
    opacity: Pixels | None = None  # from 0 to 1
    is_whole: bool = True  # whether the file holds integers
    white_is_zero: bool = False
    displayed_scale: float = 1.0  # the values that an image editor shows, over the file's own
    other_axis: str = ""  # what the pages stand for, if not for slices
    cautions: tuple[str, ...] = ()
    caution_if_inverted: str = ""
    caution_if_uncropped: str = ""


def brightness(colours: Pixels) -> Pixels:
    """Of red, green and blue along the last axis. A grey keeps its value."""
    return np.asarray(sum(colours[..., i] * float(_LUMA[i]) for i in range(3)) / 1000)


def damaged(error: Exception) -> ImageError:
    return ImageError(f"it is damaged or cut short ({str(error)[:100]!r}). Save it again.")
