"""The `sweep` command."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from anisophase.cli.pictures import whole_number
from anisophase.host import printing
from anisophase.host.communicators import choose_communicator, refuse_copies
from anisophase.host.launch import start_mpi
from anisophase.host.stopping import EXIT_STOPPED, StopRequest, parse_duration

if TYPE_CHECKING:
    from anisophase.sweeps.results import SweepResult

_EXIT_CODES = {"finished": 0, "failed": 1, "stopped": EXIT_STOPPED}


def add_sweep_options(parser: ArgumentParser) -> None:
    """Besides the config, and those that it shares with `run`."""
    add = parser.add_argument
    add(
        "--vary",
        metavar="KEY=VALUES",
        action="append",
        required=True,
        help='a key and its values, as in "parameters.h=10 nm,12 nm"; may be repeated',
    )
    add(
        "--plot",
        metavar="MEASURES",
        default="",
        help="the columns to draw, as in time,volume (default: the main ones)",
    )
    add(
        "--ranks-per-case",
        metavar="N",
        type=whole_number(1, 10**6),
        help="the least number of ranks that run a case together (default: 1)",
    )
    add("--plan", action="store_true", help="check the cases, print their cost, and run nothing")
    add(
        "--resume",
        action="store_true",
        help="keep and continue the cases already in the folder (the default)",
    )
    add("--retry", action="store_true", help="run the cases that have failed again")
    add("--overwrite", action="store_true", help="replace cases that ran another config")
    add("--quiet", action="store_true", help="print only warnings and errors")


def sweep(options: Namespace) -> int:
    """Run a config for every combination of the varied values. Collective."""
    limit = None if options.max_wall_time is None else parse_duration(options.max_wall_time)
    with StopRequest(limit) as stop:
        from anisophase.runner.request import default_folder
        from anisophase.sweeps.variations import read_variations

        folder = options.out or Path(f"{default_folder(options.config)}_sweep")
        variations = read_variations(options.vary, options.overrides)
        work = ("sweep", options.config, options.overrides, options.vary, folder.absolute())
        comm = choose_communicator(start_mpi(), work)
        stop.listen()
        refuse_copies(folder)
        from anisophase.runner.failure import ending_all_ranks
        from anisophase.sweeps.cases import Sweep
        from anisophase.sweeps.running import checked_cases, describe, run_sweep

        asked = Sweep(
            source=options.config,
            variations=variations,
            folder=folder,
            overrides=options.overrides,
            overwrite=options.overwrite,
            retry=options.retry,
            ranks_per_case=options.ranks_per_case,
            plotted=options.plot.replace(",", " ").split(),
            ignore_memory=options.ignore_memory,
            quiet=options.quiet,
        )
        with ending_all_ranks(comm):
            if options.plan:
                text, code = describe(asked, checked_cases(asked, comm), comm.size), 0
            else:
                result = run_sweep(asked, stop, comm)
                text, code = _conclusion(result, folder), _EXIT_CODES[result.status]
    if comm.rank == 0 and (options.plan or not options.quiet):
        printing.say(text)
    return code


def _conclusion(result: SweepResult, folder: Path) -> str:
    from anisophase.output.sweep_files import PICTURE, TABLE

    failed = sum(row["status"] == "failed" for row in result.rows)
    lines = [f"Wrote {folder / TABLE} and {folder / PICTURE}."]
    if failed:
        lines.append(f"{failed} of {len(result.rows)} cases failed. The column `message` says why.")
    if result.status == "stopped":
        lines.append("The sweep was stopped. The same command continues it.")
    return "\n".join(lines)
