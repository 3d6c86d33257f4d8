"""The configs that ship with the package."""

import json
import re
from pathlib import Path

from anisophase.base.phrases import closest, shown
from anisophase.base.text import word
from anisophase.config.mistakes import ConfigError


def _folder() -> Path:
    """Inside the package in a wheel; beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def example_names() -> list[str]:
    return sorted(path.stem for path in _folder().glob("*.yaml"))


def example_name(typed: str) -> str | None:
    """The shipped config that `typed` names, with or without its ending."""
    name = word(typed).removesuffix(".yaml")
    return name if name in example_names() else None


def suggest_example(typed: str) -> str:
    name, names = word(typed), example_names()
    guess = next((other for other in names if name and other.startswith(name)), None)
    guess = guess or closest(name, names)
    return f"Did you mean {guess}?" if guess else "`anisophase examples` lists the shipped ones."


def example_text(name: str) -> str:
    if (known := example_name(name)) is None:
        raise ConfigError(f"There is no shipped config {shown(name)}. {suggest_example(name)}")
    text = (_folder() / f"{known}.yaml").read_text(encoding="utf-8")
    # With its full path, a mesh file is found from wherever the text is saved.
    return re.sub(r"(?<=file: )[\w.]+", lambda file: json.dumps(str(_folder() / file[0])), text)


def example_title(name: str) -> str:
    """The config's first comment."""
    return example_text(name).partition("\n")[0].lstrip("# ")
