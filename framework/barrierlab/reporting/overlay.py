"""Reads published points from a table, to draw beside our own."""

import logging
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from barrierlab.errors import InputError
from barrierlab.io.tables import decimal, is_numeric, open_table
from barrierlab.io.text_files import problem_at

MAX_CURVES = 40
# Columns that describe a point, and so do not tell curves apart.
_MEASURE = re.compile(
    r"|frames|seconds|stopped_by|status|notes?|remarks?|comments?|u?ber|iterations_(p99|max)|"
    r".*(_errors|_low|_high|_rate|_bler|_iterations|_per_word)"
)
_BLER_TITLES = ("fer", "wer", "blockerrorrate", "frameerrorrate", "worderrorrate")
# Other titles of our columns, in the form that `_plain` gives.
_SYNONYMS = {
    "bler": _BLER_TITLES,
    "messagebler": ("bler", *_BLER_TITLES),
    "ebn0db": ("ebn0", "ebno", "ebnodb"),
}
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|average|mean|median)( of .*)?:?", re.IGNORECASE)
_NO_VALUE = re.compile(r"|[-–—]+|#?n/?a|nan|null|none", re.IGNORECASE)


class Published(NamedTuple):
    """The rows that agree in all other columns, which are the `settings`."""

    settings: dict[str, str]
    x: list[float]
    y: list[float]


def read_overlay(file: Path, x_key: str, y_key: str) -> list[Published]:
    """The curves of a table with a column for each key. `q` may stand for `channel.q`."""
    curves: dict[str, Published] = {}
    skipped = []
    with open_table(file) as table:
        titles = table.titles(lambda cells: {x_key, y_key} <= set(_named(cells, x_key, y_key)))
        names = _named(titles.cells, x_key, y_key) if titles else []
        if titles is None or names.count(x_key) != 1 or names.count(y_key) != 1:
            raise InputError(f"it has no row of titles with one {x_key} and one {y_key}")
        for line, cells, _ in table.rows():
            if line <= titles.line or cells == titles.cells:
                continue
            row = dict(zip(names, cells + [""] * len(names), strict=False))
            point = row.pop(x_key), row.pop(y_key)
            # Units and footnotes have no numbers, and a total has its name in the first cell.
            is_text = not any(re.match(r"\W*\d", cell) or is_numeric(cell) for cell in point)
            is_total = _TOTAL.fullmatch(next(filter(None, cells)))
            if is_text or is_total or any(map(_NO_VALUE.fullmatch, point)):
                skipped.append(line)
                continue
            if len(cells) > len(names):
                raise problem_at(line, f"{len(cells)} cells under {len(names)} titles")
            x, y = (_number(cell, line) for cell in point)
            if y_key.endswith("bler") and not 0 <= y <= 1:
                raise problem_at(line, f"{y_key} is {y:g}; use 0 to 1, or add a % sign")
            settings = {
                name: _setting(cell) for name, cell in row.items() if not _MEASURE.fullmatch(name)
            }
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
        numbers = ", ".join(map(str, skipped[:5])) + (", ..." if len(skipped) > 5 else "")
        logging.getLogger("barrierlab").warning(f"note: {file}, line {numbers}: no point to draw")
    return list(curves.values())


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


def _setting(cell: str) -> str:
    """`0,5` as `0.5`, and `192.0` as `192`."""
    return cell.replace(",", ".").removesuffix(".0") if is_numeric(cell) else cell


def _number(cell: str, line: int) -> float:
    if not abs(decimal(cell)) < 1e100:
        raise problem_at(line, f"'{cell[:30]}' is not a number")
    return decimal(cell)
