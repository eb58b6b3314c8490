"""Fixed-length messages for barrier codes: the encoder `payload-1`.

A support of weight w takes at least w - rank(H_Λ) residual symbols, so it is enough to keep θ
heavy. One indicator message bit is spent on choosing the heavier of θ and θ + h, for a heavy
codeword h: one of the two weighs at least half of h.

Where the residual code has two factors, its digits are in base Q - 1 as far as both have room. The
last bits then go to the further digits of the factor that has more, in the base of its field.

Words that users have stored depend on every choice made here, and in the two encoders of
`algebra`. A different choice is a new encoder, with a new name.
"""

import hashlib
import math
from typing import Protocol

import numpy as np

from barrierlab.algebra import SystematicEncoder, from_residues, to_residues
from barrierlab.encoding.linear import LinearCode
from barrierlab.encoding.radix import Radix

# The search for h makes this many attempts, or fewer so that attempts × n² stays in the budget.
_FORMAT_1_ATTEMPTS = 64
_FORMAT_1_BUDGET = 2**24


class ResidualLayer(Protocol):
    """What the payload needs to know of a barrier code's residual layer."""

    @property
    def most_residual_symbols(self) -> int: ...

    @property
    def residual_bases(self) -> tuple[int, ...]: ...

    def fewest_by_base(self, weight: int) -> list[int]: ...


class PayloadEncoder:
    """Maps `bits` message bits to an indicator word and a residual message, and back."""

    name = "payload-1"

    def __init__(self, indicator: LinearCode | None, n: int, residual: ResidualLayer) -> None:
        self._indicator, self._n, self._bases = indicator, n, residual.residual_bases
        self._width = residual.most_residual_symbols
        self._heavy: np.ndarray | None = None
        self._leading, symbols = 0, residual.fewest_by_base(n)
        if indicator:
            self._leading, symbols = indicator.k, [0] * len(self._bases)
            if any(residual.fewest_by_base((n + 1) // 2)):
                heavy = _heavy_codeword(indicator)
                gained = residual.fewest_by_base((int(heavy.sum()) + 1) // 2)
                if math.prod(map(pow, self._bases, gained)) > 2:
                    self._heavy, self._leading, symbols = heavy, indicator.k - 1, gained
                    self._flip = indicator.recover(heavy[None])[0]
                    self._spent = int(self._flip.argmax())
        self._radix = Radix(math.prod(self._bases), min(symbols))
        self._roomiest = symbols.index(max(symbols))
        self._further = Radix(self._bases[self._roomiest], max(symbols) - min(symbols))
        self.bits = self._leading + self._radix.bits + self._further.bits

    def spread(self, messages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The indicator words and residual messages that carry the bits."""
        leading = messages[:, : self._leading]
        if self._indicator is None:
            supports = np.ones((len(messages), self._n), np.int16)
        elif self._heavy is None:
            supports = self._indicator.encode(leading)
        else:
            supports = self._indicator.encode(np.insert(leading, self._spent, 0, axis=1))
            light = 2 * (supports & self._heavy).sum(axis=1) < self._heavy.sum()
            supports[light] ^= self._heavy
        digits = np.zeros((len(messages), self._width), np.int16)
        digits[:, : self._radix.digits] = self._radix.to_digits(messages[:, self._leading :])
        if self._further.digits:
            further = self._further.to_digits(messages[:, self._leading + self._radix.bits :])
            residues = [np.zeros_like(further) for _ in self._bases]
            residues[self._roomiest] = further
            places = slice(self._radix.digits, self._radix.digits + self._further.digits)
            digits[:, places] = from_residues(residues, self._bases)
        return supports, digits

    def gather(self, supports: np.ndarray, digits: np.ndarray) -> np.ndarray:
        """The reverse of `spread`."""
        leading = self._indicator.recover(supports) if self._indicator else supports[:, :0]
        if self._heavy is not None:
            leading = leading ^ leading[:, self._spent, None] * self._flip
            leading = np.delete(leading, self._spent, axis=1)
        parts = [leading, self._radix.to_bits(digits)]
        if self._further.digits:
            further = to_residues(digits[:, self._radix.digits :], self._bases)[self._roomiest]
            parts.append(self._further.to_bits(further))
        return np.hstack(parts).astype(np.int16)


def _heavy_codeword(code: LinearCode) -> np.ndarray:
    """All ones if that is a codeword; else the heaviest word that a fixed search meets.

    Each try takes another information set, and sets all its bits, or all but one.
    """
    best = np.ones(code.checks.n, np.int16)
    if code.checks.satisfied_by(best[None])[0]:
        return best
    best = code.encode(np.ones((1, code.k), np.int16))[0]
    for attempt in range(min(_FORMAT_1_ATTEMPTS, _FORMAT_1_BUDGET // code.checks.n**2)):
        # A hash, because numpy does not promise the same random numbers in every version.
        keys = hashlib.shake_128(attempt.to_bytes(4)).digest(4 * code.checks.n)
        order = np.argsort(np.frombuffer(keys, "<u4"), kind="stable")
        encoder = SystematicEncoder(code.checks.submatrix(columns=order))
        words = encoder.encode(1 - np.eye(code.k + 1, code.k, dtype=np.int16))
        heaviest = words[words.sum(axis=1).argmax()]
        if heaviest.sum() > best.sum():
            best[order] = heaviest
    return best
