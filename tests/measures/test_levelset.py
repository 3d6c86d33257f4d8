"""The measures against geometry worked out on paper or by SciPy, on any number of ranks."""

from math import factorial, isnan, sqrt

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from anisophase.host.launch import start_mpi

COMM = start_mpi()

from scipy.sparse import coo_array  # noqa: E402
from scipy.sparse.csgraph import connected_components  # noqa: E402

from anisophase import anisotropy, shapes  # noqa: E402
from anisophase.measures import LevelSet, levelset  # noqa: E402
from anisophase.measures.tip_radius import Mirror, TipRadius  # noqa: E402
from anisophase.refinement.lattice import Lattice  # noqa: E402
from anisophase.refinement.mesh import create_mesh  # noqa: E402
from anisophase.shapes.profiles import PROFILES  # noqa: E402

both_dimensions = pytest.mark.parametrize("dim", [2, 3])


def graded_mesh(dim, coarse=4):
    """[-1, 1]^dim, refined twice around one point off the centre; and its nodes' positions."""
    lattice = Lattice((-1.0,) * dim, (1.0,) * dim, (coarse,) * dim, 2)
    vertices = lattice.closure(lattice.keys(np.full((dim, 1), 2 * coarse + 2)))
    mesh = create_mesh(COMM, lattice, vertices)
    return mesh, mesh.space.mesh.geometry.x[:, :dim].T.copy()


def isotropic_level_set(mesh):
    dim = mesh.lattice.dim
    return LevelSet(mesh, anisotropy.isotropic(dim), 1, [0] * dim, np.eye(dim))


@both_dimensions
@pytest.mark.parametrize("inside", [1, -1])
def test_corner_cut_off_by_a_plane(dim, inside):
    mesh, x = graded_mesh(dim)
    legs = np.array([1.9, 1.3, 1.7])[:dim]
    normal, gamma = 1 / legs, anisotropy.cube(dim, 0.3).rotated(20)
    u, w = inside * (1 - normal @ (x + 1)), 2 + 3 * x[0]
    rays = [*np.eye(dim), [2] * dim, [-1] * dim]
    level_set = LevelSet(mesh, gamma, inside, [-1] * dim, rays)
    found = level_set.measure(u, w)
    volume = legs.prod() / factorial(dim)
    assert found.volume == pytest.approx(volume)
    assert found.area == pytest.approx(dim * volume * np.linalg.norm(normal))
    assert found.surface_energy == pytest.approx(dim * volume * gamma.gamma(normal))
    assert found.interface_w == pytest.approx(2 + 3 * (legs[0] / dim - 1))
    assert found.tips == pytest.approx([*legs, sqrt(dim) / normal.sum(), np.nan], nan_ok=True)
    assert found.boundary_gap == pytest.approx([gap for leg in legs for gap in (0, 2 - leg)])
    (crystal,) = level_set.crystals(u)
    assert crystal.volume == pytest.approx(volume)
    assert crystal.center == pytest.approx(legs / (dim + 1) - 1)


@both_dimensions
@pytest.mark.parametrize("half", [0.5, 0.6], ids=["through nodes", "between nodes"])
def test_cube_is_the_wulff_shape_of_the_l1_norm(dim, half):
    mesh, x = graded_mesh(dim, coarse=2 if half == 0.6 else 4)
    # This function is linear on every cell only while the cells' edges follow the diagonals.
    u = half - np.abs(x).max(axis=0)
    found = LevelSet(mesh, anisotropy.cube(dim, 1e-6), 1, [0] * dim, [[1] * dim]).measure(u)
    assert found.volume == pytest.approx((2 * half) ** dim)
    assert found.area == pytest.approx(2 * dim * (2 * half) ** (dim - 1))
    assert found.isoperimetric_ratio == pytest.approx(1, abs=1e-4)
    assert found.tips == pytest.approx([half * sqrt(dim)])
    assert isnan(found.interface_w)


@both_dimensions
def test_tip_is_the_farthest_crossing_and_crystals_are_listed_apart(dim):
    mesh, x = graded_mesh(dim)
    u = 1.1 * np.abs(x[0]) - 0.7  # two slabs: x < -7/11 and x > 7/11
    level_set = LevelSet(
        mesh, anisotropy.isotropic(dim), 1, [-0.9] + [0.1] * (dim - 1), np.eye(dim)
    )
    found = level_set.measure(u)
    assert found.crystals == 2
    assert found.tips[0] == pytest.approx(0.9 + 7 / 11)
    assert isnan(found.tips[1])
    left, right = level_set.crystals(u)
    assert (left.center[0], right.center[0]) == pytest.approx((-9 / 11, 9 / 11))
    assert (left.volume, right.volume) == pytest.approx([4 / 11 * 2 ** (dim - 1)] * 2)


