"""Write the manual's reference pages, and its JSON Schema, from the code.

A test fails while any of these files is out of date.
"""

import argparse
import inspect
import json
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

import anisophase
from anisophase.cli.parser import create_parser
from anisophase.config import example_names, example_title, json_schema
from anisophase.config.schema.reference import key_table
from anisophase.output.summary_keys import OF_SUMMARY
from anisophase.problem import columns

DOCS = Path(__file__).resolve().parents[2] / "docs"
NOTICE = "<!-- Generated from the code by scripts/manual/reference.py. Do not edit. -->"


def table(header: str, rows: Iterable[tuple[str, str]]) -> str:
    cells = ((f"`{name}`", meaning) for name, meaning in rows)
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in cells]
    return "\n".join([f"| {header} | Meaning |", "|---|---|", *lines])


def escaped(text: str) -> str:
    """A help text in Markdown."""
    return text.replace("<", r"\<").replace("*", r"\*")


def spelling(action: argparse.Action) -> str:
    """Such as `--time T ...` or `[NAME]`."""
    value = action.metavar or "|".join(action.choices or ()) or action.dest.upper()
    value = " ".join(value) if isinstance(value, tuple) else value
    forms = {0: "", "?": f"[{value}]", "*": f"[{value} ...]", "+": f"{value} ..."}
    return " ".join([*action.option_strings, forms.get(action.nargs, value)]).strip()


def commands() -> Iterator[str]:
    yield "# Commands"
    yield "`python -m anisophase` is the same command, and `--help` explains each of these."
    (group,) = (action for action in create_parser()._actions if action.choices)
    for name, parser in group.choices.items():
        actions = [action for action in parser._actions if action.dest != "help"]
        yield f"## {name}"
        yield f"{parser.description[0].upper()}{parser.description[1:]}."
        if actions:
            yield table("Argument", ((spelling(each), escaped(each.help)) for each in actions))


def keys() -> Iterator[str]:
    yield "# Keys"
    yield (
        "A key set to `null` counts as left out. With a `material`, a bare number is in the SI "
        "unit that is named here; with a `model`, all values are dimensionless. u is the phase "
        "field, and w is the temperature, composition or chemical potential that drives it. The "
        "[symbols](../theory/symbols.md) and [our terms](../glossary.md) have their own pages."
    )
    yield (
        "A config needs `time`, and a `material` or a `model`. A material chooses its own "
        "numerics, in place of the defaults here. Any other required key is needed only if its "
        "section is given."
    )
    header, rule, *rows = key_table().splitlines()
    sections: dict[str, list[str]] = {}
    for row in rows:
        sections.setdefault(re.split(r"[`.]", row)[1], []).append(row)
    single = [rows[0] for rows in sections.values() if len(rows) == 1]
    yield "\n".join([header, rule, *single])
    for name, rows in sections.items():
        if len(rows) > 1:
            yield f"## {name}"
            yield "\n".join([header, rule, *rows])


def examples() -> Iterator[str]:
    yield "# Shipped configs"
    yield "Each name works in place of a path, unless the working directory has such a file."
    yield table("Name", ((name, example_title(name)) for name in example_names()))


def output_columns() -> Iterator[str]:
    yield "# Columns"
    yield (
        "Read columns by name, since releases may add some. What is undefined is `nan`. The "
        "interface is the set u = 0, and the crystal is where u has the sign of `initial.inside`."
    )
    yield "## diagnostics.csv"
    yield table("In every run", ((x.name, x.meaning) for x in columns.OF_EVERY_RUN))
    yield table("In some runs", ((x.name, x.meaning) for x in columns.OF_SOME_RUNS))
    yield "## crystals.csv"
    of_crystals = (*columns.OF_CRYSTALS, *columns.OF_GRAINS, columns.RADIUS, columns.NEIGHBOURS)
    yield table("Column", ((x.name, x.meaning) for x in of_crystals))
    yield "## run.json"
    yield table("Key", OF_SUMMARY.items())


def call(name: str, function: object) -> str:
    """Its signature, without the annotations."""
    signature = inspect.signature(function)
    given = (each for each in signature.parameters.values() if each.name != "self")
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in given])
    return name + str(bare).replace("<factory>", "{}")


def members(owner: type) -> Iterator[tuple[str, str]]:
    for name, member in vars(owner).items():
        is_attribute = isinstance(member, property | cached_property)
        if not name.startswith("_") and (is_attribute or inspect.isfunction(member)):
            shown = name if is_attribute else call(name, member)
            yield shown, " ".join(member.__doc__.split())


def python_names() -> Iterator[str]:
    yield "# Python names"
    yield "These are what `import anisophase` offers. Anything in a submodule may change."
    errors = []
    for name in sorted(
        (each for each in anisophase.__all__ if each != "__version__"), key=str.lower
    ):
        thing = getattr(anisophase, name)
        if isinstance(thing, type) and issubclass(thing, Exception):
            errors.append((f"{name}({', '.join(x.__name__ for x in thing.__bases__)})", thing))
            continue
        yield f"## {name}" + "()" * inspect.isfunction(thing)
        if thing is not anisophase.Config:  # whose arguments and members are the keys
            yield f"`{call(name, thing)}`"
        yield inspect.getdoc(thing)
        if thing in (anisophase.Run, anisophase.Simulation):
            yield table("Member", members(thing))
    yield "## Errors"
    yield table("Error", ((name, inspect.getdoc(error)) for name, error in errors))


def generated() -> dict[Path, str]:
    pages = {
        "keys": keys(),
        "commands": commands(),
        "columns": output_columns(),
        "python": python_names(),
        "examples": examples(),
    }
    return {
        DOCS / f"reference/{name}.md": "\n\n".join([NOTICE, *parts]) + "\n"
        for name, parts in pages.items()
    } | {DOCS / "config.schema.json": json.dumps(json_schema(), indent=2) + "\n"}


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
