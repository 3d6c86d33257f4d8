"""Where a picture's grey values divide into a dark and a bright part."""

from dataclasses import dataclass

import numpy as np

from anisophase.shapes.images.scan import Pixels

_LEAST_GAP = 5  # between separated tones, in standard deviations of the broader one
_FEWEST_PIXELS = 9  # of a tone that is more than a few hot pixels
_FLAT_SHARE = 0.9


@dataclass(frozen=True)
class Tones:
    """The medians of two classes of pixels. Halfway between them lies an edge."""

    dark: float
    bright: float
    are_separated: bool

    @property
    def middle(self) -> float:
        return (self.dark + self.bright) / 2


def two_tones(grey: Pixels) -> Tones:
    """By Otsu's method. That splits a noisy ground if the seed is small, so tails are tried too."""
    first = _otsu(grey)
    tones = _divided(grey, first)
    for side in () if tones.are_separated else (np.greater_equal, np.less):
        cut, tail = first, grey
        while (tail := tail[side(tail, cut)]).size > 2 * _FEWEST_PIXELS and np.ptp(tail):
            cut = _otsu(tail)
            is_enough = np.count_nonzero(side(tail, cut)) >= _FEWEST_PIXELS
            if is_enough and (found := _divided(grey, cut)).are_separated:
                return found
    return tones


def _otsu(grey: Pixels) -> float:
    """The least value of the bright class."""
    low, high = grey.min(), grey.max()
    bins = np.minimum((grey - low) / (high - low) * 4096, 4095).astype(np.int16)
    counts = np.bincount(bins.ravel())
    below, moments = counts.cumsum(dtype=float), (counts * np.arange(len(counts))).cumsum()
    gaps = moments[-1] * (below[:-1] / below[-1]) - moments[:-1]
    separation = gaps**2 / np.maximum(below[:-1] * (below[-1] - below[:-1]), 1)
    return float(grey[bins > separation.argmax()].min())


def _divided(grey: Pixels, cut: float) -> Tones:
    classes = grey[grey < cut], grey[grey >= cut]
    quartiles = np.array([np.percentile(each, [25, 50, 75]) for each in classes])
    dark, bright = quartiles[:, 1].tolist()
    deviation = float((quartiles[:, 2] - quartiles[:, 0]).max()) / 1.35  # as if they were normal
    return Tones(dark, bright, are_separated=bright - dark > _LEAST_GAP * deviation)


def label_ground(grey: Pixels) -> float | None:
    """The background's value, if the picture is made of flat regions with sharp edges.

    In a label image the ground touches several such regions. In a photograph or a smooth drawing
    it touches the greys of an edge, which fill no region.
    """
    from scipy.ndimage import binary_dilation, maximum_filter, minimum_filter  # slow to import

    flat_values = np.unique(grey[maximum_filter(grey, 3) == minimum_filter(grey, 3)])
    for ground in (grey.min(), grey.max()) if len(flat_values) > 2 else ():
        is_ground = grey == ground
        rim = grey[binary_dilation(is_ground) & ~is_ground]
        is_flat = np.isin(rim, flat_values)
        if is_flat.mean() > _FLAT_SHARE and np.ptp(rim[is_flat]):
            return float(ground)
    return None


def count_specks(is_inside: Pixels) -> int:
    """The pixels that differ from all their neighbours across sides."""
    is_lone = np.ones(is_inside.shape, dtype=bool)
    for axis in range(is_inside.ndim):
        differs = np.moveaxis(np.diff(is_inside, axis=axis), axis, 0)
        along = np.moveaxis(is_lone, axis, 0)
        along[1:] &= differs
        along[:-1] &= differs
    return int(is_lone.sum())
