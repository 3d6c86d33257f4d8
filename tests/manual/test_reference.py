"""The manual names only what the code has, and its reference leaves nothing out."""

import json
import re
import runpy

import pytest
from boundary_cases import VORONOI
from elastic_cases import ball, elastic
from manual_pages import BLOCK, DOCS, PAGES, ROOT, text_of
from materials import NICKEL, PULLED, RIPENING, SEED
from ruamel.yaml import YAML
from small_runs import small_config

import anisophase
from anisophase.base import limits
from anisophase.base.formula import MOST_CHARACTERS
from anisophase.config import example_names, example_title
from anisophase.config.schema import shape_files
from anisophase.config.schema.reference import key_table
from anisophase.output.summary_keys import OF_SUMMARY
from anisophase.output.tables import crystal_columns
from anisophase.problem import columns
from anisophase.shapes.images.scan import MOST_PIXELS
from anisophase.shapes.surfaces import MOST_TRIANGLES

KEYS = set(re.findall(r"(?m)^\| `(\S+)`", key_table()))


def test_the_generated_pages_are_current():
    generated = runpy.run_path(str(ROOT / "scripts/manual/reference.py"))["generated"]()
    stale = [path.name for path, text in generated.items() if text != text_of(path)]
    assert not stale, "Run: python scripts/manual/reference.py"


def test_the_described_columns_are_those_that_runs_write(tmp_path):
    measure = {"directions": [[1, 0]], "probes": [[0, 0]]}
    seeds = {"count": 1, "radius": 0.1}
    walls = {"contact_angle": {"y+": 60}}
    stable_front = {
        "material": NICKEL | {"undercooling": 0},
        "domain": {"lower": [0, 0], "upper": [8e-5, 1e-5]},
        "boundary": {"w": {"x-": 1700}},
        "initial": {"shapes": [{"kind": "level_set", "formula": "2e-5 - x"}]},
        "time": {"end": 1e-4},
    }
    configs = [
        small_config("growth", measure=measure, nucleation=seeds, boundary=walls),
        stable_front,
        RIPENING,
        elastic("curvature_flow", [ball()], misfit=0.01),
        VORONOI | {"material": VORONOI["material"] | {"stored_energy": 1e5}},
        PULLED
        | {
            "domain": PULLED["domain"] | {"follow": "x"},
            "measure": {"probes": [PULLED["domain"]["lower"]]},
        },
    ]
    written = []
    for config in configs:
        with anisophase.Simulation(config) as simulation:
            written.append({re.sub(r"_\d+$", "_N", name) for name in simulation.record.columns()})
    assert set.intersection(*written) >= {x.name for x in columns.OF_EVERY_RUN}
    assert set.union(*written) == {x.name for x in columns.OF_EVERY_RUN + columns.OF_SOME_RUNS}
    of_grains = {name for dim in (2, 3) for name in crystal_columns(dim, has_grains=True)}
    assert of_grains == {x.name for x in (*columns.OF_CRYSTALS, *columns.OF_GRAINS, columns.RADIUS)}
    anisophase.run(SEED, tmp_path, quiet=True)
    assert set(json.loads((tmp_path / "run.json").read_text())) == set(OF_SUMMARY)


def test_the_manual_states_the_limits():
    section = text_of("reference/config.md").partition("## Limits")[2]
    stated = [float(n.replace(",", "")) for n in re.findall(r"\| ([\d,e]+) \|\n", section)]
    assert stated == [
        *(limits.FILE_BYTES, limits.NESTING, limits.VALUES, limits.EXPRESSION_CHARACTERS),
        *(limits.MAGNITUDE, limits.MATRICES, limits.STEPS, limits.FRAMES),
        *limits.FINE_CELLS.values(),
        *(MOST_CHARACTERS, MOST_PIXELS, MOST_TRIANGLES, shape_files.MOST_BYTES),
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_names_only_keys_and_files_that_exist(page):
    text, sections = text_of(page), {key.partition(".")[0] for key in KEYS}
    dotted = re.findall(r"`((\w+)\.[\w.\[\]]+)[`:]", text)
    named = {key for key, section in dotted if section in sections}
    assert named - KEYS - {"domain.msh"} == set()
    paths = re.findall(r"\b(?:scripts|tests|anisophase|docs)/[\w./-]*\w", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_code_points_to_pages_that_exist():
    folders = ("anisophase", "configs", "scripts")
    files = [p for folder in folders for p in (ROOT / folder).rglob("*") if p.is_file()]
    texts = (path.read_text(errors="replace") for path in files if path.suffix != ".pyc")
    pages = {page for text in texts for page in re.findall(r"docs/[\w/]+\.md", text)}
    assert pages
    assert [page for page in pages if not (ROOT / page).exists()] == []


def test_the_title_of_a_shipped_config_is_not_cut_off():
    assert [name for name in example_names() if not example_title(name).endswith(".")] == []


def test_no_symbol_is_listed_twice():
    cells = re.findall(r"(?m)^\| (.*?) \|", text_of("theory/symbols.md"))
    symbols = [symbol for cell in cells for symbol in cell.split(", ")]
    assert len(set(symbols)) == len(symbols) > 40


def test_the_manual_stays_short():
    def prose(page):
        lines = BLOCK.sub("", text_of(page)).splitlines()
        return [word for line in lines if not line.startswith(("|", "$$")) for word in line.split()]

    assert sum(len(prose(page)) for page in DOCS.rglob("*.md")) <= 20_000


def test_the_citation_is_of_this_version():
    assert YAML(typ="safe").load(ROOT / "CITATION.cff")["version"] == anisophase.__version__
