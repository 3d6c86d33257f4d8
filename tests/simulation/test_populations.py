"""A start of many balls, the columns of their sizes, `stop.crystals`, and walls by energy."""

from itertools import combinations
from math import pi

import numpy as np
import pytest
from materials import FILM, GRAIN, finished
from small_runs import small_config

import anisophase
from anisophase.checks.warnings import config_warnings
from anisophase.geometry.populations import population

BALLS = {"kind": "balls", "count": 200, "radius": {"mean": 5e-9, "deviation": 1e-9}, "gap": 8e-9}
THREE = GRAIN | {
    "domain": {"lower": [0, 0], "upper": [32e-6, 16e-6]},
    "initial": {
        "shapes": [{"kind": "balls", "count": 3, "radius": {"mean": 2e-6, "deviation": 4e-7}}]
    },
    "time": {"end": 100},
}


def with_shapes(*shapes, **domain):
    box = {"lower": [0, 0], "upper": [4e-7, 4e-7]} | domain
    return anisophase.load_config(GRAIN | {"domain": box, "initial": {"shapes": list(shapes)}})


@pytest.mark.parametrize(
    "domain", [{}, {"periodic": "x, y"}, {"lower": [0] * 3, "upper": [1.6e-7] * 3, "wedge": True}]
)
def test_balls_have_their_sizes_and_keep_their_gaps(domain):
    config = with_shapes(BALLS | {"count": 100}, **domain)
    balls, periods = population(config, 0), np.array(config.domain.periods)
    assert (balls.radii.mean(), balls.radii.std()) == pytest.approx((5e-9, 1e-9), rel=0.02)
    for first, second in combinations(range(100), 2):
        apart = np.abs(balls.centres[:, first] - balls.centres[:, second])
        apart = np.where(periods, np.minimum(apart, periods - apart), apart)
        assert np.linalg.norm(apart) >= balls.radii[[first, second]].sum() + 8e-9
    if not periods.any():
        assert (balls.centres - balls.radii).min() >= 4e-9
        assert (balls.centres + balls.radii).max() <= config.domain.upper[0] - 4e-9


def test_the_distance_is_that_to_the_nearest_surface():
    config = with_shapes(BALLS | {"count": 60, "radius": {"mean": 5e-9, "deviation": 4e-9}})
    balls, x = population(config, 0), np.random.default_rng(0).uniform(0, 4e-7, (2, 500))
    apart = np.linalg.norm(x[:, :, None] - balls.centres[:, None], axis=0)
    assert balls.signed_distance(x) == pytest.approx((balls.radii - apart).max(axis=1), abs=1e-20)


def test_a_population_avoids_other_shapes_and_follows_its_seed():
    large = {"kind": "ball", "center": [2e-7, 2e-7], "radius": 1e-7}
    config = with_shapes(BALLS | {"count": 40}, large, BALLS | {"count": 40})
    first, second = population(config, 0), population(config, 2)
    assert (np.linalg.norm(first.centres - 2e-7, axis=0) - first.radii).min() >= 1.08e-7
    assert (first.signed_distance(second.centres) + second.radii).max() <= -8e-9
    other = population(with_shapes(BALLS | {"count": 40, "seed": 1}, large), 0)
    assert not np.allclose(other.centres, first.centres, rtol=0, atol=1e-9)


def test_too_many_balls_are_refused():
    with pytest.raises(anisophase.ConfigError, match=r"shapes\[0\].count: only \d+ of the 900"):
        with_shapes(BALLS | {"count": 900})


def test_sizes_follow_the_law_of_shrinking_until_the_count_stops_the_run():
    simulation, records = finished(THREE, "stop.crystals=2", "resolution=normal")
    radii = np.sort(population(simulation.config, 0).radii)
    first, last = records[0].extra, records[-1].extra
    columns = [first[f"{name}_radius"] for name in ("least", "median", "largest", "mean")]
    assert columns == pytest.approx([*radii, radii.mean()], rel=2e-3)
    assert first["radius_deviation"] == pytest.approx(radii.std(), rel=0.01)
    assert (simulation.stop_reason, [x.crystals for x in records[-2:]]) == ("crystals", [3, 2])
    assert simulation.time == pytest.approx(radii[0] ** 2 / (2 * 0.8 * 2e-13), rel=0.02)
    assert last["largest_radius"] ** 2 == pytest.approx(radii[2] ** 2 - radii[0] ** 2, rel=0.02)


def test_each_ball_may_be_a_grain():
    config = anisophase.load_config(THREE, ["initial.shapes[0].orientation=random"])
    with anisophase.Simulation(config) as simulation:
        grains = simulation.grains()
    assert [x.volume for x in grains] == pytest.approx(pi * population(config, 0).radii ** 2, 0.01)
    assert len({grain.orientation for grain in grains}) == 3


def test_a_count_that_a_step_skips_stops_the_run_too_after_a_resume(tmp_path):
    overrides = [
        "initial.shapes[0].radius=2e-6",
        "stop.crystals=2",
        "time.step=2",
        "error_estimate=no",
    ]
    options = {"overrides": overrides, "quiet": True, "resume": True}
    assert anisophase.run(THREE, tmp_path, max_wall_time=0, **options).status == "stopped"
    assert anisophase.run(THREE, tmp_path, **options).time < 30
    assert list(anisophase.load(tmp_path).diagnostics["crystals"][-2:]) == [3, 0]


def test_a_count_that_the_start_has_is_refused():
    with pytest.raises(
        anisophase.InputError, match="crystals: the initial condition has 3 already"
    ):
        finished(THREE, "stop.crystals=3")


@pytest.mark.parametrize(("anisotropy", "gamma"), [({}, 1), ({"kind": "cube", "delta": 0.5}, 1.5)])
def test_a_walls_energies_act_as_youngs_angle(anisotropy, gamma):
    def volumes(boundary):
        sections = {"anisotropy": anisotropy, "boundary": boundary, "time": {"end": 2, "step": 0.5}}
        return [record.volume for record in finished(GRAIN | sections)[1]]

    energies = {"crystal": f"{300 + 400 * gamma} mJ/m^2", "outside": "0.3 J/m^2"}  # σ is 0.8 J/m²
    by_angle = volumes({"contact_angle": {"y-": 120}})
    assert volumes({"wall_energy": {"y-": energies}}) == pytest.approx(by_angle, rel=1e-9)
    assert volumes({"contact_angle": {"y-": 60}})[-1] != pytest.approx(by_angle[-1], rel=1e-3)


def test_complete_wetting_gets_a_warning_and_a_side_takes_one_of_the_two():
    wall = {"wall_energy": {"y-": {"crystal": 0, "outside": 1}}}
    (warning,) = config_warnings(anisophase.load_config(FILM | {"boundary": wall}))
    assert "1.25 times" in warning
    assert "the crystal wets the wall completely" in warning
    with pytest.raises(anisophase.ConfigError, match="only one of them"):
        small_config("allen_cahn", boundary=wall | {"contact_angle": {"y-": 60}})
