"""EBSD scans of four quadrants, in the layouts of EDAX's and of Oxford's programs."""

import numpy as np
from boundary_cases import GROWTH
from scipy.spatial.transform import Rotation

from anisophase import load_config

# The second differs from the first by 10° about its z, and the others by much more.
ANGLES = np.array([[20, 40, 60], [20, 40, 70], [100, 50, 10], [200, 80, 33]], dtype=float)
COLUMNS, ROWS, STEP = 16, 12, 0.5


def points(*, is_hexagonal=False):
    """x, y and Bunge's angles. Each point has its own cubic variant, and a little noise."""
    random, rise = np.random.default_rng(0), STEP * (3**0.5 / 2 if is_hexagonal else 1)
    rows = [(row, is_hexagonal * (row % 2)) for row in range(ROWS)]
    places = [((n + odd / 2) * STEP, row * rise) for row, odd in rows for n in range(COLUMNS - odd)]
    x, y = np.array(places).T
    quadrants = (x > STEP * (COLUMNS / 2 - 0.4)) + 2 * (y > rise * (ROWS / 2 - 0.5))
    turns = Rotation.from_euler("ZXZ", ANGLES[quadrants], degrees=True)
    turns *= Rotation.create_group("O")[random.integers(24, size=len(x))]
    turns *= Rotation.from_rotvec(random.normal(0, 0.003, (len(x), 3)))
    return x, y, turns.as_euler("ZXZ", degrees=True) % 360


def ang(*, is_hexagonal=False, unindexed=(), second_phase=()):
    x, y, angles = points(is_hexagonal=is_hexagonal)
    lines = ["# TEM_PIXperUM          1.000000", "#"]
    for number, name in enumerate(["Nickel", "Iron (Alpha)"][: 1 + bool(second_phase)], start=1):
        lines += [f"# Phase {number}", f"# MaterialName  \t{name}", "# Symmetry              43"]
    lines += [f"# GRID: {'HexGrid' if is_hexagonal else 'SqrGrid'}", f"# NCOLS_ODD: {COLUMNS}"]
    lines += [f"# NCOLS_EVEN: {COLUMNS - is_hexagonal}", f"# NROWS: {ROWS}", "#"]
    for n, radians in enumerate(np.radians(angles)):
        euler, confidence = ([4 * np.pi] * 3, -1) if n in unindexed else (radians, 0.8)
        phase = 1 + (n in second_phase) if second_phase else 0
        numbers = " ".join(f"{value:9.5f}" for value in (*euler, x[n], y[n]))
        lines.append(f"{numbers} 1520.3 {confidence:6.3f} {phase:2d}      1  0.712")
    return "\r\n".join([*lines, ""])


def ctf(*, is_hexagonal=False, unindexed=()):
    x, y, angles = points(is_hexagonal=is_hexagonal)
    lines = ["Channel Text File", "JobMode\tGrid", f"XCells\t{COLUMNS}", f"YCells\t{ROWS}"]
    lines += [f"XStep\t{STEP}", f"YStep\t{STEP}", "Phases\t1"]
    lines += ["3.57;3.57;3.57\t90;90;90\tNickel\t11\t225"]
    lines += ["Phase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\tBC\tBS"]
    for n, euler in enumerate(angles):
        phase = int(n not in unindexed)
        degrees = "\t".join(f"{phase * value:.4f}" for value in euler)
        lines.append(f"{phase}\t{x[n] + 1:.4f}\t{y[n]:.4f}\t7\t0\t{degrees}\t0.4\t130")
    return "\n".join([*lines, ""])


def scan_config(path, text=None, **keys):
    if text is not None:
        path.write_bytes(text.encode())
    shapes = [{"kind": "ebsd", "file": path, **keys}]
    return load_config({"material": GROWTH, "initial": {"shapes": shapes}, "time": {"end": 0.1}})
