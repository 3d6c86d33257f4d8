"""The resolution sees the extremes of a formula, wherever and whenever they are."""

import pytest
from materials import GRAIN

from anisophase import load_config
from anisophase.geometry.sampling import extremes

BOX = {"model": {"equation": "allen_cahn"}, "time": {"step": 1, "end": 1}}


@pytest.mark.parametrize(
    ("formula", "side", "least", "greatest"),
    [
        ("20*(0.6 < t < 0.60001)", None, 0, 20),
        ("1728 - 5*exp(-((t - 0.31)/1e-4)^2)", "x-", 1723, 1728),
        ("exp(-((x - 0.21)^2 + (y + 0.33)^2)/1e-6)*(0.4 < t < 0.41)", None, 0, 1),
        ("exp(-((y - 0.1*t - 0.03)/1e-3)^2)*(x > 0)", "x-", 0, 0),
        ("sin(16*pi*t)*sin(16*pi*t)", None, 0, 1),  # whose bounds are too wide
    ],
)
def test_brief_and_narrow_peaks_are_found(formula, side, least, greatest):
    found = extremes(load_config(BOX), formula, side, 1.0)
    assert found == pytest.approx([least, greatest], abs=0.011 * (greatest - least))


def test_a_pole_is_not_pursued():
    assert extremes(load_config(BOX), "1/sqrt(t)", None, 1.0) == pytest.approx([1, 8**0.5])


def test_the_other_half_of_a_wedge_does_not_count():
    wedge = load_config(BOX | {"domain": {"lower": [0, 0], "upper": [1, 1], "wedge": True}})
    assert extremes(wedge, "(0.2 < x < 0.21)*(0.7 < y < 0.71)", None, 1.0) == [0, 0]


def test_a_brief_force_gets_the_band_of_a_lasting_one():
    brief, lasting = (
        load_config(GRAIN, [f"material.driving_force={force}"]).model.epsilon
        for force in ("1e7*(7.1 < t < 7.2)", "1e7")
    )
    assert brief == lasting < load_config(GRAIN).model.epsilon
