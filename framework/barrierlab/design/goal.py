"""What a design is asked for, and how many checks that leaves."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError, OptionError

MIN_LENGTH, MAX_DESIGNED_LENGTH = 8, 65_536
_FEWEST_BITS, _MOST_BITS = 3, 16  # of the bit-true decoders
_LOWEST_TARGET = 1e-30
_USUAL_SECONDS = 120.0


class Size(NamedTuple):
    """The cells of a word, and the bits that it carries."""

    n: int
    bits: int


@dataclass(frozen=True, kw_only=True)
class Goal(Plugin):
    """What to design. Give two of n, bits and bler, and the search makes the best of the third.

    Attributes:
        n: The length.
        bits: The least fixed payload of a word.
        bler: The target. It is met only if the 95% upper limit on fresh noise is under it.
        alphabet: The number of levels Q.
        shaped: Count the payload of a shaped encoder, which sends fewer zeros and gets more bits
            from the same checks.
        lifting: Make the indicator code quasi-cyclic, with circulants of this size.
        width: Search, confirm and report with a bit-true decoder whose messages have so many bits.
        read_retry: Decode hard reads first, and the channel's soft outputs only after a failure.
        textbook: Let BCH, Reed-Solomon and mapped binary codes compete with the barrier codes.
        seconds: The time for the whole design, without compilation, and with that of earlier
            searches in the same out. It is 120 unless this or effort is given.
        effort: In place of seconds, a budget of work, under which a seed gives the same code on any
            machine. A unit is about a second of one core.
        seed: Fixes the graphs that are tried, and the noise.
    """

    n: int | None = None
    bits: int | None = None
    bler: float | None = field(default=None, metadata={"added": True})
    alphabet: int = 3
    shaped: bool = True
    lifting: int | None = field(default=None, metadata={"added": True})
    width: int | None = field(default=None, metadata={"added": True})
    read_retry: bool = field(default=False, metadata={"added": True})
    textbook: bool = field(default=True, metadata={"added": True})
    seconds: float | None = None
    effort: float | None = field(default=None, metadata={"added": True})
    seed: int = 0

    def validate(self) -> None:
        self.require_range("n", MIN_LENGTH, MAX_DESIGNED_LENGTH)
        self.require_range("bits", 1)
        self.require_range("bler", _LOWEST_TARGET, 0.5)
        self.require_range("lifting", 2, MAX_DESIGNED_LENGTH // 16)
        self.require_range("width", _FEWEST_BITS, _MOST_BITS)
        self.require_range("seconds", 0.1, 10**7)
        self.require_range("effort", 0.1, 10**9)
        self.require_range("seed", 0)
        if self.seconds is not None and self.effort is not None:
            problem = f"and seconds={self.seconds:g} exclude each other; give one budget"
            raise OptionError("effort", self.effort, problem)
        if self.seconds is None and self.effort is None:
            object.__setattr__(self, "seconds", _USUAL_SECONDS)
        if [self.n, self.bits, self.bler].count(None) > 1:
            raise InputError("a design needs two of n, bits and bler, as in: bits=4096 bler=1e-9")
        if self.width and self.alphabet != 3:
            problem = f"needs alphabet=3, not {self.alphabet}; a BCH winner is bit-true without it"
            raise OptionError("width", self.width, problem)
        if self.lifting and not self.shaped:
            raise OptionError("shaped", False, "and lifting exclude each other; leave it out")
        if self.lifting and self.n and self.n % self.lifting:
            below = self.n - self.n % self.lifting
            above = below + self.lifting
            advice = f"use {above} or {below}" if below else f"use {above}"
            raise OptionError("n", self.n, f"is not a multiple of lifting={self.lifting}; {advice}")

    @property
    def size(self) -> Size:
        """Of a goal that has both."""
        assert self.n
        assert self.bits
        return Size(self.n, self.bits)

    @property
    def budget_key(self) -> str:
        """`effort` or `seconds`, whichever was given."""
        return "effort" if self.effort else "seconds"

    @property
    def budget(self) -> float:
        """The value of that key."""
        return float(getattr(self, self.budget_key))

    @property
    def digit_bits(self) -> float:
        """The bits of one residual symbol."""
        return math.log2(self.alphabet - 1)

    def most_bits(self, checks: int, residual_checks: int) -> float:
        """The payload that so many indicator and residual checks leave, at best."""
        n = self.size.n
        block = min(n, max(checks + 1, 2 * residual_checks)) if self.shaped else n
        digits = (block + 1) // 2 - residual_checks
        outside = (n - block) * math.log2(self.alphabet)
        return outside + block - checks - 1 + digits * self.digit_bits

    def indicator_checks(self, residual_checks: int) -> int:
        """The most that can leave the bits asked for; 0 if none does."""
        counts, bits = range(self.size.n - 2, 0, -1), self.size.bits
        return next((m for m in counts if self.most_bits(m, residual_checks) >= bits), 0)

    @property
    def most_residual_checks(self) -> int:
        """Nearer to n/2, the mean bits of a word would leave the fixed payload behind."""
        return max(1, int(self.size.n / 2 - math.sqrt(self.size.n)))
