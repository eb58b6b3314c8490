"""Files of words or messages, one a line, read and written a batch at a time."""

import contextlib
import logging
import math
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeAlias

import numpy as np

from barrierlab.algebra.symbols import ERASED
from barrierlab.errors import InputError
from barrierlab.io.text_files import line_blocks

WordSource: TypeAlias = str | os.PathLike[str] | BinaryIO

FAILURE = "failure"

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?|nan)", re.I | re.ASCII)
_DECIMAL_COMMA = re.compile(r"\?|[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_DECORATION = str.maketrans("−", "-", "\"'[]")
# A spreadsheet's #DIV/0!, #N/A or #### is a broken cell, not a comment.
_COMMENT = re.compile(r"(^|\s)#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]).*|^```\w*$")
# What a program prints in place of a word that it lost. It must not pass for a title.
_MISSING_WORD = re.compile(
    r"\W*(fail\w*|err(or)?|timeout|eras\w+|none|null|n/?a|missing|lost)\W*", re.I
)
_FILLER = re.compile(r"(.)\1+")
# Beyond this a float32 overflows, and the symbol is certain anyway.
_LARGEST_REAL = 1e30
_PLAIN_NUMBER = r"(?:[-+]?+[0-9]++(?:\.[0-9]*+)?+(?:[eE][-+]?+[0-9]++)?+|\?)"
_PLAIN_SEPARATORS = (" ++", ", ?+", "\t", ";")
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
        # Fixed-width cells padded with zero bytes, which are dropped at the end.
        names = np.array([f"{each} " for each in (*range(symbols.max(initial=0) + 1), "?")], "S")
        width = symbols.shape[1] * names.itemsize
        table = np.zeros((len(symbols), max(width, len(FAILURE)) + 1), np.uint8)
        table[:, :width] = np.ascontiguousarray(names[symbols]).view(np.uint8)
        last = table[:, max(width - names.itemsize, 0) : width]
        last[last == ord(" ")] = 0
        table[~self.success] = 0
        table[~self.success, : len(FAILURE)] = list(FAILURE.encode())
        table[:, -1] = ord("\n")
        return table.tobytes().replace(b"\0", b"").decode()


def read_words(
    source: WordSource,
    n: int,
    alphabet: int | None,
    *,
    erasures: bool,
    noun: str = "word",
    titles: bool = True,
    on_fault: Callable[[str], object] | None = None,
) -> Iterator[WordBatch]:
    """The words of a file or binary stream, in batches of bounded size. With no alphabet, reals.

    An erasure, written `?`, is -1 among symbols and 0 among reals. A bad line raises an
    `InputError`. With `on_fault`, that is given the message instead, and the line is a failure.
    `titles` is whether lines of text above the first word are passed over.
    """
    with contextlib.ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            try:
                file: BinaryIO = stack.enter_context(Path(source).open("rb"))
            except (OSError, ValueError) as error:
                problem = getattr(error, "strerror", error)
                raise InputError(f"{name} cannot be read: {problem}") from None
        else:
            file, name = source, str(getattr(source, "name", "<stdin>"))
        reader = _Reader(name.replace("<stdin>", "standard input"), n, alphabet, erasures, noun)
        reader.is_past_titles = not titles
        # Long words get larger pieces, so that a batch still fills a decoder's vector lanes.
        size = int(np.clip(128 * n, *_PIECE_BYTES))
        for first, lines in line_blocks(file, reader.name, size, keeps_damage=bool(on_fault)):
            if len((batch := reader.batch(first, lines, on_fault)).words):
                yield batch
    if reader.titles:
        line = reader.titles[0]
        raise InputError(f"{reader.name}, line {line}: this is text, and no {noun} follows it")


