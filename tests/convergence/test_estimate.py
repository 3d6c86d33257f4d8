"""A run states its error, or says that it cannot; and `accuracy` refines until it is small."""

import json
import re
import shutil
from math import pi

import numpy as np
import pytest
from materials import FILM, GRAIN, resting_disc
from mesh_files import scattered_box, write_gmsh
from run_folders import summary

import anisophase
from anisophase.cli import main
from anisophase.convergence.cost import Cost
from anisophase.convergence.estimate import estimate_error
from anisophase.convergence.levels import refinement_for_estimate
from anisophase.convergence.outcome import Outcome
from anisophase.refinement.guard import MemoryGuard

GRAIN_LOSS = pi / 2 * 2e-13 * 0.8  # of area in unit time, in a quarter
CIRCLE = {
    "domain": {"lower": [0, 0], "upper": [1, 1]},
    "mesh": {"coarse": 4, "fine": 64},
    "model": {"equation": "allen_cahn", "epsilon": 0.057},
    "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": 0.7}]},
    "time": {"step": 1.5e-3, "end": 0.06, "scheme": "implicit"},
}


def run(config, folder, *overrides, **options):
    return anisophase.run(config, folder, overrides=overrides, quiet=True, **options)


def volume_error(folder, exact_change):
    volumes = anisophase.load(folder).diagnostics["volume"]
    return abs(volumes[-1] - volumes[0] - exact_change)


def written(config, path):
    path.write_text(json.dumps(config))
    return str(path)


@pytest.fixture(scope="module")
def grain(tmp_path_factory):
    return run(GRAIN, tmp_path_factory.mktemp("grain") / "run", "resolution=normal")


def test_the_estimate_covers_the_error_and_is_told_everywhere(grain, tmp_path):
    stated = grain.error_estimate["volume"]
    assert volume_error(grain.folder, -20 * GRAIN_LOSS) < stated < 0.03 * 20 * GRAIN_LOSS
    assert summary(grain.folder)["error_estimate"] == grain.error_estimate
    assert anisophase.load(grain.folder).error_estimate == grain.error_estimate
    page = tmp_path / "report.html"
    assert main(["report", str(grain.folder), "--snapshots", "0", "--out", str(page)]) == 0
    text = page.read_text(encoding="utf-8")
    assert "The numerical error of volume may be" in text and f"± {stated:.2g} m²" in text


def test_a_large_error_is_covered_and_warned_of(tmp_path, caplog):
    # The band is a third of the radius, and the twin is too coarse to be any worse.
    disc, growth = resting_disc()
    stated, true = run(disc, tmp_path).error_estimate["volume"], volume_error(tmp_path, growth)
    assert 0.1 * growth < true < stated < 5 * true
    assert "That is large (over 5%), so treat the result as rough. Set `accuracy" in caplog.text


def test_touching_discs_are_warned_of_their_early_rows(tmp_path):
    discs = [{"kind": "ball", "center": [x, 0], "radius": 1e-6} for x in (-1e-6, 1e-6)]
    neck = {
        "material": FILM["material"] | {"mullins_coefficient": 1e-28},
        "domain": {"lower": [-2.5e-6, 0], "upper": [2.5e-6, 1.25e-6]},
        "initial": {"shapes": discs},
        "measure": {"directions": [[0, 1]]},
        "time": {"end": 100},
    }
    stated, loaded = run(neck, tmp_path).error_estimate["tip_1"], anisophase.load(tmp_path)
    # By front tracking the neck is 0.639 µm at the end, and 0.229 µm at 0.1 s.
    assert abs(loaded.diagnostics["tip_1"][-1] - 0.639e-6) < stated < 0.04 * 0.639e-6
    until = float(re.search(r"Until t = (\S+) s", " ".join(loaded.error_notes))[1])
    assert 0.1 < until < 20


