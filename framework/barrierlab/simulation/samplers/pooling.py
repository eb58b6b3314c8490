"""The stratified estimate, from the strata's own frames and the plain ones together."""

import math
from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from barrierlab.simulation.counts import LOSSES, PLAIN, Counts, Group, Tally
from barrierlab.simulation.intervals import Estimate, WeightedSum
from barrierlab.simulation.iterations import TAIL, percentile_99
from barrierlab.simulation.samplers.base import Breakdown, Coverage, Rates, Sampled, Source
from barrierlab.simulation.samplers.plain import plain_rates
from barrierlab.simulation.samplers.strata import NEGLIGIBLE

_RULE_OF_THREE = 3  # With no failure in N frames, the 95% upper limit is 3 / N.
_MOST_REST_OF_BLER, _MOST_REST_OF_LIMIT = 0.1, 0.5  # With more unsampled, there is no estimate.
_MOST_REST_FOR_MEANS = 0.01  # With more unsampled, the strata give no mean of the iterations.
_MOST_REST_FOR_TAIL = TAIL / 10  # Likewise for their 99th percentile.


def by_stratum(losses: Iterable[Any]) -> dict[Group, np.ndarray]:
    """The sums of pairs (stratum, losses). Those that an earlier format lacks are NaN."""
    sums: dict[Group, np.ndarray] = {}
    for stratum, each in losses:
        padded = [*each, *[math.nan] * (len(LOSSES) - len(each))]
        sums[tuple(stratum)] = sums.get(tuple(stratum), 0) + np.array(padded)
    return sums


class _Stratum(NamedTuple):
    """A stratum's own frames, pooled with the plain ones by the balance heuristic.

    N plain frames count as N × chance more frames of the stratum, each of weight `chance`.
    """

    counts: Counts
    chance: float
    plain_frames: float
    plain_losses: np.ndarray

    @property
    def frames(self) -> float:
        return self.counts.frames + self.plain_frames

    @property
    def losses(self) -> np.ndarray:
        return (self.counts.losses + self.chance * self.plain_losses) / self.frames

    @property
    def squares(self) -> float:
        return self.counts.error_weight_squares + self.chance**2 * float(self.plain_losses[0])

    @property
    def heaviest(self) -> float:
        """The weight that one more failure may be expected to have."""
        counts = self.counts
        return max(self.chance, counts.weight_squares / counts.weight if counts.weight else 0.0)

    @property
    def share(self) -> WeightedSum:
        """Its share of the BLER."""
        frames = self.frames
        failures = self.counts.error_weight + self.chance * float(self.plain_losses[0])
        return WeightedSum(failures / frames, self.squares / frames**2, self.heaviest / frames)


def _total(parts: Iterable[_Stratum]) -> WeightedSum:
    return reduce(WeightedSum.plus, (part.share for part in parts), WeightedSum())


