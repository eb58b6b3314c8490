"""Polar codes (Arıkan, 2009), with a CRC for list decoding (Tal and Vardy, 2015)."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from barrierlab import Channel, ConstituentCode, Distance, InputError, OptionError, crc_checks
from barrierlab.algebra import ParityChecks, as_words, pack_bits, unpack_bits
from barrierlab_plugins.codes.constituent import polar_orders

MAX_LENGTH = 2**14


@dataclass(frozen=True, kw_only=True)
class Polar(ConstituentCode):
    """The binary words u [[1, 0], [1, 1]]^⊗m, where the least reliable bits of u are frozen at 0.

    A word shows its message, and then the message's CRC, at the positions that are not frozen. By
    default the bits are ranked by their polarization weights, which suit no channel in particular.

    Attributes:
        n: The length. Short of a power of 2, the last bits are frozen and not sent.
        k: The bits of the message, without the CRC. By default n/2.
        crc: The width of a CRC inside the code, by which `scl` chooses from its list.
        design_channel: Rank the bits for this channel.
        order: A file that ranks the bits, from 0 and the least reliable first, as 5G's table does.
        frozen: The n - k - crc frozen bits themselves, counted from 0.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("polar", n=8, k=4)
        >>> code.frozen_bits.tolist(), code.d, code.usual_decoder
        ([0, 1, 2, 4], 4, 'scl')
    """

    n: int = 128
    k: int | None = None  # type: ignore[assignment]
    crc: int | None = None
    design_channel: Channel | None = None
    order: Path | None = None
    frozen: tuple[int, ...] | None = None
    usual_decoder: ClassVar[str] = "scl"
    usual_erasure_decoder: ClassVar[str] = "gaussian"
    encoder_name: ClassVar[str] = "polar-1"

    def validate(self) -> None:
        if self.alphabet != 2:
            raise OptionError("field", self.field, "does not suit a polar code, which is binary")
        self.require_range("n", 2, MAX_LENGTH)
        if self.crc:
            crc_checks(0, self.crc)
            if self.crc >= self.n:
                raise OptionError("crc", self.crc, f"leaves no message; use less than n={self.n}")
        if self.k is None:
            object.__setattr__(self, "k", self.n // 2)
        self.require_range("k", 1, self.n - (self.crc or 0))
        self.require_without("design_channel", "order", "frozen")
        self.require_without("order", "frozen")
        if self.frozen is not None:
            bits = {bit for bit in self.frozen if 0 <= bit < self.n}
            if not len(bits) == len(self.frozen) == self._frozen_count:
                wanted = f"n - k - crc = {self._frozen_count} different bits from 0 to {self.n - 1}"
                raise OptionError("frozen", self.frozen, f"does not fit; give {wanted}")

    @property
    def _frozen_count(self) -> int:
        return self.n - self.message_length - (self.crc or 0)

    @cached_property
    def frozen_bits(self) -> np.ndarray:
        """The bits of u that are 0, rising."""
        if self.frozen is not None:
            order = np.array(self.frozen, np.int64)
        elif self.order is not None:
            order = polar_orders.from_file(self.n, self.order)
        elif self.design_channel is not None:
            order = polar_orders.for_channel(self.n, self._transitions(self.design_channel))
        else:
            order = polar_orders.by_weight(self.n)
        return np.sort(order[: self._frozen_count])

    def _transitions(self, channel: Channel) -> np.ndarray:
        try:
            channel.check(self)
            transitions = channel.transition_matrix(self)
        except InputError as error:
            raise InputError(f"design_channel must carry this binary code: {error}") from None
        if transitions is None:
            raise InputError("design_channel has no transition matrix; use awgn, bsc or bec")
        return np.asarray(transitions, np.float64)

    @cached_property
    def _free_bits(self) -> np.ndarray:
        return np.setdiff1d(np.arange(self.n), self.frozen_bits)

    def build(self) -> ParityChecks:
        checks = frozen_checks(self.frozen_bits, self.n)
        if not self.crc:
            return checks
        rows, bits = np.nonzero(crc_checks(self.message_length, self.crc))
        return ParityChecks(
            (self._frozen_count + self.crc, self.n),
            np.append(checks.rows, self._frozen_count + rows),
            np.append(checks.columns, self._free_bits[bits]),
        )

    @property
    def message_positions(self) -> np.ndarray:
        return self._free_bits[: self.k]

    @property
    def crc_rows(self) -> int:
        return self.crc or 0

    @cached_property
    def _encoding(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each position's bit of the message and CRC; packed, the free bits and the CRC's rows."""
        is_free = np.isin(np.arange(2 ** (self.n - 1).bit_length()), self._free_bits)
        k = self.message_length
        rows = crc_checks(k, self.crc)[:, :k] if self.crc else np.zeros((0, k))
        return np.cumsum(is_free) - 1, pack_bits(is_free), pack_bits(rows)

    def encode(self, messages: ArrayLike) -> np.ndarray:
        sources, free, crc_rows = self._encoding
        bits = as_words(messages, self.k, 2, name="messages").astype(np.uint8)
        overlaps = np.bitwise_xor.reduce(pack_bits(bits)[:, None] & crc_rows, axis=2)
        shown = np.hstack([bits, np.bitwise_count(overlaps) % 2])
        target = pack_bits(shown.take(sources, axis=1))
        # The transform is triangular, so this ends: after two rounds for a usual frozen set.
        words, wrong = np.zeros_like(target), target & free
        while wrong.any():
            words ^= _transformed(wrong)
            wrong = (words ^ target) & free
        return unpack_bits(words, self.n).astype(np.int16)

    def known_distance(self) -> Distance:
        """The weight of the lightest row that is not frozen. A CRC may raise it."""
        return Distance(2 ** int(np.bitwise_count(self._free_bits).min()), exact=not self.crc)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"frozen_bits": self.frozen_bits}


def frozen_checks(frozen: np.ndarray, n: int) -> ParityChecks:
    """The checks u_i = 0: the sum over the positions that have all the binary ones of i."""
    rows, positions = np.arange(len(frozen)), np.asarray(frozen, np.int64)
    for digit in 1 << np.arange(n.bit_length()):
        lacking = (positions & digit == 0) & (positions + digit < n)
        rows = np.append(rows, rows[lacking])
        positions = np.append(positions, positions[lacking] + digit)
    return ParityChecks((len(frozen), n), rows, positions)


def _transformed(packed: np.ndarray) -> np.ndarray:
    """The word of each u, both packed. Position j sums the bits that have all its binary ones."""
    words = packed.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        lower_halves = (2**64 - 1) // (2**shift + 1)
        words ^= (words >> shift) & lower_halves
    for level in range(words.shape[1].bit_length() - 1):
        pairs = words.reshape(len(words), -1, 2, 2**level)
        pairs[:, :, 0] ^= pairs[:, :, 1]
    return words
