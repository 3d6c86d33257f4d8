"""The Allen–Cahn equation: the gradient flow of the energy, against a kinetic coefficient."""

from collections.abc import Iterator
from dataclasses import dataclass

from anisophase.models.driving_force import DrivingForce
from anisophase.models.kinetics import Kinetics, attachment_kinetics
from anisophase.models.noise import ForceNoise, ThermalNoise
from anisophase.models.term import Setup, Term
from anisophase.problem.data import PrescribedData
from anisophase.problem.problem import Law


@dataclass(frozen=True)
class AllenCahn(Law):
    """Curvature flow. With the `gamma_factor`, a front's speed carries the paper's factor γ(n)."""

    gamma_factor: bool
    driving_force: PrescribedData | None  # as a curvature
    noise: ThermalNoise | None

    def is_exact_on_coarse_cells(self) -> bool:
        return not (self.driving_force and isinstance(self.driving_force.value, str))

    def terms(self, setup: Setup) -> Iterator[Term]:
        band = setup.problem.band
        kinetics = Kinetics(coefficient=band.epsilon)
        if not self.gamma_factor:
            kinetics = attachment_kinetics(setup, coefficient=band.epsilon)
        yield kinetics
        if self.driving_force:
            yield DrivingForce(
                setup.function_of(self.driving_force),
                c_psi=band.profile.c_psi,
                inside=band.inside,
                is_bounded=band.is_bounded,
                varies=self.driving_force.varies_in_time,
            )
        if self.noise:
            yield ForceNoise(kinetics, self.noise)
