"""A config's numbers and formulas as functions of place and time, which report their faults."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from mpi4py import MPI

from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.config.material.scales import Scales
from anisophase.config.schema.formulas import at_points
from anisophase.models.term import Prescribed
from anisophase.output.collective import on_all


@dataclass(frozen=True)
class PrescribedData:
    """`scales` turn the solver's places and times into the user's."""

    comm: MPI.Intracomm
    scales: Scales

    def of(self, key: str, value: float | str, *, least: float = -np.inf) -> Prescribed:
        """The function is collective if `value` is a formula."""
        if not isinstance(value, str):
            return lambda points, time: value
        return self._checked(key, "formula", partial(at_points, value), least)

    def of_function(self, label: str, value: float | Callable[[Floats, float], Any]) -> Prescribed:
        """The same for a number, or for a script's function of points and the time."""
        if not callable(value):
            return lambda points, time: value

        def evaluate(points: Floats, time: float) -> Floats:
            try:
                values = np.asarray(value(points.copy(), time), dtype=float)
                return np.broadcast_to(values, points.shape[1:])
            except Exception as error:
                raise InputError(
                    f"{label}: the function failed with {type(error).__name__}: {error}. It gets "
                    f"x of shape ({len(points)}, n), and must return n numbers."
                ) from error

        return self._checked(label, "function", evaluate, -np.inf)

    def _checked(
        self, key: str, kind: str, function: Callable[[Floats, float], Floats], least: float
    ) -> Prescribed:
        def evaluate(points: Floats, time: float) -> Floats:
            values = function(points, time)
            if len(wrong := np.flatnonzero(~(np.isfinite(values) & (values >= least)))):
                time = float(np.broadcast_to(time, values.shape)[wrong[0]])
                place = ", ".join(f"{self.scales.length * x:.6g}" for x in points[:, wrong[0]])
                fault = "negative" if np.isfinite(values[wrong[0]]) else "not finite"
                raise InputError(
                    f"{key}: the {kind} is {fault} at ({place}), at t = "
                    f"{self.scales.time * time:.6g}. Mend it there, for instance with max or abs."
                )
            return values

        return lambda points, time: on_all(self.comm, lambda: evaluate(points, time))
