"""A device's measurements: read, checked, and put in the order of the symbols."""

import dataclasses
import itertools
import logging
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.digests import digest_of_path
from barrierlab.errors import InputError
from barrierlab.io.measurements import grids
from barrierlab.io.measurements.grids import ERASURE, Columns, Grid, add_up_to
from barrierlab.io.measurements.logs import MAX_OUTPUTS, MAX_SYMBOLS, Log, Readings, log_titles
from barrierlab.io.tables import Row, Table, are_consecutive, decimal, number_in, open_table
from barrierlab.io.text_files import FilePath, naming

_WRITTEN = re.compile(r"writ|wrote|sent|stored|program|input|true|actual|\b(tx|in|x|w)\b", re.I)
_READ = re.compile(r"read|receiv|sensed|output|measured|observed|\b(rx|out|y|r)\b", re.I)
_MAX_ROWS = 2 * MAX_OUTPUTS  # of a table, which may be transposed and have notes
_last_log: dict[object, Log] = {}  # The points of a scan differ only in `equals`.


class Measurements(NamedTuple):
    """How often each output was read, for each symbol that was written.

    Attributes:
        values: (symbols, outputs): counts, or probabilities whose rows add up to 1.
        are_counts: Which of the two.
        has_erasures: Whether the last column is that of the erasure.
        place: The file and its lines, for messages.

    Examples:
        >>> from barrierlab.algebra import read_measurements
        >>> print(read_measurements([[97, 3], [1, 99]]).text(), end="")
        written,read 0,read 1
        0,97,3
        1,1,99
    """

    values: np.ndarray
    are_counts: bool
    has_erasures: bool
    place: str

    def text(self) -> str:
        """A CSV file that reads as the same measurements."""
        titles = [f"read {output}" for output in range(self.values.shape[1])]
        titles[-1] = "erased" if self.has_erasures else titles[-1]
        rows = (self.values.astype(np.int64) if self.are_counts else self.values).tolist()
        lines = [["written", *titles], *([str(at), *map(str, row)] for at, row in enumerate(rows))]
        return "".join(",".join(line) + "\n" for line in lines)


def read_measurements(
    source: FilePath | ArrayLike,
    *,
    transposed: bool | None = None,
    written: int | str | None = None,
    read: int | str | None = None,
    count: int | str | None = None,
    where: int | str | None = None,
    equals: float | str | None = None,
    pool: bool = False,
    analogue: bool | None = False,
) -> Measurements | Readings:
    """Read a device's counts or probabilities, or count the pairs in its log.

    Args:
        source: A text file, a workbook, or the table itself. A table has a row for each written
            symbol and a column for each output. A log has a written and a read symbol on each line.
        transposed: Whether the columns are the written symbols; in a log, the second column. By
            default they are not, and a table that looks as if they were is refused.
        written: The column of written symbols, by title or by number from 0. By default the one
            with this title, as for `read` and `count`.
        read: A log's column of reads.
        count: A log's column that says how often the pair was seen.
        where: A column that chooses the rows.
        equals: Its value in the rows to keep.
        pool: Add up a log's rows, whatever its other columns hold.
        analogue: Whether a log's reads are analogue. With None they are if they have fractions.

    Returns:
        The table, with its rows in the order of their symbols, or else the analogue readings.
        Counts are not smoothed.

    Examples:
        >>> from barrierlab.algebra import read_measurements
        >>> read_measurements([[0.9, 0.2], [0.1, 0.8]], transposed=True).values.tolist()
        [[0.9, 0.1], [0.2, 0.8]]
    """
    columns = Columns(
        written=written, read=read, count=count, where=where, equals=equals, pool=pool
    )
    if not isinstance(source, str | os.PathLike):
        with naming("the table"):
            return _measurements(_given(source), "the table", transposed)
    key = None
    if Path(source).is_file():
        options = dataclasses.replace(columns, equals=where), analogue, transposed
        key = digest_of_path(Path(source)), options
    log = _last_log.get(key) if key else None
    if log is None:
        with open_table(source) as table:
            titles = log_titles(table, columns)
            if titles is None and analogue:
                raise grids.unnamed_columns(table.head[0].cells)
            if titles is None:
                return _of_table(table, columns, source, transposed)
            log = Log(table, titles, columns, analogue=analogue, swapped=bool(transposed))
        _last_log.clear()
        _last_log[key] = log
    with naming(source):
        if log.is_analogue:
            return log.readings(columns, source)
        return _measurements(log.grid(columns, source), str(source), False, is_log=True)


