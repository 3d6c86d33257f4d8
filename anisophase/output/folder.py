"""The run folder as one object, which keeps frames, table and checkpoints consistent."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from anisophase.base.errors import AnisophaseError
from anisophase.base.notices import warn
from anisophase.output import layout
from anisophase.output.checkpoints import Checkpoint, prune_checkpoints, write_checkpoint
from anisophase.output.collective import explain, on_root, share_failure
from anisophase.output.files import discard, numbered, replace_text, sync, sync_names
from anisophase.output.frames import read_grid, write_frame
from anisophase.output.lock import FolderLock
from anisophase.output.records import Frame, State
from anisophase.output.tables import CRYSTAL_COLUMNS, append_row, rewind_table
from anisophase.output.xdmf import Grid, Indices, pieces_xml
from anisophase.problem.units import PLAIN, Display

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


class RunFolder:
    """A context manager that holds the folder's lock. Entering and all methods are collective.

    Nothing in the folder changes before `clear` or `rewind`.
    """

    def __init__(self, path: Path, comm: Intracomm, display: Display = PLAIN) -> None:
        self.path = path
        self.comm = comm
        self._display = display
        self.frames = 0
        self.frame_step: int | None = None
        self.checkpoint_step: int | None = None
        self.row_failure: AnisophaseError | None = None
        self._lock = FolderLock(path)
        self._table = path / layout.DIAGNOSTICS
        self._crystals = path / layout.CRYSTALS
        self._index: Indices | None = None  # on rank 0
        self._unsynced: list[Path] = []
        self._trail: list[Grid] = []  # on rank 0

    def __enter__(self) -> Self:
        on_root(self.comm, self._lock.acquire)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._index is not None:
            with suppress(OSError):  # the index is just as valid with its spare room
                self._index.compact()
        self._lock.release()

    def clear(self, sparing: Collection[str] = ()) -> None:
        """Mark the folder as starting, and remove an earlier run's files and no others.

        The files that are spared are about to be replaced, and may be the new run's own inputs.
        """

        def remove() -> None:
            (self.path / layout.STARTING).touch()  # it takes no room on a full disk
            for name in (layout.FINER, *layout.PART_TRIALS.values(), layout.TWIN):
                if layout.holds_run(self.path / name) or not layout.own_files(self.path / name):
                    layout.remove_run(self.path / name)
            for path in layout.own_files(self.path) + layout.leftovers(self.path):
                if path.name not in sparing:
                    path.unlink()

        on_root(self.comm, remove)

    def begin_output(self, crystal_columns: Sequence[str] = CRYSTAL_COLUMNS) -> None:
        """End the start that `clear` has marked, once run.json and the inputs are written."""

        def begin() -> None:
            self._index = Indices(self.path, display=self._display)
            append_row(self._crystals, crystal_columns)
            (self.path / layout.STARTING).unlink()

        on_root(self.comm, begin)

    def return_to(self, checkpoint: Checkpoint) -> None:
        """Count the output as it was at the checkpoint. No file changes before `rewind`."""
        self.frames, self.checkpoint_step = checkpoint.frames, checkpoint.step

    def rewind(
        self,
        checkpoint: Checkpoint,
        columns: Sequence[str],
        crystal_columns: Sequence[str] = CRYSTAL_COLUMNS,
    ) -> None:
        """Remove what was written after the checkpoint, since the run will write it again."""

        def remove() -> int | None:
            prune_checkpoints(self.path, after_step=checkpoint.step)  # they rely on the rest
            for path in layout.leftovers(self.path):
                path.unlink()
            rewind_table(self._crystals, crystal_columns, checkpoint.step)
            if (rows := rewind_table(self._table, columns, checkpoint.step)) <= checkpoint.step:
                warn(
                    f"{self._table} has only {rows} of the {checkpoint.step + 1} rows up to the "
                    "checkpoint. The run continues, but the table will lack those rows."
                )
            frames = numbered(self.path / layout.FRAMES)
            grids = _readable(path for n, path in frames.items() if n < checkpoint.frames)
            self._index = Indices(self.path, grids, self._display)
            for number, path in frames.items():
                if number >= checkpoint.frames:
                    path.unlink()
            trail = numbered(self.path / layout.TRAIL)
            self._trail = _readable(path for step, path in trail.items() if step < checkpoint.step)
            self._index_trail()
            for path in (path for step, path in trail.items() if step >= checkpoint.step):
                path.unlink()
            return grids[-1].step if grids else None

        self.frame_step = on_root(self.comm, remove)
        self.return_to(checkpoint)

    def close_index(self) -> None:
        """Rewrite the index without its spare room."""
        on_root(self.comm, lambda: self._index.compact() if self._index else None)
        self._index = None

    def write_text(self, name: str, text: str) -> None:
        """Replace a small file with rank 0's text."""
        on_root(self.comm, lambda: replace_text(self.path / name, text))

    def add_row(self, values: Iterable[object]) -> None:
        """Append to the table without communication.

        A failure waits in rank 0's `row_failure` for `check_rows`, or for the next checkpoint.
        """
        if self.comm.rank == 0 and self.row_failure is None:
            try:
                append_row(self._table, values)
            except OSError as error:
                self.row_failure = explain(error)

    def check_rows(self) -> None:
        """Raise on every rank if a row could not be written."""
        share_failure(self.comm, self.row_failure)

    def add_frame(self, frame: Frame, crystals: Iterable[Sequence[float]] = ()) -> None:
        """Write a frame, then the rest of its crystals' rows, and list it in the index."""
        frame = replace(frame, points=frame.points / self._display.length.size)
        grid = write_frame(self.path, self.frames, frame, self.comm)

        def announce() -> None:
            assert self._index is not None
            for crystal in crystals:
                append_row(self._crystals, (grid.step, grid.time, self.frames, *crystal))
            self._index.append(grid)
            self._index_trail()
            self._unsynced.append(self.path / grid.file)

        on_root(self.comm, announce)
        self.frames, self.frame_step = self.frames + 1, frame.step

    def add_to_trail(self, piece: Frame) -> None:
        """Write the part of a moving box that the next step leaves behind."""
        piece = replace(piece, points=piece.points / self._display.length.size)
        grid = write_frame(self.path, piece.step, piece, self.comm, within=layout.TRAIL)
        if self.comm.rank == 0:
            self._trail.append(grid)
            self._unsynced.append(self.path / grid.file)

    def _index_trail(self) -> None:
        if self._trail:
            replace_text(self.path / layout.TRAIL_INDEX, pieces_xml(self._trail, self._display))
        else:
            discard(self.path / layout.TRAIL_INDEX)

    def add_checkpoint(self, step: int, time: float, config: str, state: State) -> None:
        """Write a checkpoint, once the output that it relies on would survive a power cut."""

        def sync_output() -> None:
            for path in (*self._unsynced, self._table, self._crystals):
                sync(path)
            for name in (layout.FRAMES, *[layout.TRAIL] * bool(self._trail)):
                sync_names(self.path / name)
            self._unsynced.clear()

        self.check_rows()
        on_root(self.comm, sync_output)
        write_checkpoint(self.path, Checkpoint(step, time, self.frames, config, state), self.comm)
        self.checkpoint_step = step


def _readable(paths: Iterable[Path]) -> list[Grid]:
    grids = []
    for path in paths:
        try:
            grids.append(read_grid(path))
        except (OSError, KeyError):
            warn(f"{path} cannot be read, and is left out of {layout.INDEX}.")
    return grids
