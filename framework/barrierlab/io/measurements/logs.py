"""Counts the (written, read) pairs of a log, in memory that does not grow with it."""

import functools
import logging
import math
import operator
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from barrierlab.errors import InputError
from barrierlab.io.measurements.grids import ERASURE, Columns, Grid, is_titled, unnamed_columns
from barrierlab.io.tables import Row, Table, are_units, decimal, is_data, is_numeric, number
from barrierlab.io.text_files import problem_at

MAX_SYMBOLS = 256
MAX_OUTPUTS = 4096
_MAX_GROUPS = 256  # a column with more fractions or texts than this holds readings or names


@dataclass
class OtherColumn:
    """What a column that no option names has held so far."""

    values: set[str] = field(default_factory=set)
    last: tuple[int, str] = (-1, "")
    is_rising: bool = True

    def add(self, cell: str, times: int) -> None:
        """The cell of the next row."""
        self.is_rising = self.is_rising and times == 1 and (len(cell), cell) > self.last
        self.last = len(cell), cell
        if len(self.values) <= _MAX_GROUPS:
            self.values.add(cell)

    @property
    def may_matter(self) -> bool:
        """Whether it could hold counts, or set rows apart as an age does. Addresses cannot."""
        if self.is_rising or len(self.values) <= 1:
            return False
        are_whole = all(number(cell, grouped=True).is_integer() for cell in self.values)
        return are_whole or len(self.values) <= _MAX_GROUPS

    def refusal(self, key: int | str) -> InputError:
        """The error for leaving it out."""
        shown = ", ".join(sorted(self.values)[:8])
        return InputError(
            f"the column {key} ({shown}) would be left out. Set count={key} if it holds "
            f"counts, where={key} and equals to choose rows, or pool=true to add up all rows"
        )


def log_titles(table: Table, columns: Columns) -> Row | None:
    """The row of titles if the file is a log, with no cells if it has none. None for a table."""
    written = "written" if columns.written is None else columns.written
    read = "read" if columns.read is None else columns.read
    names = [key for key in (written, read) if isinstance(key, str)]
    found = table.titles(
        lambda cells: names and all(any(is_titled(cell, key) for cell in cells) for key in names)
    )
    if found:
        return found
    data = [row for row in table.head if _is_entry(row.cells)] or table.head
    width = len(data[-1].cells)
    # Two columns are a log, unless the first cannot be the symbols.
    symbols = [row for row in data if abs(decimal(row.cells[0])) in range(len(data) + 1)]
    is_pairs = width == 2 and len(symbols) > max(len(data) / 2, 2) and columns.written is None
    if not is_pairs and columns.read is None and columns.count is None:
        return None
    above = [Row(0, table.comment), *(row for row in table.head if row.line < data[0].line)]
    titles = [row for row in above if len(row.cells) == width and are_units(row.cells[1:])]
    return titles[-1] if titles else Row(above[-1].line, [])


def _is_entry(cells: list[str]) -> bool:
    """Whether a row is of the log, though perhaps damaged, and no setting such as `Chip,7`."""
    return sum(map(is_numeric, cells)) > 1 or (
        is_data(cells) and not re.fullmatch(r"\D{2,}", cells[0])
    )


def grid_of_log(
    table: Table, titles: Row, columns: Columns, name: object, *, swapped: bool
) -> Grid:
    """The counts of all pairs, with the symbols as titles."""
    width = len(titles.cells) or max(len(row.cells) for row in table.head if row > titles)
    names = titles.cells or [""] * width
    places = places_of(names, columns)
    if swapped:
        places[:2] = places[1::-1]
    where = columns.place_of("where", names)
    others = {at: OtherColumn() for at in range(width) if at not in (*places, where)}
    counts: Counter[tuple[int, int | None]] = Counter()
    lines: dict[int, int] = {}
    pick = operator.itemgetter(*places)
    for line, cells, times in columns.chosen(entries(table, titles, places, width), where):
        try:
            written, read, count = _entry(table.separator, *pick(cells))
        except InputError as error:
            raise problem_at(line, str(error)) from None
        counts[written, read] += times * count
        lines.setdefault(written, line)
        for at, column in others.items():
            column.add(cells[at], times)
    if not counts:
        raise problem_at(titles.line, "no rows follow the titles")
    is_tally = len(places) == 2 and set(counts.values()) == {1}
    for at, column in others.items():
        if not columns.pool and any(column.values) and (column.may_matter or is_tally):
            raise column.refusal(names[at] or at)
    return _grid(counts, lines, name)


