"""Counts the (written, read) pairs of a log, whose reads are symbols or analogue readings."""

import functools
import logging
import math
import operator
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from barrierlab.errors import InputError
from barrierlab.io.measurements import grids
from barrierlab.io.measurements.grids import ERASURE, Columns, Grid, Level, level_of
from barrierlab.io.tables import Row, Table, are_units, decimal, is_data, is_numeric, number
from barrierlab.io.text_files import problem_at

MAX_SYMBOLS = 256
MAX_OUTPUTS = 4096
MAX_READINGS = 20_000_000  # lines
_MAX_GROUPS = 256  # a column with more fractions or texts than this holds readings or names
_MAX_CONDITIONS = 100  # Beside readings, a column with more values holds addresses or times.
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_LARGEST = 1e100


class Readings(NamedTuple):
    """The analogue readings of a device.

    Attributes:
        levels: By written value, in order: the values that were read, rising, and how often each.
        place: The file and the rows that were chosen, for messages.

    Examples:
        >>> import numpy as np
        >>> Readings({"low": (np.array([0.9, 1.1]), np.array([3, 1]))}, "cells.csv").place
        'cells.csv'
    """

    levels: dict[Level, tuple[np.ndarray, np.ndarray]]
    place: str


@dataclass
class _OtherColumn:
    """What a column that no option names has held so far."""

    values: set[str] = field(default_factory=set)
    last: tuple[int, str] = (-1, "")
    is_rising: bool = True

    def add(self, cell: str, times: int) -> None:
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


class _Group:
    """The rows that have one value in the column `where`. A fault counts only if they are chosen.

    Attributes:
        counts: By written value, how often each value was read. None is the erasure.
        lines: The first line of each written value.
        forms: The first line of each way in which a read is spelt.
    """

    def __init__(self) -> None:
        self.counts: dict[Any, Counter[Any]] = defaultdict(Counter)
        self.lines: dict[Level, int] = {}
        self.forms: dict[str, int] = {}
        self.others: dict[int, _OtherColumn] = defaultdict(_OtherColumn)
        self.problem: InputError | None = None


class Log:
    """All pairs of a file with these `log_titles`. Memory grows only with those that differ."""

    def __init__(
        self, table: Table, titles: Row, columns: Columns, *, analogue: bool | None, swapped: bool
    ) -> None:
        head = [row.cells for row in table.head if row > titles]
        self._titles = names = titles.cells or [""] * max(map(len, head), default=0)
        places, where = _places_of(names, columns), columns.place_of("where", names)
        if swapped:
            places[:2] = places[1::-1]
        if analogue is None:  # One fraction among symbols is a slip.
            reads = (cells[places[1]] for cells in head if len(cells) > places[1])
            analogue = 2 * sum(decimal(read) % 1 > 0 for read in reads) > len(head)
        self.is_analogue, self._has_counts = analogue, len(places) == 3
        self._groups: dict[Level, _Group] = defaultdict(_Group)
        others = [at for at in range(len(names)) if at not in (*places, where)]
        pick = operator.itemgetter(*places)
        for seen, (line, cells, times) in enumerate(_entries(table, titles, places, len(names))):
            if analogue and seen == MAX_READINGS:
                raise problem_at(line, f"the log is past the limit of {MAX_READINGS:,} readings")
            key = "" if where is None else level_of(cells[where])
            group = self._groups[key]
            try:
                written, read, form, count = _entry(analogue, table.separator, *pick(cells))
            except InputError as error:
                group.problem = group.problem or problem_at(line, str(error))
                if key == columns.wanted:
                    raise group.problem from None
                continue
            group.counts[written][read] += times * count
            group.lines.setdefault(written, line)
            group.forms.setdefault(form, line)
            for at in others:
                group.others[at].add(cells[at], times)
        if not self._groups:
            raise problem_at(titles.line, "no rows follow the titles")

    def _chosen(self, columns: Columns) -> _Group:
        group = columns.chosen(self._groups)
        if group.problem:
            raise group.problem
        return group

    def grid(self, columns: Columns, name: object) -> Grid:
        """The counts of the chosen rows, with the symbols as titles."""
        group = self._chosen(columns)
        counts = {count for reads in group.counts.values() for count in reads.values()}
        is_tally = not self._has_counts and counts == {1}
        for at, column in group.others.items():
            if not columns.pool and any(column.values) and (column.may_matter or is_tally):
                raise column.refusal(self._titles[at] or at)
        written, found = sorted(group.counts), set().union(*group.counts.values())
        seen = found - {None}
        # Where nothing else is negative, the read -1 is an erasure, as it is in Python.
        if written[0] >= 0 and min(seen, default=0) == -1:
            seen.remove(-1)
        outputs = written
        if not seen <= set(written):
            outputs = list(range(min(*seen, written[0]), max(*seen, written[-1]) + 1))
            if outputs[0]:
                logging.getLogger("barrierlab").warning(
                    f"note: {name}: outputs are numbered from 0, which is the reading "
                    f"{outputs[0]}; number a device's reads alike for decode and unpack"
                )
        titles = list(map(str, outputs)) + ([] if seen == found else ["erased"])
        values = np.zeros((len(written), len(titles)))
        for row, symbol in zip(values, written, strict=True):
            for read, count in group.counts[symbol].items():
                row[outputs.index(read) if read in seen else -1] += count
        places = [f"line {group.lines[symbol]}" for symbol in written]
        return Grid(values, places, list(map(str, written)), titles)

    def readings(self, columns: Columns, name: object) -> Readings:
        """The analogue readings of the chosen rows."""
        group = self._chosen(columns)
        if group.forms.keys() == {"thousands", "whole"}:
            problem = "a reading may have decimals or thousands; write plain digits"
            raise problem_at(group.forms["thousands"], problem)
        if len(group.counts) > MAX_SYMBOLS:
            raise InputError(f"the column written has over {MAX_SYMBOLS} levels; name another")
        levels = {}
        for level in sorted(group.counts, key=lambda level: (isinstance(level, str), level)):
            reads = group.counts[level]
            values = sorted(filter(reads.get, reads))
            if values:
                levels[level] = np.array(values), np.fromiter(map(reads.get, values), float)
        size = sum(counts.sum() for _, counts in levels.values())
        is_histogram = not self._has_counts and all(_are_bins(*each) for each in levels.values())
        for at, column in group.others.items():
            is_condition = len(column.values) <= min(_MAX_CONDITIONS, size / 2)
            if not columns.pool and column.may_matter and (is_condition or is_histogram):
                raise column.refusal(self._titles[at] or at)
        rows = "" if columns.where is None else f" at equals={columns.equals}"
        return Readings(levels, f"{name}{rows}")


