"""Warnings about an initial condition that is probably not the one that was meant."""

import os
from collections.abc import Iterator
from functools import partial

import numpy as np

from anisophase.base.arrays import Flags, Floats
from anisophase.base.phrases import printable
from anisophase.checks.scales import extent_text
from anisophase.checks.traced import reading_cautions, traced_fault
from anisophase.config.schema.mosaics import MosaicConfig
from anisophase.config.schema.root import Config
from anisophase.config.schema.shapes import BallsConfig, BoxConfig, TracedConfig, WulffConfig
from anisophase.geometry.overlap import Region
from anisophase.geometry.placing import initial_shape, mesh_interior, placed, wulff
from anisophase.materials.earlier import earlier_config, earlier_frame, mesh_mismatch
from anisophase.materials.resolution.band import band_width

_NAMED_SHAPES = 5
_ROUND_OFF = 1e-9


def shape_warnings(config: Config) -> Iterator[str]:
    """Warn of the faults of single `initial.shapes`, and of shapes that cover the domain."""
    if not config.initial.shapes:
        return
    region = Region(config)
    faults = [
        f"initial.shapes[{index}]: {fault}"
        for index, shape in enumerate(config.initial.shapes)
        for fault in (*reading_cautions(config, shape), _shape_fault(config, region, index))
        if fault
    ]
    yield from faults[:_NAMED_SHAPES]
    if len(faults) > _NAMED_SHAPES:
        yield (
            f"initial.shapes: {len(faults) - _NAMED_SHAPES} more shapes have such faults. Check "
            "all of the shapes."
        )
    if config.is_all_grains:
        return
    distance = initial_shape(config).signed_distance
    enough = region.least_spacing / 4
    if region.depth(lambda x: -distance(x), enough) <= enough:
        yield (
            f"initial.shapes: the shapes cover the whole domain, {extent_text(config)}, so the "
            "initial condition has no interface. Check their sizes and units."
        )


def _shape_fault(config: Config, region: Region, index: int) -> str | None:
    """The first fault of `initial.shapes[index]`, such as being outside the domain or too thin."""
    shape = config.initial.shapes[index]
    if isinstance(shape, MosaicConfig) or (
        config.is_all_grains and getattr(shape, "labels", False)
    ):
        return None
    if isinstance(shape, TracedConfig):
        return traced_fault(config, region, shape)
    if isinstance(shape, BallsConfig):
        return _fault_of_balls(config, shape)
    halves = (wulff(config, index) if isinstance(shape, WulffConfig) else shape).half_sizes
    thickness, spacing = 2 * min(halves), region.spacing_near(shape.center)
    to_node = spacing * config.dim**0.5 / 2  # no point is farther from a node
    distance = placed(config, index).signed_distance
    depth = region.depth(distance, min(to_node, thickness / 4))
    if depth <= 0:
        where = "below the x-y diagonal of" if config.domain.wedge else "within"
        return (
            f"the shape lies outside the domain, which is {where} {extent_text(config)}. Check its "
            "center and its units."
        )
    if thickness < 2 * to_node:
        return (
            f"the shape is {thickness:.3g} thick, and can fall between the nodes of fine cells of "
            f"size {spacing:.3g}. Check its units against the domain's, or use a finer mesh."
        )
    if depth < min(to_node, thickness / 4):
        return (
            f"the shape reaches only about {depth:.1g} into the domain, and can fall between the "
            f"nodes of fine cells of size {spacing:.3g}. Check its center and its size."
        )
    if thickness < config.model.epsilon:  # u stays below sin ½
        return (
            f"the shape is {thickness:.3g} thick, less than model.epsilon "
            f"({config.model.epsilon:.3g}), so it dissolves at once. Check the units, or use a "
            "smaller model.epsilon."
        )
    if config.is_all_grains:
        return None
    for axis in config.domain.periodic_axes:
        period = config.domain.lengths[axis]
        if _ROUND_OFF * period < period - 2 * halves[axis] < spacing:
            return (
                f"the shape is less than a cell shorter than the period in {'xyz'[axis]}, so its "
                "ends may have an interface between them. For a layer without ends, make it "
                f"{period:g} long."
            )
    return _face_on_wall(config, shape) if isinstance(shape, BoxConfig) else None


