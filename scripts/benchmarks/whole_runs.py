"""Run the paper's experiments and the showcases to their ends, and print the table of their costs.

Times are of the whole process, with output and any twin. Run it on an idle machine. The runs are
kept in a folder, from which scripts/manual/gallery.py can draw them.
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np
from timing import execute

PAPER = (
    *("fig1_curvature_flow", "fig2_surface_diffusion", "fig3_mullins_sekerka"),
    *("fig4_boundary_layer", "fig5_dendrite_eighth", "fig6_curvature_flow_3d_octant"),
    *("fig7_surface_diffusion_3d_octant", "fig8_mullins_sekerka_3d"),
)
SHOWCASES = (
    *("quickstart", "spinodal", "snow_crystal", "snow_plate", "snow_column", "thermal_dendrite"),
    *("octahedron", "channel", "dewetting", "side_branches", "cellular_front", "nickel_dendrite"),
    *("alloy_dendrite", "alloy_directional", "alloy_equiaxed", "faceted_film"),
    *("alloy_dendrite_3d", "film_pinch_off", "faceted_ripening", "grain_growth", "grain_growth_3d"),
    *("polycrystalline_film", "pfhub_4a", "pfhub_4b", "coherent_ripening", "strained_islands"),
)


def duration(seconds: float) -> str:
    return f"{seconds:#.2g}".rstrip(".") + " s" if seconds < 99 else f"{seconds / 60:.1f} min"


def run_whole(config: str, folder: Path, ranks: int) -> float:
    """Print the config's row, and return its seconds."""
    command = ("-m", "anisophase", "run", config, "--quiet", "--overwrite", "--out", folder)
    _, seconds = execute(*command, ranks=ranks)
    summary = json.loads((folder / "run.json").read_text())
    nodes = np.genfromtxt(folder / "diagnostics.csv", delimiter=",", names=True)["nodes"].max()
    print(
        f"| `{config}` | {summary['step']:,} | {float(f'{nodes:.2g}'):,.0f} | {duration(seconds)} "
        f"| {summary['peak_memory_bytes'] / 1e6:,.0f} |"
    )
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the runs go; it overwrites earlier ones")
    parser.add_argument("configs", nargs="*", help="default: the paper's, then the showcases")
    parser.add_argument("--ranks", type=int, default=2)
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    print("| Config | Steps | Most nodes | Time | Memory, MB |\n|---|--:|--:|--:|--:|")
    seconds = {
        config: run_whole(config, options.folder / config, options.ranks)
        for config in options.configs or (*PAPER, *SHOWCASES)
    }
    if seconds.keys() >= set(PAPER):
        print(f"| The paper's eight | | | {duration(sum(map(seconds.get, PAPER)))} | |")


if __name__ == "__main__":
    main()