def _of_table(
    table: Table, columns: Columns, name: object, transposed: bool | None
) -> Measurements:
    rows = list(itertools.islice(table.rows(), _MAX_ROWS + 1))
    if len(rows) > _MAX_ROWS:
        raise grids.unnamed_columns(rows[0].cells)
    if len(table.comment) > 1 and None not in map(number_in, table.comment[1:]):
        rows.insert(0, Row(0, table.comment))
    grid = grids.grid_of(rows, columns, transposed=transposed)
    lines = f"lines {grid.places[0].split()[1]} to {grid.places[-1].split()[1]}"
    return _measurements(grid, f"{name}, {lines}", transposed)


def _given(table: Any) -> Grid:
    try:
        values = np.array(table, np.float64)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 2 or not values.size:
        raise InputError("it is not rows of numbers, all of one length")
    return Grid(values, [f"row {at + 1}" for at in range(len(values))], [], [])


def _measurements(
    grid: Grid, place: str, transposed: bool | None, *, is_log: bool = False
) -> Measurements:
    for row, column in np.argwhere(~((grid.values >= 0) & (grid.values < 2**53)))[:1]:
        value = grid.values[row, column]
        fault = "negative" if value < 0 else "no count or probability"
        raise grid.problem(row, f"the entry {value:g} is {fault}")
    if transposed is None:
        _refuse_if_transposed(grid)
    grid = grid.transposed() if transposed else grid
    symbols, outputs = grid.values.shape
    if not (2 <= symbols <= MAX_SYMBOLS and 2 <= outputs <= MAX_OUTPUTS):
        wanted = f"2 to {MAX_SYMBOLS} written symbols and 2 to {MAX_OUTPUTS:,} outputs"
        raise InputError(f"a table needs {wanted}, but this has {symbols} and {outputs}")
    sums = grid.values.sum(axis=1)
    for row in np.flatnonzero(sums == 0)[:1]:
        raise grid.problem(row, "this row is all zeros; every symbol must have been written")
    are_counts = is_log or not ((grid.values % 1).any() or (sums == 1).all())
    total = 100 if 50 < np.median(sums) < 150 else 1
    if not are_counts:
        for row in np.flatnonzero(~add_up_to(grid.values, total))[:1]:
            found = f"this row adds up to {sums[row]:.10g}, not {total}"
            raise grid.problem(row, f"{found}; give probabilities, percentages, or whole counts")
    values, has_erasures = _in_order(grid, place)
    if not are_counts:
        sums = values.sum(axis=1, keepdims=True)
        # A further output that is equally likely for all symbols is the erasure.
        has_erasures |= outputs == symbols + 1 and bool(np.ptp(values[:, -1:] / sums) == 0)
        values = np.where(abs(sums - 1) < 1e-12, values, values / sums)
    return Measurements(values + 0.0, are_counts, has_erasures, place)


def _refuse_if_transposed(grid: Grid) -> None:
    def say(titles: list[str], word: re.Pattern[str], other: re.Pattern[str]) -> bool:
        return any(word.search(title) and not other.search(title) for title in titles)

    values, reason = grid.values, ""
    of_rows = [*grid.row_titles, re.split(r"[\\/]", grid.corner)[0]]
    if say(grid.column_titles, _WRITTEN, _READ) or say(of_rows, _READ, _WRITTEN):
        reason = "its titles speak of reads in the rows, or of written symbols in the columns"
    elif (values % 1).any():
        if any(add_up_to(values.T, t).all() and not add_up_to(values, t).all() for t in (1, 100)):
            reason = "its columns add up, and its rows do not"
    elif not (say(of_rows, _WRITTEN, _READ) or say(grid.column_titles, _READ, _WRITTEN)):
        # How far apart the totals are, in standard deviations of a count.
        totals = values.sum(axis=1), values.sum(axis=0)
        rows, columns = (np.ptp(each) / np.sqrt(max(each.mean(), 1)) for each in totals)
        if columns == 0 < rows or (columns < 4 and rows > 12):
            reason = "its columns have like totals, and its rows do not"
    if reason:
        advice = "set transposed=true if each column is a written symbol, or else transposed=false"
        raise InputError(f"the table may be transposed, as {reason}; {advice}")


