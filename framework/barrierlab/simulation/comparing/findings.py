"""Picks the test that suits two tasks' counts, and applies it."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

from barrierlab.simulation.comparing import significance
from barrierlab.simulation.comparing.pairing import Pairing, Side, paired, why_unpaired
from barrierlab.simulation.comparing.sequential import Course
from barrierlab.simulation.comparing.significance import LEVEL, quotient
from barrierlab.simulation.counts import Counts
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


@dataclass(frozen=True, kw_only=True)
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
    """Compare two tasks that met the same channel."""
    sides = [
        Side(
            each,
            each.sampler.coverage(each.tally) if each.tally.groups else None,
        )
        for each in (first, second)
    ]
    blers = [each.sampler.estimate(each.tally) for each in (first, second)]
    if any(math.isnan(bler.value) for bler in blers):
        note = "not compared: a BLER has no estimate yet"
        return Finding(test="", p_value=math.nan, ratio=_UNKNOWN, note=note)
    obstacle = why_unpaired(*sides)
    pairing = None if obstacle else paired(*sides)
    if pairing and pairing.rest > _MOST_UNSHARED * max(bler.value or bler.high for bler in blers):
        obstacle, pairing = "the strata that both sampled leave out too much", None
    plain = [counts for side in sides if (counts := side.plain)]
    is_sequential = first.tally.is_sequential or second.tally.is_sequential
    overall = _ratio(blers[0].value, blers[1].value, _either_way(blers))

    if is_sequential and len(plain) == 2 and all(side.is_recorded for side in sides):
        # Different frames may be matched by number too: the test needs no likeness of a pair.
        test = "sequential_paired" if pairing else "sequential_unpaired"
        p_value, ratio = _sequential(*plain)
    elif pairing:
        test = "mcnemar" if len(plain) == 2 else "weighted_paired"
        p_value, ratio = _plain_pairs(*pairing.counts) if len(plain) == 2 else _weighted(pairing)
    elif len(plain) == 2 and not is_sequential:
        errors = plain[0].block_errors, plain[1].block_errors
        p_value = significance.fisher(errors, (plain[0].frames, plain[1].frames))
        test, ratio = "fisher", _agreeing(overall, p_value)
    else:
        test = "sequential_unpaired" if is_sequential else "weighted_unpaired"
        p_value, ratio = significance.unpaired_p_value(*blers), overall

    found = Finding(test=test, p_value=p_value, ratio=ratio, pairing=pairing)
    if pairing is None:
        return dataclasses.replace(found, note=f"unpaired: {obstacle}")
    found = dataclasses.replace(found, correlation=_correlation(sides, blers, pairing))
    return _with_all_frames(found, overall, sides)


def _either_way(blers: list[Estimate]) -> tuple[float, float]:
    lowest = significance.lowest_unpaired_ratio
    return lowest(blers[0], blers[1]), lowest(blers[1], blers[0])


def _ratio(first: float, second: float, lowest: tuple[float, float]) -> Estimate:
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


def _plain_pairs(only_first: int, only_second: int, both: int) -> tuple[float, Estimate]:
    lowest: Callable[..., float] = significance.lowest_paired_ratio
    limits = lowest(only_first, only_second, both), lowest(only_second, only_first, both)
    p_value = significance.mcnemar(only_first, only_second)
    return p_value, _agreeing(_ratio(only_first + both, only_second + both, limits), p_value)


def _weighted(pairing: Pairing) -> tuple[float, Estimate]:
    """The plain methods, on the counts of equal weight that have the same sums and variance.

    The noise that the shared frames leave out is charged to whichever side weakens the claim.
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
    return p_value, _agreeing(_ratio(ours + both, theirs + both, (limits[0], limits[1])), p_value)


def _unit(failures: WeightedSum) -> float:
    """The weight of a typical failure, with one more allowed for where none was seen."""
    value, variance, step = failures
    scale = value + step
    if not (scale and variance):  # Squares may have underflowed.
        return scale
    return variance / scale + step / scale * step


def _sequential(first: Counts, second: Counts) -> tuple[float, Estimate]:
    frames = min(first.frames, second.frames)
    ours, theirs = (each.failed.among_first(frames)[0] for each in (first, second))
    course = Course.of(ours, theirs, frames)
    limits = course.lowest_ratio, course.swapped.lowest_ratio
    return course.p_value, _ratio(len(ours), len(theirs), limits)


def _correlation(sides: list[Side], blers: list[Estimate], pairing: Pairing) -> float:
    """Two more failures are allowed for on each side, so that it never reaches 1."""
    covariance, deviations = pairing.covariance, []
    if all(side.plain for side in sides):
        share = pairing.frames / math.prod(side.result.tally.frames for side in sides)
        covariance -= share * blers[0].value * blers[1].value
    for side, bler in zip(sides, blers, strict=True):
        tally = side.result.tally
        failures = side.result.sampler.rates(tally).effective_failures
        if not failures:
            return 0.0
        spared = 1 - bler.value if side.plain else 1.0
        deviations.append(bler.value / failures * math.sqrt(failures * spared + 2))
    return max(-1.0, min(1.0, covariance / deviations[0] / deviations[1]))


def _with_all_frames(found: Finding, overall: Estimate, sides: list[Side]) -> Finding:
    """Take the ratio from all frames where the shared ones hold too few of a decoder's failures.

    So it is when a far better decoder ran far longer to reach its `stop.errors`.
    """
    assert found.pairing
    only_first, only_second, both = found.pairing.counts
    whole = [side.result.tally.block_errors for side in sides]
    if 2 * (only_first + both) >= whole[0] and 2 * (only_second + both) >= whole[1]:
        return found
    other = dataclasses.replace(found, ratio=overall, note="the ratio is that of all frames")
    widths = [quotient(each.high, each.low) for each in (overall, found.ratio)]
    return (
        other if found.better and other.better == found.better and widths[0] < widths[1] else found
    )
