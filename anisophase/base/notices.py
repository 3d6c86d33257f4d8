"""The warnings of a run. They are logged, and kept for run.json whatever the log's level is."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(text: str) -> None:
    """Give a warning. Under MPI, only rank 0 calls this."""
    if (collected := _collected.get()) is not None and text not in collected:
        collected.append(text)
    logging.getLogger(__name__).warning("%s", text)


@contextmanager
def collecting_warnings(earlier: Iterable[str] = ()) -> Iterator[list[str]]:
    """A list that starts with the `earlier` warnings, and grows with each new one."""
    token = _collected.set(collected := list(earlier))
    try:
        yield collected
    finally:
        _collected.reset(token)


class SingleWarnings:
    """Warnings that a run gives once for each topic, however often it is stopped and resumed.

    `given` has their texts by topic, is equal on all ranks, and belongs in a checkpoint.
    """

    def __init__(self, given: Mapping[str, str], *, rank: int) -> None:
        self.given: dict[str, str] = {}
        self._rank = rank
        for topic, text in given.items():  # the log of each job shows all that hold
            self.warn(topic, text)

    def warn(self, topic: str, text: str) -> None:
        if topic not in self.given:
            self.given[topic] = text
            if self._rank == 0:
                warn(text)
