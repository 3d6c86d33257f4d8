"""A Gmsh file as its sections, and a section as a stream of numbers, in text or binary."""

import re
from collections.abc import Iterator

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.meshfiles.content import damaged, not_understood, whole

_OPENING = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*(?:\n|\Z)", re.MULTILINE)


def sections(raw: bytes) -> Iterator[tuple[str, bytes]]:
    """The name and the body of each section."""
    position = 0
    while opening := _OPENING.search(raw, position):
        name = opening[1]
        closing = (b"$END" if name in (b"NOD", b"ELM") else b"$End") + name
        end = raw.find(closing, opening.end())
        if end < 0 and name.decode().lower().startswith("end"):  # a stray end opens nothing
            position = opening.end()
            continue
        if end < 0 and re.search(rb"(?mi)^\$end\w+\s", raw[opening.end() :]):
            cause = f"its section ${name.decode()} has no {closing.decode()}"
            raise not_understood(cause, "Add that line, or save it from Gmsh as MSH 4.1.")
        if end < 0:
            raise damaged(f"it is cut off within ${name.decode()}")
        yield name.decode(), raw[opening.end() : end]
        position = end + len(closing)


class TextNumbers:
    """Reading past the end, or anything but numbers, raises ValueError."""

    def __init__(self, body: bytes) -> None:
        self._values = np.array(body.split(), dtype=np.float64)
        self._position = 0

    def floats(self, count: int) -> Floats:
        start, self._position = self._position, self._position + count
        if not start <= self._position <= len(self._values):
            raise ValueError("too few numbers")
        return self._values[start : self._position]

    def ints(self, count: int) -> Ints:
        return whole(self.floats(count))

    sizes = ints

    def numbered_rows(self, count: int, width: int) -> tuple[Ints, Floats]:
        rows = self.floats(count * (1 + width)).reshape(count, 1 + width)
        return whole(rows[:, 0]), rows[:, 1:]

    def remaining_ints(self) -> Ints:
        return self.ints(len(self._values) - self._position)

    def finish(self) -> None:
        if self._position != len(self._values):
            raise ValueError("too many numbers")


class BinaryNumbers:
    """The same for binary data, where `sizes` are C's size_t and `ints` have 4 bytes."""

    def __init__(self, body: bytes, byte_order: str, size_bytes: int) -> None:
        self._body, self._order, self._size_bytes = body, byte_order, size_bytes
        self._position = 0

    def _take(self, kind: np.dtype, count: int) -> np.ndarray:
        if not 0 <= count <= len(self._body):
            raise ValueError("too few numbers")
        values = np.frombuffer(self._body, kind, count, self._position)
        self._position += values.nbytes
        return values

    def floats(self, count: int) -> Floats:
        return self._take(np.dtype(f"{self._order}f8"), count).astype(np.float64)

    def ints(self, count: int) -> Ints:
        return self._take(np.dtype(f"{self._order}i4"), count).astype(np.int64)

    def sizes(self, count: int) -> Ints:
        return self._take(np.dtype(f"{self._order}u{self._size_bytes}"), count).astype(np.int64)

    def numbered_rows(self, count: int, width: int) -> tuple[Ints, Floats]:
        row = np.dtype([("number", f"{self._order}i4"), ("x", f"{self._order}f8", (width,))])
        rows = self._take(row, count)
        return rows["number"].astype(np.int64), rows["x"].astype(np.float64)

    def remaining_ints(self) -> Ints:
        return self.ints((len(self._body) - self._position) // 4)

    def finish(self) -> None:
        if self._body[self._position :].strip():
            raise ValueError("too many numbers")


type Numbers = TextNumbers | BinaryNumbers