def places_of(titles: list[str], columns: Columns) -> list[int]:
    """The columns of the written symbol, the read, and the count if there is one."""
    if titles == ["", ""] and columns.written is None and columns.read is None:
        return [0, 1]
    written, read, count = (columns.place_of(key, titles) for key in ("written", "read", "count"))
    if written is None or read is None or len({written, read, count}) < 3:
        raise unnamed_columns(titles)
    return [written, read] if count is None else [written, read, count]


def entries(table: Table, titles: Row, places: list[int], width: int) -> Iterator[Row]:
    """The rows from the first with a number: past the units. Joined logs repeat their titles."""
    has_begun = False
    for row in table.rows(merged=True):
        if row.line <= titles.line or row.cells == titles.cells:
            continue
        if len(row.cells) < width:
            row.cells.extend([""] * (width - len(row.cells)))
        has_begun = has_begun or not are_units([row.cells[at] for at in places])
        if has_begun:
            if len(row.cells) > width:
                raise problem_at(row.line, f"there are {len(row.cells)} cells, in a log of {width}")
            yield row


@functools.lru_cache(maxsize=2**16)
def _entry(
    separator: str, written: str, read: str, count: str = "1"
) -> tuple[int, int | None, int]:
    """A row's written symbol, its output or None for an erasure, and its count."""
    times, symbol = count_in(separator, count), _whole(written, "written symbol", MAX_SYMBOLS)
    output = None if ERASURE.fullmatch(read) else _whole(read, "read", MAX_OUTPUTS)
    return symbol, output, times


@functools.lru_cache(maxsize=2**10)
def count_in(separator: str, count: str) -> int:
    """The value of a cell in the column of counts."""
    # Among commas a point is the decimal mark. Elsewhere 1.000 may be one, or a thousand.
    values = [number(count, mark, grouped=True) for mark in ".,"]
    if separator == "," and not math.isnan(values[0]):
        del values[1]
    whole = {value for value in values if value.is_integer() and 0 <= value < 2**53}
    if len(whole) != 1:
        raise InputError(f"the count {count[:20]!r} is not a whole number in plain digits")
    return int(whole.pop())


def _whole(cell: str, noun: str, limit: int) -> int:
    value = decimal(cell)
    if not (value.is_integer() and abs(value) < limit):
        problem = f"the {noun} {cell[:20]!r} is not a whole number below {limit:,}"
        raise InputError(f"{problem}; if the reads are analogue, set levels")
    return int(value)


def _grid(counts: Counter[tuple[int, int | None]], lines: dict[int, int], name: object) -> Grid:
    written = sorted(lines)
    seen = {read for _, read in counts if read is not None}
    # Where nothing else is negative, the read -1 is an erasure, as it is in Python.
    if written[0] >= 0 and min(seen, default=0) == -1:
        seen.remove(-1)
    outputs = written
    if not seen <= set(written):
        outputs = list(range(min(*seen, written[0]), max(*seen, written[-1]) + 1))
        if outputs[0]:
            logging.getLogger("barrierlab").warning(
                f"note: {name}: outputs are numbered from 0, which is the reading {outputs[0]}; "
                "number a device's reads alike for decode and unpack"
            )
    titles = list(map(str, outputs))
    if any(read not in seen for _, read in counts):
        titles.append("erased")
    values = np.zeros((len(written), len(titles)))
    for (symbol, read), count in counts.items():
        values[written.index(symbol), outputs.index(read) if read in seen else -1] += count
    places = [f"line {lines[symbol]}" for symbol in written]
    return Grid(values, places, list(map(str, written)), titles)
