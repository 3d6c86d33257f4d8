"""Running a sweep: check all cases, deal them out to groups of ranks, and publish the results.

A group claims its next case by making a folder with that case's number. Only one group can succeed
in that, so no rank has to stand by as a master.
"""

from __future__ import annotations

import logging
import shutil
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

from anisophase.base.errors import AnisophaseError, InputError
from anisophase.base.notices import warn
from anisophase.convergence.cost import duration
from anisophase.convergence.estimated_run import run_with_estimate
from anisophase.host import printing
from anisophase.output import layout, sweep_files
from anisophase.output.collective import explaining, on_root
from anisophase.output.lock import FolderLock
from anisophase.runner.failure import ending_all_ranks
from anisophase.runner.request import Request
from anisophase.sweeps.cases import Case, Sweep, checked_case, once_each, require_valid
from anisophase.sweeps.results import Results, SweepResult, require_measures

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from anisophase.host.stopping import StopRequest

_CLAIMS = ".anisophase.claims"
_ENDED = "ended"  # a mark in a claim
_POLLING_SECONDS = 0.05


def checked_cases(sweep: Sweep, comm: Intracomm) -> list[Case]:
    """All the cases, of which each rank checks some. Raises InputError. Collective."""
    on_root(comm, lambda: _require_own_folder(sweep.folder))
    own = sweep.combinations()[comm.rank :: comm.size]
    shares = comm.allgather([checked_case(sweep, typed) for typed in own])
    count = sum(map(len, shares))
    cases = require_valid(sweep, [shares[n % comm.size][n // comm.size] for n in range(count)])
    require_measures(sweep.plotted, cases)
    if (sweep.ranks_per_case or 1) > comm.size:
        raise InputError(
            f"--ranks-per-case: the sweep has only {comm.size} ranks. Start it with more, as in "
            f"mpirun -n {sweep.ranks_per_case}."
        )
    for text in once_each([x.label for x in cases], [x.warnings for x in cases]):
        if comm.rank == 0:
            logging.getLogger(__name__).warning("%s", text)
    return cases


def _require_own_folder(folder: Path) -> None:
    if sweep_files.holds_sweep(folder):
        sweep_files.read_summary(folder)  # which refuses a later format
    elif layout.holds_run(folder) or folder.is_file():
        raise InputError(f"{folder} is a run or a file. Choose another folder with --out.")
    elif (folder / sweep_files.TABLE).exists() or (folder / sweep_files.PICTURE).exists():
        raise InputError(
            f"{folder} holds no sweep, but a sweep would replace its {sweep_files.TABLE} or "
            f"{sweep_files.PICTURE}. Move that file, or choose another folder with --out."
        )


def describe(sweep: Sweep, cases: Sequence[Case], ranks: int) -> str:
    """The number of cases, and the predicted cost of those that are due."""
    due = [case for case in cases if case.is_due]
    counts = {state: sum(case.state == state for case in cases) for state in ("finished", "failed")}
    parts = [f"{count} {state} earlier" for state, count in counts.items() if count]
    text = f"Checked {len(cases)} case{'s' * (len(cases) > 1)}: "
    text += f"{', '.join([*parts, f'{len(due)} to run'])}."
    text += " --retry runs the failed ones again." * bool(counts["failed"])
    if not due:
        return text
    total, groups = sum(case.seconds for case in due), _group_count(sweep, len(due), ranks)
    return (
        f"{text}\nTheir total cost is roughly {duration(total)} on one core, and that of the "
        f"largest {duration(max(case.seconds for case in due))}. Growing crystals and `accuracy` "
        f"can need many times that.\n{groups} at a time will run, on {ranks} rank"
        f"{'s' * (ranks > 1)} in all."
    )


def _group_count(sweep: Sweep, due: int, ranks: int) -> int:
    """By default each case has one rank, which is most efficient, unless ranks would be idle."""
    return max(min(ranks // (sweep.ranks_per_case or 1), due), 1)


def run_sweep(sweep: Sweep, stop: StopRequest, comm: Intracomm) -> SweepResult:
    """Run the cases that are due, and write the table and the picture. Collective."""
    lock = FolderLock(sweep.folder)
    on_root(comm, lock.acquire)
    try:
        cases = checked_cases(sweep, comm)
        if comm.rank == 0 and not sweep.quiet:
            printing.say(describe(sweep, cases, comm.size))
        dealer = _Dealer(sweep, cases, stop, comm)
        on_root(comm, dealer.begin)
        dealer.run_share()
        _wait_for_all(comm)
        return on_root(comm, dealer.end)
    finally:
        lock.release()


def _wait_for_all(comm: Intracomm) -> None:
    """A barrier that leaves the cores to the groups that are still at work."""
    barrier = comm.Ibarrier()
    while not barrier.Test():
        time.sleep(_POLLING_SECONDS)


class _Dealer:
    """Hands the cases that are due to the groups of ranks, the most costly first."""

    def __init__(self, sweep: Sweep, cases: list[Case], stop: StopRequest, comm: Intracomm) -> None:
        self._sweep, self._stop, self._comm, self._count = sweep, stop, comm, len(cases)
        self._due = sorted((x for x in cases if x.is_due), key=lambda case: -case.seconds)
        self._results, self._claims = Results(sweep, cases), sweep.folder / _CLAIMS
        self._started = time.monotonic()

    def begin(self) -> None:
        """Forget the claims of an earlier start, and write the table. For one rank."""
        shutil.rmtree(self._claims, ignore_errors=True)
        self._claims.mkdir()
        self._results.write(self._results.rows(ended=set()), "running")

    def end(self) -> SweepResult:
        """Write the table and the picture, once all groups have ended. For one rank."""
        from anisophase.viz.sweep import draw_sweep

        rows = self._results.rows(ended=self._ended())
        shutil.rmtree(self._claims, ignore_errors=True)
        states, folder = {row["status"] for row in rows}, self._sweep.folder
        result = SweepResult(
            folder.absolute(), "failed" if "failed" in states else "finished", rows
        )
        if states - {"finished", "failed"}:
            result = SweepResult(folder.absolute(), "stopped", rows)
        self._results.write(rows, result.status)
        draw_sweep(folder, folder / sweep_files.PICTURE)
        return result

    def run_share(self) -> None:
        """Run cases in this rank's group, until none is left or a stop is asked for. Collective."""
        comm = self._comm
        groups = _group_count(self._sweep, len(self._due), comm.size)
        group = cast("Intracomm", comm.Split(comm.rank * groups // comm.size, comm.rank))
        with ending_all_ranks(comm):
            for number, case in enumerate(self._due):
                if any(group.allgather(self._stop.signal or self._stop.is_out_of_time(0))):
                    break
                if on_root(group, partial(_is_first, self._claims / str(number))):
                    self._run(number, case, group)
        group.Free()

    def _run(self, number: int, case: Case, group: Intracomm) -> None:
        sweep, started = self._sweep, time.monotonic()
        request = Request(
            config=case.config,
            folder=case.folder,
            resume=case.state != "outdated",
            overwrite=case.state == "outdated",
            ignore_memory=sweep.ignore_memory,
            quiet=True,
            label="" if sweep.quiet else case.label,
        )
        self._say(group, f"{case.label}: {'resumed' if case.state == 'begun' else 'started'}")
        failure = ""
        try:
            on_root(group, lambda: (case.folder / sweep_files.FAILURE).unlink(missing_ok=True))
            with _naming_in_warnings(case), ending_all_ranks(group):
                outcome: str = run_with_estimate(request, self._stop, group).status
        except Exception as error:  # which all of the group have, or else they have aborted
            outcome, failure = "failed", str(error)
            if not isinstance(error, AnisophaseError):
                failure = "".join(traceback.format_exception_only(error)).strip()
                failure = "Out of memory." if isinstance(error, MemoryError) else failure
        on_root(group, lambda: self._conclude(number, case, failure))
        if failure and group.rank == 0:
            logging.getLogger(__name__).warning("%s failed: %s", case.label, failure)
        if group.rank == 0:
            taken = duration(time.monotonic() - started)
            self._say(group, f"{case.label}: {outcome} after {taken}. {self._progress()}")

    def _conclude(self, number: int, case: Case, failure: str) -> None:
        if failure:
            sweep_files.write_failure(case.folder, message=failure, config=case.fingerprint)
        (self._claims / str(number) / _ENDED).touch()
        with suppress(AnisophaseError):  # the last writing reports what is wrong
            explaining(
                lambda: self._results.write(self._results.rows(ended=self._ended()), "running")
            )

    def _ended(self) -> set[Path]:
        """The folders of the cases that any group has run, or run as far as it could."""
        return {self._due[int(x.parent.name)].folder for x in self._claims.glob(f"*/{_ENDED}")}

    def _progress(self) -> str:
        """The count of ended cases, and the time left at the pace that they have shown."""
        ended = self._ended()
        left = [case.seconds for case in self._due if case.folder not in ended]
        text = f"{self._count - len(left)} of {self._count} cases have ended"
        if not left or self._stop.signal or self._stop.is_out_of_time(0):
            return f"{text}."
        done = sum(case.seconds for case in self._due) - sum(left)
        return (
            f"{text}; about {duration((time.monotonic() - self._started) * sum(left) / done)} left."
        )

    def _say(self, group: Intracomm, text: str) -> None:
        if group.rank == 0 and not self._sweep.quiet:
            printing.say(text)


def _is_first(claim: Path) -> bool:
    try:
        claim.mkdir()
    except FileExistsError:
        return False
    return True


@contextmanager
def _naming_in_warnings(case: Case) -> Iterator[None]:
    """Put the case's label before each warning, and drop those that the check has given."""

    def labelled(record: logging.LogRecord) -> bool:
        text = record.getMessage()
        record.msg, record.args = "%s: %s", (case.label, text)
        return text not in case.warnings

    # A run gives its warnings, and the verdict on its error, through these two.
    loggers = [logging.getLogger(each.__module__) for each in (warn, run_with_estimate)]
    for logger in loggers:
        logger.addFilter(labelled)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(labelled)
