"""Estimates of a run's nodes, memory and output, from its config and its initial condition."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from anisophase.checks.formula import share_near_band
from anisophase.config.schema.root import Config
from anisophase.geometry.features import mean_gamma
from anisophase.geometry.grains import first_grains
from anisophase.geometry.placing import initial_shape
from anisophase.materials.earlier import earlier_config, earlier_frame, with_inherited_phase
from anisophase.materials.resolution.band import band_width, forms_layer
from anisophase.materials.resolution.memory import BYTES_PER_RANK, mesh_bytes
from anisophase.materials.scales import display_of, initial_ws, prescribed_ws
from anisophase.shapes import PROFILES

# The constants of the estimate. The dicts are keyed by the dimension.
MARGIN_CELLS = {2: 6, 3: 5}  # Fine cells on each side of the band.
CELLS_PER_NODE = {2: 2, 3: 6}
BYTES_PER_DIAGNOSTICS_ROW = 330

ADAPTIVE_STEPS = 1000  # A guess, since their number is not known before the run.
_SAMPLE_BOXES = 2000


@dataclass(frozen=True)
class Estimate:
    """The estimated size of a run.

    The interface is assumed to keep its initial size. A growing interface needs more.
    """

    nodes: int
    memory_bytes: int
    frames: int
    output_bytes: int
    steps: int


def estimate(config: Config, ranks: int = 1) -> Estimate:
    """Estimate the size of a run. Its `memory_bytes` are the sum over all ranks."""
    dim, nodes = config.dim, _nodes(with_inherited_phase(config))
    steps = max(config.time.steps_to(config.time.end), 1)
    frames = _frames(config, steps)
    if config.time.adaptive:
        steps = min(steps, ADAPTIVE_STEPS)
        output_times = len(list(config.output.times_before(config.time.end)))
        steps = max(steps, output_times + 1)
        frames = 2 + output_times + (steps // config.output.every if config.output.every else 0)
    fields = (
        1 if config.model.equation == "allen_cahn" else 1 + (len(display_of(config).fields) or 1)
    )
    frame_bytes = nodes * (8 * (dim + fields + 1) + 4 * (dim + 1) * CELLS_PER_NODE[dim])
    return Estimate(
        nodes=nodes,
        memory_bytes=round(ranks * BYTES_PER_RANK + mesh_bytes(config, nodes, ranks)),
        frames=frames,
        output_bytes=frames * frame_bytes + (steps + 1) * BYTES_PER_DIAGNOSTICS_ROW,
        steps=steps,
    )


def uniform_nodes(config: Config, levels: int) -> int:
    """The number of nodes after `levels` uniform refinements of the coarse mesh."""
    if coarse := config.domain.coarse:
        added = len(coarse.cells) * ((1 << config.dim * levels) - 1) // CELLS_PER_NODE[config.dim]
        return len(coarse.points) + added
    return math.prod((cells << levels) + 1 for cells in config.coarse_cells)


def _frames(config: Config, steps: int) -> int:
    every = config.output.every or steps
    listed = {*map(config.time.steps_to, config.output.times_before(config.time.end)), steps}
    return 1 + steps // every + sum(step % every != 0 for step in listed)


def _nodes(config: Config) -> int:
    """The estimated number of nodes of the first mesh."""
    halves = 1 + config.domain.wedge
    coarse, fine = (uniform_nodes(config, levels) // halves for levels in (0, config.levels))
    initial = config.initial
    edge = PROFILES[config.model.potential].edge
    is_mixed = initial.noise or (initial.constant is not None and abs(initial.constant) < edge)
    melts = config.model.heat_capacity and any(
        _destabilizes_outer_phase(config, w) for w in initial_ws(config)
    )
    if is_mixed or melts or fine == coarse:
        return fine
    added = _layer_nodes(config) / halves + _inherited_nodes(config)
    reach = (_band_cells(config) / 2 + MARGIN_CELLS[config.dim]) * config.fine_spacing
    if (given := config.nucleation) and given.radius and not given.until:  # the seeds of t = 0
        outer, inner = (max(given.radius + x, 0) / config.fine_spacing for x in (reach, -reach))
        ball = math.pi * (1 if config.dim == 2 else 4 / 3) / (2 if given.side else 1)
        added += (given.count or 0) * ball * (outer**config.dim - inner**config.dim)
    if initial.shapes:
        share = 0.0 if config.is_all_grains else _share_near_interface(config, reach)
        share += _share_near_boundaries(config, reach) if config.has_boundaries else 0.0
        if config.domain.file:  # the share refers to the bounding box
            share *= math.prod(config.domain.lengths) / config.domain.volume
        added += (fine - coarse) * share
    if initial.formula is not None:
        added += (fine - coarse) * share_near_band(config, MARGIN_CELLS[config.dim])
    return min(coarse + round(added), fine)


def _band_cells(config: Config) -> float:
    """The number of fine cells across the band, once its profile has relaxed."""
    return band_width(config, mean_gamma(config)) / config.fine_spacing


def _destabilizes_outer_phase(config: Config, w: float) -> bool:
    """Whether this w drives the phase around the crystals off its bound, as a boundary layer."""
    initial = config.initial
    outer = -initial.inside if initial.constant is None else initial.constant
    return outer * w < 0 and forms_layer(config, w)


def _layer_nodes(config: Config) -> float:
    """The nodes of the boundary layers that the first step makes."""
    values = {side: max(ws, key=abs, default=0) for side, ws in prescribed_ws(config, 0).items()}
    facets = 0.0  # in faces of coarse cubes
    for side in (side for side, w in values.items() if _destabilizes_outer_phase(config, w)):
        if coarse := config.domain.coarse:
            facets += len(coarse.boundaries[side]) / (config.dim - 1)
        else:
            facets += math.prod(config.coarse_cells) / config.coarse_cells["xyz".index(side[0])]
    model = config.model
    mobility = 0.0 if isinstance(model.mobility, str) else model.mobility
    # Inside the layer, a step is a fourth-order problem with this length.
    length = (mobility * config.time.step * model.alpha * model.epsilon / model.theta) ** 0.25
    # A band that appears in coarse cells has them refined whole, and their neighbours too.
    coarse_cell = 1 << config.levels
    reach = max(3 * length / config.fine_spacing, coarse_cell)
    depth = reach + coarse_cell + MARGIN_CELLS[config.dim]
    return facets * (1 << config.levels * (config.dim - 1)) * depth


def _inherited_nodes(config: Config) -> float:
    """The nodes around the band of the frame in `initial.from_run`, on this run's lattice."""
    earlier, frame = earlier_config(config), earlier_frame(config)
    if earlier is None or frame is None:
        return 0
    ratio = earlier.fine_spacing / config.fine_spacing
    # Across the band, in this run's cells. One that is too thin for its mesh still has a node.
    old_cells = max(_band_cells(earlier), 1) * ratio
    across = max(old_cells, _band_cells(config)) + 2 * MARGIN_CELLS[config.dim]
    nodes = frame.band_nodes * ratio**config.dim * across / old_cells
    if config.model.heat_capacity and ratio >= 1:  # w keeps the nodes that it has
        return max(nodes, frame.nodes)
    return nodes


