"""The schema for editors and the table of keys for the manual, both derived from Config."""

from collections.abc import Iterator
from typing import Any, get_origin

from anisophase.config.schema.root import Config
from anisophase.config.schema.section import Section, sections_in

# Their keys are listed for another section.
_REPEATS = ("kinetic_anisotropy", "nucleation.orientation", "nucleation.events[i].orientation")


def json_schema() -> dict[str, Any]:
    """A JSON Schema of the standard spelling of a config. The reader accepts more."""
    schema = Config.model_json_schema()
    # A material stands in for the model, and chooses the step.
    schema["required"].remove("model")
    schema["$defs"]["ModelConfig"].pop("required")
    schema["$defs"]["TimeConfig"]["required"].remove("step")
    with_model = {"required": ["model"], "properties": {"model": {"required": ["equation"]}}}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "anyOf": [with_model, {"required": ["material", "domain"]}],
        "title": "anisophase config",
        "patternProperties": {r"^(x-.*|\$schema)$": {}},
    }


def key_table() -> str:
    """Every key with its default and meaning, in Markdown."""
    rows = dict.fromkeys(_rows(Config, ""))  # The shapes share some keys.
    return "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *rows])


def _rows(section: type[Section], prefix: str) -> Iterator[str]:
    for name, field in section.model_fields.items():
        if field.is_required():
            default = "required"
        elif field.default_factory or field.default in (None, (), {}):
            default = ""
        else:
            value = field.default
            default = f"`{value:g}`" if isinstance(value, float) else f"`{str(value).lower()}`"
        yield f"| `{prefix}{name}` | {default} | {field.description} |"
        entry = "[i]" if get_origin(field.annotation) is tuple else ""
        for inner in () if prefix + name in _REPEATS else sections_in(field.annotation):
            yield from _rows(inner, f"{prefix}{name}{entry}.")
