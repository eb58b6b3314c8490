"""A quasi-cyclic matrix as its table of shifts, in the layout of AFF3CT."""

from dataclasses import replace

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.io.entries import ReadOptions
from barrierlab.io.listing import Listing, listing_of
from barrierlab.io.text.number_lines import Line, data_lines, integer_table, integers
from barrierlab.io.text.tables import rows_of, table_listing
from barrierlab.io.text_files import problem_at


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
        raise problem_at(
            body[-1][0], "a flag is 0 for a punctured column, and 1 for one that is sent"
        )
    punctured = tuple(np.flatnonzero(sent == 0).tolist())
    return listing_of(listing, lifting=size, punctured=punctured, is_oriented=True)


def base_table_text(checks: ParityChecks, size: int) -> str:
    """In AFF3CT's layout, for a matrix of shifted identities of this size. -1 is a zero block."""
    table = np.full((checks.shape[0] // size, checks.n // size), -1)
    first = checks.rows % size == 0
    blocks, shifts = np.divmod(checks.columns[first], size)
    table[checks.rows[first] // size, blocks] = shifts
    rows = "".join(" ".join(f"{shift:3d}" for shift in row) + "\n" for row in table.tolist())
    return f"{table.shape[1]} {table.shape[0]} {size}\n\n{rows}"
