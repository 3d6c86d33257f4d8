"""The peak memory of a run, from the number of its nodes. docs/performance.md has the method."""

from anisophase.config.schema.root import Config

BYTES_PER_RANK = 140e6
_BYTES_PER_NODE = {2: 2400, 3: 3400}


def mesh_bytes(config: Config, nodes: float) -> float:
    """What a mesh and the steps on it add to `BYTES_PER_RANK`, summed over the ranks."""
    return nodes * _BYTES_PER_NODE[config.dim]
