"""Write this folder's runs and energies with whichever anisophase is imported; see README.md."""

import json
import shutil
import sys
from pathlib import Path

import anisophase
from anisophase.config import example_names

STEPS = 3
HERE = Path(__file__).parent
# Run folders record absolute paths, which should say nothing about the machine.
WORKPLACE = Path("/tmp/anisophase-release")


def write_runs(here=HERE):
    """Run a part of each config, which leaves a checkpoint to resume from."""
    shutil.copytree(here, WORKPLACE, ignore=shutil.ignore_patterns("runs"))
    # Sorted, so that "allen_cahn" exists before "from_run" reads it.
    for path in sorted(WORKPLACE.glob("*.yaml")):
        folder, time = WORKPLACE / "runs" / path.stem, anisophase.load_config(path).time
        if time.adaptive:  # an earlier end would change the steps, so stop after each instead
            for _ in range(STEPS):
                anisophase.run(path, folder, resume=True, max_wall_time=0, quiet=True)
        else:
            anisophase.run(path, folder, overrides=[f"time.end={time.end / 2}"], quiet=True)
    shutil.rmtree(Path(here, "runs"), ignore_errors=True)
    shutil.move(WORKPLACE / "runs", here)
    shutil.rmtree(WORKPLACE)


def write_energies():
    energies = {}
    for name in example_names():
        with anisophase.Simulation(anisophase.load_config(name)) as simulation:
            records = [simulation.record, *(simulation.step() for _ in range(STEPS))]
        energies[name] = [float(record.energy) for record in records]
        print(name, records[-1].nodes, "nodes", flush=True)
    (HERE / "energies.json").write_text(json.dumps(energies, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    {"runs": write_runs, "energies": write_energies}[sys.argv[1]](*sys.argv[2:])
