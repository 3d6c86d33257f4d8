"""Settings that work alone must work together."""

import numpy as np
import pytest
from mixtures import check_mixture
from small_runs import column, energy_law_excess, history


@pytest.mark.parametrize("first", range(0, 48, 12))
def test_each_mixture_runs_and_keeps_its_laws_or_is_refused(tmp_path, first):
    assert sum(check_mixture(seed, tmp_path) for seed in range(first, first + 12)) >= 10


@pytest.mark.parametrize(
    ("model", "bound"),
    [({}, 0.03), ({"kinetic_coefficient": 1e-12}, 0.03), ({"coupling": "one_sided"}, 0.1)],
)
def test_adaptive_steps_solve_the_stefan_problem_without_kinetics(model, bound):
    # The front is at 2λ√t, where √π λ exp(λ²) erfc(λ) = Δ, and λ = 0.432752 for Δ = ½. The
    # one-sided coupling loses heat in each step, and has an error of first order in ε.
    config = {
        "domain": {"lower": [0, 0], "upper": [8, 0.125]},
        "mesh": {"coarse": 64, "fine": 512},
        "model": {"equation": "cahn_hilliard", "epsilon": 0.05, "alpha": 0.05, "theta": 0.5}
        | {"mobility": 1, "heat_capacity": 1}
        | model,
        "initial": {"inside": -1, "w": -0.5}
        | {"shapes": [{"kind": "box", "center": [0, 0], "size": [0.25, 1]}]},
        "time": {"adaptive": True, "end": 1},
        "output": {"times": [0.25]},
    }
    records, _ = history(config)
    front = np.interp([0.25, 1], column(records, "time"), column(records, "volume") / 0.125)
    assert np.ptp(front) == pytest.approx(0.432752, rel=bound)
    assert energy_law_excess(records) <= 1e-11
