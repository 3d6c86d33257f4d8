"""Time ideal grain growth against plain_grains.c at equal error, for benchmark.py.

Both codes get the band that anisophase chooses, so small grains and short sides err alike in them.
The plain code gets the fewest cells across it with which a disc shrinks within 2% of its true rate.
The mean size would be no fair measure, since too slow a boundary makes up for too wide a band.
Lengths are in µm, and M·σ is 1 µm²/s.
"""

import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count
from math import pi, sqrt
from pathlib import Path

import numpy as np
from plain_comparison import compiled, timed
from timing import execute

import anisophase
from anisophase.config import Config, dump_config
from anisophase.geometry.grains import first_grains
from anisophase.materials.resolution.band import rounded_epsilon

MICRON, ALLOWED_ERROR = 1e-6, 0.02
GRAINS, SIDE, END = 1000, 56, 4  # the mean radius is 1 at first, and the mean area doubles
DISC = {"kind": "ball", "center": [3.5 * MICRON] * 2, "radius": 2.5 * MICRON}
DISC_SIDE, DISC_TIMES = 7, (0.25, 2.0)
PLAIN_BYTES = 80  # for each cell, in the two grids that are all its memory


@dataclass(frozen=True)
class Result:
    seconds: float  # of the whole process
    memory: float  # its peak, in bytes
    areas: dict[int, float]  # of the last grains, by their numbers

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.memory / 1e6:,.0f} MB, {len(self.areas):,} grains left"


def _config(shape: dict[str, object], *, side: float, **keys: object) -> Config:
    material = {"process": "grain_growth", "boundary_energy": 1, "boundary_mobility": MICRON**2}
    domain = {"lower": [0, 0], "upper": [side * MICRON] * 2, "periodic": ["x", "y"]}
    given = {"material": material, "domain": domain, "initial": {"shapes": [shape]}}
    return anisophase.load_config(given | {"error_estimate": False} | keys)


def _population(factor: int, *, end: float) -> Config:
    shape = {"kind": "voronoi", "count": factor * GRAINS, "seed": 1}
    return _config(shape, side=round(SIDE * sqrt(factor)), time={"end": end})


def _ours(config: Config) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "grains.yaml")).write_text(dump_config(config))
        _, seconds = execute("-m", "anisophase", "run", path, "--quiet", "--out", f"{folder}/run")
        memory = json.loads(Path(folder, "run/run.json").read_text())["peak_memory_bytes"]
        table = anisophase.load(f"{folder}/run").crystals
    last = table["step"] == table["step"][-1]
    areas = zip(table["crystal"][last].astype(int), table["volume"][last] / MICRON**2, strict=True)
    return Result(seconds, memory, dict(areas))


def _plain(program: Path, config: Config, *, band: int) -> Result:
    """With so many cells across the band of the config."""
    side = config.domain.lengths[0]
    cells = round(band * side / (pi * rounded_epsilon(config)))
    centres, spacing = (np.indices((cells, cells)).reshape(2, -1) + 0.5) / cells, side / cells
    first_grains(config)(side * centres).astype(np.uint16).tofile(labels := f"{program}.labels")
    arguments = (program, labels, cells, band, config.time.end * (MICRON / spacing) ** 2)
    output, seconds = timed(*arguments)
    rows = map(str.split, output.splitlines())
    areas = {int(grain): float(area) * (spacing / MICRON) ** 2 for grain, area in rows}
    return Result(seconds, PLAIN_BYTES * cells**2, areas)


def _disc_error(run: Callable[[Config], Result], like: Config) -> float:
    """That of the rate dA/dt = −2π, with the numerics of another config."""
    numerics = {
        "model": {"epsilon": like.model.epsilon},
        "mesh": {"coarse": 4, "fine": round(DISC_SIDE * MICRON / like.fine_spacing)},
    }
    times = ({"end": end, "tolerance": like.time.tolerance} for end in DISC_TIMES)
    first, last = (run(_config(DISC, side=DISC_SIDE, time=x, **numerics)).areas[1] for x in times)
    return (first - last) / (2 * pi * (DISC_TIMES[1] - DISC_TIMES[0])) - 1


def compare_grains() -> None:
    config = _population(1, end=END)
    our_band = round(pi * rounded_epsilon(config) / config.fine_spacing)
    print(f"grains:\n  ours, {our_band} cells: a disc is {_disc_error(_ours, config):+.1%} off")
    with tempfile.TemporaryDirectory() as folder:
        program = compiled("plain_grains.c", folder)
        for band in count(our_band):
            error = _disc_error(partial(_plain, program, band=band), config)
            print(f"  plain C, {band} cells: a disc is {error:+.1%} off")
            if abs(error) <= ALLOWED_ERROR:
                break
        ours, theirs = _ours(config), _plain(program, config, band=band)
        print(f"  ours: {ours}\n  plain C, {band} cells: {theirs}")
        print(f"  plain C, {our_band} cells: {_plain(program, config, band=our_band)}")
    print(f"  {theirs.seconds / ours.seconds:.2g} times as fast, whole process (target 1)")
    few, many = (_ours(_population(factor, end=END / 4)) for factor in (1, 10))
    print(f"  a quarter of the time: {few}\n  with ten times the grains: {many}")
    print(
        f"  that is {many.seconds / few.seconds:.1f} times the time and "
        f"{many.memory / few.memory:.1f} times the memory"
    )
