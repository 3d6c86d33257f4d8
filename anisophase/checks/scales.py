"""Warnings about lengths and times that are out of scale with each other or with a file format."""

import math
from collections.abc import Iterator

import numpy as np

from anisophase.base.precision import LEAST_FRAME_GAP, VISIBLE_ROUNDING, single_rounding
from anisophase.config.schema.root import Config
from anisophase.config.schema.shapes import PlainConfig
from anisophase.geometry.features import mean_gamma
from anisophase.materials.resolution.band import band_width


def extent_text(config: Config) -> str:
    """The domain's bounding box as text, with enough digits to show each side's length."""
    sides = []
    for low, high in zip(config.domain.lower, config.domain.upper, strict=True):
        digits = min(6 + max(int(math.log10(max(abs(low), abs(high)) / (high - low))), 0), 16)
        sides.append(f"({low:.{digits}g}, {high:.{digits}g})")
    return " x ".join(sides)


def scale_warnings(config: Config) -> Iterator[str]:
    for check in (_wide_band, _lost_rays, _wide_gap, _single_precision, _crowded_frames):
        yield from check(config)


def _wide_band(config: Config) -> Iterator[str]:
    """Warn if the band is at least as wide as the domain is long."""
    # The longest side counts, since a thin strip is a fair way to pose a problem in 1d.
    longest, width = max(config.domain.lengths), band_width(config, max(mean_gamma(config), 1))
    if width >= longest:
        epsilon = config.model.epsilon
        origin = "" if "epsilon" in config.model.model_fields_set else "the default "
        yield (
            f"model.epsilon: {origin}{epsilon:.3g} makes the interface {width:.3g} wide, and the "
            f"domain is only {longest:.3g} long, so no crystal can exist. Give model.epsilon in "
            f"the domain's units, such as {epsilon * longest / (16 * width):.2g}."
        )


def _lost_rays(config: Config) -> Iterator[str]:
    """Warn if `measure.origin` is far outside the domain, or a ray to a tip misses the domain."""
    measure, domain = config.measure, config.domain
    if measure.origin is None and not measure.directions:
        return
    origin = np.array(measure.origin or (0.0,) * config.dim)
    # The slack keeps rays along a side, which are usual in a mirrored domain.
    slack = 1e-6 * config.fine_spacing
    low, high = np.array(domain.lower) - slack - origin, np.array(domain.upper) + slack - origin
    low[list(domain.periodic_axes)], high[list(domain.periodic_axes)] = -np.inf, np.inf
    high[domain.followed_axis] += np.inf if domain.follow else 0
    away = float(np.linalg.norm(np.clip(0, low, high)))
    if away > max(domain.lengths):
        yield (
            f"measure.origin: {'it' if measure.origin else 'the default, 0,'} lies {away:.3g} "
            f"outside the domain, {extent_text(config)}. Give the point that tips grow from."
        )
        return
    for index, direction in enumerate(measure.directions):
        with np.errstate(divide="ignore", invalid="ignore"):
            enters, leaves = np.sort([low / direction, high / direction], axis=0)
        if leaves.min() < max(enters.max(), 2 * slack * config.dim / math.hypot(*direction)):
            yield (
                f"measure.directions[{index}]: this ray from measure.origin misses the domain, so "
                f"tip_{index + 1} is never defined. Check the direction and measure.origin."
            )


def _wide_gap(config: Config) -> Iterator[str]:
    """Warn if the initial interface is already within `stop.boundary_gap` of a side."""
    if (gap := config.stop.boundary_gap) is None:
        return
    domain, room = config.domain, max(config.domain.lengths) / 2
    plain = [shape for shape in config.initial.shapes if isinstance(shape, PlainConfig)]
    if len(plain) < len(config.initial.shapes) or domain.periodic:  # the extent is unknown
        room *= 2
    elif plain and not domain.wedge:
        centres = np.array([shape.center for shape in plain])
        halves = np.array([shape.half_sizes for shape in plain])
        below, above = centres - halves - domain.lower, domain.upper - (centres + halves)
        gaps = np.concatenate([below.min(axis=0), above.min(axis=0)])
        room = gaps[gaps > 1e-9 * config.fine_spacing].min(initial=np.inf)
    elif domain.wedge:  # the crystal sits in a corner
        room *= 2
    if gap >= room:
        yield (
            f"stop.boundary_gap: {gap:g} ends the run at its start, where the interface is at most "
            f"{room:.3g} from a side. Give a smaller gap, in the domain's units."
        )


def _single_precision(config: Config) -> Iterator[str]:
    """Warn if a 3d domain is so far from the origin that single precision moves its points."""
    rounding = single_rounding(max(map(abs, config.domain.lower + config.domain.upper)))
    is_far = rounding > 4 * single_rounding(max(config.domain.lengths))
    if config.dim == 3 and is_far and rounding > VISIBLE_ROUNDING * config.fine_spacing:
        yield (
            "domain: the domain lies so far from the origin that single precision, as in STL "
            f"files, moves points by {rounding / config.fine_spacing:.2g} fine cells. Export .vtp, "
            "or move the domain to the origin."
        )


def _crowded_frames(config: Config) -> Iterator[str]:
    """Warn if frames are so close in time that some XDMF readers cannot tell them apart."""
    time, output = config.time, config.output
    times = list(output.times_before(time.end))
    if not time.adaptive:
        times = [time.steps_to(t) * time.step for t in times]
        times = [t for t in times if time.steps_to(t) < time.steps_to(time.end)]
    gap = float(np.diff(np.unique([0, *times, time.end])).min())
    if output.every:
        gap = min(gap, output.every * time.step)
    if gap <= LEAST_FRAME_GAP:
        yield (
            f"time: frames are {gap:.3g} apart, which PyVista and ParaView's XDMF Reader cannot "
            "tell apart in solution.xdmf. Open solution_by_step.xdmf, or use an Xdmf3 reader."
        )
