"""Whole runs of the random mixtures and of random alloys: continued, stopped and resumed.

`mpirun -n 3 python -m mpi4py tests/mixed_runs.py FOLDER FIRST LAST` tries those seeds.
A few differ for a harmless reason: the solver's tolerance tips a node's refinement or the choice
of a step's scheme, or an unstable start amplifies it.
"""

import sys
import traceback
from pathlib import Path

import numpy as np
from interruptions import assert_same_result
from materials import ALLOY
from mixtures import WITH_GRAINS, Mixer, mixture

import anisophase

LONGEST = 400  # steps, after which a run counts as stalled


class AlloyMixer(Mixer):
    def alloy(self):
        is_pulled = self.random() < 0.5
        heat = self.choice(
            [
                {"undercooling": 5},
                {"temperature": "890 - 100 t - 3 exp(-((x + 2e-6)^2 + (y - 4e-6)^2)/1e-12)"},
            ]
        )
        heat = {"directional": {"gradient": 3e5, "speed": 2e-4}} if is_pulled else heat
        layers = [
            {"kind": "box", "center": [-20e-6, y], "size": [11e-6, 4e-6]} for y in (2e-6, 6e-6)
        ]
        ball = {"kind": "ball", "center": [-15e-6, 3e-6], "radius": 3e-6}
        shapes = self.choice([layers, layers, [ball], [ball, layers[0]]])
        for shape in shapes:
            shape |= self.some(0.6, orientation=self.choice([0, 25, "random"]))
        # The front starts just short of the place at which a box that follows it moves.
        domain = {"lower": [-20e-6, 0], "upper": [-4e-6 + 12e-6 * self.randint(0, 1), 8e-6]}
        seeds = [{"rate": "3e12*tanh(undercooling)"}, {"count": 2, "until": 4e-3}]
        time = self.choice([{}, {"step": 5e-4}, {"step": 5e-4, "scheme": "semi_implicit"}])
        return {
            "material": ALLOY | heat | self.some(0.3, solid_diffusivity=1e-10),
            "resolution": "draft",
            "model": {"epsilon": 5e-7},
            "anisotropy": {"kind": "fourfold", "strength": 0.03},
            "domain": domain | self.some(0.5, periodic="y") | self.some(0.6, follow="x"),
            "initial": {"shapes": shapes},
            "time": {"end": 8e-3} | time,
            "error_estimate": self.random() < 0.3,
            **self.some(0.5, nucleation=self.choice(seeds) | {"radius": 1.5e-6, "seed": 2}),
        }


def mixed_run(seed, folder):
    """A config, whether a second run continues it, and the numbers of jobs that are stopped."""
    mixer = AlloyMixer(-seed)
    config = (
        mixer.alloy() if seed % 3 == 0 else mixture(seed + WITH_GRAINS * (seed % 3 - 1), folder)
    )
    config |= mixer.some(0.5, checkpoint=mixer.choice([{"every": 2}, {"enabled": False}]))
    is_continued = mixer.random() < 0.5 and "follow" not in config["domain"]
    return config, is_continued, mixer.randint(1, 6)


def check_mixed_run(seed, folder, comm):
    """Leaves `unbroken` in the folder, unless the config is refused. Collective."""
    if comm.rank == 0:
        folder.mkdir(parents=True)
    config, is_continued, stops = comm.bcast(mixed_run(seed, folder) if comm.rank == 0 else None)

    def run(name, **options):
        return anisophase.run(config, folder / name, quiet=True, comm=comm, **options)

    try:
        anisophase.Simulation(config, comm=comm).close()
    except anisophase.InputError:
        return
    if is_continued:
        config["initial"] = {"from_run": {"folder": run("earlier").folder}}
    result = run("unbroken")
    for _ in range(stops):
        run("stopped", resume=True, max_wall_time=0)
    run("stopped", resume=True)
    failure = None
    try:
        if comm.rank == 0:
            is_noisy = "noise" in config["model"]  # adaptive steps take that for error
            assert (result.step < LONGEST or is_noisy) and np.isfinite(result.energy)
            assert_same_result(folder / "stopped", folder / "unbroken", tolerance=1e-5)
    except AssertionError:
        failure = f"seed {seed}: {config}\n{traceback.format_exc()}"
    assert not (failure := comm.bcast(failure)), failure


if __name__ == "__main__":
    from anisophase.host.launch import start_mpi

    world, failures = start_mpi(), 0
    for seed in range(*map(int, sys.argv[2:])):
        try:
            check_mixed_run(seed, Path(sys.argv[1], str(seed)), world)
        except (AssertionError, anisophase.AnisophaseError) as error:
            failures += 1
            if world.rank == 0:
                print(seed, "FAILED", error, flush=True)
    sys.exit(failures > 0)
