"""Matrices as text: a table of entries, quasi-cyclic shifts, and Matrix Market."""

import re

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.files.number_lines import Line, NumberLines, StoredMatrix

_DECIMAL_COMMAS = re.compile(r'("?\d+(,0+)?"?\s*[;\t]\s*)+("?\d+(,0+)?"?)?[;\s]*')
_EMPTY_CELL = re.compile(r"\d[\"']? *([,;\t])[ \"']*\1.*\d")


def parse_table(text: NumberLines, field: int | None) -> StoredMatrix:
    """A row a line, with any separator or none; or a MATLAB or Python literal."""
    field = field or 2
    names = [line for line in text.comments if re.match("# (name:|type: sparse)", line.text)]
    if len(names) > 1:
        raise text.error(names[1].number, "Octave's text must hold one full matrix; use save -v7")
    columns, values, n = [], [], 0
    for line in (row for whole in text.lines for row in _rows_of(whole)):
        if _EMPTY_CELL.search(line.text):
            raise text.error(line.number, "a cell is empty; write 0 in it")
        cells = line.cells
        digits = "".join(cells)
        if not digits.strip("01") if field == 2 else field <= 10 and len(cells) == 1:
            cells = list(digits)
        entries = text.integers(line, cells)
        if (wrong := (entries < 0) | (entries >= field)).any():
            problem = f"column {wrong.argmax() + 1} holds {entries[wrong][0]}"
            advice = f"use 0 to {field - 1} with no row or column numbers, or set field"
            raise text.error(line.number, f"{problem}, which is not in GF({field}); {advice}")
        n = n or len(entries)
        if len(entries) != n:
            raise text.error(line.number, f"the row has {len(entries)} entries, the first has {n}")
        columns.append(np.flatnonzero(entries))
        values.append(entries[columns[-1]])
    weights = [len(each) for each in columns]
    last = text.lines[-1]
    text.require_size(last.number, len(weights), n, sum(weights))
    if field == 2 and len(weights) > 1 and min(weights) == n and re.search("[,;\t]", last.text):
        raise text.error(last.number, "no row holds a 0; if empty cells stand for 0, write it")
    rows = np.repeat(np.arange(len(weights)), weights)
    places = rows, np.concatenate(columns), np.concatenate(values)
    return StoredMatrix(ParityChecks((len(weights), n), *places, field=field))


def _rows_of(line: Line) -> list[Line]:
    """A semicolon parts cells in a spreadsheet's file, but rows in `[1 1 0; 0 1 1]`."""
    if "," in line.text and _DECIMAL_COMMAS.fullmatch(line.text):
        return [Line(line.number, re.sub(",0+", "", line.text))]
    if re.fullmatch(r'("\d+,0+",?)+', line.text):
        return [Line(line.number, re.sub(',0+"', '"', line.text))]
    parts = [Line(line.number, part) for part in re.split(r"[;\]]", line.text)]
    if "[" in line.text or any(len(part.cells) > 1 for part in parts):
        return [part for part in parts if part.cells]
    return [line]


def parse_qc(text: NumberLines, field: int | None) -> StoredMatrix:
    """AFF3CT's format: `C R Z`, R lines of C shifts, and maybe C flags, with 0 for punctured."""
    header, *body = text.lines
    sizes = text.integers(header).tolist()
    if len(sizes) != 3 or min(sizes) < 1:
        raise text.error(header.number, "a qc file starts with block columns, block rows and size")
    width, height, size = sizes
    text.require_size(header.number, height * size, width * size)
    if len(body) < height:
        raise text.error(text.lines[-1].number, f"the file ends after {len(body)} of {height} rows")
    if len(body) > height + 1:
        raise text.error(body[height + 1].number, f"only one line may follow the {height} rows")
    table = []
    for index, line in enumerate(body):
        table.append(text.integers(line))
        if len(table[-1]) != width:
            raise text.error(line.number, f"the line has {len(table[-1])} numbers, not {width}")
        if index < height:
            text.require_within(table[-1], line.number, -1, 2**31, "the shift")
        else:
            text.require_within(table[-1], line.number, 0, 1, "the puncturing flag")
    sent = table[height] if len(table) > height else np.ones(width)
    if not sent.any():
        raise text.error(body[-1].number, "every column is punctured")
    shifts = np.array(table[:height])
    block_rows, block_columns = np.nonzero(shifts >= 0)
    text.require_size(header.number, height * size, width * size, len(block_rows) * size)
    within = np.arange(size)
    rows = block_rows[:, None] * size + within
    columns = block_columns[:, None] * size + (shifts[shifts >= 0][:, None] + within) % size
    shape = height * size, width * size
    checks = ParityChecks(shape, rows.ravel(), columns.ravel(), field=field or 2)
    return StoredMatrix(checks, np.flatnonzero(np.repeat(sent, size) == 0))


def parse_matrix_market(text: NumberLines, field: int | None) -> StoredMatrix:
    """Coordinate or array; pattern, integer or real; general or symmetric."""
    banner = next((line for line in text.comments if "matrixmarket" in line.text.lower()), None)
    kinds = re.search(
        r"matrix (coordinate|array) (pattern|(?:unsigned-)?integer|real) (general|symmetric)",
        " ".join(banner.cells).lower() if banner else "",
    )
    if not kinds:
        example = "%%MatrixMarket matrix coordinate integer general"
        raise text.error(banner.number if banner else 1, f"the banner should be like {example}")
    sparse, symmetric = kinds[1] == "coordinate", kinds[3] == "symmetric"
    header, *body = text.lines
    sizes = text.integers(header).tolist()
    if len(sizes) != 2 + sparse or (symmetric and sizes[0] != sizes[1]):
        raise text.error(header.number, f"these are not the sizes of a {kinds[0]} file")
    m, n = sizes[:2]
    count = sizes[2] if sparse else n * (n + 1) // 2 if symmetric else m * n
    text.require_size(header.number, m, n, count)
    if len(body) != count:
        problem = f"there are {len(body)} entries, but line {header.number} announces {count}"
        raise text.error(text.lines[min(len(body), count + 1)].number, problem)
    width = 2 + (kinds[2] != "pattern") if sparse else 1
    table = np.ones((count, 3), np.int64)
    for row, line in zip(table, body, strict=True):
        numbers = text.integers(line)
        if len(numbers) != width:
            raise text.error(line.number, f"the line has {len(numbers)} numbers, not {width}")
        row[:width] = numbers
    lines = np.array([line.number for line in body])
    if sparse:
        text.require_within(table[:, 0], lines, 1, m, "the row")
        text.require_within(table[:, 1], lines, 1, n, "the column")
        rows, columns, values = table[:, 0] - 1, table[:, 1] - 1, table[:, 2]
    else:
        columns, rows = np.triu_indices(n) if symmetric else np.divmod(np.arange(count), max(m, 1))
        values = table[:, 0]
    text.require_within(values, lines, 0, (field or 2) - 1, "the value")
    if symmetric:
        off = rows != columns
        rows, columns = np.append(rows, columns[off]), np.append(columns, rows[off])
        values, lines = np.append(values, values[off]), np.append(lines, lines[off])
    text.require_distinct(rows * n + columns, lines)
    return StoredMatrix(ParityChecks((m, n), rows, columns, values, field=field or 2))
