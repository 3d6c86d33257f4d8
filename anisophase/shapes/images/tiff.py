"""TIFF files, through tifffile, with the values and axes that their writer meant."""

import io
import logging
import math
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from anisophase.shapes.images.scan import (
    MOST_PIXELS,
    TOO_LARGE,
    ImageError,
    Pixels,
    Scan,
    brightness,
    cut_short,
    undecoded,
)

_UNNAMED_AXES = "IQ"  # tifffile's letters for a sequence of pages
_MOST_CHANNELS = 4  # more, and nothing else, are likelier slices that a script left unlabelled
_JPEG = (6, 7, 33007, 34892)  # their decoder turns YCbCr into RGB
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
# By the tag Orientation: whether to swap rows and columns, and then the direction of each.
_ORIENTATIONS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


class _LossWatch(logging.Handler):
    """tifffile logs a missing page or strip, and goes on without it."""

    loss = ""

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        losses = ("page offset", "page list", "missing", "corrupt", "failed to re", "segments")
        if any(loss in message for loss in losses):
            self.loss = message


def read_tiff(raw: bytes) -> Scan:
    log, handler = logging.getLogger("tifffile"), _LossWatch()
    log.addHandler(handler)
    try:
        with tifffile.TiffFile(io.BytesIO(raw)) as file:
            scan = _scan(file)
        if handler.loss:
            raise OSError(handler.loss)
    except ImageError:
        raise
    except Exception as error:  # the decoders raise many kinds
        raise cut_short() if _ends_early(raw) else undecoded(error) from None
    finally:
        log.removeHandler(handler)
    return scan


def _ends_early(raw: bytes) -> bool:
    """Whether a page places some of its pixels beyond the end of the file."""
    with suppress(Exception), tifffile.TiffFile(io.BytesIO(raw)) as file:
        strips = (zip(page.dataoffsets, page.databytecounts, strict=False) for page in file.pages)
        return any(start + length > len(raw) for start, length in chain.from_iterable(strips))
    return False


def _scan(file: tifffile.TiffFile) -> Scan:
    series = [each for each in file.series if not each.keyframe.is_reduced] or file.series[:1]
    first, page = series[0], series[0].keyframe
    if any(each.shape != first.shape for each in series):
        raise ImageError("its pages differ in size. Save a stack of equal slices, or one page.")
    if len(series) * math.prod(first.shape) > MOST_PIXELS * page.samplesperpixel:
        raise ImageError(TOO_LARGE)
    if not all(page.databytecounts) or first.dtype.kind not in "buif":
        raise ImageError("its pixels are missing or are no real numbers. Save it as grey values.")
    # A script that saves slice by slice makes a series of each. A microscope's are positions.
    axes = ("R" if first.kind == "ome" else "I") + first.axes
    data, other_axis, cautions = _in_space(np.array([each.asarray() for each in series]), axes)

    turned, down, across = _ORIENTATIONS.get(page.tags.valueof("Orientation", 1), (False, 1, 1))
    data = (data.swapaxes(1, 2) if turned else data)[:, ::down, ::across]
    scan = _grey(data, page, has_lookup_table=file.is_imagej)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        scan = _white_is_zero(scan, is_mask=data.dtype == bool and first.kind == "shaped")
    if file.is_fei or file.is_sem:
        bar = "it is an electron micrograph, and any data bar counts as part of the picture."
        scan = replace(scan, caution_if_uncropped=f"{bar} Cut it off, as in crop: {{bottom: 60}}.")
    return replace(scan, other_axis=other_axis, cautions=(*scan.cautions, *cautions))


