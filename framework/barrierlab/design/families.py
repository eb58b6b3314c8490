"""What a design is asked for, and the codes that the search may try."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from barrierlab.analysis.capacity import capacity, half_zero_rate
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import make_code, make_decoder
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.decoder import Decoder
from barrierlab.core.plugin import Plugin
from barrierlab.encoding.shaping import MAX_SHAPED_LENGTH
from barrierlab.errors import InputError, OptionError

MAX_SEARCHED_LENGTH = 512
"""Up to this length, and for Q = 3, candidates are decoded by `joint_osd`."""

Family = tuple[tuple[int, float], ...]
"""An LDPC code's column weights, each with its share of the columns. Empty for a BCH code."""

BCH: Family = ()
_THREE: Family = ((3, 1),)
_FOUR: Family = ((4, 1),)
_FIVE: Family = ((5, 1),)
# Sum-product needs light columns. A search for the likeliest word gains from the distance that
# heavier ones bring.
_LIGHT = (_THREE, ((3, 0.83), (7, 0.17)), ((3, 0.5), (4, 0.5)), ((2, 0.2), (3, 0.6), (8, 0.2)))
_HEAVY = (_FOUR, _FIVE, ((4, 0.5), (5, 0.5)), ((6, 1),), ((3, 0.83), (7, 0.17)), _THREE, BCH)


