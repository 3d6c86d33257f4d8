"""Settings that work alone must work together."""

import pytest
from mixtures import BY_DISTANCE, WITH_GRAINS, check_mixture, compare_routes
from small_runs import energy_law_excess, history


@pytest.mark.parametrize("first", [0, 12, 24, 36, WITH_GRAINS, BY_DISTANCE])
def test_each_mixture_keeps_its_laws_on_both_routes_and_they_agree(tmp_path, first, request):
    if first in (12, 24, 36) and not request.config.getoption("--thorough"):
        pytest.skip("needs --thorough")
    found = {seed: compare_routes(seed, tmp_path) for seed in range(first, first + 12)}
    differences, took_same_steps = zip(*filter(None, found.values()), strict=True)
    assert sum(took_same_steps) >= 10 and max(differences) < 1e-6, found


@pytest.mark.parametrize("seed", [15, 81, 205, 318])
def test_hard_mixtures(tmp_path, seed):
    # Noise at the obstacle; steps below the solver's tolerance; a jump on a side; no band.
    assert check_mixture(seed, tmp_path)


@pytest.mark.parametrize(
    ("model", "bound"),
    [({}, 0.03), ({"kinetic_coefficient": 1e-12}, 0.03), ({"coupling": "one_sided"}, 0.1)],
)
def test_adaptive_steps_solve_the_stefan_problem_without_kinetics(model, bound):
    # The front tends to 2λ√t + L/(1 − Δ), from a slab of thickness L. Here √π λ exp(λ²) erfc(λ)
    # = Δ = ½, so λ = 0.432752. The errors are of first order in ε, and larger if one-sided.
    config = {
        "domain": {"lower": [0, 0], "upper": [8, 0.125]},
        "mesh": {"coarse": 64, "fine": 512},
        "model": {"equation": "cahn_hilliard", "epsilon": 0.05, "alpha": 0.05, "theta": 0.5}
        | {"mobility": 1, "heat_capacity": 1}
        | model,
        "initial": {"inside": -1, "w": -0.5}
        | {"shapes": [{"kind": "box", "center": [0, 0], "size": [0.25, 1]}]},
        "time": {"adaptive": True, "end": 1},
    }
    records, _ = history(config)
    assert records[-1].volume / 0.125 == pytest.approx(2 * 0.432752 + 0.25, rel=bound)
    assert energy_law_excess(records) <= 1e-11
