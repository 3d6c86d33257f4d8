"""The 2d section of a table of planes: those that are parallel to a zone axis.

These are the faces of a long prism along that axis, such as the edge of a film or a wire.
"""

from dataclasses import dataclass

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.base.text import plain
from anisophase.fitting.cells import read_indices
from anisophase.fitting.polyhedron import distinct_columns
from anisophase.fitting.samples import Samples
from anisophase.fitting.symmetry import Symmetry, find_symmetry, names_by_richness
from anisophase.fitting.table import Hints, lattice_of

_PARALLEL = 1e-6


@dataclass(frozen=True)
class Section:
    """The planes of one zone, with their normals in the section's own x and y."""

    samples: Samples
    symmetry: Symmetry
    description: str


def section_of(
    data: Samples, symmetry: Symmetry, hints: Hints, *, zone: str, up: str | None
) -> Section:
    """The section normal to the direction `zone`, in which the plane `up` faces along y.

    Left out, `up` is the table's first plane in the zone.
    """
    if not data.planes:
        raise InputError("--zone needs a table of Miller indices. Remove it, or give such a table.")
    lattice, direction = lattice_of(hints), _indices("--zone", zone)
    if len(direction) == 4:  # [uvtw], in a hexagonal lattice
        u, v, t, w = direction
        direction = [u - t, v - t, w]
    axis = _unit(lattice @ direction)
    normals = symmetry.images(data.normals)
    rows = np.arange(normals.shape[1]) % len(data)
    in_zone = np.flatnonzero(np.abs(axis @ normals) < _PARALLEL)
    in_zone = in_zone[np.argsort(rows[in_zone], kind="stable")]
    if not len(in_zone) or np.linalg.matrix_rank(normals[:, in_zone], tol=1e-4) < 2:
        raise InputError(
            f"--zone: the table's planes that are parallel to {_named(zone, '[]')} enclose no "
            "section. Choose another axis, or add planes of that zone."
        )
    upwards, name = normals[:, in_zone[0]], data.planes[rows[in_zone[0]]]
    if up is not None:
        h, k, *_, along_c = _indices("--up", up)
        upwards, name = _unit(np.linalg.solve(lattice.T, [h, k, along_c])), _named(up, "()")
        if abs(upwards @ axis) > _PARALLEL:
            raise InputError(
                f"--up: the plane {name} is not parallel to {_named(zone, '[]')}. Name one with "
                "hu + kv + lw = 0; its signs count."
            )
    frame = np.array([np.cross(upwards, axis), upwards])
    # Each row of the table is kept, so that a plane's several energies are still noticed.
    kept = in_zone[distinct_columns(np.vstack([normals[:, in_zone], rows[in_zone]]))]
    picked = data.picked(rows[kept])
    samples = Samples(frame @ normals[:, kept], picked.energies, picked.planes, picked.lines)
    description = f"the section normal to {_named(zone, '[]')}, with {name} facing along y"
    if left_out := [x for x in dict.fromkeys(data.planes) if x not in picked.planes]:
        description += f". It has no plane of {', '.join(left_out)}"
    return Section(samples, _symmetry_in(frame, axis, symmetry), description)


def _indices(option: str, text: str) -> list[int]:
    try:
        indices = read_indices(plain(text))
    except ValueError:
        indices = []
    if not any(indices) or (len(indices) == 4 and sum(indices[:3]) != 0):
        raise InputError(
            f"{option}: {text!r} are no Miller indices. Give three, as in 110 or '[1 -1 0]', or "
            "four of which the first three add up to 0."
        )
    return indices


def _named(text: str, brackets: str) -> str:
    return brackets[0] + " ".join(map(str, read_indices(plain(text)))) + brackets[1]


def _unit(vector: Floats) -> Floats:
    return np.asarray(vector / np.linalg.norm(vector))


def _symmetry_in(frame: Floats, axis: Floats, symmetry: Symmetry) -> Symmetry:
    """The richest 2d group that the crystal has in the plane of `frame`."""
    keeps_axis = np.abs(axis @ symmetry.operations @ axis) > 1 - _PARALLEL
    own = frame @ symmetry.operations[keeps_axis] @ frame.T
    groups = (find_symmetry(name, 2) for name in names_by_richness(2))
    return next(
        group
        for group in groups
        if np.isclose(group.operations[:, None], own, atol=1e-5).all(axis=(2, 3)).any(axis=1).all()
    )
