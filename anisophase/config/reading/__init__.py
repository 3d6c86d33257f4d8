"""YAML, dicts and overrides to a Config, and back to YAML."""
