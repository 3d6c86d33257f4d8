"""How much the explicit concave term slows an interface. docs/method.md derives the factors."""

from math import pi

from anisophase.config.advice.band import mean_gamma
from anisophase.config.schema.root import Config


def slowdown(config: Config, wavelength: float) -> float:
    """The factor by which a step of time.step slows a ripple on a flat interface."""
    model, tau, wavenumber = config.model, config.time.step, 2 * pi / wavelength
    if config.time.scheme == "implicit":
        return 1.0
    if model.equation == "allen_cahn":
        return 1 + tau / model.epsilon**2
    if isinstance(model.mobility, str):
        return 1 + pi * model.alpha * tau * wavenumber**2 / (4 * model.theta * model.epsilon)
    undercooling = model.alpha * tau / (model.epsilon**2 * mean_gamma(config))
    return 1 + undercooling * model.mobility * wavenumber / model.theta


def describe_lag(config: Config) -> str:
    if config.time.scheme == "implicit":
        return "none from the concave term, which this scheme takes implicitly"
    if config.time.adaptive:
        return "limited by time.tolerance; time.scheme implicit avoids it in fewer steps"

    if not config.model.is_quasi_static:
        extra = config.model.alpha * config.time.step / config.model.epsilon**2
        return f"acts like an extra model.kinetic_coefficient of {extra:.2g}, with β = γ"

    def loss(wavelength: float) -> str:
        return f"{100 * (1 - 1 / slowdown(config, wavelength)):.2g}%".replace("1e+02", "100")

    remedy = "a smaller time.step or the implicit scheme reduces it"
    if config.model.equation == "allen_cahn":
        return f"interfaces move {loss(1)} too slowly; {remedy}"
    short = 4 * pi * config.model.epsilon
    return (
        f"ripples of wavelength {short:.2g} evolve {loss(short)} too slowly, and of "
        f"{4 * short:.2g} {loss(4 * short)}; {remedy}"
    )
