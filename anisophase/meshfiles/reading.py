"""From files to a checked coarse mesh. Errors are ValueErrors that name the remedy."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from anisophase.base.arrays import Floats, Ints
from anisophase.base.phrases import printable
from anisophase.meshfiles.coarse import CoarseMesh, distinct_rows
from anisophase.meshfiles.conformity import require_conforming
from anisophase.meshfiles.content import (
    Block,
    Content,
    Group,
    MeshError,
    damaged,
    matching_points,
    place,
    require_data,
)
from anisophase.meshfiles.msh import read_msh
from anisophase.meshfiles.names import side_names
from anisophase.meshfiles.numbering import in_standard_order
from anisophase.meshfiles.xdmf import read_xdmf

_READERS = {".msh": read_msh, ".xdmf": read_xdmf, ".xmf": read_xdmf}
_READERS |= {f".msh{version}": read_msh for version in (1, 2, 22, 3, 4, 40, 41)}
_OTHER_SUFFIXES = {
    ".geo": "It is a geometry: mesh it with gmsh -2 or gmsh -3, and name the .msh file.",
    ".h5": "Name the .xdmf file that belongs to it.",
    ".gz": "Unpack it with gunzip.",
}


class FacetFileError(ValueError):
    """The fault is in the file of facet tags."""


def read_mesh(path: Path, facets: Path | None = None) -> CoarseMesh:
    """The mesh in `path`, with its own groups of facets and those in the file `facets`."""
    with _naming(path, ValueError):
        content = _content(path)
        mesh, numbering = _cells(content)
        # A run must open and resume on whichever mesh it was allowed to start on.
        if not is_run_copy(path):
            require_conforming(mesh)
        groups = _groups(mesh, content, numbering)
    if facets is not None:
        with _naming(facets, FacetFileError):
            extra = _groups_of_second_file(mesh, content, numbering, facets)
        groups |= {replace(g, source=facets.stem) if g in groups else g: extra[g] for g in extra}
    mesh = replace(mesh, groups=side_names(groups), advice="" if facets else content.advice)
    return replace(mesh, is_stored=True) if is_run_copy(path) else in_standard_order(mesh)


def is_run_copy(path: Path) -> bool:
    signs = ("run.json", "frames/[0-9]*.h5", "checkpoints/[0-9]*.h5")
    return path.name == "domain.msh" and any(any(path.parent.glob(sign)) for sign in signs)


@contextmanager
def _naming(path: Path, kind: type[ValueError]) -> Iterator[None]:
    try:
        yield
    except MeshError as error:
        raise kind(f"{path} {error}") from None
    except FileNotFoundError:
        raise kind(f"there is no file {path}. Check the path.") from None
    except OSError:
        raise kind(f"{path} cannot be opened. Check the path and its permissions.") from None


def _content(path: Path) -> Content:
    suffix = path.suffix.lower()
    if suffix not in _READERS:
        remedy = _OTHER_SUFFIXES.get(suffix, "Convert it to .xdmf with meshio.")
        raise MeshError(f"is neither a .msh nor an .xdmf file. {remedy}")
    if not path.is_file():
        raise FileNotFoundError
    require_data(path)
    content = _READERS[suffix](path)
    return replace(content, blocks=[block for block in content.blocks if len(block.simplices)])


def _gathered(blocks: list[Block], point_count: int) -> Ints:
    simplices = np.concatenate([block.simplices for block in blocks])
    if simplices.min() < 0 or simplices.max() >= point_count:
        raise MeshError("has cells whose points are not in the mesh. Write the mesh again.")
    return distinct_rows(np.sort(simplices))[0]


def _cells(content: Content) -> tuple[CoarseMesh, Ints]:
    """The mesh without groups, and the index in it of each of the file's points, or −1."""
    dim = max((block.dim for block in content.blocks), default=0)
    if dim < 2 or content.points is None:
        raise MeshError(
            "has no triangles or tetrahedra. Gmsh saves only physical groups once there is one, "
            "so put the surface or volume into a group too, and mesh with gmsh -2 or gmsh -3. "
            "A file of facet tags belongs in domain.facets."
        )
    cells = _gathered([b for b in content.blocks if b.dim == dim], len(content.points))
    used = np.unique(cells)
    points = content.points[used]
    if not (np.abs(points) < 1e100).all():
        raise damaged("some of its coordinates are not finite numbers")
    if points.shape[1] < dim or np.ptp(points[:, dim:], axis=0).sum() > 1e-9 * np.ptp(points):
        raise MeshError(
            "is a surface in space. Give triangles in the x-y plane, or mesh the volume with "
            "gmsh -3 and put it into a physical group. A file of facet tags belongs in "
            "domain.facets."
        )
    numbering = np.full(len(content.points), -1)
    numbering[used] = np.arange(len(used))
    return CoarseMesh(np.ascontiguousarray(points[:, :dim]), numbering[cells], {}), numbering


def _groups(mesh: CoarseMesh, content: Content, numbering: Ints) -> dict[Group, Ints]:
    parts: dict[Group, list[Block]] = defaultdict(list)
    for block in content.blocks:
        if block.group and block.dim == mesh.dim - 1:
            parts[block.group].append(block)
    if not parts:
        return {}
    in_file = {group: _gathered(blocks, len(numbering)) for group, blocks in parts.items()}
    sides = mesh.facets[0]
    _, index = distinct_rows(
        np.concatenate([sides, *(np.sort(numbering[f]) for f in in_file.values())])
    )
    is_side = np.isin(index[len(sides) :], index[: len(sides)])
    groups, start = {}, 0
    for group, facets in in_file.items():
        stray = facets[~is_side[start : start + len(facets)]]
        start += len(facets)
        if len(stray) == 0:
            groups[group] = distinct_rows(np.sort(numbering[facets]))[0]
        elif group.number != "0":  # which often stands for all that has no tag
            raise _stray(group, None if content.points is None else content.points[stray[0]])
    return groups


def _stray(group: Group, corners: Floats | None) -> MeshError:
    where = "" if corners is None else f" at {place(corners.mean(axis=0))}"
    return MeshError(
        f"has the group {printable(group.name or group.number)}, which is not made of the cells' "
        f"sides{where}. Take facets and cells from one mesh. In Gmsh, embed the curve or surface "
        "in its region, and put every region into a physical group."
    )


def _groups_of_second_file(
    mesh: CoarseMesh, first: Content, numbering: Ints, path: Path
) -> dict[Group, Ints]:
    second = _content(path)
    if second.points is not None and first.points is not None:
        if not np.isfinite(second.points).all():
            raise damaged("some of its coordinates are not finite numbers")
        used = np.flatnonzero(numbering >= 0)
        numbering = matching_points(second.points, first.points[used])
    if groups := _groups(mesh, second, numbering):
        return groups
    raise MeshError(
        f"has no tags on {'lines' if mesh.dim == 2 else 'triangles'}. Write them as cell data "
        "with meshio, or with write_meshtags in DOLFINx."
    )
