"""What the data say of their own stiffness, if anything."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from anisophase.base.arrays import Floats
from anisophase.fitting.samples import Defect, Samples, percent, spread_normals
from anisophase.fitting.series import series_through
from anisophase.fitting.stiffness import DENSE, Energy, principal
from anisophase.fitting.symmetry import Symmetry

_FEWEST_ORIENTATIONS = 5
_MOST_UNCERTAINTY = 0.2
_SAFETY = 2  # The series that are compared all lack the higher degrees.
_LEAST_STIFFNESS = 1e-3  # of γ
# Two steps that agree show a smooth formula. The longer one reaches any cusp from some normal.
_LONG_STEP, _AGREEMENT = {2: 2e-3, 3: 1e-2}, 0.05


@dataclass(frozen=True)
class Reference:
    """A smooth γ with a positive stiffness, against which the fit's is measured."""

    energy: Energy
    name: str
    uncertainty: float = 0.0  # the largest relative one of its stiffness


def of_formula(formula: Energy, symmetry: Symmetry, *, has_symmetry: bool) -> Reference | str:
    """The formula as a reference, or why it is none."""
    reference = Reference(formula, "the formula")
    if not has_symmetry:
        reference = Reference(partial(_mean, formula, symmetry), "the formula's symmetric part")
    normals = _dense_normals(symmetry)
    sizes = principal(reference.energy, normals)
    blurred = principal(reference.energy, normals, _LONG_STEP[symmetry.dim])
    floor = _LEAST_STIFFNESS * reference.energy(normals)[:, None]
    roughness = np.abs(blurred - sizes) / np.maximum(np.abs(sizes), 10 * floor)
    if (cusp := Defect.largest(roughness.max(axis=1), normals)).size > _AGREEMENT:
        return f"the formula has a cusp, or nearly one, near {cusp.place}"
    if (softest := Defect.largest((floor - sizes).max(axis=1), normals)).size > 0:
        return f"the formula's stiffness is negative, or nearly zero, at {softest.place}"
    return reference


def of_table(data: Samples, symmetry: Symmetry) -> Reference | str:
    """A series through distinct orientations as a reference, or why there is none."""
    if len(data) < _FEWEST_ORIENTATIONS or not (fits := series_through(data, symmetry)):
        return "the table has too few orientations to determine the stiffness"
    normals = _dense_normals(symmetry)
    sizes, *others = (principal(series, normals) for series in fits)
    if sizes.min() < _LEAST_STIFFNESS * data.energies.mean():
        return "a smooth series through the table is not convex"
    uncertainty = _SAFETY * float(np.abs(np.array(others) / sizes - 1).max())
    if uncertainty > _MOST_UNCERTAINTY:
        return f"the table's gaps, scatter or cusps leave it uncertain by {percent(uncertainty)}"
    return Reference(fits[0], "a smooth series through the table", uncertainty)


def _dense_normals(symmetry: Symmetry) -> Floats:
    return spread_normals(symmetry, 2 * DENSE[symmetry.dim] // len(symmetry.operations))


def _mean(formula: Energy, symmetry: Symmetry, normals: Floats) -> Floats:
    return np.asarray(np.mean([formula(turn @ normals) for turn in symmetry.operations], axis=0))
