"""What a design is asked for, and how many checks that leaves."""

import math
from dataclasses import dataclass

from barrierlab.core.plugin import Plugin
from barrierlab.encoding.shaping import MAX_SHAPED_LENGTH


@dataclass(frozen=True, kw_only=True)
class Goal(Plugin):
    """What to design.

    Attributes:
        n: The length.
        bits: The least fixed payload of a word.
        alphabet: The number of levels Q.
        shaped: Count the payload of the shaped encoder, which sends fewer zeros and gets more bits
            from the same checks.
        seconds: The time for searching and confirming, without compilation.
        seed: Fixes the graphs that are tried, and the noise.
    """

    n: int
    bits: int
    alphabet: int = 3
    shaped: bool = False
    seconds: float = 120
    seed: int = 0

    def validate(self) -> None:
        self.require_range("n", 8, MAX_SHAPED_LENGTH)
        self.require_range("bits", 1)
        self.require_range("seconds", 0.1, 10**7)
        self.require_range("seed", 0)

    @property
    def digit_bits(self) -> float:
        """The bits of one residual symbol."""
        return math.log2(self.alphabet - 1)

    def most_bits(self, checks: int, residual_checks: int) -> float:
        """The payload that so many indicator and residual checks leave, at best."""
        block = min(self.n, max(checks + 1, 2 * residual_checks)) if self.shaped else self.n
        digits = (block + 1) // 2 - residual_checks
        outside = (self.n - block) * math.log2(self.alphabet)
        return outside + block - checks - 1 + digits * self.digit_bits

    def indicator_checks(self, residual_checks: int) -> int:
        """The most that can leave the bits asked for; 0 if none does."""
        counts = range(self.n - 2, 0, -1)
        return next((m for m in counts if self.most_bits(m, residual_checks) >= self.bits), 0)

    @property
    def most_residual_checks(self) -> int:
        """Nearer to n/2, the mean bits of a word would leave the fixed payload behind."""
        return max(1, int(self.n / 2 - math.sqrt(self.n)))
