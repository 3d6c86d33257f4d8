"""The `verify` command."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from anisophase.base.errors import AnisophaseError, InputError
from anisophase.host import printing
from anisophase.host.communicators import choose_communicator
from anisophase.host.launch import start_mpi

# Those of verification.studies, which --help must not import: that would start MPI.
STUDY_NAMES = (
    "round",
    "wulff",
    "equilibrium",
    "decay",
    "growth",
    "corrected",
    "fronts",
    "wetting",
    "retraction",
    "supply",
    "materials",
    "alloys",
    "precipitates",
    "grains",
    "grooves",
    "elasticity",
)


def add_verify_options(parser: ArgumentParser) -> None:
    parser.epilog = "exit codes: 0 all errors are within their bounds, 1 a miss, 2 bad input"
    add = parser.add_argument
    add("studies", metavar="STUDY", nargs="*", help=f"{', '.join(STUDY_NAMES)} (default: all)")
    add("--full", action="store_true", help="go on to finer levels, which takes half an hour")
    add("--plots", metavar="DIR", type=Path, help="draw each study's errors as DIR/STUDY.png")


def verify(options: Namespace) -> int:
    """Run the studies and print their tables. Collective."""
    for name in options.studies:
        if name not in STUDY_NAMES:
            raise InputError(f"There is no study {name!r}. Choose from {', '.join(STUDY_NAMES)}.")
    comm = start_mpi()
    if choose_communicator(comm, (options.studies, options.full)).size < comm.size:
        raise InputError(
            "verify needs all ranks of its MPI job, but some were given other commands. "
            "Start independent tasks with srun --mpi=none."
        )
    from anisophase.output.collective import on_root
    from anisophase.runner.failure import ending_all_ranks
    from anisophase.verification.studies import STUDIES
    from anisophase.verification.tables import format_outcome

    def say(text: str) -> None:
        if comm.rank == 0:
            printing.say(text)

    missed = []
    with ending_all_ranks(comm):
        if options.plots:
            on_root(comm, partial(options.plots.mkdir, parents=True, exist_ok=True))
        for name in dict.fromkeys(options.studies or STUDY_NAMES):
            study, outcomes = STUDIES[name], []
            say(f"## {study.title}\n")
            for outcome in study.run(full=options.full):
                say(f"{format_outcome(outcome)}\n")
                outcomes.append(outcome)
            missed += [f"{name} ({o.case.name})" for o in outcomes if not o.passed]
            if options.plots:
                from anisophase.verification.plots import plot_errors

                path = options.plots / f"{name}.png"
                on_root(comm, partial(plot_errors, study.title, outcomes, path))
    if missed:
        raise AnisophaseError(f"Missed: {'; '.join(missed)}.")
    say("All errors at the finest levels are within their bounds.")
    return 0
