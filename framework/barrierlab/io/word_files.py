"""Files of words or messages, one a line, read and written a batch at a time."""

import contextlib
import logging
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeAlias

import numpy as np

from barrierlab.algebra.symbols import ERASED
from barrierlab.errors import InputError
from barrierlab.io.tables import counts_up, decimal, is_data, is_numeric, separator_of, split
from barrierlab.io.text_files import Block, FilePath, line_blocks, name_of_place, naming, problem_at

WordSource: TypeAlias = FilePath | BinaryIO

FAILURE = "failure"

# What a program prints in place of a word that it lost. It must not pass for a title.
_LOST_WORD = re.compile(r"\W*(fail\w*|err(or)?|timeout|eras\w+|none|null|missing|lost|(.)\3+)\b")
_LARGEST_REAL = 1e30  # Beyond this a float32 overflows, and the symbol is certain anyway.
_PLAIN_NUMBER = r"(?:[-+]?+[0-9]++(?:\.[0-9]*+)?+(?:[eE][-+]?+[0-9]{1,3}+)?+|\?)"
_TO_SPACES = str.maketrans(",;\t[]", "     ")
_PIECE_BYTES = 2**18, 2**22


class WordBatch(NamedTuple):
    """Consecutive lines of a file of words or messages.

    Attributes:
        words: Of shape (lines, length). A row means nothing where `success` is false.
        success: Of shape (lines,). False for a line that is `failure`.

    Examples:
        >>> import numpy as np
        >>> from barrierlab.algebra import WordBatch
        >>> WordBatch(np.array([[0, 12], [0, 0]]), np.array([True, False])).text()
        '0 12\\nfailure\\n'
    """

    words: np.ndarray
    success: np.ndarray

    def text(self) -> str:
        """A line for each word: its symbols with spaces and `?` for an erasure, or `failure`."""
        symbols = np.where(self.success[:, None], self.words, 0)
        # Cells of one width, padded with zero bytes, which are dropped at the end.
        names = np.array([f" {each}" for each in (*range(symbols.max(initial=0) + 1), "?")], "S")
        cells = np.ascontiguousarray(names[symbols]).view(np.uint8)[:, 1:]
        table = np.pad(cells, ((0, 0), (0, max(len(FAILURE) - cells.shape[1], 0) + 1)))
        table[~self.success] = list(FAILURE.encode().ljust(table.shape[1], b"\0"))
        table[:, -1] = ord("\n")
        return table.tobytes().replace(b"\0", b"").decode()


def read_words(
    source: WordSource,
    n: int,
    alphabet: int | None,
    *,
    erasures: bool,
    titles: bool = True,
    on_fault: Callable[[str], object] | None = None,
) -> Iterator[WordBatch]:
    """The words of a file or binary stream, in batches of bounded size. With no alphabet, reals.

    An erasure, written `?`, is -1 among symbols and 0 among reals. A bad line raises an
    `InputError`. With `on_fault`, that is given the message instead, and the line is a failure.
    `titles` is whether lines of text above the first word are passed over.
    """
    name = name_of_place(source)
    with naming(name), contextlib.ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            source = stack.enter_context(Path(source).open("rb"))
        reader = _Reader(name, n, alphabet, erasures, on_fault)
        # Long words get larger pieces, so that a batch still fills a decoder's vector lanes.
        size = int(np.clip(128 * n, *_PIECE_BYTES))
        blocks = line_blocks(source, size, keeps_damage=bool(on_fault))
        batches = map(reader.batch, reader.below_titles(blocks) if titles else blocks)
        yield from (batch for batch in batches if len(batch.words))


