"""What `pack`, `transmit` and `unpack` return. Each prints as its command does."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

_RANGES_IN_NOTEBOOK = 20


@dataclass(frozen=True, kw_only=True, repr=False)
class Packed:
    """What `pack` wrote.

    Attributes:
        length: The bytes of the input.
        words: The codewords that hold them.
        cells: The cells of those words, without punctured positions.
        payload_bits: Of each word, CRC included.
        crc: The width of the CRC.
        words_per_crc: 1, unless the payload is so short that several words share a CRC.

    Examples:
        >>> import io
        >>> import barrierlab as bl
        >>> bl.pack(bl.make_code("parity", n=65), io.BytesIO(b"12345678"), io.BytesIO()).words
        2
    """

    length: int
    words: int
    cells: int
    payload_bits: int
    crc: int
    words_per_crc: int

    def __repr__(self) -> str:
        rate = f", at {8 * self.length / self.cells:.4f} bits per cell" if self.cells else ""
        each = "each" if self.words_per_crc == 1 else f"every {self.words_per_crc} words"
        return (
            f"Packed {self.length:,} bytes into {self.cells:,} cells{rate}: {self.words:,} words "
            f"of {self.payload_bits:,} bits, with a {self.crc}-bit CRC in {each}."
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Transmitted:
    """What the channel did in `transmit`.

    Attributes:
        words: The words that were sent.
        cells: Their cells, without punctured positions.
        wrong_cells: The cells whose hard decision is wrong, or an erasure.
        wrong_words: The words with such a cell.

    Examples:
        >>> import io
        >>> import barrierlab as bl
        >>> code, cells = bl.make_code("parity", n=65), io.BytesIO()
        >>> _ = bl.pack(code, io.BytesIO(b"1234"), cells), cells.seek(0)
        >>> bl.transmit(code, bl.make_channel("bsc", p=1), cells, io.BytesIO()).wrong_cells
        65
    """

    words: int
    cells: int
    wrong_cells: int
    wrong_words: int

    def __repr__(self) -> str:
        share = f" ({self.wrong_cells / self.cells:.3g} of all)" if self.wrong_cells else ""
        return (
            f"Sent {self.cells:,} cells in {self.words:,} words. Changed cells: "
            f"{self.wrong_cells:,}{share}. Changed words: {self.wrong_words:,}."
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Unpacked:
    """What `unpack` brought back. It is true if, and only if, `ok` is.

    Attributes:
        ok: Whether every byte is right, as the file's SHA-256 shows.
        length: The bytes that were packed.
        lost: Of shape (ranges, 2): the start and the stop of each range of bytes that could not be
            brought back, as in a slice. Their unknown bits are written as 0.
        is_damage_placed: Whether `lost` can be relied on to cover every wrong byte. It cannot with
            a CRC under 32 bits, or if only the file's checksum failed.
        words: The words that were packed.
        corrected_cells: The cells that the decoder changed or filled in, in the words that passed.
        corrected_words: The words with such a cell.
        failed_words: The words that the decoder gave up on.
        unreadable_words: The words that were missing from the input, or too damaged to read.
        crc_failures: How often a CRC failed although the decoder had accepted its words.
        crc: The width of the CRC.
        notes: What else was wrong with the input.
        recovered: Where the bytes went, if some were lost and the output was a file already.

    Examples:
        >>> import io
        >>> import barrierlab as bl
        >>> code, cells = bl.make_code("parity", n=65), io.BytesIO()
        >>> _ = bl.pack(code, io.BytesIO(b"12345678"), cells)
        >>> cut_short = io.BytesIO(cells.getvalue()[:-1])
        >>> report = bl.unpack(code, bl.make_channel("bsc"), cut_short, io.BytesIO())
        >>> report.ok, report.lost.tolist()
        (False, [[4, 8]])
    """

    ok: bool
    length: int
    lost: np.ndarray
    is_damage_placed: bool
    words: int
    corrected_cells: int
    corrected_words: int
    failed_words: int
    unreadable_words: int
    crc_failures: int
    crc: int
    notes: tuple[str, ...] = ()
    recovered: Path | None = None

    @property
    def lost_bytes(self) -> int:
        """The size of all the ranges in `lost`."""
        return int(np.diff(self.lost).sum())

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return self._text(len(self.lost))

    def __repr__(self) -> str:
        return self._text(_RANGES_IN_NOTEBOOK)

    def _text(self, most_ranges: int) -> str:
        counts = {
            "Corrected cells": self.corrected_cells,
            "Corrected words": self.corrected_words,
            "Words that the decoder gave up on": self.failed_words,
            "Failed CRCs, in words that the decoder accepted": self.crc_failures,
            "Words that are missing or unreadable": self.unreadable_words,
        }
        lines = [*self.notes, f"Words: {self.words:,}."]
        lines += [f"{cause}: {count:,}." for cause, count in counts.items() if count]
        if self.ok:
            lines.append(f"Every byte is right: {self.length:,} in all, checked by SHA-256.")
        else:
            lines.append(f"Lost {self.lost_bytes:,} of {self.length:,} bytes, from 0, inclusive:")
            lines.append(" ".join(f"{start}-{stop - 1}" for start, stop in self.lost[:most_ranges]))
        if len(self.lost) > most_ranges:
            lines.append(f"and {len(self.lost) - most_ranges:,} more ranges")
        if not self.is_damage_placed:
            lines.append(
                "The file's checksum shows damage that it cannot place, so any byte may be wrong.\n"
                f"A wrong word passes a {self.crc}-bit CRC about once in {2**self.crc:,}."
            )
        if self.recovered:
            lines.append(f"The output is as it was. What came back is in {self.recovered}.")
        return "\n".join(lines)
