"""What an alloy from a `material` has beside its equations: seeds, frames' fields and a front."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.base.formula.evaluation import at_points
from anisophase.measures import Measures
from anisophase.measures.spacing import cell_spacing
from anisophase.models.alloy import Alloy
from anisophase.models.term import Prescribed, Setup, Term
from anisophase.problem.columns import FRONT, SPACING, TIP_TEMPERATURE, Column
from anisophase.problem.fields import FieldValues
from anisophase.problem.problem import Law

_LEAST_MOBILITY = 1e-3  # the share of the melt's that brings a moving band to equilibrium


@dataclass(frozen=True)
class AlloyMelt(Law):
    """An alloy whose untouched melt is at w = −1, and whose solidus is at the temperature 0."""

    alloy: Alloy
    is_pulled: bool  # whether it grows along x, in a gradient of temperature
    is_box: bool

    def columns(self) -> Iterable[Column]:
        return [FRONT, TIP_TEMPERATURE, *[SPACING] * self.is_box] if self.is_pulled else []

    def terms(self, setup: Setup) -> Iterator[Term]:
        temperature = setup.function_of(self.alloy.temperature)
        yield SeedEquilibration(self.alloy, temperature)
        yield AlloyFields(self.alloy)
        if self.is_pulled:
            yield PulledFront(self.alloy, has_spacing=self.is_box)


class SeedEquilibration(Term):
    """Starts the solid in a seed's band in equilibrium, as far as it conducts.

    The band's tail in a seed conducts better than the crystal, and would otherwise draw solute from
    the melt in proportion to ε.
    """

    def __init__(self, alloy: Alloy, temperature: Prescribed) -> None:
        self._alloy, self._temperature = alloy, temperature

    def prepare_seeds(self, values: FieldValues, points: Floats, time: float) -> None:
        alloy, melt = self._alloy, np.clip((1 + values["u"]) / 2, 0, 1)
        solid = alloy.partition * (1 - melt)
        reached = melt / (melt + _LEAST_MOBILITY + alloy.partition * alloy.solid_share)
        in_equilibrium = np.clip(-self._temperature(points, time), -1, 0)
        values["w"] += reached * solid / (solid + melt) * (in_equilibrium - values["w"])


class AlloyFields(Term):
    """The composition and the temperature, for frames and probes."""

    def __init__(self, alloy: Alloy) -> None:
        self._alloy = alloy

    def derived_fields(self, values: FieldValues, time: float) -> dict[str, Floats]:
        points = self.space.points(np.arange(len(self.space.mesh.keys)))
        return {
            "composition": self._alloy.composition(values["u"], values["w"]),
            "temperature": at_points(str(self._alloy.temperature.value), points, time),
        }


class PulledFront(Term):
    """The measures of growth along x: the foremost tip, its temperature, and the cells' spacing."""

    def __init__(self, alloy: Alloy, *, has_spacing: bool) -> None:
        self._alloy, self._has_spacing = alloy, has_spacing

    def measures(
        self,
        values: FieldValues,
        time: float,
        interface: Measures,
        integrals: Mapping[Column, float],
    ) -> dict[Column, float]:
        mesh, alloy = self.space.mesh, self._alloy
        front = mesh.lattice.upper[0] - interface.boundary_gap[1]
        temperature = at_points(str(alloy.temperature.value), np.array([[front]]), time)
        found = {FRONT: front, TIP_TEMPERATURE: temperature.item()}
        if self._has_spacing:
            found[SPACING] = cell_spacing(mesh, values["u"], epsilon=alloy.balance.band.epsilon)
        return found
