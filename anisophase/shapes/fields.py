"""Values of u at points: the profile across an interface, and noise."""

import numpy as np
from numpy.typing import NDArray

from anisophase.shapes.profiles import PROFILES
from anisophase.shapes.solids import Array


def profile(distance: Array, epsilon: float, potential: str = "obstacle") -> Array:
    """u at a signed distance from a flat interface."""
    return PROFILES[potential].curve(distance / epsilon)


def noise(x: Array, seed: int) -> Array:
    """Uniform values in [-1, 1), a hash of the seed and the exact coordinates of each point.

    Unlike a random stream, it does not depend on how the points are ordered or shared out.
    """
    state = _mix(np.full(x.shape[1], seed % 2**64, dtype=np.uint64))
    for coordinate in np.asarray(x, dtype=np.float64):
        state = _mix(state ^ (coordinate + 0.0).view(np.uint64))  # Adding 0.0 turns -0.0 into 0.0.
    return uniform(state.view(np.int64))


def hashed(numbers: NDArray[np.int64], *more: int) -> NDArray[np.int64]:
    """Well mixed bits that depend on each number and on all of `more`."""
    state = _mix(numbers.view(np.uint64))
    for number in more:
        state = _mix(state ^ np.uint64(number % 2**64))
    return state.view(np.int64)


def uniform(bits: NDArray[np.int64]) -> Array:
    """Values in [-1, 1), from well mixed bits."""
    return (bits.view(np.uint64) >> np.uint64(11)).astype(np.float64) * 2.0**-52 - 1


def shares(bits: NDArray[np.int64], count: int) -> Array:
    """For each of the well mixed `bits`, a row of so many independent values in [0, 1)."""
    return (uniform(hashed(bits[:, None] + np.arange(count))) + 1) / 2


def _mix(state: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """One round of the SplitMix64 generator."""
    state = state + np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
