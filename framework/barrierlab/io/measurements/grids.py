"""A device's table of counts or probabilities, found among its titles, totals and notes."""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from barrierlab.errors import InputError
from barrierlab.io.tables import (
    Row,
    are_consecutive,
    decimal,
    has_row_titles,
    is_data,
    is_numeric,
    number,
    number_in,
    titles_and_body,
)
from barrierlab.io.text_files import problem_at

ERASURE = re.compile(r"(read\W*)?(\?|e|erasures?|erased|unreadable)", re.IGNORECASE)
_TOTAL = re.compile(r"(\w+ )?(totals?|sum|all|summe|gesamt\w*)", re.IGNORECASE)
# How far a sum may be off, as a share of it, however many digits its terms have.
_LEAST_SLACK, _MOST_SLACK = 1e-6, 2e-3

Level: TypeAlias = float | str
_Group = TypeVar("_Group")


@dataclass(frozen=True, kw_only=True)
class Columns:
    """The options that name columns and choose rows, as `read_measurements` describes them."""

    written: int | str | None = None
    read: int | str | None = None
    count: int | str | None = None
    where: int | str | None = None
    equals: float | str | None = None
    pool: bool = False

    def __post_init__(self) -> None:
        if (self.where is None) != (self.equals is None):
            raise InputError(
                "where and equals go together: a column, and its value in the rows to keep"
            )

    def place_of(self, option: str, titles: Sequence[str]) -> int | None:
        """The column that an option names. By default, the one that has its name for a title."""
        key = getattr(self, option)
        if isinstance(key, int):
            found = [key] if 0 <= key < len(titles) else []
        else:
            found = titled(titles, option if key is None else str(key))
        if len(found) > 1 or (key is not None and not found):
            raise InputError(f"{option}={key or option} must name one of {_listed(titles)}")
        return found[0] if found else None

    @property
    def wanted(self) -> Level:
        """The `level_of` the column `where` in the rows to keep; with no such column, ""."""
        return "" if self.equals is None else level_of(str(self.equals))

    def chosen(self, groups: Mapping[Level, _Group]) -> _Group:
        """The wanted one, of the rows by their value in that column."""
        if self.wanted not in groups:
            found = f"the column {self.where} has {', '.join(map(str, list(groups)[:20]))}"
            raise InputError(f"equals={self.equals} is in no row; {found}")
        return groups[self.wanted]


@functools.lru_cache(maxsize=2**10)
def level_of(cell: str) -> Level:
    """A cell as a number if it is one, so that 2 and 2.0 are alike."""
    value = decimal(cell)
    if not math.isfinite(value):
        return cell
    return int(value) if value.is_integer() else value


def titled(titles: Sequence[str], name: str) -> list[int]:
    """The columns of this name, as `Written level (µA)` is `written`."""
    pattern = rf"{re.escape(name)}([ _](symbol|level|value))?( *[(\[]\D*)?"
    return [at for at, title in enumerate(titles) if re.fullmatch(pattern, title, re.IGNORECASE)]


def _listed(titles: Sequence[str]) -> str:
    named = [f"{at} ({title[:30]})" if title else str(at) for at, title in enumerate(titles[:20])]
    return f"the columns {', '.join(named)}"


def unnamed_columns(titles: Sequence[str]) -> InputError:
    """The error for a file whose columns could mean several things."""
    return InputError(
        f"it has {_listed(titles)}. For a log, set written and read, and count if it has counts, "
        "each to a title or a number. In a table, set written to the column of written symbols, "
        "or title the columns written, read 0, read 1 and so on"
    )


class Grid(NamedTuple):
    """A table's numbers, where each row stands, and the titles, which are empty if it has none."""

    values: np.ndarray
    places: list[str]
    row_titles: list[str]
    column_titles: list[str]
    corner: str = ""

    def transposed(self) -> "Grid":
        places = [f"column {at + 1}" for at in range(self.values.shape[1])]
        return Grid(self.values.T, places, self.column_titles, self.row_titles)

    def problem(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.places[row]}: {problem}")


def add_up_to(values: np.ndarray, total: float | np.ndarray) -> np.ndarray:
    """For each row, whether its sum is that, but for the rounding of its last digits."""
    rounding = np.zeros(values.shape)
    for place in map(tuple, np.argwhere(values % 1 > 0)):
        rounding[place] = 0.5 * 10.0 ** int(Decimal(str(values[place])).as_tuple().exponent)
    slack = rounding.sum(axis=1).clip(_LEAST_SLACK * total, _MOST_SLACK * total)
    return abs(values.sum(axis=1) - total) <= slack * (1 + 1e-9)