def _in_space(data: Pixels, axes: str) -> tuple[Pixels, str, list[str]]:
    """By page, row, column and sample. Also what the pages are, if no slices, and any cautions."""
    if not {"X", "Y"} <= set(axes):
        raise ImageError(f"its axes are {axes[1:]}, without both X and Y. Save it as YX or ZYX.")
    paged = [i for i, axis in enumerate(axes) if axis not in "YXS" and data.shape[i] > 1]
    names = [f"{tifffile.TIFF.AXES_NAMES.get(axes[i], 'unknown')} ({axes[i]})" for i in paged]
    if len(paged) > 1:
        raise ImageError(
            f"beside x and y it has the axes {' and '.join(names)}. Save only the one picture or "
            "stack of slices that shows the crystal."
        )
    order = [*paged, *(axes.index(axis) for axis in "YXS" if axis in axes)]
    pages = data.shape[paged[0]] if paged else 1
    rows, columns = (data.shape[axes.index(axis)] for axis in "YX")
    data = np.moveaxis(data, order, range(len(order))).reshape(pages, rows, columns, -1)
    if not paged or axes[paged[0]] in "Z" + _UNNAMED_AXES:
        return data, "", []
    if axes[paged[0]] == "C" and pages > _MOST_CHANNELS:
        caution = f"it calls its {pages} pages channels, and they are taken as slices."
        return data, "", [f"{caution} If they are slices, save it with the axes ZYX."]
    return data, names[0], []


def _grey(data: Pixels, page: Any, *, has_lookup_table: bool) -> Scan:
    """ImageJ's palettes only colour its display, and the indices are its data."""
    is_whole, model = data.dtype.kind != "f", page.photometric
    bits = page.bitspersample if isinstance(page.bitspersample, int) else 8
    top = 2.0**bits - 1 if is_whole else 1.0
    colours = data.shape[-1] - len(page.extrasamples)
    if model == PHOTOMETRIC.YCBCR and page.compression in _JPEG:
        model = PHOTOMETRIC.RGB
    alphas = [colours + i for i, kind in enumerate(page.extrasamples) if kind in _ALPHAS]
    if colours == 1 and data.shape[-1] > 1 + bool(alphas):
        raise ImageError(
            f"each pixel has {data.shape[-1]} samples, along the axis sample (S), which are no "
            "colours. Save the one channel that shows the crystal."
        )

    displayed_scale = 255 / top if is_whole and (bits < 8 or colours > 1) else 1.0
    indices = None
    if model == PHOTOMETRIC.PALETTE and not has_lookup_table:
        palette = page.colormap.T / (257 if page.colormap.max() > 255 else 1)
        indices = data[..., 0].astype(np.uint16)
        values, displayed_scale = brightness(palette)[indices], 1.0
    elif model == PHOTOMETRIC.RGB:
        values = brightness(data)
    elif model == PHOTOMETRIC.SEPARATED and colours == 4:
        values = brightness(top - data[..., :3]) * (1 - data[..., 3] / top)
    elif colours == 1 or model in (PHOTOMETRIC.YCBCR, PHOTOMETRIC.CIELAB):
        values = data[..., 0]
    else:
        raise ImageError(f"its colour model, number {int(model)}, is unknown. Save it as grey.")

    opacity = None
    if alphas:
        alpha = data[..., alphas[0]]
        opacity = (alpha / max(top, alpha.max())).astype(np.float32)
        if page.extrasamples[alphas[0] - colours] == EXTRASAMPLE.ASSOCALPHA:
            values = values / np.where(opacity > 0, opacity, 1)
    return Scan(values, opacity, indices, is_whole=is_whole, displayed_scale=displayed_scale)


def _white_is_zero(scan: Scan, *, is_mask: bool) -> Scan:
    """tifffile gives that tag to every array of booleans, whose True is what its writer marked."""
    tag = "its tag PhotometricInterpretation says that white is zero"
    if is_mask:
        return replace(
            scan,
            caution_if_inverted=f"{tag}, but it is a NumPy mask, so invert takes its False part. "
            "Remove invert to take the True part.",
        )
    caution = (
        f"{tag}, so its low values count as bright. Check the initial condition, and change "
        "invert if the crystal and the background are swapped."
    )
    return replace(scan, white_is_zero=True, cautions=(caution,))
