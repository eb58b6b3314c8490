"""The candidate families: the one place where the search names codes and decoders."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from barrierlab.algebra import factor_fields
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import describe, make_code, make_decoder
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.decoder import Decoder
from barrierlab.design.goal import Goal
from barrierlab.errors import InputError, OptionError

MAX_OSD_LENGTH = 512
"""Up to this length, and for Q = 3, candidates are decoded by ordered statistics."""

Family = tuple[tuple[int, float], ...]
"""An LDPC code's column weights, each with its share of the columns. Empty for a BCH code."""

BCH: Family = ()
_THREE: Family = ((3, 1),)
_FOUR: Family = ((4, 1),)
_FIVE: Family = ((5, 1),)
# Sum-product needs light columns. Ordered statistics decoding gains from the minimum distance that
# heavier ones bring.
_LIGHT = (_THREE, ((3, 0.83), (7, 0.17)), ((3, 0.5), (4, 0.5)), ((2, 0.2), (3, 0.6), (8, 0.2)))
_HEAVY = (_FOUR, _FIVE, ((4, 0.5), (5, 0.5)), ((6, 1),), ((3, 0.83), (7, 0.17)), _THREE, BCH)


class Recipe(NamedTuple):
    """A candidate, but for the size of its indicator code, which follows from the bits."""

    indicator: Family | None  # None for a code that never sends 0
    residual: Family
    residual_checks: int
    seed: int = 0


BASELINE = Recipe(None, _THREE, 1)
"""Never sends 0, and has one parity check."""


@dataclass(frozen=True)
class Candidates:
    """The codes that may be tried for a goal."""

    goal: Goal

    def baseline(self) -> BarrierCode:
        """The code of `BASELINE`, whether or not it carries the bits."""
        residual = make_code("parity", n=self.goal.n)
        return make_code("zero_free", alphabet=self.goal.alphabet, residual=residual)

    def can_carry(self, bits: int) -> bool:
        """Whether the code with the fewest checks in both layers has this payload."""
        loosest = Recipe(_THREE, _THREE, 1)
        return Candidates(dataclasses.replace(self.goal, bits=bits)).fit(loosest) is not None

    @property
    def _uses_osd(self) -> bool:
        return self.goal.alphabet == 3 and self.goal.n <= MAX_OSD_LENGTH

    def first_recipes(self) -> list[Recipe]:
        """No zeros at all, and the splits of the checks between the layers, likeliest first."""
        goal, family = self.goal, _FOUR if self._uses_osd else _THREE
        even = min((goal.indicator_checks(1) + 1) // 2, goal.most_residual_checks)
        splits = [1, max(even, 1)] + [round(even * share) for share in (0.6, 0.3, 1.3, 0.12)] + [2]
        spare = goal.n - math.ceil(goal.bits / goal.digit_bits)
        return [
            *(Recipe(None, each, spare) for each in (family, BCH) if spare > 0),
            *(Recipe(family, family, checks) for checks in splits),
            Recipe(_THREE, _THREE, even),
        ]

    def other_families(self, recipe: Recipe) -> Iterator[Recipe]:
        """The same split with other degree distributions, or an algebraic code, in one layer."""
        for family in _HEAVY if self._uses_osd else (*_LIGHT, _FOUR):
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
                code = make_code("zero_free", alphabet=self.goal.alphabet, residual=residual)
                if code.payload_bits >= self.goal.bits:
                    return code
        return None

    def _composite(
        self, family: Family, residual: ConstituentCode, seed: int
    ) -> BarrierCode | None:
        goal = self.goal
        if (checks := goal.n - residual.k) > goal.most_residual_checks:
            return None
        options = {"alphabet": goal.alphabet, "shaped": goal.shaped, "residual": residual}
        for indicator in self._codes(family, goal.indicator_checks(checks), seed, indicator=True):
            code = make_code("composite", indicator=indicator, **options)
            if code.payload_bits >= goal.bits:
                # Where all ones is a codeword, the payload costs one bit, and some rounding.
                whole = indicator.contains(np.ones((1, goal.n), np.int16))[0]
                return code if whole or code.payload_bits >= 0.98 * code.bits_per_word else None
        return None

    def _codes(
        self, family: Family, most_checks: int, seed: int, *, indicator: bool = False
    ) -> Iterator[ConstituentCode]:
        """The family's codes, from this many checks downwards, over the field or fields needed."""
        order = 2 if indicator else self.goal.alphabet - 1
        by_field = [
            self._over_field(family, most_checks, seed, field, indicator=indicator)
            for field in factor_fields(order)
        ]
        for first, *rest in zip(*by_field, strict=False):
            code = make_code("per_field", first=first, second=rest[0]) if rest else first
            yield code.over_alphabet(order)

    def _over_field(
        self, family: Family, most_checks: int, seed: int, field: int, *, indicator: bool
    ) -> Iterator[ConstituentCode]:
        n = self.goal.n
        parent = next(field**power for power in range(1, 14) if field**power >= n)
        for checks in range(most_checks, max(most_checks - 24, 0), -1):
            if checks == 1:
                yield make_code("parity", n=n, field=field)
            elif family == BCH:
                with contextlib.suppress(OptionError):  # Only some dimensions exist.
                    yield make_code("bch", n=parent, k=parent - checks, field=field, length=n)
            else:
                degrees, fractions = zip(*family, strict=True)
                options: dict[str, Any] = {"degrees": degrees, "fractions": fractions}
                options = {"column_weight": degrees[0]} if len(family) == 1 else options
                # The layers get different graphs, even where their sizes agree.
                graph = 2 * (1000 * self.goal.seed + seed) + (not indicator)
                options |= {"seed": graph, "field": field, "even_rows": indicator}
                yield _ldpc(n=n, k=n - checks, **options)

    def decoder(self, recipe: Recipe) -> Decoder:
        """Our best decoder for the recipe. It needs the matrices alone, however they were made."""
        if self._uses_osd:
            return make_decoder("joint_osd", **{"iterations": 1} if not recipe.indicator else {})
        if recipe.indicator is None:
            return make_decoder("two_step", residual_decoder=make_decoder("gaussian"))
        return make_decoder("joint_spa", iterations=50)


def _ldpc(**options: Any) -> ConstituentCode:
    """Equal columns are codewords of weight 2, so they stay only where they cannot be avoided."""
    with contextlib.suppress(InputError):
        code = make_code("ldpc", distinct_columns=True, **options)
        if code.checks.shape:
            return code
    return make_code("ldpc", **options)


def layer_label(code: ConstituentCode | None) -> str:
    """One layer of a candidate, in a few words."""
    if code is None:
        return "zero_free"
    if len(code.factors) > 1:
        labels = [layer_label(factor) for factor in code.factors]
        return f"{labels[0]} in each field" if len(set(labels)) == 1 else " × ".join(labels)
    options, checks = describe("code", code), code.n - code.k
    text = f"{options['code']}, {checks} check{'s' * (checks > 1)}"
    if "code.seed" not in options:
        return text
    weights = options["code.degrees"] or [options["code.column_weight"]]
    return f"{text}, weight {'/'.join(map(str, weights))}, seed {options['code.seed']}"


def label(code: BarrierCode) -> str:
    """A candidate, in a few words."""
    return f"{layer_label(code.indicator_code)} + {layer_label(code.residual_code)}"


def from_file(role: str, path: str) -> dict[str, str]:
    """The config keys that read one layer of a winner back from its file."""
    layer, _, factor = role.partition(".")
    return ({layer: "per_field"} if factor else {}) | {role: "matrix", f"{role}.path": path}
