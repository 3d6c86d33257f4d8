"""A run folder, opened for reading."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from anisophase.base.errors import InputError
from anisophase.base.locating import locate
from anisophase.checks.scales import extent_text
from anisophase.config import Config
from anisophase.materials.loading import load_config
from anisophase.materials.scales import display_of
from anisophase.output import layout
from anisophase.output.files import numbered
from anisophase.output.frames import read_grid
from anisophase.output.tables import read_table
from anisophase.output.xdmf import Grid
from anisophase.problem.units import Unit, handy_unit
from anisophase.viz.geometry import Simplices, read_simplices, side_by_side

if TYPE_CHECKING:
    import pyvista

Table = Mapping[str, NDArray[np.float64]]


def load(folder: str | os.PathLike[str]) -> Run:
    """Open a run folder, also of a run in progress. Frames are read when they are asked for."""
    return Run(folder)


class Run:
    """The results in a run folder, as they were when it was loaded.

    `run[-1]` is the last frame, as a PyVista grid. The attributes `times` and `steps` list the
    frames, and `config` and `folder` are the run's. With a material, all numbers are in SI units,
    and `display` has the units of the pictures.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser()
        layout.require_settled(self.folder)
        try:
            if not self.folder.is_dir() or not layout.holds_run(self.folder):
                raise InputError(
                    f"{self.folder} is not a run folder. Name the folder that holds "
                    f"{layout.INDEX} and {layout.SUMMARY}, such as runs/quickstart."
                )
            self.config: Config = load_config(self.folder / layout.CONFIG)
            self.display = display_of(self.config)
            self._grids = list(_readable_grids(self.folder))
        except OSError as error:
            raise InputError(f"{self.folder}: {error.strerror}. Check its permissions.") from None
        self.times = np.array([grid.time for grid in self._grids])
        self.steps = np.array([grid.step for grid in self._grids], dtype=np.int64)

    def __repr__(self) -> str:
        return f"<Run {str(self.folder)!r}: {self.config.dim}d, {len(self)} frames>"

    def __len__(self) -> int:
        return len(self._grids)

    def __getitem__(self, index: int) -> pyvista.UnstructuredGrid:
        return frame_simplices(self, index).grid()

    def __iter__(self) -> Iterator[pyvista.UnstructuredGrid]:
        return (self[index] for index in range(len(self)))

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields in the frames."""
        return self._grids[0].fields if self._grids else ()

    @property
    def clock(self) -> Unit:
        """The unit of time in the pictures, which for a long run is the hour."""
        return handy_unit(self.config.time.end, "s") if self.config.material else Unit()

    @cached_property
    def crystals(self) -> Table:
        """The columns of crystals.csv by name."""
        return read_table(self.folder / layout.CRYSTALS)

    @property
    def has_grains(self) -> bool:
        """Whether the run tracks grains: crystals with an orientation, a label or a birth."""
        return "grain" in self.fields and "birth" in self.crystals

    @cached_property
    def diagnostics(self) -> Table:
        """The columns of diagnostics.csv by name, with NaN for an entry that is no number."""
        return read_table(self.folder / layout.DIAGNOSTICS)

    @property
    def error_estimate(self) -> dict[str, float] | None:
        """For each measure, the error of its change from the first row to the last, if known."""
        return layout.read_summary(self.folder).get("error_estimate")

    @property
    def error_notes(self) -> list[str]:
        """The sentences that sum up the error estimate, or that say why there is none."""
        return list(layout.read_summary(self.folder).get("error_notes", []))

    @property
    def warnings(self) -> list[str]:
        """Every warning that the run has given, apart from those in `error_notes`."""
        return list(layout.read_summary(self.folder).get("warnings", []))

    def index_at(self, time: float) -> int:
        """The index of the frame nearest to `time`, which must lie within the run."""
        require_frames(self)
        slack = self.config.time.step / 2
        if not -slack <= time <= self.times[-1] + slack:
            unit = " seconds" * bool(self.config.material)
            raise InputError(
                f"{self.folder} has no frame near t = {time:g}. "
                f"Choose a time from 0 to {self.times[-1]:g}{unit}."
            )
        return int(np.abs(self.times - time).argmin())

    def whole(self, index: int = -1) -> pyvista.UnstructuredGrid:
        """A frame, joined with the solid that the moving box had left behind by then."""
        return frame_simplices(self, index, whole=True).grid()

    def level_set(self, index: int, *, whole: bool = False) -> pyvista.PolyData:
        """The set u = 0 of a frame: lines, or triangles that face out of the crystal."""
        return frame_simplices(self, index, whole=whole).level_set(self.config.initial.inside)

    def sample(self, points: ArrayLike, index: int = -1, *, whole: bool = False) -> Table:
        """The fields of a frame, by name, at points of shape (n, d). Outside it they are nan.

        A vector d gives its components, as `d_x`, `d_y` and perhaps `d_z`. With `whole`, the points
        may also lie in what a moving box has left behind.
        """
        require_frames(self)
        targets = _read_points(points, self.config.dim)
        frame = frame_simplices(self, index, whole=whole)
        located = locate(self.config.domain.folded(targets), points=frame.points, cells=frame.cells)
        if len(targets) and not located.is_found.any():
            unit = ", in metres" * bool(self.config.material)
            raise InputError(
                f"None of the points lies in the domain. Give some in {extent_text(self.config)}"
                f"{unit}."
            )
        values = {name: located.values(field) for name, field in frame.by_component().items()}
        if self.has_grains:  # a number between two grains' is a third one's
            values["grain"] = located.nearest_values(frame.fields["grain"])
        return values

    def sample_line(
        self,
        start: ArrayLike,
        end: ArrayLike,
        index: int = -1,
        *,
        count: int = 201,
        whole: bool = False,
    ) -> Table:
        """As `sample`, at evenly spaced points, with their `distance`, `x`, `y` and perhaps `z`."""
        first, last = (_read_points([point], self.config.dim)[0] for point in (start, end))
        points = np.linspace(first, last, count)
        places = dict(zip("xyz", points.T, strict=False))
        distance = np.linalg.norm(points - first, axis=1)
        return {"distance": distance, **places, **self.sample(points, index, whole=whole)}


def counts_from_zero(config: Config, name: str) -> bool:
    """Whether a column's first row is computed, and has an error that its change would hide."""
    return config.is_elastic and name.startswith(("elastic_energy", "stress_", "displacement_"))


