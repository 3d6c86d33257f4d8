"""Pictures and reports of grains with boundaries."""

import colorsys

import numpy as np
import pytest
from boundary_cases import FILM, VORONOI, ball

import anisophase
from anisophase.cli import main
from anisophase.viz.boundaries import divided
from anisophase.viz.framing import visible_simplices
from anisophase.viz.grains import GrainColours
from anisophase.viz.view import View, find_section

CUBE = {"domain": {"lower": [0, 0, 0], "upper": [2e-6] * 3}, "time": {"end": 1e-5}}
CUBE |= {"model": {"epsilon": 1.4e-7}, "mesh": {"coarse": 3, "fine": 24}}


def test_lines_follow_a_ball_in_a_cut_and_on_the_sides(tmp_path):
    config = VORONOI | CUBE | {"initial": {"shapes": [ball(0, 0, 0, radius=1.4)]}}
    run = anisophase.load(anisophase.run(config, tmp_path, quiet=True).folder)
    cut = visible_simplices(run, 0, View(section=find_section(run.config, "z=5.3e-7", ())))
    for sheet, height in ((cut, 0.53), (visible_simplices(run, 0, View()).sides(), 0)):
        pieces, lines = divided(sheet, inside=1)
        radii = np.hypot(np.linalg.norm(lines.points, axis=1) * 1e6, height)
        assert radii == pytest.approx(1.4, abs=0.025)  # a cell is 0.083
        assert not np.ptp(pieces.fields["grain"][pieces.cells], axis=1).any()
    assert main(["render", str(tmp_path), "--size", "100", "--out", str(tmp_path / "a.png")]) == 0
    assert main(["render", str(tmp_path), "--ice"]) == 2


def test_film_is_drawn_at_its_start_and_in_its_report(tmp_path):
    grains = {"kind": "voronoi", "count": 6, "columnar": True}
    grains |= {"lower": [0, 0, 0], "upper": [2e-6, 2e-6, 1e-6]}
    config = VORONOI | CUBE | {"material": FILM, "initial": {"shapes": [grains]}}
    anisophase.run(config, tmp_path, overrides=["time.end=1e-7"], quiet=True)
    drawn = ["--trial", "0", "--draw", str(tmp_path / "start.png")]
    assert main(["check", str(tmp_path / "config.yaml"), *drawn]) == 0
    assert main(["report", str(tmp_path), "--snapshots", "1"]) == 0
    page = (tmp_path / "report.html").read_text()
    assert "Distribution of sizes" in page and "Grains in the middle x–y plane" in page


def test_hexagonal_key_has_the_axis_red_and_the_two_prism_directions_green_and_blue():
    config = anisophase.load_config(VORONOI, ["material.symmetry=hexagonal"])
    # z lies along the crystal's axis, along its x, and 30° and 60° from that.
    eulers = np.array([[10, 0, 0], [10, 90, 90], [10, 90, 60], [10, 90, 30]])
    hues = [colorsys.rgb_to_hsv(*x)[0] for x in GrainColours(config, eulers).of(np.arange(4))]
    assert hues == pytest.approx([0, 1 / 3, 2 / 3, 1 / 3], abs=0.01)
