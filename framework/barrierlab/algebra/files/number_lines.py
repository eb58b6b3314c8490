"""Lines of whole numbers, as all text formats of a matrix hold them."""

import os
import re
from typing import NamedTuple

import numpy as np

from barrierlab.algebra.checks import MAX_EDGES, MAX_LENGTH, ParityChecks
from barrierlab.algebra.files.text_files import lines_of
from barrierlab.errors import InputError

_SEPARATORS = str.maketrans(dict.fromkeys(",;|\"'[]", " ") | {"\N{MINUS SIGN}": "-"})
# A spreadsheet's error, such as #N/A or #REF!, starts no comment: its row must not vanish.
_COMMENT = re.compile("#(?!N/A|NV\\b|[A-Z/0]+[!?])|%|//|```")
_ASSIGNMENT = re.compile(r"^\w+ *= *(?=\[)")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")


class StoredMatrix(NamedTuple):
    """What a matrix file holds."""

    checks: ParityChecks
    punctured: np.ndarray = np.zeros(0, np.int64)  # the columns that are not sent


class Line(NamedTuple):
    """One line with data, without its comment."""

    number: int
    text: str

    @property
    def cells(self) -> list[str]:
        """The text between the separators."""
        return self.text.translate(_SEPARATORS).split()


class NumberLines:
    """The data of a text file, without comments, empty rows and the titles above it."""

    def __init__(self, content: bytes, path: str | os.PathLike[str]) -> None:
        self.path = path
        self.lines: list[Line] = []
        self.comments: list[Line] = []
        for number, text in lines_of(content, path):
            if _COMMENT.match(text.lstrip('"')):
                self.comments.append(Line(number, text))
            line = Line(number, _ASSIGNMENT.sub("", _COMMENT.split(text, maxsplit=1)[0]))
            if line.text.translate(_SEPARATORS).strip() and (self.lines or not _is_title(line)):
                self.lines.append(line)
        if not self.lines:
            raise self.error(1, "the file holds no numbers")

    def error(self, line: int, problem: str) -> InputError:
        """The error to raise about a line."""
        return InputError(f"{self.path}, line {line}: {problem}")

    def integers(self, line: Line, cells: list[str] | None = None) -> np.ndarray:
        """The numbers of a line. `1.0` and `1e0` are whole numbers too."""
        cells = line.cells if cells is None else cells
        try:
            values = np.array(cells, np.float64)
        except ValueError:
            values = np.array(
                [float(cell) if _NUMBER.fullmatch(cell) else np.nan for cell in cells]
            )
        if (wrong := ~((values == np.rint(values)) & (abs(values) < 2**53))).any():
            cell = cells[wrong.argmax()][:20]
            raise self.error(line.number, f"{cell!r} is not a whole number of up to 15 digits")
        return values.astype(np.int64)

    def require_size(self, line: int, rows: int, columns: int, entries: int = 0) -> None:
        """Refuse a size that a header claims, before any memory is taken for it."""
        if not (0 <= rows <= MAX_LENGTH and 1 <= columns <= MAX_LENGTH):
            problem = f"{rows:,} rows and {columns:,} columns is out of range"
            raise self.error(line, f"a matrix of {problem}; use 1 to {MAX_LENGTH:,} of each")
        if not 0 <= entries <= MAX_EDGES:
            raise self.error(line, f"{entries:,} entries are claimed; the limit is {MAX_EDGES:,}")

    def require_within(
        self, values: np.ndarray, lines: np.ndarray | int, lowest: int, highest: int, name: str
    ) -> None:
        """Refuse the first value out of range. `lines` says where each one stands."""
        if (wrong := (values < lowest) | (values > highest)).any():
            line = np.broadcast_to(lines, values.shape)[wrong][0]
            raise self.error(line, f"{name} {values[wrong][0]} is not in {lowest} to {highest}")

    def require_distinct(self, places: np.ndarray, lines: np.ndarray) -> None:
        """Refuse an entry that is listed twice."""
        order = np.argsort(places, kind="stable")
        if (again := order[1:][np.diff(places[order]) == 0]).size:
            raise self.error(lines[again.min()], "an entry is listed twice")


def _is_title(line: Line) -> bool:
    """Words, not a row of the matrix with a label or a slip of the finger in it."""
    cells = line.cells
    words = [cell for cell in cells if not _NUMBER.fullmatch(cell)]
    if words[:1] != cells[:1] or cells[0].lower() in ("nan", "na", "inf", "true", "false"):
        return False
    if any(sum(map(str.isalpha, word)) > sum(map(str.isdigit, word)) + 1 for word in words):
        return 2 * len(words) >= len(cells) or not set(cells) - set(words) <= {"0", "1"}
    return words == cells and (len(cells) > 1 or not any(map(str.isdigit, cells[0])))
