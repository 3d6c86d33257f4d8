"""The region and the colour range that stay fixed across the frames of a film."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from anisophase.viz.geometry import Simplices, cut_with_grains
from anisophase.viz.mirrors import Array, Fan, Mirror, Plane, fans_among, with_images
from anisophase.viz.run import Run, frame_simplices
from anisophase.viz.view import View, mirrored_box

_CROP_MARGIN, _BOX_MARGIN = 0.06, 0.01


@dataclass(frozen=True)
class Framing:
    """In the coordinates of what is drawn, which for a section are the two within its plane."""

    box: Array  # the lower and the upper corner of the mirrored domain
    mirrors: tuple[Mirror, ...]
    screen: Array  # rows: the unit vectors that point right and up in the picture
    window: Array  # the picture's lower left and upper right corner, along those vectors
    limits: tuple[float, float]


def visible_simplices(
    run: Run, index: int, view: View, prepared: Callable[[Simplices], Simplices] | None = None
) -> Simplices:
    """What a view shows of a frame, which is `prepared` before it is cut."""
    simplices = frame_simplices(run, index, whole=view.whole).with_magnitudes()
    simplices = prepared(simplices) if prepared else simplices
    if (domain := run.config.domain).follow and view.follows and not view.whole:
        points, axis = simplices.points.copy(), domain.followed_axis
        points[:, axis] += domain.lower[axis] - points[:, axis].min()
        simplices = replace(simplices, points=points)
    if view.section is None:
        return simplices
    fans = fans_among(view.mirrors) if view.section.axis < 2 else ()
    cut = partial(Simplices.section, plane=view.section, fans=fans)
    if run.config.has_boundaries:
        return cut_with_grains(simplices, cut, spacing=run.config.fine_spacing)
    return cut(simplices)


def find_framing(run: Run, indices: Sequence[int], view: View) -> Framing:
    """Reads the frames only if the crop or the range of w depends on them."""
    axes = [axis for axis in range(run.config.dim) if not view.section or axis != view.section.axis]
    mirrors = tuple(mirrors_within(axes, view.mirrors))
    box, is_flat = mirrored_box(run.config, view.mirrors), len(axes) == 2
    if run.config.domain.follow and (
        view.whole or not view.follows
    ):  # all that the box passes over
        axis = run.config.domain.followed_axis
        ends = (frame_simplices(run, pick(indices), whole=view.whole) for pick in (min, max))
        first, last = (simplices.points[:, axis] for simplices in ends)
        box[:, axis] = first.min(), last.max()
    box = box[:, axes]
    screen = np.eye(2) if is_flat else _oblique_screen(*np.radians(view.camera))
    window = _bounds(np.array(list(product(*box.T))) @ screen.T)
    window = window if is_flat else _widened(window, _BOX_MARGIN)
    corners, extremes = [], []
    for index in indices if view.crop or view.field != "u" else ():
        simplices = visible_simplices(run, index, view)
        band = simplices.crossing(simplices.fields["u"])
        if len(band.points):
            corners.append(_bounds(with_images(band.points, mirrors) @ screen.T))
        values = (simplices if is_flat or run.config.is_all_grains else band).fields[view.field]
        # The initial w is only a guess, so step 0 counts only when it is alone.
        if len(values) and (run.steps[index] > 0 or len(indices) == 1):
            extremes += [float(values.min()), float(values.max())]
    if view.crop and corners:
        window = np.clip(_widened(_bounds(np.concatenate(corners)), _CROP_MARGIN), *window)
    low, high = (min(extremes), max(extremes)) if extremes and view.field != "u" else (-1.0, 1.0)
    if high - low <= 1e-9 * abs(high):
        low, high = low - 1, high + 1
    return Framing(box, mirrors, screen, window, (low, high))


def digits_to_tell(low: float, high: float) -> int:
    """The significant digits for a colour scale, which may span a few mK at 1728 K."""
    size = max(abs(low), abs(high))
    return 3 + int(np.clip(np.log10(size / (high - low)) + 0.5, 0, 9)) if high > low else 3


def _oblique_screen(azimuth: float, elevation: float) -> Array:
    outward = np.array([np.cos(azimuth), np.sin(azimuth), 0])
    up = np.cos(elevation) * np.eye(3)[2] - np.sin(elevation) * outward
    return np.array([np.cross(np.eye(3)[2], outward), up])


def mirrors_within(axes: list[int], mirrors: tuple[Mirror, ...]) -> Iterator[Mirror]:
    """Those that act on what is drawn. An upright section is cut from a fan's images already."""
    for mirror in mirrors:
        if isinstance(mirror, Fan):
            yield from [mirror] if axes[:2] == [0, 1] else []
        elif mirror.axis in axes:
            yield Plane(axes.index(mirror.axis), mirror.position)


def _bounds(points: Array) -> Array:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _widened(bounds: Array, share: float) -> Array:
    margin = share * (bounds[1] - bounds[0]).max()
    return np.array([bounds[0] - margin, bounds[1] + margin])
