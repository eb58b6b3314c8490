"""The words after the header, in binary or as lines of text, a batch at a time."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.io.word_files import WordBatch, read_words
from barrierlab.storage.header import CELL_TYPES, TEXT
from barrierlab.storage.streams import read_fully

# Part of the format, not a tuning: `transmit` seeds its noise anew for each batch.
_FORMAT_1_BATCH_CELLS = 2**18


def batch_records(n: int, record_words: int) -> int:
    """The records of a batch. It is a multiple of 8, so that a batch holds whole bytes."""
    return 16 * max(1, _FORMAT_1_BATCH_CELLS // (16 * n * record_words))


def cell_type(outputs: int | None) -> str:
    """The smallest binary type for so many outputs and the erasure, or for real values."""
    return "float32" if outputs is None else "int8" if outputs <= 128 else "int16"


def write_cells(file: BinaryIO, words: np.ndarray, cells: str) -> None:
    """Append words, or a channel's outputs."""
    if cells != TEXT:
        file.write(np.ascontiguousarray(words, CELL_TYPES[cells]).tobytes())
    elif words.dtype.kind == "f":
        np.savetxt(file, words, "%.9g")
    else:
        file.write(WordBatch(words, np.ones(len(words), bool)).text().encode())


class CellReader:
    """Gives a stream's words in batches of one size, up to the number that the header states.

    Damage does not stop it. In binary, a value that is no output becomes an erasure, or among real
    values makes its word unreadable. In text, a bad line or `failure` is an unreadable word.

    Attributes:
        found: The whole words so far.
        has_surplus: Whether anything follows the last word. It is known at the end.
        fault: The first damage that was met, with its place.
    """

    def __init__(
        self,
        file: BinaryIO,
        name: str,
        cells: str,
        n: int,
        outputs: int | None,
        erasures: bool,
        titles: bool = False,
    ) -> None:
        """`titles` is whether text may start with a title, as a device's own reads may."""
        self._titles = titles
        self._file, self._name, self._cells = file, name, cells
        self.n, self._outputs, self._erasures = n, outputs, erasures
        self.found, self.has_surplus, self.fault = 0, False, ""

    def _note(self, fault: str) -> None:
        self.fault = self.fault or fault

    def batches(self, total: int, size: int) -> Iterator[WordBatch]:
        """Batches of `size` words. The last may be shorter."""
        source = self.lines(size) if self._cells == TEXT else self._binary(size)
        for words, readable in source:
            wanted = total - self.found
            self.has_surplus |= len(words) > wanted
            self.found += min(wanted, len(words))
            if wanted:
                yield WordBatch(words[:wanted], readable[:wanted])
            if self.has_surplus:
                return
        self.has_surplus &= self.found == total

    def _binary(self, size: int) -> Iterator[WordBatch]:
        kind = np.dtype(CELL_TYPES[self._cells])
        word_bytes = self.n * kind.itemsize
        while data := read_fully(self._file, size * word_bytes):
            count, rest = divmod(len(data), word_bytes)
            words = np.frombuffer(data, kind, count * self.n).reshape(count, self.n)
            if count:
                yield self._sound(words)
            self.has_surplus |= rest > 0

    def _sound(self, words: np.ndarray) -> WordBatch:
        readable = np.ones(len(words), bool)
        if self._outputs is None:
            bad, wanted = ~np.isfinite(words), "a finite number"
        else:
            lowest = ERASED if self._erasures else 0
            bad, wanted = (words < lowest) | (words >= self._outputs), f"0 to {self._outputs - 1}"
        if not bad.any():
            return WordBatch(words, readable)
        word, cell = divmod(int(bad.argmax()), self.n)
        place = f"{self._name}, word {self.found + word + 1:,}"
        self._note(f"{place}: cell {cell + 1} is {words[word, cell]}, not {wanted}")
        if self._outputs is None:
            return WordBatch(words, ~bad.any(axis=1))
        return WordBatch(np.where(bad, ERASED, words), readable)

    def lines(self, size: int) -> Iterator[WordBatch]:
        """Every line of text that should be a word, however many the header states."""
        waiting: list[WordBatch] = []
        shape = self.n, self._outputs
        for batch in read_words(
            self._file, *shape, erasures=self._erasures, titles=self._titles, on_fault=self._note
        ):
            waiting.append(batch)
            if (count := sum(len(each.words) for each in waiting)) >= size:
                words, readable = map(np.concatenate, zip(*waiting, strict=True))
                for start in range(0, count - size + 1, size):
                    yield WordBatch(words[start : start + size], readable[start : start + size])
                whole = count - count % size
                waiting = [WordBatch(words[whole:], readable[whole:])] if whole < count else []
        if waiting:
            yield WordBatch(*map(np.concatenate, zip(*waiting, strict=True)))
