"""`accuracy` on whole runs: what it refines, what it judges, and the measures that it may name."""

import json
from math import log, pi

import numpy as np
import pytest
from materials import GRAIN, resting_disc
from run_folders import summary

import anisophase
from anisophase.cli import main

MOTION = 2e-13 * 0.8  # the mobility times the surface energy of GRAIN


def run(config, folder, *overrides, **options):
    return anisophase.run(config, folder, overrides=overrides, quiet=True, **options)


def test_a_disc_that_comes_to_rest_needs_only_a_thinner_band(tmp_path):
    disc, growth = resting_disc()
    stated, loaded = run(disc, tmp_path, "accuracy=4%").error_estimate, anisophase.load(tmp_path)
    table, parts = loaded.diagnostics, summary(tmp_path)["error_parts"]
    assert abs(table["volume"][-1] - table["volume"][0] - growth) < stated["volume"] < 0.04 * growth
    assert loaded.config.time.tolerance == anisophase.load_config(disc).time.tolerance
    assert max(parts, key=parts.get) == "epsilon" and "model.epsilon" in loaded.error_notes[1]
    assert sum(parts.values()) == pytest.approx(summary(tmp_path)["error_share"])


def test_a_near_critical_disc_does_not_converge_to_a_wrong_value(tmp_path):
    near = GRAIN | {
        "material": GRAIN["material"] | {"driving_force": 0.8 / 1e-6},
        "resolution": "normal",
        "domain": {"lower": [0, 0], "upper": [2e-6, 2e-6], "wedge": True},
        "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 1.1e-6}]},
        "time": {"end": (0.4 + log(5)) * 1e-12 / MOTION},  # until the radius is 1.5 µm
    }
    stated, growth = run(near, tmp_path, "accuracy=2%").error_estimate, pi / 8 * 1.04e-12
    true = abs(np.ptp(anisophase.load(tmp_path).diagnostics["volume"]) - growth)
    assert true < stated["volume"] < 0.02 * growth


def test_each_crystal_gets_an_error_and_may_be_named_on_three_ranks(tmp_path, mpirun):
    radii = np.array([3e-6, 4e-6])  # of a quarter of a disc, and of a half
    centres = [[0, 0], [10e-6, 0]]
    discs = [
        {"kind": "ball", "center": x, "radius": r} for x, r in zip(centres, radii, strict=True)
    ]
    config = GRAIN | {
        "domain": {"lower": [0, 0], "upper": [16e-6, 8e-6]},
        "initial": {"shapes": discs},
        "measure": {"probes": [[10e-6, 3.5e-6]]},
        "time": {"end": 10},
        "accuracy": {"volume_1": "0.3%", "mean_radius": "2%"},
    }
    (path := tmp_path / "discs.json").write_text(json.dumps(config))
    done = mpirun(3, "-m", "anisophase", "run", path, "--out", folder := tmp_path / "run")
    assert done.returncode == 0 and not done.stderr, done.stderr
    loaded, last = anisophase.load(folder), np.sqrt(radii**2 - 2 * MOTION * 10)
    errors, crystals = loaded.error_estimate, loaded.crystals
    volumes = pi * last**2 / [4, 2]
    assert summary(folder)["level"] > 0 and errors["volume_1"] < 0.003 * volumes[0]
    true = abs(crystals["volume"][-2:] - volumes)
    assert (true < [errors["volume_1"], errors["volume_2"]]).all()
    shrunk = crystals["radius"][:2].mean() - crystals["radius"][-2:].mean()
    assert abs(shrunk - (radii - last).mean()) < errors["mean_radius"] < 0.02 * shrunk
    assert errors["u_1"] > 0 and "mean_radius (m)" in done.stdout
    assert main(["report", str(folder), "--snapshots", "0", "--out", str(tmp_path / "a.html")]) == 0

    run(folder / "config.yaml", folder, "accuracy={area: 5%}", resume=True)
    assert anisophase.load(folder).error_notes[0].startswith("The numerical error of area")


def test_the_time_of_a_stop_gets_an_error(tmp_path):
    config = GRAIN | {"stop": {"extinct": True}, "time": {"end": 200}, "accuracy": {"time": "2%"}}
    result, life = run(config, tmp_path), 5e-6**2 / (2 * MOTION)
    assert abs(result.time - life) < result.error_estimate["time"] < 0.02 * life


def test_a_long_run_has_only_its_twin_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("anisophase.convergence.trial_runs._BRIEF_SECONDS", 0)
    run(GRAIN, tmp_path)
    assert [path.name for path in (tmp_path / "error_estimate").iterdir()] == ["twin"]
    assert "not measured separately" in anisophase.load(tmp_path).error_notes[1]


def test_a_crystal_that_is_named_but_missing_is_no_success(tmp_path, caplog):
    assert run(GRAIN, tmp_path, "accuracy={volume_2: 1%}").error_estimate is None
    assert "was not reached" in caplog.text and "no value of volume_2" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{tip_1: 1%}", "accuracy.tip_1: this measure needs an entry of measure.directions"),
        ("{time: 1%}", "needs stop.extinct"),
        ("{volumes: 1%}", "Did you mean volume?"),
        ("{volume_0: 1%}", "is no measure"),
        ("{volume_N: 1%}", "is no measure"),
        ("{volume: 50%}", "accuracy.volume: 50% is out of range"),
        ("{}", "no measure is named"),
    ],
)
def test_a_measure_that_the_run_lacks_is_refused(text, words):
    with pytest.raises(anisophase.ConfigError) as refusal:
        anisophase.load_config(GRAIN, [f"accuracy={text}"])
    assert words in str(refusal.value)
