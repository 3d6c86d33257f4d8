"""A whole fit: judge the data, search, scale, and write the config block."""

from dataclasses import dataclass, replace

import numpy as np

from anisophase.anisotropy import Anisotropy, unit_vectors
from anisophase.base.arrays import Floats
from anisophase.fitting import reference as references
from anisophase.fitting.cautions import data_warnings, repeat_warning, short_table_warning
from anisophase.fitting.model import Model
from anisophase.fitting.polyhedron import Polyhedron
from anisophase.fitting.reference import Reference
from anisophase.fitting.samples import (
    ROUND_OFF,
    Defect,
    Samples,
    convex_envelope,
    lowest,
    merge,
    oddness,
    percent,
    require_spanning,
)
from anisophase.fitting.search import Limits, search
from anisophase.fitting.stiffness import Energy, search_stiffness, stiffness_error
from anisophase.fitting.symmetry import Symmetry, find_symmetry

_STIFFNESS_TOLERANCE = 0.03
_MARGIN = 0.95  # The search sees fewer normals than the final measurement.
_SHARE_OF_RANGE = 0.01  # A fixed tolerance would round a weak anisotropy off to none.
_DIGITS = 8  # A needle's small eigenvalue is δ² of its entries.
_MOST_SAMPLES, _MOST_IMAGES = 1500, 20_000
_SHORT_TABLE = 20
_SCALE_OF_MATERIAL = (
    "# A face has the energy σγ(n), so compute the other keys with this surface_energy σ:",
    "# mullins_coefficient = D_s σ Ω² ν/(k_B T), and gibbs_thomson = σ T_m/L.",
)


@dataclass(frozen=True)
class Fit:
    anisotropy: Anisotropy  # exactly as printed
    scale: float  # data ≈ scale · γ
    symmetry: Symmetry
    data: Samples
    figures: tuple[str, ...] = ()  # lines on how good it is
    warnings: tuple[str, ...] = ()
    polyhedron: Polyhedron | None = None  # if that was fitted

    def errors(self, samples: Samples) -> Floats:
        """The relative error at each sample."""
        return self.scale * self.anisotropy.gamma(samples.normals) / samples.energies - 1

    def block(self, *, unit: str | None = None, for_material: bool = False) -> str:
        """YAML for a config, with the fit's figures as comments. `unit` is that of the data."""
        matrices, exponent = self.anisotropy.matrices, self.anisotropy.exponent
        count = "1 matrix" if len(matrices) == 1 else f"{len(matrices)} matrices"
        lines = [
            f"# Symmetry {self.symmetry.name}, in {self.data.dim}d: {count}, r = {exponent:g}.",
            *(f"# {line}" for line in self.figures),
        ]
        energy = f"surface_energy: {self.scale:g} {unit or 'J/m^2'}"
        if for_material:
            lines += [*_SCALE_OF_MATERIAL, "material:", f"  {energy}"]
        elif self.scale != 1:
            lines += [
                f"# The data are {self.scale:g} times this γ. With a model, multiply model.alpha "
                f"by {self.scale:g}, or in Allen–Cahn all times by its square.",
                f"# A material takes `{energy}`{' if the data are in J/m²' * (not unit)}, "
                "which --material prints as a key.",
                *_SCALE_OF_MATERIAL,
            ]
        lines += ["anisotropy:", "  kind: matrices", f"  exponent: {exponent:g}", "  matrices:"]
        return "\n".join([*lines, *(f"    - {matrix.tolist()}" for matrix in matrices)])


