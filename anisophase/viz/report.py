"""One self-contained HTML page about one run or several."""

import base64
import io
import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path

import jinja2
import numpy as np

from anisophase import __version__
from anisophase.base.precision import LARGE_ERROR
from anisophase.config import dump_config
from anisophase.materials.scales import scales_of
from anisophase.output.layout import read_summary
from anisophase.problem.columns import unit_of
from anisophase.problem.units import Unit, with_unit
from anisophase.viz.charts import chart_svg, charts_for, line_style
from anisophase.viz.laws import Verdict, balance_verdict, column, energy_verdict
from anisophase.viz.opengl import NoOpenGLError, require_opengl
from anisophase.viz.run import Run, origin_of
from anisophase.viz.saving import replacing, require_suffix
from anisophase.viz.sizes import has_many_crystals, sizes_svg
from anisophase.viz.sweep_page import SweepPage
from anisophase.viz.tips import tip_speeds
from anisophase.viz.view import View, find_mirrors, find_section

_PIXELS = 520


@dataclass(frozen=True)
class Strip:
    """One view of a run, with an image for each position of the slider."""

    caption: str
    images: list[str]


@dataclass(frozen=True)
class Entry:
    """What the page says about one run."""

    name: str
    style: tuple[str, str]
    facts: list[tuple[str, str]]
    verdicts: list[Verdict]
    warnings: list[str]
    errors: list[tuple[str, str]]
    moments: list[str]
    sizes: str  # the picture of their distribution, if there are many crystals
    strips: list[Strip]
    config: str
    versions: dict[str, str]


