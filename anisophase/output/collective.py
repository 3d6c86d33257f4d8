"""File work that may fail on one rank only, made to fail on all of them alike."""

from __future__ import annotations

import errno
from array import array
from collections.abc import Callable
from typing import TYPE_CHECKING

from anisophase.base.errors import AnisophaseError

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def on_all[T](comm: Intracomm, action: Callable[[], T]) -> T:
    """Run `action` everywhere and return this rank's result, or raise everywhere. Collective."""
    outcome = _attempt(action)
    share_failure(comm, outcome if isinstance(outcome, AnisophaseError) else None)
    assert not isinstance(outcome, AnisophaseError)
    return outcome


def on_root[T](comm: Intracomm, action: Callable[[], T]) -> T:
    """Run `action` on rank 0 and give its result, or its failure, to every rank. Collective."""
    outcome: T | AnisophaseError = comm.bcast(_attempt(action) if comm.rank == 0 else None)
    if isinstance(outcome, AnisophaseError):
        raise outcome
    return outcome


def share_failure(comm: Intracomm, failure: AnisophaseError | None) -> None:
    """Raise the lowest rank's failure on every rank, if there is any. Collective."""
    if comm.size > 1:
        from mpi4py import MPI

        lowest = array("i", [comm.size if failure is None else comm.rank])
        comm.Allreduce(MPI.IN_PLACE, lowest, MPI.MIN)
        failure = comm.bcast(failure, root=lowest[0]) if lowest[0] < comm.size else None
    if failure is not None:
        raise failure


def explain(error: OSError) -> AnisophaseError:
    """The message for a failed file operation."""
    message = f"{error.filename or 'The run folder'}: {error.strerror or error}."
    if error.errno in NO_ROOM:
        message += " All finished output is intact. Make room, then continue with --resume."
    return AnisophaseError(message)


def explaining[T](action: Callable[[], T]) -> T:
    """Run `action`, and turn a failed file operation into an error with a message."""
    try:
        return action()
    except OSError as error:
        raise explain(error) from error


def _attempt[T](action: Callable[[], T]) -> T | AnisophaseError:
    try:
        return explaining(action)
    except AnisophaseError as error:
        return error
