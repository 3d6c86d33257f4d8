"""The fourfold and sixfold anisotropies."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from small_runs import energy_law_excess, history, small_config

from anisophase import ConfigError
from anisophase.anisotropy import fourfold, sixfold, unit_vectors

FAMILIES = {
    "fourfold": lambda share: fourfold(2, share / 15).rotated(10),
    "sixfold": lambda share: sixfold(share / 35).rotated(-25),
    "cubic": lambda share: fourfold(3, share / 15).rotated(20, (1, 2, 3)),
}


@pytest.mark.parametrize("share", [-0.999, -0.3, 0, 0.01, 0.75, 0.999])
@pytest.mark.parametrize("family", FAMILIES)
def test_b_gives_the_force_and_the_inequality_of_the_energy_law(family, share):
    gamma, random = FAMILIES[family](share), np.random.default_rng(1)
    p, q = random.normal(size=(2, gamma.dim, 100_000))
    p[:, ::2] = q[:, ::2] + 0.03 * p[:, ::2]  # the inequality is tightest for near directions
    q[:, :100] = 0
    b = gamma.linearization(q)
    assert (np.einsum("in,nij,jn->n", p, b, p) >= gamma.gamma(p) ** 2 * (1 - 1e-13)).all()
    q, b, step = q[:, 100:200], b[100:200], 1e-6 * np.eye(gamma.dim)[:, :, None]
    force = [(gamma.gamma(q + e) ** 2 - gamma.gamma(q - e) ** 2) / 4e-6 for e in step]
    assert np.einsum("nij,jn->in", b, q) == pytest.approx(np.array(force), abs=1e-8)


@pytest.mark.parametrize(("gamma", "fold"), [(fourfold(2, 0.02), 4), (sixfold(0.02), 6)])
def test_gamma_is_the_cosine_and_turns_anticlockwise(gamma, fold):
    angles = np.linspace(0, 7, 50)
    found = gamma.rotated(10).gamma(3 * np.array([np.cos(angles), np.sin(angles)]))
    assert found == pytest.approx(3 + 0.06 * np.cos(fold * (angles - np.radians(10))))


def test_the_cubic_form_is_the_fourfold_one_in_the_planes_of_the_axes():
    flat = unit_vectors(2, 50)
    assert fourfold(3, 0.05).gamma([*flat, 0 * flat[0]]) == pytest.approx(
        fourfold(2, 0.05).gamma(flat)
    )


@pytest.mark.parametrize("share", [-0.9, 0.9])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_wulff_volume_is_that_of_the_hull_of_its_points(family, share):
    gamma = FAMILIES[family](share)
    assert gamma.wulff_volume() == pytest.approx(
        ConvexHull(gamma.wulff_points().T).volume, rel=2e-3
    )


@pytest.mark.parametrize(("kind", "dim"), [("fourfold", 2), ("sixfold", 2), ("fourfold", 3)])
def test_the_solver_measures_it_and_keeps_the_energy_law(kind, dim):
    given = {"kind": kind, "strength": 0.025, "rotate": 10}
    config = small_config("allen_cahn", dim, tau=1, steps=2, anisotropy=given, mesh={"fine": 16})
    assert energy_law_excess(history(config)[0]) <= 1e-12
    normal = np.array([1, 0.4, 0.2][:dim])
    records, _ = history(config, initial=lambda x: normal @ x)
    gamma = float(config.anisotropy.build(dim).gamma(normal))
    assert records[0].surface_energy == pytest.approx(gamma, rel=1e-12)
    epsilon = config.model.epsilon
    bulk = (1 - normal @ normal / 12) / (2 * epsilon) - normal @ normal / (12 * 16**2 * epsilon)
    assert records[0].energy - bulk == pytest.approx(epsilon * gamma**2 / 2, rel=1e-9)


@pytest.mark.parametrize(("kind", "strength"), [("fourfold", 0.07), ("sixfold", -0.03)])
def test_a_strength_that_is_not_convex_is_refused_with_the_remedy(kind, strength):
    with pytest.raises(ConfigError, match=r"strength: .*not convex.*anisophase fit .* --envelope"):
        small_config("allen_cahn", anisotropy={"kind": kind, "strength": strength})
