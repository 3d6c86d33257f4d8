"""An upper bound on the melt's undercooling, which also holds between the nodes and the steps."""

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.formula.evaluation import AXES, parsed
from anisophase.base.formula.ranges import Range, bounds
from anisophase.problem.events import Undercooling
from anisophase.refinement.mesh import AdaptiveMesh
from anisophase.refinement.ranks import maxima
from anisophase.simulation.fields import Fields

_MOST_BISECTIONS, _MOST_BOXES = 24, 100_000
_CLOSE = 1.05  # a bound is good enough within this factor of a value that does occur


class UndercoolingBound:
    """An upper bound on the undercooling, which is a field plus an imposed temperature.

    The field is linear in each cell, so its nodal values bound it. The temperature may be a formula
    with a cold spot far smaller than a cell, so it is bounded by interval arithmetic. Everything is
    in the solver's scaled variables.
    """

    def __init__(self, settings: Undercooling, fields: Fields, *, inside: int) -> None:
        self._fields, self._inside, self._name = fields, inside, settings.field
        assert not callable(settings.imposed.value)
        self._imposed = settings.imposed.value
        self._boxes: tuple[AdaptiveMesh, Floats, Floats] | None = None

    def upper_bound(self, span: tuple[float, float]) -> float:
        """The bound in the melt over a `span` of time, with the field extrapolated. Collective."""
        fields, mesh, inside = self._fields, self._fields.mesh, self._inside
        rates = mesh.with_ghosts(fields.history.rates[self._name])
        field_bound = np.maximum(
            *(inside * (fields.values[self._name] + (t - fields.time) * rates) for t in span)
        )
        field_bound[inside * fields.values["u"] > 0] = -np.inf
        if not isinstance(self._imposed, str):
            deepest = float(field_bound.max(initial=-np.inf)) + inside * self._imposed
        elif parsed(self._imposed).names.isdisjoint(AXES):  # one box stands for all places
            anywhere = np.zeros((mesh.lattice.dim, 1))
            deepest = self._in_boxes(
                field_bound.max(initial=-np.inf)[None], anywhere, anywhere, span
            )
        else:
            by_cell = np.maximum.reduce(field_bound[mesh.cells.T])
            deepest = self._in_boxes(by_cell, *self._cell_boxes(), span)
        return float(maxima(mesh.nodes.comm, max(deepest, 0.0)))

    def _in_boxes(
        self, field_bound: Floats, lower: Floats, upper: Floats, span: tuple[float, float]
    ) -> float:
        """The bound over boxes in space and time, by branch and bound.

        A box is bisected for as long as its bound is well above the largest sampled value.
        """
        in_melt = np.isfinite(field_bound)
        field_bound, found = field_bound[in_melt], 0.0
        lower, upper = (
            np.vstack([corner[:, in_melt], np.full(len(field_bound), time)])
            for corner, time in zip((lower, upper), span, strict=True)
        )
        for bisections in range(_MOST_BISECTIONS):
            highest = field_bound + self._imposed_bound(lower, upper)
            is_open = highest > _CLOSE * found
            field_bound, lower, upper = field_bound[is_open], lower[:, is_open], upper[:, is_open]
            # A box round a place such as the origin of x/hypot(x, y) never gets a bound.
            bound = highest[np.isfinite(highest)].max(initial=_CLOSE * found)
            middle = (lower + upper) / 2
            samples = field_bound + self._imposed_bound(middle, middle)
            found = samples[np.isfinite(samples)].max(initial=found)
            is_open = highest[is_open] > _CLOSE * found
            if not 0 < is_open.sum() < _MOST_BOXES:
                break
            axis, middle = bisections % len(lower), middle[:, is_open]
            field_bound, lower, upper = (
                np.tile(each[..., is_open], 2) for each in (field_bound, lower, upper)
            )
            upper[axis, : len(field_bound) // 2] = lower[axis, len(field_bound) // 2 :] = middle[
                axis
            ]
        return float(max(bound, found))

    def _imposed_bound(self, lower: Floats, upper: Floats) -> Floats:
        """The bound on the imposed part in each box in space and time; nan where undefined."""
        assert isinstance(self._imposed, str)
        names = (*AXES[: len(lower) - 1], "t")
        ranges: dict[str, Range] = dict(zip(names, zip(lower, upper, strict=True), strict=True))
        low, high = bounds(parsed(self._imposed).tree, ranges)
        return np.asarray(high if self._inside > 0 else -low)

    def _cell_boxes(self) -> tuple[Floats, Floats]:
        """The lowest and the highest corners (d, cells) of the cells' bounding boxes."""
        mesh = self._fields.mesh
        if self._boxes is None or self._boxes[0] is not mesh:
            corners = mesh.space.mesh.geometry.x.T[: mesh.lattice.dim, mesh.cell_points.T]
            self._boxes = mesh, corners.min(axis=1), corners.max(axis=1)
        return self._boxes[1:]
