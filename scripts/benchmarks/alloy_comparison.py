"""Time Karma's alloy dendrite against plain_alloy.c at equal error, for benchmark.py."""

import json
import tempfile
from pathlib import Path
from statistics import median

from plain_comparison import compiled, timed
from timing import ROUNDS, execute

import anisophase

# Our setting, and the plain code's cheapest W/d₀ and dx/W that comes nearly as close to the limit.
PAIRS = {
    "resolution=draft": (3.61, 0.47),
    "model.epsilon=72 nm": (2.9, 0.36),
    "resolution=normal": (2.55, 0.283),
}
SIDE = 270  # of the plain code's box, in d₀: a smaller one holds its tip back


def _ours(config: Path, setting: str) -> tuple[float, float, float]:
    """The seconds of the whole process, its peak memory, and the tip in metres."""
    with tempfile.TemporaryDirectory() as folder:
        settings = ("--set", setting, "--set", "error_estimate=false")
        _, seconds = execute(
            "-m", "anisophase", "run", config, "--quiet", "--out", folder, *settings
        )
        memory = json.loads(Path(folder, "run.json").read_text())["peak_memory_bytes"]
        return seconds, memory, anisophase.load(folder).diagnostics["tip_1"][-1]


def compare_alloy() -> None:
    from anisophase.verification.alloys import KARMA

    def text(tip: float) -> str:
        return f"tip {tip:.1f}, {tip / KARMA.tip - 1:+.1%} off"

    with tempfile.TemporaryDirectory() as folder:
        program, config = compiled("plain_alloy.c", folder), Path(folder, "karma.json")
        config.write_text(json.dumps(KARMA.config() | {"model": {"unknown": "u"}}, default=list))
        _ours(config, "resolution=draft")  # compiles the forms
        for setting, grid in PAIRS.items():
            physics = (KARMA.supersaturation, KARMA.partition, KARMA.anisotropy)
            output, theirs = timed(program, *physics, *grid, SIDE, KARMA.end, KARMA.seed)
            their_tip = float(output.split()[0])
            rounds = [_ours(config, setting) for _ in range(ROUNDS)]
            seconds, memory, tip = map(median, zip(*rounds, strict=True))
            print(f"alloy, {setting}:\n  plain C, on a quarter: {theirs:.1f} s, {text(their_tip)}")
            tip /= KARMA.capillary_length
            print(
                f"  anisophase, on an eighth: {seconds:.1f} s, {memory / 1e6:.0f} MB, {text(tip)}"
            )
            print(f"  {theirs / seconds:.3g} times as fast, whole process (target 3)")
