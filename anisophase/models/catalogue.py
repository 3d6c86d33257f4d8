"""Which equation a config asks for."""

from mpi4py import MPI

from anisophase.config import Config
from anisophase.models.allen_cahn import AllenCahn
from anisophase.models.cahn_hilliard import CahnHilliard
from anisophase.models.equation import Equation
from anisophase.models.solidification import Solidification


def create_equation(comm: MPI.Intracomm, config: Config) -> Equation:
    """Collective."""
    if config.model.equation == "allen_cahn":
        return AllenCahn(comm, config)
    return (CahnHilliard if config.model.is_quasi_static else Solidification)(comm, config)
