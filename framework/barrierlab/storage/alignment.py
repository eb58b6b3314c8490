"""Gives the words their places when one has been lost, added or split.

A record is scrambled by its place in the file, so its CRC holds at that place alone.
"""

import functools
import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from barrierlab.encoding.records import FULL_CRC, Records
from barrierlab.storage.cells import Window

# How far a word is looked for, in words. Each costs a pass of the CRC where many words fail.
_REACH = 8
_MOST_UNREADABLE = 256

FAILED, UNREADABLE = -1, -2
Answers: TypeAlias = tuple[np.ndarray, np.ndarray]
"""Each word's packed payload, and its outcome: the cells that were corrected, or one of those."""
Placed: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray]
"""For consecutive records: the outcomes of their words, their data bits, and which passed."""


class Alignment:
    """Turns a window on the `Answers` for a file's words into those for its `total` records.

    Attributes:
        surplus: The words that the file has too many, or if negative too few. Known at the end.
        first_slip: The first word, from 1, that was not where it should be.
    """

    def __init__(self, window: Window, records: Records, total: int) -> None:
        self._window, self._records, self._total = window, records, total
        self._offset = 0  # A word's place in the file, less its own number.
        self._proof = math.ceil(FULL_CRC / records.crc)  # The records that confirm an offset.
        self.surplus = self.first_slip = 0

    def batches(self, size: int) -> Iterator[Placed]:
        """Batches of `size` records, as far as the file reaches."""
        words, window = self._records.words, self._window
        for start in range(0, self._total, size):
            count, place = min(size, self._total - start), start * words + self._offset
            window.hold(place - _REACH, place + count * words + 1)
            if not window.beyond:
                break
            outcomes, bits, passed = self._placed(start, np.full(count, self._offset))
            if not passed.all():
                ahead = (2 * size + self._proof) * words + _MOST_UNREADABLE
                window.hold(window.first, place + ahead)
                offsets = self._offsets(start, count)
                places = (start + np.arange(count)) * words + offsets
                outcomes, bits, passed = self._placed(start, offsets[places < window.beyond])
            yield outcomes, bits, passed
            if len(passed) < count:
                break

        window.hold(window.first, self._total * words + self._offset + 1)
        self.surplus = window.beyond - self._total * words - self._offset

    def _placed(self, start: int, offsets: np.ndarray) -> Placed:
        """Records from `start` on, each at its offset. A word that the file lacks is unreadable."""
        words, window = self._records.words, self._window
        places = start * words + np.arange(len(offsets) * words) + offsets.repeat(words)
        exists = (window.first <= places) & (places < window.beyond)
        rows = np.where(exists, places - window.first, 0)
        payloads, outcomes = (each[rows] for each in window.arrays)
        outcomes = np.where(exists, outcomes, UNREADABLE).reshape(-1, words)
        bits, holds = self._records.data(payloads, start)
        return outcomes, bits, holds & (outcomes >= 0).all(axis=1)

    def _offsets(self, start: int, count: int) -> np.ndarray:
        """The offset of each of `count` records, from the record `start` on."""
        words, proof, window = self._records.words, self._proof, self._window
        examined = min(count + proof, self._total - start)

        @functools.cache
        def passing(offset: int) -> np.ndarray:
            return self._placed(start, np.full(examined, offset))[2]

        def is_confirmed(offset: int, record: int) -> bool:
            # Near the end there are too few short CRCs, and the number of words must agree.
            run = passing(offset)[record : record + proof]
            fits_end = window.has_ended and window.beyond == self._total * words + offset
            return len(run) > 0 and bool(run.all()) and (len(run) == proof or fits_end)

        offsets = np.full(count, self._offset)
        for record in range(count):
            if (start + record) * words + self._offset > window.beyond + _REACH:
                break
            # A record that fails alone met noise or a bad line, and nothing has moved.
            if passing(self._offset)[record] or is_confirmed(self._offset, record + 1):
                continue
            # Damage may fill many lines.
            place = max((start + record) * words + self._offset - window.first, 0)
            unreadable = np.count_nonzero(window.arrays[1][place:][:_MOST_UNREADABLE] == UNREADABLE)
            for step in sorted(range(-_REACH, _REACH + words + unreadable), key=abs)[1:]:
                if is_confirmed(self._offset + step, record):
                    self._offset = offsets[record:] = self._offset + step
                    self.first_slip = self.first_slip or (start + record) * words + 1
                    break
        return offsets
