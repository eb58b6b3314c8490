"""A device's measurements, read and checked."""

import gzip
import io
import itertools
import logging
import os
import re
import zlib
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.errors import InputError
from barrierlab.io.measurements import cells
from barrierlab.io.measurements.cells import ERASURE, READ, WRITTEN, Row
from barrierlab.io.measurements.grids import Grid, grid_of
from barrierlab.io.measurements.logs import (
    MAX_OUTPUTS,
    MAX_SYMBOLS,
    grid_of_log,
    layout_of,
)
from barrierlab.io.text_files import line_blocks

_GIVEN = "the table"
_BLOCK_BYTES = 2**20
_MOST_LINES = 2 * MAX_OUTPUTS  # of a table, which may be transposed and have notes
_SAMPLE_LINES = 2 * MAX_SYMBOLS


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
    source: str | os.PathLike[str] | ArrayLike, *, transposed: bool | None = None
) -> Measurements:
    """Read a device's counts or probabilities, or count the pairs in its log.

    Args:
        source: A text file, or the table itself. A table has a row for each written symbol and a
            column for each output, with or without titles. A log has a written and a read symbol
            on each line, may be of any length, and may be packed with gzip.
        transposed: Whether the columns are the written symbols; in a log, the second column. By
            default they are not, and a table that looks as if they were is refused.

    Returns:
        The table, with its rows in the order of their symbols. Counts are not smoothed.

    Examples:
        >>> from barrierlab.algebra import read_measurements
        >>> read_measurements([[0.9, 0.2], [0.1, 0.8]], transposed=True).values.tolist()
        [[0.9, 0.1], [0.2, 0.8]]
    """
    is_file = isinstance(source, str | os.PathLike)
    grid, is_log = _read(cast(Any, source), transposed) if is_file else (_given(source), False)
    for row, column in np.argwhere(~((grid.values >= 0) & (grid.values < 2**53)))[:1]:
        value = grid.values[row, column]
        fault = "negative" if value < 0 else "no count or probability"
        raise _problem(grid, row, f"the entry {value:g} is {fault}")
    if transposed and not is_log:
        grid = grid.transposed()
    elif transposed is None and not is_log:
        _question_orientation(grid)
    rows, columns = grid.values.shape
    if not (2 <= rows <= MAX_SYMBOLS and 2 <= columns <= MAX_OUTPUTS):
        wanted = f"2 to {MAX_SYMBOLS} symbols and 2 to {MAX_OUTPUTS:,} outputs"
        found = f"{rows} written symbol{'s' * (rows != 1)} and {columns} outputs"
        raise _problem(grid, 0, f"the table has {found}; it needs {wanted}")
    are_counts = is_log or (grid.is_whole and not grid.adds_up_to(1).all())
    _require_whole_rows(grid, are_counts=are_counts)
    grid = _in_order_of_symbols(grid)
    values, sums = grid.values, grid.values.sum(axis=1, keepdims=True)
    if not are_counts:
        values = np.where(abs(sums - 1) < 1e-12, values, values / sums)
    titled = bool(grid.column_titles and ERASURE.fullmatch(grid.column_titles[-1]))
    says_nothing = columns == rows + 1 and np.ptp(values[:, -1] / sums[:, 0]) == 0
    lines = f", lines {grid.lines.min()} to {grid.lines.max()}" * (is_file and not is_log)
    has_erasures = titled or bool(says_nothing and not are_counts)
    return Measurements(values + 0.0, are_counts, has_erasures, f"{grid.name}{lines}")


def _given(table: Any) -> Grid:
    try:
        values = np.array(table, np.float64)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 2 or not values.size:
        raise InputError("the table is not rows of numbers, all of one length")
    return Grid(_GIVEN, values, np.zeros(values.shape), np.indices(values.shape)[0] + 1)


def _read(path: str | os.PathLike[str], transposed: bool | None) -> tuple[Grid, bool]:
    """A file's numbers, and whether it is a log."""
    try:
        with Path(path).open("rb") as raw:
            packed = cast(io.BufferedReader, raw).peek(2).startswith(b"\x1f\x8b")
            return _parse(path, cast(BinaryIO, gzip.open(raw)) if packed else raw, transposed)
    except (OSError, EOFError, zlib.error) as error:
        problem = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {problem}") from None


