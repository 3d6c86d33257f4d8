"""Warnings about configs that are valid but will probably not do what was meant."""

import math
from collections.abc import Iterator

import numpy as np

from anisophase.anisotropy import unit_vectors
from anisophase.checks.formula import formula_warnings
from anisophase.checks.grains import grain_warnings
from anisophase.checks.material import material_warnings
from anisophase.checks.scales import scale_warnings
from anisophase.checks.start import earlier_run_warnings, shape_warnings
from anisophase.checks.traced import label_warnings
from anisophase.checks.walls import wall_warnings
from anisophase.config.schema.root import Config
from anisophase.geometry.features import unpinned_spacing
from anisophase.materials.growth import LARGEST_DRIVE
from anisophase.materials.resolution.band import (
    band_width,
    c_psi,
    forms_layer,
    is_rounded,
    layer_threshold,
)
from anisophase.materials.resolution.steps import implicit_step_bound
from anisophase.materials.scales import (
    boundary_ws,
    initial_ws,
    scaled_balance,
    scaled_band,
    scales_of,
)

# With 4 cells across the band, a flat front's energy varies by 0.4% from node to node, or by 0.3%
# with the quartic potential. The paper has 8 in every experiment.
FEWEST_BAND_CELLS = 4
_FEWEST_FOR_DISTANCE = 2
_FEWEST_FOR_GRAINS = 2.3  # an isotropic boundary is rounded up to 4 cells, where nothing pins it
_ROUND_OFF = 1e-12


def config_warnings(config: Config) -> list[str]:
    """The warnings about a config. Each reads `key: cause. Remedy.`"""
    checks = (
        scale_warnings,
        _thin_band,
        _squeezed_band,
        _pinned_facets,
        _torn_band,
        _noisy_steps,
        _unused_parameters,
        label_warnings,
        shape_warnings,
        formula_warnings,
        earlier_run_warnings,
        _wedge,
        wall_warnings,
        _implicit_step,
        _boundary_layer,
        material_warnings,
        grain_warnings,
    )
    return [warning for check in checks for warning in check(config)]


def _implicit_step(config: Config) -> Iterator[str]:
    if config.time.scheme != "implicit" or config.time.adaptive or config.model.unknown != "u":
        return
    band = scaled_band(config, scales := scales_of(config))
    balance, gamma_factor = scaled_balance(config, scales, band), config.model.gamma_factor
    bound = scales.time * implicit_step_bound(band, balance, gamma_factor=gamma_factor)
    if config.time.step >= bound:
        yield (
            f"time.step: {config.time.step:g} is not below {bound:.3g}, the implicit scheme's step "
            "bound, so a step may have more than one solution. Use a smaller step, or time.scheme "
            "semi_implicit."
        )


def _boundary_layer(config: Config) -> Iterator[str]:
    """Warn if w is beyond the paper's boundary-layer threshold, or its mirror image for w > 0."""
    model, epsilon, zero = config.model, config.model.epsilon, scales_of(config).zero
    given = {"boundary.w": max(boundary_ws(config), key=abs, default=0)}
    if model.heat_capacity:
        given["initial.w"] = max(initial_ws(config), key=abs, default=0)
    for key, w in given.items():
        if forms_layer(config, w):
            threshold = layer_threshold(config, w)
            yield (
                f"{key}: {zero + w:.12g} is beyond {zero + math.copysign(threshold, w):.6g}, the "
                "boundary-layer threshold, so an artificial boundary layer forms where "
                f"u = {1 if w < 0 else -1} meets that value. "
                f"Use a w nearer {zero:g}, or model.epsilon below "
                f"{epsilon * threshold / abs(w):.4g}."
            )


def _thin_band(config: Config) -> Iterator[str]:
    # The band starts with the width for γ = 1, and relaxes to that for γ(n).
    narrowing = min(1.0, config.anisotropy.build(config.dim).minimum())
    cells = band_width(config, narrowing) / config.fine_spacing
    by_distance = config.model.unknown == "distance"
    fewest: float = _FEWEST_FOR_DISTANCE if by_distance else FEWEST_BAND_CELLS
    if is_rounded(config):
        fewest = _FEWEST_FOR_GRAINS
    if cells < fewest * (1 - _ROUND_OFF):
        halvings = math.ceil(math.log2(fewest / cells) - _ROUND_OFF)
        harm = "greatly widens" if fewest == _FEWEST_FOR_GRAINS else "can pin"
        key, enough = "fine", config.mesh.fine << halvings
        if config.domain.file:
            key, enough = "levels", config.levels + halvings
        yield (
            f"mesh.{key}: the diffuse interface spans only {cells:.3g} fine cells, and with fewer "
            f"than {fewest} the mesh {harm} it. Use {enough} or more, or a larger model.epsilon."
            + " Check that it has the domain's units."
            * (cells < 0.1)
        )


