"""Set a material's stated error beside its true error, and time `accuracy` against a plain run.

    python scripts/studies/check_estimates.py [--fresh] [--accuracy 1%] [NAME ...]

No case has a numerical key. An estimate passes if it covers the true error. A run with `accuracy`
passes if its true error is within that and, in 2d, if it takes at most 30 times the plain run. The
times are of whole processes. It exits with 1 if a case does not pass.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import fresh_answers
import known_answers
from known_answers import Case

import anisophase
from anisophase.host.stopping import EXIT_STOPPED

MOST_COST = 30


@dataclass(frozen=True)
class Result:
    true: float
    stated: float
    seconds: float
    summary: dict

    def __str__(self) -> str:
        parts = self.summary.get("error_parts") or {"": 0}
        largest = max(parts, key=parts.get)
        return f"{self.true:8.2%}{self.stated:8.2%} {largest:8}{self.seconds:7.1f} s"


def run(case: Case, folder: Path, *options: str) -> Result:
    (path := folder.with_suffix(".json")).write_text(json.dumps(case.config))
    command = [sys.executable, "-m", "anisophase", "run", path, "--out", folder, "--overwrite"]
    start = time.perf_counter()
    with folder.with_suffix(".log").open("w") as log:
        done = subprocess.run([*command, *options], stdout=log, stderr=log, check=False)
    if done.returncode not in (0, EXIT_STOPPED):
        sys.exit(folder.with_suffix(".log").read_text())
    seconds, column = time.perf_counter() - start, anisophase.load(folder).diagnostics[case.column]
    summary = json.loads((folder / "run.json").read_text())
    stated = (summary["error_estimate"] or {}).get(case.column, float("nan"))
    true = abs((column[-1] - column[0]) / case.exact_change - 1)
    return Result(true, stated / abs(case.exact_change), seconds, summary)


def check(name: str, case: Case, folder: Path, options: argparse.Namespace) -> bool:
    first_step = ("--set", "error_estimate=false", "--max-wall-time", "0")
    run(case, folder / name, *first_step)  # compiles the forms
    plain = run(case, folder / name)
    line, passes = f"{name:27}{case.column:8}{plain}", plain.true <= plain.stated
    if options.accuracy:
        limit = ("--max-wall-time", options.max_wall_time)
        asked = run(case, folder / f"{name}_asked", "--set", f"accuracy={options.accuracy}", *limit)
        ratio, is_2d = asked.seconds / plain.seconds, len(case.config["domain"]["upper"]) == 2
        wanted = anisophase.load_config(case.config, [f"accuracy={options.accuracy}"]).accuracy
        passes &= asked.true <= wanted and (ratio <= MOST_COST or not is_2d)
        line += f"  {asked}{ratio:6.1f}{asked.summary['level']:6}"
    print(line + "  missed" * (not passes), flush=True)
    return passes


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("names", nargs="*", help="default: the cases that the constants were chosen on")
    add("--fresh", action="store_true", help="run the other cases instead")
    add("--accuracy", help="also run each case with this accuracy")
    add("--max-wall-time", default="20m", help="of each run with an accuracy (default: 20m)")
    add("--out", type=Path, help="keep the runs and their logs in this folder")
    options = parser.parse_args()
    cases = known_answers.CASES | fresh_answers.CASES
    if unknown := set(options.names) - set(cases):
        parser.error(f"there is no case {unknown.pop()}. Choose from {', '.join(cases)}")
    names = options.names or list((fresh_answers if options.fresh else known_answers).CASES)
    heads = f"{'true':>8}{'stated':>8} {'limit':8}{'time':>9}"
    print(f"{'case':27}{'column':8}{heads}" + f"  {heads} ratio level" * bool(options.accuracy))
    with tempfile.TemporaryDirectory() as temporary:
        (folder := options.out or Path(temporary)).mkdir(parents=True, exist_ok=True)
        results = [check(name, cases[name](), folder, options) for name in names]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
