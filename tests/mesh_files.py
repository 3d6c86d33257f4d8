"""Small unstructured meshes, written as files."""

from itertools import combinations

import meshio
import numpy as np
from scipy.spatial import Delaunay

SIMPLICES = {1: "line", 2: "triangle", 3: "tetra"}


def scattered_box(dim, seed=0):
    """The box (−½, ½)^d, on points that are shuffled so that neighbours disagree on their order."""
    random = np.random.default_rng(seed)
    count = 5 if dim == 2 else 3
    points = np.indices((count,) * dim).reshape(dim, -1).T / (count - 1) - 0.5
    points += (np.abs(points) < 0.5) * random.uniform(-0.3, 0.3, points.shape) / count
    points = random.permutation(points)
    cells = Delaunay(points).simplices
    is_solid = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])) > 1e-9
    return points, cells[is_solid]


def write_gmsh(path, points, cells, binary=False):
    """With the sides x = ∓½ named "Cold Wall" and "outlet"."""
    dim = points.shape[1]
    facets = cells[:, list(combinations(range(dim + 1), dim))].reshape(-1, dim)
    sides = [facets[(points[facets, 0] == x).all(axis=1)] for x in (-0.5, 0.5)]
    blocks = [(SIMPLICES[dim], cells), *((SIMPLICES[dim - 1], side) for side in sides)]
    tags = [np.full(len(block), tag) for tag, (_, block) in enumerate(blocks, start=1)]
    mesh = meshio.Mesh(
        np.pad(points, ((0, 0), (0, 3 - dim))),
        blocks,
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={"Cold Wall": [2, dim - 1], "outlet": [3, dim - 1]},
    )
    meshio.gmsh.write(path, mesh, fmt_version="2.2", binary=binary)
    return path


def on_file(config, path, levels, **sections):
    """`config`, moved from its box to the mesh in `path`."""
    from anisophase import load_config

    place = {"domain": {"file": str(path)}, "mesh": {"levels": levels} | sections.pop("mesh", {})}
    return load_config(config.model_dump() | place | sections)


def measure(mesh, side):
    """The length or area of a side."""
    corners = mesh.points[mesh.boundaries[side]]
    spans = corners[:, 1:] - corners[:, :1]
    return np.sqrt(np.linalg.det(spans @ spans.transpose(0, 2, 1))).sum() / (mesh.dim - 1)


def config_on(path, boundary=None, **domain):
    from anisophase import load_config

    return load_config(
        {
            "domain": {"file": path, **domain},
            "mesh": {"levels": 1},
            "model": {"equation": "cahn_hilliard"},
            "boundary": boundary,
            "time": {"step": 1, "end": 1},
        }
    )
