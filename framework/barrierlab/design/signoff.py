"""The figures by which a design is signed off, beside its BLER."""

import math
from collections.abc import Sequence

from barrierlab.reporting.table import aligned
from barrierlab.simulation.intervals import clopper_pearson
from barrierlab.simulation.result import Result

_COLUMNS = (
    *("uber", "uber_high", "undetected_rate", "undetected_rate_high"),
    *("iterations_p99", "iterations_max"),
)


def figures_of(result: Result) -> dict[str, float]:
    """By their names in `design.json`. One with no estimate is NaN."""
    figures = {name: getattr(result, name) for name in _COLUMNS}
    if "read_retries" in result.counters:
        # Frames of weight 1 are the true channel's own, under every sampler.
        groups = result.tally.groups.values()
        plain = [each for each in groups if each.frames == each.weight == each.weight_squares]
        retries = round(sum(each.counters.get("read_retries", 0) for each in plain))
        high = clopper_pearson(retries, sum(each.frames for each in plain)).high
        figures["read_retry_rate"] = result.counters["read_retries"] or math.nan
        figures["read_retry_rate_high"] = high
    return figures


def table_of(results: Sequence[Result], names: Sequence[str]) -> str:
    """A row for each condition."""
    rows = []
    for result, name in zip(results, names, strict=True):
        figures = figures_of(result)
        row = {"condition": name} if name else {}
        row["UBER"] = _rate(figures, "uber")
        row["undetected rate"] = _rate(figures, "undetected_rate")
        if "read_retry_rate" in figures:
            row["read retries"] = _rate(figures, "read_retry_rate")
        row["iterations: 99%"] = _count(result.iterations_p99)
        row["most seen"] = _count(result.iterations_max)
        rows.append(row)
    return f"Sign-off, with 95% upper limits:\n{aligned(rows)}"


def _rate(figures: dict[str, float], name: str) -> str:
    value, limit = figures[name], f"at most {figures[f'{name}_high']:.3g}"
    return f"{value:.3g}, {limit}" if value > 0 else limit


def _count(iterations: float) -> str:
    return "unknown" if math.isnan(iterations) else f"{iterations:g}"
