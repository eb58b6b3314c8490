"""Bounds on the size of a code that corrects (t_d, t_u) barrier errors, in exact integers.

Equation numbers are those of Ben-Hur and Cassuto (ISIT 2023).
"""

import math
import numbers
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError, OptionError

MAX_LENGTH = 16_384
MAX_TERMS = 2**19


class LowerBound(NamedTuple):
    """A code of this size exists among the words of `min_weight` or more."""

    size: int
    min_weight: int


@dataclass(frozen=True, kw_only=True)
class SizeBounds(Plugin):
    """The balls and bounds of one worst-case model. n × 2(down + up) may be up to 2^19.

    Attributes:
        n: The length.
        alphabet: The number of levels Q, from 2 to 256.
        down: The most downward errors, t_d.
        up: The most upward errors, t_u.

    Examples:
        >>> model = SizeBounds(n=7, down=1, up=1)
        >>> model.lower.size, model.upper()
        (3, 273)
    """

    n: int
    alphabet: int = 3
    down: int
    up: int

    def validate(self) -> None:
        self.require_range("n", 1, MAX_LENGTH)
        self.require_range("alphabet", 2, 256)
        self.require_range("down", 0, self.n)
        self.require_range("up", 0, self.n)
        if self.terms > MAX_TERMS:
            raise InputError(
                f"down={self.down} and up={self.up} are past the limit for exact bounds; at "
                f"n={self.n} use down + up of {MAX_TERMS // self.n // 2} or less"
            )

    @property
    def terms(self) -> int:
        """About how many products of large integers the bounds take."""
        return self.n * self._radius

    @property
    def _radius(self) -> int:
        return min(self.n, 2 * (self.down + self.up))

    def _require_weight(self, weight: int) -> None:
        if not (isinstance(weight, numbers.Integral) and 0 <= int(weight) <= self.n):
            raise OptionError("weight", weight, f"is out of range; use 0 to {self.n:,}")

    def error_ball(self, weight: int) -> int:
        """The error ball (6): how many outputs a word with `weight` non-zero symbols can give.

        Examples:
            >>> SizeBounds(n=7, down=1, up=1).error_ball(3)
            36
        """
        self._require_weight(weight)
        rises = _shells(self.n - weight, self.alphabet - 1, self.up)
        return sum(_shells(weight, 1, self.down)) * sum(rises)

    @cached_property
    def _changes(self) -> list[int]:
        """The ways to change s given non-zero symbols, at most t_d of them to another non-zero."""
        return [sum(_shells(s, self.alphabet - 2, self.down)) for s in range(self._radius + 1)]

    def conflict_ball(self, weight: int) -> int:
        """The conflict ball (9): how many words break Proposition 1 with one of this `weight`.

        The word itself is among them.

        Examples:
            >>> SizeBounds(n=7, down=1, up=1).conflict_ball(3)
            804
        """
        self._require_weight(weight)
        # With s = τ_d + τ_r the two inner sums of (9) become C(ω, s) × `_changes[s]`.
        rises = list(accumulate(_shells(self.n - weight, self.alphabet - 1, self._radius)))
        return sum(
            places * self._changes[s] * rises[min(self._radius - s, len(rises) - 1)]
            for s, places in enumerate(_shells(weight, 1, self._radius))
        )

    @cached_property
    def lower(self) -> LowerBound:
        """The lower bound (10), at the lowest minimum weight that makes it largest.

        Examples:
            >>> SizeBounds(n=7, down=1, up=1).lower
            LowerBound(size=3, min_weight=3)
        """
        of_weight = _shells(self.n, self.alphabet - 1, self.n)
        words = ball = min_weight = 0
        best = (0, 1)
        for weight in range(self.n, -1, -1):
            words, ball = words + of_weight[weight], max(ball, self.conflict_ball(weight))
            if words * best[1] >= best[0] * ball:
                best, min_weight = (words, ball), weight
        return LowerBound(math.ceil(Fraction(*best)), min_weight)

    def upper(self, min_weight: int = 0) -> int:
        """The sphere-packing upper bound (7), on codes whose words weigh `min_weight` or more.

        Examples:
            >>> SizeBounds(n=7, down=1, up=1).upper()
            273
        """
        self._require_weight(min_weight)
        return self.alphabet**self.n // min(map(self.error_ball, range(min_weight, self.n + 1)))

    @property
    def gilbert_varshamov(self) -> int:
        """The Gilbert-Varshamov lower bound on the size of a code for t_d + t_u symmetric errors.

        Examples:
            >>> SizeBounds(n=7, down=1, up=1).gilbert_varshamov
            3
        """
        ball = sum(_shells(self.n, self.alphabet - 1, self._radius))
        return math.ceil(Fraction(self.alphabet**self.n, ball))


def _shells(length: int, choices: int, radius: int) -> list[int]:
    """C(length, i) × choices^i, for i up to the radius or the length."""
    sizes = [1]
    for i in range(min(radius, length)):
        sizes.append(sizes[-1] * ((length - i) * choices) // (i + 1))
    return sizes
