"""A log of analogue readings: for each written level, the values that its cells gave."""

import dataclasses
import math
import re
from array import array
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from barrierlab.digests import digest_of_path
from barrierlab.errors import InputError
from barrierlab.io.measurements.grids import Columns, unnamed_columns
from barrierlab.io.measurements.logs import (
    MAX_SYMBOLS,
    OtherColumn,
    count_in,
    entries,
    log_titles,
    places_of,
)
from barrierlab.io.measurements.tables import Measurements, measurements_in
from barrierlab.io.tables import Row, Table, decimal, open_table
from barrierlab.io.text_files import FilePath, naming, problem_at

MAX_READINGS = 20_000_000  # lines
_MAX_CONDITIONS = 100  # A further column with more values than this holds addresses or times.
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_LARGEST = 1e100

Level = float | str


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


class _Group:
    """The rows that have one value in the column `where`. A fault counts only if it is chosen."""

    def __init__(self) -> None:
        self.pairs: dict[str, array[float]] = defaultdict(lambda: array("d"))  # reading, count
        self.others: dict[int, OtherColumn] = defaultdict(OtherColumn)
        self.problem: InputError | None = None
        self.forms: dict[str, int] = {}

    def add(self, row: Row, separator: str, written: str, read: str, count: str = "1") -> None:
        value = decimal(read)
        if not written:
            raise InputError("the written level is empty; fill it in, or remove the row")
        if not abs(value) < _LARGEST:
            raise InputError(
                f"the reading {read[:20]!r} is no plain number; mend or remove the row"
            )
        self.pairs[written].extend((value, row.times * count_in(separator, count)))
        form = "thousands" if _THOUSANDS.fullmatch(read) else "whole" if read.isdigit() else "other"
        self.forms.setdefault(form, row.line)


class _Log(NamedTuple):
    titles: list[str]
    groups: dict[Level, _Group]
    has_counts: bool


_last_log: dict[object, _Log] = {}  # The points of a scan differ only in `equals`.


def read_device(
    path: FilePath, *, analogue: bool = False, transposed: bool | None = None, **columns: Any
) -> Measurements | Readings:
    """Read a device's table or log, which may hold analogue readings.

    Args:
        path: A text file or a workbook.
        analogue: Take a log's reads as analogue, even if they are whole numbers.
        transposed: As for `read_measurements`.
        **columns: Its options that name columns and choose rows.

    Returns:
        The readings, or else what `read_measurements` gives.

    Examples:
        >>> import pathlib, tempfile
        >>> from barrierlab.algebra import read_device
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "cells.csv")
        ...     _ = file.write_text("written,read\\nlow,0.9\\nhigh,2.1\\nlow,1.2")
        ...     read_device(file).levels["low"][0].tolist()
        [0.9, 1.2]
    """
    options = Columns(**columns)
    key = None
    if Path(path).is_file():
        key = (
            digest_of_path(Path(path)),
            analogue,
            dataclasses.replace(options, equals=options.where),
        )
    log = _last_log.get(key)
    if log is None:
        with open_table(path) as table:
            titles = log_titles(table, options)
            if not (analogue or (titles and _has_fractions(table, titles, options))):
                return measurements_in(table, titles, options, path, transposed)
            if titles is None:
                raise unnamed_columns(table.head[0].cells)
            log = _log_of(table, titles, options)
        if key:
            _last_log.clear()
            _last_log[key] = log
    with naming(path):
        if transposed:
            raise InputError("transposed is not for analogue readings; set written and read")
        place = f"{path} at equals={options.equals}" if options.where is not None else str(path)
        return Readings(_chosen(log, options), place)


def _has_fractions(table: Table, titles: Row, columns: Columns) -> bool:
    """Whether the log starts with analogue readings. One fraction among symbols is a slip."""
    rows = [row.cells for row in table.head if row > titles]
    read = places_of(titles.cells or [""] * max(map(len, rows), default=0), columns)[1]
    return 2 * sum(decimal(cells[read]) % 1 > 0 for cells in rows if len(cells) > read) > len(rows)


def _level(cell: str) -> Level:
    """A cell as a number if it is one, so that 2 and 2.0 are alike."""
    value = decimal(cell)
    if not math.isfinite(value):
        return cell
    return int(value) if value.is_integer() else value


def _log_of(table: Table, titles: Row, columns: Columns) -> _Log:
    width = len(titles.cells) or max(len(row.cells) for row in table.head if row > titles)
    names = titles.cells or [""] * width
    places, where = places_of(names, columns), columns.place_of("where", names)
    others = [at for at in range(width) if at not in (*places, where)]
    groups: dict[Level, _Group] = defaultdict(_Group)
    for number, row in enumerate(entries(table, titles, places, width)):
        if number == MAX_READINGS:
            raise problem_at(row.line, f"the log is past the limit of {MAX_READINGS:,} readings")
        group = groups["" if where is None else _level(row.cells[where])]
        try:
            group.add(row, table.separator, *(row.cells[at] for at in places))
        except InputError as error:
            group.problem = group.problem or problem_at(row.line, str(error))
        for at in others:
            group.others[at].add(row.cells[at], row.times)
    if not groups:
        raise problem_at(titles.line, "no rows follow the titles")
    return _Log(names, dict(groups), has_counts=len(places) == 3)


def _chosen(log: _Log, columns: Columns) -> dict[Level, tuple[np.ndarray, np.ndarray]]:
    group = log.groups.get("" if columns.where is None else _level(str(columns.equals)))
    if group is None:
        raise columns.no_row(map(str, log.groups))
    if group.problem:
        raise group.problem
    if group.forms.keys() == {"thousands", "whole"}:
        problem = "a reading may have decimals or thousands; write plain digits"
        raise problem_at(group.forms["thousands"], problem)
    spellings = defaultdict(list)
    for written, pairs in group.pairs.items():
        spellings[_level(written)].append(pairs)
    if len(spellings) > MAX_SYMBOLS:
        raise InputError(f"the column written has over {MAX_SYMBOLS} levels; name another")
    levels = {}
    for level in sorted(spellings, key=lambda level: (isinstance(level, str), level)):
        values, counts = np.concatenate(spellings[level]).reshape(-1, 2).T
        distinct, places = np.unique(values[counts > 0], return_inverse=True)
        if len(distinct):
            levels[level] = distinct, np.bincount(places, counts[counts > 0])
    size = sum(counts.sum() for _, counts in levels.values())
    is_histogram = not log.has_counts and all(_are_bins(*each) for each in levels.values())
    for at, column in group.others.items():
        is_condition = len(column.values) <= min(_MAX_CONDITIONS, size / 2)
        if not columns.pool and column.may_matter and (is_condition or is_histogram):
            raise column.refusal(log.titles[at] or at)
    return levels


def _are_bins(values: np.ndarray, counts: np.ndarray) -> bool:
    """Whether values fill a grid and yet never repeat, as the readings of single cells would."""
    gaps = np.diff(values)
    return counts.max() == 1 and (len(gaps) < 2 or np.median(gaps) < 1.1 * gaps.min())
