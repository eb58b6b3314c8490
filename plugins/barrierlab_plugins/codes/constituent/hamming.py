"""Hamming codes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from barrierlab import ConstituentCode, Distance, OptionError
from barrierlab.algebra import dual_weights

MAX_SYNDROMES = 2**16


@dataclass(frozen=True, kw_only=True)
class Hamming(ConstituentCode):
    """The perfect code that corrects one error, of length (q^m - 1) / (q - 1).

    Its columns count upwards, with the lowest digit in the first row.

    Attributes:
        m: The number of checks, from 2 up to q^m = 65,536.
        extended: Append an overall parity bit, for distance 4. Binary codes only.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("hamming", m=2, field=3)
        >>> code.n, code.k, code.d
        (4, 2, 3)
    """

    m: int = 3
    extended: bool = False
    usual_decoder: ClassVar[str] = "syndrome"
    usual_erasure_decoder: ClassVar[str] = "gaussian"

    def validate(self) -> None:
        self.require_range("m", 2, max(m for m in range(17) if self.alphabet**m <= MAX_SYNDROMES))
        if self.extended and self.alphabet != 2:
            problem = f"needs a binary code, but the field is GF({self.alphabet}); use false"
            raise OptionError("extended", self.extended, problem)

    def build(self) -> np.ndarray:
        powers = self.alphabet ** np.arange(self.m)
        # The numbers whose leading digit is 1: one point of each line through 0.
        points = np.concatenate([np.arange(power, 2 * power) for power in powers])
        matrix = points // powers[:, None] % self.alphabet
        if self.extended:
            matrix = np.pad(matrix, ((0, 1), (0, 1)))
            matrix[-1] = 1
        return matrix

    def known_distance(self) -> Distance:
        return Distance(4 if self.extended else 3, exact=True)

    def known_weights(self) -> Iterator[int]:
        # The dual is the simplex code; with the overall parity, also its complement.
        q, dual = self.alphabet, [1] + [0] * self.n
        dual[q ** (self.m - 1)] = q**self.m - 1
        if self.extended:
            dual[self.n // 2] *= 2
            dual[self.n] = 1
        return dual_weights(dual, q)
