"""Prescribed data as functions of place and time, which report their faults."""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.base.formula.evaluation import at_points
from anisophase.models.term import Prescribed
from anisophase.output.collective import on_all
from anisophase.problem.data import PrescribedData
from anisophase.problem.units import Scales


def function_of(comm: MPI.Intracomm, scales: Scales, data: PrescribedData) -> Prescribed:
    """The data's function of scaled points and times. It is collective, unless it is constant."""
    value = data.value
    if not (isinstance(value, str) or callable(value)):
        return lambda points, time: value

    def evaluate(points: Floats, time: float) -> Floats:
        if isinstance(value, str):
            kind, values = "formula", at_points(value, points, time)
        else:
            kind, values = "function", _called(data.key, value, points, time)
        if len(wrong := np.flatnonzero(~(np.isfinite(values) & (values >= data.least)))):
            time = float(np.broadcast_to(time, values.shape)[wrong[0]])
            place = ", ".join(f"{scales.length * x:.6g}" for x in points[:, wrong[0]])
            fault = "negative" if np.isfinite(values[wrong[0]]) else "not finite"
            raise InputError(
                f"{data.key}: the {kind} is {fault} at ({place}), at t = "
                f"{scales.time * time:.6g}. Mend it there, for instance with max or abs."
            )
        return values

    return lambda points, time: on_all(comm, lambda: evaluate(points, time))


def _called(
    key: str, function: Callable[[Floats, float], ArrayLike], points: Floats, time: float
) -> Floats:
    """The values of a script's function."""
    try:
        values = np.asarray(function(points.copy(), time), dtype=float)
        return np.broadcast_to(values, points.shape[1:])
    except Exception as error:
        raise InputError(
            f"{key}: the function failed with {type(error).__name__}: {error}. It gets "
            f"x of shape ({len(points)}, n), and must return n numbers for each component."
        ) from error
