"""A comparison's rows in words: which is better, by what factor, how sure, and at what cost."""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from barrierlab.simulation.comparing.findings import TESTS
from barrierlab.simulation.comparing.significance import LEVEL

Row = Mapping[str, Any]


def verdict_of(pairs: Sequence[Row], gains: Sequence[Row], keys: Sequence[str]) -> str:
    """A paragraph for each two systems. `keys` are those that tell the points apart."""
    paragraphs = []
    for names in dict.fromkeys((row["first"], row["second"]) for row in pairs):
        rows = [row for row in pairs if (row["first"], row["second"]) == names]
        lines = [_at(row, keys) + _finding(row) for row in rows]
        own = [row for row in gains if (row["first"], row["second"]) == names]
        lines += [_at(row, keys) + _gain(row) for row in own]
        lines += [_cost(rows), *_notes(rows, keys)]
        heading = [f"First:  {names[0]}", f"Second: {names[1]}", _overall(rows)]
        paragraphs.append("\n".join([*heading, *(f"  {line}" for line in lines if line)]))
    return "\n\n".join(paragraphs)


def _overall(rows: Sequence[Row]) -> str:
    texts = []
    for side in ("first", "second"):
        wins = [row["better"] for row in rows].count(rows[0][side])
        where = f" at {wins} of {len(rows)} points" if len(rows) > 1 else ""
        if wins:
            texts.append(f"{rows[0][side]} (the {side}) is better{where}")
    if not texts:
        return "Verdict: neither is shown to be better."
    verdict = f"Verdict: {', and '.join(texts)}."
    # Bonferroni's bound: among many points, equal decoders give a small p-value by chance.
    if min(row["p_value"] for row in rows if row["better"]) * len(rows) >= LEVEL:
        verdict += f" Among {len(rows)} points that may be chance; try another seed too."
    return verdict


def _at(row: Row, keys: Sequence[str]) -> str:
    settings = [f"{key}={row[key]}" for key in keys if row.get(key) is not None]
    return f"{', '.join(settings)}: " if settings else ""


def _finding(row: Row) -> str:
    if not row["test"]:
        return "Not compared."
    if math.isnan(row["ratio"]):
        return "No frame failed that could tell them apart; run more frames."
    p_value = f"p = {row['p_value']:.2g}" if row["p_value"] > 1e-300 else "p < 1e-300"
    return (
        "The second's BLER is {ratio:.4g} times the first's (95% interval {ratio_low:.4g} to "
        "{ratio_high:.4g}; {}, {})."
    ).format(p_value, TESTS[row["test"]], **row)


def _gain(row: Row) -> str:
    if row["note"]:
        return f"No gain is given: {row['note']}."
    return (
        "At BLER {bler:g}, {key} is {first_level:.4g} for the first and {second_level:.4g} for the "
        "second. The gain ({unit}) is {gain:.4g} (95% interval {gain_low:.4g} to {gain_high:.4g})."
    ).format_map(row)


def _cost(rows: Sequence[Row]) -> str:
    parts = []
    times = [row["time_ratio"] for row in rows if 0 < row["time_ratio"] < math.inf]
    if times:
        ratio = statistics.geometric_mean(times)
        parts.append(f"the second takes {ratio:.3g} times as long a frame as the first")
    counts = [(row["first_iterations"], row["second_iterations"]) for row in rows]
    known = [pair for pair in counts if None not in pair and any(pair)]
    if known:
        first, second = map(statistics.fmean, zip(*known, strict=True))
        parts.append(f"the first runs {first:.3g} iterations on average, the second {second:.3g}")
    return f"Cost: {'; '.join(parts)}." if parts else ""


def _notes(rows: Sequence[Row], keys: Sequence[str]) -> list[str]:
    """A note that all the rows share stands once."""
    if len({row["note"] for row in rows}) == 1:
        rows, keys = rows[:1], ()
    return [f"Note: {_at(row, keys)}{row['note']}." for row in rows if row["note"]]
