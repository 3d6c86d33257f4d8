"""The shipped `cellular_front`, against Mullins and Sekerka's linear theory."""

import numpy as np
import pytest
from scipy.optimize import brentq

import anisophase
from anisophase.config import example_text

SPEED, STIFFNESS, WAVENUMBER = 0.003, 1 - 15 * 0.025, np.pi / 160


def mullins_sekerka_rate(gradient):
    drive = SPEED - 2 * gradient - 2 * STIFFNESS * WAVENUMBER**2

    def excess(rate):
        return drive * np.sqrt(SPEED**2 / 4 + WAVENUMBER**2 + rate) - SPEED**2 / 2 - rate

    return brentq(excess, -(WAVENUMBER**2), 1)


@pytest.mark.parametrize("gradient", [0.0005, 0.002])
def test_a_ripple_grows_in_a_weak_gradient_and_decays_in_a_steep_one(tmp_path, gradient):
    path = tmp_path / "ripple.yaml"
    path.write_text(example_text("cellular_front").replace("0.0005", str(gradient)))
    overrides = [
        "domain={lower: [0, -320], upper: [160, 2400]}",
        "mesh.coarse=2",
        "mesh.fine=32",
        "initial.shapes.0.formula=3*cos(pi*x/160) - y",
        "time.end=60000",
        "output={times: [20000]}",
    ]
    anisophase.run(path, tmp_path / "run", overrides=overrides, quiet=True)
    run = anisophase.load(tmp_path / "run")
    fronts = [run.level_set(index).points.T for index in (1, 2)]
    (first, start), (last, end) = (np.polyfit(np.cos(WAVENUMBER * x), y, 1) for x, y, _ in fronts)
    assert np.log(last / first) / 40000 == pytest.approx(mullins_sekerka_rate(gradient), rel=0.1)
    assert (end - start) / 40000 == pytest.approx(SPEED, rel=0.02)
