"""The terms that a config asks for."""

from collections.abc import Iterator, Sequence

from mpi4py import MPI

from anisophase.algebra.symbols import Symbols
from anisophase.anisotropy import isotropic
from anisophase.config import Config
from anisophase.models.boundary_value import BoundaryValue
from anisophase.models.conduction import Conduction
from anisophase.models.coupling import FRACTIONS, Coupling, ThinInterfaceCoupling
from anisophase.models.custom import EnergyTerm
from anisophase.models.equation import Equation
from anisophase.models.heat import Heat
from anisophase.models.interface import Interface
from anisophase.models.kinetics import Drag, Kinetics
from anisophase.models.potential import POTENTIALS
from anisophase.models.term import Term
from anisophase.models.user_energy import UserEnergy
from anisophase.shapes import PROFILES


def create_equation(
    comm: MPI.Intracomm, config: Config, added: Sequence[EnergyTerm] = ()
) -> Equation:
    """Collective."""
    model, symbols = config.model, Symbols(comm, config.dim)
    potential = POTENTIALS[model.potential](epsilon=model.epsilon)
    interface = Interface(
        symbols,
        config.anisotropy.build(config.dim),
        epsilon=model.epsilon,
        order=2 if config.time.scheme == "second_order" else 1,
    )
    k = PROFILES[model.potential].c_psi / (2 * model.alpha)
    has_w = model.equation == "cahn_hilliard"
    motion = _cahn_hilliard(symbols, config, k) if has_w else [_allen_cahn(symbols, config)]
    return Equation(
        symbols,
        terms=[interface, potential, *motion, *(UserEnergy(symbols, term) for term in added)],
        fields=("u", "w") if has_w else ("u",),
        is_bounded=potential.is_bounded,
        is_exact_on_coarse_cells=potential.is_bounded and not added,
        has_energy_law=config.model.has_energy_law,
        lyapunov_scale=1 / k if config.boundary else 1.0,
        least_w_range=0.01 * model.alpha / model.epsilon if model.heat_capacity else None,
    )


def _allen_cahn(symbols: Symbols, config: Config) -> Term:
    if config.model.gamma_factor:
        return Drag(coefficient=config.model.epsilon)
    return _attachment(symbols, config, coefficient=config.model.epsilon)


def _attachment(symbols: Symbols, config: Config, *, coefficient: float) -> Term:
    gamma, given = config.anisotropy.build(config.dim), config.kinetic_anisotropy
    beta = given.build(config.dim) if given else isotropic(config.dim)
    return Kinetics.of_attachment(symbols, gamma, beta, coefficient=coefficient)


def _cahn_hilliard(symbols: Symbols, config: Config, k: float) -> Iterator[Term]:
    model, level, gamma = config.model, reference_level(config), config.anisotropy.build(config.dim)
    coupling = ThinInterfaceCoupling if model.coupling == "thin_interface" else Coupling
    yield coupling(FRACTIONS[model.coupling], k=k, level=level)
    yield _conduction(symbols, config, factor=k / model.theta)
    if model.heat_capacity:
        yield Heat(capacity=k * model.heat_capacity / model.theta, level=level)
    drag_per_undercooling = model.epsilon / model.alpha
    if model.kinetic_coefficient:
        yield _attachment(
            symbols, config, coefficient=drag_per_undercooling * model.kinetic_coefficient
        )
    if model.band_kinetics:
        drag = drag_per_undercooling * model.band_kinetics
        yield Kinetics.of_band(symbols, gamma, coefficient=drag)
    if config.boundary:
        yield BoundaryValue(config.boundary.values, level=level)


def reference_level(config: Config) -> float:
    """w_D, against which the Lyapunov functional counts: the lowest boundary value, or 0."""
    return min(config.boundary.values.values()) if config.boundary else 0.0


def _conduction(symbols: Symbols, config: Config, factor: float) -> Conduction:
    plus, minus = config.model.mobility, config.model.mobility_minus
    if isinstance(plus, str):
        psi = POTENTIALS[config.model.potential].psi
        width = None if config.model.gamma_factor else config.anisotropy.build(config.dim)
        return Conduction.degenerate(symbols, psi, per_width=width, coefficient=factor)
    return Conduction.of_phases(symbols, plus=factor * plus, minus=factor * (minus or plus))
