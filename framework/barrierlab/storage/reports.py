"""What `pack`, `transmit` and `unpack` return. Each prints as its command does."""

import html
import textwrap
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from barrierlab.encoding.records import FULL_CRC

_RANGES_IN_NOTEBOOK = 20


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class _Report:
    """Prints as its text, in a notebook too."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@dataclass(frozen=True, kw_only=True, repr=False)
class Packed(_Report):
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

    def __str__(self) -> str:
        rate = f", at {8 * self.length / self.cells:.4f} bits a cell" if self.cells else ""
        each = "each" if self.words_per_crc == 1 else f"every {self.words_per_crc} words"
        return (
            f"Packed {_counted(self.length, 'byte')} into {_counted(self.cells, 'cell')}{rate}: "
            f"{_counted(self.words, 'word')} of {_counted(self.payload_bits, 'bit')}, with a "
            f"{self.crc}-bit CRC in {each}."
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Transmitted(_Report):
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

    def __str__(self) -> str:
        share = f" ({self.wrong_cells / self.cells:.3g} of all)" if self.wrong_cells else ""
        return (
            f"Sent {_counted(self.cells, 'cell')} in {_counted(self.words, 'word')}. The channel "
            f"changed {_counted(self.wrong_cells, 'cell')}{share} in "
            f"{_counted(self.wrong_words, 'word')}."
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Unpacked(_Report):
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
        lines = [
            *self.notes,
            f"Corrected {_counted(self.corrected_cells, 'cell')} in {self.corrected_words:,} of "
            f"{_counted(self.words, 'word')}.",
        ]
        causes = [
            (self.failed_words, "Words that the decoder gave up on"),
            (self.crc_failures, "Failed CRCs, in words that the decoder accepted"),
            (self.unreadable_words, "Words that are missing or unreadable"),
        ]
        lines += [f"{cause}: {count:,}." for count, cause in causes if count]
        if self.ok:
            lines.append(
                f"Every byte is right: {_counted(self.length, 'byte')}, checked by SHA-256."
            )
        if self.lost_bytes:
            lines.append(
                f"Lost {self.lost_bytes:,} of {_counted(self.length, 'byte')}. The lost byte "
                "ranges, counted from 0 and with both ends included:"
            )
            # Eight ranges a line: wrapping a million of them by their width would take long.
            shown = self.lost[:most_ranges]
            for row in range(0, len(shown), 8):
                ranges = (f"{start}-{stop - 1}" for start, stop in shown[row : row + 8].tolist())
                lines.append(f"  {' '.join(ranges)}")
            if len(shown) < len(self.lost):
                lines.append(f"  and {len(self.lost) - len(shown):,} more")
        if not self.is_damage_placed:
            lines.append(textwrap.fill(self._doubt(), 100))
        if self.recovered:
            lines.append(f"The output is as it was. What came back is in {self.recovered}.")
        return "\n".join(lines)

    def _doubt(self) -> str:
        advice = f"; pack with the default of {FULL_CRC} bits" if self.crc < FULL_CRC else ""
        return (
            "The file's checksum shows damage that it cannot place, so any byte may be wrong. A "
            f"wrong word passes a {self.crc}-bit CRC about once in {2**self.crc:,}{advice}."
        )
