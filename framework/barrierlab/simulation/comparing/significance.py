"""Two-sided tests of equal BLERs at a fixed sample, and 95% intervals of their ratio."""

import math

from barrierlab.simulation.intervals import Estimate

LEVEL = 0.05
Z = 1.959963984540054
"""The normal quantile of a two-sided test at `LEVEL`."""

_MOST_HYPERGEOMETRIC = 10**9  # frames; beyond, the binomial limit is as good and much faster


def quotient(above: float, below: float) -> float:
    """Infinite if only the divisor is 0, and NaN if both are."""
    if below:
        return above / below
    return math.inf if above else math.nan


def mcnemar(only_first: float, only_second: float) -> float:
    """McNemar's exact test: a binomial test at ½ of the frames that only one decoder lost.

    The counts may be fractions, as the effective counts of weighted frames are.
    """
    from scipy.special import betainc

    fewer, more = sorted((only_first, only_second))
    return min(1.0, 2 * float(betainc(more, fewer + 1, 0.5))) if more else 1.0


def fisher(errors: tuple[int, int], frames: tuple[int, int]) -> float:
    """Fisher's exact test, for the block errors of two independent samples."""
    from scipy import stats

    if not any(errors):
        return 1.0
    if sum(frames) > _MOST_HYPERGEOMETRIC:
        return float(stats.binomtest(errors[0], sum(errors), frames[0] / sum(frames)).pvalue)
    table = [[failed, sent - failed] for failed, sent in zip(errors, frames, strict=True)]
    return float(stats.fisher_exact(table).pvalue)


def lowest_paired_ratio(only_first: float, only_second: float, both: float) -> float:
    """The lower limit of the second BLER over the first, from the same frames.

    It inverts the score test of Nam and Blackwelder, given the frames that failed at all, and with
    a correction for continuity.
    """
    from scipy.optimize import brentq

    failed = only_first + only_second + both

    def excess(log: float) -> float:
        ratio = math.exp(log)
        # The expected count of `only_first` that is likeliest if this is the true ratio.
        linear = (both + only_first) * ratio**2 - (both + only_second + 2 * only_first)
        constant = only_first * (1 - ratio) * failed
        root = math.sqrt(max(0.0, linear**2 - 4 * (1 + ratio) * constant))
        variance = (root - linear) / 2 + failed * (ratio - 1)
        gap = both + only_second - ratio * (both + only_first) - (1 + ratio) / 2
        return gap - Z * math.sqrt(max(0.0, variance))

    most = math.log(1 + (both + only_second) / max(both + only_first, 0.5))
    return math.exp(brentq(excess, -40, most)) if excess(-40) > 0 else 0.0


def lowest_unpaired_ratio(first: Estimate, second: Estimate) -> float:
    """The lower limit of the second BLER over the first, from their own intervals.

    This is the method of variance estimates recovery (MOVER), of Donner and Zou.
    """
    if not (second.low and first.high):
        return 0.0 if first.high or not second.low else math.inf
    value, low = first.value / first.high, second.low / second.value
    spread = low * (2 - low)
    root = math.sqrt(max(0.0, value**2 - spread * (2 * value - 1)))
    return spread / (value + root) * second.value / first.high


def unpaired_p_value(first: Estimate, second: Estimate) -> float:
    """A normal test of the difference, with each variance read off the near side of an interval."""
    lower, upper = sorted((first, second))
    margin = math.hypot(lower.high - lower.value, upper.value - upper.low)
    score = Z * quotient(upper.value - lower.value, margin)
    return 1.0 if math.isnan(score) else math.erfc(score / math.sqrt(2))
