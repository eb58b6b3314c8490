"""Each method's estimate of each class of failure, and which of them is reported."""

import math

import numpy as np

from barrierlab.simulation.intervals import WeightedSum
from barrierlab.simulation.samplers.rare.ledger import Ledger
from barrierlab.simulation.samplers.rare.methods import ITERATIONS

# A class is taken from the method whose estimate has the highest lower limit at the first level.
# That prefers one that sees more, and of two that agree the more precise. Another disputes the
# class if its lower limit at the second level is above what is reported.
_CHOOSING_LEVEL, _DISPUTING_LEVEL = 0.005, 0.1
_OUTLIER = 0.25  # of the BLER: a single failure that weighs more may be an outlier


class Estimates:
    """The weighted mean of some rounds of the ledger.

    Attributes:
        sums: (methods, classes, columns of the ledger).
        values: (methods, classes): the first of those columns, which is the BLER.
        failures: (methods, classes): the effective number of failures behind each value.
        chosen: (methods, classes): whether the class is taken from that method.
        by_class: (classes,): the chosen values.
        bler: Their sum.
    """

    def __init__(self, ledger: Ledger, rounds: np.ndarray, expected: float) -> None:
        """`expected` is the estimate that the last round began with."""
        # All methods weigh the rounds alike, since the classes change with the list of cores.
        round_weights = ledger.budgets[rounds] / ledger.budgets[rounds].sum()
        factors = round_weights[:, None] / ledger.sizes[rounds].clip(1)
        self.sums = np.einsum("rm,rmcx->mcx", factors, ledger.sums[rounds])
        self.values = self.sums[..., 0]
        self._largest = (factors[..., None] * ledger.largest[rounds]).max(axis=0, initial=0)

        # Variances are in this unit, so that no square underflows.
        self._unit = self.values.max() or 1.0
        log_factors = 2 * (np.log(factors) - math.log(self._unit))
        log_products = ledger.log_products[rounds] + log_factors[..., None, None]
        self._covariances = np.exp(log_products).sum(axis=0)
        variances = np.einsum("mcc->mc", self._covariances)
        squares = (self.values / self._unit) ** 2
        # A variance that has underflowed is at most that of one failure.
        failures = np.divide(squares, variances, out=np.ones(squares.shape), where=variances > 0)
        self.failures = failures.clip(1)

        self.chosen = np.arange(len(self.values))[:, None] == self._best_methods(expected)
        self.by_class = (self.values * self.chosen).sum(axis=0)
        self.bler = float(self.by_class.sum())

    def _best_methods(self, expected: float) -> np.ndarray:
        limits = self._lower_limits(_CHOOSING_LEVEL)
        # One plain frame, or one of the mixture that is off the cores, may weigh many times the
        # BLER and yet be no surprise. It yields to splitting, if that has seen its class.
        is_outlier = (self.failures < 2) & (limits < expected)
        is_outlier &= self._largest > _OUTLIER * expected
        is_outlier &= self.values[ITERATIONS:].any(axis=0)
        is_outlier[ITERATIONS:] = False
        return np.asarray(np.where(is_outlier, -1, limits).argmax(axis=0))

    def _lower_limits(self, level: float) -> np.ndarray:
        """(methods, classes), by the gamma law of each value's effective failures."""
        from scipy.special import gammaincinv

        return np.asarray(self.values * gammaincinv(self.failures, level) / self.failures)

    def deviations(self, classes: slice = slice(None)) -> np.ndarray:
        """(methods,): the standard deviation of what each adds to the BLER of these classes."""
        chosen, covariances = 1.0 * self.chosen[:, classes], self._covariances[:, classes, classes]
        variances = np.einsum("ma,mab,mb->m", chosen, covariances, chosen)
        return np.asarray(self._unit * np.sqrt(variances))

    def share(self, classes: slice = slice(None)) -> WeightedSum:
        """The failures of these classes, in units of the BLER."""
        scale = self.bler or 1.0
        variance = ((self.deviations(classes) / scale) ** 2).sum()
        largest = (self._largest * self.chosen)[:, classes].max()
        value = self.by_class[classes].sum()
        return WeightedSum(float(value / scale), float(variance), float(largest / scale))

    def share_of(self, column: int) -> WeightedSum:
        """The failures that a column of 0s and 1s marks, in units of the BLER."""
        scale = self.bler or 1.0
        values = self.sums[..., column] * self.chosen / scale
        largest = self._largest * self.chosen / scale
        # Their squares are not kept. No family weighs more than its classes' heaviest together.
        bounds = values.sum(axis=1) * (largest * (values > 0)).sum(axis=1)
        variance = np.minimum(bounds, (self.deviations() / scale) ** 2).sum()
        return WeightedSum(float(values.sum()), float(variance), float(largest.max()))

    def excesses(self) -> np.ndarray:
        """(methods,): how much more than is reported each sees, in the classes that it disputes."""
        # One family alone is no dispute: of so many methods and classes, one is often lucky.
        shown = np.minimum(self._lower_limits(_DISPUTING_LEVEL), self.values - self._largest)
        return np.asarray((shown - self.by_class).clip(0).sum(axis=1))
