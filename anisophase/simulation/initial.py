"""U⁰ and the first mesh, from a config, a function of position or an earlier run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from anisophase import shapes
from anisophase.base.arrays import Flags, Floats, Ints
from anisophase.base.errors import InputError, StartTooLargeError
from anisophase.config import Config
from anisophase.config.advice.estimates import uniform_nodes
from anisophase.config.grains import first_orientations
from anisophase.config.placing import first_grains, first_precedence, initial_shape
from anisophase.config.schema.formulas import at_points
from anisophase.output.collective import on_all
from anisophase.refinement.guard import UNGUARDED, MemoryGuard, MeshTooLargeError
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.marking import band_of_field, least_band_size
from anisophase.refinement.partition import Partition
from anisophase.refinement.ranks import total
from anisophase.refinement.zone import FineZone, ZoneHistory
from anisophase.simulation.domain import create_lattice
from anisophase.simulation.earlier_run import from_earlier_run
from anisophase.simulation.fields import MOST_REFINEMENTS, Start, unresolved_start
from anisophase.simulation.grains import Grains, Register, boundary_level
from anisophase.simulation.meshing import Meshing

type InitialFunction = Callable[[Floats], ArrayLike]


@dataclass(frozen=True)
class InitialField:
    values: Callable[[Floats], Floats]
    # No more than the distance to the band, if known. It spares sampling the whole fine lattice.
    clearance: Callable[[Floats], Floats] | None = None

    @classmethod
    def of_shape(cls, config: Config, shape: shapes.Shape) -> Self:
        distance, model = shape.signed_distance, config.model
        half_width = model.epsilon * shapes.PROFILES[model.potential].half_width
        return cls(
            lambda x: (
                config.initial.inside * shapes.profile(distance(x), model.epsilon, model.potential)
            ),
            lambda x: np.abs(distance(x)) - half_width,
        )

    def may_vary(self, centres: Floats, radius: float) -> Flags:
        if self.clearance is None:
            return np.ones(centres.shape[1], dtype=bool)
        return self.clearance(centres) <= radius


def initial_state(
    comm: MPI.Intracomm,
    config: Config,
    function: InitialFunction | None,
    meshing: Meshing,
    guard: MemoryGuard = UNGUARDED,
    inherited: Sequence[str] = (),
) -> Start:
    """The added fields `inherited` come from an earlier run. Collective."""
    if inherited and (function or not config.initial.from_run):
        raise InputError(
            f"Field {inherited[0]!r}: `initial` is None, but the run does not start from "
            "initial.from_run. Give a number or a function of x."
        )
    with refusing_large_start(config):
        guard.admit(uniform_nodes(config, 0) // (1 + config.domain.wedge))
        if config.initial.from_run and not function:
            return from_earlier_run(comm, config, guard, inherited)
        field, lattice = _configured(config), create_lattice(config)
        if function:
            field = InitialField(_checked(function, "The initial function", config))
        elif config.initial.shapes and (config.initial.has_grains or config.nucleation):
            return _of_grains(comm, config, field, meshing, guard)
        return zone_of_field(comm, lattice, field, meshing, guard)


def _of_grains(
    comm: MPI.Intracomm, config: Config, field: InitialField, meshing: Meshing, guard: MemoryGuard
) -> Start:
    """The mesh also has the grain boundaries, which are sought on a sparser lattice."""
    lattice, level = create_lattice(config), boundary_level(config)
    grains, distance = first_grains(config), initial_shape(config).signed_distance
    register = Register.of(first_orientations(config), precedence=first_precedence(config))
    detail = np.empty(0, dtype=np.int64)

    def stepped(x: Floats) -> Floats:
        return np.where(distance(x) > 0, 1.0 + 2 * grains(x), 1.0)

    if len(register) > 2 and level < lattice.levels:
        sparse = replace(lattice, levels=lattice.levels - level)
        steps = InitialField(stepped, lambda x: -distance(x))
        found = on_all(comm, lambda: band_of_field(comm, sparse, steps, guard))
        detail = lattice.keys(sparse.coordinates(found[found >= 0]) << level)
    start = zone_of_field(comm, lattice, field, meshing, guard, detail)
    numbers = grains(lattice.points(lattice.coordinates(start.zone.mesh.nodes.keys)))
    return replace(start, grains=Grains.of(config, register, numbers))


@contextmanager
def refusing_large_start(config: Config, *, is_resumed: bool = False) -> Iterator[None]:
    """A first mesh that does not fit is bad input, since nothing has been computed."""
    try:
        yield
    except MeshTooLargeError as error:
        key = "mesh.levels" if config.domain.file else "mesh.fine"
        remedy = "Use more memory or machines" if is_resumed else f"Lower {key}, use more machines"
        message = f"{key}: {error} {remedy}, or go on with --ignore-memory."
        raise StartTooLargeError(message) from None


def zone_of_field(
    comm: MPI.Intracomm,
    lattice: Lattice,
    field: InitialField,
    meshing: Meshing,
    guard: MemoryGuard,
    detail: Ints | None = None,
) -> Start:
    """A mesh that resolves the field, and has the vertices `detail`. Collective."""
    marker = replace(field, values=lambda x: meshing.band_marker(field.values(x)))
    least = on_all(comm, lambda: least_band_size(comm, lattice, marker, above=guard.most_nodes))
    guard.admit(total(comm, least))
    band = on_all(comm, lambda: band_of_field(comm, lattice, marker, guard))
    # The finds may lie on a few ranks, and scattered, which makes their surroundings overlap.
    band = Partition.balanced(comm, band).keys
    detail, history = band[:0] if detail is None else detail, ZoneHistory.start(lattice.dim)
    for _ in range(MOST_REFINEMENTS):  # each follows a smooth profile's tails a bisection further
        zone = FineZone.around(
            comm, lattice, band, history, detail, guard, weighs_band=meshing.is_bounded
        )
        points = lattice.points(lattice.coordinates(zone.mesh.nodes.keys))
        u = on_all(comm, partial(field.values, points))[None]
        if not meshing.lacks_detail(zone.mesh, u):
            return Start(zone, {"u": u[0]})
        detail = np.concatenate([detail, meshing.wanted_by(zone.mesh, u)])
    raise unresolved_start()


def _configured(config: Config) -> InitialField:
    initial, profile = config.initial, shapes.PROFILES[config.model.potential]
    if initial.formula is not None:
        return InitialField(
            _checked(partial(at_points, initial.formula), "initial.formula", config)
        )
    if noise := initial.noise:
        return InitialField(lambda x: noise.mean + noise.amplitude * shapes.noise(x, noise.seed))
    if (constant := initial.constant) is not None:
        clearance = np.inf if abs(constant) >= profile.edge else 0.0
        return InitialField(
            lambda x: np.full(x.shape[1], constant), lambda x: np.full(x.shape[1], clearance)
        )
    return InitialField.of_shape(config, initial_shape(config))


def _checked(function: InitialFunction, name: str, config: Config) -> Callable[[Floats], Floats]:
    limit = shapes.PROFILES[config.model.potential].largest_start

    def values(x: Floats) -> Floats:
        try:
            u = np.broadcast_to(np.asarray(function(x.copy()), dtype=float), x.shape[1:]).copy()
        except Exception as error:
            raise InputError(
                f"{name} failed with {type(error).__name__}: {error}. It must take "
                f"x of shape ({len(x)}, n) and return n numbers."
            ) from error
        if len(wrong := np.flatnonzero(~(np.abs(u) <= limit))):
            raise InputError(
                f"{name} gives {u[wrong[0]]} at x = {x[:, wrong[0]].tolist()}. "
                f"Its values must lie in [-{limit:g}, {limit:g}]."
            )
        return u

    return values
