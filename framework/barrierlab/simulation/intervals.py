"""The estimate of a block error rate, with its 95% interval."""

from collections.abc import Mapping
from typing import NamedTuple

from barrierlab.simulation.counts import Counts, Stratum, Tally

_TAIL = 0.025


class Estimate(NamedTuple):
    """A rate and its interval."""

    value: float
    low: float
    high: float

    @property
    def precision(self) -> float:
        """The interval's half-width, relative to the value."""
        return (self.high - self.low) / 2 / self.value if self.value else float("inf")


def clopper_pearson(errors: int, frames: int) -> Estimate:
    """The exact binomial interval."""
    from scipy.special import betaincinv

    low = betaincinv(errors, frames - errors + 1, _TAIL) if errors else 0.0
    high = betaincinv(errors + 1, frames - errors, 1 - _TAIL) if errors < frames else 1.0
    return Estimate(errors / frames if frames else 0.0, float(low), float(high))


def heaviest_frame(counts: Counts, chance: float) -> float:
    """The weight that one more failure in this stratum may be expected to have."""
    return max(chance, counts.weight_squares / counts.weight if counts.weight else 0.0)


def is_trusted(stratum: Stratum, tally: Tally) -> bool:
    """Whether this is the stratum with no channel error, and it has been tried and never failed.

    It then counts as zero. No number of frames could show that, for it holds nearly all the
    probability. On a channel with no noise it is all there is, and gets an interval as usual.
    """
    noisy = len(tally.strata) > 1 or tally.unsampled > 0
    return noisy and not any(stratum) and tally.strata[stratum].block_errors == 0


def weighted_gamma(strata: Mapping[Stratum, Counts], chances: Mapping[Stratum, float]) -> Estimate:
    """The interval of Fay and Feuer (1997) for a weighted sum of counts.

    Its upper limit allows for one more failure at the largest weight of any stratum, and so covers
    the strata that showed none.
    """
    from scipy.special import gammaincinv

    if not strata:
        return Estimate(0.0, 0.0, 0.0)
    value = sum(counts.error_weight / counts.frames for counts in strata.values())
    variance = sum(counts.error_weight_squares / counts.frames**2 for counts in strata.values())
    step = max(heaviest_frame(counts, chances[at]) / counts.frames for at, counts in strata.items())

    def quantile(mean: float, variance: float, level: float) -> float:
        return float(gammaincinv(mean**2 / variance, level)) * variance / mean if variance else mean

    high = quantile(value + step, variance + step**2, 1 - _TAIL)
    return Estimate(value, quantile(value, variance, _TAIL), high)


def sampled_estimate(tally: Tally) -> Estimate:
    """The share of the block error rate that lies in the strata with counts."""
    doubted = {at: counts for at, counts in tally.strata.items() if not is_trusted(at, tally)}
    return weighted_gamma(doubted, tally.chances)


def estimate(tally: Tally) -> Estimate:
    """The block error rate. A stratum that was never sampled may fail every time."""
    if (len(tally.strata) <= 1 and tally.unsampled == 0) or () in tally.strata:
        return clopper_pearson(tally.block_errors, tally.frames)
    value, low, high = sampled_estimate(tally)
    return Estimate(min(value, 1.0), min(low, 1.0), min(high + tally.unsampled, 1.0))
