"""Imports point down the table of docs/architecture.md, and go in no circle."""

import ast
import re
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import zip_longest
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imports_of(package):
    """Each module's path below the package, with that of each module that it imports.

    Those within functions and those for type checking count too.
    """
    modules = {
        path.relative_to(package).with_suffix("").parts: path for path in package.rglob("*.py")
    }
    for module, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            names = []
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                names = [f"{node.module}.{alias.name}" for alias in node.names]
            for top, *parts in (name.split(".") for name in names):
                if top == package.name:
                    candidates = (
                        parts,
                        [*parts, "__init__"],
                        parts[:-1],
                        [*parts[:-1], "__init__"],
                    )
                    yield module, next(x for x in map(tuple, candidates) if x in modules)


def circle_among(imports):
    """A circle among the files and the sub-packages of any one package, if there is one."""
    graph = defaultdict(set)
    for module, imported in imports:
        depth = next((n for n, (a, b) in enumerate(zip_longest(module, imported)) if a != b), None)
        if depth is not None:
            graph["/".join(module[: depth + 1])].add("/".join(imported[: depth + 1]))
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


# The top's own file is the public face, which forwards to all layers.
IMPORTS = [pair for pair in imports_of(ROOT / "anisophase") if pair[0] != ("__init__",)]


def test_no_layer_imports_one_above_it():
    table = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").partition("\n## ")[0]
    rows = [re.findall(r"`([\w/]+)`", cell) for cell in re.findall(r"(?m)^\| (`.*?) \|", table)]
    depths = {tuple(layer.split("/")): number for number, row in enumerate(rows) for layer in row}
    tops = {module[:1] for module, _ in IMPORTS} - {("__main__",)}
    assert tops == {layer[:1] for layer in depths}

    def depth(module):
        """That of the longest entry that the module belongs to."""
        return depths.get(module[:2], depths.get(module[:1]))

    layered = [pair for pair in IMPORTS if None not in map(depth, pair)]
    assert not [(module, other) for module, other in layered if depth(other) < depth(module)]


def test_no_files_or_packages_import_each_other_in_a_circle():
    assert circle_among(IMPORTS) is None


def test_the_engine_does_not_know_its_equation():
    general = {"term", "equation", "user_form"}
    of_engine = {other for module, other in IMPORTS if module[0] == "simulation"}
    assert {other[1] for other in of_engine if other[0] == "models"} <= general


@pytest.mark.parametrize(
    "files",
    [
        {"a.py": "import top.b", "b.py": "if TYPE_CHECKING:\n    from top.a import A"},
        {"p/a.py": "from top.q import b", "q/b.py": "", "q/c.py": "def f():\n import top.p.a"},
    ],
)
def test_a_circle_is_found_wherever_its_imports_stand(tmp_path, files):
    for name, text in files.items():
        (tmp_path / "top" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "top" / name).write_text(text)
    assert circle_among(imports_of(tmp_path / "top"))
