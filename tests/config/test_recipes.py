"""docs/recipes.md, followed as it says."""

import re
from pathlib import Path

import pytest
import pyvista
from PIL import Image
from ruamel.yaml import YAML

import anisophase
from anisophase.config import config_warnings, example_text

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "recipes.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.parametrize("recipe", blocks("yaml"), ids=lambda text: text.split()[2])
def test_a_recipe_makes_a_sound_config_of_the_one_that_it_names(tmp_path, recipe):
    Image.radial_gradient("L").point(lambda grey: 255 * (grey < 100)).save(tmp_path / "grains.png")
    pyvista.Sphere().save(tmp_path / "particle.stl")
    name = re.match(r"# from (\w+)\n", recipe)[1]
    sections = YAML(typ="safe").load(example_text(name))
    for key, value in YAML(typ="safe").load(recipe).items():
        sections[key] = sections.get(key, {}) | value if isinstance(value, dict) else value
    YAML(typ="safe").dump(sections, tmp_path / "mine.yaml")
    config = anisophase.load_config(tmp_path / "mine.yaml")
    assert config != anisophase.load_config(name)
    assert not list(config_warnings(config))


def test_the_script_adds_its_term(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(*blocks("python"), {})
    surface = anisophase.load("runs/pull").level_set(-1)
    assert surface.center[0] > 1e-3  # the crystal starts at 0, and the term favours it at x > 0


def test_the_links_lead_to_headings():
    for page, anchor in re.findall(r"\]\((\w+\.md)#?([\w-]*)\)", PAGE):
        headings = re.findall(r"(?m)^#+ (.*)", (DOCS / page).read_text())
        assert anchor in ["", *(heading.lower().replace(" ", "-") for heading in headings)]
