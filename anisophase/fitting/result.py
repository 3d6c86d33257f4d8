"""A whole fit: judge the data, search, scale, and write the config block."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from anisophase.anisotropy import Anisotropy, unit_vectors
from anisophase.base.arrays import Floats
from anisophase.base.errors import InputError
from anisophase.fitting.model import Model
from anisophase.fitting.samples import Defect, Samples, convex_envelope, merge, oddness
from anisophase.fitting.search import Limits, search
from anisophase.fitting.symmetry import Symmetry, find_symmetry

_SHARE_OF_RANGE = 0.01  # A fixed tolerance would round a weak anisotropy off to none.
_ROUND_OFF = 1e-5
_DIGITS = 8  # A needle's small eigenvalue is δ² of its entries.
_MOST_SAMPLES, _MOST_IMAGES = 1500, 20_000


@dataclass(frozen=True)
class Fit:
    anisotropy: Anisotropy  # exactly as printed
    scale: float  # data ≈ scale · γ
    symmetry: Symmetry
    data: Samples
    envelope: Samples | None  # if that was fitted instead of the data
    linear: Model  # what r = 1 would offer
    warnings: tuple[str, ...]

    def errors(self, samples: Samples) -> Floats:
        """The relative error at each sample."""
        return self.scale * self.anisotropy.gamma(samples.normals) / samples.energies - 1

    def block(self) -> str:
        """YAML for a config, with the fit's figures as comments."""
        matrices, exponent = self.anisotropy.matrices, self.anisotropy.exponent
        count = "1 matrix" if len(matrices) == 1 else f"{len(matrices)} matrices"
        lines = [
            f"# Symmetry {self.symmetry.name}, in {self.data.dim}d: {count}, r = {exponent:g}."
        ]
        for name, samples in (("the data", self.data), ("their envelope", self.envelope)):
            if samples is not None:
                errors = self.errors(samples)
                worst = Defect.largest(np.abs(errors), samples.normals)
                lines.append(
                    f"# Error against {name}: {_percent(np.sqrt(np.mean(errors**2)))} rms, "
                    f"at most {_percent(worst.size)} (at {worst.place})."
                )
        if exponent > 1:
            lines.append(
                f"# r > 1 makes each step nonlinear. With r = 1, L = {self.linear.size} gives "
                f"{_percent(self.linear.error)} rms: see --max-exponent and --tolerance."
            )
        if self.scale != 1:
            lines.append(
                f"# The data are {self.scale:g} times this γ: multiply model.alpha by "
                f"{self.scale:g}, or in Allen–Cahn all times by its square."
            )
        lines += ["anisotropy:", "  kind: matrices", f"  exponent: {exponent:g}", "  matrices:"]
        return "\n".join([*lines, *(f"    - {matrix.tolist()}" for matrix in matrices)])


def fit_samples(
    data: Samples,
    symmetry: Symmetry,
    limits: Limits,
    *,
    tolerance: float | None = None,
    scale: float | None = None,
    use_envelope: bool = False,
) -> Fit:
    """Fit γ to `data`. Without a `scale`, the mean of γ over all directions is 1."""
    even, _ = merge(data, find_symmetry("none", data.dim))
    merged, asymmetry = merge(even, symmetry)
    merged = merged.thinned(min(_MOST_SAMPLES, _MOST_IMAGES // len(symmetry.operations)))
    if np.linalg.matrix_rank(symmetry.images(merged.normals), tol=1e-4) < data.dim:
        raise InputError(
            f"With symmetry {symmetry.name} the normals all lie in one "
            f"{'line' if data.dim == 2 else 'plane'}, which leaves γ open. Add other orientations."
        )
    envelope = convex_envelope(merged, symmetry)
    target = envelope if use_envelope else merged
    unit = float(target.energies.mean())
    if tolerance is None:
        tolerance = max(_SHARE_OF_RANGE * float(np.ptp(target.energies)) / unit, _ROUND_OFF)
    scaled = Samples(target.normals, target.energies / unit)
    model, linear = search(scaled, symmetry, tolerance, limits)

    excess = Defect.largest(merged.energies / envelope.energies - 1, merged.normals)
    warnings = list(_data_warnings(oddness(data), asymmetry, excess, symmetry, use_envelope))
    if model.error > tolerance:
        warnings.append(
            f"No fit reached the tolerance of {_percent(tolerance)} rms; this is the cheapest that "
            "is near the best. If the data are convex and exact, try a larger --max-matrices or "
            "--max-exponent, a smaller --delta, or a lower symmetry."
        )
    if len(model.parameters) + (model.exponent > 1) >= len(merged):
        warnings.append(
            f"The data hold only {len(merged)} distinct orientation{'s' * (len(merged) > 1)}, so "
            "other shapes fit as well. Between them γ is a guess: look at the picture."
        )
    found = model.anisotropy()
    if scale is None:
        scale = float(f"{unit * found.gamma(unit_vectors(data.dim, 4096)).mean():.5g}")
    matrices = [_rounded(matrix * (unit / scale) ** 2) for matrix in found.matrices]
    printed = Anisotropy(np.array(matrices), float(f"{found.exponent:g}"))
    return Fit(
        printed, scale, symmetry, data, envelope if use_envelope else None, linear, tuple(warnings)
    )


def _data_warnings(
    odd: Defect, asymmetry: Defect, excess: Defect, symmetry: Symmetry, use_envelope: bool
) -> Iterator[str]:
    if odd.size > _ROUND_OFF:
        yield (
            f"The data are not even: γ(n) and γ(−n) differ by {_percent(odd.size)} at {odd.place}. "
            "Every γ of this method is even, so the fit follows their mean."
        )
    if asymmetry.size > _ROUND_OFF:
        yield (
            f"The data do not have symmetry {symmetry.name}: at {asymmetry.place} they are "
            f"{_percent(asymmetry.size)} off the mean of the equivalent orientations, which the "
            "fit follows. Unless that is scatter, choose a lower --symmetry."
        )
    if excess.size > _ROUND_OFF:
        yield (
            f"The data are not convex: at {excess.place} they lie {_percent(excess.size)} above "
            "their convex envelope. Every γ of this method is convex, so the fit "
            + (
                "follows the envelope, which has the same Wulff shape."
                if use_envelope
                else "cannot follow them there. Unless that is scatter, such orientations are "
                "missing from the Wulff shape, and --envelope fits that shape."
            )
        )


def _rounded(matrix: Floats) -> Floats:
    decimals = _DIGITS - 1 - int(np.floor(np.log10(np.abs(matrix).max())))
    return np.array([[round(float(entry), decimals) + 0.0 for entry in row] for row in matrix])


def _percent(share: float) -> str:
    return f"{float(f'{round(100 * share, 5):.2g}'):g}%"
