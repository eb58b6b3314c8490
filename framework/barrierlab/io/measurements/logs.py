"""Counts the (written, read) pairs of a log, in memory that does not grow with it."""

import logging
import operator
import re
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from barrierlab.io.measurements.cells import (
    ERASURE,
    READ,
    WRITTEN,
    Row,
    cleaned,
    is_numeric,
    number,
    number_in,
    problem_at,
    split,
)
from barrierlab.io.measurements.grids import Grid

MAX_SYMBOLS = 256
MAX_OUTPUTS = 4096
_COUNT = re.compile(
    r"((n|num|number|no|total) (of )?)?(counts?|cells|freq\w*|times|occurrences|samples)"
    r"|n|num|number|size|total|sum|prob\w*",
    re.I,
)
_Pair = tuple[int, int | None]  # None is an erasure


class Layout(NamedTuple):
    """Where a log keeps its pairs.

    Attributes:
        start: The line of the first pair.
        width: The cells in a line.
        columns: Those of the written and the read symbol, and of a count if there is one.
    """

    start: int
    width: int
    columns: tuple[int, ...]


def layout_of(rows: list[Row]) -> Layout | None:
    """The layout that a file's first lines have, or None if they are no log."""
    for header, first in pairwise(rows):
        columns = _named_columns(header.cells)
        below = [first.cells[at] for at in columns if at < len(first.cells)]
        if columns and len(below) == len(columns) and is_numeric(below[0]):
            return Layout(first.line, len(first.cells), columns)
    used = [[at for at, cell in enumerate(row.cells) if cell] for row in rows]
    pairs = [
        (row, at)
        for row, at in zip(rows, used, strict=True)
        if len(at) == 2 and row.cells[at[0]].lstrip("+-").isdecimal()
    ]
    if len(pairs) < 3 or 2 * len(pairs) <= len(rows) or len({tuple(at) for _, at in pairs}) > 1:
        return None
    # Two columns of counts hold larger numbers than they have rows; of probabilities, fractions.
    written = [abs(int(row.cells[at[0]])) for row, at in pairs]
    if len(pairs) <= MAX_SYMBOLS and max(written) > len(pairs):
        return None
    first, at = pairs[0]
    return Layout(first.line, len(first.cells), tuple(at))


def _named_columns(titles: list[str]) -> tuple[int, ...]:
    """Nothing unless one title says written, and one other read. `read 0` is a table's title."""
    plain = [re.sub(r"[_\W]+", " ", title).strip() for title in titles]
    plain = ["" if number_in(title) is not None else title for title in plain]
    written = [at for at, t in enumerate(plain) if WRITTEN.search(t) and not READ.search(t)]
    read = [at for at, t in enumerate(plain) if READ.search(t) and not WRITTEN.search(t)]
    is_table = any(number_in(title) is not None and READ.search(title) for title in titles)
    if len(written) != 1 or len(read) != 1 or is_table:
        return ()
    counts = [at for at, title in enumerate(plain) if _COUNT.fullmatch(title)]
    return (*written, *read, *counts[:1])