def _share_near_interface(config: Config, reach: float) -> float:
    """The share of the domain that is within `reach` of the initial interface.

    Boxes are halved recursively, and the boxes out of reach are dropped. Only a random sample of
    the boxes is refined further, which keeps the cost small for any mesh.
    """
    union, random = initial_shape(config), np.random.default_rng(0)
    sides = np.array(config.domain.lengths)[:, None]
    centres = np.array(config.domain.lower)[:, None] + sides / 2
    corners = np.array(list(product((-0.5, 0.5), repeat=config.dim))).T
    share = 1.0  # The share of the domain that each box stands for.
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


def _share_near_boundaries(config: Config, reach: float) -> float:
    """The share of the domain that has another grain within `reach` along the axes or diagonals."""
    domain, grains = config.domain, first_grains(config)
    points = np.random.default_rng(0).uniform(
        domain.lower, domain.upper, (_SAMPLE_BOXES, config.dim)
    )
    if not config.is_all_grains:
        points = points[initial_shape(config).signed_distance(points.T) > 0]
    own, is_near = grains(points.T), np.zeros(len(points), dtype=bool)
    for step in product((-reach, 0, reach), repeat=config.dim):
        is_near |= grains(np.clip(points + step, domain.lower, domain.upper).T) != own
    return float(is_near.sum() / _SAMPLE_BOXES)
