"""What goes into a paper: CSV files, vector pictures, and the trail of a moving box."""

import base64
import json
import re
import xml.etree.ElementTree as ET
from math import pi

import numpy as np
import pytest
import pyvista
from materials import PULLED, RIPENING, SEED

import anisophase
from anisophase.cli import main
from anisophase.viz.charts import charts_for


def run_of(config, folder, *overrides):
    anisophase.run(config, folder, overrides=["error_estimate=false", *overrides], quiet=True)
    return folder


@pytest.fixture(scope="module")
def discs(tmp_path_factory):
    return run_of(RIPENING, tmp_path_factory.mktemp("discs"), "time.end=4 h")


@pytest.fixture(scope="module")
def pulled(tmp_path_factory):
    return run_of(PULLED, tmp_path_factory.mktemp("pulled"), "output.interval=0.01")


def exported(folder, out, *words):
    assert main(["export", str(folder), "--out", str(out), *words]) == 0
    return out.read_text().partition("\n")[0], np.loadtxt(out, delimiter=",", skiprows=1)


def test_contours_are_ordered_curves_in_the_named_unit(discs, tmp_path):
    words = ["--time", "0", "--mirror", "y-", "--unit", "Å"]
    header, table = exported(discs, tmp_path / "c.csv", *words)
    assert header == "time (s),curve,x (Å),y (Å)"
    curves = [table[table[:, 1] == number, 2:] for number in (1, 2)]
    lengths = [np.linalg.norm(np.diff(curve, axis=0), axis=1).sum() for curve in curves]
    assert sorted(lengths) == pytest.approx([50 * pi, 80 * pi], rel=5e-3)


def test_a_profile_has_each_field_with_its_unit(discs, tmp_path):
    words = ["--line", "[0, 0]", "0.016 um,0", "--points", "5", "--all"]
    header, table = exported(discs, tmp_path / "p.csv", *words)
    assert header.split(",")[:5] == [
        "time (s)",
        "distance (nm)",
        "x (nm)",
        "y (nm)",
        "composition (at%)",
    ]
    assert table[:, :2].tolist() == [[t, x] for t in (0, 14400) for x in (0, 4, 8, 12, 16)]
    assert table[[0, 4], 4] == pytest.approx([100, 0.412], rel=1e-3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--line", "0,0", "16,0"], "counts as metres"),
        (["--line", "0,0", "1 nm"], "1 coordinates"),
        (["--line", "0,0", "1 s,0"], "wrong dimension"),
        (["--out", "c.csv", "--unit", "kg"], "--unit"),
        (["--unit", "nm"], "--unit is not for"),
        (["--whole"], "no domain.follow"),
        (["--out", "diagnostics.csv"], "one of the run's own files"),
    ],
)
def test_bad_options_are_refused(discs, words, message, capsys, monkeypatch):
    monkeypatch.chdir(discs)
    assert main(["export", ".", *words]) == 2
    assert message in capsys.readouterr().err


def test_a_vector_picture_has_text_a_scale_bar_and_sharp_contours(discs, tmp_path):
    for suffix in ("pdf", "svg"):
        assert main(["render", str(discs), "--field", "w", "--out", f"{tmp_path}/w.{suffix}"]) == 0
    assert (tmp_path / "w.pdf").read_bytes().startswith(b"%PDF")
    root = ET.parse(tmp_path / "w.svg").getroot()
    assert {"t = 4 h", "10 nm", "c_sol (at%)"} <= {text.text for text in root.findall(".//{*}text")}
    assert sum("#d62f4b" in path.get("style", "") for path in root.findall(".//{*}path")) > 50


def test_the_start_is_drawn_in_named_units(tmp_path):
    (tmp_path / "c.yaml").write_text(json.dumps(RIPENING))
    words = ["check", f"{tmp_path}/c.yaml", "--trial", "0", "--draw", f"{tmp_path}/s.svg"]
    assert main(words) == 0
    assert "x (nm)" in (tmp_path / "s.svg").read_text()


