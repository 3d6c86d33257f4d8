"""The origin of a run: the frame that `initial.from_run` named when the run began.

The origin is recorded, and stays the same even if the earlier run later gains frames.
"""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from anisophase.base.errors import InputError
from anisophase.config import Config
from anisophase.config.schema.start import FromRunConfig
from anisophase.materials.earlier import with_frame, with_inherited_phase
from anisophase.output import layout
from anisophase.output.frames import read_grid, unreadable_frame
from anisophase.output.layout import frame_path
from anisophase.output.tables import CRYSTAL_COLUMNS, read_grains, read_table
from anisophase.output.xdmf import Grid


@dataclass(frozen=True)
class Origin:
    """The frame of an earlier run from which a run began. Checkpoints and run.json record it."""

    given_frame: int  # as the config had it, perhaps counted from the end
    frame: int
    checksum: str  # of the frame's file, and of its grains' orientations
    generation: int  # the number of runs before this one, each continuing the one before


def earlier_grid(source: FromRunConfig) -> Grid:
    """The index entry of the frame to start from. Raises InputError if it cannot be read."""
    path = frame_path(source.folder, source.frame)
    try:
        return read_grid(path)
    except (OSError, KeyError) as error:
        raise unreadable_frame(path, error) from error


def frame_has_grains(folder: Path, grid: Grid) -> bool:
    """Whether a run's frame has grains.

    If the run's table of crystals has no columns for grains, a field `grain` is a script's own.
    """
    if "grain" not in grid.fields:
        return False
    table = read_table(folder / layout.CRYSTALS, last_row_only=True)
    # Beside a missing or damaged table it counts as grains, whose orientations are then refused.
    return tuple(table) not in (CRYSTAL_COLUMNS, CRYSTAL_COLUMNS[:-1])  # once without `radius`


def find_origin(config: Config) -> Origin:
    """The origin that the config's `initial.from_run` names now, with the frame's checksum."""
    source = config.initial.from_run
    assert source
    layout.require_settled(source.folder)
    grid = earlier_grid(source)
    with (path := source.folder / grid.file).open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256")
    if frame_has_grains(source.folder, grid):
        digest.update(read_grains(source.folder, config.dim, step=grid.step)[0].tobytes())
    if (config.nucleation or config.model.noise) and not layout.read_summary(source.folder):
        raise InputError(
            f"initial.from_run: {source.folder / layout.SUMMARY} cannot be read, so the random "
            "numbers that the earlier run has used are not known. Restore that file."
        )
    earlier = recorded_origin(source.folder)
    return Origin(
        given_frame=source.frame,
        frame=int(path.stem),
        checksum=digest.hexdigest()[:16],
        generation=1 + (earlier.generation if earlier else 0),
    )


def require_unchanged(origin: Origin, config: Config) -> None:
    """Refuse a frame that has been replaced or removed since the run began with it."""
    try:
        if find_origin(with_frame(config, origin.frame)).checksum == origin.checksum:
            return
        cause = "That frame has changed since."
    except InputError as error:
        cause = f"It can no longer be read: {str(error).partition(': ')[2]}"
    raise InputError(
        f"initial.from_run: this run began with frame {origin.frame} of the earlier run, and its "
        f"error can be estimated only from runs with the same initial condition. {cause} Restore "
        "the earlier run, or start again with --overwrite."
    )


def recorded_origin(folder: Path) -> Origin | None:
    """The origin of the run in a folder. Runs whose run.json has a version below 3 record none."""
    recorded = layout.read_summary(folder).get("from_run")
    return Origin(**recorded) if recorded else None


def as_begun(config: Config, stored: Config, folder: Path) -> Config:
    """The config with its initial condition resolved as when the run in `folder` began.

    `stored` is that run's config. It supplies an inherited `initial.inside`, and the number of a
    frame that was counted from the end.
    """
    config = with_inherited_phase(config, stored.initial.inside)
    given, begun, origin = config.initial.from_run, stored.initial.from_run, recorded_origin(folder)
    if given and begun and given.frame == (origin.given_frame if origin else -1):
        return with_frame(config, begun.frame)
    return config
