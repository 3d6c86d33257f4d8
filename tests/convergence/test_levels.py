"""The levels pose one problem, and each refined part of the error falls by the same factor."""

from itertools import combinations, pairwise

import pytest

from anisophase import load_config
from anisophase.base.errors import InputError
from anisophase.convergence.levels import PARTS, create_levels, error_bar_remarks

ALL_CHOICES = [parts for count in (1, 2, 3) for parts in combinations(PARTS, count)]


def configs(name, *overrides, **options):
    return [
        level.config
        for level in create_levels(load_config(name, overrides), **options).coarse_to_fine
    ]


@pytest.mark.parametrize("parts", ALL_CHOICES)
@pytest.mark.parametrize(
    ("scheme", "time_error"),
    [
        ("semi_implicit", lambda tau, epsilon: tau / epsilon**2),
        ("second_order", lambda tau, epsilon: (tau / epsilon) ** 2),
    ],
)
def test_refined_parts_fall_alike_and_the_others_stay(parts, scheme, time_error):
    levels = create_levels(load_config("fig1_curvature_flow", [f"time.scheme={scheme}"]), parts, 2)

    def errors(level):
        config, epsilon = level.config, level.config.model.epsilon
        return (
            epsilon**2,
            (config.fine_spacing / epsilon) ** 2,
            time_error(config.time.step, epsilon),
        )

    expected = [levels.refinement.error if part in parts else 1 for part in PARTS]
    for coarse, fine in pairwise(map(errors, levels.coarse_to_fine)):
        assert [a / b for a, b in zip(coarse, fine, strict=True)] == pytest.approx(expected)


@pytest.mark.parametrize(("scheme", "power"), [("implicit", 1 / 2), ("second_order", 2 / 3)])
def test_tolerances_halve_the_errors_that_they_control(scheme, power):
    for coarse, fine in pairwise(configs("karma_rappel", f"time.scheme={scheme}")):
        assert (coarse.time.tolerance / fine.time.tolerance) ** power == pytest.approx(2)
        assert coarse.mesh.w_tolerance == pytest.approx(2 * fine.mesh.w_tolerance)
        assert fine.mesh.coarse == 2 * coarse.mesh.coarse


def test_surface_diffusion_keeps_its_speed_and_its_frames():
    levels = configs("fig2_surface_diffusion", "output.every=8")
    assert len({config.model.epsilon for config in levels}) == 3
    assert [c.model.epsilon / c.model.theta for c in levels] == pytest.approx([1] * 3)
    assert [c.output.every * c.time.step for c in levels] == pytest.approx([8e-6] * 3)


def test_a_material_keeps_its_mullins_coefficient():
    material = {"process": "surface_diffusion", "surface_energy": 2, "mullins_coefficient": 1e-30}
    config = {
        "material": material,
        "domain": {"lower": [0, 0], "upper": [1e-6, 1e-6]},
        "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 5e-7}]},
        "time": {"end": 1},
    }
    coarse, _, fine = configs(config)
    assert coarse.model.epsilon / fine.model.epsilon == pytest.approx(2)
    assert coarse.model.theta / fine.model.theta == pytest.approx(2)


def test_a_mesh_file_is_halved_and_its_own_cells_are_named():
    levels = configs("channel")
    assert [fine.levels - coarse.levels for coarse, fine in pairwise(levels)] == [1, 1]
    assert "domain.file" in " ".join(error_bar_remarks(levels[0], PARTS))


@pytest.mark.parametrize(
    ("name", "parts", "word"),
    [
        ("spinodal", ("time",), "initial.noise"),
        ("pfhub_1b", ("mesh", "time"), "u itself"),
        ("fig4_boundary_layer", ("mesh", "time"), "part of the problem"),
    ],
)
def test_what_belongs_to_the_problem_is_not_refined_unasked(name, parts, word):
    config = load_config(name)
    assert create_levels(config).refinement.parts == parts
    assert word in " ".join(error_bar_remarks(config, parts))
    assert "may not converge" in " ".join(error_bar_remarks(config, PARTS))


def test_noise_in_time_is_named_as_chance():
    config = load_config("fig1_curvature_flow", ["model.noise.amplitude=0.01"])
    assert create_levels(config).refinement.parts == ("time",)
    assert "model.noise=null" in " ".join(error_bar_remarks(config, ("time",)))


def test_a_material_with_a_cooled_wall_is_refined_in_every_part():
    config = load_config("nickel_dendrite", ["boundary={w: 1490, sides: [x+]}"])
    assert create_levels(config).refinement.parts == PARTS


def test_a_band_that_the_coarser_mesh_would_pin_moves_the_levels_up():
    assert [c.mesh.fine for c in configs("fig1_curvature_flow")] == [64, 128, 256]
    assert [c.mesh.fine for c in configs("fig1_curvature_flow", "mesh.fine=64")] == [64, 128, 256]


def test_a_level_that_cannot_exist_is_refused():
    with pytest.raises(InputError, match=r"no refinement level coarser_2\. Raise --finer"):
        configs("fig1_curvature_flow", "mesh={coarse: 3, fine: 6}", finer=0)
