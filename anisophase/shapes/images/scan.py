"""What a reader finds in an image file, before any threshold."""

import re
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
    indices: Pixels | None = None  # into a palette, whose brightness the values then are
    has_only_palettes: bool = False  # whether the format needs one for a grey picture too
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


def cut_short() -> ImageError:
    return ImageError("it is cut short: it ends within its pixels. Copy or save it again.")


def undecoded(cause: object) -> ImageError:
    """For a decoder's failure, which does not tell damage from a variant that it lacks."""
    is_verdict = re.search("(?i)broken|corrupt|damag|truncat", str(cause))
    detail = "" if is_verdict else f" ({str(cause)[:100]!r})"
    return ImageError(
        f"the reader cannot decode its pixels{detail}. If another program opens it, save it "
        "there as PNG or as one uncompressed TIFF."
    )
