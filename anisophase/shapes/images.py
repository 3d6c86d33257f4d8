"""From the bytes of an image or a TIFF stack to values that are positive in the crystal.

Faults raise ValueError, with a remedy.
"""

import io
import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, ImageSequence, TiffImagePlugin

MOST_PIXELS = 2**26
_FORMATS = ("PNG", "TIFF", "JPEG", "BMP", "GIF", "WEBP", "PPM")
# TIFF tags, and the values of the last
_SUBFILE_TYPE, _COMPRESSION, _PHOTOMETRIC, _DESCRIPTION = 254, 259, 262, 270
_SAMPLE_FORMAT, _UNSIGNED, _SIGNED, _FLOAT = 339, (1,), (2,), (3,)
_MOST_CHANNELS = 4  # more, and nothing else, are slices that a script has left unlabelled
_TOO_LARGE = f"it has more than the limit of {MOST_PIXELS} pixels. Crop it, or scale it down."

# NumPy's doubles end up in TIFF files. Pillow can unpack them, but does not list them.
for _order, _layout in ((b"II", "F;64F"), (b"MM", "F;64BF")):
    TiffImagePlugin.OPEN_INFO.setdefault((_order, 1, _FLOAT, 1, (64,), ()), ("F", _layout))

type Pixels = NDArray[np.float32]


class ThresholdError(ValueError):
    """The file is sound, but the threshold does not divide it."""


class _RefusalError(ValueError):
    """Our own, as opposed to those that Pillow raises."""


@dataclass(frozen=True, eq=False)
class Picture:
    values: Pixels  # positive inside; indexed by x, y and, for a stack, z
    threshold: float | None  # None if transparency alone draws the edge


def read_picture(raw: bytes, *, threshold: float | None, invert: bool, blur: float) -> Picture:
    """A stack's first page is its lowest. What is transparent is outside, also with `invert`."""
    grey, opacity, is_integer = _decode(raw)
    shown = grey if opacity is None else grey[opacity > 0.5]
    if not shown.size:
        raise ValueError("it is transparent all over. Draw the crystal opaque.")
    darkest, brightest = float(shown.min()), float(shown.max())
    # Editors leave a drawing's colour off by a few steps where it is partly transparent.
    if opacity is not None and brightest - darkest <= 4:
        if (brightest > (127.5 if threshold is None else threshold)) == invert:
            raise ValueError(
                f"it holds only a {'bright' if invert else 'dark'} drawing, and what is "
                f"transparent is outside. Set invert: {str(not invert).lower()}."
            )
        return Picture(_upright(_blurred(opacity - np.float32(0.5), blur)), None)
    if darkest == brightest:
        raise ValueError(f"all its pixels have the grey value {darkest:g}. Check the file.")
    if blur:
        grey = _blurred(grey, blur)
        shown = grey if opacity is None else grey[opacity > 0.5]
    dark, bright = _two_tones(shown)
    if threshold is None:
        threshold = (dark + bright) / 2
    elif not darkest <= threshold < brightest or (is_integer and 0 < threshold < 1 < bright / 16):
        raise ThresholdError(
            f"{threshold:g} does not divide this file's grey values, which run from {darkest:g} "
            f"to {brightest:g}. Give one such as {(dark + bright) / 2:g}, or leave it out."
        )
    values = (grey - np.float32(threshold)) / np.float32(dark - bright if invert else bright - dark)
    if opacity is not None:
        values = opacity * values - (1 - opacity) / 2
    return Picture(_upright(values), threshold)


def _upright(pages: Pixels) -> Pixels:
    """From pages of rows that run downwards, to x, y and z."""
    values = pages[:, ::-1].T
    return values[:, :, 0] if len(pages) == 1 else values


def _blurred(pages: Pixels, width: float) -> Pixels:
    if not width:
        return pages
    from scipy.ndimage import gaussian_filter  # slow to import

    return np.asarray(gaussian_filter(pages, width))


def _two_tones(grey: Pixels) -> tuple[float, float]:
    """The medians of the two classes of Otsu's method. Halfway between them lies an edge."""
    counts, edges = np.histogram(grey, np.linspace(float(grey.min()), float(grey.max()), 4097))
    below, moments = counts.cumsum(dtype=float), (counts * np.arange(len(counts))).cumsum()
    gaps = moments[-1] * (below[:-1] / below[-1]) - moments[:-1]
    separation = gaps**2 / np.maximum(below[:-1] * (below[-1] - below[:-1]), 1)
    is_dark = grey < edges[separation.argmax() + 1]
    if is_dark.all() or not is_dark.any():
        raise ValueError("nothing is left of its contrast. Use less blur.")
    return float(np.median(grey[is_dark])), float(np.median(grey[~is_dark]))


