"""STL, OBJ and OFF files, which are little more than lists of points and faces."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.phrases import shown
from anisophase.base.text import decode
from anisophase.shapes.surfaces.polygons import Polygons

_STL_HEADER = 84  # bytes
_STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_OFF_KEYWORD = re.compile(r"(?i)\s*[stcn]*?(?P<homogeneous>4?)(?P<any_dimension>(?-i:n)?)off")

type Line = tuple[int, list[str]]  # its number and its words


def read_stl(raw: bytes) -> Polygons:
    """A binary file is known by its length, since many start with `solid` as text ones do."""
    count = int.from_bytes(raw[80:_STL_HEADER], "little")
    held = (len(raw) - _STL_HEADER) // _STL_RECORD.itemsize
    if count != held and re.search(r"\bvertex\s|\bendsolid\b", text := decode(raw).lower()):
        return _text_stl(text)
    count = count or held  # a program that streams its triangles cannot count them first
    if held < 0 or (count > held and b"\0" not in raw):
        raise ValueError("it is neither a text nor a binary STL file. Export the surface as STL.")
    if count > held:
        raise ValueError(
            f"as a binary STL it is cut short: it holds {held} of the {count} triangles that its "
            "header announces. Copy or export it again."
        )
    if count < held and raw[_STL_HEADER + count * _STL_RECORD.itemsize :].strip(b"\0\x1a \r\n"):
        raise ValueError(
            f"more data follow the {count} triangles that its header announces, and are not read. "
            "Export all bodies as one STL file."
        )
    corners = np.frombuffer(raw, _STL_RECORD, count, _STL_HEADER)["corners"]
    with np.errstate(invalid="ignore"):
        return Polygons(
            corners.reshape(-1, 3).astype(float), np.full(count, 3), np.arange(3 * count)
        )


def _text_stl(text: str) -> Polygons:
    *loops, rest = re.sub(r"solid.*", "", text).replace(",", ".").split("endloop")
    if "vertex" in rest:
        raise ValueError("it is cut short: its last facet has no endloop. Copy or export it again.")
    vertex = re.compile(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)")
    facets = [vertex.findall(loop) for loop in loops]
    try:
        points = np.array([row for facet in facets for row in facet], dtype=float).reshape(-1, 3)
    except ValueError:  # the slow way takes Fortran's exponents, and names the line
        points = _points([(n, words[1:]) for n, words in _lines(text) if words[0] == "vertex"])
    return Polygons(
        points, np.array([len(f) for f in facets], dtype=int), np.arange(sum(map(len, facets)))
    )


def read_obj(raw: bytes) -> Polygons:
    vertices, faces = list[Line](), []
    for number, (kind, *words) in _lines(decode(raw)):
        if kind == "v":
            vertices.append((number, words))
        elif kind == "f":
            indices = _numbers((number, [word.partition("/")[0] for word in words]), int)
            faces.append([i - 1 if i > 0 else len(vertices) + i for i in indices])
        elif kind == "surf":
            raise ValueError(f"line {number}: free-form surfaces are not read. Export polygons.")
    return Polygons.of(_points(vertices), faces)


def read_off(raw: bytes) -> Polygons:
    """Any normals, colours and texture coordinates are left out."""
    text = re.sub("#.*", "", decode(raw))
    keyword = _OFF_KEYWORD.match(text)
    if keyword:  # some programs put no space between it and the counts
        text = "\n" * keyword[0].count("\n") + text[keyword.end() :]
    lines = _lines(text)
    if lines and lines[0][1][0].lower() == "binary":
        raise ValueError("binary OFF is not read. Export it as text, or as STL.")
    is_spatial = not (keyword and keyword["any_dimension"]) or (lines and lines[0][1].pop(0) == "3")
    if not is_spatial or (keyword and keyword["homogeneous"]):
        raise ValueError("only OFF with the coordinates x, y and z is read. Export it as STL.")
    lines = [line for line in lines if line[1]]
    if not lines or len(lines[0][1]) < 2 or not "".join(lines[0][1][:2]).isdecimal():
        raise ValueError("it does not start with OFF and the counts. Export it as OFF or STL.")
    (points, faces), lines = _numbers(lines[0], int, 2), lines[1:]
    if len(lines) != points + faces:
        lines = _reflowed(lines, points, faces) or lines
    if len(lines) < points + faces:
        raise ValueError(
            f"it is cut short: it has {len(lines)} lines for the {points} points and {faces} faces "
            "that it announces. Copy or export it again."
        )
    rows = lines[points : points + faces]
    corners = [_numbers(row, int, 1 + max(_numbers(row, int, 1)[0], 0))[1:] for row in rows]
    return Polygons.of(_points(lines[:points]), corners)


def _reflowed(lines: list[Line], points: int, faces: int) -> list[Line]:
    """A line for each point and face, since plain OFF may break its lines anywhere. Or none."""
    words = [(number, word) for number, line in lines for word in line]
    rows, at = list[Line](), 0
    with suppress(ValueError, IndexError):
        while len(rows) < points + faces:
            end = at + (3 if len(rows) < points else 1 + abs(int(words[at][1])))
            rows.append((words[at][0], [word for _, word in words[at:end]]))
            at = end
    return rows if (len(rows), at) == (points + faces, len(words)) else []


def _lines(text: str) -> list[Line]:
    """The lines that hold something, without comments. A backslash at its end continues one."""
    lines, is_continued = list[Line](), False
    for number, line in enumerate(re.sub("#.*", "", text).split("\n"), start=1):
        words = line.removesuffix("\\").split()
        if is_continued and lines:
            lines[-1][1].extend(words)
        elif words:
            lines.append((number, words))
        is_continued = line.endswith("\\")
    return lines


def _points(lines: Sequence[Line]) -> Floats:
    def read(word: str) -> float:
        return float(word.lower().replace("d", "e").replace(",", "."))

    return np.array([_numbers(line, read, 3) for line in lines], dtype=float).reshape(-1, 3)


def _numbers[T](line: Line, read: Callable[[str], T], count: int | None = None) -> list[T]:
    """The first `count` numbers of a line, or all."""
    number, words = line
    with suppress(ValueError):
        if len(words) >= (count or 0):
            return [read(word) for word in words[:count]]
    raise ValueError(
        f"line {number}: {shown(' '.join(words))} is not the numbers of a point or a face. Correct "
        "it, or export the surface again."
    )
