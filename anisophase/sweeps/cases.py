"""The cases of a sweep: their configs, their folders, and what is left to do in each."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, Literal

from anisophase.base.errors import AnisophaseError, InputError
from anisophase.base.phrases import printable
from anisophase.checks.warnings import config_warnings
from anisophase.config import Config, dump_config
from anisophase.config.mistakes import KeyPath, dotted
from anisophase.config.reading.compositions import is_composition
from anisophase.config.reading.parameters import Parameters
from anisophase.config.reading.sources import ConfigSource
from anisophase.config.reading.tree import Findings, Place, from_python
from anisophase.config.schema.section import quantity_at
from anisophase.convergence.cost import predicted_seconds
from anisophase.convergence.level_runner import folder_state
from anisophase.convergence.resuming import config_to_run
from anisophase.materials.loading import load_config, parameters_of
from anisophase.output import layout, sweep_files
from anisophase.output.collective import explain
from anisophase.sweeps.variations import Variation

type State = Literal["new", "begun", "outdated", "finished", "failed"]

_LONGEST_NAME = 80
_MOST_LINES = 10  # of mistakes or warnings


@dataclass(frozen=True)
class Sweep:
    """What a sweep is asked to do."""

    source: ConfigSource
    variations: Sequence[Variation]
    folder: Path
    overrides: Sequence[str] = ()
    overwrite: bool = False  # whether to replace the cases that ran another config
    retry: bool = False  # whether to run the failed cases again
    ranks_per_case: int | None = None
    plotted: Sequence[str] = ()  # the measures in the picture; left out, the main ones
    ignore_memory: bool = False
    quiet: bool = False

    def combinations(self) -> list[tuple[str, ...]]:
        """The typed values of each case."""
        return list(product(*(variation.values for variation in self.variations)))

    def label(self, typed: Sequence[str]) -> str:
        """A case's name in messages."""
        pairs = zip(self.short_keys, typed, strict=True)
        return ", ".join(f"{key}={printable(value)}" for key, value in pairs)

    @property
    def short_keys(self) -> list[str]:
        """The varied keys without their sections, if that keeps them apart."""
        paths = [variation.path for variation in self.variations]
        short = [dotted(path[-1 - isinstance(path[-1], int) :]) for path in paths]
        return short if len(set(short)) == len(short) else list(map(dotted, paths))


@dataclass(frozen=True)
class Case:
    """One combination of the varied values."""

    label: str
    values: tuple[float | str, ...]  # in SI units, or else as typed
    units: tuple[str, ...]
    config: Config
    fingerprint: str  # of the config, by which a failure is known to be this case's
    folder: Path
    state: State
    seconds: float  # predicted, on one core
    warnings: tuple[str, ...]

    @property
    def is_due(self) -> bool:
        return self.state in ("new", "begun", "outdated")


def checked_case(sweep: Sweep, typed: Sequence[str]) -> Case | InputError:
    """The case with these values, or the reason why it cannot run."""
    varied = [each.override(value) for each, value in zip(sweep.variations, typed, strict=True)]
    overrides = [*sweep.overrides, *varied]
    try:
        config, parameters = (
            load_config(sweep.source, overrides),
            parameters_of(sweep.source, overrides),
        )
        found = [_in_si(config, parameters, each.path) for each in sweep.variations]
        values = tuple(text if x is None else x for (x, _), text in zip(found, typed, strict=True))
        folder = sweep.folder / sweep_files.CASES / _folder_name(sweep.short_keys, values)
        fingerprint = hashlib.sha256(dump_config(config).encode()).hexdigest()
        resumed = config
        if layout.holds_run(folder) or layout.is_being_promoted(folder):
            resumed = config_to_run(sweep.source, overrides, folder, resume=True)[0]
        state = _state(sweep, folder, resumed, fingerprint)
        config = config if state == "outdated" else resumed
        is_due = state not in ("finished", "failed")
        return Case(
            label=sweep.label(typed),
            values=values,
            units=tuple(unit for _, unit in found),
            config=config,
            fingerprint=fingerprint,
            folder=folder,
            state=state,
            seconds=predicted_seconds(config) if is_due else 0.0,
            warnings=tuple(config_warnings(config)) if is_due else (),
        )
    except AnisophaseError as error:
        return InputError(error)
    except OSError as error:
        return InputError(explain(error))


