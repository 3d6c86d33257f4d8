"""The studies, and running them."""

from collections.abc import Iterator
from dataclasses import dataclass

from anisophase.base.errors import SolverError
from anisophase.verification import (
    alloys,
    corrected,
    decay,
    elasticity,
    equilibrium,
    fronts,
    grain_growth,
    grooves,
    growth,
    materials,
    precipitates,
    retraction,
    shrinking,
    supply,
    wetting,
)
from anisophase.verification.case import Case, Outcome


@dataclass(frozen=True)
class Study:
    title: str
    cases: tuple[Case, ...]

    def run(self, *, full: bool) -> Iterator[Outcome]:
        """One outcome per case, as soon as it is known. Collective."""
        for case in (case for case in self.cases if full or case.quick):
            rows, failure = [], ""
            try:
                for level in case.levels[: None if full else case.quick]:
                    rows.append((level, case.solve(level)))
            except SolverError as error:
                failure = str(error)
            yield Outcome(case, tuple(rows), failure)


STUDIES = {
    "round": Study("Shrinking circle and sphere", shrinking.ROUND),
    "wulff": Study("Shrinking Wulff shape", shrinking.WULFF),
    "equilibrium": Study("Equilibrium of both Cahn–Hilliard flows", equilibrium.CASES),
    "decay": Study("Decay of a mode on a flat front", decay.CASES),
    "growth": Study("Growth of a round seed", growth.CASES),
    "corrected": Study("Mullins–Sekerka flow with the band's correction", corrected.CASES),
    "fronts": Study("Flat fronts with heat and kinetics", fronts.CASES),
    "wetting": Study("Crystals on a wall", wetting.CASES),
    "retraction": Study("The edge of a film", retraction.CASES),
    "supply": Study("Heat from outside", supply.CASES),
    "materials": Study("Materials, with the numerics that they choose", materials.CASES),
    "alloys": Study("Dilute alloys", alloys.CASES),
    "precipitates": Study("Precipitation", precipitates.CASES),
    "grains": Study("Grain growth", grain_growth.CASES),
    "grooves": Study("Grain boundaries at a free surface", grooves.CASES),
    "elasticity": Study("Elasticity", elasticity.CASES),
}
