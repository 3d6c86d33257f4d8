"""The published schema and the manual say what the code does."""

import json
import re
from pathlib import Path

from config_samples import load

from anisophase.base import limits
from anisophase.config import example_names, json_schema
from anisophase.config.schema.reference import key_table

DOCS = Path(__file__).parents[2] / "docs"
MANUAL = (DOCS / "configuration.md").read_text(encoding="utf-8")


def test_the_schema_file_is_current():
    published = json.loads((DOCS / "config.schema.json").read_text(encoding="utf-8"))
    assert published == json_schema(), "Run: anisophase schema > docs/config.schema.json"


def test_the_manual_has_the_current_table_of_keys():
    assert f"\n\n{key_table()}\n\n" in MANUAL, f"Replace the table of keys by:\n{key_table()}"


def test_the_manual_lists_every_shipped_config():
    section = MANUAL.partition("## Shipped configs")[2].partition("\n## ")[0]
    assert sorted(re.findall(r"(?m)^\| `(\w+)`", section)) == example_names()


def test_the_manual_states_the_limits():
    section = MANUAL.partition("## Limits")[2].partition("\n## ")[0]
    stated = [float(n.replace(",", "")) for n in re.findall(r"\| ([\d,e]+) \|\n", section)]
    assert stated == [
        limits.FILE_BYTES,
        limits.NESTING,
        limits.VALUES,
        limits.EXPRESSION_CHARACTERS,
        limits.MAGNITUDE,
        limits.MATRICES,
        limits.STEPS,
        limits.FRAMES,
        *limits.FINE_CELLS.values(),
    ]


def test_the_manuals_example_loads(tmp_path):
    config = load(tmp_path, re.search(r"(?s)```yaml\n(.*?)```", MANUAL)[1])
    assert (config.model.equation, config.mesh.fine) == ("allen_cahn", 128)
