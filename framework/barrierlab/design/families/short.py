"""Candidates of a few hundred cells, where the minimum distance matters most."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from barrierlab.analysis.floors import Floor, floor_of
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import make_code, make_decoder
from barrierlab.core.channel import Channel
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.decoder import Decoder
from barrierlab.design.families.recipes import BCH, FOUR, THREE, Family, Recipe, baseline, layers
from barrierlab.design.goal import Goal
from barrierlab.errors import InputError

MAX_SHORT_LENGTH = 512
"""Up to this length, and for Q = 3, candidates are decoded by ordered statistics."""

# Sum-product needs light columns. Ordered statistics decoding gains from the minimum distance that
# heavier ones bring.
_LIGHT = (THREE, ((3, 0.83), (7, 0.17)), ((3, 0.5), (4, 0.5)), ((2, 0.2), (3, 0.6), (8, 0.2)))
_HEAVY = (FOUR, ((5, 1),), ((4, 0.5), (5, 0.5)), ((6, 1),), ((3, 0.83), (7, 0.17)), THREE, BCH)


@dataclass(frozen=True)
class Candidates:
    """The codes that may be tried for a goal whose length and bits are both set."""

    goal: Goal
    is_long: ClassVar[bool] = False

    def at(self, n: int, bits: int) -> "Candidates":
        """The same families at another size."""
        return dataclasses.replace(self, goal=dataclasses.replace(self.goal, n=n, bits=bits))

    def baseline(self) -> BarrierCode:
        """The code of `BASELINE`, whether or not it carries the bits."""
        return baseline(self.goal.size.n, self.goal.alphabet)

    def can_carry(self, bits: int) -> bool:
        """Whether the code with the fewest checks in both layers has this payload."""
        return self.at(self.goal.size.n, bits).fit(Recipe(THREE, THREE, 1)) is not None

    @property
    def _uses_osd(self) -> bool:
        return self.goal.alphabet == 3

    @property
    def _spare(self) -> int:
        """The checks that a code without zeros can have."""
        return self.goal.size.n - math.ceil(self.goal.size.bits / self.goal.digit_bits)

    def first_recipes(self) -> list[Recipe]:
        """No zeros at all, and the splits of the checks between the layers, likeliest first."""
        goal, family = self.goal, FOUR if self._uses_osd else THREE
        even = min((goal.indicator_checks(1) + 1) // 2, goal.most_residual_checks)
        splits = [1, max(even, 1)] + [round(even * share) for share in (0.6, 0.3, 1.3, 0.12)] + [2]
        return [
            *(Recipe(None, each, self._spare) for each in (family, BCH) if self._spare > 0),
            *(Recipe(family, family, checks) for checks in splits),
            Recipe(THREE, THREE, even),
        ]

    def other_families(self, recipe: Recipe) -> Iterator[Recipe]:
        """The same split with other degree distributions, or an algebraic code, in one layer."""
        for family in _HEAVY if self._uses_osd else (*_LIGHT, FOUR):
            if recipe.indicator is not None:
                yield recipe._replace(indicator=family)
            if len(family) <= 1:
                yield recipe._replace(residual=family)

    def other_splits(self, recipe: Recipe) -> Iterator[Recipe]:
        """The same, with a few checks moved between the layers."""
        step = max(1, recipe.residual_checks // 6)
        for move in (-step, step) if recipe.indicator is not None else ():
            yield recipe._replace(residual_checks=recipe.residual_checks + move)

    def resized(self, recipe: Recipe) -> Recipe:
        """A recipe that was made for another size, as it suits this one."""
        return (
            recipe if recipe.indicator is not None else recipe._replace(residual_checks=self._spare)
        )

    def safer(self, recipe: Recipe) -> Recipe | None:
        """One with a lower floor of trapping sets, if the families have one."""
        return None

    def fit(self, recipe: Recipe) -> BarrierCode | None:
        """The recipe's code with the most checks that carries the bits, if there is one."""
        goal = self.goal
        if recipe.residual_checks < 1:
            return None
        with contextlib.suppress(InputError):
            for residual in layers(goal, recipe.residual, recipe.residual_checks, recipe.seed):
                if recipe.indicator is not None:
                    return self._composite(recipe, recipe.indicator, residual)
                code = make_code("zero_free", alphabet=goal.alphabet, residual=residual)
                if code.payload_bits >= goal.size.bits:
                    return code
        return None

    def _composite(
        self, recipe: Recipe, family: Family, residual: ConstituentCode
    ) -> BarrierCode | None:
        goal, (n, bits) = self.goal, self.goal.size
        if (checks := n - residual.k) > goal.most_residual_checks:
            return None
        options = {"alphabet": goal.alphabet, "shaped": goal.shaped, "residual": residual}
        most = goal.indicator_checks(checks)
        for indicator in layers(goal, family, most, recipe.seed, indicator=True):
            code = make_code("composite", indicator=indicator, **options)
            if code.payload_bits >= bits:
                # Where all ones is a codeword, the payload costs one bit, and some rounding.
                whole = indicator.contains(np.ones((1, n), np.int16))[0]
                return code if whole or code.payload_bits >= 0.98 * code.bits_per_word else None
        return None

    def decoder(self, recipe: Recipe) -> Decoder:
        """Our best decoder for the recipe."""
        if self._uses_osd:
            return make_decoder("joint_osd", **{"iterations": 1} if not recipe.indicator else {})
        if recipe.indicator is None:
            return make_decoder("joint_elimination")
        return make_decoder("joint_spa", iterations=50)

    def floor(self, code: BarrierCode, channel: Channel, *, quick: bool) -> Floor:
        """What can be counted of the floor that `decoder` has on the code."""
        return floor_of(code, channel, code.payload_frequencies, quick=quick)

    def expected_floor(self, recipe: Recipe, code: BarrierCode, channel: Channel) -> float:
        """The BLER that a candidate is known to have at least, without decoding."""
        return self.floor(code, channel, quick=True).bler
