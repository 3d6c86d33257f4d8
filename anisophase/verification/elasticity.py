"""Elasticity, with no numerical key but `resolution`.

Eshelby's round inclusion with a dilatation has a uniform stress. The sliding sides of a large box
act on it like a rigid, round wall about the same volume, for which the answer is exact.

The shapes of a precipitate at rest in a cubic matrix are those of a sharp front in an infinite
matrix, computed on 256 points. They depend on Λ = e²C₄₄r/σ alone. Beyond Λ = 6.04 the square is
unstable, and becomes a rectangle.

A shallow ripple on a stressed solid grows at the rate B(k_c k³ − k⁴), with k_c = 2(1 − ν²)σ₀²/(Eσ)
for the stress σ₀ along it. That is the instability of Asaro, Tiller and Grinfeld.
"""

from dataclasses import dataclass
from math import exp, log, pi, sqrt
from typing import Any

import numpy as np

from anisophase.simulation.record import StepRecord
from anisophase.verification.case import Case, Comparison, Resolution
from anisophase.verification.experiment import rows_of
from anisophase.verification.precipitates import (
    CAPILLARY_LENGTH,
    DIFFUSIVITY,
    RADIUS,
    SIGMA,
    precipitating,
)

type Section = dict[str, Any]

YOUNG, POISSON = 100e9, 0.3
CUBIC = {"c11": 250e9, "c12": 150e9, "c44": 100e9}
_SOLUBILITY = 1e-6  # so low that the solution holds none of a precipitate's volume
_RIPENING_TIME = RADIUS**3 / (DIFFUSIVITY * CAPILLARY_LENGTH * _SOLUBILITY)


def _precipitate(elasticity: Section, *, side: float, shape: Section, end: float) -> Section:
    """One crystal in the corner of a closed box. `side` is in `RADIUS`."""
    dim = len(shape["center"])
    return {
        "material": precipitating(_SOLUBILITY, CAPILLARY_LENGTH / RADIUS, elasticity=elasticity),
        "domain": {"lower": [0] * dim, "upper": [side * RADIUS] * dim},
        "initial": {"shapes": [shape]},
        "time": {"end": end * _RIPENING_TIME},
    }


def _rows(config: Section, level: Resolution) -> list[StepRecord]:
    return rows_of(config | {"resolution": level.name})


@dataclass(frozen=True)
class Inclusion:
    """A disc or a sphere that is `stiffer` times as stiff as its isotropic matrix."""

    dim: int
    stiffer: float
    side: float = 6.0
    misfit: float = 0.005

    def exact(self) -> tuple[float, float]:
        """The energy for each volume of the inclusion, and its stress along any axis."""
        dim, shear = self.dim, YOUNG / (2 + 2 * POISSON)
        bulk = dim * 2 * shear * POISSON / (1 - 2 * POISSON) + 2 * shear  # stress over strain
        share = {2: pi / 4, 3: pi / 6}[dim] / self.side**dim
        constraint = (bulk * share + 2 * shear * (dim - 1)) / (1 - share)
        stress = -self.misfit / (1 / constraint + 1 / (self.stiffer * bulk))
        return -dim * stress * self.misfit / 2, stress

    def config(self) -> Section:
        elasticity = {
            "stiffness": {"young": YOUNG, "poisson": POISSON},
            "crystal_stiffness": {"young": self.stiffer * YOUNG, "poisson": POISSON},
            "misfit": self.misfit,
        }
        ball = {"kind": "ball", "center": [0] * self.dim, "radius": RADIUS}
        config = _precipitate(elasticity, side=self.side, shape=ball, end=1e-4)
        config["domain"]["wedge"] = True
        return config | {"measure": {"probes": [[0.3 * RADIUS, *[0.1 * RADIUS] * (self.dim - 1)]]}}

    def solve(self, level: Resolution) -> list[Comparison]:
        last, (energy, stress) = _rows(self.config(), level)[-1], self.exact()
        found = last.extra["elastic_energy"] / last.volume
        return [
            Comparison("energy, MJ/m³", found / 1e6, energy / 1e6),
            Comparison("stress inside, MPa", last.probes["stress_xx_1"] / 1e6, stress / 1e6),
        ]


@dataclass(frozen=True)
class CubicPrecipitate:
    """A precipitate with the elastic constants of its cubic matrix, which comes to rest.

    It starts as an ellipse whose axes have the ratio `aspect`.
    """

    ratio: float  # Λ
    aspect: float = 1.0
    end: float = 1.0
    side: float = 8.0

    def config(self) -> Section:
        misfit = sqrt(self.ratio * SIGMA / (CUBIC["c44"] * RADIUS))
        axes = [RADIUS * sqrt(self.aspect), RADIUS / sqrt(self.aspect)]
        ellipse = {"kind": "ellipsoid", "center": [0, 0], "radii": axes}
        elasticity = {"stiffness": CUBIC, "misfit": misfit}
        config = _precipitate(elasticity, side=self.side, shape=ellipse, end=self.end)
        return config | {"measure": {"directions": [[1, 0], [0, 1], [1, 1]]}}