def require_valid(sweep: Sweep, found: Sequence[Case | InputError]) -> list[Case]:
    """The cases of all `combinations`. Raises one InputError for the mistakes of them all."""
    labels = [sweep.label(typed) for typed in sweep.combinations()]
    faults = [str(x).splitlines() if isinstance(x, InputError) else [] for x in found]
    if any(faults):
        raise InputError("\n".join([*once_each(labels, faults), "No case has been run."]))
    cases, by_folder = [x for x in found if isinstance(x, Case)], dict[Path, Case]()
    for case in cases:
        if (other := by_folder.setdefault(case.folder, case)) is not case:
            raise InputError(
                f"--vary: {other.label} and {case.label} are the same case. Give each value once."
            )
    return cases


def once_each(labels: Sequence[str], lines_by_case: Sequence[Sequence[str]]) -> list[str]:
    """The cases' messages, each only once and with the cases that it holds for.

    Messages count as the same if they differ only in their numbers and in the varied values.
    """
    groups: dict[str, tuple[str, list[str]]] = {}
    for label, lines in zip(labels, lines_by_case, strict=True):
        for line in lines:
            kind = re.sub(r"--vary .*?: |\S*[0-9]\S*|'.*?'", "", line)
            groups.setdefault(kind, (line, []))[1].append(label)
    texts = []
    for line, cases in groups.values():
        others = len(set(cases)) - 1
        scope = f" (In the case {cases[0]}{f', and in {others} more' * bool(others)}.)"
        texts.append(line + scope * (others + 1 < len(labels)))
    if len(texts) > _MOST_LINES:
        return [*texts[:_MOST_LINES], f"There are {len(texts) - _MOST_LINES} more."]
    return texts


def _in_si(config: Config, parameters: Parameters, path: KeyPath) -> tuple[float | None, str]:
    """The SI value of a varied key with its unit, or None if the value is no number."""
    if path[0] == "parameters" and len(path) == 2:
        if measured := parameters.in_si(str(path[1])):
            return measured
        path = parameters.uses[str(path[1])]  # as for a temperature in °C
    plain: Any = config.model_dump(mode="json")
    root = from_python(plain, Place(""), Findings())
    node = root.find(path)
    is_there = node is not root.find(path[:-1])
    if not is_there or isinstance(node.value, bool) or not isinstance(node.value, int | float):
        return None, ""
    quantity = quantity_at(Config, path) if config.material else None
    unit = quantity.unit.replace("^d", f"^{config.dim}") if quantity else ""
    if config.material and is_composition(root, path):
        own = config.material.composition_unit or ""
        unit = f"K/{own}".removesuffix("/") if path[-1] == "liquidus_slope" else own
    return node.value, unit


def _folder_name(keys: Sequence[str], values: Sequence[float | str]) -> str:
    """A name such as angle=150,h=1e-08. It does not depend on how the values were typed."""
    texts = (x if isinstance(x, str) else repr(x).removesuffix(".0") for x in values)
    name = ",".join(f"{key}={text}" for key, text in sorted(zip(keys, texts, strict=True)))
    safe = re.sub(r"[^A-Za-z0-9_.,=+-]+", "_", name)[:_LONGEST_NAME]
    has_capitals = any(isinstance(x, str) and x != x.lower() for x in values)
    if safe == name and not has_capitals:  # some file systems do not tell those apart
        return name
    return f"{safe}_{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def _state(sweep: Sweep, folder: Path, config: Config, fingerprint: str) -> State:
    summary = layout.read_summary(folder)
    failure = sweep_files.read_failure(folder)
    # A run that ended the whole job, by a crash, has had no chance to leave its fingerprint.
    has_failed = failure["config"] == fingerprint if failure else summary.get("status") == "failed"
    if has_failed and not sweep.retry:
        return "failed"
    try:
        state = folder_state(folder, config, overwrite=sweep.overwrite or bool(failure))
    except InputError as error:
        raise InputError(str(error).replace("such levels", "such cases")) from None
    if state != "finished":
        return state
    stored = load_config(folder / layout.CONFIG)
    is_as_asked = (stored.accuracy, stored.estimates_error) == (
        config.accuracy,
        config.estimates_error,
    )
    is_estimated = summary.get("estimate_status") in (None, "finished")
    return "finished" if is_as_asked and is_estimated and not failure else "begun"
