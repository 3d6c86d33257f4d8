"""A failure that the other ranks know nothing of must not leave them waiting for ever."""

import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mpi4py import MPI

from anisophase.base.errors import AnisophaseError

# How long a failed rank waits for the others. An AnisophaseError is meant to be raised by all.
_LONE_SECONDS = 3.0
_SHARED_SECONDS = 60.0
_OUT_OF_MEMORY = "Out of memory. Lower mesh.fine, or use more machines."


@contextmanager
def ending_all_ranks(
    comm: MPI.Intracomm, note: Callable[[str], None] = lambda message: None
) -> Iterator[None]:
    """Let an exception through if every rank raises one, and else abort the job. Collective.

    One rank passes the message to `note`. In an abort, that rank also prints it.
    """
    private = comm.Dup()  # the others may be inside any collective call on `comm`
    try:
        yield
    except BaseException as error:
        is_shared = isinstance(error, AnisophaseError)
        message = str(error) if is_shared else repr(error)
        message = _OUT_OF_MEMORY if isinstance(error, MemoryError) else message
        if not _all_have_failed(private, _SHARED_SECONDS if is_shared else _LONE_SECONDS):
            _abort(private, error, lambda: note(message))
        if comm.rank == 0:
            note(message)
        raise
    finally:
        private.Free()


def _all_have_failed(comm: MPI.Intracomm, patience: float) -> bool:
    barrier = comm.Ibarrier()
    deadline = time.monotonic() + patience
    while not barrier.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


def _abort(comm: MPI.Intracomm, error: BaseException, note: Callable[[], None]) -> None:
    """Of several failed ranks, the lowest speaks: each tells those above it to keep quiet."""
    notices = [comm.isend(None, rank) for rank in range(comm.rank + 1, comm.size)]
    for _ in range(50):
        MPI.Request.Testall(notices)
        if comm.iprobe():
            time.sleep(_SHARED_SECONDS)  # the lower rank's abort ends this wait
            break
        time.sleep(0.01)
    note()
    report = "".join(traceback.format_exception(error))
    if isinstance(error, MemoryError):
        report = f"error: {_OUT_OF_MEMORY}\n"
    sys.stderr.write(f"\n{report}error: Rank {comm.rank} failed, so all ranks stop.\n")
    sys.stderr.flush()
    time.sleep(0.2)  # launchers drop output that is still in their pipes
    comm.Abort(AnisophaseError.exit_code)
