"""What a config with `initial.from_run` takes over from that run, as far as `check` can see it."""

import json
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from anisophase.config.problems import ConfigError
from anisophase.config.reading.loading import load_config
from anisophase.config.schema.root import Config, physics_differences
from anisophase.shapes import PROFILES

_SAMPLED_NODES = 1_000_000


@dataclass(frozen=True)
class EarlierFrame:
    step: int
    run_step: int  # how far its run came
    nodes: int
    band_nodes: int
    fields: tuple[str, ...]


def earlier_config(config: Config) -> Config | None:
    """The config of the run in `initial.from_run`, if there is one and it can be read."""
    if config.initial.from_run is None:
        return None
    try:
        return load_config(config.initial.from_run.folder / "config.yaml")
    except ConfigError:  # reported by whoever starts from it; a resumed run does without
        return None


def earlier_frame(config: Config) -> EarlierFrame | None:
    """The sizes of the frame in `initial.from_run`, if there is one and it can be read."""
    if (source := config.initial.from_run) is None:
        return None
    import h5py

    try:
        paths = (source.folder / "frames").glob("*.h5")
        frames = {int(path.stem): path for path in paths if path.stem.isdecimal()}
        number = source.frame if source.frame >= 0 else max(frames) + 1 + source.frame
        with h5py.File(frames[number], "r", locking=False) as file:
            step, nodes, fields = int(file.attrs["step"]), len(file["u"]), tuple(file)
            sample = file["u"][:: 1 + nodes // _SAMPLED_NODES]
    except (OSError, KeyError, ValueError):
        return None
    try:
        run_step = int(json.loads((source.folder / "run.json").read_bytes())["step"])
    except (OSError, KeyError, ValueError, TypeError):
        run_step = step
    edge = PROFILES[(earlier_config(config) or config).model.potential].edge
    return EarlierFrame(
        step, run_step, nodes, round(nodes * np.mean(np.abs(sample) < edge)), fields
    )


def frame_has_grains(config: Config) -> bool:
    """Whether that frame has. Beside the table of another kind of run, the field is a script's."""
    if not (config.initial.from_run and (frame := earlier_frame(config))):
        return False
    header = b""
    with suppress(OSError), (config.initial.from_run.folder / "crystals.csv").open("rb") as table:
        header = table.readline().rstrip()
    return "grain" in frame.fields and not header.endswith(b",z")


def mesh_mismatch(earlier: Config, config: Config) -> str | None:
    """Why the meshes of the two runs do not belong to one hierarchy, if they do not."""
    if earlier.domain.follow:
        return "initial.from_run: that run's box has moved with its tip. Extend it with --resume."
    keys = [key for key in physics_differences(earlier, config) if key != "domain.follow"]
    if keys := [key for key in keys if key.startswith("domain")]:
        return f"{keys[0]}: the run in initial.from_run has another. Use the same one."
    if (earlier.model.potential, config.model.potential) == ("quartic", "obstacle"):
        return (
            "model.potential: the run in initial.from_run has the quartic one, whose u is "
            "nowhere ±1. Use quartic here too."
        )
    fewer, more = sorted((earlier.mesh.fine, config.mesh.fine))
    if more % fewer or (more // fewer).bit_count() != 1:
        return (
            f"mesh.fine: the run in initial.from_run has {earlier.mesh.fine}. "
            "Use that, times or divided by a power of two."
        )
    return None


def with_inherited_phase(config: Config, inside: int | None = None) -> Config:
    """With an open `initial.inside` set to `inside`, or else to that of the earlier run."""
    if not config.initial.inherits_inside:
        return config
    if inside is None:
        inside = (earlier_config(config) or config).initial.inside
    initial = config.initial.model_copy(update={"inside": inside})
    return config.model_copy(update={"initial": initial})
