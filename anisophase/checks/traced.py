"""Warnings about traced shapes: level sets, images and surfaces in `initial.shapes`."""

from collections.abc import Iterator

import numpy as np

from anisophase.base.phrases import printable
from anisophase.checks.scales import extent_text
from anisophase.config.schema.root import Config
from anisophase.config.schema.shape_files import ImageConfig, SurfaceConfig
from anisophase.config.schema.shapes import LevelSetConfig, ShapeConfig, TracedConfig
from anisophase.geometry.overlap import Region
from anisophase.geometry.placing import traced
from anisophase.geometry.seams import seams

_STRETCH = 1.02  # the pixels' aspect ratio above which a circle is visibly distorted


def reading_cautions(config: Config, shape: ShapeConfig) -> Iterator[str]:
    """Warn where a shape's image or formula may be read differently from how it was meant."""
    if isinstance(shape, ImageConfig):
        yield from shape.picture().cautions
    if isinstance(shape, LevelSetConfig):
        for name in ("xyz"[axis] for axis in seams(shape.formula, config.domain).cut):
            yield (
                f"the formula is not periodic in {name}, so the crystal is cut off at the sides "
                f"{name}- and {name}+, and has an interface there. Make it periodic, if that is "
                "not meant."
            )


def label_warnings(config: Config) -> Iterator[str]:
    """Warn of how a label image's palette and orientation table are read, and of unused parts."""
    for index, shape in enumerate(config.initial.shapes):
        if not isinstance(shape, ImageConfig):
            continue
        if caution := shape.palette_caution():
            yield f"initial.shapes[{index}].file: {printable(str(shape.file), 1000)}: {caution}"
        for caution in table.cautions if (table := shape.table()) else ():
            path = printable(str(shape.orientations), 1000)
            yield f"initial.shapes[{index}].orientations: {path}: {caution}"


def traced_fault(config: Config, region: Region, shape: TracedConfig) -> str | None:
    """The first fault of a traced shape: absent, too thin, coarsely traced, or stretched."""
    body, epsilon = traced(config, shape), config.model.epsilon
    depth = region.depth(body.signed_distance, epsilon / 2)
    if depth <= 0:
        return (
            f"none of it is found in the domain, {extent_text(config)}, by fine cells of size "
            f"{config.fine_spacing:.3g}. {_placement_remedy(shape)}"
        )
    if depth < epsilon / 2:  # u stays below sin ½
        return (
            f"the shape is at most about {2 * depth:.2g} thick, less than model.epsilon "
            f"({epsilon:.3g}), so it dissolves at once. {_placement_remedy(shape)}"
        )
    if body.spacing > 2 * max(epsilon, config.fine_spacing):
        return (
            f"its surface is so large that it is traced in steps of {body.spacing:.3g}, and finer "
            "detail is lost. Smooth it, or use a smaller domain."
        )
    if isinstance(shape, ImageConfig):
        sides = np.subtract(shape.upper or config.domain.upper, shape.lower or config.domain.lower)
        counts = shape.picture().values.shape
        width, height = (sides / counts)[:2]
        if max(width / height, height / width) > _STRETCH:
            return (
                f"its {counts[0]} x {counts[1]} pixels are stretched to {width:.3g} x {height:.3g} "
                "each. If they are square, give lower and upper in the picture's proportions."
            )
    return None


def _placement_remedy(shape: TracedConfig) -> str:
    """The remedy for a misplaced shape, which names the keys that position it."""
    if isinstance(shape, SurfaceConfig):
        solid = shape.solid()
        ends = shape.scale * np.array([solid.lower, solid.upper]) + (shape.offset or 0)
        extent = " x ".join(f"({low:.4g}, {high:.4g})" for low, high in ends.T)
        return f"It spans {extent}: check its scale and offset."
    if isinstance(shape, ImageConfig):
        return "Check its lower, upper, threshold and invert."
    return "The inside is where the formula is positive: check its sign and its units."
