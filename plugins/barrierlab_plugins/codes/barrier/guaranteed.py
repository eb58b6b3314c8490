"""Construction 1 of Ben-Hur and Cassuto (ISIT 2023), from the errors to be corrected."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from barrierlab import BarrierCode, ConstituentCode, Distance, InputError
from barrierlab.algebra import factor_fields
from barrierlab_plugins.codes.constituent.bch import Bch, designs
from barrierlab_plugins.codes.constituent.hamming import MAX_SYNDROMES, Hamming
from barrierlab_plugins.codes.constituent.padded import Padded
from barrierlab_plugins.codes.constituent.parity import Parity
from barrierlab_plugins.codes.constituent.per_field import PerField
from barrierlab_plugins.codes.constituent.repetition import Repetition
from barrierlab_plugins.codes.constituent.roots import MAX_ENTRIES, MAX_EXTENSION
from barrierlab_plugins.decoders.constituent import syndrome

MAX_LENGTH = 4096
_LONGEST_MEASURED = 48


@dataclass(frozen=True, kw_only=True)
class Guaranteed(BarrierCode):
    """The largest available code that corrects every pattern of `down` and `up` errors.

    Its indicator code has distance 2(down + up) + 1, and its residual code down + 1. Each is the
    largest parity, Hamming, BCH or repetition code, extended, shortened or padded as needed.

    Attributes:
        n: The length, up to 4,096.
        down: How many non-zero symbols may fall to 0.
        up: How many zeros may rise.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("guaranteed", n=15, down=1, up=1)
        >>> code.indicator_code.d, code.residual_code.d
        (5, 2)
    """

    n: int = 15
    down: int = 1
    up: int = 1
    usual_decoder: ClassVar[str] = "bounded_distance"

    def validate(self) -> None:
        self.require_range("n", 1, MAX_LENGTH)
        self.require_range("down", 0)
        self.require_range("up", 0)
        if self._indicator_distance > self.n:
            raise InputError(
                f"down={self.down} and up={self.up} need a length of {self._indicator_distance} "
                f"or more, but n={self.n}; at this length they may add up to {(self.n - 1) // 2}"
            )

    @property
    def _indicator_distance(self) -> int:
        return 2 * (self.down + self.up) + 1

    @cached_property
    def indicator_code(self) -> ConstituentCode:
        return best_code(self.n, self._indicator_distance, 2)

    @cached_property
    def residual_code(self) -> ConstituentCode:
        best = [best_code(self.n, self.down + 1, q) for q in factor_fields(self.alphabet - 1)]
        code = best[0] if len(best) == 1 else PerField(first=best[0], second=best[1])
        return code.over_alphabet(self.alphabet - 1)


@dataclass(frozen=True, kw_only=True)
class Uncoded(ConstituentCode):
    """All words: the code of distance 1."""

    n: int
    usual_decoder: ClassVar[str] = "gaussian"
    usual_erasure_decoder: ClassVar[str] = "gaussian"

    def build(self) -> np.ndarray:
        return np.zeros((0, self.n), np.int16)

    def known_distance(self) -> Distance:
        return Distance(1, exact=True)


def best_code(n: int, distance: int, order: int) -> ConstituentCode:
    """The available code over GF(order) of length n with that distance and the largest k.

    Reed-Solomon codes are among the BCH codes, and no Reed-Muller code beats an extended one.
    """
    if distance <= 2:
        return (Uncoded if distance == 1 else Parity)(n=n, field=order)
    if distance == 3 or (distance, order) == (4, 2):
        # The fewest checks that any linear code of this distance can have.
        columns = n - 1 if distance == 4 else n
        m = next(m for m in range(2, 17) if (order**m - 1) // (order - 1) >= columns)
        if order**m <= MAX_SYNDROMES:
            return Hamming(m=m, extended=distance == 4, field=order).shortened(n)
    # The largest k first; then a proven distance, no padding, and the nearest length.
    for _, _, _, length, k in sorted(_bch_candidates(n, distance, order)):
        parent = Bch(n=length, k=k, field=order)
        code = parent.shortened(n) if length >= n else Padded(parent=parent, zeros=n - length)
        if parent.designed_distance >= distance or code.d >= distance:
            return code
    return Repetition(n=n, field=order)


def _bch_candidates(n: int, distance: int, order: int) -> Iterator[tuple[int, bool, int, int, int]]:
    """Each BCH code that may serve, as its rank in three parts, then its length and dimension."""
    sizes = [order**m for m in range(1, 17) if order**m <= MAX_EXTENSION]
    longest = max(2 * n, next((size for size in sizes if size > n), 0))
    cycles = {c for size in sizes for c in range(2, min(size, longest)) if (size - 1) % c == 0}
    for length in {c + extra for c in cycles for extra in (0, 1) if c + extra >= distance}:
        for k, designed in designs(length, order).items():
            size, unproven = k - max(length - n, 0), designed < distance
            fits = size > 1 and (length - k) * length <= MAX_ENTRIES
            if fits and not (unproven and _ruled_out(length, k, distance, order)):
                misfit = length - n if length >= n else 2 * n - length
                yield -size, unproven, misfit, length, k
            if not unproven:
                break


def _ruled_out(n: int, k: int, distance: int, order: int) -> bool:
    """Whether a code is not worth measuring for a distance beyond its design, as Golay's is."""
    if n > _LONGEST_MEASURED or order ** (n - k) > syndrome.MAX_SYNDROMES:
        return True
    ball = sum(math.comb(n, w) * (order - 1) ** w for w in range((distance + 1) // 2))
    return ball > order ** (n - k) or distance > n - k + 1
