"""The one reader of tables: for matrices, devices' tables and logs, and published points."""

import contextlib
import csv
import io
import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from barrierlab.errors import InputError
from barrierlab.io.text_files import (
    PIECE_BYTES,
    Block,
    FilePath,
    line_blocks,
    opened,
    problem_at,
    read_all,
)
from barrierlab.io.workbooks import ZIP_MARK, sheet_as_csv

MAX_EMPTY_LINES = 2_000_000  # a sheet that is saved with all its empty rows has 1,048,576
_HEAD_LINES = 100

# A spreadsheet's #N/A, #DIV/0! or ### is a broken cell, and no comment: its row must not vanish.
COMMENT = re.compile(
    r'(^"?|\s)(#(?!N/A|NV\b|[A-Z/0]+[!?]|#*[,;]|#+\t)|//).*'
    r'|^"?(%|```|sep=).*|^[|:+ ]*[-=]{3}[-|:=+ ]*$'
)
# What stands where a number should: also in another country's way, mistyped, or as a gap.
_NUMERIC = re.compile(
    r"[-+−]?[.,]?\d[\d.,'’+&/ \xa0\u202f]*(e[-+]?\d+|[x×*·] ?10\^\S+)?(?<![,\s]) ?%?|\d+[a-z]\d*"
    r"|true|false|[-–—?]|α\S*|-?inf(inity)?|nan|#?n/?a|#\S+[!?]|\(\d[\d,]*\)",
    re.IGNORECASE,
)
_OPEN_QUOTE = re.compile(r'^[^"#]*("[^"]*"[^"]*)*(?<![^,;\t])"[^"]*$')
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")
_WHOLE_NUMBER = re.compile(r"(?:(?<![^\W_])-)?\d{1,15}(?:[.,]\d+)?")


class Row(NamedTuple):
    """A line's number from 1, its cells up to the last filled one, and how often it occurs."""

    line: int
    cells: list[str]
    times: int = 1


class Table:
    """The rows of a file of any length, without comments and empty rows.

    Attributes:
        separator: What parts the cells. A space stands for any blanks.
        head: The first rows.
        comment: The cells of the last `#` comment above those, where numpy writes the titles.
    """

    def __init__(self, blocks: Iterable[Block]) -> None:
        blocks, start, sample = iter(blocks), [], list[str]()
        for first, lines in blocks:
            start.append((first, lines))
            sample += (line for line in dict.fromkeys(lines) if re.search(r"\w", line))
            if len(sample) >= _HEAD_LINES or first > MAX_EMPTY_LINES:
                break
        self.separator = separator_of(sample)
        self.head = list(itertools.islice(self._rows(start, merged=False), _HEAD_LINES))
        if not self.head:
            raise InputError("there is no table in it")
        above = [line for line in itertools.takewhile(COMMENT.match, sample) if line[0] == "#"]
        self.comment = split(above[-1].lstrip("# "), self.separator) if above else []
        self._blocks = itertools.chain(start, blocks)

    def rows(self, *, merged: bool = False) -> Iterator[Row]:
        """All rows, once. With `merged`, equal lines near each other come as one, for speed."""
        return self._rows(self._blocks, merged)

    def _rows(self, blocks: Iterable[Block], merged: bool) -> Iterator[Row]:
        filled = 0
        for first, lines in blocks:
            if first - 2 * filled > MAX_EMPTY_LINES:
                limit = f"the limit of {MAX_EMPTY_LINES:,} lines with no data"
                raise problem_at(first, f"the file is past {limit}")
            counts = Counter(lines)
            for number, line in enumerate(lines, first):
                times = counts.pop(line, 0) if merged else 1
                if times and '"' in line and _OPEN_QUOTE.search(line):
                    raise problem_at(number, "a cell holds a line break; remove it")
                cells = split(line, self.separator) if times and line else []
                if cells:
                    filled += times
                    yield Row(number, cells, times)

    def titles(self, are_wanted: Callable[[list[str]], object]) -> Row | None:
        """The first row that has the wanted titles, or else a comment that has."""
        rows = [*self.head, Row(0, self.comment)]
        return next((row for row in rows if are_wanted(row.cells)), None)


