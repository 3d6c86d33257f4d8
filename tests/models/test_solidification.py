"""Heat diffusion, kinetic undercooling, the one-sided coupling and two conductivities."""

import numpy as np
import pytest
from dense_scheme import DenseScheme
from numpy.linalg import norm
from small_runs import band_is_fine, column, energy_law_excess, history, small_config, volumes

import anisophase

ADDITIONS = {
    "heat": {"heat_capacity": 0.05},
    "kinetics": {"kinetic_coefficient": 0.02},
    "one_sided": {"coupling": "one_sided"},
    "conductivities": {"mobility_minus": 0.3},
}
ADDITIONS["all"] = {key: value for keys in ADDITIONS.values() for key, value in keys.items()}


def solidifying(addition, dim=2, tau=1e-4, steps=4, scheme="growth", model=None, **sections):
    sections = {
        "initial": {"w": -8},
        "kinetic_anisotropy": {"kind": "cube", "delta": 0.5},
    } | sections
    return small_config(
        scheme, dim, tau, steps, model=ADDITIONS[addition] | (model or {}), **sections
    )


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("addition", "has_beta"), [*((name, True) for name in ADDITIONS), ("kinetics", False)]
)
def test_a_step_satisfies_the_equations_written_out_densely(addition, has_beta, dim):
    cells = 20 if dim == 2 else 7
    config = solidifying(
        addition,
        dim,
        steps=2,
        model={"theta": 1.3, "alpha": 0.7},
        mesh={"coarse": cells, "fine": cells},
    )
    config = config if has_beta else anisophase.load_config(config, ["kinetic_anisotropy=null"])
    _, (_, before, after) = history(config)
    dense, model, tau = DenseScheme(config, before), config.model, config.time.step
    (u, w), previous, m = after.fields.values(), dense.previous, dense.mass
    weight = 1 - previous if model.coupling == "one_sided" else 1

    # Where the gradient vanishes μ is a convention, so only the other nodes are tested.
    q = dense.gradients(previous).T
    moving = np.abs(q).max(axis=0) > 1e-9
    gamma = np.zeros(len(moving))
    gamma[moving] = config.anisotropy.build(dim).gamma(q[:, moving] / norm(q[:, moving], axis=0))
    drag = (
        np.bincount(before.cells.ravel(), np.repeat(gamma * dense.sizes, dim + 1)) / (dim + 1) / m
    )
    checked = ~np.isin(np.arange(len(u)), before.cells[~moving])
    if has_beta:
        q = dense.recovered_gradients(previous).T
        checked &= norm(q, axis=0) > 1e-9
        normals = q[:, checked] / norm(q[:, checked], axis=0)
        drag[checked] /= config.kinetic_anisotropy.build(dim).gamma(normals)
    checked = checked | (not model.kinetic_coefficient)
    drag *= model.epsilon * model.kinetic_coefficient / (model.alpha * tau)

    force = drag * (u - previous) + model.epsilon * dense.stiffness @ u / m
    force -= weight * dense.k * w + previous / model.epsilon
    force /= np.maximum(drag, 1 / model.epsilon)
    heat = model.heat_capacity * (w - before.fields["w"]) + tau * dense.conduction @ w / m
    balance = (heat / model.theta + weight * (u - previous))[~dense.prescribed]
    assert np.abs(u - previous)[checked].max() > 1e-3
    assert np.abs(u - np.clip(u - force, -1, 1))[checked].max() <= 1e-7
    assert np.abs(balance).max() <= 1e-7 and (w[dense.prescribed] == -15).all()


@pytest.mark.parametrize(("dim", "tau"), [(2, 1e-6), (2, 1e-3), (2, 1), (3, 1e-3)])
@pytest.mark.parametrize("scheme", ["growth", "mullins_sekerka"])
@pytest.mark.parametrize("addition", ADDITIONS)
def test_the_energy_law_holds_at_every_step_and_across_rebuilds(addition, scheme, dim, tau):
    mesh = {"rebuild": "every_step", "fine": 32 if dim == 2 else 16}
    config = solidifying(addition, dim, tau, 8 - 2 * dim, scheme, mesh=mesh)
    records, frames = history(config)
    assert energy_law_excess(records) <= 1e-12 and records[1].dissipation > 0
    assert all(band_is_fine(frame, config) for frame in frames)


def test_heat_is_conserved_while_the_mesh_refines_and_coarsens():
    config = solidifying("heat", tau=2e-4, steps=40, scheme="mullins_sekerka", mesh={"fine": 128})
    records, frames = history(config)
    heats = [
        volumes(f)
        @ (0.05 * f.fields["w"] + config.model.theta * f.fields["u"])[f.cells].mean(axis=1)
        for f in frames
    ]
    assert np.ptp(heats) < 1e-11 < 1e-2 < np.ptp(column(records, "mass"))
    assert np.diff(column(records, "nodes")).min() < 0 < np.diff(column(records, "nodes")).max()
    assert energy_law_excess(records) <= 1e-12


def test_the_mesh_resolves_a_thermal_layer_far_from_any_interface():
    # A wall at −10 cools a melt at 0: w = −10 erfc(x / (2 sqrt(Dt))), with D = 40.
    from scipy.special import erfc

    wall, start = {"w": -10, "sides": ["x-"]}, {"shapes": None, "w": 0}
    records, frames = history(
        solidifying("heat", tau=1e-6, steps=100, boundary=wall, initial=start)
    )
    exact = -10 * erfc((frames[-1].points[:, 0] + 0.5) / (2 * np.sqrt(40 * 1e-4)))
    assert frames[-1].fields["w"] == pytest.approx(exact, abs=0.1)
    assert records[-1].u_min == 1 and records[-1].nodes < 65**2 / 2


def test_the_one_sided_coupling_has_no_boundary_layer():
    config = anisophase.load_config(
        "fig4_boundary_layer", ["model.coupling=one_sided", "boundary.w=-1000", "time.end=2e-5"]
    )
    assert all(record.u_min == 1 for record in history(config)[0])
    with pytest.raises(anisophase.ConfigError, match="stable only for w ≤ 0"):
        anisophase.load_config(config, ["boundary.w=1"])


@pytest.mark.parametrize("time", [{}, {"adaptive": True, "tolerance": 0.03}])
def test_w_survives_a_resume_and_a_start_from_a_frame(tmp_path, time):
    config = solidifying("all", steps=8, time=time, output={"times": [4e-4]})
    records, frames = history(config)
    assert energy_law_excess(records) <= 1e-12
    anisophase.run(config, tmp_path, overrides=["time.end=4e-4"], quiet=True)
    result = anisophase.run(config, tmp_path, resume=True, quiet=True)
    assert (result.step, result.energy) == (records[-1].step, pytest.approx(records[-1].energy))
    start = f"initial={{inside: -1, from_run: {{folder: '{tmp_path}'}}}}"
    with anisophase.Simulation(anisophase.load_config(config, [start])) as simulation:
        assert simulation.record.lyapunov == pytest.approx(records[-1].lyapunov, rel=1e-3)
        assert simulation.frame().fields["w"].max() == pytest.approx(
            frames[-1].fields["w"].max(), abs=1e-4
        )