def log_titles(table: Table, columns: Columns) -> Row | None:
    """The row of titles if the file is a log, with no cells if it has none. None for a table."""
    written = "written" if columns.written is None else columns.written
    read = "read" if columns.read is None else columns.read
    names = [key for key in (written, read) if isinstance(key, str)]
    found = table.titles(lambda cells: names and all(grids.titled(cells, key) for key in names))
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


def _places_of(titles: list[str], columns: Columns) -> list[int]:
    """The columns of the written symbol, the read, and the count if there is one."""
    if titles == ["", ""] and columns.written is None and columns.read is None:
        return [0, 1]
    written, read, count = (columns.place_of(key, titles) for key in ("written", "read", "count"))
    if written is None or read is None or len({written, read, count}) < 3:
        raise grids.unnamed_columns(titles)
    return [written, read] if count is None else [written, read, count]


def _entries(table: Table, titles: Row, places: list[int], width: int) -> Iterator[Row]:
    """The rows from the first with a number: past the units. Joined logs repeat their titles."""
    has_begun = False
    for row in table.rows(merged=True):
        if row.line <= titles.line or row.cells == titles.cells:
            continue
        row.cells.extend([""] * (width - len(row.cells)))
        has_begun = has_begun or not are_units([row.cells[at] for at in places])
        if has_begun:
            if len(row.cells) > width:
                raise problem_at(row.line, f"there are {len(row.cells)} cells, in a log of {width}")
            yield row


@functools.lru_cache(maxsize=2**16)
def _entry(
    analogue: bool, separator: str, written: str, read: str, count: str = "1"
) -> tuple[Level, float | None, str, int]:
    """A row's written value, its read or None for an erasure, that read's form, and its count."""
    times = _count(separator, count)
    if not analogue:
        symbol = _whole(written, "written symbol", MAX_SYMBOLS)
        output = None if ERASURE.fullmatch(read) else _whole(read, "read", MAX_OUTPUTS)
        return symbol, output, "whole", times
    if not written:
        raise InputError("the written level is empty; fill it in, or remove the row")
    value = decimal(read)
    if not abs(value) < _LARGEST:
        raise InputError(f"the reading {read[:20]!r} is no plain number; mend or remove the row")
    form = "thousands" if _THOUSANDS.fullmatch(read) else "whole" if read.isdigit() else "other"
    return level_of(written), value, form, times


@functools.lru_cache(maxsize=2**10)
def _count(separator: str, count: str) -> int:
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


def _are_bins(values: np.ndarray, counts: np.ndarray) -> bool:
    """Whether values fill a grid and yet never repeat, as the readings of single cells would."""
    gaps = np.diff(values)
    return counts.max() == 1 and (len(gaps) < 2 or np.median(gaps) < 1.1 * gaps.min())
