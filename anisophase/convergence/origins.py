"""The frame that all levels of a config with `initial.from_run` must start from."""

from __future__ import annotations

from dataclasses import replace
from math import isclose
from pathlib import Path
from typing import TYPE_CHECKING

from anisophase.base.errors import InputError
from anisophase.materials.loading import load_config
from anisophase.output import layout
from anisophase.output.collective import on_root
from anisophase.runner.origin import Origin, find_origin, recorded_origin
from anisophase.runner.request import Request
from anisophase.runner.simulation import Simulation
from anisophase.viz.run import Run

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def origin_of_run(folder: Path, request: Request, comm: Intracomm) -> Origin | None:
    """The frame that the run in a folder began with, if it began with one. Collective.

    A run.json below version 3 does not record it. Then it is the frame that the config names
    today, provided that this gives the run's first row.
    """
    if not request.config.initial.from_run or request.initial:
        return None
    if origin := on_root(comm, lambda: recorded_origin(folder)):
        return origin
    config = on_root(comm, lambda: load_config(folder / layout.CONFIG))
    origin = replace(on_root(comm, lambda: find_origin(config)), generation=0)
    table = on_root(comm, lambda: Run(folder).diagnostics)
    with Simulation(config, comm=comm, terms=request.terms, origin=origin) as simulation:
        row = simulation.record.columns()
    names = ("volume", "area")
    if not all(len(table.get(x, ())) and isclose(row[x], table[x][0], rel_tol=1e-7) for x in names):
        raise InputError(
            f"initial.from_run: frame {origin.frame} of the earlier run is not the one that "
            f"{folder} began with, and its error can be judged only from the same start. Start "
            "again with --overwrite, and name the frame that you mean in initial.from_run.frame."
        )
    return origin
