"""What a config with `initial.from_run` takes over from that run."""

from anisophase.config.problems import ConfigError
from anisophase.config.reading.loading import load_config
from anisophase.config.schema.root import Config


def earlier_config(config: Config) -> Config | None:
    """The config of the run in `initial.from_run`, if there is one and it can be read."""
    if config.initial.from_run is None:
        return None
    try:
        return load_config(config.initial.from_run.folder / "config.yaml")
    except ConfigError:  # reported by whoever starts from it; a resumed run does without
        return None


def with_inherited_phase(config: Config, inside: int | None = None) -> Config:
    """With an open `initial.inside` set to `inside`, or else to that of the earlier run."""
    if not config.initial.inherits_inside:
        return config
    if inside is None:
        inside = (earlier_config(config) or config).initial.inside
    initial = config.initial.model_copy(update={"inside": inside})
    return config.model_copy(update={"initial": initial})
