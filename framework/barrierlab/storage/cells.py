"""The words after the header, in binary or as lines of text, a batch at a time."""

import codecs
import io
from collections.abc import Iterator
from typing import BinaryIO, cast

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.io.text_files import name_of_place
from barrierlab.io.word_files import WordBatch, read_words
from barrierlab.storage.header import CELL_TYPES, MARK, TEXT
from barrierlab.storage.streams import read_fully

# Part of the format, not a tuning: `transmit` seeds its noise anew for each batch.
_FORMAT_1_BATCH_CELLS = 2**18
BATCHES_AT_ONCE = 4
"""To encode or decode. More take more memory, and fewer leave a long code's vector lanes empty."""
_LONGEST_HEADER = 4096
_UTF_16 = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


def batch_records(n: int, record_words: int) -> int:
    """The records of a batch. It is a multiple of 8, so that a batch holds whole bytes."""
    return 16 * max(1, _FORMAT_1_BATCH_CELLS // (16 * n * record_words))


def cell_type(outputs: int | None) -> str:
    """The smallest binary type for so many outputs and the erasure, or for real values."""
    return "float32" if outputs is None else "int8" if outputs <= 128 else "int16"


def cell_bytes(words: np.ndarray, cells: str) -> bytes:
    """Words, or a channel's outputs, as a file holds them."""
    if cells != TEXT:
        return np.asarray(words, CELL_TYPES[cells]).tobytes()
    if words.dtype.kind != "f":
        return WordBatch(words, np.ones(len(words), bool)).text().encode()
    np.savetxt(text := io.BytesIO(), words, "%.9g")
    return text.getvalue()


class CellFile:
    """Gives all the words of a stream. Damage does not stop it.

    In binary, a value that is no output becomes an erasure, or among real values makes its word
    unreadable. In text, a bad line or `failure` is an unreadable word.

    Attributes:
        first_line: In UTF-8, though text may be UTF-16. It is a header if it `is_marked`.
        fault: The first damage that was met, with its place.
        words_before_fault: Those of the batches before the one that has it.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.name, self.fault = file, name_of_place(file), ""
        self._done = self.words_before_fault = 0
        raw = file.readline(_LONGEST_HEADER)
        self.first_line, blank = raw.removeprefix(codecs.BOM_UTF8), b"\n"
        if raw[:2] in _UTF_16:
            raw += read_fully(file, len(raw) % 2)
            self.first_line = raw.decode("utf-16", "replace").encode()
            blank = "\ufeff\n".encode(_UTF_16[raw[:2]])
        self.is_marked = self.first_line.startswith(MARK)
        self._waiting = blank if self.is_marked else raw

    def read(self, size: int) -> bytes:
        """For the reader of text. A blank line stands for the header, to keep the line numbers."""
        data, self._waiting = self._waiting[:size], self._waiting[size:]
        return data + read_fully(self._file, size - len(data))

    def _note(self, fault: str) -> None:
        if not self.fault:
            self.fault, self.words_before_fault = fault, self._done

    def batches(
        self, size: int, cells: str, n: int, outputs: int | None, *, erasures: bool
    ) -> Iterator[WordBatch]:
        """Batches of about `size` words. A cell has so many `outputs`, or with None a real one."""
        if cells == TEXT:
            # Only a device's own reads, which have no header, may start with a title.
            options = {"erasures": erasures, "titles": not self.is_marked}
            lines = cast(BinaryIO, self)
            for each in read_words(lines, n, outputs, on_fault=self._note, **options):
                self._done += len(each.words)
                yield each
            return
        kind = np.dtype(CELL_TYPES[cells])
        for data in iter(lambda: read_fully(self._file, size * n * kind.itemsize), b""):
            missing = -len(data) % (n * kind.itemsize)
            words = np.frombuffer(data + bytes(missing), kind).reshape(-1, n)
            readable = np.ones(len(words), bool)
            if outputs is None:
                bad, wanted = ~np.isfinite(words), "a finite number"
                readable = ~bad.any(axis=1)
            else:
                lowest = ERASED if erasures else 0
                is_sound = lowest <= words.min() and words.max() < outputs
                bad = np.False_ if is_sound else (words < lowest) | (words >= outputs)
                wanted = f"0 to {outputs - 1}"
            if bad.any():
                word, cell = divmod(int(bad.argmax()), n)
                place = f"{self.name}, word {self._done + word + 1:,}"
                self._note(f"{place}: cell {cell + 1} is {words[word, cell]}, not {wanted}")
                words = np.where(bad, ERASED, words)
            if missing:
                self._note(f"{self.name} is cut short within word {self._done + len(words):,}")
                readable[-1] = False
            self._done += len(words)
            yield WordBatch(words, readable)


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