def _parse(
    path: str | os.PathLike[str], file: BinaryIO, transposed: bool | None
) -> tuple[Grid, bool]:
    blocks, head = line_blocks(file, path, _BLOCK_BYTES), list[tuple[int, list[str]]]()
    texts: list[tuple[int, str]] = []
    for first, lines in blocks:
        head.append((first, lines))
        numbered = ((at, cells.cleaned(line)) for at, line in enumerate(lines, first))
        kept = ((at, line) for at, line in numbered if line.strip(' \t,;"'))
        texts += itertools.islice(kept, _MOST_LINES + 1)
        if len(texts) > _MOST_LINES:
            break
    separator = cells.separator_of([line for _, line in texts[:_SAMPLE_LINES]])
    rows = [Row(at, cells.split(line, separator)) for at, line in texts]
    rows = [row for row in rows if any(row.cells)]
    if layout := layout_of(rows[:_SAMPLE_LINES]):
        if transposed:
            written, read, *count = layout.columns
            layout = layout._replace(columns=(read, written, *count))
        return grid_of_log(path, layout, separator, itertools.chain(head, blocks)), True
    if len(texts) > _MOST_LINES:
        advice = "a log has two columns, or titles such as written and read"
        raise cells.problem_at(path, texts[-1][0], f"this is too long for a table; {advice}")
    return grid_of(path, rows), False


def _problem(grid: Grid, row: int, problem: str) -> InputError:
    """The error about a row, which in a transposed table is a column of the file."""
    lines = grid.lines[row]
    if lines[0] == lines[-1]:
        return InputError(
            f"{grid.name}, {'row' if grid.name is _GIVEN else 'line'} {lines[0]}: {problem}"
        )
    return InputError(
        f"{grid.name}, column {row + 1} of lines {lines[0]} to {lines[-1]}: {problem}"
    )


def _question_orientation(grid: Grid) -> None:
    def says(titles: tuple[str, ...], word: re.Pattern[str], other: re.Pattern[str]) -> bool:
        return any(word.search(title) and not other.search(title) for title in titles)

    turned, reason = grid.transposed(), ""
    of_rows = (*grid.row_titles, re.split(r"[\\/]", grid.corner)[0])
    if says(grid.column_titles, WRITTEN, READ) or says(of_rows, READ, WRITTEN):
        reason = "its titles speak of reads in the rows, or of written symbols in the columns"
    elif not grid.is_whole:
        if any(turned.adds_up_to(w).all() and not grid.adds_up_to(w).all() for w in (1, 100)):
            reason = "its columns add up, and its rows do not"
    elif not (says(of_rows, WRITTEN, READ) or says(grid.column_titles, READ, WRITTEN)):
        rows, columns = _unevenness(grid), _unevenness(turned)
        if len(turned.values) > 1 and (columns == 0 < rows or (columns < 4 and rows > 12)):
            reason = "its columns have like totals, and its rows do not"
    if reason:
        advice = "set transposed=true if each column is a written symbol, or transposed=false"
        raise _problem(
            grid, 0, f"the table may be transposed, as {reason}; {advice} if each row is"
        )


def _unevenness(counts: Grid) -> float:
    """How far apart the totals of the rows are, in standard deviations of a count."""
    totals = counts.values.sum(axis=1)
    return float(np.ptp(totals) / np.sqrt(max(totals.mean(), 1)))


def _require_whole_rows(grid: Grid, *, are_counts: bool) -> None:
    sums = grid.values.sum(axis=1)
    for row in np.flatnonzero(sums == 0)[:1]:
        raise _problem(grid, row, "this row is all zeros; every symbol must have been written")
    whole = 100 if 50 < np.median(sums) < 150 else 1
    for row in np.flatnonzero(~grid.adds_up_to(whole))[: not are_counts]:
        if sums.min() > 150:
            row, column = np.argwhere(grid.values != np.rint(grid.values))[0]
            raise _problem(grid, row, f"the count {grid.values[row, column]} is not whole")
        advice = "give probabilities, percentages, or whole counts"
        raise _problem(grid, row, f"this row adds up to {sums[row]:.10g}, not {whole}; {advice}")


