"""PLY files, as text or in either byte order, with faces of any numbers of corners."""

import re
import struct
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from anisophase.base.phrases import shown
from anisophase.base.text import decode
from anisophase.shapes.surfaces.polygons import Polygons

_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_NAMES = {
    "b": "char int8",
    "B": "uchar uint8",
    "h": "short int16",
    "H": "ushort uint16",
    "i": "int int32",
    "I": "uint uint32",
    "q": "int64",
    "Q": "uint64",
    "e": "float16",
    "f": "float float32",
    "d": "double float64",
}
_CODES = {name: code for code, names in _NAMES.items() for name in names.split()}

type Records = dict[str, Any]  # for each property, its value or its list in each record


@dataclass
class _Element:
    name: str
    count: int
    # For each property: the code of a list's length, or "" for one value, and that of a value.
    properties: dict[str, tuple[str, str]] = field(default_factory=dict)

    def cut_short(self) -> ValueError:
        return ValueError(
            f"it is cut short: it ends within the {self.count} records of {shown(self.name)} that "
            "its header announces. Copy or export it again."
        )


def read_ply(raw: bytes) -> Polygons:
    if not (end := re.search(rb"end_header[ \t]*(\r\n|\n|\r|\Z)", raw)):
        raise ValueError("it has no PLY header that ends in end_header. Export it as PLY or STL.")
    header = decode(raw[: end.start()]).split("\n")
    order, elements = _header(header)
    text = "" if order else decode(raw[end.end() :])
    lines = [each for each in enumerate(text.split("\n"), len(header) + 1) if each[1].strip()]
    found, at = dict[str, Records](), end.end() if order else 0
    for element in (each for each in elements if each.count and each.properties):
        if "vertex" in found and "face" in found:
            break
        if order:
            found[element.name], at = _binary_records(raw, at, element, order)
        else:
            found[element.name], at = _text_records(lines, at, element), at + element.count
    if not set("xyz") <= set(vertices := found.get("vertex", {})):
        raise ValueError("it has no vertices with x, y and z. Export the surface as STL.")
    return _polygons(np.column_stack([vertices[axis] for axis in "xyz"]).astype(float), found)


def _polygons(points: np.ndarray, found: dict[str, Records]) -> Polygons:
    faces: list[list[int]] = []
    for name in ("face", "tristrips"):
        lists = {key: rows for key, rows in found.get(name, {}).items() if np.ndim(rows[0])}
        rows: Any = next(
            (lists[key] for key in lists if "vertex" in key), next(iter(lists.values()), [])
        )
        if name == "face" and isinstance(rows, np.ndarray):
            return Polygons(
                points, np.full(len(rows), rows.shape[1]), rows.astype(np.int64).ravel()
            )
        for row in rows:
            faces += [row] if name == "face" else _strip_triangles(row)
    return Polygons.of(points, faces)


def _strip_triangles(strips: list[int]) -> list[list[int]]:
    """−1 ends a strip, and every second triangle of one is listed backwards."""
    triangles, run = [], list[int]()
    for corner in strips:
        run.append(corner) if corner >= 0 else run.clear()
        if len(run) > 2:
            triangles.append(run[-3:][:: 1 if len(run) % 2 else -1])
    return triangles


def _header(lines: list[str]) -> tuple[str, list[_Element]]:
    """The byte order, which is empty for text, and the elements."""
    order, elements = "", list[_Element]()
    for number, line in enumerate(lines, start=1):
        try:
            match line.lower().split():
                case ["format", form, *_]:
                    order = _ORDERS[form]
                case ["element", name, count]:
                    elements.append(_Element(name, abs(int(count))))
                case ["property", "list", length, kind, name]:
                    elements[-1].properties[name] = _CODES[length], _CODES[kind]
                case ["property", *words]:
                    elements[-1].properties[words[1]] = "", _CODES[words[0]]
        except (LookupError, ValueError):
            raise ValueError(
                f"line {number}: {shown(line)} is not read in a PLY header. Export it as STL."
            ) from None
    return order, elements


def _text_records(lines: list[tuple[int, str]], at: int, element: _Element) -> Records:
    if at + element.count > len(lines):
        raise element.cut_short()
    records: Records = {name: [] for name in element.properties}
    for number, line in lines[at : at + element.count]:
        values = map(float, line.split())
        try:
            for name, (length, _) in element.properties.items():
                first = next(values)
                records[name].append([next(values) for _ in range(int(first))] if length else first)
        except (StopIteration, ValueError, OverflowError):
            raise ValueError(
                f"line {number}: {shown(line)} lacks numbers that the header gives to a "
                f"{shown(element.name)}. Export it again, with decimal points."
            ) from None
    return records


def _binary_records(raw: bytes, at: int, element: _Element, order: str) -> tuple[Records, int]:
    """The records from the byte `at` on, and where they end."""
    first, _ = _unpacked(raw, at, element, order, 1)
    fields: list[Any] = []
    for name, (length, code) in element.properties.items():
        fields += [(f"{name} length", order + length)] * bool(length)
        fields.append((name, order + code, np.shape(first[name][0])))
    # Mostly all lists are as long as the first record's, and NumPy reads them at once.
    with suppress(ValueError, OverflowError):
        table = np.frombuffer(raw, np.dtype(fields), element.count, at)
        if not any(np.ptp(table[name]) for name, *_ in fields if name.endswith(" length")):
            return {name: table[name] for name in element.properties}, at + table.nbytes
    return _unpacked(raw, at, element, order, element.count)


def _unpacked(
    raw: bytes, at: int, element: _Element, order: str, count: int
) -> tuple[Records, int]:
    def take(form: str) -> tuple[Any, ...]:
        nonlocal at
        start, at = at, at + struct.calcsize(order + form)
        return struct.unpack_from(order + form, raw, start)

    records: Records = {name: [] for name in element.properties}
    try:
        for _ in range(count):
            for name, (length, code) in element.properties.items():
                records[name].append(take(f"{take(length)[0]}{code}") if length else take(code)[0])
    except struct.error:
        raise element.cut_short() from None
    return records, at