def _decode(raw: bytes) -> tuple[Pixels, Pixels | None, bool]:
    """Grey values (page, row, column), opacities unless all are 1, and whether it has integers."""
    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(raw), formats=_FORMATS)
            is_integer, pages = image.mode != "F", _pages(image)
    except _RefusalError:
        raise
    except Image.DecompressionBombError:
        raise ValueError(_TOO_LARGE) from None
    except Image.UnidentifiedImageError:
        raise ValueError(
            "it is no image of a kind that can be read. Save it as PNG, or as TIFF with integers "
            "or with floats of 32 bits."
        ) from None
    except Exception as error:  # Pillow's decoders raise many kinds
        raise ValueError(f"it is damaged or cut short ({error}). Save it again.") from None
    if len({grey.shape for grey, _ in pages}) > 1:
        raise ValueError("its pages differ in size. Save a stack of equal slices.")
    grey = np.array([grey for grey, _ in pages])
    if not np.isfinite(grey).all():
        page, row, column = np.argwhere(~np.isfinite(grey))[0]
        raise ValueError(
            f"the pixel in row {row}, column {column} of page {page} is not a finite number. "
            "Give such pixels the value of the background."
        )
    if all(alpha is None for _, alpha in pages):
        return grey, None, is_integer
    alphas = [np.ones_like(grey[0]) if alpha is None else alpha for _, alpha in pages]
    return grey, np.array(alphas), is_integer


def _pages(image: Image.Image) -> list[tuple[Pixels, Pixels | None]]:
    if isinstance(image, TiffImagePlugin.TiffImageFile):
        _refuse_misleading_tiff(image)
    pages, pixels = [], 0
    # The further pictures of a camera's JPEG are previews, as are a TIFF's reduced pages.
    for page in [image] if image.format == "MPO" else ImageSequence.Iterator(image):
        tags = getattr(page, "tag_v2", {})
        if pixels and tags.get(_SUBFILE_TYPE, 0) & 1:
            continue
        if (pixels := pixels + math.prod(page.size)) > MOST_PIXELS:
            raise _RefusalError(_TOO_LARGE)
        page.load()
        pages.append(_grey(ImageOps.exif_transpose(page), tags))
    return pages


def _refuse_misleading_tiff(image: TiffImagePlugin.TiffImageFile) -> None:
    """ImageJ and OME files say in a description what their pages stand for."""
    tags = image.tag_v2
    description = str(tags.get(_DESCRIPTION, ""))
    channels, slices, times = (
        int(match[1]) if (match := re.search(rf'\b(?:{names})="?(\d+)', description)) else 1
        for names in ("channels|SizeC", "slices|SizeZ", "frames|SizeT")
    )
    is_plain_stack = channels > _MOST_CHANNELS and slices * times == 1
    if channels > 1 and not is_plain_stack and len(image.getbands()) == 1:
        raise _RefusalError("its pages are several channels. Save the one that shows the crystal.")
    if slices > 1 and times > 1:
        raise _RefusalError("it holds a stack for each of several times. Save one of them.")
    # Pillow swaps the bytes of these twice.
    if tags.prefix == b"MM" and image.mode in ("I", "F") and tags.get(_COMPRESSION, 1) != 1:
        raise _RefusalError("it is big-endian and compressed. Save it without compression.")


def _grey(page: Image.Image, tags: Mapping[int, Any]) -> tuple[Pixels, Pixels | None]:
    opacity = None
    if page.mode.startswith(("I", "F")):  # Pillow's conversions would clip these at 255
        is_unsigned = page.mode == "I" and tags and tags.get(_SAMPLE_FORMAT, _UNSIGNED) == _UNSIGNED
        grey = (np.asarray(page).view(np.uint32) if is_unsigned else np.asarray(page)).astype("f4")
        if "transparency" in page.info:
            opacity = (grey != page.info["transparency"]).astype(np.float32)
        if tags.get(_PHOTOMETRIC) == 0:  # white is zero, which Pillow minds only up to 8 bits
            grey = grey.max() + grey.min() - grey
    elif tags.get(_SAMPLE_FORMAT) == _SIGNED:  # Pillow takes these bytes for unsigned
        grey = np.asarray(page).view(np.int8).astype(np.float32)
    else:
        if page.has_transparency_data:
            page = page.convert("RGBA")
            opacity = np.asarray(page.getchannel("A"), dtype=np.float32) / 255
        grey = np.asarray(page.convert("L"), dtype=np.float32)
    return grey, None if opacity is None or opacity.min() == 1 else opacity
