"""The keys in which two configs pose different runs, and those that a resume may change."""

from collections.abc import Iterator

from anisophase.config.mistakes import KeyPath, dotted
from anisophase.config.schema.boundary import CONDITIONS_ON_U, CONDITIONS_ON_W, BoundaryConfig
from anisophase.config.schema.root import Config
from anisophase.config.schema.section import Section
from anisophase.config.schema.shapes import shape_differences

FREE_ON_RESUME: tuple[KeyPath, ...] = (
    ("parameters",),  # the keys that use them count
    ("domain", "file"),  # its content counts, not its place
    ("domain", "facets"),
    ("initial", "shapes"),  # compared apart, for the same reason
    ("resolution",),  # what it has chosen counts
    ("accuracy",),
    ("error_estimate",),
    ("time", "end"),
    ("mesh", "rebuild"),
    ("output",),
    ("stop",),
    ("checkpoint",),
    ("solver",),
)


def physics_differences(first: Config, second: Config) -> list[str]:
    """The keys that keep a run of one config from being resumed with the other."""
    keys = [dotted(path) for path in _differences(first, second, ())]
    if first.time.adaptive and second.time.adaptive:  # then it is only the first step
        keys = [key for key in keys if key != "time.step"]
    keys += shape_differences(first.initial.shapes, second.initial.shapes)
    one, other = first.domain.coarse, second.domain.coarse
    if one is None and other is None:
        return keys
    if one is None or other is None or not one.has_cells_of(other):
        return ["domain.file", *keys]
    # Of a mesh's groups only those in use count, and by their facets, not by their names.
    named = [f"boundary.{key}" for key in BoundaryConfig.model_fields]
    if _prescribed(first) == _prescribed(second):
        return [key for key in keys if key not in named]
    return keys if any(key.startswith("boundary") for key in keys) else ["boundary.w", *keys]


def _prescribed(config: Config) -> dict[tuple[object, ...], object]:
    """Each condition on each facet of a mesh file."""
    if config.boundary is None or config.domain.coarse is None:
        return {}
    facets = config.domain.coarse.boundaries
    found: dict[tuple[object, ...], list[object]] = {}
    for key in (*CONDITIONS_ON_W, *CONDITIONS_ON_U):
        for side, value in config.boundary.by_side(key).items():
            for place in ((key, *facet) for facet in facets[side].tolist()):
                found[place] = [value] if key == "w" else [*found.get(place, ()), value]
    return dict(found)


def _differences(first: object, second: object, path: KeyPath) -> Iterator[KeyPath]:
    if path in FREE_ON_RESUME:
        return
    if isinstance(first, Section) and type(first) is type(second):
        for (key, value), (_, other) in zip(first, second, strict=True):
            yield from _differences(value, other, (*path, key))
    elif first != second:
        yield path
