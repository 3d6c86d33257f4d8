"""A run on a user's communicator leaves the other ranks, and the user's messages, alone."""

import json

import pytest
from run_folders import CONFIG

START = f"""
import json
import anisophase
from anisophase import Simulation
from mpi4py import MPI
config, world = json.loads({json.dumps(CONFIG)!r}), MPI.COMM_WORLD
"""
SOME_RANKS = """
team = world.Split(world.rank > 0)
energy = None
if world.rank > 0:
    {call}
    team.Free()
energies = world.gather(energy)
together = anisophase.run(config, "all", quiet=True).energy
if world.rank == 0:
    print(json.dumps([*energies[1:], together]))
"""
CALLS = [
    "energy = anisophase.run(config, 'some', quiet=True, comm=team).energy",
    "with Simulation(config, comm=team) as s: energy = [s.step() for _ in range(12)][-1].energy",
]
# This receive would take any of the run's own messages.
LISTENING = """
waiting = world.irecv(source=MPI.ANY_SOURCE, tag=MPI.ANY_TAG)
anisophase.run(config, "run", quiet=True)
with Simulation(config, comm=world) as simulation:
    simulation.step()
    assert simulation.comm is world and simulation.u.x.array.size
world.send("ours", dest=1 - world.rank, tag=1101)
assert waiting.wait() == "ours"
"""


@pytest.mark.parametrize("call", CALLS, ids=["run", "Simulation"])
def test_other_ranks_need_not_take_part_and_may_join_later(mpirun, tmp_path, call):
    result = mpirun(3, "-c", START + SOME_RANKS.format(call=call), cwd=tmp_path, timeout=90)
    assert (result.returncode, result.stderr) == (0, "")
    first, *others = json.loads(result.stdout)
    assert others == pytest.approx([first] * 2, rel=1e-7)


def test_no_message_goes_over_the_users_communicator(mpirun, tmp_path):
    result = mpirun(2, "-c", START + LISTENING, cwd=tmp_path, timeout=90)
    assert result.returncode == 0, result.stderr
