"""The band's correction, and the sharp front that it is compared with."""

import numpy as np
import pytest

from anisophase.anisotropy import cube
from anisophase.verification import corrected, decay
from anisophase.verification.experiment import ALPHA, MOBILITY
from anisophase.verification.ripple import crest_heights
from anisophase.verification.studies import Study


def test_a_low_ripple_decays_at_the_rate_of_linear_theory():
    gamma, times = cube(2, 0.5), np.array([0, 0.004])
    heights = crest_heights(gamma, 1e-3, times, conduction=MOBILITY * ALPHA)
    rate = np.log(heights[0] / heights[1]) / times[1]
    assert rate == pytest.approx(decay.mullins_sekerka_rate(gamma), rel=1e-4)


def test_the_correction_leaves_an_error_of_second_order():
    for outcome in Study("", corrected.CASES).run(full=False):
        assert outcome.passed
        assert outcome.orders(outcome.series[0])[-1] == pytest.approx(2, abs=0.4)