def _in_order(grid: Grid, place: str) -> tuple[np.ndarray, bool]:
    """The values by symbol and by output, and whether the last output is titled as the erasure."""
    labels, titles = _levels(grid.row_titles), grid.column_titles
    _require_every_symbol(grid)
    rows = _order(labels) or list(range(len(grid.values)))
    wanted = [labels[at] for at in rows if labels]
    if are_consecutive(labels) and wanted != list(map(str, range(len(rows)))):
        logging.getLogger("barrierlab").warning(
            f"note: {place}: the written levels {', '.join(wanted)} are the symbols 0, 1 and so on"
        )
    # The letter E may as well be the name of a level.
    erased = [at for at, t in enumerate(titles) if ERASURE.fullmatch(t)][:1]
    erased = [at for at in erased if titles[at] not in grid.row_titles]
    outputs = [at for at in range(grid.values.shape[1]) if at not in erased]
    names = _levels([titles[at] for at in outputs if titles])
    numbers = [number_in(name) for name in names]
    others = [name for name in names if not re.search(r"\d", name)]
    if others and len(numbers) - numbers.count(None) >= len(rows):
        advice = "remove it, number it, title it erased, or name it as where"
        raise InputError(f"the column {others[0]!r} is not numbered, as the outputs are; {advice}")
    order = list(range(len(outputs)))
    if len(outputs) == len(rows):
        are_alike = sorted(names) == sorted(wanted) and len(set(names)) == len(rows)
        order = [names.index(name) for name in wanted] if are_alike else _order(names) or order
        likeliest = set(grid.values[:, outputs].argmax(axis=1))
        if others and not are_alike and len(likeliest) < len(rows):
            raise InputError(f"the column {others[0]!r} may be no output; number the outputs")
        if not (labels and titles) and (rows != sorted(rows) or order != sorted(order)):
            raise InputError("only one side has titles, and they are out of order; title both")
    elif names and None not in numbers and len(set(numbers)) == len(numbers):
        # Outputs that are numbered from 0 keep their numbers, though some were never read.
        places = {number: at for at, number in enumerate(numbers) if number is not None}
        is_scale = min(places) == 0 and max(places) < 2 * len(places)
        scale = range(max(places) + 1) if is_scale else sorted(places)
        order = [places.get(number, -1) for number in scale]
    columns = [outputs[at] if at >= 0 else -1 for at in order] + erased
    return np.pad(grid.values, ((0, 0), (0, 1)))[np.ix_(rows, columns)], bool(erased)


def _levels(titles: list[str]) -> list[str]:
    """What sets each title apart: the 1 of `read 1 at 25 °C`, or the low of `written low`."""
    words = [re.findall(r"[^\W\d_]+|(?<![^\W_])-[\d.]+|[\d.]+", t.lower()) for t in titles]
    for end in (0, -1):
        while all(words) and len({each[end] for each in words}) == 1:
            for each in words:
                each.pop(end)
    levels = []
    for title, rest in zip(titles, map(" ".join, words), strict=True):
        found = [each for each in (number_in(title), number_in(rest)) if each is not None]
        levels.append(str(found[0]) if found else rest)
    return levels


def _order(titles: list[str]) -> list[int]:
    """The places of titles that are consecutive numbers, 0 first and then rising; else nothing."""
    numbers = [number_in(title) for title in titles] if are_consecutive(titles) else []
    return sorted(range(len(numbers)), key=lambda at: (numbers[at] != 0, numbers[at]))


def _require_every_symbol(grid: Grid) -> None:
    are_text = np.isnan([decimal(title) for title in grid.row_titles])
    if are_text.any() and not are_text.all():
        raise grid.problem(
            int(are_text.argmax()), "the written symbol is not numbered, as others are"
        )
    numbers = [number_in(title) for title in grid.row_titles]
    known = [number for number in numbers if number is not None]
    # Titles such as 00, 01, 10 and 11 are the bits of a level.
    are_bits = all(re.fullmatch(r"\D*[01]{2,}\D*", title) for title in grid.row_titles)
    if len(known) == len(grid.values) and not are_bits and max(known) < MAX_SYMBOLS:
        for missing in sorted(set(range(max(min(known), 0), max(known))) - set(known))[:1]:
            row = numbers.index(min(number for number in known if number > missing))
            raise grid.problem(row, f"the written symbol {missing} is missing, before this one")
