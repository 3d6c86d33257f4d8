"""A study's measures with their limits, as a table to read and as CSV."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from anisophase.convergence.columns import aligned
from anisophase.convergence.doubts import doubt_about
from anisophase.convergence.ladder import Ladder
from anisophase.convergence.limits import Limit, extrapolate
from anisophase.convergence.measures import Measure, Table, read_measures
from anisophase.convergence.parts import PARTS, is_random, remarks


@dataclass(frozen=True)
class Results:
    ladder: Ladder
    rows: tuple[tuple[Measure, Limit], ...]
    remarks: tuple[str, ...]


def evaluate(ladder: Ladder, tables: Sequence[Table], *, last: float) -> Results:
    """`tables` are the levels' diagnostics. Rates are taken over the `last` share of the time."""
    refinement, config = ladder.refinement, ladder.levels[0].config
    readings = read_measures(config, tables, last=last)
    doubt = doubt_about(ladder.levels[-1].config, refinement, tables[-1])
    limit_of = partial(
        extrapolate,
        gain=refinement.error,
        order=refinement.order,
        are_alike=readings.are_alike and not (doubt or is_random(config)),
    )
    rows = tuple((measure, limit_of(measure.values)) for measure in readings.measures)
    doubts = [f"The bars do not hold, even on the finest level. {doubt.cause}"] if doubt else []
    return Results(ladder, rows, (*doubts, *readings.remarks, *remarks(config, refinement.parts)))


def output_paths(ladder: Ladder, folder: Path) -> tuple[Path, Path]:
    """Of the table and of the picture."""
    parts = ladder.refinement.parts
    stem = "_".join(("convergence", *(parts if parts != PARTS else ())))
    return folder / f"{stem}.csv", folder / f"{stem}.png"


def as_text(results: Results) -> str:
    refinement, levels = results.ladder.refinement, results.ladder.levels
    rows = [["measure", *(level.name for level in levels), "order", "limit", "bar", "", "verdict"]]
    for measure, limit in results.rows:
        is_nonzero = limit.bar < abs(limit.value)
        rows.append(
            [
                label(measure),
                *(f"{value:.6g}" for value in measure.values),
                "" if math.isnan(limit.order) else f"{limit.order:.1f}",
                *with_bar(limit),
                f"{limit.bar / abs(limit.value):.2%}" if is_nonzero else "",
                limit.verdict,
            ]
        )
    lines = [aligned(rows), "", *results.remarks]
    lines.append(
        f"Orders are powers of {refinement.yardstick[0]}, and should be {refinement.order:.2g}."
    )
    if open_ones := [m.name for m, limit in results.rows if limit.verdict == "not yet converging"]:
        lines.append(
            f"Not yet converging: {', '.join(open_ones)}. For these the limit is only the finest "
            f"value, and the bar is a guess. --finer {levels[-1].rung + 1} adds a level, and "
            "keeps two of these runs. A larger --last steadies rates."
        )
    return "\n".join(lines)


def as_csv(results: Results) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        ["measure", "unit", "coarse", "middle", "fine", "order", "limit", "error_bar", "verdict"]
    )
    for measure, limit in results.rows:
        numbers = (*measure.values, limit.order, limit.value, limit.bar)
        writer.writerow([measure.name, measure.unit, *numbers, limit.verdict])
    return text.getvalue()


def label(measure: Measure) -> str:
    return f"{measure.name} ({measure.unit})" if measure.unit else measure.name


def with_bar(limit: Limit) -> tuple[str, str]:
    """The value, down to the second digit of its bar, and the bar."""
    digits = 6
    if limit.bar and limit.value:
        digits = 2 + math.floor(math.log10(abs(limit.value))) - math.floor(math.log10(limit.bar))
    value = f"{limit.value:#.{min(max(digits, 2), 10)}g}".rstrip(".")
    return value, f"± {limit.bar:.2g}"
