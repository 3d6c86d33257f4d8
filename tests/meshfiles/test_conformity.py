"""Cells that overlap or touch are refused, with the place; holes and narrow gaps are not."""

import re

import numpy as np
import pytest
from gmsh_models import UNJOINED
from mesh_files import scattered_box, write_gmsh

from anisophase.meshfiles import read_mesh


def place_of_fault(path, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        read_mesh(path)
    return np.array(re.search(r" at \((.*?)\)", str(refusal.value))[1].split(","), dtype=float)


def written(folder, points, cells):
    return write_gmsh(folder / "mesh.msh", np.array(points, dtype=float), np.array(cells))


@pytest.mark.parametrize("name", UNJOINED)
def test_unjoined_parts_are_refused_and_the_remedy_works(saved, name):
    cause = "is not conforming" if name.startswith("touching") else "overlaps itself"
    place = place_of_fault(saved / f"{name}.msh", f"{cause}.*BooleanFragments or Coherence")
    assert np.linalg.norm(place - [1, 0.5, 0.5][: len(place)]) < 0.3
    assert read_mesh(saved / f"{name}-joined.msh").volumes.sum() > 1


@pytest.mark.parametrize("name", ["slot_2d", "slot_3d"])
def test_holes_slots_and_separate_parts_are_no_fault(saved, name):
    assert read_mesh(saved / f"{name}.msh").volumes.sum() == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_any_subset_of_a_stretched_mesh_conforms_until_a_cell_is_split(tmp_path, dim, seed):
    random = np.random.default_rng(seed)
    points, cells = scattered_box(dim, seed)
    central = np.abs(points).sum(axis=1).argmin()
    inner = cells[(cells == central).any(axis=1)][0]
    turn = np.linalg.qr(random.normal(size=(dim, dim)))[0]
    points = (points * [1, 1e-3, 10][:dim]) @ turn + 100
    subset = cells[random.random(len(cells)) < 0.6]
    assert len(read_mesh(written(tmp_path, points, subset)).cells) == len(subset)

    first, second, *rest = sorted(inner, key=lambda corner: corner != central)
    middle = 0.3 * points[first] + 0.7 * points[second]
    halves = [[len(points), second, *rest], [first, len(points), *rest]]
    others = cells[(cells != inner).any(axis=1)]
    path = written(tmp_path, [*points, middle], [*others, *halves])
    place = place_of_fault(path, "is not conforming")
    assert (np.abs(place - points[inner].mean(axis=0)) <= np.ptp(points[inner], axis=0)).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_a_point_that_is_moved_across_its_cells_folds_them(tmp_path, dim):
    points, cells = scattered_box(dim)
    points[np.abs(points).sum(axis=1).argmin(), 0] += 0.41 if dim == 2 else 0.7
    place_of_fault(written(tmp_path, points, cells), "inverted")


def test_strips_that_cross_overlap_though_no_point_is_covered(tmp_path):
    points = [[0, 0], [10, 0], [0, 0.1], [8, -1], [8.1, -1], [8, 9]]
    place = place_of_fault(written(tmp_path, points, [[0, 1, 2], [3, 4, 5]]), "overlaps itself")
    assert place == pytest.approx([8.05, 0], abs=0.06)


def test_a_fan_that_winds_past_its_start_overlaps(tmp_path):
    angles = np.radians([0, 100, 200, 300, 400])
    points = [[0, 0], *np.column_stack([np.cos(angles), np.sin(angles)])]
    fan = [[0, corner, corner + 1] for corner in range(1, 5)]
    assert len(read_mesh(written(tmp_path, points, fan[:3])).cells) == 3
    place_of_fault(written(tmp_path, points, fan), "overlaps itself")


def test_pyramids_that_split_their_common_base_differently_do_not_conform(tmp_path):
    points = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0.4, 0.4, 1], [0.4, 0.4, -1]]
    cells = [[0, 1, 2, 4], [0, 2, 3, 4], [0, 1, 3, 5], [1, 2, 3, 5]]
    assert place_of_fault(written(tmp_path, points, cells), "is not conforming")[2] == 0


@pytest.mark.parametrize("gap", [0, 1e-12])
def test_duplicate_points_are_refused_also_with_round_off(tmp_path, gap):
    points = [[0, 0], [1, 0], [0, 1], [1 + gap, 0], [gap, 1], [1, 1]]
    place = place_of_fault(written(tmp_path, points, [[0, 1, 2], [3, 4, 5]]), "duplicate points")
    assert place.sum() == pytest.approx(1)


def test_the_copy_in_a_run_folder_opens_even_if_it_overlaps(tmp_path):
    points = np.array([[0, 0], [2, 0], [0, 2], [0.1, 0.1], [1, 0.1], [0.1, 1]])
    path = write_gmsh(tmp_path / "domain.msh", points, np.array([[0, 1, 2], [3, 4, 5]]))
    place_of_fault(path, "overlaps itself")
    (tmp_path / "run.json").write_text("{}")
    assert len(read_mesh(path).cells) == 2
