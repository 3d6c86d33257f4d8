"""The time step: adapt, solve, measure."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from math import ceil
from typing import Any, Self

from anisophase.launch import start_mpi

start_mpi()  # before any import of DOLFINx, whose libraries must load in a certain order

import numpy as np
from dolfinx import fem
from dolfinx.mesh import Mesh
from mpi4py import MPI

from anisophase.arrays import Floats
from anisophase.config import Config, load_config
from anisophase.errors import SolverError
from anisophase.initial import InitialFunction, create_lattice, initial_state
from anisophase.models.equations import EQUATIONS
from anisophase.output.records import Frame, State
from anisophase.refinement.mesh import create_mesh
from anisophase.refinement.partition import Partition
from anisophase.refinement.transfer import transfer
from anisophase.refinement.zone import FineZone, ZoneHistory
from anisophase.solvers.routes import StepSolver
from anisophase.timing import Timer


@dataclass(frozen=True)
class StepRecord:
    """A row of diagnostics.csv."""

    step: int
    time: float
    tau: float
    energy: float
    lyapunov: float
    dissipation: float
    mass: float
    u_min: float
    u_max: float
    nodes: int
    newton_iterations: int
    linear_iterations: int
    rebuilt: int
    wall_seconds: float


class Simulation:
    """One run, advanced a step at a time. Construction and all methods are collective."""

    def __init__(
        self,
        config: Config | Mapping[str, Any] | str,
        *,
        initial: InitialFunction | None = None,
        comm: MPI.Intracomm | None = None,
        state: State | None = None,
    ) -> None:
        self.config = config = load_config(config)
        self.comm = comm or MPI.COMM_WORLD
        self.timer = Timer()
        if state:
            self.timer = Timer(state.scalars["seconds"], state.scalars["record"]["wall_seconds"])
        with self.timer("setup"):
            self._equation = EQUATIONS[config.model.equation](self.comm, config)
            self._solver = StepSolver(config.solver.linear, config.solver.petsc_options)
            if state:
                self._restore(state)
            else:
                zone, u = initial_state(self.comm, config, initial)
                values = self._equation.start(u)
                self._enter(zone, values, np.zeros_like(values))
                self.record = self._measure(0, 0.0, 0.0, 0.0, 0, 0, 0)

    @property
    def time(self) -> float:
        return self.record.time

    @property
    def finished(self) -> bool:
        return self.config.time.end - self.time <= 1e-9 * self.config.time.step

    @property
    def mesh(self) -> Mesh:
        return self._zone.mesh.space.mesh

    @property
    def u(self) -> fem.Function:
        return self._function("u")

    @property
    def w(self) -> fem.Function | None:
        return self._function("w") if "w" in self._equation.fields else None

    def _function(self, name: str) -> fem.Function:
        function = fem.Function(self._zone.mesh.space, name=name)
        function.x.array[:] = self._values[self._equation.fields.index(name)]
        return function

    def step(self) -> StepRecord:
        number, tau = self.record.step + 1, self.config.time.step
        time = number * tau
        if not self.finished and time > self.config.time.end + 1e-9 * tau:
            time, tau = self.config.time.end, self.config.time.end - self.time
        every_step = self.config.mesh.rebuild == "every_step"
        rebuilds = newton = linear = retakes = 0
        if every_step or self._zone.outdated(self._values[0]):
            with self.timer("rebuild"):
                self._move_to(self._zone.rebuilt(self._values[0], number, adapt_margin=not every_step))
            rebuilds += 1
        while True:
            owned = self._values[:, : self._zone.mesh.owned]
            with self.timer("solve"):
                guess = owned + tau * self._rates
                attempt = self._solver.solve(self._equation.problem, tau, guess, owned)
            newton, linear = newton + attempt.newton_iterations, linear + attempt.linear_iterations
            values = self._with_ghosts(attempt.values)
            if not self._zone.escaped(self._values[0], values[0]):
                break
            with self.timer("rebuild"):
                self._move_to(self._zone.widened(self._values[0], values[0], number, again=retakes > 0))
            retakes += 1
        dissipation = self._equation.dissipation(tau, values)
        with self.timer("assemble"):
            self._equation.accept(values)
        self._values = values
        self._rates = (values[:, : self._zone.mesh.owned] - owned) / tau * (number > 1)
        self.record = self._measure(number, time, tau, dissipation, newton, linear, int(rebuilds + retakes > 0))
        return self.record

    def _with_ghosts(self, owned: Floats) -> Floats:
        mesh = self._zone.mesh
        values = np.empty((len(owned), len(mesh.keys)))
        values[:, : mesh.owned] = owned
        for row in values:
            mesh.update_ghosts(row)
        return values

    def _move_to(self, zone: FineZone) -> None:
        old = self._zone.mesh
        with self.timer("transfer"):
            rows = np.concatenate([self._values[:, : old.owned], self._rates]).T
            moved = transfer(old.lattice, old.nodes, rows, zone.mesh.nodes).T
        self._enter(zone, *np.split(moved, 2))

    def _enter(self, zone: FineZone, values: Floats, rates: Floats) -> None:
        self._solver.leave_mesh()
        self._zone, self._rates = zone, np.ascontiguousarray(rates)
        self._values = self._with_ghosts(values)
        self._equation.attach(zone.mesh, self._values)

    def _measure(self, step, time, tau, dissipation, newton, linear, rebuilt) -> StepRecord:
        with self.timer("measure"):
            interface = self._equation.interface
            u = interface.owned_u
            shares = (interface.energy(), dissipation, interface.mass @ u)
            table = np.array(self.comm.allgather((*shares, u.min(initial=1), u.max(initial=-1))))
            energy, dissipation, mass = table[:, :3].sum(axis=0).tolist()
        return StepRecord(
            step, time, tau, energy, self._equation.lyapunov(energy, mass), dissipation, mass,
            float(table[:, 3].min()), float(table[:, 4].max()), self._zone.mesh.nodes.size, newton, linear, rebuilt, self.timer.elapsed,
        )

    def frame(self) -> Frame:
        mesh = self._zone.mesh
        points = self.mesh.geometry.x[: mesh.owned, : self.config.dim].copy()
        fields = dict(zip(self._equation.fields, self._values[:, : mesh.owned].copy(), strict=True))
        return Frame(self.record.step, self.time, points, mesh.owned_cells(), fields)

    def state(self) -> State:
        mesh = self._zone.mesh
        scalars = {"record": asdict(self.record), "zone": asdict(self._zone.history), "seconds": dict(self.timer.seconds)}
        arrays = {"keys": mesh.nodes.keys, "values": self._values[:, : mesh.owned].T.copy(), "rates": self._rates.T.copy()}
        return State(scalars, arrays)

    def _restore(self, state: State) -> None:
        lattice, stored = create_lattice(self.config), Partition(self.comm, state.arrays["keys"])
        mesh = create_mesh(self.comm, lattice, stored.keys)
        values, rates = (transfer(lattice, stored, state.arrays[name], mesh.nodes).T for name in ("values", "rates"))
        self._enter(FineZone(mesh, ZoneHistory(**state.scalars["zone"])), values, rates)
        self.record = StepRecord(**state.scalars["record"])

    def close(self) -> None:
        self._solver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
