"""The typed description of a run, and everything that reads, checks and writes one."""

from anisophase.config.advice import config_warnings
from anisophase.config.estimates import Estimate, estimate
from anisophase.config.examples import example_names, example_text
from anisophase.config.loading import load_config
from anisophase.config.problems import ConfigError
from anisophase.config.reference import json_schema
from anisophase.config.schema import Config, physics_differences
from anisophase.config.writing import describe, dump_config

__all__ = [
    "Config",
    "ConfigError",
    "Estimate",
    "config_warnings",
    "describe",
    "dump_config",
    "estimate",
    "example_names",
    "example_text",
    "json_schema",
    "load_config",
    "physics_differences",
]