@both_dimensions
@pytest.mark.parametrize("value", [-1.0, 0.0, 1.0])
def test_no_interface(dim, value):
    mesh, x = graded_mesh(dim)
    u, level_set = np.full(x.shape[1], value), isotropic_level_set(mesh)
    found = level_set.measure(u, u)
    assert found.volume == pytest.approx(2**dim * (value > 0))
    assert found.crystals == len(level_set.crystals(u)) == (value > 0)
    assert found.area == found.surface_energy == 0
    undefined = [found.isoperimetric_ratio, found.interface_w, *found.tips, *found.boundary_gap]
    assert np.isnan(undefined).all()


@both_dimensions
def test_tips_of_a_ball_between_mirrors_have_its_radius(dim):
    cells, profile = 24, PROFILES["quartic"]
    lattice = Lattice((0.0,) * dim, (1.0,) * dim, (cells,) * dim, 0)
    mesh = create_mesh(COMM, lattice, lattice.closure(lattice.keys(np.zeros((dim, 1), int))))
    distance = np.linalg.norm(mesh.space.mesh.geometry.x, axis=1)
    mirrors = [Mirror(axis, np.zeros(dim)) for axis in np.eye(dim)]
    rays = [*np.eye(dim), [-1] * dim, [1] * dim]
    tip_radius = TipRadius(1 / cells, profile, mirrors)
    level_set = LevelSet(mesh, anisotropy.isotropic(dim), -1, [0] * dim, rays, tip_radius)
    # The small ball leaves some ranks without an interface, and the last one lies beyond the box.
    for radius, expected in ((0.2, 0.2), (0.8, 0.8), (0.8, 0.8), (2, np.nan)):
        radii = level_set.measure(profile.curve((distance - radius) * cells)).tip_radii
        assert radii == pytest.approx([*[expected] * dim, np.nan, expected], rel=0.03, nan_ok=True)


def components_by_scipy(mesh, u):
    inside = np.concatenate(COMM.allgather(u[: mesh.owned] > 0))
    cells = np.concatenate(COMM.allgather(mesh.owned_cells()))
    corners = cells.shape[1]
    edges = np.array([np.repeat(cells, corners, axis=1).ravel(), np.tile(cells, corners).ravel()])
    edges = edges[:, inside[edges].all(axis=0)]
    graph = coo_array((np.ones(edges.shape[1]), tuple(edges)), shape=(len(inside),) * 2)
    return connected_components(graph, directed=False)[0] - np.count_nonzero(~inside)


@both_dimensions
def test_count_follows_births_and_mergers_in_noise(dim):
    mesh, x = graded_mesh(dim, coarse=6)
    level_set, counts = isotropic_level_set(mesh), []
    # Ranks that outnumber the cores make every collective slow.
    for angle in np.linspace(0, 1.5, 150)[: None if COMM.size == 1 else 30]:
        u = (
            np.cos(angle) * shapes.noise(x, 1)
            + np.sin(angle) * shapes.noise(x, 2)
            - 0.25 * dim
            + 0.3
        )
        found = level_set.measure(u)
        assert found.crystals == components_by_scipy(mesh, u)
        counts.append(found.crystals)
    assert len(set(counts)) > 1
    crystals = level_set.crystals(u)
    assert len(crystals) == found.crystals
    assert sum(crystal.volume for crystal in crystals) == pytest.approx(found.volume)


@both_dimensions
def test_growing_ball_is_counted_once(dim, monkeypatch):
    mesh, x = graded_mesh(dim, coarse=8)
    calls, find = [], levelset.count_components
    monkeypatch.setattr(levelset, "count_components", lambda *a: calls.append(1) or find(*a))
    level_set = isotropic_level_set(mesh)
    for radius in np.linspace(0.5, 0.9, 9):
        assert level_set.measure(radius - np.linalg.norm(x, axis=0)).crystals == 1
    assert len(calls) == 1


@pytest.mark.parametrize(
    "gamma",
    [
        anisotropy.isotropic(2),
        anisotropy.hexagon(0.01).rotated(15),
        anisotropy.cube(3, 0.3),
        anisotropy.cylinder(0.01),
        anisotropy.hexagonal_prism(0.01).rotated(30, [1, 2, 3]),
    ],
)
def test_mixed_volumes_agree_with_the_convex_hull(gamma):
    tolerance = 1e-5 if gamma.dim == 2 else 2e-3
    assert gamma.wulff_volume() == pytest.approx(
        ConvexHull(gamma.wulff_points(16384).T).volume, rel=tolerance
    )


if COMM.size == 1:

    @pytest.mark.parametrize("ranks", [2, 3])
    def test_the_same_in_parallel(mpirun, ranks):
        options = ["-q", "-x", "-p", "no:cacheprovider", "-k", "not convex_hull"]
        result = mpirun(ranks, "-m", "pytest", *options, __file__, timeout=90)
        assert result.returncode == 0, result.stdout