class Recipe(NamedTuple):
    """A candidate, but for the size of its indicator code, which follows from the bits."""

    indicator: Family | None  # None for `zero_free`
    residual: Family
    residual_checks: int
    seed: int = 0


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
        self.baseline()

    def baseline(self) -> BarrierCode:
        """The `zero_free` code with the most bits."""
        return make_code(
            "zero_free", alphabet=self.alphabet, residual=make_code("parity", n=self.n)
        )

    def require_reachable(self, transitions: np.ndarray) -> None:
        """Refuse more bits than a word holds, or than any length could carry at that rate."""
        limit = self.n * capacity(transitions).bits
        linear = limit if self.shaped else self.n * half_zero_rate(transitions)
        loosest = Recipe(_THREE, _THREE, 1)
        tried = range(math.floor(min(self._most_bits(1, 1), linear + 1e-6)), 0, -1)
        held = next((bits for bits in tried if bits <= self.bits and self._holds(loosest, bits)), 0)
        erasures = self.n * (1 - transitions[1, 0]) * self._digit_bits
        most = math.floor(max(held, min(self.baseline().payload_bits, erasures)) + 1e-6)
        if self.bits > most:
            more = "; shaped=true reaches further" if not self.shaped and self.bits < limit else ""
            raise OptionError(
                "bits",
                self.bits,
                f"is out of reach: on this channel the construction stops at {most} bits in "
                f"{self.n} symbols, and the capacity is {limit:.1f}{more}",
            )

    def _holds(self, recipe: Recipe, bits: int) -> bool:
        return dataclasses.replace(self, bits=bits).fit(recipe) is not None

    @property
    def is_searched(self) -> bool:
        """Whether `joint_osd` is the decoder."""
        return self.alphabet == 3 and self.n <= MAX_SEARCHED_LENGTH

    @property
    def _digit_bits(self) -> float:
        return math.log2(self.alphabet - 1)

    def _most_bits(self, checks: int, residual_checks: int) -> float:
        """The payload that so many indicator and residual checks leave, at best."""
        block = min(self.n, max(checks + 1, 2 * residual_checks)) if self.shaped else self.n
        digits = (block + 1) // 2 - residual_checks
        outside = (self.n - block) * math.log2(self.alphabet)
        return outside + block - checks - 1 + digits * self._digit_bits

    def indicator_checks(self, residual_checks: int) -> int:
        """The most that can leave the bits asked for; 0 if none does."""
        counts = range(self.n - 2, 0, -1)
        return next((m for m in counts if self._most_bits(m, residual_checks) >= self.bits), 0)

    @property
    def _most_residual_checks(self) -> int:
        # Nearer to n/2, the mean bits of a word would leave the fixed payload behind.
        return max(1, int(self.n / 2 - math.sqrt(self.n)))

    def first_recipes(self) -> list[Recipe]:
        """`zero_free`, and the splits of the checks between the layers, likeliest winners first."""
        family = _FOUR if self.is_searched else _THREE
        even = min((self.indicator_checks(1) + 1) // 2, self._most_residual_checks)
        splits = [1, max(even, 1)] + [round(even * share) for share in (0.6, 0.3, 1.3, 0.12)] + [2]
        spare = self.n - math.ceil(self.bits / self._digit_bits)
        return [
            *(Recipe(None, each, spare) for each in (family, BCH) if spare > 0),
            *(Recipe(family, family, checks) for checks in splits),
            Recipe(_THREE, _THREE, even),
        ]

    def other_families(self, recipe: Recipe) -> Iterator[Recipe]:
        """The same split with other degree distributions, or an algebraic code, in one layer."""
        for family in _HEAVY if self.is_searched else (*_LIGHT, _FOUR):
            if recipe.indicator is not None:
                yield recipe._replace(indicator=family)
            if len(family) <= 1:
                yield recipe._replace(residual=family)

    def other_splits(self, recipe: Recipe) -> Iterator[Recipe]:
        """The same, with a few checks moved between the layers."""
        step = max(1, recipe.residual_checks // 6)
        for move in (-step, step) if recipe.indicator is not None else ():
            yield recipe._replace(residual_checks=recipe.residual_checks + move)

    def fit(self, recipe: Recipe) -> BarrierCode | None:
        """The recipe's code with the most checks that carries the bits, if there is one."""
        if recipe.residual_checks < 1:
            return None
        with contextlib.suppress(InputError):
            for residual in self._codes(recipe.residual, recipe.residual_checks, recipe.seed):
                if recipe.indicator is not None:
                    return self._composite(recipe.indicator, residual, recipe.seed)
                code = make_code("zero_free", alphabet=self.alphabet, residual=residual)
                if code.payload_bits >= self.bits:
                    return code
        return None

    def _composite(
        self, family: Family, residual: ConstituentCode, seed: int
    ) -> BarrierCode | None:
        if (checks := self.n - residual.k) > self._most_residual_checks:
            return None
        options = {"alphabet": self.alphabet, "shaped": self.shaped, "residual": residual}
        for indicator in self._codes(family, self.indicator_checks(checks), seed, indicator=True):
            code = make_code("composite", indicator=indicator, **options)
            if code.payload_bits >= self.bits:
                # Where all ones is a codeword, the payload costs one bit, and some rounding.
                whole = indicator.contains(np.ones((1, self.n), np.int16))[0]
                return code if whole or code.payload_bits >= 0.98 * code.bits_per_word else None
        return None

    def _codes(
        self, family: Family, most_checks: int, seed: int, *, indicator: bool = False
    ) -> Iterator[ConstituentCode]:
        """The family's codes, from this many checks downwards."""
        field = 2 if indicator else self.alphabet - 1
        parent = next(field**power for power in range(1, 14) if field**power >= self.n)
        for checks in range(most_checks, max(most_checks - 24, 0), -1):
            if checks == 1:
                yield make_code("parity", n=self.n, field=field)
            elif family == BCH:
                with contextlib.suppress(OptionError):  # Only some dimensions exist.
                    yield make_code("bch", n=parent, k=parent - checks, field=field, length=self.n)
            else:
                degrees, fractions = zip(*family, strict=True)
                options: dict[str, Any] = {"degrees": degrees, "fractions": fractions}
                options = {"column_weight": degrees[0]} if len(family) == 1 else options
                # The layers get different graphs, even where their sizes agree.
                options |= {"seed": 2 * (1000 * self.seed + seed) + (not indicator), "field": field}
                yield make_code("ldpc", n=self.n, k=self.n - checks, even_rows=indicator, **options)

    def decoder(self, recipe: Recipe) -> Decoder:
        """Our best decoder for the recipe. It needs the matrices alone, however they were made."""
        if self.is_searched:
            return make_decoder("joint_osd", **{"iterations": 1} if not recipe.indicator else {})
        if recipe.indicator is None:
            return make_decoder("two_step", residual_decoder=make_decoder("gaussian"))
        return make_decoder("joint_spa", iterations=50)
