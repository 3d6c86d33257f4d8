"""The numerical keys that make each part of a config's error smaller by a given factor.

The error of ε goes like ε², that of the band's cells like (h/ε)², and that of the steps as the
scheme has it. A factor below 1 gives coarser numerics. Importing this module does not start MPI.
"""

import math
from collections.abc import Mapping

from anisophase.config import Config
from anisophase.materials.loading import load_config
from anisophase.materials.resolution.tiling import FEWEST_PERIODIC, halvings_for, least_tiling

type Keys = dict[str, float]


def with_keys(config: Config, keys: Mapping[str, float]) -> Config:
    """The config with these values. Raises ConfigError."""
    return load_config(config, [f"{key}={value:.12g}" for key, value in keys.items()])


def time_order(config: Config) -> int:
    return 2 if config.time.scheme == "second_order" else 1


def step_ratio(config: Config, *, of_epsilon: float, of_time: float) -> float:
    """The factor by which the steps shrink, when the errors of ε and time fall by these factors."""
    by_motion = math.sqrt(of_epsilon * of_time)  # all schemes err by the square of τ/ε
    return {
        "semi_implicit": of_epsilon * of_time,  # the lag is τ/ε²
        "implicit": max(of_time, by_motion, key=lambda ratio: abs(math.log(ratio))),
        "second_order": by_motion,
    }[config.time.scheme]


def band_and_step_keys(config: Config, *, of_epsilon: float = 1, of_time: float = 1) -> Keys:
    """The keys of ε, the steps and the frames' interval, for errors that fall by these factors."""
    model, time = config.model, config.time
    keys: Keys = {}
    if of_epsilon != 1:
        keys["model.epsilon"] = model.epsilon / math.sqrt(of_epsilon)
        # Surface diffusion's speed goes like ε/θ. A material derives θ itself.
        if model.mobility == "degenerate" and not config.material:
            keys["model.theta"] = model.theta / math.sqrt(of_epsilon)
    shorter = step_ratio(config, of_epsilon=of_epsilon, of_time=of_time)
    if shorter != 1:
        keys["time.step"] = time.step / shorter
    if time.adaptive:  # a step's error has one order more than a run's
        keys["time.tolerance"] = time.tolerance / of_time ** (1 + 1 / time_order(config))
    if time.adaptive and time.max_step:
        keys["time.max_step"] = time.max_step / shorter
    if config.output.every:
        keys["output.every"] = steps_per_frame(config.output.every, shorter)
    return keys


def steps_per_frame(every: int, step_ratio: float) -> int:
    """The value of `output.every` for time steps that are shorter by `step_ratio`."""
    return max(round(every * step_ratio), 1)


def can_double_coarse_cells(config: Config, *, times: int = 1) -> bool:
    """Whether a box is still tiled by coarse cells that are doubled so many times."""
    cells = [count / 2**times for count in config.coarse_cells]
    return not any(count % 1 for count in cells) and all(
        cells[axis] >= FEWEST_PERIODIC and cells[axis] % 2 == 0
        for axis in config.domain.periodic_axes
    )


def finer_mesh_keys(config: Config, *, fine: float, coarse: float, nodes: float) -> Keys:
    """The cheapest mesh whose fine and coarse cells are smaller by at least these factors.

    A box may take any number of coarse cells, so its fine ones need not be halved. `nodes` is the
    size of the config's own mesh.
    """
    mesh = config.mesh

    def doubled(count: int, wanted: float) -> int:
        return count << halvings_for(wanted / count)

    if mesh.levels is not None:
        return {"mesh.levels": mesh.levels + halvings_for(fine)}
    least = math.ceil(mesh.coarse * coarse - 1e-9)
    counts = [doubled(mesh.coarse, least)]
    if not config.initial.from_run:  # whose frame only fits a mesh of the same family
        step = least_tiling(config.domain) * (2 if config.has_bulk_field else 1)
        counts += range(step * math.ceil(least / step), 4 * least, step)
    meshes = [(count, doubled(count, mesh.fine * fine)) for count in counts]

    def size(cells: tuple[int, int]) -> float:
        of_coarse = math.prod(config.coarse_cells) * (cells[0] / mesh.coarse) ** config.dim
        return of_coarse + nodes * (cells[1] / mesh.fine) ** config.dim

    return dict(zip(("mesh.coarse", "mesh.fine"), min(meshes, key=size), strict=True))
