"""Frames and states with known content, for testing the output layer without a solver."""

import numpy as np

from anisophase.output import Frame, State


class Alone:
    """The communicator of a single process, so that these tests need not start MPI."""

    rank, size = 0, 1

    def bcast(self, value):
        return value

    def allreduce(self, value):
        return value

    def allgather(self, value):
        return [value]


def uneven_share(array, comm):
    """Rank 0 gets most rows, and with three ranks the middle one gets none."""
    cuts = [0, *[2 * len(array) // 3] * (comm.size - 1), len(array)]
    return array[cuts[comm.rank] : cuts[comm.rank + 1]]


def frame(step, comm, dim=2):
    """`step + 2` separate corner simplices of volume 1/d!, with u = x + step and w = −y."""
    count = step + 2
    corner = np.vstack([np.zeros(dim), np.eye(dim)])
    points = np.concatenate([corner + 2.0 * index for index in range(count)])
    cells = np.arange(len(points)).reshape(count, dim + 1)
    points = uneven_share(points, comm)
    fields = {"u": points[:, 0] + step, "w": -points[:, 1]}
    return Frame(step, step / 3, points, uneven_share(cells, comm), fields, np.arange(len(points)))


def state(step, comm, nodes=50):
    keys = np.arange(2 * nodes).reshape(nodes, 2) + 2**60
    arrays = {"keys": keys, "u": np.sin(np.arange(nodes) + step)}
    shares = {name: uneven_share(array, comm) for name, array in arrays.items()}
    return State({"step": step, "third": 1 / 3, "seconds": {"solve": 0.1}}, shares)


def write_steps(folder, steps, *, checkpoints=(), dim=2, nodes=50):
    for step in steps:
        folder.add_row([step, step / 3])
        folder.add_frame(frame(step, folder.comm, dim))
        if step in checkpoints:
            folder.add_checkpoint(step, step / 3, "config", state(step, folder.comm, nodes))
