"""The lag of the semi-implicit scheme: how much its explicit concave term slows an interface.

Taking Uⁿ⁻¹ for Uⁿ adds the force τε⁻¹∂u/∂t. Across a front of speed V, this force is a kinetic
undercooling of ατV/(ε²γ). docs/theory/time.md lists the factors that follow.
"""

from math import pi

from anisophase.config import Config
from anisophase.geometry.features import mean_gamma
from anisophase.materials.resolution.band import c_psi
from anisophase.materials.resolution.steps import kinetic_factors, least_step
from anisophase.materials.scales import scaled_balance, scaled_band, scales_of


def slowdown(config: Config, wavelength: float) -> float:
    """The factor by which a step of time.step slows a ripple on a flat interface.

    Both potentials have the concave part −½u². Their factors differ only through the conductance of
    the band, ∫2Ψ = c_Ψεγ.
    """
    model, tau, wavenumber = config.model, config.time.step, 2 * pi / wavelength
    if config.time.scheme != "semi_implicit" or model.unknown == "distance":
        return 1.0
    if model.equation == "allen_cahn":
        band = scaled_band(config, scales := scales_of(config))
        kinetic = float(kinetic_factors(band, gamma_factor=model.gamma_factor).mean())
        return 1 + tau / scales.time / (band.epsilon**2 * kinetic)
    if isinstance(model.mobility, str):
        conductance = c_psi(config) / (1 if model.gamma_factor else mean_gamma(config))
        diffusivity = conductance * model.alpha / (2 * model.theta * model.epsilon)
        return 1 + diffusivity * tau * wavenumber**2
    undercooling = model.alpha * tau / (model.epsilon**2 * mean_gamma(config))
    return 1 + undercooling * model.mobility * wavenumber / model.theta


def describe_lag(config: Config) -> str:
    """The text of the row `lag` in `anisophase check`, for the config's scheme and steps."""
    if config.model.unknown == "distance":
        return (
            "none: the time steps do not hold the interface back, since the equation for the "
            "distance from the interface is solved implicitly"
        )
    scales = scales_of(config)
    least = scales.time * least_step(scaled_balance(config, scales, scaled_band(config, scales)))
    if config.time.adaptive and least:
        return (
            f"steps are no shorter than {least:.2g}, so that their slowing of the interface "
            "offsets the error from its width; a smaller model.epsilon resolves shorter times"
        )
    if config.time.scheme != "semi_implicit" and config.model.coupling == "one_sided":
        return (
            "none from the potential, but the one_sided coupling slows a front that moves by much "
            "of epsilon in one step; compare with shorter steps"
        )
    if config.time.scheme == "implicit":
        return "none: the implicit scheme does not hold the interface back, as semi_implicit does"
    if config.time.scheme == "second_order":
        return (
            "none: the second_order scheme does not hold the interface back, as semi_implicit does"
        )
    if config.time.adaptive:
        return (
            "the semi_implicit scheme slows the interface, by an amount limited by time.tolerance; "
            "time.scheme implicit avoids that in fewer steps"
        )

    if not config.model.is_quasi_static:
        extra = config.model.alpha * config.time.step / config.model.epsilon**2
        return (
            "the time step slows the interface like an extra model.kinetic_coefficient of "
            f"{extra:.2g}, with the anisotropy of the surface energy"
        )

    def loss(wavelength: float) -> str:
        return f"{100 * (1 - 1 / slowdown(config, wavelength)):.2g}%".replace("1e+02", "100")

    remedy = (
        "a smaller time.step reduces this lag, and the implicit and second_order schemes avoid it"
    )
    if config.model.equation == "allen_cahn":
        return f"interfaces move {loss(1)} too slowly; {remedy}"
    short = 4 * pi * config.model.epsilon
    return (
        f"ripples of wavelength {short:.2g} evolve {loss(short)} too slowly, and those of "
        f"wavelength {4 * short:.2g} evolve {loss(4 * short)} too slowly; {remedy}"
    )
