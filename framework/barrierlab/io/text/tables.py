"""A matrix as a table of entries, a row a line, as editors, spreadsheets and pandas save it."""

import re
from dataclasses import replace

import numpy as np

from barrierlab.io.listing import DASH, Listing
from barrierlab.io.text.number_lines import Line, NumberLines

_DECIMAL_COMMAS = re.compile(r'("?-?\d+(,0+)?"?\s*[;\t]\s*)+("?-?\d+(,0+)?"?)?[;\s]*')
_EMPTY_CELL = re.compile(r"\d[\"']? *([,;\t])[ \"']*\1.*\d")
_EMPTY_CORNER = re.compile(r'(""|Unnamed: 0)?([,;])(?=[^,;])')
_ELLIPSIS = re.compile(r"\.\.\.|[…⋮⋯]")
# As MATLAB and Julia announce a matrix: `3×7 logical array`, `3×7 Matrix{Int64}:`.
_STATED_SHAPE = re.compile(r"(\d+)[×x](\d+) (?:\w+ (?:array|matrix)$|(?:Bit)?Matrix\b)")
_POWER = re.compile(r"α(?:\^(\d+))?")


def parse_table(text: NumberLines) -> Listing:
    """A row a line, with any separator or none. Row and column numbers are left out."""
    if sum(line.text.count("[") - line.text.count("]") for line in text.with_brackets):
        raise text.error(text.with_brackets[-1].number, "the brackets do not match")
    rows = [row for line in text.lines for row in _rows_of(line)]
    for row in rows:
        if _EMPTY_CELL.search(row.text):
            raise text.error(row.number, "a cell is empty; write 0 in it")
    rows, remarks = _without_labels(text, rows)
    listing = table_listing(text, rows, "table")
    (m, n), last = listing.shape, text.lines[-1]
    for title in text.titles[-1:]:
        numbers = sum(cell.lstrip("-").isdecimal() for cell in title.cells)
        like_a_row = numbers == len(title.cells) - 1 and numbers in (n - 1, n)
        if like_a_row and numbers >= (2 if "," in title.text else 3) and not remarks:
            text.entries(title)  # refuses the one cell that is no number
    all_ones = len(listing.values) == m * n and (listing.values == 1).all()
    if text.field == 2 and m > 1 < n and all_ones and re.search("[,;\t]", last.text):
        raise text.error(last.number, "no row holds a 0; if empty cells stand for 0, write it")
    return replace(listing, remarks=remarks)


def table_listing(text: NumberLines, rows: list[Line], form: str) -> Listing:
    """The entries of rows that must all be of one length."""
    if not rows:
        raise text.error(text.lines[0].number, "the matrix has no entries")
    powers = any("α" in row.text for row in rows)
    packed = not powers and _is_packed(rows, text.field)
    columns, values, n = [], [], 0
    for row in rows:
        require_whole(text, row)
        cells = row.cells
        if packed and (digits := "".join(cells)).isdecimal():
            cells = list(digits)
        entries = _exponents(text, row) if powers else text.entries(row, cells)
        n = n or len(entries)
        if len(entries) != n:
            raise text.error(row.number, f"the row has {len(entries)} entries, the first has {n}")
        columns.append(np.flatnonzero(entries))
        values.append(entries[columns[-1]])
    weights = [len(each) for each in columns]
    text.require_size(rows[-1].number, len(rows), n, sum(weights))
    for title in text.titles:
        stated = _STATED_SHAPE.match(title.text)
        if stated and (int(stated[1]), int(stated[2])) != (len(rows), n):
            raise text.error(title.number, f"{stated[0]} is followed by {len(rows)} x {n} entries")
    return Listing(
        form=form,
        shape=(len(rows), n),
        rows=np.repeat(np.arange(len(rows)), weights),
        columns=np.concatenate(columns),
        values=np.concatenate(values),
        lines=np.repeat([row.number for row in rows], weights),
        dense=True,
        powers=powers,
    )