@contextlib.contextmanager
def open_table(path: FilePath) -> Iterator[Table]:
    """A text file or a workbook, perhaps in gzip. Errors within get its name."""
    with opened(path) as file:
        is_workbook = file.peek(4).startswith(ZIP_MARK)
        text = io.BytesIO(sheet_as_csv(read_all(file))) if is_workbook else file
        yield Table(line_blocks(text, PIECE_BYTES))


def separator_of(lines: Sequence[str]) -> str:
    """The separator that gives the most numbers: the semicolon in `0,5;0,5`."""
    sample = [line[:1000] for line in lines[:_HEAD_LINES]]

    def numbers(separator: str) -> int:
        # A tab is a blank, but must not count for the space. Nor does `5 0` count in `0,5 0,5`.
        lines = (line.replace("\t", "_") if separator == " " else line for line in sample)
        cells = (cell for line in lines for cell in split(line, separator))
        return sum(is_numeric(cell) and not (separator == "," and " " in cell) for cell in cells)

    return max("\t;| ,", key=numbers)


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without its comment and the brackets of a printed array."""
    if separator == " " and "ead " in line:
        line = re.sub(r"\b([Rr]ead) (?=\d)", r"\1_", line)  # a title of two words, as we write it
    if line.replace(separator, "").isalnum():
        cells = line.split() if separator == " " else line.split(separator)
    else:
        line = COMMENT.sub("", line.strip(" "))
        line = line.replace("[", " ").replace("]", " ") if line.startswith("[") else line
        if separator == " ":
            line = " ".join(line.split()).rstrip(",")
        line = line.rstrip(";")
        cells = line.split(separator)
        if '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        cells = [cell.strip().strip("'\"") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_numeric(cell: str) -> bool:
    """Whether a cell stands for a number, though perhaps for none that can be read."""
    return bool(_NUMERIC.fullmatch(cell))


def is_data(cells: Sequence[str]) -> bool:
    """Whether a row is mostly numbers. One with a slip in it must not pass for a title."""
    filled = [cell for cell in cells[:_HEAD_LINES] if cell]
    if len(filled) == 1 and re.fullmatch(r"\w?[\d?]{2}[\w?]*|\d[\w?]*\d", filled[0]):
        return True
    return 2 * sum(map(is_numeric, filled)) >= len(filled) > 0


def are_units(cells: Sequence[str]) -> bool:
    """Whether the cells below some titles hold no number, but perhaps a dash for no unit."""
    return all(cell == "-" or not is_numeric(cell) for cell in cells)


def number(cell: str, mark: str = ".", *, grouped: bool = False) -> float:
    """A cell's value under a decimal mark, or NaN. If `grouped`, thousands may be set apart."""
    text, other = cell.removesuffix("%").strip().replace("−", "-"), ".,".replace(mark, "")
    if grouped and re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{other}'’\s]\d{{3}})+([{mark}]\d*)?", text):
        text = re.sub(rf"[{other}'’\s]", "", text)
    text = re.sub(r"\s*[x×*·]\s*10\^\(?([-+]?\d+)\)?$", r"e\1", text)
    if other in text or text.endswith(",") or not _DECIMAL.fullmatch(text.replace(mark, ".")):
        return math.nan
    # The exponent is shifted, since 1.1 / 100 is not the float 0.011.
    digits, _, exponent = text.replace(mark, ".").lower().partition("e")
    return float(f"{digits}e{int(exponent or 0) - (2 if cell.endswith('%') else 0)}")


def decimal(cell: str) -> float:
    """The value of a cell in which a point or a comma can only be the decimal mark."""
    if _DECIMAL.fullmatch(cell):  # Nearly every cell of a long log.
        return float(cell)
    return number(cell, "," if "," in cell else ".")


