"""Picks the test that suits two tasks' counts, and applies it."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from barrierlab.simulation.comparing import significance
from barrierlab.simulation.comparing.pairing import Pairing, paired, records_failures
from barrierlab.simulation.comparing.sequential import Course
from barrierlab.simulation.comparing.significance import LEVEL, quotient
from barrierlab.simulation.intervals import Estimate, WeightedSum
from barrierlab.simulation.result import Result

TESTS = {
    "mcnemar": "McNemar's exact test",
    "fisher": "Fisher's exact test, unpaired",
    "weighted_paired": "paired test of the weighted difference",
    "weighted_unpaired": "unpaired test of the weighted difference",
    "sequential_paired": "paired test that is valid at any time",
    "sequential_unpaired": "unpaired test that is valid at any time",
}
"""Each test's name in a table, and in words."""

_MOST_UNSHARED = 0.05  # of the larger BLER: the probability of strata that pairing may leave out
_UNKNOWN = Estimate(math.nan, 0.0, math.inf)


@dataclass(frozen=True)
class Finding:
    """How the second of two tasks compares with the first.

    Attributes:
        test: A key of `TESTS`; empty where one of them has no estimate.
        ratio: The second BLER over the first.
        pairing: None where they were compared unpaired.
        correlation: Of the two tasks' own estimates.
    """

    test: str
    p_value: float
    ratio: Estimate
    pairing: Pairing | None = None
    correlation: float = 0.0
    note: str = ""

    @property
    def better(self) -> str | None:
        """Which one is shown to fail less often: "first", "second", or None."""
        if self.p_value < LEVEL and (self.ratio.high <= 1 or self.ratio.low >= 1):
            return "second" if self.ratio.high <= 1 else "first"
        return None


def examine(first: Result, second: Result) -> Finding:
    """Compare two results on the same channel."""
    results = first, second
    blers = [each.sampler.estimate(each.tally) for each in results]
    if any(math.isnan(bler.value) for bler in blers):
        note = "not compared: a BLER has no estimate yet"
        return Finding(test="", p_value=math.nan, ratio=_UNKNOWN, note=note)
    pairing, largest = paired(first, second), max(bler.value or bler.high for bler in blers)
    if isinstance(pairing, Pairing) and pairing.rest > _MOST_UNSHARED * largest:
        pairing = "the strata that both sampled leave out too much"
    are_plain = all(map(_is_plain, results))
    is_sequential = first.tally.is_sequential or second.tally.is_sequential
    limits = [significance.lowest_unpaired_ratio(*order) for order in (blers, blers[::-1])]
    overall = _ratio(blers[0].value, blers[1].value, limits)

    if is_sequential and are_plain and all(map(records_failures, results)):
        # Different frames may be matched by number too: the test holds for any dependence.
        test = "sequential_paired" if isinstance(pairing, Pairing) else "sequential_unpaired"
        p_value, ratio = _sequential(first, second)
    elif isinstance(pairing, Pairing):
        test = "mcnemar" if are_plain else "weighted_paired"
        p_value, ratio = _mcnemar(*pairing.counts) if are_plain else _weighted(pairing)
    elif are_plain and not is_sequential:
        errors, frames = (first.block_errors, second.block_errors), (first.frames, second.frames)
        p_value = significance.fisher(errors, frames)
        test, ratio = "fisher", _agreeing(overall, p_value)
    else:
        test = "sequential_unpaired" if is_sequential else "weighted_unpaired"
        p_value, ratio = significance.unpaired_p_value(*blers), overall

    if isinstance(pairing, str):
        return Finding(test=test, p_value=p_value, ratio=ratio, note=f"unpaired: {pairing}")
    correlation = _correlation(results, blers, pairing)
    found = Finding(test, p_value, ratio, pairing, correlation)
    only_first, only_second, both = pairing.counts
    in_shared = only_first + both, only_second + both
    if all(2 * count >= each.block_errors for count, each in zip(in_shared, results, strict=True)):
        return found
    # A far better decoder ran far longer to reach `stop.errors`, so the shared frames hold few of
    # its failures. All frames may then give a narrower interval.
    note = "the ratio is of the two BLERs over all their frames, as few failures are in shared ones"
    other = dataclasses.replace(found, ratio=overall, note=note)
    is_narrower = quotient(overall.high, overall.low) < quotient(ratio.high, ratio.low)
    return other if is_narrower and found.better and other.better == found.better else found


