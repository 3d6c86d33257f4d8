"""The copies that a run folder keeps of a run's inputs: its config, and the files that it names."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from anisophase.config import Config, dump_config
from anisophase.config.reading.kept_files import naming_copies
from anisophase.output import layout
from anisophase.output.files import replace_file, replace_text

_FUNCTION_NOTE = "# This run started from a Python function, not from the `initial` below.\n"
_TERMS_NOTE = "# A Python script added terms to this equation. run.json lists their names.\n"


class Inputs:
    """`config` is the run's as the folder stores it, which names the copies."""

    def __init__(self, config: Config) -> None:
        self.config, contents = naming_copies(config)
        self._writers: dict[str, Callable[[Path], object]] = {
            name: partial(Path.write_bytes, data=content) for name, content in contents.items()
        }
        if (mesh := config.domain.coarse) is not None:
            self._writers[layout.DOMAIN] = mesh.write
            domain = config.domain.model_copy(update={"file": Path(layout.DOMAIN), "facets": None})
            self.config = self.config.model_copy(update={"domain": domain})

    @property
    def names(self) -> list[str]:
        return [*self._writers, layout.CONFIG]

    def write(self, folder: Path, *, has_function: bool, has_terms: bool) -> None:
        """Replace each of the files in one step."""
        for name, write in self._writers.items():
            replace_file(folder / name, write)
        notes = _FUNCTION_NOTE * has_function + _TERMS_NOTE * has_terms
        replace_text(folder / layout.CONFIG, notes + dump_config(self.config))
