"""The size of a run, foreseen from its config alone."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from anisophase.anisotropy import unit_vectors
from anisophase.config.schema.root import Config

# The model's constants. Those that depend on the dimension are listed by it.
MARGIN_CELLS = {2: 6, 3: 4}  # Fine cells on each side of the band.
BYTES_PER_RANK = 140e6
BYTES_PER_NODE = {2: 2400, 3: 3400}
CELLS_PER_NODE = {2: 2, 3: 6}
BYTES_PER_DIAGNOSTICS_ROW = 330

ADAPTIVE_STEPS = 1000  # A guess, for want of a count.
_SAMPLE_BOXES = 2000


@dataclass(frozen=True)
class Estimate:
    """Sizes for an interface that stays as large as it starts. A growing one needs more."""

    nodes: int
    memory_bytes: int
    frames: int
    output_bytes: int
    steps: int


def estimate(config: Config, ranks: int = 1) -> Estimate:
    """`memory_bytes` is the sum over all ranks. A start `from_run` counts as the coarse mesh."""
    dim, nodes = config.dim, _nodes(config) // (1 + config.domain.wedge)
    steps = max(config.time.steps_to(config.time.end), 1)
    frames = _frames(config, steps)
    if config.time.adaptive:
        steps = min(steps, ADAPTIVE_STEPS)
        frames = min(frames, 2 + len(config.output.times) + steps // (config.output.every or steps))
    fields = 1 if config.model.equation == "allen_cahn" else 2
    frame_bytes = nodes * (8 * (dim + fields + 1) + 4 * (dim + 1) * CELLS_PER_NODE[dim])
    return Estimate(
        nodes=nodes,
        memory_bytes=round(ranks * BYTES_PER_RANK + nodes * BYTES_PER_NODE[dim]),
        frames=frames,
        output_bytes=frames * frame_bytes + (steps + 1) * BYTES_PER_DIAGNOSTICS_ROW,
        steps=steps,
    )


def uniform_nodes(config: Config, levels: int) -> int:
    """The nodes of the coarse mesh, halved everywhere `levels` times."""
    if coarse := config.domain.coarse:
        added = len(coarse.cells) * ((1 << config.dim * levels) - 1) // CELLS_PER_NODE[config.dim]
        return len(coarse.points) + added
    return math.prod((cells << levels) + 1 for cells in config.coarse_cells)


def _frames(config: Config, steps: int) -> int:
    every = config.output.every or steps
    listed = {min(config.time.steps_to(time), steps) for time in config.output.times} | {steps}
    return 1 + steps // every + sum(step % every != 0 for step in listed)


def _nodes(config: Config) -> int:
    coarse, fine = uniform_nodes(config, 0), uniform_nodes(config, config.levels)
    initial = config.initial
    if initial.noise is not None or (initial.constant is not None and abs(initial.constant) < 1):
        return fine
    if not initial.shapes or fine == coarse:
        return coarse
    gamma = config.anisotropy.build(config.dim).gamma(unit_vectors(config.dim, 256)).mean()
    band = math.pi * config.model.epsilon * float(gamma)
    reach = band / 2 + MARGIN_CELLS[config.dim] * config.fine_spacing
    share = _share_near_interface(config, reach)
    if config.domain.file:  # that share is of the bounding box
        share = min(share * math.prod(config.domain.lengths) / config.domain.volume, 1)
    return coarse + round((fine - coarse) * share)


def _share_near_interface(config: Config, reach: float) -> float:
    """The share of the domain that is within `reach` of the initial interface.

    Halves boxes and drops those out of reach. Following only a sample of them keeps the cost
    small for any mesh.
    """
    union, random = config.initial.union(), np.random.default_rng(0)
    sides = np.array(config.domain.lengths)[:, None]
    centres = np.array(config.domain.lower)[:, None] + sides / 2
    corners = np.array(list(product((-0.5, 0.5), repeat=config.dim))).T
    share = 1.0  # Of the domain, that each box stands for.
    while (radius := np.linalg.norm(sides) / 2) > reach / 2:
        centres = centres[:, np.abs(union.signed_distance(centres)) < reach + radius]
        if centres.shape[1] > _SAMPLE_BOXES:
            share *= centres.shape[1] / _SAMPLE_BOXES
            centres = random.choice(centres, _SAMPLE_BOXES, replace=False, axis=1)
        sides, share = sides / 2, share / corners.shape[1]
        centres = (centres[:, :, None] + (sides * corners)[:, None, :]).reshape(config.dim, -1)
    # Random points, because the centres of a grid would be biased for a flat interface.
    repeats = math.ceil(4 * _SAMPLE_BOXES / max(centres.shape[1], 1))
    points = np.repeat(centres, repeats, axis=1)
    points += sides * random.uniform(-0.5, 0.5, points.shape)
    return share / repeats * int((np.abs(union.signed_distance(points)) < reach).sum())