def require_whole(text: NumberLines, line: Line) -> None:
    """Refuse a line in which a program left out a part of a large matrix."""
    if _ELLIPSIS.search(line.text):
        advice = "save the matrix, or print it after numpy.set_printoptions(threshold=sys.maxsize)"
        raise text.error(line.number, f"'...' stands for entries that were left out; {advice}")


def _is_packed(rows: list[Line], field: int | None) -> bool:
    """Whether each digit is an entry, as in `0110` and `0110 1001`."""
    if field is None or field > 10:
        return False
    if field == 2 and not any(re.search("[-2-9]", row.text) for row in rows):
        return True
    return all(len(row.cells) == 1 for row in rows)


def _exponents(text: NumberLines, row: Line) -> np.ndarray:
    """The exponents of a row that galois printed as `0 1 α α^2`."""
    exponents = []
    for cell in row.cells:
        if power := _POWER.fullmatch(cell):
            exponents.append(float(power[1] or 1))
        elif cell in ("0", "1"):
            exponents.append(DASH if cell == "0" else 0.0)
        else:
            advice = "print the matrix as integers or as powers"
            raise text.error(row.number, f"{cell[:20]!r} is not 0, 1 or a power of α; {advice}")
    return np.array(exponents)


def _rows_of(line: Line) -> list[Line]:
    """A semicolon parts cells in a spreadsheet's file, but rows in `1 1 0; 0 1 1`."""
    if "," in line.text and _DECIMAL_COMMAS.fullmatch(line.text):
        return [Line(line.number, re.sub(",0+", "", line.text))]
    if re.fullmatch(r'("-?\d+,0+",?)+', line.text):
        return [Line(line.number, re.sub(',0+"', '"', line.text))]
    if ";" not in line.text and "]" not in line.text:
        return [line]
    parts = [Line(line.number, part) for part in re.split(r"[;\]]", line.text)]
    if "[" in line.text or any(len(part.cells) > 1 for part in parts):
        return [part for part in parts if part.cells]
    return [line]


def _without_labels(text: NumberLines, rows: list[Line]) -> tuple[list[Line], tuple[str, ...]]:
    """The rows without a line of sizes, column numbers or row labels, where they cannot be data."""
    first, width, remarks = rows[0].cells, len(rows[:2][-1].cells), []
    header = text.titles[-1] if text.titles else None
    body = str(len(rows) - 1), str(width)
    if len(first) == 2 < width and tuple(first) in (body, body[::-1]):
        return rows[1:], (f"line {rows[0].number} as its sizes",)

    def cannot_be_entries(numbers: list[str], others: list[Line]) -> bool:
        # The rows 0 1 2 3 and 1 1 1 1 are a matrix whose field was not given.
        has_zero = any(re.search(r"(?<![\d.])0|False", row.text) for row in others)
        return text.field is not None and len(numbers) > max(text.field, 3) and has_zero

    if _counts(first) and (len(first) == width - 1 or cannot_be_entries(first, rows[1:])):
        header, rows = rows[0], rows[1:]
        remarks.append(f"line {header.number} as column numbers")
    elif _counts(first) and len(first) > 2 and first[0] == "0" and "," in rows[0].text:
        remarks.append(f"line {rows[0].number} as a row (remove it if it numbers the columns)")
    labels = [row.first_cell for row in rows]
    narrower = header is not None and len(header.cells) == width - 1
    if header is not None and (corner := _EMPTY_CORNER.match(header.text)):
        labelled = narrower and not any(row.text.startswith(corner[2]) for row in rows)
    else:
        names = [re.sub(r"^\D+", "", cell) for cell in header.cells] if header else []
        labelled = narrower and _counts(names) and (_counts(labels) or bool(remarks))
    if labelled or (width > 1 and _counts(labels)):
        rest = [Line(row.number, " ".join(row.cells[1:])) for row in rows]
        if labelled or cannot_be_entries(labels, rest):
            return rest, (*remarks, "the first column as row labels")
    return rows, tuple(remarks)


def _counts(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    if cells[:1] not in (["0"], ["1"]):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))
