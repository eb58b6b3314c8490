"""Reads published points from a CSV file, to draw beside our own."""

import csv
import math
import re
from pathlib import Path
from typing import NamedTuple

from barrierlab.algebra import read_lines
from barrierlab.errors import InputError

MAX_CURVES = 40
# Columns that describe a point, and so do not tell curves apart.
_MEASURE = re.compile(
    r"|frames|seconds|stopped_by|status|note|ber|.*(_errors|_low|_high|_rate|_bler|_iterations|_per_word)"
)


class Published(NamedTuple):
    """The rows that agree in all other columns, which are the `settings`."""

    settings: dict[str, str]
    x: list[float]
    y: list[float]


def read_overlay(file: Path, x_key: str, y_key: str) -> list[Published]:
    """The curves of a table with a column for each key. `q` may stand for `channel.q`."""
    lines = [(number, text) for number, text in read_lines(file) if not text.startswith("#")]
    start, delimiter, names = _header(file, lines, x_key, y_key)
    curves: dict[str, Published] = {}
    for number, text in lines[start + 1 :]:
        cells = _cells(text, delimiter)
        if not any(cells) or _named(cells, x_key, y_key) == names:
            continue
        if any(cells[len(names) :]) or len(cells) <= max(names.index(x_key), names.index(y_key)):
            raise InputError(f"{file}, line {number}: {len(cells)} cells under {len(names)} titles")
        row = dict(zip(names, cells, strict=False))
        x, y = (_number(row.pop(key), f"{file}, line {number}: {key}") for key in (x_key, y_key))
        settings = {name: cell for name, cell in row.items() if not _MEASURE.fullmatch(name)}
        if x is not None and y is not None:
            curve = curves.setdefault(repr(settings), Published(settings, [], []))
            curve.x.append(x)
            curve.y.append(y)
    if not 0 < len(curves) <= MAX_CURVES:
        raise InputError(
            f"{file} holds {len(curves)} curves; use 1 to {MAX_CURVES}. "
            f"Rows form a curve when they differ only in {x_key} and {y_key}"
        )
    return list(curves.values())


def _header(
    file: Path, lines: list[tuple[int, str]], x_key: str, y_key: str
) -> tuple[int, str, list[str]]:
    for index, (_, text) in enumerate(lines[:50]):
        for delimiter in ",;\t| ":
            names = _named(_cells(text, delimiter), x_key, y_key)
            if names.count(x_key) == names.count(y_key) == 1 and x_key != y_key:
                return index, delimiter, names
    raise InputError(f"{file} has no row of titles with one column {x_key} and one column {y_key}")


def _named(cells: list[str], *keys: str) -> list[str]:
    names = [cell.lower() for cell in cells]
    short = {key.rpartition(".")[2]: key for key in keys if key not in names}
    return [short.get(name, name) for name in names]


def _cells(text: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [text]
    return [cell.strip() for cell in row]


def _number(cell: str, place: str) -> float | None:
    """None for an empty cell. A comma is a decimal mark: rates have no thousands."""
    if not cell:
        return None
    try:
        value = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e100:
        raise InputError(f"{place} is '{cell[:30]}', which is not a number")
    return value
