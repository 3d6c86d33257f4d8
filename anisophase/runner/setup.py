"""From a config, and perhaps a checkpoint, to an engine at its first step."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from mpi4py import MPI

from anisophase.base.errors import InputError
from anisophase.checks.estimates import uniform_nodes
from anisophase.config import Config
from anisophase.materials.earlier import with_frame, with_fresh_randomness, with_inherited_phase
from anisophase.materials.loading import load_config, solved_for_u
from anisophase.materials.posing.added_terms import (
    checked_terms,
    require_same_fields,
    require_same_names,
)
from anisophase.materials.posing.initial import InitialFunction, SourceFrame
from anisophase.materials.posing.problem import pose
from anisophase.models.custom import AddedTerm, added_fields
from anisophase.output import layout
from anisophase.output.collective import on_root
from anisophase.output.records import State
from anisophase.problem.problem import Problem
from anisophase.refinement.guard import UNGUARDED
from anisophase.runner.origin import (
    Origin,
    earlier_grid,
    find_origin,
    frame_has_grains,
    require_unchanged,
)
from anisophase.runner.resources import create_guard, refusing_large_start
from anisophase.simulation.engine import Engine


@dataclass(frozen=True)
class SetUpRun:
    """An engine, with the inputs that it was posed from."""

    engine: Engine
    config: Config  # with the choices that its start has left open
    terms: tuple[AddedTerm, ...]
    origin: Origin | None

    def state(self) -> State:
        """The engine's state, with what `set_up` needs to pose the same problem again."""
        state = self.engine.state()
        scalars: dict[str, Any] = {
            "inside": self.config.initial.inside,
            "unknown": self.config.model.unknown,
            "terms": [term.name for term in self.terms],
            "added_fields": _added_names(self.engine.problem, self.terms),
        }
        if self.origin:
            scalars["origin"] = asdict(self.origin)
        return State({**state.scalars, **scalars}, state.arrays)


def set_up(
    comm: MPI.Intracomm,
    config: Config,
    *,
    initial: InitialFunction | None,
    state: State | None,
    ignore_memory: bool,
    terms: Sequence[AddedTerm],
    origin: Origin | None,
) -> SetUpRun:
    """Pose the problem, and start or resume it. Collective."""
    stored = state.scalars if state else {}
    if terms or initial or (state and stored.get("unknown", "u") == "u"):
        config = solved_for_u(config)
    if state:
        origin = Origin(**stored["origin"]) if "origin" in stored else None
    else:
        origin = None if initial else _confirmed_origin(comm, config, origin)
    if origin and config.initial.from_run:
        config = with_frame(config, origin.frame)
    config = with_inherited_phase(config, stored.get("inside", 1) if state or initial else None)
    terms, guard = checked_terms(terms), UNGUARDED if ignore_memory else create_guard(comm, config)
    seeded = with_fresh_randomness(config, origin.generation if origin else 0)
    if state:
        require_same_names(terms, stored.get("terms", []))
        problem = pose(seeded, terms, has_grains="grains" in stored, is_resumed=True)
        require_same_fields(_added_names(problem, terms), stored.get("added_fields", []))
        engine = Engine(comm, problem, state=state, guard=guard)
        if terms and not engine.has_stored_energy:  # a formula has changed under its old name
            engine.fields.close()
            raise InputError(
                "terms: the energy of the added terms differs from the energy in the checkpoint. "
                "Resume with the same formulas, or start a new run from a frame with "
                "initial.from_run."
            )
        return SetUpRun(engine, config, terms, origin)
    frame = on_root(comm, lambda: _source_frame(config)) if origin else None
    has_grains = frame.has_grains if frame else config.has_grains and not initial
    with refusing_large_start(config):
        guard.admit(uniform_nodes(config, 0) // (1 + config.domain.wedge))
        problem = pose(
            seeded, terms, source=initial or frame, has_grains=has_grains or bool(config.nucleation)
        )
        return SetUpRun(Engine(comm, problem, state=None, guard=guard), config, terms, origin)


def _added_names(problem: Problem, terms: Sequence[AddedTerm]) -> list[str]:
    """The rows of a checkpoint that a script's fields take."""
    fields = (problem.layout.fields[field.name] for field in added_fields(terms))
    return [name for field in fields for name in field.components]


def _confirmed_origin(comm: MPI.Intracomm, config: Config, given: Origin | None) -> Origin | None:
    """The frame that a new run starts from: the `given` one, or else the config's. Collective."""
    if not config.initial.from_run:
        return None
    if given is None:
        return on_root(comm, lambda: find_origin(config))
    on_root(comm, lambda: require_unchanged(given, config))
    return given


def _source_frame(config: Config) -> SourceFrame:
    source = config.initial.from_run
    assert source
    grid, earlier = earlier_grid(source), load_config(source.folder / layout.CONFIG)
    return SourceFrame(earlier, grid, frame_has_grains(source.folder, grid))
