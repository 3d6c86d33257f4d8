"""The report's verdicts, and its page."""

import base64
import re
import shutil
import subprocess

import numpy as np
import pytest

import anisophase
from anisophase.viz.charts import thinned
from anisophase.viz.laws import energy_verdict, mass_verdict

CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")
MOVE_SLIDER = """<script>addEventListener("load", () => {
  const slider = document.querySelector("input");
  slider.value = 1;
  slider.dispatchEvent(new Event("input"));
  const shown = [...document.querySelectorAll(".strip img")].filter(image => image.offsetWidth);
  document.body.textContent = [
    document.querySelector("output").innerText,
    ...shown.map(image => image.alt.split("; ")[1]),
    [...document.images].filter(image => !image.naturalWidth).length + " broken",
  ].join("|");
})</script>"""


def edited(folder, old, new):
    table = folder / "diagnostics.csv"
    table.write_text(table.read_text().replace(old, new))
    return anisophase.load(folder)


@pytest.mark.parametrize(
    ("row", "holds", "text"),
    [
        ("2,2,7,7,0.9", True, "1.00e-02 of the energy's size, at step 2"),  # (8 − 7 − 0.9)/10
        ("2,2,7,7,1.2", False, "-2.00e-02 of the energy's size, at step 2"),
        ("2,2,7,7,1.000000001", True, "-1.00e-10"),
        ("2,2,7,7,nan", None, "5.00e-02 of the energy's size, at step 1"),
        ("7,2,9,9,0.9", None, "at step 1"),
    ],
)
def test_energy_verdict_follows_the_worst_step(ball, row, holds, text):
    verdict = energy_verdict(edited(ball(), "2,2,7,7,0.9", row))
    assert verdict.holds is holds
    assert text in verdict.detail


@pytest.mark.parametrize(
    ("mass", "overrides", "holds"),
    [("0.5", [], True), ("0.4999999", [], False), ("0.4", ["boundary={w: -1}"], None)],
)
def test_mass_is_judged_only_where_it_is_conserved(ball, mass, overrides, holds):
    assert mass_verdict(edited(ball(overrides=overrides), "0.9,0.5", f"0.9,{mass}")).holds is holds


def test_thinning_keeps_spikes_and_ends():
    times = np.arange(75_000.0)
    values = np.sin(times)
    values[[1234, 1235, 60_001]] = 9, np.nan, -9
    kept_times, kept = thinned(times, values)
    assert len(kept) < 1500
    assert {0, 1234, 60_001, 74_999} <= set(kept_times)


def test_page_overlays_runs_and_keeps_their_names_as_text(ball, command, tmp_path):
    folders = ball(name="<b>$a^$ & é"), ball(3)
    command("report", *folders, "--snapshots", 2)
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;$a^$ &amp; é" in page
    assert "<b>" not in page
    assert set(re.findall(r'(?:src|href)="(\w*)', page)) == {"data"}
    assert page.count("image/webp") == 2 * 2 * 2  # runs, views and snapshots
    assert all(text in page for text in ("equation: cahn_hilliard", "dolfinx", "Mesh nodes"))
    command("report", folders[0], "--snapshots", 0)
    assert [curves(text) for text in (page, (folders[0] / "report.html").read_text())] == [2, 1]


def curves(page):
    chart = base64.b64decode(re.search(r'base64,([^"]*)" alt="Energy,', page)[1]).decode()
    return chart.count("stroke-width: 1.4")


def test_run_that_has_just_started_has_a_report(ball, command):
    folder = ball()
    shutil.rmtree(folder / "frames")
    (folder / "diagnostics.csv").unlink()
    assert "cannot be checked" in command("report", folder)
    assert "holds no frames" in command("render", folder, code=2)


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_slider_changes_the_snapshots_in_a_browser(ball, command, tmp_path):
    page = tmp_path / "page.html"
    command("report", ball(), "--out", page)
    page.write_text(page.read_text().replace("</body>", MOVE_SLIDER + "</body>"))
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    words = [CHROMIUM, *options, f"--user-data-dir={tmp_path}/profile", "--dump-dom", page.as_uri()]
    result = subprocess.run(words, capture_output=True, text=True, timeout=120, check=True)
    assert "<body>" + "t = 1, step 1|" * 3 + "0 broken<" in result.stdout
