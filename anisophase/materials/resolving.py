"""Completing the tree of a config with a `material`, so that it is an ordinary one in SI units."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from anisophase.base.arithmetic import read_integer
from anisophase.config import ConfigError
from anisophase.config.mistakes import KeyPath, Mistake, dotted
from anisophase.config.reading.compositions import is_composition
from anisophase.config.reading.conversion import converted
from anisophase.config.reading.tree import Findings, Node, from_python
from anisophase.config.schema.domain import DomainConfig
from anisophase.config.schema.material import DERIVED_KEYS
from anisophase.config.schema.mosaics import EbsdConfig
from anisophase.config.schema.physics import Coupling, Potential, Unknown
from anisophase.config.schema.root import UNTILED, Config
from anisophase.config.schema.section import mistakes_of, quantity_at
from anisophase.config.schema.shapes import read_shape
from anisophase.config.schema.values import read_choice
from anisophase.geometry.mosaics import scan_corner
from anisophase.materials.processes import Material, process_of, read_material, with_material
from anisophase.materials.resolution.choices import Choices
from anisophase.materials.resolution.tiling import cells_for_u
from anisophase.materials.resolution.unknown import chosen_unknown

type Loader = Callable[[Path], Config]

# The validity of these keys of `model` depends on the potential, so only the final check sees them.
_LATE_KEYS = (
    "unknown",
    "coupling",
    "band_correction",
    "heat_capacity_minus",
    "solute",
    "driving_force",
)


def resolved(root: Node, findings: Findings, load: Loader, resuming: Path | None) -> Node:
    """The tree with the keys that follow from the material, and with the missing numerics chosen.

    `load` reads the config of an earlier run, or of the run in `resuming`. Raises ConfigError.
    """
    root = _with_scan_domain(root)
    root = _filled(converted(root, findings, dim=_dimension(root)), (), {"resolution": "normal"})
    _report(root, findings, _misplaced_keys(root))
    root = _with_defaults(root)
    draft = _draft(root, findings)
    if not findings.lines:
        _report(root, findings, process_of(draft).mistakes(draft))
    if findings.lines:
        raise findings.error()
    if start := process_of(draft).start_keys(draft):
        root = _filled(root, ("initial",), start)
        draft = _draft(root, findings)
    is_complete = _has_band_and_cells(root) and root.get(("time", "step"))  # as a stored config is
    if not is_complete and (earlier := _predecessor(draft, load, resuming)):
        root = _with_earlier_numerics(root, earlier, draft)
        draft = _draft(root, findings)
    try:
        return _with_choices(root, draft)
    except ValueError as error:
        _report(root, findings, iter([Mistake(("domain",), str(error))]))
        raise findings.error() from None


def _report(root: Node, findings: Findings, mistakes: Iterator[Mistake]) -> None:
    for mistake in mistakes:
        findings.add(root.find(mistake.path).place, mistake.path, mistake.message)


def _filled(root: Node, path: KeyPath, values: Mapping[str, object]) -> Node:
    """The tree with `values` for those keys of the section at `path` that are left out."""
    entries = {} if root.value in (None, "") else root.value
    if not isinstance(entries, dict):
        return root  # the schema reports it
    if path:
        inner = _filled(entries.get(path[0], Node(None, root.place)), path[1:], values)
        return replace(root, value=entries | {path[0]: inner})
    added = {
        key: from_python(value, root.place, Findings())
        for key, value in values.items()
        if not root.get((key,))
    }
    return replace(root, value=entries | added)


def _with_scan_domain(root: Node) -> Node:
    """The tree with the corners of its EBSD scan, if the domain has no corners of its own."""
    shapes = root.find(("initial", "shapes")).value
    if any(root.get(("domain", key)) for key in ("lower", "upper", "file")):
        return root
    for index, given in enumerate(shapes if isinstance(shapes, list) else ()):
        if (kind := given.get(("kind",))) and str(kind.value).lower() == "ebsd":
            upper = (1.0, 1.0)  # the schema reports what is wrong with the scan
            with suppress(ValueError):
                in_si = converted(given, Findings(), dim=2, path=("initial", "shapes", index))
                if isinstance(shape := read_shape(in_si.plain()), EbsdConfig):
                    upper = scan_corner(shape)
            return _filled(root, ("domain",), {"lower": [0.0, 0.0], "upper": list(upper)})
    return root


def _dimension(root: Node) -> int:
    """The domain's dimension, or 2 if the domain is missing or invalid."""
    if domain := root.get(("domain",)):
        with suppress(ValidationError):
            in_si = converted(domain, Findings(), dim=2, path=("domain",))
            return DomainConfig.model_validate(in_si.plain()).dim
    return 2


def _material(root: Node) -> Material | None:
    return read_material(root.find(("material",)).plain())


def _misplaced_keys(root: Node) -> Iterator[Mistake]:
    if not root.get(("domain",)):
        yield Mistake(("domain",), "a material needs this key. Add it, with `lower` and `upper`.")
    for key in DERIVED_KEYS:
        if root.get(("model", key)):
            remedy = "Remove it; beside a material, model takes keys such as epsilon and potential."
            yield Mistake(("model", key), f"this value follows from the material. {remedy}")
    material = _material(root)
    for path in root.paths() if material and not material.is_thermal else ():
        if (quantity := quantity_at(Config, path)) and quantity.is_thermal:
            if is_composition(root, path):
                continue
            yield Mistake(
                path, f"only the process solidification takes {quantity.name} here. Remove it."
            )


