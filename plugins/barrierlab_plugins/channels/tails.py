"""The law of a level's readings: the sample's own between its extremes, and fitted beyond them."""

import math

import numpy as np
from numpy.typing import ArrayLike

# Of a Weibull tail: near 0 it is a power law, at 1 exponential, and at 2 about Gaussian.
_SHAPES = np.linspace(0.05, 1.95, 20)
# A tail is fitted to the outermost √n readings. More would bring in the shape of the bulk.
_MOST_FITTED = 1000
_LEAST_CELLS = 1e-290  # An error that underflowed to 0 would be proved never to happen.


class _Tail:
    """The posterior predictive law of an upper tail, over its shape and its scale."""

    def __init__(self, median: float, outermost: np.ndarray) -> None:
        """`outermost` rises from the reading at which the tail starts."""
        self._median, self._unit, self._last = median, outermost[0] - median, outermost[-1]
        # One made-up reading at twice the distance keeps a short tail from passing for a wall.
        distances = np.append((outermost[1:] - median) / self._unit, 2)
        self._size, self._total = len(distances), self._hazards(distances).sum(axis=0)
        logs = _SHAPES * np.log(distances).sum() - self._size * np.log(self._total)
        self._weights = np.exp(logs - logs.max())

    @staticmethod
    def _hazards(distances: np.ndarray) -> np.ndarray:
        return (distances[..., None] ** _SHAPES - 1) / _SHAPES

    def _survival(self, values: ArrayLike) -> np.ndarray:
        distances = (np.maximum(values, self._last) - self._median) / self._unit
        return (1 + self._hazards(distances) / self._total) ** -self._size @ self._weights

    def cells_above(self, values: ArrayLike) -> np.ndarray:
        """The share above each value, of the cells that pass the highest reading."""
        shares = self._survival(values) / self._survival(self._last)
        return np.where(np.greater(values, self._last), shares, 1.0)


class SampledLaw:
    """What a further cell would read, with the methods of a distribution of `scipy.stats`.

    Under any law, that cell passes the highest of n readings one time in n + 1. The fit says only
    how far it then goes, and likewise below the lowest.

    Attributes:
        name: The level's written value.
        readings: Each value that was read, rising.
        counts: How often.
    """

    def __init__(self, name: object, readings: np.ndarray, counts: np.ndarray, step: float) -> None:
        """`step` is the resolution of the readings: equal ones are spread over it."""
        self.name, self.readings, self.counts = name, readings, counts
        self.size = size = int(counts.sum())
        middles = (readings[1:] + readings[:-1]) / 2
        self._knots = np.concatenate([[readings[0] - step / 2], middles, [readings[-1] + step / 2]])
        self._ranks = np.concatenate([[1], counts.cumsum()[:-1] + 0.5, [max(size, 1.001)]])
        fitted = min(math.isqrt(size) - 1, _MOST_FITTED)
        ranks, median = np.arange(fitted, -1, -1), float(self.ppf(0.5))
        lowest = np.interp(1 + ranks, self._ranks, self._knots)
        highest = np.interp(size - ranks, self._ranks, self._knots)
        self._lower = _Tail(-median, np.maximum(-lowest, step / 4 - median))
        self._upper = _Tail(median, np.maximum(highest, step / 4 + median))
        self._width = float(highest[0] - lowest[0] + step) / 1000

    def _cells(self, values: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Of n + 1 cells, those below and those above each value. Each keeps its digits."""
        ranks = np.interp(np.asarray(values), self._knots, self._ranks)
        low, high = self._lower.cells_above(np.negative(values)), self._upper.cells_above(values)
        return ranks - 1 + low + (1 - high), (self.size - ranks).clip(0) + high + (1 - low)

    def cdf(self, values: ArrayLike) -> np.ndarray:
        """The chance of a reading below each value."""
        return self._cells(values)[0] / (self.size + 1)

    def sf(self, values: ArrayLike) -> np.ndarray:
        """The chance of a reading above each value."""
        return self._cells(values)[1] / (self.size + 1)

    def pdf(self, values: np.ndarray) -> np.ndarray:
        """The density, over a thousandth of the level's width."""
        below, above = self._cells(np.array([values - self._width, values + self._width]))
        cells = np.where(below[0] < above[0], below[1] - below[0], above[0] - above[1])
        return cells / (2 * self._width * (self.size + 1))

    def ppf(self, chances: ArrayLike) -> np.ndarray:
        """The quantiles, as far as the sample reaches."""
        return np.interp(np.multiply(chances, self.size + 1), self._ranks, self._knots)

    def isf(self, chances: ArrayLike) -> np.ndarray:
        """The quantiles from the top."""
        return self.ppf(np.subtract(1, chances))

    def counted(self, thresholds: ArrayLike) -> np.ndarray:
        """The readings in each interval. One at a threshold belongs to the interval below it."""
        intervals = np.searchsorted(thresholds, self.readings)
        return np.bincount(intervals, self.counts, np.size(thresholds) + 1)

    def unseen(self, thresholds: ArrayLike) -> np.ndarray:
        """The cells that the law expects in each interval beyond those that were counted."""
        counts, (below, above) = self.counted(thresholds), self._cells(thresholds)
        # The share of the further cell on each side. Ties make the law differ from the counts.
        counted_below = counts.cumsum()[:-1]
        below = np.concatenate([[0], (below - counted_below).clip(0, 1), [1]])
        above = np.concatenate([[1], (above - (self.size - counted_below)).clip(0, 1), [0]])
        shares = np.where(below[:-1] > 0.5, -np.diff(above), np.diff(below))
        return shares.clip(_LEAST_CELLS)
