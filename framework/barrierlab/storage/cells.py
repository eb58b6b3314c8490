"""The words after the header, in binary or as lines of text, a batch at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, cast

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.io.word_files import WordBatch, read_words
from barrierlab.storage.header import CELL_TYPES, TEXT, CellFile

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


@dataclass
class CellReader:
    """Gives all the words of a stream. Damage does not stop it.

    In binary, a value that is no output becomes an erasure, or among real values makes its word
    unreadable. In text, a bad line or `failure` is an unreadable word.

    Attributes:
        outputs: How many values a cell has; None for real ones.
        fault: The first damage that was met, with its place.
    """

    file: CellFile
    cells: str
    n: int
    outputs: int | None
    erasures: bool
    fault: str = ""

    def _note(self, fault: str) -> None:
        self.fault = self.fault or fault

    def batches(self, size: int) -> Iterator[WordBatch]:
        """Batches of about `size` words."""
        if self.cells == TEXT:
            self.file.keep_line_numbers()
            # Only a device's own reads, which have no header, may start with a title.
            options = {"erasures": self.erasures, "titles": not self.file.is_marked}
            file = cast(BinaryIO, self.file)
            yield from read_words(file, self.n, self.outputs, on_fault=self._note, **options)
            return
        kind, done = np.dtype(CELL_TYPES[self.cells]), 0
        for data in iter(lambda: self.file.read(size * self.n * kind.itemsize), b""):
            missing = -len(data) % (self.n * kind.itemsize)
            words = np.frombuffer(data + bytes(missing), kind).reshape(-1, self.n)
            batch = self._checked(words, done)
            done += len(words)
            if missing:
                self._note(f"{self.file.name} is cut short within word {done:,}")
                batch.success[-1] = False
            yield batch

    def _checked(self, words: np.ndarray, done: int) -> WordBatch:
        if self.outputs is None:
            bad, wanted = ~np.isfinite(words), "a finite number"
        else:
            lowest = ERASED if self.erasures else 0
            bad, wanted = (words < lowest) | (words >= self.outputs), f"0 to {self.outputs - 1}"
        readable = np.ones(len(words), bool)
        if not bad.any():
            return WordBatch(words, readable)
        word, cell = divmod(int(bad.argmax()), self.n)
        place = f"{self.file.name}, word {done + word + 1:,}"
        self._note(f"{place}: cell {cell + 1} is {words[word, cell]}, not {wanted}")
        if self.outputs is None:
            return WordBatch(words, ~bad.any(axis=1))
        return WordBatch(np.where(bad, ERASED, words), readable)


class Window:
    """A stretch of the rows of a stream of batches, each of which is a tuple of arrays.

    Attributes:
        first, beyond: The numbers of the rows that are held, as in a slice.
        has_ended: Whether no rows follow those.
    """

    def __init__(self, batches: Iterator[tuple[np.ndarray, ...]]) -> None:
        self._batches, self.first, self.beyond, self.has_ended = batches, 0, 0, False
        self.arrays: list[np.ndarray] = []

    def hold(self, first: int, beyond: int) -> None:
        """Have these rows at hand, as far as there are any, and forget those before them."""
        dropped = max(0, min(first, self.beyond - 1) - self.first)
        held = [[each[dropped:] for each in self.arrays]] if self.arrays else []
        self.first += dropped
        while self.beyond < beyond and not self.has_ended:
            batch = next(self._batches, ())
            self.has_ended = not batch
            if batch:
                held.append(list(batch))
                self.beyond += len(batch[0])
        self.arrays = [np.concatenate(parts) for parts in zip(*held, strict=True)]
