"""A matrix as a table of entries, a row a line, as editors, spreadsheets and pandas save it."""

import math
import re
from dataclasses import replace

import numpy as np

from barrierlab.io.entries import ReadOptions
from barrierlab.io.listing import DASH, Listing
from barrierlab.io.tables import (
    Row,
    are_consecutive,
    counts_up,
    decimal,
    has_row_titles,
    is_numeric,
    number_in,
    separator_of,
    split,
    titles_and_body,
)
from barrierlab.io.text.number_lines import Line
from barrierlab.io.text_files import problem_at

_WORDS = {"true": 1.0, "false": 0.0, "-": DASH, "–": DASH, "—": DASH, "-inf": DASH}
_ROW_TITLE = re.compile("row|check|index|id", re.IGNORECASE)
_SHIFTS = re.compile(r"\(?\d{1,15}( ?[,+&/] ?\d{1,15})+\)?")


def rows_of(lines: list[Line]) -> tuple[list[Row], str]:
    """The cells of some lines, and their separator."""
    for number, text in lines:
        if re.search(r"\.\.\.|[…⋮⋯]", text):
            advice = "save the matrix, or print it after numpy.set_printoptions(threshold=10**9)"
            raise problem_at(number, f"'...' stands for entries that were left out; {advice}")
    separator = separator_of([text for _, text in lines])
    rows = (Row(number, split(text, separator)) for number, text in lines)
    return [row for row in rows if row.cells], separator


def parse_table(lines: list[Line], reading: ReadOptions) -> Listing:
    """A row a line, with any separator or none. Row and column numbers are left out."""
    rows, separator = rows_of(lines)
    sizes = [str(len(rows) - 1), str(len(rows[-1].cells))]
    if rows[0].cells in (sizes, sizes[::-1]) and len(rows[-1].cells) > 2:
        remark = f"line {rows[0].line} as its sizes"
        return replace(table_listing(rows[1:], reading), remarks=(remark,))
    titles, body = titles_and_body(rows)
    remarks = []
    if len(body) > 1 and not titles and _numbers_the_columns(body, separator, reading):
        remarks.append(f"line {body[0].line} as column numbers")
        titles, body = body[0].cells, body[1:]
    if reading.lifting and _blanks_are_zero_blocks(rows, body):
        remarks.append("empty cells as zero blocks")
        blank = {"": "-"}
        body = [Row(row.line, [blank.get(cell, cell) for cell in row.cells]) for row in body]
    numbered = [title for title in titles if number_in(title) is not None]
    is_series = are_consecutive(numbered) and len({re.sub(r"\d+", "0", t) for t in numbered}) == 1
    if is_series and numbered != sorted(numbered, key=lambda title: number_in(title) or 0):
        raise problem_at(rows[0].line, "the columns are numbered out of order; sort them")
    labels, rest = [row.cells[0] for row in body], [Row(row.line, row.cells[1:]) for row in body]
    if titles and (_ROW_TITLE.fullmatch(titles[0]) or has_row_titles(titles, labels)):
        # A row with a gap in its first cell must not pass for the titles.
        for cells in (labels, titles[1:]):
            if any(map(is_numeric, cells)) and not counts_up(cells):
                raise problem_at(rows[0].line, "the rows and columns are not numbered in order")
    elif not (counts_up(labels) and _cannot_be_entries(labels, rest, reading)):
        return replace(table_listing(body, reading), remarks=tuple(remarks))
    remarks.append("the first column as row labels")
    return replace(table_listing(rest, reading), remarks=tuple(remarks))


def _blanks_are_zero_blocks(rows: list[Row], body: list[Row]) -> bool:
    """Not in a table that has another mark for them, or whose rows are only cut short."""
    has_marks = any(entry(cell) < 0 for row in body for cell in set(row.cells))
    has_gaps = any("" in row.cells[1:] for row in rows if row.line >= body[0].line)
    has_gaps = has_gaps and any("" in row.cells for row in body)  # and not just empty columns
    return has_gaps and not has_marks and len(body) < len(body[0].cells)