def _is_plain(result: Result) -> bool:
    """Whether all frames came from the true channel with weight 1."""
    coverage = result.sampler.coverage(result.tally)
    if coverage is None or coverage.rest or len(result.tally.groups) != 1:
        return False
    return all(counts.weight == counts.frames for counts in result.tally.groups.values())


def _ratio(first: float, second: float, lowest: Sequence[float]) -> Estimate:
    """`lowest` has the lower limits of the ratio and of its inverse."""
    value, low, high = quotient(second, first), lowest[0], quotient(1, lowest[1])
    return Estimate(value, min(low, value), max(high, value))  # A NaN leaves both as they are.


def _agreeing(ratio: Estimate, p_value: float) -> Estimate:
    """The interval, with the exact test deciding whether it reaches across 1."""
    value, low, high = ratio
    if p_value >= LEVEL:
        return Estimate(value, min(low, 1.0), max(high, 1.0))
    if value > 1:
        return Estimate(value, max(low, 1.0), high)
    return Estimate(value, low, min(high, 1.0))


def _mcnemar(only_first: int, only_second: int, both: int) -> tuple[float, Estimate]:
    lowest = significance.lowest_paired_ratio
    limits = lowest(only_first, only_second, both), lowest(only_second, only_first, both)
    p_value = significance.mcnemar(only_first, only_second)
    return p_value, _agreeing(_ratio(only_first + both, only_second + both, limits), p_value)


def _weighted(pairing: Pairing) -> tuple[float, Estimate]:
    """The plain methods, on the counts of equal weight that have the same sums and variance.

    The noise that the shared frames leave out counts for whichever side weakens the claim.
    """
    ours, theirs, both = (each.value for each in pairing.sums)
    discordant = _unit(pairing.sums[0].plus(pairing.sums[1]))
    unit, rest = max(discordant, _unit(reduce(WeightedSum.plus, pairing.sums))), pairing.rest
    if not unit:  # No frame of the shared strata can fail.
        return 1.0, _UNKNOWN
    limits = [
        significance.lowest_paired_ratio((alone + rest) / unit, other / unit, both / unit)
        for alone, other in ((ours, theirs), (theirs, ours))
    ]
    fewer, more = sorted((ours, theirs))
    p_value = significance.mcnemar(min(fewer + rest, more) / discordant, more / discordant)
    return p_value, _agreeing(_ratio(ours + both, theirs + both, limits), p_value)


def _unit(failures: WeightedSum) -> float:
    """The weight of a typical failure, with one more allowed for where none was seen."""
    value, variance, step = failures
    scale = value + step
    if not (scale and variance):  # Squares may have underflowed.
        return scale
    return variance / scale + step / scale * step


def _sequential(first: Result, second: Result) -> tuple[float, Estimate]:
    frames = min(first.frames, second.frames)
    groups = (*first.tally.groups.values(), *second.tally.groups.values())
    ours, theirs = (counts.failed.among_first(frames)[0] for counts in groups)
    course = Course.of(ours, theirs, frames)
    limits = course.lowest_ratio, course.swapped.lowest_ratio
    return course.p_value, _ratio(len(ours), len(theirs), limits)


def _correlation(results: Sequence[Result], blers: list[Estimate], pairing: Pairing) -> float:
    """Two more failures are allowed for on each side, so that it never reaches 1."""
    covariance, deviations = pairing.covariance, []
    if all(map(_is_plain, results)):
        share = pairing.frames / math.prod(each.frames for each in results)
        covariance -= share * blers[0].value * blers[1].value
    for result, bler in zip(results, blers, strict=True):
        failures = result.effective_failures
        if not failures:
            return 0.0
        successes = 1 - bler.value if _is_plain(result) else 1.0
        deviations.append(bler.value / failures * math.sqrt(failures * successes + 2))
    return max(-1.0, min(1.0, covariance / deviations[0] / deviations[1]))