class Pooled:
    """The opened strata, and the rest, which only plain frames have visited."""

    def __init__(self, tally: Tally) -> None:
        self.plain, self.unsampled = tally.groups.get(PLAIN, Counts()), tally.state["unsampled"]
        losses, none = by_stratum(tally.state.get("plain_losses", ())), np.zeros(len(LOSSES))
        own = [(group, counts) for group, counts in tally.groups.items() if group != PLAIN]
        self.opened = {
            group: _Stratum(counts, chance, self.plain.frames * chance, losses.pop(group, none))
            for (group, counts), chance in zip(own, tally.state["chances"], strict=True)
        }
        self.rest_losses = sum(losses.values(), none)
        # The stratum with no error counts as 0 until a frame of it fails. No number of frames could
        # show that, for it holds nearly all the probability; unless it is all that there is, or
        # the decoder is told a channel that reads errors into it.
        counts_clean = (len(own) == 1 and self.unsampled == 0) or "misread" in tally.state
        proven = tally.state.get("proven") or [False] * len(own)
        self.uncertain = {
            group: stratum
            for (group, stratum), is_proven in zip(self.opened.items(), proven, strict=True)
            if not is_proven and (counts_clean or any(group) or stratum.squares)
        }
        self.opened_sum = _total(self.uncertain.values())

    @property
    def rest_is_resolved(self) -> bool:
        """Whether the plain frames limit the rest more tightly than its whole probability does."""
        return bool(self.plain.frames * self.unsampled > self.rest_losses[0] + _RULE_OF_THREE)

    @property
    def _rest(self) -> np.ndarray:
        """The mean losses in the rest. It cannot fail more often than it occurs."""
        if not self.rest_losses[0]:
            return self.rest_losses
        return self.rest_losses * min(1 / self.plain.frames, self.unsampled / self.rest_losses[0])

    @property
    def _whole_sum(self) -> WeightedSum:
        failures, frames = float(self.rest_losses[0]), self.plain.frames
        if not self.rest_is_resolved:
            return self.opened_sum
        return self.opened_sum.plus(
            WeightedSum(failures / frames, failures / frames**2, 1 / frames)
        )

    def estimate(self) -> Estimate:
        value, low, high = self._whole_sum.estimate()
        if not self.rest_is_resolved:
            value, high = value + float(self._rest[0]), high + self.unsampled
            # An estimate finer than the plain frames resolve leaves the rest out.
            matters = self.unsampled > (_MOST_REST_OF_BLER * value or _MOST_REST_OF_LIMIT * high)
            if matters and self.plain.frames * (value or high) < 1:
                value = math.nan
        return Estimate(value, low, high).capped()

    def coverage(self) -> Coverage:
        groups = {
            group: Sampled(stratum.frames, stratum.heaviest if group in self.uncertain else 0.0)
            for group, stratum in self.opened.items()
        }
        return Coverage(groups, self.unsampled)

    def plain_term(self, stratum: Group) -> float:
        """What a plain frame that fails in this stratum adds to the estimate."""
        if stratum in self.opened:
            return self.opened[stratum].chance / self.opened[stratum].frames
        return float(self._rest[0] / (self.rest_losses[0] or 1))

    def sources(self) -> list[Source]:
        parts = self.opened.items()
        found = [Source(at, s.counts.frames, s.counts.error_weight / s.frames) for at, s in parts]
        of_plain = sum(self.plain_term(at) * s.plain_losses[0] for at, s in parts) + self._rest[0]
        if self.plain.frames:
            found.append(Source(PLAIN, self.plain.frames, float(of_plain)))
        return found

    def rates(self) -> Rates:
        own = [stratum.counts for stratum in self.opened.values()]
        weight = sum(counts.weight / counts.frames for counts in own)
        iterations = sum(counts.iterations / counts.frames for counts in own) / (weight or 1.0)
        has_estimate = not math.isnan(self.estimate().value)
        if self.unsampled > _MOST_REST_FOR_MEANS and self.plain.frames:
            iterations = self.plain.iterations / self.plain.frames
        elif self.unsampled > _MOST_REST_FOR_MEANS and not has_estimate:
            iterations = math.nan
        return Rates(
            losses=sum((stratum.losses for stratum in self.opened.values()), self._rest),
            mean_iterations=iterations,
            iterations_p99=self._iterations_p99(own),
            by_errors=self._by_errors(),
            effective_failures=self._whole_sum.effective_failures,
            counters=self._counters(own, weight),
            note="" if has_estimate else self._why_no_estimate(),
        )

    def _iterations_p99(self, own: list[Counts]) -> float:
        if self.unsampled > _MOST_REST_FOR_TAIL:
            return percentile_99([(self.plain.by_iterations, self.plain.frames)])
        return percentile_99([(each.by_iterations, each.frames) for each in own], self.unsampled)

    def _why_no_estimate(self) -> str:
        if self.unsampled <= NEGLIGIBLE:
            return "no estimate: the error counts that could fail are too rare to be sampled"
        return (
            f"no estimate: error counts of probability {self.unsampled:.2g} are not sampled yet; "
            "the interval allows for them, and more frames give an estimate"
        )

    def _counters(self, own: list[Counts], weight: float) -> dict[str, float]:
        """The means of the decoder's counters, which may be large just where no stratum is open."""
        groups, total = own, weight or math.nan
        if self.plain.frames * self.unsampled > 1:
            groups, total = [self.plain], 1.0
        return {
            name: sum(counts.counters.get(name, 0.0) / counts.frames for counts in groups) / total
            for name in dict.fromkeys(name for each in (self.plain, *own) for name in each.counters)
        }

    def _by_errors(self) -> dict[int, Breakdown]:
        rows = plain_rates(self.plain).by_errors if self.plain.frames else {}
        for errors in {sum(group) for group in self.opened}:
            parts = [stratum for group, stratum in self.opened.items() if sum(group) == errors]
            chance = sum((p.counts.weight + p.plain_frames * p.chance) / p.frames for p in parts)
            if chance:
                frames, failed = self.plain.by_errors.get(errors, (0, 0))
                frames += sum(part.counts.frames for part in parts)
                failed += sum(part.counts.block_errors for part in parts)
                rates = (min(rate / chance, 1.0) for rate in _total(parts).estimate())
                rows[errors] = Breakdown(frames, failed, *rates)
        return dict(sorted(rows.items()))
