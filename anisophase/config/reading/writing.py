"""A config as runnable YAML."""

import io

from ruamel.yaml import YAML

from anisophase.config.schema.root import Config


def dump_config(config: Config) -> str:
    """YAML with every default filled in, which loads back to an equal Config."""
    yaml = YAML(typ="safe", pure=True)
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.width = 10_000
    # Escapes keep a path's odd spaces safe from the reader's tidying.
    yaml.allow_unicode = False
    text = io.StringIO()
    yaml.dump(config.model_dump(mode="json"), text)
    return text.getvalue()
