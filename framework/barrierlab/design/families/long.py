"""Candidates for sectors: an irregular indicator code, and few residual checks."""

import bisect
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from barrierlab.algebra import factor_fields
from barrierlab.analysis.capacity import capacity
from barrierlab.analysis.floors import Floor, floor_of
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import make_code, make_decoder
from barrierlab.core.channel import Channel
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.decoder import Decoder
from barrierlab.core.state import mean_transitions
from barrierlab.design.families.degrees import Bounds, bounds_for, optimised
from barrierlab.design.families.recipes import (
    BCH,
    FOUR,
    THREE,
    Degrees,
    Recipe,
    graph_seed,
    ldpc,
    root_digits,
)
from barrierlab.design.families.short import ITERATIONS, RETRIES, Efforts, ShortCodes
from barrierlab.errors import InputError

_ITERATIONS_OF_ONE_PASS = 100
_ERASURE_LLR = 2.0  # between two non-zero symbols, below which an output counts as an erasure
_RESIDUAL_SHARE = 0.1  # of the target, that the residual layer may lose
_MAX_BCH_ENTRIES = 2**21  # Past this, a dense residual code is slow to encode.
_LONGEST_FOR_OSD = 5700  # Any code of this length is within the limit of `osd`.
_UNAIMED = (1e-9, 1e-3, 1e-15)  # targets to size the residual code for, where none is given


class Profile(NamedTuple):
    """What the family needs to know of the channel.

    Attributes:
        erasures: With `errors`, how often a non-zero symbol's residual digit is lost or wrong.
    """

    zero_share: float
    erasures: float
    errors: float

    @classmethod
    def of(cls, transitions: np.ndarray) -> "Profile":
        """Checks cost about twice their entropy, so the share of zeros moves twice as far from 1/Q
        as that which reaches the capacity."""
        even, best = 1 / len(transitions), float(capacity(transitions).inputs[0])
        share = min(max(2 * best - even, best / 2), (1 + best) / 2)
        digits = transitions[1:]
        second, first = np.sort(digits, axis=0)[-2:]
        is_erasure = first <= second * math.exp(_ERASURE_LLR)
        erased, wrong = digits * is_erasure, digits * ~is_erasure * (digits < first)
        erasures, errors = (float(each.sum(axis=1).mean()) for each in (erased, wrong))
        return cls(round(share, 3), erasures, errors)