def number_in(title: str) -> int | None:
    """The one whole number in a title such as `2`, `2.0`, `L2`, `read -1` or `2 (0.3 V)`."""
    title = re.sub(r"(?<=\d) *[(\[].*", "", title)
    found = [title] if _DECIMAL.fullmatch(title) else _WHOLE_NUMBER.findall(title)
    if len(found) != 1 or title.startswith("Unnamed: ") or not decimal(found[0]).is_integer():
        return None
    return int(decimal(found[0]))


def are_consecutive(titles: Sequence[str]) -> bool:
    """Whether they number things from 0, from 1 or around 0, in any order."""
    known = sorted(each for each in map(number_in, titles) if each is not None)
    if not known or known[0] > 1 or known[-1] < 0:
        return False
    return known == list(range(known[0], known[0] + len(titles)))


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    start = decimal(cells[0])
    return start in (0, 1) and all(decimal(cell) == start + at for at, cell in enumerate(cells))


def titles_and_body(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The column titles, if there are any, and the rows from the first one of numbers on.

    All come out with one length. Notes above, a row of units, and empty columns are left out.
    """
    data = [row.cells for row in rows[:_HEAD_LINES] if is_data(row.cells)]
    if not data:
        raise problem_at(rows[0].line if rows else 1, "the file holds no numbers")
    width = Counter(map(len, reversed(data))).most_common(1)[0][0]
    titles: list[str] = []
    for start, (_, cells, _) in enumerate(rows):
        filled = [cell for cell in cells if cell]
        below = rows[start + 1 : start + 2]
        if not is_data(cells) or (titles and are_units(cells)):
            if _can_title(cells, width) and _distinctness(cells) > _distinctness(titles):
                titles = cells
        elif below and _distinctness(titles)[0] < 2 and _is_numeric_header(cells, below):
            titles = cells
        elif titles or is_numeric(filled[0]) or len(filled) >= width:
            break  # Anything else is a setting, such as `Temperature,25`.
    body = rows[start:]
    width = max(len(titles), *(len(row.cells) for row in body))
    corner = [""] if len(titles) == len(body[0].cells) - 1 else []
    padded = [corner + titles, *(row.cells for row in body)]
    padded = [cells + [""] * (width - len(cells)) for cells in padded]
    used = [any(cells[at] for cells in padded) for at in range(width)]
    kept = [list(itertools.compress(cells, used)) for cells in padded]
    body = [Row(row.line, cells) for row, cells in zip(body, kept[1:], strict=True)]
    return kept[0] if titles else [], body


def has_row_titles(titles: list[str], firsts: list[str]) -> bool:
    """Whether the first column titles the rows. Its numbers alone never decide that."""
    if 2 * sum(bool(cell) and not is_numeric(cell) for cell in firsts) > len(firsts):
        return True
    if not titles or number_in(titles[0]) is not None:
        return False
    return not titles[0] or sum(number_in(title) is not None for title in titles) > 1


def _can_title(cells: list[str], width: int) -> bool:
    """Titles that are one short, or too many, must be numbered. Else they are a sentence."""
    if len(cells) == width:
        return sum(map(bool, cells)) > 1
    numbered = cells[1:] if len(cells) > width else cells
    return len(cells) >= max(width - 1, 2) and None not in map(number_in, numbered)


def _distinctness(titles: list[str]) -> tuple[int, int]:
    """True titles differ more than the names of groups above them, or the units below."""
    return len(set(map(number_in, titles)) - {None}), len(set(titles) - {""})


def _is_numeric_header(cells: list[str], below: list[Row]) -> bool:
    """Whether numbers title the columns, as in `written,0,1,2` and `,0,1,2`."""
    start = next(at for at, cell in enumerate(below[0].cells) if cell)
    numbers = [cell for cell in cells if not math.isnan(decimal(cell))]
    if len(numbers) < 2 or len(cells) <= start:
        return False
    corner = cells[start].lower()
    if is_numeric(corner) or re.search(r"\d", corner.removeprefix("unnamed: 0")):
        return len(cells) == len(below[0].cells) - 1 and are_consecutive(numbers)
    has_labels = not corner and not is_numeric(below[0].cells[start])
    return corner == "written" or has_labels or are_consecutive(numbers)
