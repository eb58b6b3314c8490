"""Reads and prints words and messages, one a line."""

import math
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.algebra.files.text_files import MAX_FILE_BYTES, lines_of, read_lines
from barrierlab.errors import InputError

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?|nan)", re.I | re.ASCII)
_DECIMAL_COMMA = re.compile(r"\?|[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_DECORATION = str.maketrans("−", "-", "\"'[]")
# A spreadsheet's #DIV/0!, #N/A or #### is a broken cell, not a comment.
_COMMENT = re.compile(r"(^|\s)#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]).*")
_BATCH_SYMBOLS = 2**20


def read_words(
    file: Path | None, n: int, alphabet: int | None, *, erasures: bool, noun: str = "word"
) -> np.ndarray:
    """The rows (frames, n) of a file, or of standard input. With no alphabet they are reals.

    An erasure, written `?`, is -1 among symbols and 0 among reals.
    """
    source, lines = _lines(file)
    rows: list[np.ndarray] = []
    titles = []
    for number, line in lines:
        tokens = _tokens(line, n, reals=alphabet is None)
        if not any(tokens):
            continue
        if not rows and _is_title(tokens, n, alphabet):
            titles.append(number)
            continue
        try:
            rows.append(_row(tokens, n, alphabet, erasures, noun))
        except InputError as error:
            raise InputError(f"{source}, line {number}: {error}") from None
    if titles and not rows:
        raise InputError(f"{source}, line {titles[0]}: this is text, and no {noun} follows it")
    if titles:
        print(f"note: {source}, line {', '.join(map(str, titles[:5]))}: a title", file=sys.stderr)
    return np.array(rows, np.int16 if alphabet else np.float64).reshape(len(rows), n)


def in_batches(words: np.ndarray) -> Iterator[np.ndarray]:
    """Slices that keep a decoder's memory flat."""
    size = max(1, _BATCH_SYMBOLS // max(1, words.shape[1]))
    return (words[start : start + size] for start in range(0, len(words), size))


def print_words(words: np.ndarray, success: np.ndarray) -> None:
    """A line for each word: its symbols with spaces, or `failure`."""
    for word, good in zip(words.tolist(), success, strict=True):
        print(" ".join(map(str, word)) if good else "failure")


def _lines(file: Path | None) -> tuple[str, list[tuple[int, str]]]:
    if file is not None and str(file) != "-":
        return str(file), read_lines(file)
    if file is None and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("there is nothing to read; give input=FILE, or pipe the lines in")
    content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"standard input is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return "standard input", lines_of(content, "standard input")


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
        # Beyond this a float32 overflows, and the symbol is certain anyway.
        return value if math.isnan(value) else max(-1e30, min(value, 1e30))
    return value if value.is_integer() and 0 <= value < alphabet else math.nan
