"""The config and the frame of the earlier run in `initial.from_run`, and what is inherited."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from anisophase.config import ConfigError
from anisophase.config.schema.differences import physics_differences
from anisophase.config.schema.root import Config
from anisophase.materials.loading import load_config
from anisophase.output.layout import frame_path
from anisophase.shapes import PROFILES
from anisophase.shapes.fields import hashed

_SAMPLED_NODES = 1_000_000


@dataclass(frozen=True)
class EarlierFrame:
    """The step and the node counts of the frame in `initial.from_run`."""

    step: int
    run_step: int  # the last step that the earlier run reached
    nodes: int
    band_nodes: int


def earlier_config(config: Config) -> Config | None:
    """The config of the run in `initial.from_run`, if there is one and it can be read."""
    if config.initial.from_run is None:
        return None
    try:
        return load_config(config.initial.from_run.folder / "config.yaml")
    except ConfigError:  # reported by whoever starts from it; a resumed run does without
        return None


def earlier_frame(config: Config) -> EarlierFrame | None:
    """The frame in `initial.from_run`, for warnings and estimates. None if it cannot be read."""
    if (source := config.initial.from_run) is None:
        return None
    import h5py

    try:
        path = frame_path(source.folder, source.frame)
        # Given a path, HDF5 would refuse a file that a script has open with other settings.
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            step, nodes = int(file.attrs["step"]), len(file["u"])
            sample = file["u"][:: 1 + nodes // _SAMPLED_NODES]
    except (OSError, KeyError, ValueError):  # reported by whoever starts from it
        return None
    try:
        run_step = int(json.loads((source.folder / "run.json").read_bytes())["step"])
    except (OSError, KeyError, ValueError, TypeError):
        run_step = step
    edge = PROFILES[(earlier_config(config) or config).model.potential].edge
    return EarlierFrame(step, run_step, nodes, round(nodes * np.mean(np.abs(sample) < edge)))


def mesh_mismatch(earlier: Config, config: Config) -> str | None:
    """The reason why the earlier run's fields cannot be transferred to this run, or None.

    Both meshes must belong to one hierarchy, and a quartic u cannot start an obstacle run.
    """
    if earlier.domain.follow:
        return (
            "initial.from_run: that run's box has moved with its tip, and a run with "
            "domain.follow cannot be the initial condition of another run. Continue it with "
            "--resume instead."
        )
    keys = [key for key in physics_differences(earlier, config) if key != "domain.follow"]
    if keys := [key for key in keys if key.startswith("domain")]:
        return (
            f"{keys[0]}: the run in initial.from_run has another value for this key, and both "
            "runs need the same domain. Use the same one as that run."
        )
    if (earlier.model.potential, config.model.potential) == ("quartic", "obstacle"):
        return (
            "model.potential: the run in initial.from_run has the quartic potential. Its phase "
            "field never reaches ±1, so the obstacle potential cannot start from it. Use quartic "
            "here too."
        )
    fewer, more = sorted((earlier.mesh.fine, config.mesh.fine))
    if more % fewer or (more // fewer).bit_count() != 1:
        return (
            f"mesh.fine: the run in initial.from_run has {earlier.mesh.fine}. Use that number, or "
            "multiply or divide it by a power of two."
        )
    return None


def with_inherited_phase(config: Config, inside: int | None = None) -> Config:
    """The config with an inherited `initial.inside` set to `inside`, or to the earlier run's."""
    if not config.initial.inherits_inside:
        return config
    if inside is None:
        inside = (earlier_config(config) or config).initial.inside
    initial = config.initial.model_copy(update={"inside": inside})
    return config.model_copy(update={"initial": initial})


def with_frame(config: Config, frame: int) -> Config:
    """The config with `initial.from_run.frame` set to `frame`."""
    assert config.initial.from_run
    source = config.initial.from_run.model_copy(update={"frame": frame})
    initial = config.initial.model_copy(update={"from_run": source})
    return config.model_copy(update={"initial": initial})


def with_fresh_randomness(config: Config, generation: int) -> Config:
    """The config with new random seeds for nucleation and noise, after `generation` earlier runs.

    The time starts at 0 again, so the config's own seeds would repeat the earlier runs' draws.
    """

    def reseeded(section: Any) -> Any:
        if section is None:
            return None
        seed = int(hashed(np.array([generation]), section.seed)[0]) % 2**63
        return section.model_copy(update={"seed": seed})

    if not generation:
        return config
    model = config.model.model_copy(update={"noise": reseeded(config.model.noise)})
    return config.model_copy(update={"model": model, "nucleation": reseeded(config.nucleation)})
