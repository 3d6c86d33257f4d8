"""The peak memory of a run, from the number of its nodes.

The constants were fitted to the peak resident memory of 31 runs of three steps, with up to 263,000
nodes on one and two ranks. They give 0.9 to 1.4 times those peaks.
"""

from anisophase.config.schema.root import Config

BYTES_PER_RANK = 140e6
_MESH_FILE = 25e6  # bytes per rank, for reading a mesh file
# Bytes per node, by dimension, while a rebuild holds the old mesh and the new one.
_ONE_FIELD = {2: 1600, 3: 2900}
_TWO_FIELDS = {2: 2700, 3: 3700}
_HEAT_OR_IMPLICIT = {2: 100, 3: 500}
_ELASTICITY = {2: 6000, 3: 9000}  # from the runs of scripts/benchmarks/elastic_comparison.py
_EXPONENT = {2: 500, 3: 1600}
# A direct solver's factors, by dimension and fields, at 10⁵ nodes. They grow faster than the mesh.
_FACTORS = {(2, 1): 500, (2, 2): 1900, (3, 1): 2200, (3, 2): 16_500}
_FILL_POWER = {2: 0.1, 3: 0.3}
_GHOST_LAYER = {2: 0, 3: 40}  # ghosts over √(nodes of a rank); few where the band is a curve


def mesh_bytes(config: Config, nodes: float, ranks: int = 1) -> float:
    """The bytes that a mesh and its solvers need beyond `BYTES_PER_RANK`, summed over the ranks."""
    dim, fields = config.dim, 1 if config.model.equation == "allen_cahn" else 2
    per_node: float = (_ONE_FIELD if fields == 1 else _TWO_FIELDS)[dim]
    if config.model.heat_capacity or config.time.scheme != "semi_implicit":
        per_node += _HEAT_OR_IMPLICIT[dim]
    if _has_exponent(config):
        per_node += _EXPONENT[dim]
    if config.is_elastic:
        per_node += _ELASTICITY[dim]
    if config.solver.linear in ("direct", "petsc"):
        per_node += _FACTORS[dim, fields] * (nodes / 1e5) ** _FILL_POWER[dim]
    ghosts = min(_GHOST_LAYER[dim] * float((nodes * (ranks - 1)) ** 0.5), nodes)
    return (nodes + ghosts) * per_node + (ranks * _MESH_FILE if config.domain.file else 0)


def addresses_per_byte(config: Config) -> float:
    """The ratio of address space to resident memory.

    `ulimit -v` also counts the memory that a solver reserves and never touches.
    """
    is_tuned = config.solver.linear in ("auto", "iterative")
    return (
        1.1
        if is_tuned and config.time.scheme == "semi_implicit" and not _has_exponent(config)
        else 1.45
    )


def _has_exponent(config: Config) -> bool:
    given = config.anisotropy
    return given.kind == "octahedron" if given.exponent is None else given.exponent > 1
