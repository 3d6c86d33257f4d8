"""The band assembler and the hand-built mesh, against DOLFINx's own assembly."""

import numpy as np
import pytest
from small_runs import small_config

from anisophase import Simulation


@pytest.mark.parametrize("dim", [2, 3])
def test_dolfinx_assembles_the_recorded_energy_and_mass_from_the_exposed_function(dim):
    config = small_config("growth", dim, steps=3)
    with Simulation(config) as simulation:
        import ufl
        from dolfinx import fem

        while not simulation.finished:
            record = simulation.step()
        u, epsilon = simulation.u, config.model.epsilon
    q, matrices = ufl.grad(u), config.anisotropy.build(dim).matrices
    gamma = sum(ufl.sqrt(ufl.dot(q, ufl.as_matrix(g) * q)) for g in matrices)
    energy = epsilon / 2 * gamma**2 * ufl.dx(degree=1)
    energy += (1 - u**2) / (2 * epsilon) * ufl.dx(scheme="vertex", degree=1)
    assert fem.assemble_scalar(fem.form(energy)) == pytest.approx(record.energy, rel=1e-11)
    assert fem.assemble_scalar(fem.form(u * ufl.dx)) == pytest.approx(record.mass, rel=1e-11)
    assert np.abs(u.x.array).max() == 1


def test_a_frames_tetrahedra_have_positive_volumes_that_fill_the_box():
    with Simulation(small_config("allen_cahn", 3)) as simulation:
        frame = simulation.frame()
    corners = frame.points[frame.cells]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(1)