@dataclass(frozen=True)
class LongCodes(ShortCodes):
    """Decoded by message passing and elimination.

    Attributes:
        degrees: Of the indicator code, from the lowest floor to the best threshold.
    """

    profile: Profile
    degrees: tuple[Degrees, ...] = (FOUR,)
    is_long: ClassVar[bool] = True

    @property
    def _zero_share(self) -> float | None:
        return self.profile.zero_share if self.goal.shaped else None

    def can_carry(self, bits: int) -> bool:
        n, alphabet = self.goal.size.n, self.goal.alphabet
        if not self.goal.shaped:
            return bits <= self.goal.most_bits(1, 1)
        return bits <= self._matched_bits(n // 100 + 8, 1, 1 / alphabet)

    def first_recipes(self) -> list[Recipe]:
        targets = [self.goal.bler] if self.goal.bler else _UNAIMED
        residuals = dict.fromkeys(each for bler in targets for each in self._residuals(bler))
        has_room = self._spare > 0 and not self.goal.lifting
        usual = self.degrees[len(self.degrees) // 2]
        options: dict[str, Any] = {"zero_share": self._zero_share, "retries": RETRIES}
        options["heavy_parity"] = self.goal.shaped
        return [
            *(Recipe(usual, *each, **options) for each in residuals),
            *(Recipe(None, each, self._spare) for each in (BCH, FOUR) if has_room),
            Recipe(THREE, THREE, 1, zero_share=self._zero_share and 1 / self.goal.alphabet),
        ]

    @property
    def _indicator_checks(self) -> int:
        return max(self.goal.indicator_checks(self.first_recipes()[0].residual_checks), 8)

    def degree_bounds(self) -> list[Bounds]:
        """One for each degree distribution of the indicator code that is worth a try."""
        goal = self.goal
        target, checks = goal.bler or _UNAIMED[0], self._indicator_checks
        return bounds_for(
            goal.size.n,
            checks,
            target,
            goal.lifting,
            has_osd=not goal.width and not self._is_past_osd,
            by_sum_product=not goal.width and self._is_past_osd,
        )

    @property
    def _is_past_osd(self) -> bool:
        """Then the graph must keep the floor low, and the rows are too long for min-sum."""
        return self.goal.size.n > _LONGEST_FOR_OSD

    def _is_thorough(self, recipe: Recipe) -> bool:
        return self._is_past_osd and recipe.retries > 0 and not self.goal.lifting

    def optimised_degrees(self, channel: Channel, bounds: Bounds) -> Degrees:
        """The distribution within the bounds that has the best threshold."""
        transitions = mean_transitions(channel, self.baseline())
        assert transitions is not None
        check_share = self._indicator_checks / self.goal.size.n
        return optimised(transitions, self._zero_share or 0.5, check_share, bounds)

    def other_degrees(self, recipe: Recipe) -> Iterator[Recipe]:
        if recipe.indicator is not None:
            yield from (recipe._replace(indicator=each) for each in self.degrees)
        if recipe.residual != BCH and recipe.residual_checks > 1:
            yield from (recipe._replace(residual=each) for each in (THREE, FOUR))

    def other_splits(self, recipe: Recipe, *, residual_fails: bool) -> Iterator[Recipe]:
        if residual_fails or recipe.residual != BCH:
            yield from super().other_splits(recipe, residual_fails=residual_fails)
        # Other shares are tried about the profile's own, so that the leader's cannot drift.
        if recipe.zero_share and not self.goal.lifting:
            for factor in (0.92, 1.08):
                share = round(min(factor * self.profile.zero_share, 0.9), 3)
                yield recipe._replace(zero_share=share)

    def with_residual_checks(self, recipe: Recipe, checks: int) -> Recipe:
        if recipe.indicator is None or recipe.residual != BCH or not self.goal.bler:
            return super().with_residual_checks(recipe, checks)
        degrees, least = self._residuals(self.goal.bler)[0]
        return recipe._replace(residual=degrees, residual_checks=max(checks, least))

    def resized(self, recipe: Recipe) -> Iterator[Recipe]:
        yield from super().resized(self.with_residual_checks(recipe, recipe.residual_checks))

    def safer(self, recipe: Recipe) -> Recipe | None:
        def lightness(degrees: Degrees | None) -> tuple[int, float]:
            weight, share = min(degrees or FOUR)
            return -weight, share

        lower = [each for each in self.degrees if lightness(each) < lightness(recipe.indicator)]
        return recipe._replace(indicator=max(lower, key=lightness)) if lower else None

    def _residuals(self, target: float) -> list[tuple[Degrees, int]]:
        """The least BCH code that meets the target, and LDPC codes where they may need less."""
        from scipy.stats import poisson

        n, goal = self.goal.size.n, self.goal
        allowed, found = max(_RESIDUAL_SHARE * target, 1e-16), []
        for distance in range(2, 1000):
            checks = self._bch_checks(distance)
            if not checks or checks * n > _MAX_BCH_ENTRIES or checks > n // 4:
                break
            if self._bch_loss(distance, checks) <= allowed:
                found.append((BCH, checks))
                break
        erasures, errors = (poisson.isf(allowed, mean) if mean else 0 for mean in self._means)
        needed = erasures + errors * (1 + math.log2(math.e * n / max(errors, 1)) / goal.digit_bits)
        sparse = [math.ceil(factor * (needed + 12)) for factor in (1.4, 1.8, 1.15)]
        limit = found[0][1] if found else goal.most_residual_checks
        found += [(FOUR, checks) for checks in sparse if checks < limit]
        return found or [(THREE, goal.most_residual_checks // 2 + 1)]

    @property
    def _means(self) -> tuple[float, float]:
        """Of the erasures and the errors in a residual word."""
        digits = self.goal.size.n * (1 - (self._zero_share or 0.5))
        return digits * self.profile.erasures, digits * self.profile.errors

    def _bch_checks(self, distance: int) -> int | None:
        """Of the extended BCH code with this designed distance, in the field that needs most."""
        counts, roots = [], distance - 2
        for field in factor_fields(self.goal.alphabet - 1):
            digits = root_digits(field, self.goal.size.n)
            if digits is None and roots:
                return None
            counts.append(1 + (digits or 0) * (roots - roots // field))
        return max(counts)

    def _bch_loss(self, distance: int, checks: int) -> float:
        """How often such a code fails. Past its distance, it fills erasures as a random one."""
        from scipy.stats import poisson

        (erasures, errors), field = self._means, min(factor_fields(self.goal.alphabet - 1))
        beyond, wrong = np.arange(distance, checks + 1), np.arange(1, distance + 1)
        dependent = np.minimum(1, 2 * float(field) ** (beyond - checks) / (field - 1))
        unfilled = poisson.pmf(beyond, erasures) @ dependent + poisson.sf(checks, erasures)
        uncorrected = poisson.pmf(wrong, errors) @ poisson.sf(distance - 2 * wrong - 1, erasures)
        return float(unfilled + uncorrected + poisson.sf(distance, errors))

    def _matched_bits(self, checks: int, residual_checks: int, zero_share: float) -> float:
        """About the payload of the encoder `shaped-2`."""
        pilots = math.log2(checks + 1)
        length = self.goal.size.n - checks - pilots
        if length < 1:
            return 0.0
        zeros = zero_share * length
        ways = math.lgamma(length + 1) - math.lgamma(zeros + 1) - math.lgamma(length - zeros + 1)
        digits = length - zeros + checks / 2 + pilots - residual_checks
        return ways / math.log(2) + digits * self.goal.digit_bits if digits >= 0 else 0.0

    def _composite(
        self, recipe: Recipe, degrees: Degrees, residual: ConstituentCode
    ) -> BarrierCode | None:
        share = recipe.zero_share
        if share is None:
            return super()._composite(recipe, degrees, residual)
        goal, (n, bits), step = self.goal, self.goal.size, self.goal.lifting or 1
        payload = functools.partial(self._matched_bits, residual_checks=n - residual.k)
        wanted = float(bits)
        for _ in range(6):
            counts = range(step, n - step, step)
            fitting = bisect.bisect(counts, -wanted, key=lambda m: -payload(m, zero_share=share))
            if not fitting:
                return None
            checks, least = counts[fitting - 1], share
            # Whole circulants leave bits to spare, which buy fewer zeros.
            while (
                goal.lifting
                and least > 0.005
                and payload(checks, zero_share=least - 0.002) > wanted
            ):
                least = round(least - 0.002, 3)
            seed = graph_seed(goal, recipe.seed)
            graph = {"lifting": goal.lifting, "thorough": self._is_thorough(recipe)}
            indicator = ldpc(degrees, n=n, k=n - checks, seed=seed, **graph)
            parts = {"indicator": indicator, "residual": residual, "alphabet": goal.alphabet}
            code = make_code(
                "composite", **parts, zero_share=least, heavy_parity=recipe.heavy_parity
            )
            if code.payload_bits >= bits:
                return code
            # Saved searches name recipes, so one without retries must keep its longer step.
            rounding = -0.5 if recipe.retries else 0.5
            wanted = payload(checks, zero_share=least) + bits - code.payload_bits + rounding
        raise InputError("the payload was not reached")

    def decoder(self, recipe: Recipe) -> Decoder:
        if self.goal.width:
            return self._bit_true_decoder(recipe)
        if not recipe.retries:
            return make_decoder("joint_elimination", iterations=_ITERATIONS_OF_ONE_PASS)
        options: dict[str, Any] = {"iterations": ITERATIONS, "retries": recipe.retries, "osd": True}
        if self._is_past_osd:  # One retry, by min-sum, frees most frames that any would.
            options = {"iterations": _ITERATIONS_OF_ONE_PASS, "rule": "sum_product", "retries": 1}
        return make_decoder("joint_elimination", priors="positions", **options)

    def floor(self, code: BarrierCode, channel: Channel, *, quick: bool) -> Floor:
        assert code.residual_code
        joint = not all(each.checks.is_dense for each in code.residual_code.factors)
        return floor_of(
            code, channel, code.payload_frequencies, joint=joint, guesses=False, quick=quick
        )

    def residual_loss(self, recipe: Recipe, checks: int) -> float:
        if recipe.residual != BCH and checks > 1:
            return 0.0
        distances = (d for d in range(2, 1000) if (self._bch_checks(d) or checks + 1) <= checks)
        return self._bch_loss(max(distances, default=2), checks)

    def efforts(self, recipe: Recipe) -> Efforts:
        n, alphabet = self.goal.size.n, self.goal.alphabet
        build, symbol = 0.4 + 2.2e-4 * n * (1 + self._is_thorough(recipe)), 6e-8
        if recipe.residual == BCH:
            build += 1.5e-6 * recipe.residual_checks * n
        elif recipe.residual_checks > 1:  # Both layers pass messages.
            symbol = 3e-7 if alphabet == 3 else 9e-7 * (alphabet - 1)
        retrying = 2e-8 * recipe.retries  # Sum-product with one retry costs about as much.
        return Efforts(
            build=build,
            tilted_frame=(symbol + retrying) * n + self._elimination_effort(recipe),
            plain_frame=symbol * n / 3,
            rare_setup=1.5,
            floor=1.0,
        )