SLOT = "min(6e-6 - max(x, y), max(y - 0.3e-6, 2e-6 - x))"
NEAR = [{"kind": "ball", "center": [x, 0], "radius": 3.8e-6} for x in (0, 8e-6)]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            {"initial": {"shapes": [{"kind": "level_set", "formula": SLOT}]}},
            "thinner than the diffuse interface",
        ),
        ({"initial": {"shapes": NEAR}}, "thinner than the diffuse interface"),
        ({"model": {"noise": {"amplitude": 1e-6}}, "time": {"step": 0.1, "end": 1}}, "other noise"),
        ({"initial": {}}, "Nothing that it measures has changed"),
    ],
    ids=["slot", "near discs", "noise", "empty"],
)
def test_runs_that_cannot_be_compared_get_no_bar(change, cause, tmp_path, caplog):
    assert run(GRAIN | {"time": {"end": 2}} | change, tmp_path).error_estimate is None
    assert summary(tmp_path)["error_estimate"] is None
    assert "is not known" in caplog.text and cause in caplog.text


def test_converge_has_the_same_caveats(tmp_path, capsys):
    slot = {"initial": {"shapes": [{"kind": "level_set", "formula": SLOT}]}, "time": {"end": 0.5}}
    path = written(GRAIN | slot | {"resolution": "draft"}, tmp_path / "slot.json")
    assert main(["converge", str(path), "--out", str(tmp_path / "o"), "--finer", "1"]) == 0
    assert "The error bars are not valid" in (text := capsys.readouterr().out)
    assert not re.search(r"%\s+converging", text)


@pytest.mark.parametrize(
    ("counts", "is_known"), [((1, 1), True), ((1, 2), False), ((30, 29), True)]
)
def test_a_twin_with_other_crystals_gives_no_bar_unless_they_are_many(counts, is_known, grain):
    loaded = anisophase.load(grain.folder)
    config, table = loaded.config, loaded.diagnostics
    own, twin = (
        Outcome(config, table | {"crystals": np.full(len(table["time"]), count)}, {})
        for count in counts
    )
    bars, refinement = {"volume": {"whole": 1e-14}}, refinement_for_estimate(config)
    estimate = estimate_error(own, twin, bars, refinement, twin_growth=2)
    assert bool(estimate.errors) == is_known
    assert is_known or "1 crystals, and a coarser comparison run with 2" in estimate.notes[0]


def test_it_can_be_turned_off_and_a_new_run_drops_the_old_twin(grain, tmp_path):
    folder = shutil.copytree(grain.folder, tmp_path / "run")
    assert run(GRAIN, folder, "error_estimate=false", overwrite=True).error_estimate is None
    assert not (folder / "error_estimate").exists()


def test_a_model_may_ask_for_it_even_after_its_run(tmp_path):
    assert run(CIRCLE, tmp_path).error_estimate is None
    stated = run(CIRCLE, tmp_path, "error_estimate=true", resume=True).error_estimate["volume"]
    true = volume_error(tmp_path, -0.06 * pi / 2)
    assert true < stated < 5 * true
    assert run(CIRCLE, tmp_path, "time.end=0.063", resume=True).error_estimate is None
    assert anisophase.load(tmp_path).diagnostics["step"][-1] == 42


def test_a_twin_that_was_stopped_goes_on_with_three_ranks(grain, tmp_path, mpirun):
    folder = shutil.copytree(grain.folder, tmp_path / "run")
    shutil.rmtree(folder / "error_estimate")
    command = ["run", str(folder / "config.yaml"), "--out", str(folder), "--resume"]
    assert main([*command, "--max-wall-time", "0"]) == 75
    assert summary(folder)["estimate_status"] == "stopped"
    done = mpirun(3, "-m", "anisophase", *command)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("The numerical error of volume may be") == 1
    assert summary(folder / "error_estimate" / "twin")["sessions"][-1]["first_step"] == 1
    found = summary(folder)["error_estimate"]["volume"]
    assert found / grain.error_estimate["volume"] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("config", "loss"), [(GRAIN, GRAIN_LOSS), (CIRCLE, pi / 2)], ids=["material", "model"]
)
def test_accuracy_refines_and_the_same_config_extends_the_result(config, loss, tmp_path, mpirun):
    first, end, folder = anisophase.load_config(config), config["time"]["end"], tmp_path / "run"
    accuracy = 0.008 if first.material else 0.015
    path = written(config | {"accuracy": f"{100 * accuracy}%"}, tmp_path / "config.json")
    done = mpirun(2, "-m", "anisophase", "run", path, "--out", folder)
    assert done.returncode == 0, done.stderr
    assert re.search(r"level: 1\) has epsilon = .* It should take about", done.stdout)
    level, loaded = summary(folder)["level"], anisophase.load(folder)
    assert level > 0 and loaded.config.fine_spacing < first.fine_spacing
    assert loaded.times[-1] == pytest.approx(end)
    assert volume_error(folder, -end * loss) < loaded.error_estimate["volume"]
    assert loaded.error_estimate["volume"] < accuracy * end * loss

    longer = run(path, folder, f"time.end={1.05 * end}", resume=True)
    assert volume_error(folder, -1.05 * end * loss) < longer.error_estimate["volume"]
    assert summary(folder)["sessions"][-1]["first_step"] > 0


