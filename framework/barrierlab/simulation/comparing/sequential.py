"""Tests and intervals that hold whenever one stops, from a test martingale for each hypothesis.

If the second BLER is at most r times the first, then X = (second fails) - r (first fails) has a
mean of at most 0 in every frame. The product of 1 + λX over the frames is then a supermartingale,
and so is its mean over many stakes λ. By Ville's inequality it ever reaches 40 with a probability
of at most 2.5%. At r = 1 it is the mixture likelihood ratio of the discordant frames.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from barrierlab.simulation.intervals import Estimate

LOOKS = np.round(128 * 1.15 ** np.arange(200)).astype(np.int64)
"""The numbers of frames at which the evidence is read."""

_THRESHOLD = math.log(40)  # Ville's bound, for 2.5% on each side
_STAKES = np.geomspace(0.003, 0.97, 24)
_ODDS = np.geomspace(0.003, 30, 32)  # By which an alternative's odds exceed the tested ones, less 1
_WIDEST = 60.0  # nats either way, beyond which a limit is 0 or infinite


class Course(NamedTuple):
    """How many frames had failed by each look: in the first task alone, the second, and both."""

    only_first: np.ndarray
    only_second: np.ndarray
    both: np.ndarray

    @classmethod
    def of(cls, first: np.ndarray, second: np.ndarray, frames: int) -> "Course":
        """From the rising numbers of each task's failed frames, up to so many frames."""
        looks = np.append(LOOKS[: np.searchsorted(LOOKS, frames)], frames)
        both = np.searchsorted(np.intersect1d(first, second, assume_unique=True), looks)
        return cls(
            np.searchsorted(first, looks) - both, np.searchsorted(second, looks) - both, both
        )

    @property
    def swapped(self) -> "Course":
        return Course(self.only_second, self.only_first, self.both)

    def evidence_above(self, ratio: float) -> float:
        """The most nats that any look had for a second BLER above `ratio` times the first."""
        stakes = _STAKES / max(ratio, 1.0)
        gains = np.log1p(np.outer([-ratio, 1, 1 - ratio], stakes))
        return float(_mixed(np.transpose(self) @ gains, np.sqrt(_STAKES)).max())

    @property
    def p_value(self) -> float:
        """Two-sided, for equal BLERs."""
        nats = max(self.evidence_above(1), self.swapped.evidence_above(1))
        return min(1.0, 2 * math.exp(-nats))

    @property
    def lowest_ratio(self) -> float:
        """The lower end of the 95% interval of the second BLER over the first."""
        return _edge(lambda log: self.evidence_above(math.exp(log)), -_WIDEST, _WIDEST)

    def is_settled(self, within: float) -> bool:
        """Whether one task is shown to be better, or both BLERs to be within this factor."""
        sides = self, self.swapped
        return any(side.evidence_above(1) > _THRESHOLD for side in sides) or all(
            side.evidence_above(1 / within) > _THRESHOLD for side in sides
        )


def anytime_interval(errors: int, frames: int) -> Estimate:
    """A rate with a 95% interval that holds under any rule for stopping."""

    def evidence(rate: float, factors: np.ndarray) -> float:
        """For the alternatives whose odds are these multiples of the rate's."""
        ratios = errors * np.log(factors) - frames * np.log1p((factors - 1) * rate)
        return float(_mixed(ratios, np.sqrt(_ODDS) / (1 + _ODDS)))

    low = _edge(lambda log: evidence(math.exp(log), 1 + _ODDS), -_WIDEST, 0)
    inverse = _edge(lambda log: evidence(math.exp(-log), 1 / (1 + _ODDS)), 0, _WIDEST)
    return Estimate(errors / frames if frames else math.nan, low, 1 / inverse if inverse else 1.0)


def _mixed(logs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The log of the weighted mean of exp(logs), along the last axis."""
    return np.logaddexp.reduce(logs + np.log(weights / weights.sum()), axis=-1)


def _edge(evidence: Callable[[float], float], start: float, end: float) -> float:
    """The x at which `evidence(ln x)`, which falls, crosses the threshold; 0 if it never does."""
    from scipy.optimize import brentq

    if evidence(start) <= _THRESHOLD:
        return 0.0
    return math.exp(brentq(lambda log: evidence(log) - _THRESHOLD, start, end, xtol=1e-9))
