"""The fields' part of a `State`, and the way back."""

from dataclasses import asdict

import numpy as np
from mpi4py import MPI

from anisophase.output.records import State
from anisophase.problem.fields import FieldValues
from anisophase.problem.history import History
from anisophase.problem.problem import Problem
from anisophase.refinement.guard import MemoryGuard
from anisophase.refinement.lattice import Lattice
from anisophase.refinement.mesh import create_mesh
from anisophase.refinement.partition import Partition
from anisophase.refinement.transfer import transfer
from anisophase.refinement.zone import FineZone, ZoneHistory
from anisophase.simulation.fields import Fields
from anisophase.simulation.grains import Grains, Register
from anisophase.simulation.history import Inflow

_ARRAYS = ("values", "rates", "bends")  # the fields and their differences in time
_REGISTER = ("orientations", "births", "precedence")  # version 2 of checkpoints lacks the last


def state_of(fields: Fields) -> State:
    scalars = {
        "zone": asdict(fields.zone.history),
        "inflow": asdict(fields.inflow),
        "depth": fields.history.depth,
    }
    known = [fields.owned.array, *fields.history.differences]
    arrays = {name: rows.T.copy() for name, rows in zip(_ARRAYS, known, strict=False)}
    if grains := fields.grains:
        scalars["grains"] = {name: getattr(grains.register, name).tolist() for name in _REGISTER}
        arrays["grains"] = np.column_stack([grains.numbers, grains.leads])
    if carried := fields.values.carried:
        arrays |= carried.arrays()
    return State(scalars, {"keys": fields.mesh.nodes.keys, **arrays})


def restore(
    comm: MPI.Intracomm,
    fields: Fields,
    state: State,
    *,
    problem: Problem,
    lattice: Lattice,
    guard: MemoryGuard,
) -> None:
    """Take up a state that any number of ranks may have stored. Collective."""
    stored, scalars = Partition(comm, state.arrays["keys"]), state.scalars
    record, is_bounded = scalars["record"], fields.equation.is_bounded
    band = stored.keys[np.abs(FieldValues(problem.layout, state.arrays["values"].T)["u"]) < 1]
    weighs_band = is_bounded and lattice.levels
    mesh = create_mesh(comm, lattice, stored.keys, band=band if weighs_band else None)
    values, *differences = (
        transfer(lattice, stored, state.arrays[name], mesh.nodes).T
        for name in _ARRAYS[: 1 + fields.order]
    )
    depth = scalars.get("depth", int(record["step"] > 1))
    zone = FineZone(mesh, ZoneHistory(**scalars["zone"]), guard, weighs_band=is_bounded)
    grains = None
    if "grains" in scalars:
        register = Register.of(**{name: np.array(x)[1:] for name, x in scalars["grains"].items()})
        numbers, leads = transfer(lattice, stored, state.arrays["grains"], mesh.nodes).T
        grains = Grains(problem, register, numbers.astype(np.int32), leads.astype(np.int8))
    history = History(problem.layout, np.array(differences), depth, record["tau"])
    fields.enter(zone, FieldValues(problem.layout, values), history, grains)
    fields.carry(state.arrays)
    fields.inflow, fields.time = Inflow(**scalars.get("inflow", {})), record["time"]