def _squeezed_band(config: Config) -> Iterator[str]:
    """Warn if the one-sided coupling narrows the band on slow faces to too few cells.

    A slow face is driven by the whole of w. See `NarrowedBand` for the resulting profile.
    """
    model = config.model
    if model.coupling != "one_sided" or model.band_correction or not config.kinetic_anisotropy:
        return
    force = c_psi(config) * model.epsilon * _largest_w(config) / (2 * model.alpha)
    narrowing = math.sqrt((1 + (math.log1p(2 * force) / math.pi) ** 2) / (1 + force))
    if (cells := band_width(config, narrowing) / config.fine_spacing) < FEWEST_BAND_CELLS:
        yield (
            "model.coupling: on slowly growing faces, the driving force w squeezes the diffuse "
            f"interface to {cells:.2g} fine cells, so their speed may be off by tens of percent, "
            "and depend on the mesh. Set model.band_correction to true, and measure the error with "
            "`anisophase converge`."
        )


def _pinned_facets(config: Config) -> Iterator[str]:
    model = config.model
    drive = _largest_w(config) / model.alpha if model.potential == "obstacle" else 0
    enough = unpinned_spacing(config, epsilon=model.epsilon, drive=drive)
    if config.fine_spacing > 1.5 * enough:  # which leaves room for a draft
        yield (
            "mesh: the driving force w on the facets is so weak that mesh cells of size "
            f"{config.fine_spacing:.3g} slow the facets, or pin them. Use cells of {enough:.2g} or "
            "less, or model.potential quartic."
        )


def _largest_w(config: Config) -> float:
    return max(map(abs, [0, *initial_ws(config), *boundary_ws(config)]))


def _torn_band(config: Config) -> Iterator[str]:
    """Warn if the driving force can break up the band.

    The thin-interface coupling forms no boundary layer, but its driving force must stay comparable
    to the force of the potential.
    """
    model, drive = config.model, _largest_w(config)
    is_driven_by_w = model.coupling == "thin_interface" and not model.solute
    if is_driven_by_w and drive * model.epsilon > 3 * LARGEST_DRIVE * model.alpha:
        yield (
            "model.epsilon: the undercooling can tear so wide a diffuse interface apart, and "
            f"fronts then move far too slowly. Use {LARGEST_DRIVE * model.alpha / drive:.2g} or "
            "less, or, with a `material`, leave model.epsilon out so that it is chosen for you."
        )


def _noisy_steps(config: Config) -> Iterator[str]:
    if config.time.adaptive and config.model.noise and config.model.noise.amplitude:
        yield (
            "model.noise: adaptive time steps mistake the noise for numerical error, and may "
            "become very short. Give a fixed time.step, such as the value on which the column "
            "`tau` settles in a run without noise."
        )


def _unused_parameters(config: Config) -> Iterator[str]:
    if config.model.equation == "allen_cahn":
        for key in ("alpha", "theta"):
            if getattr(config.model, key) != 1:
                yield f"model.{key}: it has no effect on allen_cahn. Remove it."
    is_curvature_flow = config.model.equation == "allen_cahn" and not config.model.gamma_factor
    if config.kinetic_anisotropy and not (config.model.kinetic_coefficient or is_curvature_flow):
        yield (
            "kinetic_anisotropy: it has no effect without model.kinetic_coefficient. Give that "
            "coefficient, or remove kinetic_anisotropy."
        )
    if config.initial.w is not None and not config.model.heat_capacity:
        yield (
            "initial.w: it has no effect without model.heat_capacity. Give a heat capacity, or "
            "remove initial.w."
        )


def _wedge(config: Config) -> Iterator[str]:
    """Warn if the anisotropy is not symmetric about the wedge's diagonal."""
    if config.domain.wedge:
        gamma, normals = config.anisotropy.build(config.dim).gamma, unit_vectors(config.dim, 64)
        if not np.allclose(gamma(normals), gamma(normals[[1, 0, 2][: config.dim]])):
            yield (
                "domain.wedge: the anisotropy changes when x and y are swapped, so the diagonal is "
                "no mirror plane of the crystal, and acts as a wall. Remove domain.wedge to use "
                "the whole box."
            )
