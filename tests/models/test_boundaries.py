"""Grain boundaries against a dense model, and against the laws of their motion."""

from math import log, pi

import numpy as np
import pytest
from boundary_cases import VORONOI, BoundaryMixer, ball, finish
from PIL import Image
from scipy.integrate import solve_ivp
from scipy.optimize import minimize
from small_runs import column, energy_law_excess

import anisophase
from anisophase.models.boundaries.energy import Coefficients

ISLAND = VORONOI | {
    "domain": {"lower": [0, 0], "upper": [1.5e-6, 1.5e-6]},
    "initial": {"shapes": [ball(0, 0)]},
    "resolution": "draft",
    "time": {"end": 0.2},
}


def dense_fractions(simulation, cells):
    """Of shape (cells + 1, cells + 1, 3), on the uniform mesh of a square at the origin."""
    frame, arrays = simulation.frame(), simulation.state().arrays
    fractions, (keys, grains) = (
        np.eye(4)[frame.fields["grain"].astype(int)],
        arrays["fraction_places"].T,
    )
    nodes = np.searchsorted(frame.keys, keys)
    fractions[nodes] = 0
    fractions[nodes, grains] = arrays["fractions"][:, 0]
    return fractions[np.lexsort(frame.points.round(12).T[::-1]), 1:].reshape(cells + 1, -1, 3)


def test_step_minimizes_the_dense_functional_of_three_grains():
    cells, spacing, tau = 8, 0.25, 0.02
    tensions = np.array([[0, 0.7, 1], [0.7, 0, 1.2], [1, 1.2, 0]])
    listed = [{"grains": [1, 2], "energy": 0.35}, {"grains": [2, 3], "energy": 0.6}]
    config = ISLAND | {
        "material": VORONOI["material"] | {"boundary_energy": {"default": 0.5, "pairs": listed}},
        "domain": {"lower": [0, 0], "upper": [2e-6, 2e-6]},
        "initial": {"shapes": [ball(0, 0.1, radius=1.3), ball(1.9, 0, radius=1.1)]},
        "model": {"epsilon": 1e-6 / pi},
        "mesh": {"coarse": cells, "fine": cells},
        "time": {"step": tau, "end": 1, "scheme": "implicit"},
    }
    with anisophase.Simulation(config) as simulation:
        old, record, new = (
            dense_fractions(simulation, cells),
            simulation.step(),
            dense_fractions(simulation, cells),
        )
    factors = Coefficients.fitted(tension=1, epsilon=1 / pi, spacing=spacing, dim=2)
    along = np.convolve(np.ones(cells), [0.5, 0.5])
    shares, differences = np.outer(along, along).ravel(), np.diff(np.eye(cells + 1), axis=0)
    of_line, old = differences.T @ differences, old.reshape(-1, 3)
    laplacian = np.kron(of_line, np.diag(along)) + np.kron(np.diag(along), of_line)
    hessian = np.kron(factors.well * np.diag(shares) - factors.gradient * laplacian, tensions)
    drag = np.repeat(factors.drag / tau * shares * (1 + 15.5 * old.prod(axis=1)), 3)

    def functional(x):
        change = x - old.ravel()
        return x @ hessian @ x / 2 + drag @ change**2 / 2, hessian @ x + drag * change

    sums = np.kron(np.eye(len(old)), np.ones(3))
    best = minimize(
        functional,
        old.ravel(),
        jac=True,
        method="SLSQP",
        bounds=[(0, None)] * old.size,
        constraints={"type": "eq", "fun": lambda x: sums @ x - 1, "jac": lambda _: sums},
        tol=1e-14,
    ).x
    assert np.abs(best - old.ravel()).max() > 0.02 and (best.reshape(-1, 3) > 0.1).all(axis=1).any()
    assert np.abs(new.ravel() - best).max() < 1e-5
    assert record.energy == pytest.approx(0.5e-6 * best @ hessian @ best / 2, rel=1e-5)


@pytest.mark.parametrize("seed", range(36))
def test_energy_falls_in_every_step_of_a_mixture(seed):
    config = BoundaryMixer(seed).boundaries()
    records, grains = finish(config)
    assert energy_law_excess(records) <= 1e-9
    assert len(grains) == records[-1].extra["grains"]
    if config["material"]["process"] != "curvature_flow":
        assert column(records, "mass") == pytest.approx(records[0].mass, rel=1e-7)


@pytest.mark.parametrize(
    ("key", "rule", "share"),
    [
        ("energy", "{default: 0.5, read_shockley: 15}", (1 + log(3)) / 3),
        ("mobility", "{default: 2e-12, humphreys: 8}", 1 - np.exp(-5 * (5 / 8) ** 4)),
        ("mobility", "{default: 2e-12, pairs: [{grains: [1, 2], mobility: 1e-12}]}", 0.5),
    ],
)
def test_disc_shrinks_with_the_energy_and_the_mobility_of_its_pair(key, rule, share):
    turned = ["material.symmetry=cubic", "initial.shapes[0].orientation=95"]
    grains = finish(ISLAND, [f"material.boundary_{key}={rule}", *turned])[1]
    assert 1 - (grains[1].radius * 1e6) ** 2 == pytest.approx(2 * 0.2 * share, rel=0.03)


def test_nucleus_grows_by_the_stored_energy():
    nucleus = "nucleation={radius: 0.5 um, events: [{time: 0.1, center: [0, 0]}]}"
    matrix = "initial.shapes=[{kind: voronoi, count: 1}]"
    records, grains = finish(ISLAND, [nucleus, matrix, "material.stored_energy=2.5 MPa"])
    radius = solve_ivp(lambda _, r: 5 - 1 / r, (0.1, 0.2), [0.5], rtol=1e-8).y[0, -1]
    assert grains[2].radius * 1e6 - 0.5 == pytest.approx(radius - 0.5, rel=0.05)
    assert records[-1].extra["recrystallized"] == pytest.approx(grains[2].volume / 1.5e-6**2)


def test_grains_of_a_periodic_plane_have_six_sides_on_average():
    records, grains = finish(VORONOI, ["domain.periodic=[x, y]", "time.end=1.5"])
    assert 10 < len(grains) < 20 == records[0].extra["grains"]
    assert np.mean([grain.neighbours for grain in grains.values()]) == pytest.approx(6, abs=0.3)
    assert records[-1].extra["mean_grain_volume"] == pytest.approx(64e-12 / len(grains))


def test_label_image_starts_its_grains(tmp_path):
    labels = np.kron([[1, 1, 2], [3, 4, 4]], np.ones((30, 20))).astype(np.uint8)
    Image.fromarray(labels).save(path := tmp_path / "labels.png")
    shapes = [{"kind": "image", "file": path, "labels": True}]
    grains = finish(VORONOI | {"initial": {"shapes": shapes}}, ["time.end=1e-4"])[1].values()
    assert [grain.volume / 64e-12 for grain in grains] == pytest.approx(
        [1 / 3, 1 / 6, 1 / 6, 1 / 3], rel=0.005
    )
    assert [grain.neighbours for grain in grains] == [3, 2, 2, 3]
