"""Warnings about grains, their orientations, the driving force and nucleation."""

from collections.abc import Iterator
from math import inf

import numpy as np

from anisophase.config.schema.mosaics import EbsdConfig, VoronoiConfig
from anisophase.config.schema.root import Config
from anisophase.config.schema.shape_files import ImageConfig
from anisophase.geometry.features import mean_gamma
from anisophase.geometry.nuclei import Nuclei
from anisophase.geometry.overlap import contact_depth
from anisophase.geometry.sampling import extremes
from anisophase.materials.capillarity import TOUCHING_GRAINS, boundaries_matter, critical_radius
from anisophase.materials.processes import process_of
from anisophase.materials.resolution.band import band_width, c_psi

# The limit on εγ times the driving force, beyond which speeds may be 5% off.
_LARGEST_SCALED_FORCE = 1.05


def grain_warnings(config: Config) -> Iterator[str]:
    is_rotated = config.initial.has_grains or (
        config.nucleation and config.nucleation.orientation != 0
    )
    if config.domain.wedge and is_rotated and config.anisotropy.kind != "isotropic":
        yield (
            "domain.wedge: a rotated grain has no mirror plane on the diagonal, so the diagonal "
            "acts as a wall. Remove domain.wedge to use the whole box."
        )
    do_fuse = config.initial.has_grains and not config.has_boundaries
    if do_fuse and boundaries_matter(config) and _grains_touch(config):
        yield TOUCHING_GRAINS
    yield from _maps(config)
    yield from _strong_force(config)
    if config.nucleation:
        yield from _radii(config, min(config.nucleation.radii))
        yield from _rate(config)


def _maps(config: Config) -> Iterator[str]:
    """Warn of what grain growth does to a scan of several phases, and to the label 0."""
    for index, shape in enumerate(config.initial.shapes if config.is_all_grains else ()):
        if isinstance(shape, EbsdConfig) and len(phases := shape.scan().phases()) > 1:
            yield (
                f"initial.shapes[{index}].file: the scan has several phases: {', '.join(phases)}. "
                "Each grain belongs to one phase, but the run treats all phases alike. So a grain "
                "may grow into another phase, across a boundary with the usual energy and "
                "mobility."
            )
        labels = shape.picture().labels if isinstance(shape, ImageConfig) else None
        if labels is not None and not labels.all():
            yield (
                f"initial.shapes[{index}].file: {np.mean(labels == 0):.2%} of the image's pixels "
                "have the label 0, and join the nearest grain. If 0 is a grain, give it another "
                "number."
            )


def _grains_touch(config: Config) -> bool:
    """Whether two labels of an image are neighbours, or two shapes meet in the domain."""
    given = config.initial.shapes
    if any(isinstance(shape, VoronoiConfig) and shape.count > 1 for shape in given):
        return True
    for image in (shape for shape in given if isinstance(shape, ImageConfig) and shape.labels):
        labels = np.asarray(image.picture().labels)
        for along in (np.moveaxis(labels, axis, 0) for axis in range(labels.ndim)):
            if ((along[1:] != along[:-1]) & (along[1:] > 0) & (along[:-1] > 0)).any():
                return True
    return contact_depth(config) is not None


def _strong_force(config: Config) -> Iterator[str]:
    """Warn if the driving force destabilizes the pure phase, or distorts the band's profile."""
    model, key = config.model, "material" if config.material else "model"
    if config.is_all_grains and (drive := process_of(config).drive(config)) * model.epsilon > 0.3:
        yield (
            "model.epsilon: with so wide a diffuse boundary, a grain with less stored energy "
            "spreads unphysically along the boundaries between other grains. Use "
            f"{0.2 / drive:.2g} or less."
        )
    force = max(
        map(abs, extremes(config, model.driving_force or 0.0, None, config.time.end)), default=0
    )
    if model.potential == "obstacle" and force * model.epsilon * c_psi(config) > 2:
        yield (
            f"{key}.driving_force: the force is so strong that the bulk phase becomes unstable, "
            "and transforms everywhere without any front. Use a model.epsilon below "
            f"{1 / force:.2g}."
        )
    elif (scaled_force := force * model.epsilon * mean_gamma(config)) > _LARGEST_SCALED_FORCE:
        yield (
            f"{key}.driving_force: the force distorts the profile of the diffuse interface, so "
            "speeds may be 5% off or more. Use a model.epsilon below "
            f"{model.epsilon / scaled_force / 2:.2g}."
        )


def _radii(config: Config, radius: float) -> Iterator[str]:
    """Warn if a seed of this radius is subcritical, or smaller than half the band's width."""
    if radius < (critical := critical_radius(config)):
        remedy = (
            f"Give {1.5 * critical:.2g} or more."
            if critical < inf
            else "Nothing drives them to grow: give a driving force or an undercooling."
        )
        size = f", which is at least {critical:.3g}" * (critical < inf)
        if critical < inf or config.model.equation == "allen_cahn" or config.has_lyapunov:
            yield (
                f"nucleation.radius: {radius:.3g} is below the critical radius{size}, so the seeds "
                f"melt. {remedy}"
            )
    if radius < (least := band_width(config, mean_gamma(config)) / 2):
        yield (
            f"nucleation.radius: {radius:.3g} is less than half the width of the diffuse "
            f"interface, {least:.3g}, so a seed has no fully solid core, and may dissolve though "
            "it should grow. Give a larger radius, or a smaller model.epsilon."
        )


def most_seeds(config: Config) -> float:
    """The expected number of seeds from `nucleation.rate`, if the whole domain stayed melt.

    The result is nan if the rate depends on the undercooling.
    """
    assert config.nucleation
    if config.nucleation.needs_undercooling:
        return np.nan
    nuclei, end = Nuclei(config), min(config.time.end, config.nucleation.until or inf)
    places, tried = nuclei.sample(4096), 4096
    times = end * (np.arange(len(places)) + 0.5) / len(places)
    mean = np.nansum(nuclei.rates(places, times, 0.0).clip(0)) / tried
    return nuclei.expected(0, end, float(mean))


def _rate(config: Config) -> Iterator[str]:
    """Warn if the nucleation rate gives hardly any seeds, or far more than fit in the domain."""
    assert config.nucleation
    given = config.nucleation
    if not given.rate or config.domain.follow:
        return
    count, per = most_seeds(config), "area" if given.side else "volume"
    room = (max(config.domain.lengths) / min(given.radii)) ** config.dim
    if count < 0.1 or count > 100 * room:
        yield (
            f"nucleation.rate: the rate gives about {count:.2g} seeds in the whole run, if the "
            f"whole domain stays melt. Check that the rate is per time and per {per}, in the "
            "domain's units."
        )
