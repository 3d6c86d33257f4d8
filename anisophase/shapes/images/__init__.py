"""From the bytes of an image or a TIFF stack to values that are positive in the crystal.

Faults raise ValueError, with a remedy.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from anisophase.host.isolation import isolated
from anisophase.shapes.images.labels import blur_caution, labels_of, melt_caution
from anisophase.shapes.images.scan import Pixels, Scan, undecoded
from anisophase.shapes.images.tones import count_specks, label_ground, two_tones

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


class SettingError(ValueError):
    """The file is sound, but the setting `key` does not suit it."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Margins(NamedTuple):
    """Pixels to cut off."""

    left: int = 0
    right: int = 0
    top: int = 0
    bottom: int = 0


@dataclass(frozen=True, eq=False)
class Picture:
    values: Pixels  # positive inside; indexed by x, y and, for a stack, z
    cautions: tuple[str, ...]
    labels: Pixels | None = None  # indexed alike


def read_scan(raw: bytes) -> Scan:
    if raw.startswith(_TIFF_MARKS):
        from anisophase.shapes.images.tiff import read_tiff

        return isolated(read_tiff, raw, on_crash=str(undecoded("it crashed or hung")))
    from anisophase.shapes.images.common import read_common

    return read_common(raw)


def divided(
    scan: Scan, *, threshold: float | None, invert: bool, blur: float, crop: Margins | None
) -> Picture:
    """A stack's first page is its lowest. What is transparent is outside, also with `invert`."""
    cautions = [
        *scan.cautions,
        scan.caution_if_inverted * invert,
        scan.caution_if_uncropped * (crop is None),
    ]
    scan = _prepared(scan, crop or Margins())
    shown = _shown(scan, scan.values)
    if not shown.size:
        raise ValueError("it is transparent all over. Draw the crystal opaque.")
    # Editors leave a drawing's colour off by a few steps of 255 where it is partly transparent.
    white = _white(scan)
    if scan.opacity is not None and np.ptp(shown) <= white / 63:
        if (shown.max() > (white / 2 if threshold is None else threshold)) == invert:
            raise ValueError(
                f"it holds only a {'bright' if invert else 'dark'} drawing, and what is "
                f"transparent is outside. Set invert: {str(not invert).lower()}."
            )
        values = _blurred(scan.opacity - 0.5, blur)
    elif not np.ptp(shown):
        raise ValueError(f"all its pixels have the grey value {shown[0]:g}. Check the file.")
    else:
        values = _excess(scan, threshold, blur, cautions)
        values = -values if invert != scan.white_is_zero else values
        if scan.opacity is not None:
            values = scan.opacity * values - (1 - scan.opacity) / 2
    if (specks := count_specks(values > 0)) > 2:
        cautions.append(
            f"{specks} single pixels differ from all their neighbours, and each may become a "
            "crystal or a hole. If they are noise, give blur: 2."
        )
    return Picture(_upright(values).astype(np.float32), tuple(filter(None, cautions)))


def labelled(scan: Scan, *, crop: Margins, by_index: bool) -> Picture:
    """The labels are the grey values or, `by_index`, the indices into any palette."""
    scan = _prepared(scan, crop)
    numbers = scan.indices if by_index and scan.indices is not None else scan.values
    labels = _upright(labels_of(numbers, scan.opacity))
    cautions = [*scan.cautions, melt_caution(numbers, scan), blur_caution(labels)]
    if by_index and scan.has_only_palettes and scan.indices is None and len(numbers) > 1:
        cautions.append(
            "the greys of its frames are taken as the labels. For a palette's indices, save it as "
            "a TIFF stack."
        )
    return Picture((labels > 0) - np.float32(0.5), tuple(filter(None, cautions)), labels)


def _upright(pages: Pixels) -> Pixels:
    """From pages of rows that run downwards."""
    upright = pages[:, ::-1].T
    return upright[:, :, 0] if len(pages) == 1 else upright