@dataclass
class _Reader:
    """Converts plainly written lines in bulk, and the others as rows of a table."""

    name: str
    n: int
    alphabet: int | None
    erasures: bool
    on_fault: Callable[[str], object] | None
    separator: str = " "

    def below_titles(self, blocks: Iterator[Block]) -> Iterator[Block]:
        """The blocks from the first word on."""
        title = 0
        for first, lines in blocks:
            for at, cells in enumerate(map(self._cells, lines)):
                if cells and not self._is_title(cells):
                    if title:
                        note = f"note: {self.name}, line {title}: a title, which gives no output"
                        logging.getLogger("barrierlab").warning(note)
                    yield first + at, lines[at:]
                    yield from blocks
                    return
                title = first + at if cells else title
        if title:
            raise problem_at(title, "this is text, and no word follows it")

    def _is_title(self, cells: list[str]) -> bool:
        if len(cells) == self.n and counts_up(cells):
            return self.n > (self.alphabet or 3)
        # Such as `Chip 7`, but not a word with a label.
        is_short = 1 < len(cells) < self.n / 2 and cells[0].isalpha() and len(cells[-1]) != self.n
        return (is_short or not is_data(cells)) and not _LOST_WORD.match(cells[0].lower())

    def batch(self, block: Block) -> WordBatch:
        """The words of some lines."""
        first, lines = block
        values, waiting = np.zeros((len(lines), self.n)), np.ones(len(lines), bool)
        forms = [(_PLAIN_NUMBER, (" ++", ", ?+", "\t", ";"), _number_rows)]
        if self.alphabet:
            forms.insert(0, ("[0-9?]", (" ", "", ", ?+", "[\t;]"), _digit_rows))
        for symbol, separators, convert in forms:
            rest = "|".join(f"(?:{each}{symbol}){{{self.n - 1}}}+" for each in separators)
            is_plain = re.compile(rf" *+\[?{symbol}(?:{rest})\]?[ \t]*+").fullmatch
            places = [at for at in np.flatnonzero(waiting).tolist() if is_plain(lines[at])]
            if places:
                values[places] = convert([lines[at] for at in places]).reshape(-1, self.n)
                waiting[places] = False
        waiting |= self._wrong(values).any(axis=1)
        success, kept = ~waiting, np.ones(len(lines), bool)
        for at in np.flatnonzero(waiting).tolist():
            cells = self._cells(lines[at])
            values[at], kept[at] = 0, bool(cells)
            if cells and [cell.lower() for cell in cells] != [FAILURE]:
                try:
                    values[at], success[at] = self._row(cells), True
                except InputError as error:
                    if self.on_fault is None:
                        raise problem_at(first + at, str(error)) from None
                    self.on_fault(f"{self.name}, line {first + at}: {error}")
        values[np.isnan(values)] = ERASED if self.alphabet else 0
        words = (
            values.astype(np.int16) if self.alphabet else values.clip(-_LARGEST_REAL, _LARGEST_REAL)
        )
        return WordBatch(words[kept], success[kept])

    def _wrong(self, values: np.ndarray) -> np.ndarray:
        """Which numbers are no symbols. NaN stands for `?`."""
        wrong = np.zeros(values.shape, bool) if self.erasures else np.isnan(values)
        if self.alphabet:
            wrong |= (values < 0) | (values >= self.alphabet) | (values > np.floor(values))
        return wrong

    def _cells(self, line: str) -> list[str]:
        # Brackets round a whole word are dropped. Round one number they may mean a minus sign.
        line = re.sub(r"^\((.*,.*)\)$", r"\1", line.strip().strip(",;"))
        cells = split(line, self.separator)
        if len(cells) == self.n and is_numeric(cells[0]):
            return cells
        self.separator = separator_of([line[:80]])
        return split(line, self.separator)

    def _row(self, cells: list[str]) -> np.ndarray:
        advice = ""
        if self.alphabet and len(cells) == 1 < self.n:
            cells = list(cells[0])
            advice = " (a spreadsheet may round a word, or drop leading zeros)"
        if len(cells) != self.n:
            raise InputError(f"there are {len(cells)} symbols, but a line needs {self.n}{advice}")
        numbers = {cell: _number(cell) for cell in set(cells)}
        values = np.array([numbers[cell] for cell in cells])
        unreadable = np.isnan(values) & (np.array(cells) != "?")
        for at in np.flatnonzero(unreadable | self._wrong(values))[:1]:
            wanted = f"0 to {self.alphabet - 1}" if self.alphabet else "real numbers"
            wanted += ", or ? for an erasure" if self.erasures else ""
            found = repr(cells[at][:20]) if cells[at] else "empty"
            raise InputError(f"symbol {at + 1} is {found}; use {wanted}")
        return values


def _number(cell: str) -> float:
    """A certain symbol may have an infinite LLR."""
    return float(cell) if re.fullmatch("[-+]?inf(inity)?", cell.lower()) else decimal(cell)


def _digit_rows(lines: list[str]) -> np.ndarray:
    codes = np.frombuffer("".join(lines).encode().translate(None, b" ,;\t[]"), np.uint8)
    return np.where(codes == ord("?"), np.nan, codes.astype(np.float32) - ord("0"))


def _number_rows(lines: list[str]) -> np.ndarray:
    return np.loadtxt("\n".join(lines).translate(_TO_SPACES).replace("?", "nan").split("\n"))
