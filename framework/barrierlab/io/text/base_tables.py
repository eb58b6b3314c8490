"""A quasi-cyclic matrix as its table of shifts, in the layout of AFF3CT or of 3GPP."""

import re
from dataclasses import replace

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.errors import InputError
from barrierlab.io.entries import ReadOptions, require_size
from barrierlab.io.listing import Listing, listing_of
from barrierlab.io.text.number_lines import Line, data_lines, integer_table, integers
from barrierlab.io.text.tables import rows_of, table_listing
from barrierlab.io.text_files import problem_at

TITLES_OF_3GPP = re.compile("row.?index.*column.?index", re.IGNORECASE)
_LIFTING_SETS = (1, 3, 5, 7, 9, 11, 13, 15)  # Each holds its number times the powers of 2.
_LARGEST_5G_LIFTING = 384


def parse_qc(lines: list[Line], reading: ReadOptions) -> Listing:
    """`C R Z`, R lines of C shifts, and maybe C flags, with 0 for punctured."""
    header, *body = data_lines(lines)
    sizes = integers(header)
    if len(sizes) != 3 or min(sizes) < 1:
        problem = "a qc file starts with block columns, block rows and size"
        raise problem_at(header[0], f"{problem}; for a bare table of shifts, set lifting")
    width, height, size = sizes
    listing = table_listing(rows_of(body[:height])[0], replace(reading, lifting=1))
    if listing.shape != (height, width) or len(body) > height + 1:
        raise problem_at(lines[-1][0], f"{height} lines of {width} shifts should follow the header")
    sent = integer_table(body[height:], width)
    if sent.size and not (np.isin(sent, (0, 1)).all() and sent.any()):
        problem = "a flag is 0 for a punctured column, and 1 for one that is sent"
        raise problem_at(body[-1][0], problem)
    punctured = tuple(np.flatnonzero(sent == 0).tolist())
    return listing_of(listing, lifting=size, punctured=punctured, is_oriented=True)


def parse_3gpp(lines: list[Line], reading: ReadOptions) -> Listing:
    """As in TS 38.212, a line for each block: its row, its column, and its shift in each set.

    A blank row index repeats the one above. The lifting chooses the set.
    """
    size = reading.lifting or 0
    if not 2 <= size <= _LARGEST_5G_LIFTING or size // (size & -size) not in _LIFTING_SETS:
        sizes = f"1, 3, 5, ... or 15 times a power of 2, from 2 to {_LARGEST_5G_LIFTING}"
        raise InputError(f"this is a table of 5G; set lifting to one of its sizes: {sizes}")
    chosen, sets = _LIFTING_SETS.index(size // (size & -size)), len(_LIFTING_SETS)
    start = max(number for number, text in lines[:20] if TITLES_OF_3GPP.search(text))
    row, shifts = list[str](), dict[tuple[int, int], int]()
    for line, cells, _ in rows_of([each for each in lines if each[0] > start])[0]:
        filled = [cell for cell in cells if cell]
        if filled == list(map(str, range(sets))):  # the titles of the sets
            continue
        row = filled[: -sets - 1] or row
        numbers = row + cells[-sets - 1 :]
        if len(numbers) != sets + 2 or not all(re.fullmatch(r"\d{1,6}", each) for each in numbers):
            problem = f"a line holds a row, which may be blank, a column and {sets} shifts"
            raise problem_at(line, problem)
        place = int(numbers[0]), int(numbers[1])
        if place in shifts:
            raise problem_at(line, "the block in row {}, column {} is listed twice".format(*place))
        shifts[place] = int(numbers[2 + chosen])
    rows, columns = np.array(list(shifts), np.int64).reshape(-1, 2).T
    shape = int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1
    require_size(*shape, shape[0] * shape[1])
    table = np.full(shape, -1)
    table[rows, columns] = list(shifts.values())
    return replace(listing_of(table), is_oriented=True, remarks=(f"the shifts of set {chosen}",))


def base_table_text(checks: ParityChecks, size: int) -> str:
    """In AFF3CT's layout, for a matrix of shifted identities of this size. -1 is a zero block."""
    table = np.full((checks.shape[0] // size, checks.n // size), -1)
    first = checks.rows % size == 0
    blocks, shifts = np.divmod(checks.columns[first], size)
    table[checks.rows[first] // size, blocks] = shifts
    rows = "".join(" ".join(f"{shift:3d}" for shift in row) + "\n" for row in table.tolist())
    return f"{table.shape[1]} {table.shape[0]} {size}\n\n{rows}"
