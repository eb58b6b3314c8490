"""Estimates of a rate, with their 95% intervals."""

import math
from typing import NamedTuple

_TAIL = 0.025
_TINY = 1e-305


class Estimate(NamedTuple):
    """A rate and its interval. The value is NaN where only the interval is known."""

    value: float
    low: float
    high: float

    @property
    def precision(self) -> float:
        """The interval's half-width, relative to the value."""
        return (self.high - self.low) / 2 / self.value if self.value > 0 else math.inf

    def capped(self) -> "Estimate":
        """The same, with nothing above 1."""
        return Estimate(*(min(each, 1.0) for each in self))


def clopper_pearson(errors: float, frames: float) -> Estimate:
    """The exact binomial interval."""
    from scipy.special import betaincinv

    low = betaincinv(errors, frames - errors + 1, _TAIL) if errors else 0.0
    high = betaincinv(errors + 1, frames - errors, 1 - _TAIL) if errors < frames else 1.0
    return Estimate(errors / frames if frames else math.nan, float(low), float(high))


class WeightedSum(NamedTuple):
    """A sum of weighted failures.

    Attributes:
        variance: The sum of the squares of its terms.
        step: The largest term that one more failure may be expected to add.
    """

    value: float = 0.0
    variance: float = 0.0
    step: float = 0.0

    def plus(self, other: "WeightedSum") -> "WeightedSum":
        """The sum of both."""
        step = max(self.step, other.step)
        return WeightedSum(self.value + other.value, self.variance + other.variance, step)

    @property
    def effective_failures(self) -> float:
        """How many failures of equal weight would give the same relative variance."""
        return self.value / self.variance * self.value if self.variance else 0.0

    def estimate(self) -> Estimate:
        """The gamma interval of Fay and Feuer (1997).

        Its upper limit allows for one more failure of weight `step`, and so covers the groups that
        showed none.
        """
        from scipy.special import gammaincinv

        def quantile(mean: float, variance: float, level: float) -> float:
            scale = variance / mean if variance else 0.0
            return float(gammaincinv(mean / scale, level)) * scale if scale else mean

        value, variance, step = self
        # In this unit no square underflows. A variance that has is at most that of one failure.
        unit = max(value, step) or 1.0
        mean, step = value / unit, step / unit
        variance = variance / unit / unit if variance > _TINY else mean**2
        high = quantile(mean + step, variance + step**2, 1 - _TAIL)
        return Estimate(value, unit * quantile(mean, variance, _TAIL), unit * high)
