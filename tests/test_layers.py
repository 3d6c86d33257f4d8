"""Imports point down the table of docs/architecture.md."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_layer_imports_one_above_it():
    table = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").partition("\n## ")[0]
    rows = [re.findall(r"`(\w+)`", cell) for cell in re.findall(r"(?m)^\| (`.*?) \|", table)]
    depth = {layer: number for number, row in enumerate(rows) for layer in row}
    packages = {path.parent.name for path in (ROOT / "anisophase").glob("*/__init__.py")}
    assert packages <= set(depth)
    upward = []
    for path in (ROOT / "anisophase").rglob("*.py"):
        layer = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("anisophase."):
                imported = node.module.split(".")[1]
                if layer in depth and depth.get(imported, len(rows)) < depth[layer]:
                    upward.append((path.name, node.module))
    assert not upward
