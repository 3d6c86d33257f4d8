"""An image whose grey values number its grains, with 0 for the melt."""

import numpy as np

from anisophase.base import limits
from anisophase.shapes.images.scan import Pixels, Scan


def labels_of(scan: Scan) -> Pixels:
    """What is transparent is melt. Raises ValueError, with a remedy."""
    values = scan.values if scan.opacity is None else np.where(scan.opacity > 0.5, scan.values, 0)
    if (values % 1).any():
        raise ValueError(
            "it has colours or fractions, and labels are whole numbers. Save the labels themselves "
            "as the grey values of a TIFF or a PNG."
        )
    if not 0 <= values.min() <= values.max() <= limits.GRAINS or not values.any():
        raise ValueError(
            f"its values run from {values.min():g} to {values.max():g}. Give the melt 0, and "
            f"number the grains from 1 to at most {limits.GRAINS:,}."
        )
    return np.asarray(values, dtype=np.int32)


def blur_caution(labels: Pixels) -> str:
    """Empty, unless most labels fill no region."""
    from scipy.ndimage import maximum_filter, minimum_filter  # slow to import

    regions = np.unique(labels[maximum_filter(labels, 3) == minimum_filter(labels, 3)])
    thin = np.setdiff1d(labels[labels > 0], regions)
    return (len(thin) > len(regions)) * (
        f"{len(thin)} of its labels are nowhere three pixels wide, and each starts a grain. If "
        "they come from smoothing or compression, save the labels without either."
    )