@pytest.mark.parametrize("kind", ["mesh file", "script", "earlier run", "no checkpoints"])
def test_accuracy_goes_with_any_start(kind, grain, tmp_path):
    config, options = GRAIN | {"accuracy": 0.01, "time": {"end": 10}}, {}
    if kind == "mesh file":
        points, cells = scattered_box(2)
        config["domain"] = {"file": write_gmsh(tmp_path / "box.msh", (points + 0.5) * 8e-6, cells)}
        config["accuracy"] = 0.006  # since its first cells are finer than a box's
    elif kind == "script":
        options["initial"] = lambda x: np.tanh((5e-6 - np.hypot(*x)) / 4e-7)
        options["terms"] = [anisophase.EnergyTerm("nothing much", lambda u, x, t: 1e-3 * u)]
    elif kind == "earlier run":
        config |= {"initial": {"from_run": {"folder": grain.folder}}, "accuracy": 0.008}
    else:
        config["checkpoint"] = {"enabled": False}
    result = run(config, tmp_path / "run", **options)
    assert summary(result.folder)["level"] > 0 and len(anisophase.load(result.folder)) == 2
    true = volume_error(result.folder, -10 * GRAIN_LOSS)
    assert true < result.error_estimate["volume"] < 0.01 * 10 * GRAIN_LOSS


@pytest.mark.parametrize("lack", ["time", "memory"])
def test_accuracy_that_is_out_of_reach_ends_with_the_best_result(
    lack, tmp_path, monkeypatch, caplog
):
    if lack == "memory":
        guard = MemoryGuard(most_nodes=10, explain=lambda nodes: "too many nodes.")
        monkeypatch.setattr("anisophase.convergence.estimated_run.create_guard", lambda *_: guard)
    else:
        monkeypatch.setattr(Cost, "of", lambda _: Cost(steps=100, nodes=1000, seconds=3600))
    result = run(GRAIN, tmp_path, "accuracy=0.01%", max_wall_time=600)
    assert result.status == "finished" and result.error_estimate and not summary(tmp_path)["level"]
    assert (
        "0.01% was not reached" in caplog.text
        and "The numerical error of volume may be" in caplog.text
    )
    assert {"time": "would take about", "memory": "would not fit"}[lack] in caplog.text


@pytest.mark.parametrize("text", ["1", "50%", "0", "-1%", "one percent", "%", "[0.01]", "1 mm"])
def test_an_accuracy_that_is_no_small_share_is_refused(text):
    with pytest.raises(anisophase.ConfigError, match="accuracy"):
        anisophase.load_config(GRAIN, [f"accuracy={text}"])


def test_accuracy_is_a_share_or_a_percentage_and_needs_the_estimate():
    for text in ("0.005", "0.5%", "0.5 %", "1/2%"):
        assert anisophase.load_config(GRAIN, [f"accuracy={text}"]).accuracy == 0.005
    with pytest.raises(anisophase.ConfigError, match="judged by the estimate"):
        anisophase.load_config(GRAIN, ["accuracy=1%", "error_estimate=false"])


def test_check_measures_the_steps_and_nodes_of_a_run(grain, mpirun):
    done = mpirun(None, "-m", "anisophase", "check", grain.folder / "config.yaml")
    found = re.search(r"cost .* in (\S+) steps on up to (\S+) nodes", done.stdout)
    steps, nodes = (float(count.replace(",", "")) for count in found.groups())
    assert 0.5 < steps / grain.step < 2
    assert 0.5 < nodes / anisophase.load(grain.folder).diagnostics["nodes"].max() < 2
