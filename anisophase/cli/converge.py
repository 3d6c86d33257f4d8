"""The `converge` command."""

from __future__ import annotations

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from anisophase.host import printing
from anisophase.host.communicators import choose_communicator, refuse_copies
from anisophase.host.launch import start_mpi
from anisophase.host.launcher import is_launched
from anisophase.host.stopping import EXIT_STOPPED, StopRequest, duration_in_words, parse_duration

if TYPE_CHECKING:
    from anisophase.convergence.levels import Levels
    from anisophase.convergence.study import Results

_MOST_FINER = 8


def add_converge_options(parser: ArgumentParser) -> None:
    """Besides the config, and those that it shares with `run`."""
    add = parser.add_argument
    add(
        "--refine",
        metavar="PARTS",
        help="what to refine: all, or some of epsilon, mesh and time, as in mesh,time (default: "
        "all that the initial condition allows)",
    )
    add(
        "--finer",
        metavar="N",
        type=int,
        choices=range(_MOST_FINER + 1),
        help="how many times the finest of the three runs is refined beyond the config (default: "
        "1, or 2 if the config cannot be coarsened)",
    )
    add(
        "--last",
        metavar="SHARE",
        type=_share,
        help="measure rates over this final fraction of the run's time (default: 0.25)",
    )
    add(
        "--plan",
        action="store_true",
        help="print the three resolutions and their cost, and run nothing",
    )
    add(
        "--resume",
        action="store_true",
        help="keep and continue the runs already in the folder (the default)",
    )
    add(
        "--overwrite",
        action="store_true",
        help="replace runs in the folder that have another config",
    )
    add("--quiet", action="store_true", help="print only the results, warnings and errors")


def converge(options: Namespace) -> int:
    """Run a config at three resolutions, and print its measures with error bars. Collective."""
    limit = None if options.max_wall_time is None else parse_duration(options.max_wall_time)
    with StopRequest(limit) as stop:
        from anisophase.runner.request import default_folder

        # A lone process refuses a bad config at once. Ranks need MPI to agree on refusing it.
        levels = None if is_launched() else _levels(options)
        folder = options.out or Path(f"{default_folder(options.config)}_converge")
        choices = (options.refine, options.finer, options.last, options.plan)
        work = ("converge", options.config, options.overrides, folder.absolute(), choices)
        comm = choose_communicator(start_mpi(), work)
        stop.listen()
        refuse_copies(folder)
        from anisophase.runner.failure import ending_all_ranks

        def say(text: str) -> None:
            if comm.rank == 0:
                printing.say(text)

        with ending_all_ranks(comm):
            from anisophase.convergence.measures import DEFAULT_LAST
            from anisophase.convergence.study import Study, describe_study, run_study
            from anisophase.output.collective import on_root

            study = Study(
                levels=levels or on_root(comm, lambda: _levels(options)),
                folder=folder,
                last=options.last or DEFAULT_LAST,
                overwrite=options.overwrite or options.plan,
                ignore_memory=options.ignore_memory,
                quiet=options.quiet,
            )
            if options.plan or not options.quiet:
                say(on_root(comm, lambda: describe_study(study, comm.size)) + "\n")
            if limit is not None and not options.quiet:
                say(f"The study may take {duration_in_words(limit)} of wall time.\n")
            if options.plan:
                return 0
            if (results := run_study(study, stop, comm)) is None:
                return EXIT_STOPPED
            say("\n" * (not options.quiet) + on_root(comm, lambda: _publish(results, folder)))
    return 0


def _levels(options: Namespace) -> Levels:
    from anisophase.convergence.levels import create_levels, read_parts
    from anisophase.materials.loading import load_config

    parts = None if options.refine is None else read_parts(options.refine)
    return create_levels(load_config(options.config, options.overrides), parts, options.finer)


def _publish(results: Results, folder: Path) -> str:
    """Write the table and the picture, and return the text to print."""
    from anisophase.convergence.study import as_csv, as_text, draw, output_paths
    from anisophase.output.files import replace_text

    table, picture = output_paths(results.levels, folder)
    replace_text(table, as_csv(results))
    draw(results, picture)
    return f"{as_text(results)}\nWrote {table} and {picture}."


def _share(text: str) -> float:
    share = math.nan
    with suppress(ValueError):
        share = float(text)
    if not 1e-6 <= share <= 1:
        raise ArgumentTypeError(
            f"{text!r} is not a valid fraction. Give a number above 0 and up to 1"
        )
    return share