def _in_order_of_symbols(grid: Grid) -> Grid:
    """Rows by their titles' numbers, with 0 first; columns likewise if they are the symbols."""
    turned = grid.transposed()
    erased = [at for at, title in enumerate(grid.column_titles) if ERASURE.fullmatch(title)]
    # The letter E may as well be the name of a level.
    erased = [at for at in erased if grid.column_titles[at] not in grid.row_titles][:1]
    columns = [at for at in range(len(turned.values)) if at not in erased]
    _require_every_row(grid)
    rows = _order(grid.row_titles) or list(range(len(grid.values)))
    titles = [grid.column_titles[at] for at in columns if grid.column_titles]
    _require_numbered_alike(grid, titles)
    if len(columns) == len(rows):
        names = [_name(title) for title in titles]
        wanted = [_name(grid.row_titles[at]) for at in rows if grid.row_titles]
        alike = sorted(names) == sorted(wanted) and len(set(names)) == len(rows)
        order = [names.index(name) for name in wanted] if alike else _order(titles)
        # Where one side has no titles, a heavy diagonal shows that it is in the other's order.
        diagonal = (grid.values[:, columns].argmax(axis=1) == np.arange(len(rows))).all()
        if diagonal and not grid.row_titles:
            rows = order or rows
        columns = [columns[at] for at in order or (rows if diagonal else range(len(rows)))]
    if (numbers := [cells.number_in(grid.row_titles[at]) for at in rows if grid.row_titles]) and (
        cells.are_consecutive(numbers) and numbers != list(range(len(rows)))
    ):
        logging.getLogger("barrierlab").warning(
            f"note: {grid.name}: the written levels {', '.join(map(str, numbers))} are taken as "
            f"the symbols 0 to {len(rows) - 1}"
        )
    if len(columns) != len(rows):
        grid, columns = _with_every_output(grid, columns, titles)
    ordered = grid.rows(rows).transposed().rows(columns + erased).transposed()
    return ordered if erased else Grid(grid.name, ordered.values, ordered.rounding, ordered.lines)


def _require_numbered_alike(grid: Grid, titles: list[str]) -> None:
    """A column such as `cycles` beside `read 0` and `read 1` is no output."""
    others = [title for title in titles if title and not re.search(r"\d", title)]
    if others and sum(cells.number_in(title) is not None for title in titles) >= len(grid.values):
        problem = f"the column {others[0]!r} is not numbered, as the outputs are"
        raise _problem(grid, 0, f"{problem}; remove it, number it, or title it erased")


def _with_every_output(grid: Grid, columns: list[int], titles: list[str]) -> tuple[Grid, list[int]]:
    """Numbered outputs in rising order, with a column of zeros for one that was never read."""
    numbered = {cells.number_in(title): at for title, at in zip(titles, columns, strict=False)}
    known = sorted(number for number in numbered if number is not None)
    if len(known) != len(columns):
        return grid, columns
    if known[0] != 0 or known[-1] >= 2 * len(known):
        return grid, [numbered[number] for number in known]
    blank, wider = grid.values.shape[1], ((0, 0), (0, 1))
    values, rounding = np.pad(grid.values, wider), np.pad(grid.rounding, wider)
    lines, names = np.pad(grid.lines, wider, "edge"), (*grid.column_titles, "")
    grid = Grid(grid.name, values, rounding, lines, grid.row_titles, names)
    every = range(known[-1] + 1)
    return grid, [numbered[number] if number in known else blank for number in every]


def _name(title: str) -> str:
    """What a row's title and a column's have in common if they are of one level."""
    words = [w for w in re.findall(r"\w+", title) if not (READ.match(w) or WRITTEN.match(w))]
    number = cells.number_in(title)
    return " ".join(words).lower() if number is None else str(number)


def _order(titles: tuple[str, ...] | list[str]) -> list[int]:
    """The places of titles that are consecutive numbers, 0 first and then rising; else nothing."""
    numbers = [cells.number_in(title) for title in titles]
    if not cells.are_consecutive(numbers):
        return []
    return sorted(range(len(numbers)), key=lambda at: (numbers[at] != 0, numbers[at]))


def _require_every_row(grid: Grid) -> None:
    for row, title in enumerate(grid.row_titles):
        if title and title in grid.row_titles[:row] and cells.number_in(title) is not None:
            raise _problem(grid, row, f"the written symbol {title} has a second row")
    numbers = [each for each in map(cells.number_in, grid.row_titles) if each is not None]
    # Titles such as 00, 01, 10 and 11 are the bits of a level.
    are_bits = all(re.fullmatch(r"\D*[01]{2,}\D*", title) for title in grid.row_titles)
    if len(numbers) == len(grid.values) and not are_bits and max(numbers) < MAX_SYMBOLS:
        for missing in sorted(set(range(max(min(numbers), 0), max(numbers))) - set(numbers))[:1]:
            row = numbers.index(min(each for each in numbers if each > missing))
            raise _problem(grid, row, f"the written symbol {missing} is missing, before this one")