class _Reader:
    """Converts plainly written lines in bulk. `_row` takes the others, and explains any fault."""

    def __init__(self, name: str, n: int, alphabet: int | None, erasures: bool, noun: str) -> None:
        self.name, self.n, self.alphabet = name, n, alphabet
        self.erasures, self.noun = erasures, noun
        self.titles: list[int] = []  # the first few, until a word follows them
        self.is_past_titles = False
        self._digits = self._pattern(r"[0-9?]", ("", " ", ",", "\t", ";", ", "))
        self._numbers = self._pattern(_PLAIN_NUMBER, _PLAIN_SEPARATORS)

    def _pattern(self, symbol: str, separators: tuple[str, ...]) -> re.Pattern[str]:
        forms = "|".join(f"(?:{each}{symbol}){{{self.n - 1}}}+" for each in separators)
        return re.compile(rf" *+\[?{symbol}(?:{forms})\]?[ \t]*+")

    def batch(
        self, first: int, lines: list[str], on_fault: Callable[[str], object] | None
    ) -> WordBatch:
        """The words of lines, of which the first has the given number."""
        start = 0 if self.is_past_titles else self._pass_titles(first, lines)
        first, lines = first + start, lines[start:]
        words = np.zeros((len(lines), self.n), np.int16 if self.alphabet else np.float64)
        waiting = np.ones(len(lines), bool)
        plain_forms = [(self._digits, _digit_rows)] * bool(self.alphabet)
        for pattern, convert in [*plain_forms, (self._numbers, _number_rows)]:
            matches = pattern.fullmatch
            if places := [at for at in np.flatnonzero(waiting).tolist() if matches(lines[at])]:
                values = convert([lines[at] for at in places]).reshape(len(places), self.n)
                values, allowed = self._symbols(values)
                taken = np.array(places)[allowed]
                words[taken], waiting[taken] = values[allowed], False
        success, kept = ~waiting, np.ones(len(lines), bool)
        for at in np.flatnonzero(waiting).tolist():
            if lines[at] == FAILURE:
                continue
            tokens = _tokens(lines[at], self.n, reals=self.alphabet is None)
            kept[at] = any(tokens)
            if kept[at] and not _is_failure(tokens):
                try:
                    words[at] = _row(tokens, self.n, self.alphabet, self.erasures, self.noun)
                except InputError as error:
                    fault = f"{self.name}, line {first + at}: {error}"
                    if on_fault is None:
                        raise InputError(fault) from None
                    on_fault(fault)
                else:
                    success[at] = True
        return WordBatch(words[kept], success[kept])

    def _symbols(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Numbers, with NaN for `?`, as symbols; and which rows hold only allowed ones."""
        erased = np.isnan(values)
        values = np.where(erased, 0, values).clip(-_LARGEST_REAL, _LARGEST_REAL)
        wrong = erased & (not self.erasures)
        if self.alphabet:
            wrong |= (values < 0) | (values >= self.alphabet) | (values != np.rint(values))
            values[erased] = ERASED
        return values, ~wrong.any(axis=1)

    def _pass_titles(self, first: int, lines: list[str]) -> int:
        """The number of lines above the first word."""
        for at, line in enumerate(lines):
            if not any(tokens := _tokens(line, self.n, reals=self.alphabet is None)):
                continue
            if not _is_failure(tokens) and _is_title(tokens, self.n, self.alphabet):
                self.titles = [*self.titles, first + at][:5]
                continue
            if self.titles:
                numbers = ", ".join(map(str, self.titles))
                logging.getLogger("barrierlab").warning(
                    f"note: {self.name}, line {numbers}: a title, which gives no line of output"
                )
            self.titles, self.is_past_titles = [], True
            return at
        return len(lines)


def _digit_rows(lines: list[str]) -> np.ndarray:
    codes = np.frombuffer("".join(lines).encode().translate(None, b" ,;\t[]"), np.uint8)
    return np.where(codes == ord("?"), np.nan, codes.astype(np.float32) - ord("0"))


def _number_rows(lines: list[str]) -> np.ndarray:
    return np.loadtxt("\n".join(lines).translate(_TO_SPACES).replace("?", "nan").split("\n"))


def _is_failure(tokens: list[str]) -> bool:
    return len(tokens) == 1 and tokens[0].lower() == FAILURE


def _tokens(line: str, n: int, *, reals: bool) -> list[str]:
    """The cells of a line. An empty cell between two others stays, to be refused."""
    text = _COMMENT.sub("", line).translate(_DECORATION).strip()
    # Brackets round a whole word are dropped. Round one number they may mean a minus sign.
    text = text[1:-1] if n > 1 and re.fullmatch(r"\([^()]*\)", text) else text
    spaced = text.split()
    if ";" in text:
        return _cells(text.replace(",", ".") if reals else text, ";")
    if reals and len(spaced) == n and all(map(_DECIMAL_COMMA.fullmatch, spaced)):
        return [token.replace(",", ".") for token in spaced]
    return _cells(text, "," if "," in text else "|")


def _cells(text: str, separator: str) -> list[str]:
    cells = text.strip(f"{separator} \t").split(separator)
    return [token for cell in cells for token in cell.split() or [""]]


def _is_title(tokens: list[str], n: int, alphabet: int | None) -> bool:
    """Whether a line is plainly no word. A word with a slip in it must not pass for a title."""
    numbered = tokens in ([str(i + first) for i in range(n)] for first in (0, 1))
    if numbered and n > (alphabet or 3):
        return True
    words = [t for t in tokens if re.search(r"[^\W\d]", t) and not _NUMBER.fullmatch(t)]
    if _MISSING_WORD.fullmatch(tokens[0]) or all(map(_FILLER.fullmatch, tokens)):
        return False
    if len(tokens) == 1:
        return bool(words) and n > 1 and 2 * sum(map(str.isalpha, words[0])) > len(words[0])
    if len(tokens) == n:
        return len(words) == n
    symbols = [token for token in tokens if token not in words]
    holds_a_word = 2 * len(symbols) >= n or any(len(token) == n for token in symbols)
    return not holds_a_word and any(len(word) > 2 for word in words)


def _row(tokens: list[str], n: int, alphabet: int | None, erasures: bool, noun: str) -> np.ndarray:
    packed = alphabet is not None and len(tokens) == 1 and n > 1
    if packed and re.fullmatch(r"\d[.,]\d+E\+\d+", tokens[0], re.I):
        raise InputError(f"a spreadsheet rounded this {noun} to {tokens[0]}; format it as text")
    cells = list(tokens[0]) if packed else tokens
    if "" in cells:
        raise InputError(f"cell {cells.index('') + 1} is empty" + "; write ? to erase" * erasures)
    if len(cells) != n:
        advice = " (a spreadsheet may have dropped leading zeros)" * (packed and len(cells) < n)
        raise InputError(f"there are {len(cells)} symbols, but a {noun} has {n}{advice}")
    values = {cell: _value(cell, alphabet, erasures) for cell in dict.fromkeys(cells)}
    for cell, value in values.items():
        if math.isnan(value):
            wanted = f"0 to {alphabet - 1}" if alphabet else "real numbers"
            raise InputError(
                f"symbol {cells.index(cell) + 1} is {cell[:20]!r}; "
                f"use {wanted}{', or ? for an erasure' * erasures}"
            )
    return np.array([values[cell] for cell in cells], np.int16 if alphabet else np.float64)


def _value(cell: str, alphabet: int | None, erasures: bool) -> float:
    """NaN for a cell that is not allowed."""
    if cell == "?" and erasures:
        return ERASED if alphabet else 0.0
    value = float(cell) if _NUMBER.fullmatch(cell) else math.nan
    if alphabet is None:
        return value if math.isnan(value) else max(-_LARGEST_REAL, min(value, _LARGEST_REAL))
    return value if value.is_integer() and 0 <= value < alphabet else math.nan
