"""The strata of a discrete channel, and their probabilities.

A stratum fixes the number of channel errors in each class of symbols.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from barrierlab.core.code import Code
from barrierlab.core.discrete import DiscreteChannel, checked_classes
from barrierlab.simulation.counts import Group

NEGLIGIBLE = 1e-60
"""A stratum that is no likelier than this is never sampled."""

_MOST_LISTED = 2**21


class Strata(NamedTuple):
    """All strata that are not negligible, likeliest first.

    Attributes:
        errors: (strata, classes).
        chances: (strata,).
        tails: (strata + 1,): the probability of all strata from each one on. The last is that of
            the negligible ones.
    """

    errors: np.ndarray
    chances: np.ndarray
    tails: np.ndarray

    def groups(self, start: int, stop: int) -> list[Group]:
        """Some strata, by their ranks."""
        return [tuple(row) for row in self.errors[start:stop].tolist()]

    def enough_for(self, tail: float) -> int:
        """How many of the likeliest strata leave at most this probability; or else all of them."""
        return max(1, int((self.tails[:-1] > tail).sum()))

    @property
    def noisy(self) -> float:
        """The probability that a frame has any channel error."""
        return float(self.chances[self.errors.any(axis=1)].sum())


def binomial_chance(errors: np.ndarray, sizes: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Bin(errors; sizes, rate), broadcast."""
    from scipy.special import gammaln, xlog1py, xlogy

    rest = np.maximum(sizes - errors, 0)
    ways = gammaln(sizes + 1) - gammaln(errors + 1) - gammaln(rest + 1)
    return np.exp(ways + xlogy(errors, rate) + xlog1py(rest, -rate)) * (errors <= sizes)


def class_rates(channel: DiscreteChannel, code: Code) -> np.ndarray:
    """The error rate of each class of symbols."""
    first = np.unique(checked_classes(channel, code), return_index=True)[1]
    return np.minimum(channel.error_thresholds(code)[first, -1], 1.0)


def class_counts(
    channel: DiscreteChannel, code: Code, words: np.ndarray, where: np.ndarray | bool = True
) -> np.ndarray:
    """(frames, classes): how many sent positions of each word hold a symbol of each class."""
    classes = np.asarray(channel.error_classes(code), np.int16)
    of_word = np.delete(np.where(where, classes.take(words), -1), code.punctured, axis=1)
    return np.stack([(of_word == each).sum(axis=1) for each in range(classes.max() + 1)], axis=1)


def likely_strata(channel: DiscreteChannel, code: Code, words: np.ndarray) -> Strata | None:
    """The strata, with their mean probabilities over these codewords. None if they are too many."""
    sizes, times = np.unique(class_counts(channel, code, words), axis=0, return_counts=True)
    axes, factors, unlisted = [], [], 0.0
    for size, rate in zip(sizes.T, class_rates(channel, code), strict=True):
        chances = binomial_chance(np.arange(size.max() + 1), size[:, None], rate)
        axes.append(np.flatnonzero(chances.max(axis=0) > NEGLIGIBLE))
        factors.append(chances[:, axes[-1]])
        unlisted += np.delete(chances, axes[-1], axis=1).sum(axis=1).max()
    if math.prod(map(len, axes)) > _MOST_LISTED:
        return None
    operands: list[Any] = [times / len(words), [0]]
    operands += [each for axis, f in enumerate(factors, 1) for each in (f, [0, axis])]
    grid = np.einsum(*operands, list(range(1, len(axes) + 1)))
    order = np.argsort(-grid, axis=None, kind="stable")[: (grid > NEGLIGIBLE).sum()]
    places = np.unravel_index(order, grid.shape)
    errors = np.stack([axis[place] for axis, place in zip(axes, places, strict=True)], axis=1)
    unlisted += grid[grid <= NEGLIGIBLE].sum()
    tails = np.append(np.cumsum(grid[places][::-1])[::-1], 0.0) + unlisted
    return Strata(errors, grid[places], tails)
