"""`anisophase sweep`, on a disc that shrinks by its curvature and lives for R²/(2Mσ)."""

import csv
import json

import numpy as np
import pytest
from materials import GRAIN
from PIL import Image

import anisophase
from anisophase.cli import main
from anisophase.sweeps.variations import read_variations

DISC = GRAIN | {
    "parameters": {"R": "5 um", "count": 0},
    "domain": {"lower": [0, 0], "upper": ["1.5*R", "1.5*R"], "wedge": True},
    "initial": {"shapes": [{"kind": "ball", "center": [0, 0], "radius": "R"}]},
    "stop": {"crystals": "count"},
    "time": {"end": "100 s"},
}
AT_DRAFT = 0.05  # a disc vanishes once it is as small as the band, at R/11
QUICK = ["--set", "error_estimate=false"]


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.yaml").write_text(json.dumps(DISC))
    return lambda *words: main(["sweep", "c.yaml", "--out", "s", *words])


def rows(folder="s"):
    with open(f"{folder}/sweep.csv", newline="") as file:
        return list(csv.DictReader(file))


def lifetime(row):
    return float(row["parameters.R"]) ** 2 / (2 * 0.8 * float(row.get("material.mobility", 2e-13)))


def test_each_row_has_its_values_in_si_and_an_error_that_covers_the_law(sweep, capsys, tmp_path):
    assert sweep("--vary", "parameters.R=2 um,3 µm,9 um") == 0
    assert "total cost" in capsys.readouterr().out
    small, middle, large = rows()
    assert [row["parameters.R"] for row in rows()] == ["2e-06", "3e-06", "9e-06"]
    for row in (small, middle):
        assert (row["status"], row["stop"]) == ("finished", "stop.crystals")
        assert (
            abs(float(row["time"]) - lifetime(row)) < float(row["time_error"]) < 0.2 * lifetime(row)
        )
    assert (large["time"], large["stop"]) == ("100.0", "")
    assert "only a lower bound" in large["message"]
    exact = np.pi / 8 * (81e-12 - 2 * 0.8 * 2e-13 * 100)
    assert abs(float(large["volume"]) - exact) < float(large["volume_error"]) < 0.05 * exact
    assert np.asarray(Image.open("s/sweep.png")).std() > 5

    assert main(["report", "s", "--snapshots", "0"]) == 0
    page = (tmp_path / "s/report.html").read_text()
    assert "<h2>R = 3 µm</h2>" in page
    assert page.count("<tr>") == 4


def test_an_added_value_runs_alone_and_a_failure_is_a_row(sweep, capsys, tmp_path):
    assert sweep("--vary", "parameters.R=2 um", "--vary", "parameters.count=0", *QUICK) == 0
    (first,) = (tmp_path / "s/cases").glob("*/run.json")
    written, _ = first.stat().st_mtime_ns, capsys.readouterr()
    words = ["--vary", "parameters.R=2000 nm,3 um", "--vary", "parameters.count=0,1", *QUICK]
    assert sweep(*words) == 1
    assert capsys.readouterr().out.count("started") == 3
    assert first.stat().st_mtime_ns == written
    assert [row["status"] for row in rows()] == ["finished", "failed"] * 2
    assert (rows()[1]["time"], rows()[1]["message"][:14]) == ("", "stop.crystals:")
    assert sweep(*words) == 1
    assert "started" not in capsys.readouterr().out
    assert sweep(*words, "--retry") == 1
    assert capsys.readouterr().out.count("started") == 2