class _Tally:
    """Lines that say the same are parsed once."""

    def __init__(self, name: object, layout: Layout, separator: str) -> None:
        self.name, self.layout, self.separator = name, layout, separator
        self.counts: Counter[_Pair] = Counter()
        self.first_lines: dict[_Pair, int] = {}

    def add(self, first: int, lines: list[str]) -> None:
        keys = self._keys(lines)
        places = dict(zip(reversed(keys), range(len(keys) - 1, -1, -1), strict=True))
        for key, times in Counter(keys).items():
            line, text = first + places[key], lines[places[key]]
            cells = split(cleaned(text), self.separator)
            if not any(cells) or _named_columns(cells) == self.layout.columns:
                continue
            pair, count = self._entry(line, cells)
            self.counts[pair] += times * count
            self.first_lines.setdefault(pair, line)

    def _keys(self, lines: list[str]) -> list[object]:
        """Each line; or, where it has other columns such as an address, the cells that matter."""
        width, columns = self.layout.width, self.layout.columns
        if width == len(columns):
            return list(lines)
        pick, separator = operator.itemgetter(*columns), self.separator.strip() or None
        return [
            pick(cells)
            if len(cells := line.split(separator)) == width and "#" not in line
            else line
            for line in lines
        ]

    def _entry(self, line: int, cells: list[str]) -> tuple[_Pair, int]:
        width, columns = self.layout.width, self.layout.columns
        if len(cells) <= max(columns) or any(cells[width:]):
            problem = f"this line has {len(cells)} cells, but the log's first has {width}"
            raise problem_at(self.name, line, problem)
        written, read, *count = (cells[at] for at in columns)
        symbol = self._whole(line, written, "written symbol", MAX_SYMBOLS)
        output = None if ERASURE.fullmatch(read) else self._whole(line, read, "read", MAX_OUTPUTS)
        times = self._whole(line, count[0], "count", 2**53) if count else 1
        if times < 0:
            raise problem_at(self.name, line, f"the count {times} is negative")
        return (symbol, output), times

    def _whole(self, line: int, cell: str, noun: str, limit: int) -> int:
        values = {number(cell, mark) for mark in ".,"} - {None}
        whole = [int(value) for value in values if value is not None and value == int(value)]
        # 1.000 is one among symbols, and a thousand among counts.
        value = (max if noun == "count" else min)(whole, key=abs, default=limit)
        if abs(value) >= limit:
            problem = f"the {noun} {cell[:20]!r} is not a whole number below {limit:,}"
            advice = "; number the intervals of real values, or use channel=levels"
            raise problem_at(self.name, line, problem + advice * (noun == "read" and bool(values)))
        return value


def grid_of_log(
    name: object, layout: Layout, separator: str, blocks: Iterable[tuple[int, list[str]]]
) -> Grid:
    """The counts of all pairs, with the symbols as titles. A row's line is its first."""
    tally = _Tally(name, layout, separator)
    for first, lines in blocks:
        skipped = max(layout.start - first, 0)
        tally.add(first + skipped, lines[skipped:])
    if layout.width > len(layout.columns) == 2 and set(tally.counts.values()) == {1}:
        advice = "if another column holds the counts, give it the title count"
        raise problem_at(name, layout.start, f"each pair occurs once; {advice}")
    written = sorted({symbol for symbol, _ in tally.counts})
    reads = {read: read for _, read in tally.counts}
    # Where nothing else is negative, the read -1 is an erasure, as it is in Python.
    if written[0] >= 0 and min(read or 0 for read in reads) == -1:
        reads[-1] = None
    seen = {read for read in reads.values() if read is not None}
    outputs: list[int | None] = list(written)
    if not seen <= set(written):
        outputs = list(range(min(*seen, written[0]), max(*seen, written[-1]) + 1))
        _warn_of_gap(tally, seen)
        if lowest := outputs[0]:
            logging.getLogger("barrierlab").warning(
                f"note: {name}: outputs are numbered from 0, which is the reading {lowest}; "
                "number a device's reads alike for decode and unpack"
            )
    outputs += [None] * (None in reads.values())
    values = np.zeros((len(written), len(outputs)))
    lines_seen = np.full(values.shape, np.iinfo(np.int64).max)
    for (symbol, read), count in tally.counts.items():
        row = written.index(symbol)
        values[row, outputs.index(reads[read])] += count
        lines_seen[row] = min(lines_seen[row, 0], tally.first_lines[symbol, read])
    titles = tuple("?" if output is None else str(output) for output in outputs)
    return Grid(name, values, 0 * values, lines_seen, tuple(map(str, written)), titles)


def _warn_of_gap(tally: _Tally, seen: set[int]) -> None:
    """A slip such as 22 for 2 would otherwise add outputs in silence."""
    if (last := max(seen)) - 1 not in seen:
        line = min(line for (_, read), line in tally.first_lines.items() if read == last)
        logging.getLogger("barrierlab").warning(
            f"warning: {tally.name}, line {line}: {last} was read, but {last - 1} never was; "
            "every number up to it is taken as an output"
        )
