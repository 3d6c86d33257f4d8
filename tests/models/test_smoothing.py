"""Smoothing a nodal function, on a graded mesh."""

import numpy as np
import pytest
from small_runs import small_config

import anisophase
from anisophase.algebra.smoothing import Smoother


@pytest.mark.parametrize("dim", [2, 3])
def test_smoothing_keeps_the_integral_and_spreads_by_one_layer_a_sweep(dim):
    with anisophase.Simulation(small_config("allen_cahn", dim)) as simulation:
        space = simulation._engine.fields.equation.space
        support = np.random.default_rng(1).random(len(space.mass)) < 0.002
        smoothed = Smoother(space).smoothed(support.astype(float), sweeps=2)
        assert space.mass.max() > 2 * space.mass.min()
        assert space.integral(smoothed) == pytest.approx(space.mass @ support, rel=1e-13)
        assert 0 == smoothed.min() < smoothed.max() < 1
        assert np.array_equal(smoothed > 0, space.pattern.widened(space.pattern.widened(support)))