def test_a_stopped_sweep_continues_on_three_ranks(sweep, mpirun, tmp_path):
    words = ["--vary", "parameters.R=2 um,3 um", "--vary", "material.mobility=2e-13,4e-13", *QUICK]
    assert sweep(*words, "--max-wall-time", "0") == 75
    assert {row["status"] for row in rows()} == {"pending"}
    begun = tmp_path / "s" / rows()[0]["folder"]
    overrides = ["parameters.R=2 um", "error_estimate=false"]
    anisophase.run("c.yaml", begun, overrides=overrides, max_wall_time=0, quiet=True)
    result = mpirun(3, "-m", "anisophase", "sweep", "c.yaml", "--out", "s", *words, cwd=tmp_path)
    assert (result.returncode, result.stdout.count("resumed")) == (0, 1), result.stderr
    assert "3 at a time" in result.stdout
    for row in rows():
        assert float(row["time"]) == pytest.approx(lifetime(row), rel=AT_DRAFT)


def test_groups_of_ranks_survive_a_failed_case(sweep, mpirun, tmp_path):
    words = ["--vary", "parameters.count=1,0", "--quiet", *QUICK]
    result = mpirun(3, "-m", "anisophase", "sweep", "c.yaml", "--out", "s", *words, cwd=tmp_path)
    assert (result.returncode, result.stdout, result.stderr.count("stop.crystals")) == (1, "", 1)
    assert [row["status"] for row in rows()] == ["failed", "finished"]


def test_another_config_is_refused_unless_it_may_overwrite(sweep, capsys):
    words = ["--vary", "parameters.R=2 um", *QUICK]
    assert sweep(*words) == 0
    words += ["--set", "material.mobility=4e-13"]
    assert sweep(*words) == 2
    assert "differs in material.mobility" in capsys.readouterr().err
    assert sweep(*words, "--overwrite") == 0
    assert float(rows()[0]["time"]) == pytest.approx(lifetime(rows()[0]) / 2, rel=AT_DRAFT)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (
            ["--vary", "material.mobility=" + ",".join(f"-{n}" for n in range(1, 25))],
            "out of range",
        ),
        (["--vary", "material.mobility=2e-13,-1"], "(In the case mobility=-1.)"),
        (["--vary", "parameters.r=1 um"], "no key uses this parameter"),
        (["--vary", "parameters.R=1,2 um"], "'1' has no unit"),
        (["--vary", "parameters.R=1 um,1000 nm"], "are the same case"),
        (["--vary", "parameters.R=1 um,"], "a value is empty"),
        (["--vary", "parameters.R"], "it has no values"),
        (["--vary", "time.end=1", "--set", "time.end=2"], "--set gives it too"),
        (["--vary", "time.end=1", "--plot", "volum"], "Did you mean volume?"),
        (["--vary", "time.end=1", "--ranks-per-case", "2"], "mpirun -n 2"),
    ],
)
def test_bad_input_is_said_once_and_nothing_runs(sweep, words, message, capsys, tmp_path):
    assert sweep(*words) == 2
    assert capsys.readouterr().err.count(message) == 1
    assert not (tmp_path / "s").exists()


def test_a_users_table_is_not_replaced(sweep, tmp_path):
    (tmp_path / "s").mkdir()
    (tmp_path / "s/sweep.csv").write_text("mine")
    assert sweep("--vary", "time.end=1") == 2
    assert (tmp_path / "s/sweep.csv").read_text() == "mine"


def test_commas_in_brackets_belong_to_their_value():
    (variation,) = read_variations(["a.b=[1, 2],{c: 1, d: 2},min(x, y),'p,q'"], [])
    assert variation.values == ("[1, 2]", "{c: 1, d: 2}", "min(x, y)", "'p,q'")


def test_python_takes_its_own_values_and_texts_stay_text(tmp_path):
    vary = {"time.end": np.array([1.0, 2.0]), "material.driving_force": ["-1e9*x", "+1e9*x"]}
    result = anisophase.sweep(DISC, vary, tmp_path, overrides=["error_estimate=no"], quiet=True)
    assert (result.status, [row["time"] for row in result.rows]) == ("finished", [1, 1, 2, 2])
    assert result.rows[0]["volume"] < result.rows[1]["volume"]
    assert result.rows[0]["volume_error"] is None
    assert [row["material.driving_force"] for row in rows(tmp_path)[:2]] == ["'-1e9*x", "'+1e9*x"]
