"""What a reader finds in a mesh file, before any check, and the faults that all formats share."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.base.stand_ins import stand_in_fault


class MeshError(ValueError):
    """A cause and its remedy, worded to follow the name of the file."""


@dataclass(frozen=True)
class Group:
    number: str
    name: str = ""
    source: str = ""  # the grid that holds it, where a file may use a number twice


@dataclass(frozen=True)
class Block:
    """Simplices of one dimension, as rows of indices of points."""

    simplices: Ints
    group: Group | None = None

    @property
    def dim(self) -> int:
        return int(self.simplices.shape[1]) - 1


@dataclass(frozen=True)
class Content:
    points: Floats | None  # DOLFINx can write facet tags without their points
    blocks: list[Block] = field(default_factory=list)
    advice: str = ""  # why a side that the user expects may be missing


def not_simplices(kind: str) -> MeshError:
    is_high_order = any(letter.isdigit() for letter in kind)
    is_simplex = kind.startswith(("line", "edge", "tri", "tet"))
    steps = ["set Mesh.ElementOrder = 1"] * is_high_order
    steps += ["use no Recombine, RecombineAll or SubdivisionAlgorithm"] * (not is_simplex)
    return MeshError(
        f"has cells of type {kind}. Mesh it with first-order triangles or tetrahedra: in Gmsh, "
        f"{' and '.join(steps or ['use no Recombine'])}."
    )


def require_data(path: Path) -> None:
    """Raises MeshError for a file that is empty, or only stands in for its content."""
    try:
        with path.open("rb") as file:
            start = file.read(100)
    except OSError:
        raise MeshError("cannot be opened. Check its permissions.") from None
    if fault := stand_in_fault(start, is_bare=path.suffix.lower() == ".bin"):
        raise MeshError(fault)


def not_understood(cause: str, remedy: str) -> MeshError:
    """For what may be damage, but also a sound variant of the format."""
    return MeshError(f"cannot be read: {cause}. {remedy}")


def damaged(cause: str) -> MeshError:
    """For what no sound file has."""
    return MeshError(
        f"cannot be read: {cause}. Copy it again from its source, or write it again and let the "
        "program finish."
    )


def whole(values: np.ndarray) -> Ints:
    """Numbers that count something. Raises ValueError for any others."""
    if not (np.abs(values) < 2**53).all() or (values % 1).any():
        raise ValueError("not whole numbers")
    return values.astype(np.int64)


def place(point: Floats) -> str:
    return f"({', '.join(f'{x + 0.0:.6g}' for x in point)})"


def matching_points(points: Floats, known: Floats) -> Ints:
    """For each point the index of the same one in `known`, or −1."""
    from scipy.spatial import KDTree

    points, known = (np.pad(x, ((0, 0), (0, 3 - x.shape[1]))) for x in (points, known))
    if np.array_equal(points, known):
        return np.arange(len(points))
    # One of the two may have dropped a constant z, or have been written in single precision.
    axes = 2 if np.ptp(known[:, 2]) == 0 and np.ptp(points[:, 2]) == 0 else 3
    distance, index = KDTree(known[:, :axes]).query(points[:, :axes])
    return np.where(distance <= 2e-7 * np.abs(known).max(), index, -1)
