"""The run folder: frames, diagnostics and checkpoints. Importing it does not start MPI."""

from anisophase.output.frames import read_frame_nodes
from anisophase.output.records import Frame, State

__all__ = ["Frame", "State", "read_frame_nodes"]
