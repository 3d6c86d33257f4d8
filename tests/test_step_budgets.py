"""A step's calls, iterations and exchanges stay near their budgets, and the counts are true."""

import json
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parents[1] / "scripts/scaling"
KNOWN_WORK = """
import numpy as np
from mpi4py import MPI
from anisophase.refinement.halo import Halo

def inner(x):
    return np.median(x)

def calls():
    x = np.ones(3)
    return inner(x), inner(np.add(x, x))

def exchanges(comm=MPI.COMM_WORLD):
    x, ends = np.ones(2), np.array([0, 1])
    comm.Allreduce(MPI.IN_PLACE, x)
    comm.allgather(comm.Get_rank())
    halo = Halo(comm, 1, np.array([1 - comm.rank]), ends[:1], ends, ends)
    return lambda: [halo.update(x) for _ in range(3)]
"""
COUNT_KNOWN_WORK = """
import json, sys
from anisophase.host.launch import start_mpi
comm = start_mpi()
from step_budgets import counting
sys.path.append(folder := sys.argv[1])
import known

with counting(folder) as calls:
    known.calls()
with counting(folder) as reductions:
    update = known.exchanges()
with counting() as updates:
    update()
if comm.rank == 0:
    print(json.dumps([calls["python_calls"], reductions["reductions"], updates["halo_updates"]]))
"""


@pytest.fixture
def step_budgets(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    import step_budgets

    return step_budgets


def test_steps_keep_their_budgets(mpirun):
    result = mpirun(2, "-m", "mpi4py", SCRIPTS / "step_budgets.py", timeout=400)
    assert result.returncode == 0, result.stderr
    assert len(json.loads(result.stdout)) == 5


def test_known_work_is_counted(mpirun, tmp_path):
    (tmp_path / "known.py").write_text(KNOWN_WORK)
    result = mpirun(2, "-m", "mpi4py", "-c", COUNT_KNOWN_WORK, tmp_path, cwd=SCRIPTS)
    assert result.returncode == 0, result.stderr
    # Three calls of its own functions and four of NumPy's, but none that NumPy makes inside.
    assert json.loads(result.stdout) == [3 + 4, 2, 3]


@pytest.mark.parametrize(
    ("count", "word"), [(111, "grown"), (109, None), (85, None), (75, "fallen")]
)
def test_a_count_may_neither_grow_by_a_tenth_nor_fall_by_a_fifth(step_budgets, count, word):
    found = list(step_budgets.complaints({"a": {"calls": count}}, {"a": {"calls": 100}}))
    assert found == ([f"a: calls in a step have {word} from 100 to {count}."] if word else [])


def test_a_count_needs_a_budget(step_budgets):
    assert list(step_budgets.complaints({"a": {"calls": 1}}, {})) == ["a: calls has no budget."]