def grid_of(rows: list[Row], columns: Columns, *, transposed: bool | None) -> Grid:
    """The table among the rows of a file, without its totals."""
    width = max(len(row.cells) for row in rows)
    while len(rows) > 1 and _is_footnote(rows[-1].cells, width):
        rows = rows[:-1]
    titles, body = titles_and_body(rows)
    first = body[0].cells
    are_numbers = first == ["0", "1"] or (len(first) > 2 and are_consecutive(first))
    if not titles and len(body) > 2 and are_numbers:
        titles, body = first, body[1:]
    names = titles or [""] * len(first)
    where, label = columns.place_of("where", names), columns.place_of("written", names)
    groups = defaultdict(list)
    for row in body:
        groups["" if where is None else level_of(row.cells[where])].append(row)
    body = columns.chosen(groups)
    kept = [at for at in range(len(names)) if at not in (where, label)]
    if label is None and kept:
        firsts = [row.cells[kept[0]] for row in body]
        is_erasure = ERASURE.fullmatch(names[kept[0]])
        if not is_erasure and has_row_titles([titles[at] for at in kept if titles], firsts):
            label = kept.pop(0)
    labels = [row.cells[label] for row in body if label is not None]
    kept = [at for at in kept if not _holds_remarks(names[at], body, at)]
    titles = [titles[at] for at in kept if titles]
    # A log under other titles is taller than wide, or repeats its written symbols.
    are_numbered = sum(number_in(title) is not None for title in titles) > 1
    is_tall = len(body) > len(kept) and (len(kept) > 2 or titles)
    may_be_log = is_tall and not (are_numbered or labels) and transposed is None
    if may_be_log or len(set(labels)) < len(labels) or len(kept) < 2:
        raise unnamed_columns(names)
    values = _values([Row(row.line, [row.cells[at] for at in kept]) for row in body])
    if label is None and number_in(names[kept[0]]) is None and _may_start_with_symbols(values):
        raise unnamed_columns(names)
    corner = "" if label is None else names[label]
    grid = Grid(values, [f"line {row.line}" for row in body], labels, titles, corner)
    turned = _without_total(grid.transposed(), "column")
    return _without_total(grid._replace(values=turned.values.T, column_titles=turned.row_titles))


def _may_start_with_symbols(values: np.ndarray) -> bool:
    """Whether the first column may number the rows, in any order, or be that of a short log."""
    symbols = np.unique(values[:, 0])
    if values.shape[1] < 3 or len(symbols) < 2 or add_up_to(values, 1).all():
        return False
    may_repeat = values.shape[1] == 3
    return are_consecutive(list(map(str, symbols))) and (may_repeat or len(symbols) == len(values))


def _is_footnote(cells: list[str], width: int) -> bool:
    """Words, or a setting such as `Temperature,25`."""
    is_setting = len(cells) == 2 < width and re.fullmatch(r"\D{2,}", cells[0])
    return bool(is_setting) or not is_data(cells)


def _holds_remarks(title: str, body: list[Row], at: int) -> bool:
    cells = [title, *(row.cells[at] for row in body)]
    is_text = not any(map(is_numeric, cells)) and number_in(title) is None
    return is_text and bool(title) and not ERASURE.fullmatch(title)


def _values(body: list[Row]) -> np.ndarray:
    """The numbers, under the decimal mark that makes them probabilities, or else counts."""
    readings = [
        np.array([[number(cell, mark, grouped=True) for cell in row.cells] for row in body])
        for mark in ".,"
    ]
    readings.sort(key=lambda values: (np.isnan(values).sum(), np.nansum(values)))
    small, large = readings
    for row, column in np.argwhere(np.isnan(small))[:1]:
        cell = body[row].cells[column][:20]
        problem = f"{cell!r} is not a number" if cell else "a cell is empty"
        raise problem_at(body[row].line, f"{problem}; write 0 where nothing was seen")
    # Such as 9.900: one reading has decimals, and the other thousands.
    if np.isnan(large).any() or np.array_equal(small, large):
        return small
    if (small % 1).any():
        sums = (add_up_to(side, total) for side in (small, small.T) for total in (1, 100))
        return small if any(each.any() for each in sums) else large
    if (small.sum(axis=1) == 1).all():
        return small
    line = body[np.argwhere(small != large)[0, 0]].line
    raise problem_at(line, "a number may have decimals or thousands; write plain digits")


def _without_total(grid: Grid, noun: str = "row") -> Grid:
    """The grid without a row that is titled as the sum of the others."""
    values, titles = grid.values, grid.row_titles
    totals = [at for at, title in enumerate(titles) if _TOTAL.fullmatch(title)]
    at = totals[-1] if totals else len(values) - 1
    rest = np.delete(values, at, axis=0)
    is_sum = add_up_to(rest.T, values[at]).all()
    if not totals:
        is_unnumbered = not titles or not (
            re.search(r"\d", titles[at]) or ERASURE.fullmatch(titles[at])
        )
        if is_sum and is_unnumbered and len(rest) > 1 and (values[at] > 1).all():
            raise InputError(
                f"the last {noun} is the sum of the others; remove it, or title it total"
            )
        return grid
    # Below rows of probabilities, a pivot table puts their mean.
    if not is_sum and (noun == "column" or not (values % 1).any()):
        raise InputError(f"the {noun} {titles[at]!r} is not the sum of the others")
    places, titles = (each[:at] + each[at + 1 :] for each in (grid.places, titles))
    return grid._replace(values=rest, places=places, row_titles=titles)