def _prepared(scan: Scan, crop: Margins) -> Scan:
    """Cropped, with finite values in floating point, and with no opacity if all of it is 1."""
    _, rows, columns = scan.values.shape
    if crop.top + crop.bottom >= rows or crop.left + crop.right >= columns:
        raise SettingError(
            "crop",
            f"the crop leaves nothing of {columns} x {rows} pixels. Give the widths of the "
            "margins to cut off, not the part to keep.",
        )
    kept = np.s_[:, crop.top : rows - crop.bottom, crop.left : columns - crop.right]
    values = scan.values[kept].astype(np.result_type(scan.values, np.float32))
    if not (is_sound := np.abs(values) < np.finfo(values.dtype).max / 4).all():
        page, row, column = np.argwhere(~is_sound)[0] + (0, crop.top, crop.left)
        raise ValueError(
            f"the pixel in row {row}, column {column} of page {page} is not a finite number. "
            "Give such pixels the value of the background."
        )
    opacity = None if scan.opacity is None else scan.opacity[kept]
    is_opaque = opacity is None or opacity.min() == 1
    indices = None if scan.indices is None else scan.indices[kept]
    return replace(scan, values=values, opacity=None if is_opaque else opacity, indices=indices)


def _white(scan: Scan) -> float:
    if not scan.is_whole:
        return 255.0 if scan.values.max() > 1 else 1.0
    return 65535.0 if scan.values.max() > 255 else 255 / scan.displayed_scale


def _shown(scan: Scan, values: Pixels) -> Pixels:
    return values.ravel() if scan.opacity is None else values[scan.opacity > 0.5]


def _excess(scan: Scan, threshold: float | None, blur: float, cautions: list[str]) -> Pixels:
    """How far each value lies above the edge, where the two tones are 1 apart."""
    if threshold is None and (ground := label_ground(scan.values)) is not None:
        if ground:
            cautions.append(
                f"it has several flat tones, and all but {ground:g} are taken as one part. "
                "To divide them otherwise, give a threshold."
            )
        is_high = scan.values > ground if ground < scan.values.max() else scan.values == ground
        return _blurred(is_high - np.float32(0.5), blur)
    grey = _blurred(scan.values, blur)
    if not np.ptp(shown := _shown(scan, grey)):
        raise SettingError("blur", "this blur leaves nothing of the contrast. Use a smaller one.")
    tones = two_tones(shown)
    if threshold is not None:
        threshold = _in_own_values(threshold, scan, tones.middle, cautions)
    elif not tones.are_separated:
        cautions.append(
            f"its tones are not separated into a dark and a bright one, so the edge at "
            f"{tones.middle:g} is a guess. Give a threshold, or blur if it is noisy."
        )
    edge = tones.middle if threshold is None else threshold
    return np.asarray((grey - edge) / (tones.bright - tones.dark))


def _in_own_values(threshold: float, scan: Scan, middle: float, cautions: list[str]) -> float:
    """One that divides only the values that an image editor shows is converted, with a caution."""
    shown = _shown(scan, scan.values)
    darkest, brightest = float(shown.min()), float(shown.max())

    def divides(value: float) -> bool:
        is_a_share = scan.is_whole and 0 < value < 1 < brightest / 16
        return darkest <= value < brightest and not is_a_share

    own_values = f"this file's grey values, which run from {darkest:g} to {brightest:g}"
    if divides(threshold):
        if scan.displayed_scale < 1 and threshold < 256 < brightest / 16:
            cautions.append(
                f"its threshold counts in {own_values}. Check that you mean so low a threshold."
            )
        return threshold
    if divides(converted := threshold / scan.displayed_scale):
        cautions.append(
            f"its threshold does not divide {own_values}, and is taken as {converted:g}. Give "
            "that value as the threshold."
        )
        return converted
    raise SettingError(
        "threshold",
        f"{threshold:g} does not divide {own_values}. Give one like {middle:g}, or leave it out.",
    )


def _blurred(pages: Pixels, width: float) -> Pixels:
    if not width:
        return pages
    from scipy.ndimage import gaussian_filter  # slow to import

    return np.asarray(gaussian_filter(pages, width))
