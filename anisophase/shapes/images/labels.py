"""An image whose grey values or palette indices number its grains, with 0 for the melt."""

import numpy as np

from anisophase.base import limits
from anisophase.shapes.images.scan import Pixels, Scan


def labels_of(numbers: Pixels, opacity: Pixels | None) -> Pixels:
    """What is transparent is melt. Raises ValueError, with a remedy."""
    values = numbers if opacity is None else np.where(opacity > 0.5, numbers, 0)
    if (values % 1).any():
        raise ValueError(
            "it has colours or fractions, and labels are whole numbers. Save the labels themselves "
            "as the grey values or the palette indices of a TIFF or a PNG."
        )
    if not 0 <= values.min() <= values.max() <= limits.GRAINS or not values.any():
        raise ValueError(
            f"its values run from {values.min():g} to {values.max():g}. Give the melt 0, and "
            f"number the grains from 1 to at most {limits.GRAINS:,}."
        )
    return np.asarray(values, dtype=np.int32)


def palette_of(scan: Scan) -> dict[int, float]:
    """The brightness of each index that shows. Empty if the indices are the grey values."""
    if scan.indices is None:
        return {}
    is_shown = np.s_[...] if scan.opacity is None else scan.opacity > 0.5
    indices, first = np.unique(scan.indices[is_shown], return_index=True)
    greys = scan.values[is_shown].ravel()[first]
    return (
        {} if (indices == greys).all() else dict(zip(indices.tolist(), greys.tolist(), strict=True))
    )


def melt_caution(numbers: Pixels, scan: Scan) -> str:
    """Empty, unless the picture's background seems to be another part than the label 0."""
    is_shown = np.full(numbers.shape, True) if scan.opacity is None else scan.opacity > 0.5
    is_zero = is_shown & (numbers == 0)
    if not is_zero.any():
        return ""
    if (hidden := numbers[~is_shown]).any():
        return (
            f"its transparent pixels are melt, also those of the label {hidden.max():g}, and so "
            "are the opaque ones of the label 0. If either is a grain, make it opaque and number "
            "it from 1."
        )
    is_plain = np.isin(scan.values, (0, 255))
    if numbers is scan.indices and is_plain.any() and not is_plain[is_zero].any():
        return (
            f"the index 0 of its palette is the melt, and the black or white index "
            f"{numbers[is_plain][0]} is a grain. If that is the background, give it the index 0."
        )
    return ""


def blur_caution(labels: Pixels) -> str:
    """Empty, unless most labels fill no region."""
    from scipy.ndimage import maximum_filter, minimum_filter  # slow to import

    regions = np.unique(labels[maximum_filter(labels, 3) == minimum_filter(labels, 3)])
    thin = np.setdiff1d(labels[labels > 0], regions)
    return (len(thin) > len(regions)) * (
        f"{len(thin)} of its labels are nowhere three pixels wide, and each starts a grain. If "
        "they come from smoothing or compression, save the labels without either."
    )
