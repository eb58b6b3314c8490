"""Checks that a folder's tables, thresholds and designs follow from its saved counts."""

import contextlib
import csv
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from barrierlab.errors import InputError
from barrierlab.experiments.comparisons.comparison import comparison_of
from barrierlab.experiments.reproducing.repeating import is_same
from barrierlab.experiments.thresholds.crossing import find_crossing, search_scale
from barrierlab.reporting.table import csv_cell, tables_of
from barrierlab.simulation.result import Point, Result

Row: TypeAlias = Mapping[str, Any]

TABLES = ("results.csv", "by_errors.csv", "cores.csv")
_WORDING = ("note", "interval", "test")  # Columns whose text may change between releases.
_PLOT_AGAIN = "if it is only out of date, `barrierlab plot` writes it again"


def table_problems(folder: Path, points: Sequence[Point]) -> Iterator[str]:
    """Where the tables of results are not those of these points."""
    tables = tables_of(points)
    for name in TABLES:
        if not (folder / name).exists():
            continue
        left, rows = [_as_read(row) for row in tables[name]], _read(folder / name)
        for line, row in enumerate(rows, 2):
            if not left:
                yield f"{name}, line {line}, has no saved counts"
                break
            problem = _take_nearest(row, left)
            if problem:
                yield f"{name}, line {line}: {problem}"
                break  # The later rows may have lost their places.
        else:
            if left:
                yield f"{name} has {len(rows)} of {len(tables[name])} rows; {_PLOT_AGAIN}"


def pair_problems(folder: Path, points: Sequence[Result], notes: list[str]) -> Iterator[str]:
    """Where `pairs.csv` is not what these points give. It may also rest on other folders."""
    pairs = []
    with contextlib.suppress(InputError):  # There is no pair in this folder.
        pairs = [_as_read(row) for row in comparison_of({str(folder): points}).pairs]
    for line, row in enumerate(_read(folder / "pairs.csv"), 2):
        naming = list(row)[: list(row).index("frames")] if "frames" in row else list(row)
        alike = [each for each in pairs if all(is_same(row[k], each.get(k)) for k in naming)]
        if not alike:
            notes.append("pairs.csv has rows that are no pair of this folder, and are not checked")
            continue
        problem = _take_nearest(row, alike)
        if problem:
            yield f"pairs.csv, line {line}: {problem}"


def threshold_problem(threshold: Point, ends: Sequence[Result], notes: list[str]) -> str:
    """Why a threshold does not follow from its noise levels; "" if it does.

    Args:
        ends: The result of each level wherever a search left it, oldest first, with its task.
    """
    asked, key, frames = threshold.asked, threshold.outcome, threshold.record.get("levels")
    follows = [name for name, value in asked.items() if value == f"${{{key}}}"]
    fixed = {k: v for k, v in asked.items() if k not in follows and not k.startswith("search.")}
    if frames is None:  # An earlier release did not list them.
        own = [each for each in ends if all(each.parameters.get(k) == fixed[k] for k in fixed)]
    else:
        own = [each for each in ends if frames.get(each.key) == each.frames]
    levels = {each.parameters[key]: each for each in own}
    task = own[0].task if own else None
    if task is None:
        return "its noise levels are missing, or cannot be run"
    option, between = key.removeprefix("channel."), asked.get("search.between")
    scale = search_scale(task.code, task.channel, option, between)
    try:
        found = find_crossing(scale, asked["search.bler"], levels.__getitem__)
    except KeyError as missing:
        return f"it has no saved counts at {key}={missing}"
    problem = _difference(threshold.measures, found._columns(key, asked["search.bler"]))
    if problem and frames is None and len(own) > len(levels):
        cause = "an earlier release saved it, and other searches may have continued its levels"
        notes.append(f"the threshold in points/{threshold.key}.json is not checked: {cause}")
        return ""
    return problem


def design_problems(file: Path, ends: Sequence[Result]) -> Iterator[str]:
    """Where a `design.json` states rates that no confirmation has had."""
    facts = json.loads(file.read_bytes())
    # Uniform messages over GF(3) hold a fraction of a bit more than the payload.
    bits = [each.task.code.payload_bits if each.task else each.bits_per_word for each in ends]
    for stated in (facts, *facts.get("conditions", ())):
        rows = [end.measures | {"payload_bits": each} for end, each in zip(ends, bits, strict=True)]
        problem = _take_nearest(stated, rows)
        if problem:
            yield problem


def _take_nearest(row: Row, candidates: list[Any]) -> str:
    """Remove the candidate that is most like a row, and say how it differs."""
    equal = (each for each in candidates if not _differing(row, each))
    nearest = next(equal, None) or min(candidates, key=lambda each: len(_differing(row, each)))
    candidates.remove(nearest)
    return _difference(row, nearest)


def _differing(row: Row, expected: Row) -> list[str]:
    """An earlier release wrote fewer columns."""
    shared = [name for name in row if name in expected and name not in _WORDING]
    return [name for name in shared if not is_same(row[name], expected[name])]


def _difference(row: Row, expected: Row) -> str:
    for name in _differing(row, expected):
        return f"{name} is {row[name]}, but the saved counts give {expected[name]}"
    return ""


def _read(file: Path) -> list[dict[str, Any]]:
    with file.open(newline="", encoding="utf-8-sig", errors="replace") as stream:
        rows = list(csv.DictReader(stream))
    if any(None in row or None in row.values() or len(row) < 2 for row in rows):
        raise InputError(f"{file.name} is damaged: its lines do not have its columns")
    return [{name: _parsed(cell) for name, cell in row.items()} for row in rows]


def _as_read(row: Row) -> dict[str, Any]:
    cells = {name: csv_cell(value) for name, value in row.items()}
    return {name: None if cell is None else _parsed(str(cell)) for name, cell in cells.items()}


def _parsed(cell: str) -> Any:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(cell)
    return cell or None