def origin_of(config: Config, name: str, values: NDArray[np.float64]) -> float:
    """What a column's change counts from: its first row, or 0 if that is computed or undefined."""
    is_given = np.isfinite(values[0]) and not counts_from_zero(config, name)
    return float(values[0]) if is_given else 0.0


def _read_points(points: object, dim: int) -> NDArray[np.float64]:
    with suppress(ValueError, TypeError):
        rows = np.array(points, dtype=float, ndmin=2)
        if rows.shape[1:] == (dim,) and np.isfinite(rows).all():
            return rows
    raise InputError(f"These are no points of a {dim}d run. Give {dim} finite numbers for each.")


def frame_path(run: Run, index: int) -> Path:
    return run.folder / run._grids[index].file


def frame_simplices(run: Run, index: int, *, whole: bool = False) -> Simplices:
    """A frame on its whole box, also if only a wedge of that was computed.

    With `whole`, it also has what a moving box has left behind until then.
    """
    simplices, domain = read_simplices(frame_path(run, index)), run.config.domain
    if whole:
        trail = numbered(run.folder / layout.TRAIL)
        pieces = [read_simplices(path) for step, path in trail.items() if step < run.steps[index]]
        simplices = side_by_side([*pieces, simplices])
    simplices = replace(simplices, points=simplices.points * run.display.length.size)
    return simplices.unfolded(domain.lower) if domain.wedge else simplices


def require_frames(run: Run) -> None:
    if not len(run):
        raise InputError(f"{run.folder} holds no frames. If it has just started, try again soon.")


def _readable_grids(folder: Path) -> Iterator[Grid]:
    for path in numbered(folder / layout.FRAMES).values():
        try:
            yield read_grid(path)
        except (OSError, KeyError):
            logging.getLogger(__name__).warning("%s cannot be read, and is left out.", path)