def fit_samples(
    data: Samples,
    symmetry: Symmetry,
    limits: Limits,
    *,
    formula: Energy | None = None,
    tolerance: float | None = None,
    stiffness_tolerance: float | None = None,
    scale: float | None = None,
    use_envelope: bool = False,
) -> Fit:
    """Fit γ, and its stiffness if that is known, to a table or to the samples of a `formula`.

    Without a `scale`, the mean of γ over all directions is 1.
    """
    least, repeats = lowest(data)
    data = least if use_envelope else data
    even, _ = merge(data, find_symmetry("none", data.dim))
    merged, asymmetry = merge(even, symmetry)
    merged = merged.thinned(min(_MOST_SAMPLES, _MOST_IMAGES // len(symmetry.operations)))
    require_spanning(merged, symmetry)
    envelope, odd = convex_envelope(merged, symmetry), oddness(data)
    excess = Defect.largest(merged.energies / envelope.energies - 1, merged.normals)
    warnings = [repeat_warning(repeats, use_envelope)] if repeats else []
    warnings += data_warnings(odd, asymmetry, excess, symmetry, use_envelope)

    reference: Reference | str
    if use_envelope and excess.size > ROUND_OFF:
        reference = "the stiffness of a convex envelope is zero at the Wulff shape's corners"
    elif formula:
        has_symmetry = max(odd.size, asymmetry.size) <= ROUND_OFF
        reference = references.of_formula(formula, symmetry, has_symmetry=has_symmetry)
    else:
        reference = references.of_table(merged, symmetry)

    target = envelope if use_envelope else merged
    unit = float(target.energies.mean())
    tolerance = tolerance or max(_SHARE_OF_RANGE * float(np.ptp(target.energies)) / unit, ROUND_OFF)
    stiffness_tolerance = stiffness_tolerance or _STIFFNESS_TOLERANCE
    scaled = Samples(target.normals, target.energies / unit)
    model, linear = search(scaled, symmetry, tolerance, limits)
    if isinstance(reference, Reference):
        goal = _stiffness_goal(stiffness_tolerance, reference.uncertainty)
        energy = reference.energy
        if (plain := stiffness_error(model.anisotropy(), unit, energy).size) > goal:
            stiffer, its_linear = search_stiffness(
                lambda n: energy(n) / unit, symmetry, tolerance, goal, limits
            )
            if stiffness_error(stiffer.anisotropy(), unit, energy).size < plain:
                model, linear = stiffer, its_linear

    fit = Fit(*as_printed(model, unit, scale), symmetry, data)
    figures = [_error_line(fit, "the data", data)]
    if use_envelope:
        figures.append(_error_line(fit, "their envelope", envelope))
    if _rms(fit.errors(target)) > 1.01 * tolerance:
        warnings.append(
            f"No fit reached the tolerance of {percent(tolerance)} rms; this is the cheapest that "
            "is near the best. If the data are convex and exact, try a larger --max-matrices or "
            "--max-exponent, a smaller --delta, or a lower symmetry."
        )
    if isinstance(reference, Reference):
        figure, warning = _stiffness_report(fit, reference, stiffness_tolerance)
        figures.append(figure)
        warnings += warning
    else:
        figures.append(f"The stiffness is neither fitted nor checked: {reference}.")
        is_open = len(model.parameters) + (model.exponent > 1) >= len(merged)
        if not formula and (is_open or len(merged) <= _SHORT_TABLE):
            warnings.append(short_table_warning(len(merged)))
    if model.exponent > 1:
        figures.append(_linear_line(Fit(linear.anisotropy(), unit, symmetry, target), reference))
    return replace(fit, figures=tuple(figures), warnings=tuple(warnings))


def as_printed(model: Model, unit: float, scale: float | None) -> tuple[Anisotropy, float]:
    """The rounded γ and its scale, for a model of the data divided by `unit`."""
    found = model.anisotropy()
    if scale is None:
        scale = float(f"{unit * found.gamma(unit_vectors(found.dim, 4096)).mean():.5g}")
    matrices = [_rounded(matrix * (unit / scale) ** 2) for matrix in found.matrices]
    return Anisotropy(np.array(matrices), float(f"{found.exponent:g}")), scale


def _stiffness_goal(tolerance: float, uncertainty: float) -> float:
    """Leave room for the uncertainty; but if it fills the tolerance, buy no matrices for it."""
    if uncertainty > tolerance:
        return _MARGIN * uncertainty
    return _MARGIN * tolerance - min(uncertainty, tolerance / 2)


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _error_line(fit: Fit, name: str, samples: Samples) -> str:
    errors = fit.errors(samples)
    worst = Defect.largest(np.abs(errors), samples.normals)
    return (
        f"Error against {name}: {percent(_rms(errors))} rms, at most {percent(worst.size)} "
        f"(at {worst.place})."
    )


def _stiffness_report(fit: Fit, reference: Reference, tolerance: float) -> tuple[str, list[str]]:
    """The line of the block, and any warning."""
    error = stiffness_error(fit.anisotropy, fit.scale, reference.energy)
    name = "stiffness γ + γ″" if fit.data.dim == 2 else "principal stiffnesses"
    line = f"Error of the {name}: at most {percent(error.size)} (at {error.place})"
    line += f", against {reference.name}"
    if reference.uncertainty > ROUND_OFF:
        line += f", which is itself uncertain by {percent(reference.uncertainty)}"
    warnings = []
    if error.size > max(tolerance, reference.uncertainty):
        warnings.append(
            f"No fit has the stiffness within {percent(tolerance)}: this one is "
            f"{percent(error.size)} off at {error.place}, and so is the speed at which curvature "
            "moves a front there. Raise or remove any --max-matrices or --max-exponent. Data that "
            "are barely convex can be out of reach."
        )
    elif error.size + reference.uncertainty > tolerance:
        warnings.append(
            f"The table leaves the stiffness uncertain by {percent(reference.uncertainty)}, so the "
            f"fit's may be more than {percent(tolerance)} off. Give more digits or orientations, "
            "or a formula."
        )
    return f"{line}.", warnings


def _linear_line(linear: Fit, reference: Reference | str) -> str:
    errors = f"{percent(_rms(linear.errors(linear.data)))} rms"
    if isinstance(reference, Reference):
        error = stiffness_error(linear.anisotropy, linear.scale, reference.energy)
        errors += f", and {percent(error.size)} in the stiffness"
    return (
        "r > 1 makes each step nonlinear, and so slower. With r = 1, L = "
        f"{len(linear.anisotropy.matrices)} gives {errors}: see --max-exponent and --tolerance."
    )


def _rounded(matrix: Floats) -> Floats:
    decimals = _DIGITS - 1 - int(np.floor(np.log10(np.abs(matrix).max())))
    return np.array([[round(float(entry), decimals) + 0.0 for entry in row] for row in matrix])
