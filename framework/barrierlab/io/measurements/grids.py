"""Finds a table's numbers among its titles, totals and notes."""

from collections import Counter
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from barrierlab.io.measurements.cells import (
    ERASURE,
    READ,
    TOTAL,
    WRITTEN,
    Row,
    are_consecutive,
    is_numeric,
    number,
    number_in,
    problem_at,
)

_BLANKS = ("", "-", "–")  # as a pivot table shows a count of 0
_LEAST_SLACK, _MOST_SLACK = 1e-6, 2e-3


@dataclass(frozen=True)
class Grid:
    """A table's numbers as they stand in the file.

    Attributes:
        values: (rows, columns).
        rounding: For each value, half a unit of its last digit; 0 for a whole number.
        lines: For each value, its line.
        row_titles: Empty if there are none, as `column_titles` may be.
        corner: The cell above the row titles.
    """

    name: object
    values: np.ndarray
    rounding: np.ndarray
    lines: np.ndarray
    row_titles: tuple[str, ...] = ()
    column_titles: tuple[str, ...] = ()
    corner: str = ""

    def transposed(self) -> "Grid":
        """Rows and columns change places."""
        arrays = self.values.T, self.rounding.T, self.lines.T
        return Grid(self.name, *arrays, self.column_titles, self.row_titles)

    def rows(self, kept: list[int]) -> "Grid":
        """Some rows, in this order."""
        return replace(
            self,
            values=self.values[kept],
            rounding=self.rounding[kept],
            lines=self.lines[kept],
            row_titles=tuple(self.row_titles[at] for at in kept if self.row_titles),
        )

    def adds_up_to(self, whole: float | np.ndarray) -> np.ndarray:
        """For each row, whether its sum is that, but for the rounding of its digits."""
        slack = self.rounding.sum(axis=1).clip(_LEAST_SLACK * whole, _MOST_SLACK * whole)
        return abs(self.values.sum(axis=1) - whole) <= slack * (1 + 1e-9)

    @property
    def is_whole(self) -> bool:
        """Whether all values are whole numbers."""
        return bool((self.values == np.rint(self.values)).all())


def grid_of(name: object, rows: list[Row]) -> Grid:
    """The table among the lines of a file, without its totals."""
    header, body = _header_and_body(name, rows)
    header, body = _without_empty_columns(header, body)
    width, firsts = len(body[0].cells), [row.cells[0] for row in body]
    labelled = _is_labelled(header, firsts, width)
    titles = header[len(header) - width + labelled :] if len(header) >= width - labelled else []
    numbers = [Row(row.line, row.cells[labelled:]) for row in body]
    grid = replace(
        _numbers(name, numbers),
        row_titles=tuple(firsts) if labelled else (),
        column_titles=tuple(titles),
        corner=header[0] if labelled and len(header) == width else "",
    )
    return _without_total(_without_total(grid.transposed(), "column").transposed(), "row", grid)


def _is_data(cells: list[str]) -> bool:
    """Whether most cells are numbers, leaving aside a title in the first."""
    filled = [cell for cell in cells if cell not in _BLANKS]
    rest = filled[1:] if filled and not is_numeric(filled[0]) else filled
    numbers = sum(map(is_numeric, rest))
    return len(cells) > 1 and numbers > 0 and 2 * numbers >= len(rest)


