"""The run folder: frames, diagnostics and checkpoints. Importing it starts neither MPI nor HDF5."""

from typing import TYPE_CHECKING, Any

from anisophase.output.records import Frame, State

if TYPE_CHECKING:
    from anisophase.output.frames import read_frame_nodes

__all__ = ["Frame", "State", "read_frame_nodes"]


def __getattr__(name: str) -> Any:
    if name != "read_frame_nodes":
        raise AttributeError(name)
    from anisophase.output.frames import read_frame_nodes

    return read_frame_nodes
