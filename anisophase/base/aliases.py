"""Names that a package offers to scripts, and loads from other modules on first use."""

import importlib
from collections.abc import Callable


def forwarding(package: str, **homes: str) -> Callable[[str], object]:
    """A `__getattr__` for a package. `homes` gives each name's module, below `anisophase`."""

    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"anisophase.{homes[name]}"), name)

    return find
