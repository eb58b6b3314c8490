"""Reads published points from a CSV file, to draw beside our own."""

import csv
import logging
import math
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from barrierlab.algebra import read_lines
from barrierlab.errors import InputError

MAX_CURVES = 40
# Columns that describe a point, and so do not tell curves apart.
_MEASURE = re.compile(
    r"|frames|seconds|stopped_by|status|notes?|remarks?|comments?|ber|"
    r".*(_errors|_low|_high|_rate|_bler|_iterations|_per_word)"
)
# Other titles of our columns, in the form that `_plain` gives.
_SYNONYMS = {
    "bler": ("fer", "wer", "blockerrorrate", "frameerrorrate", "worderrorrate"),
    "ebn0db": ("ebn0", "ebno", "ebnodb"),
}
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|average|mean|median)\b.{0,20}", re.IGNORECASE)
_NO_VALUE = re.compile(r"|[-–—]+|#?n/?a|nan|null|none", re.IGNORECASE)
_TIMES_TEN = re.compile(r"\s*[x×*·]\s*10\^\(?([-+]?\d+)\)?$")


class Published(NamedTuple):
    """The rows that agree in all other columns, which are the `settings`."""

    settings: dict[str, str]
    x: list[float]
    y: list[float]


def read_overlay(file: Path, x_key: str, y_key: str) -> list[Published]:
    """The curves of a table with a column for each key. `q` may stand for `channel.q`."""
    lines = read_lines(file)
    start, delimiter, names = _header(file, lines, x_key, y_key)
    curves: dict[str, Published] = {}
    skipped = []
    for number, text in lines[start + 1 :]:
        cells = _cells(text, delimiter)
        if re.match("#(?!N/A)|```", text) or not any(cells) or _named(cells, x_key, y_key) == names:
            continue
        if _is_summary(cells, names, x_key):
            skipped.append(number)
            continue
        if any(cells[len(names) :]) or len(cells) <= max(names.index(x_key), names.index(y_key)):
            raise InputError(f"{file}, line {number}: {len(cells)} cells under {len(names)} titles")
        row = dict(zip(names, cells, strict=False))
        x, y = (_number(row.pop(key), f"{file}, line {number}: {key}") for key in (x_key, y_key))
        settings = {name: cell for name, cell in row.items() if not _MEASURE.fullmatch(name)}
        if x is None or y is None:
            skipped.append(number)
            continue
        if y_key == "bler" and not 0 <= y <= 1:
            raise InputError(f"{file}, line {number}: bler is {y:g}; use 0 to 1, or add a % sign")
        name = unicodedata.normalize("NFKC", repr(settings)).casefold()
        curve = curves.setdefault(name, Published(settings, [], []))
        curve.x.append(x)
        curve.y.append(y)
    if not 0 < len(curves) <= MAX_CURVES:
        raise InputError(
            f"{file} holds {len(curves)} curves; use 1 to {MAX_CURVES}. "
            f"Rows form a curve when they differ only in {x_key} and {y_key}"
        )
    if skipped:
        numbers = ", ".join(map(str, skipped[:5])) + ", ..." * (len(skipped) > 5)
        logging.getLogger("barrierlab").warning(f"note: {file}, line {numbers}: no point to draw")
    return list(curves.values())


def _is_summary(cells: list[str], names: list[str], x_key: str) -> bool:
    """Whether a row is a spreadsheet's total, or a footnote."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 1 and re.match(r"\W*[^\W\d]{3}", filled[0]):
        return True
    # A decoder may be called `sum-product` or `mean field`; only a total has no number for x.
    x = dict(zip(names, cells, strict=False)).get(x_key, "")
    whole_title = re.fullmatch(r"(grand |sub)?(totals?|sum|average):?", filled[0], re.IGNORECASE)
    return bool(whole_title or (_SUMMARY.fullmatch(filled[0]) and not re.match(r"[-+.\d]", x)))


def _header(
    file: Path, lines: list[tuple[int, str]], x_key: str, y_key: str
) -> tuple[int, str, list[str]]:
    # numpy.savetxt writes the titles as a comment, which counts if there are no others.
    tops = sorted(enumerate(lines[:50]), key=lambda each: each[1][1].startswith("#"))
    for index, (_, text) in tops:
        for delimiter in ",;\t| ":
            names = _named(_cells(text.lstrip("# "), delimiter), x_key, y_key)
            if names.count(x_key) == names.count(y_key) == 1 and x_key != y_key:
                return index, delimiter, names
    raise InputError(f"{file} has no row of titles with one column {x_key} and one column {y_key}")


def _named(cells: list[str], *keys: str) -> list[str]:
    """The titles in lower case, with each key in place of the titles that match it best."""
    names = [cell.lower() for cell in cells]
    for key in keys:
        short = key.rpartition(".")[2]
        matches = (
            [cell.lower() == key for cell in cells],
            [cell == short for cell in cells],
            [_plain(cell) == _plain(short) for cell in cells],
            [_plain(cell) in _SYNONYMS.get(_plain(short), ()) for cell in cells],
        )
        best = next(filter(any, matches), matches[0])
        # Beside `q`, a column `Q` is another quantity: the size of the alphabet.
        names = [
            key if chosen else cell if name == short else name
            for chosen, cell, name in zip(best, cells, names, strict=True)
        ]
    return names


def _plain(title: str) -> str:
    """`Eb/N0 (dB)` and `ebn0_db` alike as `ebn0db`."""
    return re.sub(r"[\s_/()\[\]-]", "", title.lower())


def _cells(text: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [text]
    return [cell.strip() for cell in row]


def _number(cell: str, place: str) -> float | None:
    """None for a cell with no value. A comma is a decimal mark: rates have no thousands."""
    if _NO_VALUE.fullmatch(cell):
        return None
    text = _TIMES_TEN.sub(r"e\1", cell.replace(",", ".").replace("−", "-"))
    try:
        value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e100:
        raise InputError(f"{place} is '{cell[:30]}', which is not a number")
    return value
