"""Rows of words as a table for the terminal."""

from collections.abc import Sequence


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """The first and the last column hold words and go left. The others go right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for first, *numbers, last in rows:
        cells = (first.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), last)
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)
