#!/usr/bin/env python
"""Write the mesh of snow_plate and snow_column: a 24th of a hexagonal chamber.

It is the part 0 ≤ y ≤ x tan 30°, z ≥ 0 of a grid of bricks. Each brick is cut into the six
tetrahedra round its diagonal, so that their bisection gives a finer grid of the same kind. A mesh
generator's tetrahedra would leave their irregular pattern on the facets.
"""

import argparse
import math
from itertools import permutations, product
from pathlib import Path

import meshio
import numpy as np


def sector(width: int, height: int, spacing: float) -> meshio.Mesh:
    """`width` bricks along x and `height` along z."""
    paths = [np.cumsum([(0, 0, 0), *steps], axis=0) for steps in permutations(np.eye(3, dtype=int))]
    bricks = product(range(width), range(width), range(height))
    cells = np.array([brick + path for brick in bricks for path in paths])
    cells = cells[(cells[..., 1] <= cells[..., 0]).all(axis=1)]
    inverted = np.linalg.det(np.diff(cells, axis=1)) < 0
    cells[inverted, :2] = cells[inverted, 1::-1]
    nodes, numbers = np.unique(cells.reshape(-1, 3), axis=0, return_inverse=True)
    points = nodes * spacing * np.array([1, math.tan(math.pi / 6), 1])
    tags = [np.ones(len(cells), dtype=int)]
    return meshio.Mesh(
        points,
        [("tetra", numbers.reshape(-1, 4))],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("out", metavar="FILE.msh", type=Path)
    add("--width", type=int, default=8, help="bricks from the axis to the wall (default: 8)")
    add("--height", type=int, default=8, help="bricks from the middle to the lid (default: 8)")
    add("--spacing", type=float, default=24, help="a brick's side along x and z (default: 24)")
    options = parser.parse_args()
    if not (min(options.width, options.height) > 0 and 0 < options.spacing < math.inf):
        parser.error("--width, --height and --spacing must be positive.")
    mesh = sector(options.width, options.height, options.spacing)
    meshio.gmsh.write(options.out, mesh, fmt_version="2.2", binary=False)


if __name__ == "__main__":
    main()