def _header_and_body(name: object, rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The column titles, if any, and the rows of numbers. Lines above and below are notes."""
    data = [at for at, row in enumerate(rows) if _is_data(row.cells)]
    if not data:
        advice = "give a row of counts or probabilities for each written symbol, or a log of pairs"
        raise problem_at(name, rows[0].line if rows else 1, f"there is no table; {advice}")
    width = Counter(len(rows[at].cells) for at in reversed(data)).most_common(1)[0][0]

    def filled(at: int) -> list[str]:
        return [cell for cell in rows[at].cells if cell]

    def is_setting(at: int) -> bool:
        """Such as `Temperature,25`, which a spreadsheet pads to the table's width."""
        cells = filled(at)
        heads_nothing = at + 1 not in data or _is_header(rows[at + 1], rows[at + 2 : data[-1] + 1])
        short = len(rows[at].cells) < width or (len(cells) <= 2 and heads_nothing)
        return not is_numeric(cells[0]) and short and len(cells) < width

    while len(data) > 1 and is_setting(data[0]):
        del data[0]
    while len(data) > 2 and len(filled(data[-1])) == 2 < width and is_setting(data[-1]):
        if data[-2] == data[-1] - 1 and len(rows[data[-1]].cells) == width:
            break
        del data[-1]
    body = rows[data[0] : data[-1] + 1]
    if _is_header(body[0], body[1:]):
        header, body = body[0].cells, body[1:]
        # A printed data frame names its row titles on a line of their own.
        body = body[1:] if len(body[0].cells) == 1 < len(body) else body
    else:
        above = rows[max(data[0] - 1, 0) : data[0]]
        header = next((row.cells for row in above if sum(map(bool, row.cells)) > 1), [])
    for row in body:
        if len(row.cells) != width:
            problem = f"this row has {len(row.cells)} cells, but others have {width}"
            raise problem_at(name, row.line, f"{problem}; write 0 where nothing was seen")
    return header if len(header) in (width - 1, width) else [], body


def _is_header(first: Row, others: list[Row]) -> bool:
    """Whether a line that is mostly numbers holds the titles of the columns."""
    if len(others) < 2:
        return False
    cells = [c for c in first.cells if c and not (ERASURE.fullmatch(c) or TOTAL.fullmatch(c))]
    if not cells:
        return False
    has_corner = not is_numeric(cells[0])
    if are_consecutive([number_in(cell) for cell in cells[has_corner:]]):
        # The rows 0 1 and 1 0 are probabilities, unless two more follow.
        return len(cells) > 2 or has_corner or cells == ["0", "1"]
    start = next(at for at, cell in enumerate(first.cells) if cell)
    below = [row.cells[start] for row in others if len(row.cells) > start]
    if has_corner:
        return is_numeric(below[0]) or bool(WRITTEN.search(cells[0]) and READ.search(cells[0]))
    titles = [row.cells[start - 1] for row in others if 0 < start <= len(row.cells)]
    numbered = are_consecutive([number_in(title) for title in titles])
    return bool(titles) and all(titles) and (numbered or not any(map(is_numeric, titles)))


def _without_empty_columns(header: list[str], body: list[Row]) -> tuple[list[str], list[Row]]:
    width = len(body[0].cells)
    short = len(header) == width - 1
    padded = [""] * (width - len(header)) + header
    if short and not any(row.cells[-1] for row in body):
        short, padded = False, [*header, ""]
    used = [at for at in range(width) if padded[at] or any(row.cells[at] for row in body)]
    titles = [padded[at] for at in used][short:] if header else []
    return titles, [Row(row.line, [row.cells[at] for at in used]) for row in body]


def _is_labelled(header: list[str], firsts: list[str], width: int) -> bool:
    """Whether the first column holds the titles of the rows."""
    symbols = [cell for cell in firsts if not TOTAL.fullmatch(cell)]
    if 2 * sum(bool(cell) and not is_numeric(cell) for cell in firsts) > len(firsts):
        return True
    if width < 3 or not all(cell.lstrip("+-").isdecimal() for cell in symbols):
        return False
    numbers = [int(cell) for cell in symbols]
    if not header:
        return are_consecutive(numbers) and numbers == sorted(numbers)
    if len(header) < width or not header[0]:
        return True
    if number_in(header[0]) is not None and not header[0].startswith("Unnamed"):
        return False
    return are_consecutive(numbers) or bool(WRITTEN.search(header[0]))


def _numbers(name: object, body: list[Row]) -> Grid:
    """The values, with the decimal mark that makes them probabilities, or else counts."""
    lines = np.array([[row.line] * len(row.cells) for row in body])
    readings = []
    for mark in ".,":
        found = [[Decimal(0) if c in _BLANKS else number(c, mark) for c in r.cells] for r in body]
        readings.append(np.array(found, object))
    grids = [_grid(name, each, lines) for each in readings if not _is_missing(each).any()]
    if not grids:
        row, column = np.argwhere(min(map(_is_missing, readings), key=np.sum))[0]
        raise problem_at(name, body[row].line, f"{body[row].cells[column][:20]!r} is not a number")
    if len(grids) == 1 or np.array_equal(grids[0].values, grids[1].values):
        return grids[0]
    # Such as 9.900: one reading has decimals, and the other thousands.
    small, large = sorted(grids, key=lambda grid: grid.values.sum())
    sides = (small, small.transposed())
    if any(side.adds_up_to(whole).any() for side in sides for whole in (1, 100)):
        return small
    if small.is_whole and ((small.values != large.values) | (small.values == 0)).all():
        cell = next(cell for cell in body[0].cells if number(cell, ".") != number(cell, ","))
        problem = f"{cell} may have decimals or thousands; write counts as plain digits"
        raise problem_at(name, body[0].line, problem)
    return large


def _is_missing(decimals: np.ndarray) -> np.ndarray:
    return np.array([[value is None for value in row] for row in decimals])


def _grid(name: object, decimals: np.ndarray, lines: np.ndarray) -> Grid:
    places = np.array([[value.as_tuple().exponent for value in row] for row in decimals], float)
    values = decimals.astype(float)
    return Grid(name, values, np.where(places < 0, 0.5 * 10 ** places.clip(max=0), 0), lines)


def _without_total(grid: Grid, noun: str, original: Grid | None = None) -> Grid:
    """The grid without a last row that is titled as the sum of the others."""
    rest, total = grid.rows(list(range(len(grid.values) - 1))), grid.values[-1]
    is_sum = rest.transposed().adds_up_to(total)
    numbers = [number_in(title) for title in grid.row_titles]
    stands_out = len(numbers) > 2 and numbers[-1] is None and None not in numbers[:-1]
    if stands_out and (is_sum & (total > 0)).all() and not ERASURE.fullmatch(grid.row_titles[-1]):
        grid = rest
    elif grid.row_titles and TOTAL.fullmatch(grid.row_titles[-1]):
        # Below rows of probabilities, a pivot table puts their mean.
        if not is_sum.all() and (noun == "column" or grid.is_whole):
            at = int(is_sum.argmin())
            found = f"{rest.values[:, at].sum():.10g}, but the total is {total[at]:.10g}"
            raise problem_at(grid.name, grid.lines[-1, at], f"the entries add up to {found}")
        grid = rest
    elif len(rest.values) > 1 and (is_sum & (total > 1)).all() and not grid.row_titles:
        problem = f"the last {noun} is the sum of the others; remove it, or give it a title"
        raise problem_at(grid.name, grid.lines[-1, 0], problem)
    return replace(grid, corner=original.corner) if original else grid
