"""Bytes as the messages of a code, and back. Stored cells depend on every choice made here.

A record is data bits and then their CRC. It fills one word's payload, or several words' if those
are very short. The whole record is scrambled by a stream that depends on the file and on the
record's place in it. So every file meets the error rate of random messages, and a word that is
blank, out of place or from another file fails the CRC like any other wrong word.
"""

import math
from dataclasses import dataclass

import numpy as np

from barrierlab.encoding.crc import crc_of, passes_crc, require_crc
from barrierlab.encoding.radix import Radix
from barrierlab.errors import InputError

FULL_CRC = 32


@dataclass(frozen=True)
class Records:
    """How one file is cut into messages.

    Attributes:
        payload: Puts bits in a code's message.
        crc: The width of a record's CRC.
        words: How many words a record fills.
        key: Of the scrambling, 64 bits.
    """

    payload: Radix
    crc: int
    words: int
    key: int

    @classmethod
    def of(cls, payload: Radix, crc: int | None, key: int) -> "Records":
        """With a given CRC in each word, or else 32 bits for the fewest words that hold 64."""
        if payload.bits == 0:
            raise InputError("this code carries no bits; use one of a higher dimension")
        if crc is None:
            return cls(payload, FULL_CRC, math.ceil(2 * FULL_CRC / payload.bits), key)
        require_crc(crc, payload.bits)
        return cls(payload, crc, 1, key)

    @property
    def data_bits(self) -> int:
        """The bits of the file in each record."""
        return self.words * self.payload.bits - self.crc

    def count(self, length: int) -> int:
        """The records of so many bytes. The last one is filled up with zeros."""
        return -(-8 * length // self.data_bits)

    def messages(self, data: bytes, first: int) -> np.ndarray:
        """The messages that hold these bytes, which start with the record numbered `first`."""
        count = self.count(len(data))
        flat = np.unpackbits(np.frombuffer(data, np.uint8), count=count * self.data_bits)
        bits = flat.reshape(count, self.data_bits)
        records = np.hstack([bits, crc_of(bits, self.crc)]) ^ self._stream(first, count)
        return self.payload.to_digits(records.reshape(-1, self.payload.bits))

    def data(self, payloads: np.ndarray, first: int) -> tuple[np.ndarray, np.ndarray]:
        """The data bits (records, `data_bits`) in packed payloads, and whether each CRC holds."""
        bits = np.unpackbits(payloads, axis=1, count=self.payload.bits)
        records = bits.reshape(-1, self.words * self.payload.bits)
        records ^= self._stream(first, len(records))
        return records[:, : self.data_bits], passes_crc(records, self.crc)

    def _stream(self, first: int, count: int) -> np.ndarray:
        """The outputs of SplitMix64 from `key`, of which each record takes a whole number."""
        size = self.words * self.payload.bits
        each = -(-size // 64)
        steps = np.arange(first * each + 1, (first + count) * each + 1, dtype=np.uint64)
        mixed = steps * np.uint64(0x9E3779B97F4A7C15) + np.uint64(self.key)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
        octets = (mixed ^ mixed >> np.uint64(31)).astype(">u8").view(np.uint8)
        return np.unpackbits(octets.reshape(count, 8 * each), axis=1, count=size)
