"""The run folder: frames, diagnostics and checkpoints. Importing it starts neither MPI nor HDF5."""

from typing import TYPE_CHECKING

from anisophase.base.aliases import forwarding
from anisophase.output.records import Frame, State

if TYPE_CHECKING:
    from anisophase.output.frames import read_frame_nodes

__all__ = ["Frame", "State", "read_frame_nodes"]

__getattr__ = forwarding(__name__, read_frame_nodes="output.frames")
