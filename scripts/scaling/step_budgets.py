"""Count the work in a step of some shipped configs, and compare it with the stored budgets.

    mpirun -n 2 python scripts/scaling/step_budgets.py           # compare, as the tests do
    mpirun -n 2 python scripts/scaling/step_budgets.py --write   # store today's counts

Each count is a mean over steps that keep their mesh. The calls and the iterations are those of a
run on one rank, and the halo updates and reductions those of a run on two. Only calls from or to
the package's own code count, so what NumPy, PETSc or Python do inside does not move them. An
operator, such as a * b, is no call.
"""

import argparse
import json
import os
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import CodeType
from typing import Any

import anisophase
from anisophase.host.launch import load_mpi

BUDGETS = Path(__file__).with_name("step_budgets.json")
CONFIGS = {
    "fig1_curvature_flow": [],
    "fig5_dendrite_eighth": [],
    "fig8_mullins_sekerka_3d": ["mesh.coarse=4", "mesh.fine=16", "model.epsilon=1/(8*pi)"],
    "nickel_dendrite": [],
    "alloy_dendrite": [],
}
SKIPPED, COUNTED = 5, 30  # steps; the first few have no history to predict from
MOST, LEAST = 1.1, 0.8  # of its budget, for each count
PACKAGE = f"{Path(anisophase.__file__).parent}{os.sep}"
# mpi4py's calls over all ranks, in lower case. All count as reductions.
COLLECTIVES = ("all", "bcast", "barrier", "exscan", "gather", "reduce", "scan", "scatter")

type Table = Mapping[str, Mapping[str, float]]


@contextmanager
def counting(folder: str = PACKAGE) -> Iterator[Counter[str]]:
    """Count the calls from or to the code in a folder, and the exchanges among those."""
    from mpi4py import MPI

    counts: Counter[str] = Counter()
    monitoring, events = sys.monitoring, sys.monitoring.events

    def on_start(code: CodeType, _: int) -> Any:
        if not code.co_filename.startswith(folder):
            return monitoring.DISABLE
        counts["python_calls"] += 1
        return None

    def on_call(code: CodeType, _: int, function: Any, first: object) -> Any:
        if not code.co_filename.startswith(folder):
            return monitoring.DISABLE
        target, name = getattr(function, "__code__", None), getattr(function, "__name__", "")
        if not (target and target.co_filename.startswith(folder)):  # else its start counts
            counts["python_calls"] += 1
        if name == "Startall":
            counts["halo_updates"] += 1
        elif isinstance(getattr(function, "__self__", first), MPI.Comm):
            counts["reductions"] += name.lower().startswith(COLLECTIVES)
        return None

    monitoring.use_tool_id(monitoring.PROFILER_ID, "step budgets")
    monitoring.register_callback(monitoring.PROFILER_ID, events.PY_START, on_start)
    monitoring.register_callback(monitoring.PROFILER_ID, events.CALL, on_call)
    monitoring.restart_events()
    monitoring.set_events(monitoring.PROFILER_ID, events.PY_START | events.CALL)
    try:
        yield counts
    finally:
        monitoring.set_events(monitoring.PROFILER_ID, 0)
        monitoring.free_tool_id(monitoring.PROFILER_ID)


def count_steps(name: str, comm: Any) -> dict[str, float]:
    """This rank's counts for a step of one of the `CONFIGS`. Collective."""
    steps = []
    config = anisophase.load_config(name, CONFIGS[name])
    with anisophase.Simulation(config, comm=comm) as simulation:
        for _ in range(SKIPPED):
            simulation.step()
        with counting() as counts:
            for _ in range(COUNTED):
                counts.clear()
                record = simulation.step()
                counts["newton_iterations"] = record.newton_iterations
                counts["linear_iterations"] = record.linear_iterations
                if not record.rebuilt:
                    steps.append(counts.copy())
    kinds = ["python_calls", "newton_iterations", "linear_iterations"]
    kinds = kinds if comm.size == 1 else ["halo_updates", "reductions"]
    return {kind: round(sum(step[kind] for step in steps) / len(steps), 2) for kind in kinds}


def count_all(world: Any) -> Table:
    """The counts of all the `CONFIGS`. The two ranks share out the runs on one. Collective."""
    from mpi4py import MPI

    table = {name: count_steps(name, world) for name in CONFIGS}
    alone = {name: count_steps(name, MPI.COMM_SELF) for name in list(CONFIGS)[world.rank :: 2]}
    for share in world.allgather(alone):
        table |= {name: counts | table[name] for name, counts in share.items()}
    return table


def complaints(table: Table, budgets: Table) -> Iterator[str]:
    """A line for each count that is well above or below its budget, or has none."""
    for name, counts in table.items():
        for kind, count in counts.items():
            budget = budgets.get(name, {}).get(kind)
            if budget is None:
                yield f"{name}: {kind} has no budget."
            elif not LEAST * budget <= count <= MOST * budget:
                change = "grown" if count > budget else "fallen"
                yield f"{name}: {kind} in a step have {change} from {budget:g} to {count:g}."


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--write", action="store_true", help="store the counts as the budgets")
    writes, world = parser.parse_args().write, load_mpi()
    if world.size != 2:
        parser.error("it needs two ranks. Start it with mpirun -n 2.")
    table = count_all(world)
    if world.rank:
        return 0
    print(text := json.dumps(table, indent=2))
    if writes:
        BUDGETS.write_text(text + "\n")
    elif found := list(complaints(table, json.loads(BUDGETS.read_text()))):
        remedy = "If that is intended: mpirun -n 2 python scripts/scaling/step_budgets.py --write"
        print(*found, remedy, sep="\n", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