def _with_defaults(root: Node) -> Node:
    """The tree with the defaults that do not depend on the problem's scales.

    The steps are adaptive by default, unless `time.step` is given.
    """
    is_adaptive = not root.get(("time", "step"))
    root = _filled(root, ("time",), {"scheme": "second_order", "adaptive": is_adaptive})
    crystal = (material := _material(root)) and material.law.crystal
    return _filled(root, ("initial",), {"inside": crystal}) if crystal else root


def _draft(root: Node, findings: Findings) -> Config:
    """The config with its physics validated, and with placeholders for the missing numerics."""
    data: Any = root.plain()
    data["mesh"] = None
    if isinstance(model := data.get("model") or {}, dict):
        kept = {key: value for key, value in model.items() if key not in DERIVED_KEYS}
        material = _material(root)
        physics = material.law.coefficients(potential="obstacle", epsilon=1e-9) if material else {}
        data["model"] = {"equation": "cahn_hilliard"} | kept | physics | dict.fromkeys(_LATE_KEYS)
    try:
        return Config.model_validate(with_material(data), context=UNTILED)
    except ValidationError as error:
        known = "\n".join(text for _, text in findings.lines)
        mistakes = mistakes_of(error, Config)
        _report(root, findings, (p for p in mistakes if f" {dotted(p.path)}: " not in known))
        raise findings.error() from None


def _predecessor(draft: Config, load: Loader, resuming: Path | None) -> Config | None:
    """The config of the resumed or earlier run whose numerics are kept, if there is one.

    The numerics cannot be chosen again: a frame holds no record of its features, and a later
    time.end may bring other temperatures.
    """
    with suppress(ConfigError):  # reported by whoever needs that run
        if resuming and (run := load(resuming / "config.yaml")).resolution == draft.resolution:
            return run
    with suppress(ConfigError):
        if draft.initial.from_run:
            return load(draft.initial.from_run.folder / "config.yaml")
    return None


def _with_earlier_numerics(root: Node, earlier: Config, draft: Config) -> Node:
    potential = _choice(root, "potential", Potential) or earlier.model.potential
    if _open_unknown(root, draft, potential) == "distance":
        root = _filled(root, ("model",), {"unknown": earlier.model.unknown})
    if earlier.model.mobility == "degenerate" and not root.get(("time", "step")):
        root = _filled(root, ("time",), {"look_ahead": earlier.time.look_ahead})
    if root.get(("model", "epsilon")):
        return root
    if earlier.material and draft.material and earlier.material.process == draft.material.process:
        root = _filled(root, ("material",), {"capillary_floor": earlier.material.capillary_floor})
    band = {"epsilon": earlier.model.epsilon, "potential": earlier.model.potential}
    root = _filled(root, ("model",), band)
    if earlier.model.unknown == "distance" and _choice(root, "unknown", Unknown) != "distance":
        return _filled(root, ("mesh",), cells_for_u(earlier.mesh))
    return _filled(root, ("mesh",), earlier.mesh.model_dump(include={"coarse", "fine", "levels"}))


def _with_choices(root: Node, draft: Config) -> Node:
    """The tree with ε, the mesh and the steps chosen.

    A key that is given is never replaced, so a stored config means the same to every release.
    """
    model, material = draft.model, _material(root)
    assert material
    potential = (
        model.potential if root.get(("model", "potential")) else material.law.potential(draft)
    )
    unknown = _choice(root, "unknown", Unknown) or _open_unknown(root, draft, potential)
    choices, epsilon = Choices(draft, potential, unknown), model.epsilon
    if not root.get(("model", "epsilon")):
        epsilon = choices.epsilon
        root = _filled(root, ("material",), material.law.open_keys(draft, potential, epsilon))
        material = _material(root) or material
    keys: dict[str, object] = {"potential": potential, "unknown": unknown, "epsilon": epsilon}
    keys |= material.law.band_keys(
        potential=potential, coupling=_choice(root, "coupling", Coupling)
    )
    keys |= material.law.coefficients(potential=potential, epsilon=epsilon)
    root = _filled(root, ("model",), keys)
    # A stored config has time.step, and so keeps its own time.look_ahead, or else the default.
    is_film = potential == "obstacle" and keys.get("mobility") == "degenerate"
    if is_film and not root.get(("time", "step")):
        root = _filled(root, ("time",), {"look_ahead": True})
    steps = {"step": choices.first_step(epsilon), "tolerance": choices.tolerance(epsilon)}
    root = _filled(root, ("time",), steps)
    root = _filled(root, ("mesh",), {"w_tolerance": choices.w_tolerance})
    given = {key: _count(root, key) for key in ("coarse", "fine")}
    if root.get(("mesh", "levels")) or all(given.values()):
        return root
    return _filled(root, ("mesh",), choices.cells(epsilon, **given))


def _has_band_and_cells(root: Node) -> bool:
    has_cells = root.get(("mesh", "fine")) or root.get(("mesh", "levels"))
    return bool(has_cells and root.get(("model", "epsilon")))


def _open_unknown(root: Node, draft: Config, potential: str) -> str:
    """The unknown, if none is given. Given ε and cells, as by an earlier release, are for u."""
    if _has_band_and_cells(root):
        return "u"
    coupling = _choice(root, "coupling", Coupling)
    return chosen_unknown(draft, potential=potential, coupling=coupling)


def _choice(root: Node, key: str, choices: object) -> str | None:
    """The value of a key of `model`, if it is given and is one of the `choices`."""
    with suppress(ValueError):  # the schema reports it
        if node := root.get(("model", key)):
            return read_choice(node.value, get_args(choices))
    return None


def _count(root: Node, key: str) -> int | None:
    with suppress(ValueError):  # the schema reports it
        if (node := root.get(("mesh", key))) and (count := read_integer(node.value)) > 0:
            return count
    return None