def _fault_of_balls(config: Config, balls: BallsConfig) -> str | None:
    if balls.count > 1 and balls.gap is not None and balls.gap < (width := band_width(config)):
        return (
            f"its gap, {balls.gap:.3g}, is less than the width of the diffuse interface, "
            f"{width:.3g}, so balls that are that close may join at once. Use a larger gap, or a "
            "smaller model.epsilon."
        )
    return None


def earlier_run_warnings(config: Config) -> Iterator[str]:
    """Warn if the run in `initial.from_run` cannot be read, or does not match this config."""
    if (source := config.initial.from_run) is None:
        return
    folder = printable(str(source.folder), 1000)
    if not os.path.isdir(source.folder):
        yield (
            f"initial.from_run.folder: there is no folder {folder}. A new run reads its initial "
            "condition from there, so run the earlier config first, or correct the path."
        )
        return
    earlier, frame = earlier_config(config), earlier_frame(config)
    if earlier is None or frame is None:
        yield (
            f"initial.from_run: {folder} holds no readable run with a frame {source.frame}. A new "
            "run needs that frame as its initial condition. Check the folder and the frame's "
            "number."
        )
        return
    if mismatch := mesh_mismatch(earlier, config):
        yield mismatch
    if source.frame == -1 and frame.step < frame.run_step:
        yield (
            f"initial.from_run.frame: the last frame of {folder} is of step {frame.step}, but "
            f"that run reached step {frame.run_step}. Resume it to its end, or name the frame."
        )
    if keys := _not_inherited(earlier, config):
        yield (
            f"initial.from_run: the earlier run has its own {', '.join(keys)}. This run inherits "
            "only the fields and initial.inside, and takes the default instead. To keep the "
            "earlier values, give them in this config."
        )


def _not_inherited(earlier: Config, config: Config) -> list[str]:
    """The physics keys that this config leaves at defaults which differ from the earlier run."""
    unused = {*config.model.unused_keys(), *earlier.model.unused_keys()}
    keys = [
        f"model.{key}"
        for key, value in config.model
        if key not in config.model.model_fields_set | unused
        and value != getattr(earlier.model, key)
    ]
    sections = ["anisotropy"] + ["kinetic_anisotropy"] * bool(config.model.kinetic_coefficient)
    return keys + [
        key
        for key in sections
        if key not in config.model_fields_set and getattr(config, key) != getattr(earlier, key)
    ]


def _face_on_wall(config: Config, box: BoxConfig) -> str | None:
    """The warning about a box whose face lies on a wall, and so starts with an interface."""
    center, halves = np.array(box.center), np.array(box.half_sizes)
    slack = config.fine_spacing / 100
    low = np.maximum(center - halves, config.domain.lower)
    high = np.minimum(center + halves, config.domain.upper)
    places = np.indices((5,) * config.dim).reshape(config.dim, -1).T / 5 + 0.1
    interior, sides = mesh_interior(config.domain) or partial(_in_box, config), []
    for axis, name in enumerate("xyz"[: config.dim]):
        for sign, symbol in ((-1, "-"), (1, "+")):
            face, step = (low + places * (high - low)).T, np.zeros((config.dim, 1))
            face[axis], step[axis] = center[axis] + sign * halves[axis], sign * slack
            on_wall = face[:, interior(face - step) & ~interior(face + step)]
            # Another shape may reach through the wall there.
            if on_wall.size and initial_shape(config).signed_distance(on_wall).min() <= slack:
                sides.append(name + symbol)
    if not sides:
        return None
    several = len(sides) > 1
    return (
        f"its {'faces' if several else 'face'} {', '.join(sides)} {'lie' if several else 'lies'} "
        "on the domain's edge, so the initial condition has an interface there, with u = 0. For a "
        f"film or a mirrored half, let the box reach beyond the wall by {band_width(config):.2g} "
        "or more."
    )


def _in_box(config: Config, x: Floats) -> Flags:
    """Whether each point lies strictly between the box's walls. A periodic axis has no walls."""
    domain = config.domain
    between = np.greater(x.T, domain.lower) & np.less(x.T, domain.upper)
    between[:, list(domain.periodic_axes)] = True
    return np.asarray(between.all(axis=1))
