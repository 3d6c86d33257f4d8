"""The terms that a config asks for."""

from mpi4py import MPI

from anisophase.algebra.symbols import Symbols
from anisophase.anisotropy import isotropic
from anisophase.config import Config
from anisophase.models.boundary_value import BoundaryValue
from anisophase.models.conduction import Conduction
from anisophase.models.coupling import FRACTIONS, Coupling
from anisophase.models.equation import Equation
from anisophase.models.heat import Heat
from anisophase.models.interface import Interface
from anisophase.models.kinetics import Drag, Kinetics
from anisophase.models.potential import C_PSI, Potential
from anisophase.models.term import Term


def create_equation(comm: MPI.Intracomm, config: Config) -> Equation:
    """Collective."""
    model, symbols = config.model, Symbols(comm, config.dim)
    epsilon, gamma = model.epsilon, config.anisotropy.build(config.dim)
    terms: list[Term] = [Interface(symbols, gamma, epsilon=epsilon), Potential(epsilon=epsilon)]
    if model.equation == "allen_cahn":
        return Equation(symbols, [*terms, Drag(coefficient=epsilon)], fields=("u",))

    k, level = C_PSI / (2 * model.alpha), reference_level(config)
    terms.append(Coupling(FRACTIONS[model.coupling], k=k, level=level))
    terms.append(_conduction(symbols, config, factor=k / model.theta))
    if model.heat_capacity:
        terms.append(Heat(capacity=k * model.heat_capacity / model.theta, level=level))
    if model.kinetic_coefficient:
        given = config.kinetic_anisotropy
        beta = given.build(config.dim) if given else isotropic(config.dim)
        drag = epsilon * model.kinetic_coefficient / model.alpha
        terms.append(Kinetics(symbols, gamma, beta, coefficient=drag))
    if config.boundary:
        terms.append(BoundaryValue(config.boundary.values, level=level))
    return Equation(
        symbols,
        terms,
        fields=("u", "w"),
        lyapunov_scale=1 / k if config.boundary else 1.0,
        least_w_range=0.01 * model.alpha / epsilon if model.heat_capacity else None,
    )


def reference_level(config: Config) -> float:
    """w_D, against which the Lyapunov functional counts: the lowest boundary value, or 0."""
    return min(config.boundary.values.values()) if config.boundary else 0.0


def _conduction(symbols: Symbols, config: Config, factor: float) -> Conduction:
    plus, minus = config.model.mobility, config.model.mobility_minus
    if isinstance(plus, str):
        return Conduction.degenerate(symbols, coefficient=factor)
    return Conduction.of_phases(symbols, plus=factor * plus, minus=factor * (minus or plus))
