import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.stats import kstest

from anisophase.anisotropy import unit_vectors
from anisophase.shapes import Ball, Box, Ellipsoid, Union, noise, profile


def distance(shape, *point):
    return shape.signed_distance(np.array(point, dtype=float)[:, None])[0]


def grid(dim, count):
    """Includes the centre and the symmetry planes, where a nearest point is not unique."""
    return np.stack(np.meshgrid(*dim * [np.linspace(-1, 1, count)])).reshape(dim, -1)


def test_ball_and_box_distances():
    assert distance(Ball((1, 1), 2), 4, 5) == pytest.approx(-3)
    box = Box((1, 0, 0), (4, 2, 2))
    assert distance(box, 2.5, 0.2, 0) == pytest.approx(0.5)
    assert distance(box, 1, 3, 0) == pytest.approx(-2)
    assert distance(box, 6, 5, 0) == pytest.approx(-5)  # To an edge, by 3-4-5.


@pytest.mark.parametrize("radii", [(0.8, 0.15), (0.3, 0.3), (0.3, 0.8, 0.55), (0.7, 0.3, 0.3)])
def test_ellipsoid_distance_matches_a_search_over_its_surface(radii):
    axes, x = np.array(radii)[:, None], grid(len(radii), 9)
    searched, _ = KDTree((axes * unit_vectors(len(radii), 200_000)).T).query(x.T)
    inside = np.linalg.norm(x / axes, axis=0) < 1
    center = (3, -2, 1)[: len(radii)]
    found = Ellipsoid(center, radii).signed_distance(x + np.array(center)[:, None])
    # The search errs by a few times the squared gap between its points.
    tolerance = {2: 1e-8, 3: 1e-4}[len(radii)]
    assert found * abs(found) == pytest.approx(np.where(inside, 1, -1) * searched**2, abs=tolerance)


def test_a_union_is_1_lipschitz():
    union = Union((Ball((0.3, 0), 0.4), Box((0, 0), (1, 0.2)), Ellipsoid((0, 0), (0.01, 0.9))))
    random = np.random.default_rng(0)
    x, step = random.uniform(-1, 1, (2, 5000)), random.normal(0, 0.02, (2, 5000))
    change = np.abs(union.signed_distance(x + step) - union.signed_distance(x))
    assert (change <= np.linalg.norm(step, axis=0) + 1e-14).all()
    assert distance(union, 0.3, 0) == pytest.approx(0.4)


def test_profile_is_exactly_pure_outside_the_band():
    distances = np.array([-np.inf, -0.158, 0, 0.1 * np.pi / 6, 0.158])
    assert profile(distances, 0.1)[[0, 1, 2, 4]].tolist() == [-1, -1, 0, 1]
    assert profile(distances, 0.1)[3] == pytest.approx(0.5)
    assert (profile(Union(()).signed_distance(grid(2, 3)), 0.1) == -1).all()


def test_noise_depends_on_position_and_seed_only():
    x = grid(3, 9)
    share = np.random.default_rng(0).permutation(x.shape[1])[:100]
    assert np.array_equal(noise(x[:, share], 7), noise(x, 7)[share])
    assert noise(np.array([[-0.0], [1]]), 7) == noise(np.array([[0.0], [1]]), 7)


def test_noise_is_uniform_and_uncorrelated():
    values = noise(grid(2, 129), 1)
    assert kstest(values, "uniform", args=(-1, 2)).pvalue > 0.01
    square = values.reshape(129, 129)
    for other in (np.roll(square, 1, 0), square.T, square[::-1], noise(grid(2, 129), -2)):
        assert abs(np.corrcoef(values, other.ravel())[0, 1]) < 4 / 129  # Four deviations.


@pytest.mark.parametrize("dim", [2, 3])
def test_a_union_of_many_shapes_skips_none_that_is_nearest(dim):
    random = np.random.default_rng(0)
    centres, sizes = random.uniform(-1, 1, (60, dim)), random.uniform(0.01, 0.4, (60, dim))
    parts = [Box(tuple(centre), tuple(size)) for centre, size in zip(centres, sizes, strict=True)]
    for x in (random.uniform(-1.5, 1.5, (dim, 5000)), np.outer(np.eye(dim)[0], np.arange(3000))):
        each = np.array([part.signed_distance(x) for part in parts])
        distance, nearest = Union(tuple(parts)).nearest(x)
        assert (distance == each.max(axis=0)).all() and (nearest == each.argmax(axis=0)).all()