def _numbers_the_columns(body: list[Row], separator: str, reading: ReadOptions) -> bool:
    """Whether the first row does, as pandas writes it."""
    first = body[0].cells
    if reading.header is not None or not counts_up(first):
        return bool(reading.header)
    can_be_entries = not reading.has_elements or len(first) <= (reading.field or 2)
    if can_be_entries and len(first) > 2 and separator != " ":
        advice = "set header=true if it does, or header=false if it is a row"
        raise problem_at(body[0].line, f"this may number the columns; {advice}")
    return _cannot_be_entries(first, body[1:], reading)


def _cannot_be_entries(numbers: list[str], others: list[Row], reading: ReadOptions) -> bool:
    # The rows 0 1 2 3 and 1 1 1 1 are a matrix whose field was not given.
    has_zero = any(entry(cell) == 0 for row in others for cell in row.cells)
    return reading.has_elements and len(numbers) > max(reading.field or 2, 3) and has_zero


def table_listing(rows: list[Row], reading: ReadOptions) -> Listing:
    """The entries of rows that must all be of one length. A block may have several shifts."""
    if not rows:
        raise problem_at(1, "the matrix has no entries")
    rows = _unpacked(rows, reading)
    distinct = set().union(*(row.cells for row in rows))
    are_powers = any(cell.startswith("α") for cell in distinct)
    meaning = {cell: [_exponent(cell) if are_powers else entry(cell)] for cell in distinct}
    if reading.lifting:
        meaning |= _several_shifts(distinct, rows[0].line)
    zeros = {cell for cell in distinct if meaning[cell] == [0]}
    n, entries = len(rows[0].cells), []
    for index, (line, cells, _) in enumerate(rows):
        if len(cells) != n:
            raise problem_at(line, f"the row has {len(cells)} entries, the first has {n}")
        for column in [column for column, cell in enumerate(cells) if cell not in zeros]:
            cell = cells[column]
            if math.isnan(meaning[cell][0]):
                problem = f"{cell[:20]!r} is not a whole number" if cell else "a cell is empty"
                raise problem_at(line, f"{problem}, in column {column + 1}")
            entries += [(index, column, value) for value in meaning[cell]]
    table = np.array(entries).reshape(-1, 3)
    return Listing(
        shape=(len(rows), n),
        rows=table[:, 0].astype(np.int64),
        columns=table[:, 1].astype(np.int64),
        values=table[:, 2],
        lines=tuple(row.line for row in rows),
        is_dense=True,
        are_powers=are_powers,
    )


def _several_shifts(cells: set[str], line: int) -> dict[str, list[float]]:
    """The shifts of each cell such as `0,3`, unless the commas are decimal marks, as in `-1,0`."""
    if not all(re.fullmatch(r"-?\d+,0+|\D*", cell) for cell in cells):
        several = filter(_SHIFTS.fullmatch, cells)
        return {cell: list(map(float, re.findall(r"\d+", cell))) for cell in several}
    if not any(re.match(r"\D|0,|\d+,00", cell) for cell in cells):
        raise problem_at(line, "3,0 may be one shift or two; write 3, or 3+0")
    return {}


def _unpacked(rows: list[Row], reading: ReadOptions) -> list[Row]:
    """Where each digit is an entry, as in `0110` and `0110 1001`, a cell for each."""
    if not reading.has_elements or (reading.field or 2) > 10:
        return rows
    digits = ["".join(cell or "?" for cell in row.cells) for row in rows]
    are_bits = (reading.field or 2) == 2 and all(re.fullmatch("[01]+", text) for text in digits)
    if are_bits or all(len(row.cells) == 1 and row.cells[0].isdecimal() for row in rows):
        return [Row(row.line, list(text)) for row, text in zip(rows, digits, strict=True)]
    return rows


def entry(cell: str) -> float:
    """NaN unless a cell is a whole number, true or false, or a dash."""
    value = decimal(cell)
    return value if value.is_integer() else _WORDS.get(cell.lower(), math.nan)


def _exponent(cell: str) -> float:
    """Of an element that galois printed as `0`, `1`, `α` or `α^2`."""
    return {"0": DASH, "1": 0.0, "α": 1.0}.get(cell, entry(cell[2:] if cell[:2] == "α^" else ""))