def test_a_report_has_only_the_curves_of_its_process(discs, tmp_path):
    def titles(folder):
        return {chart.title for chart in charts_for([anisophase.load(folder)])}

    of_melt, of_solution = titles(run_of(SEED, tmp_path)), titles(discs)
    assert not {"Mass drift, over the domain's volume", "Isoperimetric ratio"} & (
        of_melt | of_solution
    )
    assert {"Mean radius", "Solute drift, relative"} <= of_solution - of_melt
    assert "Latent heat given off" in of_melt - of_solution


def test_a_report_shows_the_distribution_of_many_sizes(tmp_path):
    shapes = "initial.shapes=[{kind: balls, count: 20, radius: {mean: 5 nm, deviation: 1 nm}}]"
    run_of(RIPENING, tmp_path, shapes, "domain.upper=[128 nm, 128 nm]", "time.end=100 s")
    assert main(["report", str(tmp_path), "--snapshots", "0"]) == 0
    page = (tmp_path / "report.html").read_text()
    picture = re.search(r'base64,([^"]*)" alt="Histograms', page)[1]
    assert "20 crystals" in base64.b64decode(picture).decode()


def solute_in(grid):
    return grid.integrate_data()["composition"][0]


def test_the_trail_joins_the_box_and_keeps_the_crystals_composition(pulled):
    run = anisophase.load(pulled)
    for index in (0, 3, -1):
        whole, length = run.whole(index), run[index].bounds[1] + 20e-6
        assert whole.bounds[:2] == pytest.approx((-20e-6, length - 20e-6), abs=1e-12)
        assert whole.integrate_data()["Area"][0] == pytest.approx(length * 2.5e-6, rel=1e-9)
    # A steady flat front leaves a crystal of the melt's own composition, 2 wt%.
    left = (run[-1].bounds[0] + 20e-6) * 2.5e-6
    assert solute_in(run.whole()) - solute_in(run[-1]) == pytest.approx(2 * left, rel=0.01)
    pieces = pyvista.read(pulled / "trail.xdmf").combine()
    assert pieces.bounds[:2] == pytest.approx((-20, 1e6 * run[-1].bounds[0]))


def test_microsegregation_is_drawn_and_sampled_whole(pulled, tmp_path):
    words = ["--line", "[-19 um, 1 um]", "[-11 um, 1 um]", "--points", "9", "--whole"]
    assert exported(pulled, tmp_path / "p.csv", *words)[1][:, 4] == pytest.approx(2, rel=0.03)
    assert main(["render", str(pulled), "--whole", "--out", f"{tmp_path}/w.png"]) == 0


def test_the_trail_is_the_same_on_three_ranks_and_after_a_rewind(pulled, tmp_path, mpirun):
    (tmp_path / "c.yaml").write_text(json.dumps(PULLED))
    words = ["run", "c.yaml", "--out", "r", "--resume", "--set", "output.interval=0.01"]
    words += ["--set", "error_estimate=no", "--set", "checkpoint.every=7"]
    assert mpirun(3, "-m", "anisophase", *words, cwd=tmp_path).returncode == 0
    (tmp_path / "r/trail/999999.h5").write_text("of a step that a killed run had reached")
    (tmp_path / "r/frames/000007.h5").unlink()
    max((tmp_path / "r/checkpoints").iterdir()).unlink()
    assert mpirun(None, "-m", "anisophase", *words, cwd=tmp_path).returncode == 0
    names = [
        sorted(x.name for x in (each / "trail").iterdir()) for each in (pulled, tmp_path / "r")
    ]
    assert names[0] == names[1]
    one, other = (anisophase.load(each).whole() for each in (pulled, tmp_path / "r"))
    assert solute_in(other) == pytest.approx(solute_in(one), rel=1e-6)
