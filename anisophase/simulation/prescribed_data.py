"""A config's numbers and formulas as functions of place and time, which report their faults."""

from dataclasses import dataclass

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

        def evaluate(points: Floats, time: float) -> Floats:
            values = at_points(value, points, time)
            if len(wrong := np.flatnonzero(~(np.isfinite(values) & (values >= least)))):
                place = ", ".join(f"{self.scales.length * x:.6g}" for x in points[:, wrong[0]])
                fault = "negative" if np.isfinite(values[wrong[0]]) else "not finite"
                raise InputError(
                    f"{key}: the formula is {fault} at ({place}), at t = "
                    f"{self.scales.time * time:.6g}. Mend it there, for instance with max or abs."
                )
            return values

        return lambda points, time: on_all(self.comm, lambda: evaluate(points, time))
