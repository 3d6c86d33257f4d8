"""Outcomes as tables, which read well in a terminal and are Markdown too."""

from math import isnan

from anisophase.verification.case import Outcome


def format_outcome(outcome: Outcome) -> str:
    verdict = "ok" if outcome.passed else "MISS"
    parts = [f"{outcome.case.name}: {verdict} (bound {100 * outcome.case.bound:g}%)"]
    if outcome.rows:
        parts.append(_table(_columns(outcome)))
    if outcome.failure:
        parts.append(f"Level {len(outcome.rows) + 1} failed. {outcome.failure}")
    return "\n\n".join(parts)


def _columns(outcome: Outcome) -> list[list[str]]:
    levels = [level.columns() for level, _ in outcome.rows]
    columns = [[name, *(level[name] for level in levels)] for name in levels[0]]
    main = outcome.series[0]
    columns.append([main[0].quantity, *(f"{c.computed:.4f}" for c in main)])
    columns.append(["exact", *(f"{c.exact:.4f}" for c in main)])
    for series in outcome.series:
        name = "error" if series[0] is main[0] else f"{series[0].quantity} error"
        columns.append([name, *(_percent(c.error) for c in series)])
        columns.append(["order", *("" if isnan(p) else f"{p:.1f}" for p in outcome.orders(series))])
    return columns


def _percent(error: float) -> str:
    return f"{100 * error:+.0e}%" if 0 < abs(error) < 5e-6 else f"{error:+.3%}"


def _table(columns: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in columns]
    header, *body = zip(*columns, strict=True)
    rule = tuple("-" * (width - 1) + ":" if width > 1 else "-" for width in widths)
    return "\n".join(
        "| " + " | ".join(map(str.rjust, row, widths)) + " |" for row in (header, rule, *body)
    )