def write_report(
    runs: Sequence[Run],
    out: Path,
    *,
    snapshots: int,
    mirror: str | None,
    crop: bool,
    sweep: SweepPage | None = None,
) -> list[Entry]:
    """Write the page, with at most `snapshots` frames of each run, and return what it says."""
    require_suffix(out, [".html", ".htm"])
    views = [
        View(crop=crop, mirrors=find_mirrors(run.config, mirror), size=_PIXELS) for run in runs
    ]
    notice = None
    try:
        if snapshots:
            require_opengl()
    except NoOpenGLError as error:
        notice, snapshots = f"The report has no snapshots. {error}", 0
        logging.getLogger(__name__).warning("%s", notice)
    names = [run.folder.resolve().name for run in runs]
    if len(set(names)) < len(names):
        names = [str(run.folder) for run in runs]
    names = sweep.labels if sweep else names
    entries = [
        _entry(run, name, number, view, snapshots)
        for number, (run, name, view) in enumerate(zip(runs, names, views, strict=True))
    ]
    charts = [
        (chart.title, chart.is_of_solver, _data_url("image/svg+xml", chart_svg(chart, runs)))
        for chart in (charts_for(runs) if runs else ())
    ]
    source = files("anisophase.viz").joinpath("report.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined)
    page = template.render(
        entries=entries,
        charts=charts,
        notice=notice,
        sweep=sweep,
        sweep_picture=sweep and _data_url("image/svg+xml", sweep.picture),
        has_energy_law=any(run.config.model.has_energy_law for run in runs),
        version=__version__,
    )
    with replacing(out) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return entries


def _entry(run: Run, name: str, number: int, view: View, snapshots: int) -> Entry:
    # Counted from the end, so that a single snapshot is the last frame.
    spread = np.linspace(len(run) - 1, 0, min(snapshots, len(run)))
    indices = sorted(round(position) for position in spread)
    clock = run.clock
    return Entry(
        name=name,
        style=line_style(number),
        facts=_facts(run),
        verdicts=[
            energy_verdict(run),
            balance_verdict(run),
            *_error_verdict(run),
        ],
        warnings=run.warnings,
        errors=_errors(run),
        moments=[
            f"t = {clock.text(run.times[index])}, step {run.steps[index]}" for index in indices
        ],
        sizes=_data_url("image/svg+xml", sizes_svg(run)) if has_many_crystals(run) else "",
        strips=_strips(run, indices, view) if indices else [],
        config=dump_config(run.config),
        versions=read_summary(run.folder).get("versions", {}),
    )


def _error_verdict(run: Run) -> Iterator[Verdict]:
    if notes := run.error_notes:
        share, asked = read_summary(run.folder).get("error_share"), run.config.accuracy
        if isinstance(asked, dict):  # the share is that of the measure in the verdict
            named = [value for name, value in asked.items() if f"error of {name} " in notes[0]]
            asked = min(named or asked.values())
        holds = None if share is None else share <= (asked or LARGE_ERROR)
        yield Verdict(holds, str(notes[0]), " ".join(map(str, notes[1:])))
    elif run.config.estimates_error:
        yield Verdict(
            None,
            "The error has not been estimated.",
            "The estimate is made after the run ends. If the run was stopped, continue it with "
            "--resume.",
        )


def _errors(run: Run) -> list[tuple[str, str]]:
    """Each measure's change, with its bar."""
    scales, rows = scales_of(run.config), []
    for name, error in (run.error_estimate or {}).items():
        if len(values := column(run, name)):
            change = values[-1] - origin_of(run.config, name, values)
            rows.append((name, f"{change:+.4g} ± {error:.2g} {unit_of(name, scales)}"))
    return rows


def _facts(run: Run) -> list[tuple[str, str]]:
    config, summary = run.config, read_summary(run.folder)
    status = ": ".join(str(summary[key]) for key in ("status", "message") if summary.get(key))
    kind = config.material.process if config.material else config.model.equation
    facts = [
        ("Status", status or "unknown"),
        ("Model", f"{kind}, {config.anisotropy.kind}, {config.dim}d"),
        ("Ranks", str(summary.get("ranks", "unknown"))),
    ]
    clock = run.clock
    if np.isfinite(times := column(run, "time")).any():
        reached = np.nanmax(times) / clock.size
        facts.append(("Time", f"{reached:.6g} of {clock.text(config.time.end)}"))
    if has_many_crystals(run):
        facts.append(
            (
                "Grains" if config.is_all_grains else "Crystals",
                " to ".join(f"{x:,.0f}" for x in column(run, "crystals")[[0, -1]]),
            )
        )
    if config.material:
        sides = " × ".join(
            f"{side / run.display.length.size:.6g}" for side in config.domain.lengths
        )
        facts.append(("Domain", f"{sides} {run.display.length.name}"))
        facts.append(("ε", with_unit(config.model.epsilon, "m")))
    for tip in range(1, len(config.measure.directions) + 1):
        if np.isfinite(last := tip_speeds(run, tip)[-1:]).any():
            speed = f"{last[0]:.4g}" + " m/s" * bool(config.material)
            facts.append((f"Speed of tip {tip}, in the last tenth of the run", speed))
    for label, name, form in (
        ("Steps", "step", "{:,.0f}"),
        ("Most nodes", "nodes", "{:,.0f}"),
        ("Wall time", "wall_seconds", "{:,.1f} s"),
    ):
        if np.isfinite(values := column(run, name)).any():
            facts.append((label, form.format(np.nanmax(values))))
    if summary.get("initial_function"):
        facts.append(("Start", "a Python function, not the config's"))
    if terms := summary.get("terms"):
        facts.append(("Added terms", ", ".join(map(str, terms))))
    return facts


def _strips(run: Run, indices: list[int], view: View) -> list[Strip]:
    from anisophase.viz.caption import frame_page
    from anisophase.viz.scene import Scene

    if run.config.dim == 3:
        section = find_section(run.config, "z", view.mirrors)
        views = {
            "u = 0": view,
            "The phase field u in the middle x–y plane": replace(view, section=section),
        }
    else:
        views = {"The phase field u and the mesh": replace(view, mesh=True)}
    if run.config.has_boundaries:  # the mesh would hide them
        captions = ("Grains", "Grains in the middle x–y plane")
        views = {x: replace(y, mesh=False) for x, y in zip(captions, views.values(), strict=False)}
    if run.config.model.equation == "cahn_hilliard":
        # A solution is far more dilute than its crystals, and so shows only by itself.
        is_alloy = bool(run.config.material and run.config.material.composition)
        name = "composition" if is_alloy else "w"
        shown, flat = run.display.shown(name), list(views.values())[-1]
        if run.config.dim == 2 or "composition" in run.fields:
            views[Unit(shown.unit).label(shown.meaning)] = replace(flat, field=name, mesh=False)
        if run.config.domain.follow:
            whole = replace(flat, field=name, mesh=False, whole=True, size=2 * _PIXELS)
            views["The same, including what the moving box has left behind"] = whole
    if "stress" in run.fields:
        flat = list(views.values())[-1]
        views["von Mises stress (Pa)"] = replace(flat, field="stress", mesh=False)
    strips = []
    for caption, each in views.items():
        with Scene(run, indices, each) as scene:
            strips.append(Strip(caption, []))
            for index in indices:
                buffer = io.BytesIO()
                page = frame_page(run, scene, index, each.field).as_image()
                page.save(buffer, format="webp", quality=85, method=2)
                strips[-1].images.append(_data_url("image/webp", buffer.getvalue()))
    return strips


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