@dataclass(frozen=True)
class Corners:
    """How far the corners of such a precipitate lead its faces."""

    ratio: float
    radii: tuple[float, float]  # along ⟨10⟩ and ⟨11⟩, over that of the disc with the same area

    def config(self) -> Section:
        return CubicPrecipitate(self.ratio, end=0.3).config()

    def solve(self, level: Resolution) -> list[Comparison]:
        face, _, corner = _rows(self.config(), level)[-1].tips
        exact = self.radii[1] / self.radii[0] - 1
        return [Comparison("lead of the corners, %", 100 * (corner / face - 1), 100 * exact)]


@dataclass(frozen=True)
class Bifurcation:
    """A slightly oblong precipitate, which becomes square at Λ = 5 and a rectangle at Λ = 7.5."""

    def solve(self, level: Resolution) -> list[Comparison]:
        ratios, rates, aspects = (5, 7.5), [], []
        for ratio in ratios:
            rows = _rows(CubicPrecipitate(ratio, aspect=1.1, end=8).config(), level)
            times = np.array([row.time for row in rows]) / _RIPENING_TIME
            oblong = np.log([row.tips[0] / row.tips[1] for row in rows])
            early, late = np.interp([0.1, 0.3], times, oblong)
            rates.append(log(late / early))
            aspects.append(exp(oblong[-1]))
        # The rate passes through 0 where the square becomes unstable.
        unstable_from = float(np.interp(0, rates, ratios))
        return [
            Comparison("aspect at Λ = 5", aspects[0], 1),
            Comparison("Λ from which it is a rectangle", unstable_from, 6.04),
        ]


@dataclass(frozen=True)
class Ripple:
    """A ripple whose wavenumber is `share` times the critical one, on a strained solid."""

    share: float
    slope: float = 0.005  # at the start; the crest of a steeper ripple leaves linear theory
    strain, mullins_coefficient, depth = 0.01, 1e-30, 2  # the last in half wavelengths

    @property
    def wavenumber(self) -> float:
        stress = YOUNG / (1 - POISSON**2) * self.strain
        return self.share * 2 * (1 - POISSON**2) * stress**2 / (YOUNG * SIGMA)

    @property
    def rate(self) -> float:
        return self.mullins_coefficient * self.wavenumber**4 * (1 / self.share - 1)

    def config(self) -> Section:
        k, half = self.wavenumber, pi / self.wavenumber
        surface = f"{self.slope / k!r}*cos({k!r}*x) - y"
        return {
            "material": {
                "process": "surface_diffusion",
                "surface_energy": SIGMA,
                "mullins_coefficient": self.mullins_coefficient,
                "elasticity": {
                    "stiffness": {"young": YOUNG, "poisson": POISSON},
                    "applied_strain": [[self.strain, 0], [0, 0]],
                },
            },
            "domain": {"lower": [0, -self.depth * half], "upper": [half, half]},
            "initial": {"shapes": [{"kind": "level_set", "formula": surface}]},
            "measure": {"origin": [0, -half], "directions": [[0, 1]]},
            "time": {"end": 0.5 / abs(self.rate)},
        }

    def solve(self, level: Resolution) -> list[Comparison]:
        rows = _rows(self.config(), level)
        first, last = (row.tips[0] - pi / self.wavenumber for row in (rows[0], rows[-1]))
        return [Comparison("rate of growth, 1/s", log(last / first) / rows[-1].time, self.rate)]


PROBLEMS: dict[str, Inclusion | Corners | Bifurcation | Ripple] = {
    "Eshelby's disc": Inclusion(2, 1),
    "Eshelby's disc, 3 times as stiff": Inclusion(2, 3),
    "Eshelby's disc, a third as stiff": Inclusion(2, 1 / 3),
    "Eshelby's sphere": Inclusion(3, 1),
    "Eshelby's sphere, 3 times as stiff": Inclusion(3, 3),
    "Cubic precipitate, Λ = 1": Corners(1, (0.98413, 1.01799)),
    "Cubic precipitate, Λ = 3.75": Corners(3.75, (0.95270, 1.06133)),
    "Cubic precipitate, Λ = 5 and 7.5": Bifurcation(),
    "Stressed ripple that grows": Ripple(0.6),
    "Stressed ripple that decays": Ripple(1.6),
}


def _case(name: str, problem: Inclusion | Corners | Bifurcation | Ripple) -> Case:
    if isinstance(problem, Ripple):  # `accuracy: 3%` refines it about as far
        return Case(name, problem.solve, 0.05, (Resolution("normal"), Resolution("fine")), quick=0)
    bound = 0.02 if isinstance(problem, Inclusion) else 0.05
    return Case.chosen(name, problem.solve, bound, is_quick=problem == Inclusion(2, 3))


CASES = tuple(_case(name, problem) for name, problem in PROBLEMS.items())
