"""WeightedFailures of the BLER, from failures that carry weights."""

from typing import NamedTuple

import numpy as np


class Share(NamedTuple):
    """A part of the BLER, from 0 to 1.

    Attributes:
        low: With `high`, its 95% interval.
        frames: The failures that were examined and belong to it, whatever their weights.
    """

    share: float
    low: float
    high: float
    frames: int


class WeightedFailures:
    """Divides a sample of failures. Each weight is a failure's term in an estimate of the BLER."""

    def __init__(self, weights: np.ndarray) -> None:
        self._weights = weights / weights.sum()
        self._squares = float((self._weights**2).sum())

    @property
    def effective_failures(self) -> float:
        """How many failures of equal weight would be worth as much."""
        return 1 / self._squares

    def of(self, members: list[int]) -> Share:
        """The share of the failures at these places in the sample.

        The interval is that of Korn and Graubard (1998): Clopper and Pearson's, for an effective
        number of failures. With equal weights it is the exact binomial one.
        """
        from scipy.special import betaincinv

        own, is_all = self._weights[members], len(members) == len(self._weights)
        share, squares = 1.0 if is_all else min(float(own.sum()), 1.0), float((own**2).sum())
        variance = squares * (1 - share) ** 2 + max(self._squares - squares, 0) * share**2
        # Never more than the whole sample's: a heavy failure of this kind may not have been met.
        size = self.effective_failures
        if variance > 0 and 0 < share < 1:
            size = min(size, share * (1 - share) / variance)
        inside, outside = size * share, size * (1 - share)
        low = float(betaincinv(inside, outside + 1, 0.025)) if inside > 1e-3 else 0.0
        high = float(betaincinv(inside + 1, outside, 0.975)) if outside > 1e-3 else 1.0
        return Share(share, low, high, len(members))


def by_priority(weights: np.ndarray, priorities: np.ndarray, count: int) -> np.ndarray:
    """The weights with which the first `count` failures stand for all, without bias.

    This is priority sampling (Duffield, Lund and Thorup, 2007).

    Args:
        weights: Of the failures, in the order of their priorities.
        priorities: Each weight over a uniform random number, falling.
        count: How many are kept.
    """
    return np.maximum(weights[:count], priorities[count] if count < len(weights) else 0.0)
