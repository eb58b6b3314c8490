"""Candidates of a few hundred cells, where the minimum distance matters most."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from barrierlab.analysis.floors import Floor, floor_of
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import make_code, make_decoder
from barrierlab.core.channel import Channel
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.decoder import Decoder
from barrierlab.core.registry import name_of
from barrierlab.design.families.recipes import BCH, FOUR, THREE, Degrees, Recipe, baseline, layers
from barrierlab.design.goal import Goal
from barrierlab.errors import InputError

MAX_SHORT_LENGTH = 512
"""Up to this length, and for Q = 3, candidates are decoded by ordered statistics."""

ITERATIONS, RETRIES = 50, 6
"""Of min-sum. More retries would still gain, but lost frames are what a measurement spends on."""

# A wider search halves the BLER, but makes lost frames too slow for the rare sampler. So it is for
# targets that plain sampling reaches. More attempts gain nothing at n=192.
_LOWEST_FOR_WIDE_SEARCH, _WIDE_ATTEMPTS, _WIDE_SLOWNESS = 2e-5, 400, 3

# Sum-product needs light columns. Ordered statistics decoding gains from the minimum distance that
# heavier ones bring.
_LIGHT = (THREE, ((3, 0.83), (7, 0.17)), ((3, 0.5), (4, 0.5)), ((2, 0.2), (3, 0.6), (8, 0.2)))
_HEAVY = (FOUR, ((5, 1),), ((4, 0.5), (5, 0.5)), ((6, 1),), ((3, 0.83), (7, 0.17)), THREE, BCH)


class Efforts(NamedTuple):
    """What work on one code is charged. Each was fitted to the CPU seconds of an AMD EPYC (Zen 3).

    A change here changes the code that a seed and an effort give.

    Attributes:
        build: The code, its encoder and its quick floor.
        tilted_frame: A frame with so much noise that the decoder may well fail.
        plain_frame: One that it decodes at once.
        rare_setup: What the rare sampler does before its first frame.
        floor: The floor for the report.
    """

    build: float
    tilted_frame: float
    plain_frame: float
    rare_setup: float
    floor: float


@dataclass(frozen=True)
class ShortCodes:
    """A family: the codes that may be tried for a goal whose length and bits are both set.

    The search knows codes and decoders only through these methods.
    """

    goal: Goal
    is_long: ClassVar[bool] = False

    def at(self, n: int, bits: int) -> Self:
        """The same family at another size."""
        return dataclasses.replace(self, goal=dataclasses.replace(self.goal, n=n, bits=bits))

    def baseline(self) -> BarrierCode:
        """The simplest code of this length, whether or not it carries the bits."""
        return baseline(self.goal.size.n, self.goal.alphabet)

    def can_carry(self, bits: int) -> bool:
        """Whether the code with the fewest checks in both layers has this payload."""
        return self.at(self.goal.size.n, bits).fit(Recipe(THREE, THREE, 1)) is not None

    @property
    def _uses_osd(self) -> bool:
        return self.goal.alphabet == 3 and not self.goal.width

    @property
    def knows_the_encoder(self) -> bool:
        """Whether the decoder rules out words that are never sent, which a floor counts too."""
        is_reached = (self.goal.bler or 0) >= _LOWEST_FOR_WIDE_SEARCH
        return self._uses_osd and self.goal.shaped and is_reached and not self.is_long

    @property
    def _spare(self) -> int:
        """The checks that a code without zeros can have."""
        return self.goal.size.n - math.ceil(self.goal.size.bits / self.goal.digit_bits)

    def first_recipes(self) -> list[Recipe]:
        """No zeros at all, and the splits of the checks between the layers, likeliest first."""
        goal, degrees = self.goal, FOUR if self._uses_osd else THREE
        even = min((goal.indicator_checks(1) + 1) // 2, goal.most_residual_checks)
        splits = [1, max(even, 1), *(round(even * share) for share in (0.6, 0.3, 1.3, 0.12)), 2]
        return [
            *(Recipe(None, each, self._spare) for each in (degrees, BCH) if self._spare > 0),
            *(Recipe(degrees, degrees, checks) for checks in splits),
            *(Recipe(degrees, BCH, checks) for checks in splits if goal.width),
            Recipe(THREE, THREE, even),
        ]

    def other_degrees(self, recipe: Recipe) -> Iterator[Recipe]:
        """The same split with other degree distributions, or an algebraic code, in one layer."""
        for degrees in _HEAVY if self._uses_osd else (*_LIGHT, FOUR):
            if recipe.indicator is not None:
                yield recipe._replace(indicator=degrees)
            if len(degrees) <= 1:
                yield recipe._replace(residual=degrees)
        if self.goal.width:
            yield recipe._replace(residual=BCH)

    def other_splits(self, recipe: Recipe, *, residual_fails: bool) -> Iterator[Recipe]:
        """The same, with checks moved between the layers: most of all, to the one that fails."""
        if recipe.indicator is None:
            return
        checks = recipe.residual_checks
        step = max(1, checks // 6)
        for move in (step, 3 * step, -step) if residual_fails else (-step, step):
            if checks + move > 0:
                yield recipe._replace(residual_checks=checks + move)

    def with_residual_checks(self, recipe: Recipe, checks: int) -> Recipe:
        """The recipe with so many residual checks, or with more if it is known to need them."""
        return recipe._replace(residual_checks=checks)

    def resized(self, recipe: Recipe) -> Iterator[Recipe]:
        """A recipe from another size as it suits this one, and then what may stand in for it."""
        zero_free = Recipe(None, recipe.residual, self._spare, recipe.seed)
        if recipe.indicator is None:
            yield zero_free
        elif recipe.residual_checks <= self.goal.most_residual_checks:
            yield recipe
            if recipe.indicator == BCH:  # Few lengths have one that keeps its payload.
                yield recipe._replace(indicator=FOUR)
        elif recipe.residual_checks <= self._spare:
            yield zero_free  # Only a code without zeros holds so many residual checks.

    def safer(self, recipe: Recipe) -> Recipe | None:
        """One with a lower floor of trapping sets, if the family has one."""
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
        self, recipe: Recipe, degrees: Degrees, residual: ConstituentCode
    ) -> BarrierCode | None:
        goal, (n, bits) = self.goal, self.goal.size
        checks = n - residual.k
        if checks > goal.most_residual_checks:
            return None
        options = {"alphabet": goal.alphabet, "shaped": goal.shaped, "residual": residual}
        most = goal.indicator_checks(checks)
        for indicator in layers(goal, degrees, most, recipe.seed, indicator=True):
            code = make_code("composite", indicator=indicator, **options)
            if code.payload_bits >= bits:
                if code.shaped and not code.encoder_name.startswith("shaped"):
                    code = make_code(
                        "composite", indicator=indicator, **options | {"shaped": False}
                    )
                # Where all ones is a codeword, the payload costs one bit, and some rounding.
                whole = indicator.contains(np.ones((1, n), np.int16))[0]
                return code if whole or code.payload_bits >= 0.98 * code.bits_per_word else None
        return None

    def decoder(self, recipe: Recipe) -> Decoder:
        """Our best decoder for the recipe."""
        if self.goal.width:
            return self._bit_true_decoder(recipe)
        if self.knows_the_encoder and recipe.indicator:
            return make_decoder("joint_osd", attempts=_WIDE_ATTEMPTS, payload_only=True)
        if self._uses_osd and recipe.indicator:
            return make_decoder("joint_osd")
        if self._uses_osd:
            return make_decoder("joint_osd", iterations=1)
        if recipe.indicator is None:
            return make_decoder("joint_elimination")
        return make_decoder("joint_spa", iterations=50)

    def _bit_true_decoder(self, recipe: Recipe) -> Decoder:
        options: dict[str, Any] = {"bits": self.goal.width, "iterations": ITERATIONS}
        if recipe.residual == BCH or recipe.residual_checks == 1:
            return make_decoder("joint_elimination", priors="positions", retries=RETRIES, **options)
        return make_decoder("joint_min_sum", priors="payload", **options)

    def floor(self, code: BarrierCode, channel: Channel, *, quick: bool) -> Floor:
        """What can be counted of the floor that `decoder` has on the code."""
        return floor_of(code, channel, code.payload_frequencies, quick=quick)

    def residual_loss(self, recipe: Recipe, checks: int) -> float:
        """What the recipe's residual code of so many checks loses, if a closed form says."""
        return 0.0

    def efforts(self, recipe: Recipe) -> Efforts:
        """What work on the recipe's code is charged."""
        n, alphabet = self.goal.size.n, self.goal.alphabet
        symbol = 5.5e-6 if self._uses_osd else 4e-7 * (alphabet - 1)
        if self.knows_the_encoder and recipe.indicator:
            symbol *= _WIDE_SLOWNESS
        return Efforts(
            build=1.2e-3 * n,
            tilted_frame=symbol * n + self._elimination_effort(recipe),
            plain_frame=1e-7 * (alphabet - 2) * n,
            rare_setup=min(4e-3 * n, 1.5),
            floor=5e-3 * n,
        )

    def _elimination_effort(self, recipe: Recipe) -> float:
        """Of a frame, for a dense residual code."""
        return 1e-7 * recipe.residual_checks**2 if recipe.residual == BCH else 0.0


def with_read_retry(decoder: Decoder) -> Decoder:
    """The same for soft outputs, after a hard read whose decoder declares its failures."""
    # Ordered statistics always find a codeword, so nothing would be read again.
    hard = make_decoder("joint_spa") if name_of(decoder) == "joint_osd" else None
    return make_decoder("read_retry", inner=decoder, hard=hard)
