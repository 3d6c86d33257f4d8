"""The typed description of a run, and what reads, validates and writes one."""

from anisophase.base.aliases import forwarding
from anisophase.config.mistakes import ConfigError
from anisophase.config.reading.examples import example_names, example_text, example_title
from anisophase.config.reading.writing import dump_config
from anisophase.config.schema.differences import physics_differences
from anisophase.config.schema.reference import json_schema
from anisophase.config.schema.root import Config

__all__ = [
    "Config",
    "ConfigError",
    "dump_config",
    "example_names",
    "example_text",
    "example_title",
    "json_schema",
    "physics_differences",
]

# Scripts may import these from here. The package itself takes them from their own modules.
__getattr__ = forwarding(
    __name__,
    load_config="materials.loading",
    config_warnings="checks.warnings",
    describe="checks.summary",
    estimate="checks.estimates",
    Estimate="checks.estimates",
)
