"""Gives the words of a text file their places when a line has been lost, added or split.

A record is scrambled by its place in the file, so its CRC holds at that place alone.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from barrierlab.encoding.records import FULL_CRC, Records

# How far a word is looked for, in lines. Each costs a pass of the CRC where many words fail.
_REACH = 8
_MOST_UNREADABLE = 256


class Answer(NamedTuple):
    """For each word of a batch: its message, whether it could be read and decoded, and how."""

    messages: np.ndarray
    readable: np.ndarray
    accepted: np.ndarray
    corrections: np.ndarray


class Alignment:
    """Turns the answers for the lines of a file into those for its records.

    Attributes:
        found: The words that the lines reach to, so far.
        has_surplus: Whether lines follow the last word. It is known at the end.
        first_slip: The first word, from 1, that was not on the line that it should be on.
    """

    def __init__(self, answers: Iterator[Answer], records: Records, total: int) -> None:
        """`total` is the number of records."""
        self._answers, self._records, self._total = answers, records, total
        self._lines: Answer | None = None
        self._first = self._beyond = 0  # The numbers of the lines that are held.
        self._has_ended = False
        self._offset = 0  # A word's line, less its own number.
        self._proof = math.ceil(FULL_CRC / records.crc)  # The records that confirm an offset.
        self.found, self.has_surplus, self.first_slip = 0, False, 0

    def batches(self, size: int) -> Iterator[Answer]:
        """Batches of `size` records. The last may be shorter."""
        words = self._records.words
        for start in range(0, self._total, size):
            count = min(size, self._total - start)
            margin = (size + self._proof) * words + _MOST_UNREADABLE
            line = start * words + self._offset
            self._hold(line - margin, line + count * words + margin)
            if self._lines is None:
                return
            lines = self._lines_of(start, count).reshape(count, words)
            present = np.flatnonzero(lines[:, 0] < self._beyond)
            kept = int(present.max(initial=-1)) + 1
            if kept:
                self.found += int(np.count_nonzero(lines[:kept] < self._beyond))
                yield self._at(lines[:kept].ravel())
            if kept < count:
                return
        self._hold(self._first, self._total * words + self._offset + 1)
        self.has_surplus = self._beyond > self._total * words + self._offset

    def _hold(self, first: int, beyond: int) -> None:
        """Have these lines at hand, as far as the file has them."""
        dropped = max(0, min(first, self._beyond - 1) - self._first)
        held = [Answer(*(each[dropped:] for each in self._lines))] if self._lines else []
        self._first += dropped
        while self._beyond < beyond and not self._has_ended:
            answer = next(self._answers, None)
            self._has_ended = answer is None
            if answer is not None:
                held.append(answer)
                self._beyond += len(answer.messages)
        if held:
            self._lines = Answer(*map(np.concatenate, zip(*held, strict=True)))

    def _at(self, lines: np.ndarray) -> Answer:
        """The answers for some lines. One that the file lacks is unreadable."""
        assert self._lines is not None
        exists = (self._first <= lines) & (lines < self._beyond)
        places = np.where(exists, lines - self._first, 0)
        messages, readable, accepted, corrections = (each[places] for each in self._lines)
        return Answer(messages, readable & exists, accepted & exists, corrections)

    def _lines_of(self, start: int, count: int) -> np.ndarray:
        """The line of each word of `count` records, from the record `start` on."""
        words, proof = self._records.words, self._proof
        examined = min(count + proof, self._total - start)
        numbers = start * words + np.arange(examined * words)

        @functools.cache
        def passing(offset: int) -> np.ndarray:
            answer = self._at(numbers + offset)
            _, holds = self._records.data(answer.messages, start)
            return holds & answer.accepted.reshape(-1, words).all(axis=1)

        def is_confirmed(offset: int, record: int) -> bool:
            # Near the end there are too few short CRCs, and the number of lines must agree.
            run = passing(offset)[record : record + proof]
            fits_end = self._has_ended and self._beyond == self._total * words + offset
            return bool(run.all()) and (len(run) == proof or fits_end)

        offsets = np.full(count, self._offset)
        for record in range(count):
            line = numbers[record * words] + self._offset
            if line > self._beyond + _REACH:
                break
            # A record that fails alone met noise or a bad line, and nothing has moved.
            is_last = record + 1 == examined
            if not passing(self._offset)[record] and (
                is_last or not is_confirmed(self._offset, record + 1)
            ):
                for offset in self._nearby(line):
                    if is_confirmed(offset, record):
                        self._offset = offsets[record:] = offset
                        self.first_slip = self.first_slip or (start + record) * words + 1
                        break
        return numbers[: count * words] + offsets.repeat(words)

    def _nearby(self, line: int) -> list[int]:
        """The offsets to try at a line, the nearest first. Damage may fill many lines."""
        following = np.arange(line, min(line + _MOST_UNREADABLE, self._beyond))
        unreadable = np.count_nonzero(~self._at(following).readable)
        steps = range(-_REACH, _REACH + self._records.words + unreadable)
        return [self._offset + step for step in sorted(steps, key=abs) if step]
