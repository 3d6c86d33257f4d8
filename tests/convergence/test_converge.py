"""`anisophase converge` on a shrinking circle, whose quarter loses area at the rate π/2."""

import csv
import json
import shutil
from math import pi

import pytest

import anisophase
from anisophase.cli import main

CIRCLE = """
domain: {lower: [0, 0], upper: [1, 1]}
mesh: {coarse: 4, fine: 64}
model: {equation: allen_cahn, epsilon: 0.057}
initial: {shapes: [{kind: ball, center: [0, 0], radius: 0.7}]}
time: {step: 1.5e-3, end: 0.12, scheme: implicit}
"""
LEVELS = ("coarser_1", "given", "finer_1")


def arguments(folder, *more):
    return ["converge", str(folder.parent / "circle.yaml"), "--out", str(folder), *more]


def rows(folder):
    with (folder / "convergence.csv").open(encoding="utf-8") as file:
        return {row["measure"]: row for row in csv.DictReader(file)}


def sessions(folder):
    return [len(json.loads((folder / n / "run.json").read_text())["sessions"]) for n in LEVELS]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("circle") / "study"
    (folder.parent / "circle.yaml").write_text(CIRCLE)
    assert main(arguments(folder)) == 0
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished.parent, tmp_path / "copy") / "study"


def test_the_exact_rate_lies_in_a_narrow_bar(finished):
    row = rows(finished)["volume rate"]
    assert abs(float(row["limit"]) + pi / 2) < float(row["error_bar"]) < 0.005 * pi / 2
    assert (float(row["order"]), row["verdict"]) == (pytest.approx(2, abs=0.4), "converging")
    assert (finished / "convergence.png").read_bytes().startswith(b"\x89PNG")
    assert anisophase.load(finished / "finer_1").config.mesh.fine == 128


def test_an_interrupted_study_continues_on_two_ranks(finished, copy, mpirun):
    shutil.rmtree(copy / "coarser_1")
    assert main(arguments(copy, "--max-wall-time", "0")) == 75
    result = mpirun(2, "-m", "anisophase", *arguments(copy))
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("volume rate ") == 1
    assert sessions(copy) == [2, 1, 1]
    for name, row in rows(copy).items():
        assert float(row["limit"]) == pytest.approx(float(rows(finished)[name]["limit"]), rel=1e-4)


@pytest.mark.parametrize("change", ["model.epsilon=0.06", "time.end=0.06", "stop.steady=1"])
def test_a_changed_config_is_refused_and_nothing_is_lost(finished, copy, capsys, change):
    assert main(arguments(copy, "--set", change)) == 2
    assert f"differs in {change.partition('=')[0]}." in capsys.readouterr().err
    assert rows(copy) == rows(finished)


def test_overwriting_drops_the_table_of_the_earlier_config(copy):
    options = ("--set", "time.end=0.06", "--overwrite", "--max-wall-time", "0")
    assert main(arguments(copy, *options)) == 75
    assert anisophase.load(copy / "coarser_1").config.time.end == 0.06
    assert not (copy / "convergence.csv").exists()


def test_a_later_end_extends_the_runs(copy, monkeypatch):
    monkeypatch.setattr("anisophase.convergence.study.draw", lambda *_: None)  # for speed
    assert main(arguments(copy, "--set", "time.end=0.126")) == 0
    assert sessions(copy) == [2, 2, 2]
    exact = pi / 4 * (0.7**2 - 2 * 0.126)
    assert float(rows(copy)["volume"]["limit"]) == pytest.approx(exact, rel=1e-3)


def test_a_table_that_lacks_rows_gives_no_number(copy, capsys):
    table = copy / "given" / "diagnostics.csv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-3]))
    assert main(arguments(copy)) == 2
    assert "one row for each step" in capsys.readouterr().err


def test_the_plan_runs_nothing_and_counts_on_finished_levels(copy, capsys):
    assert main(arguments(copy, "--plan", "--finer", "2")) == 0
    assert capsys.readouterr().out.count("finished") == 2
    assert not (copy / "finer_2").exists()


@pytest.mark.parametrize("option", ["--refine=space", "--refine=", "--last=nan", "--finer=-1"])
def test_bad_options_are_named(finished, capsys, option):
    assert main(arguments(finished, option)) == 2
    assert option.partition("=")[0] in capsys.readouterr().err.splitlines()[0]
