"""Lines of whole numbers, as all text formats of a matrix hold them."""

import os
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from barrierlab.algebra.checks import MAX_EDGES, MAX_LENGTH
from barrierlab.errors import InputError
from barrierlab.io.listing import DASH, Listing

_SEPARATORS = str.maketrans(dict.fromkeys(",;|\"'[]", " ") | {"\N{MINUS SIGN}": "-"})
# A spreadsheet's error, such as #N/A or #REF!, starts no comment: its row must not vanish.
_COMMENT = re.compile("#(?!N/A|NV\\b|[A-Z/0]+[!?])|%|//|```")
# What a script or a session has between its matrices: a prompt, or a number with a name.
_ASIDE = re.compile(r">>|octave:\d+>|[A-Za-z_]\w* *= *[-+.\de]+ *;?$")
# The first line of nested lists, whose calls and brackets would pass for the words of a title.
_OPENING = re.compile(
    r"([\w.]+\( *)+\[|[\[{(][\[{( .]*$|\[[\[( ]*([\w.]+\(|np\.)|[\[{(] *[{(] *[-\d]"
)
_ENTRY_WORD = re.compile(r"[-–—TtFf]")
_WORDS = {"true": 1.0, "false": 0.0, "-": DASH, "–": DASH, "—": DASH, "-inf": DASH}
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")


class Line(NamedTuple):
    """One line with data, without its comment."""

    number: int
    text: str

    @property
    def cells(self) -> list[str]:
        """The text between the separators."""
        return self.text.translate(_SEPARATORS).split()

    @property
    def first_cell(self) -> str:
        """The first of `cells`, found without splitting a long line."""
        return self.text.translate(_SEPARATORS).split(maxsplit=1)[0]


class NumberLines:
    """The lines of a text file, sorted into data, comments, and the titles above the data.

    Attributes:
        field: The field that the entries are elements of. None if they are shifts or powers.
        named: The data was assigned to a name, as in `H = [`.
        lines: The lines of data.
        with_brackets: The same, and those that hold nothing but brackets.
    """

    def __init__(
        self,
        lines: Iterable[tuple[int, str]],
        path: str | os.PathLike[str],
        *,
        field: int | None = 2,
        named: bool = False,
    ) -> None:
        self.path, self.field, self.named = path, field, named
        self.lines: list[Line] = []
        self.with_brackets: list[Line] = []
        self.titles: list[Line] = []
        self.comments: list[Line] = []
        for number, text in lines:
            if _COMMENT.match(text.lstrip('"')) or _ASIDE.match(text):
                self.comments.append(Line(number, text))
                continue
            line = Line(number, _COMMENT.split(text, maxsplit=1)[0].rstrip())
            if not line.text.translate(_SEPARATORS).strip():
                self.with_brackets += [line] * ("[" in line.text or "]" in line.text)
            elif self.with_brackets or not _is_title(line):
                self.lines.append(line)
                self.with_brackets.append(line)
            else:
                self.titles.append(line)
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

    def entries(self, line: Line, cells: list[str] | None = None) -> np.ndarray:
        """The entries of a row, as floats: whole numbers, true and false, or a dash."""
        cells = line.cells if cells is None else cells
        if not _ENTRY_WORD.search(line.text):
            return self.integers(line, cells).astype(np.float64)
        words = np.array([_WORDS.get(cell.lower(), np.nan) for cell in cells])
        words[np.isnan(words)] = self.integers(line, [c for c in cells if c.lower() not in _WORDS])
        return words

    def sparse_listing(
        self,
        form: str,
        shape: tuple[int, int],
        rows: np.ndarray,
        columns: np.ndarray,
        values: np.ndarray,
        lines: np.ndarray,
        first: int = 1,
    ) -> Listing:
        """Entries that are listed by row and column, counted from `first`, each at most once."""
        self.require_size(self.lines[0].number, *shape, len(rows))
        self.require_within(rows, lines, first, shape[0] - 1 + first, "the row")
        self.require_within(columns, lines, first, shape[1] - 1 + first, "the column")
        rows, columns = rows - first, columns - first
        self.require_distinct(rows * shape[1] + columns, lines)
        return Listing(
            form=form, shape=shape, rows=rows, columns=columns, values=values, lines=lines
        )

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
    if _OPENING.match(line.text) or cells[0].lower() in _WORDS or cells[0][0] == "α":
        # A title may be a list item, as in `- parity checks`.
        return cells[:1] == ["-"] and sum(map(str.isalpha, line.text)) > len(line.text) / 2
    words = [cell for cell in cells if not _NUMBER.fullmatch(cell)]
    if words[:1] != cells[:1] or cells[0].lower() in ("nan", "na", "inf"):
        return False
    if any(sum(map(str.isalpha, word)) > sum(map(str.isdigit, word)) + 1 for word in words):
        return 2 * len(words) >= len(cells) or not set(cells) - set(words) <= {"0", "1"}
    return words == cells and (len(cells) > 1 or not any(map(str.isdigit, cells[0])))
