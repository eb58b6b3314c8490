"""The one estimate that the methods give together, and how far it can be trusted."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from barrierlab.simulation.counts import Counts, Tally
from barrierlab.simulation.intervals import Estimate, WeightedSum, clopper_pearson
from barrierlab.simulation.samplers.base import IntervalKind, Rates, Shares, weighted_rates
from barrierlab.simulation.samplers.rare.classes import ON_CORES
from barrierlab.simulation.samplers.rare.cores import listed_cores
from barrierlab.simulation.samplers.rare.ledger import COLUMNS, ROUNDS_USED
from barrierlab.simulation.samplers.rare.methods import CORES, ITERATIONS, PLAIN
from barrierlab.simulation.samplers.rare.state import RareState

# With fewer effective failures the interval is not trusted; and the estimate may be 1.5 times off.
_FAILURES_FOR_INTERVAL, _FAILURES_FOR_ESTIMATE = 15, 30

# A class is taken from the method whose estimate has the highest lower limit at the first level.
# That prefers one that sees more, and of two that agree the more precise. Another disputes the
# class if its lower limit at the second level is above what is reported.
_CHOOSING_LEVEL, _DISPUTING_LEVEL = 0.005, 0.1
_MOST_DISPUTED = 0.1  # of the BLER, that another method or the unlisted cores may add
_LOOSEST_PROOF = 4  # times the estimate, for the proven limit to be the one reported
_TIGHT_PROOF = 1.5  # times the estimate: under such a limit no floor can be hidden


class Reading:
    """The latest whole rounds.

    Attributes:
        estimates: (methods, classes).
        chosen: (methods, classes): whether the class is taken from that method.
        deviations: (methods,): the standard deviation of what each adds to the BLER.
        costs: (methods,).
    """

    def __init__(self, tally: Tally) -> None:
        self._state = state = RareState.of(tally.state)
        plain = [counts for group, counts in tally.groups.items() if group[1] == PLAIN]
        self._plain = sum((counts for counts in plain if counts.weight), Counts())
        ledger = state.ledger
        numbers = np.arange(state.round - ROUNDS_USED, state.round + 1)
        whole = np.flatnonzero((numbers >= 0) & (numbers < state.round + (not state.pending)))
        # The first round has no splitting, so its figure only guides the next.
        self._has_estimate = bool((numbers[whole] > 0).any())
        searched = whole[numbers[whole] >= state.searched_by]
        self._searched_rounds = len(searched)
        later = whole[numbers[whole] > 0] if self._has_estimate else whole
        self._used = used = (searched if len(searched) else later)[-ROUNDS_USED:]
        # All methods weigh the rounds alike, since the classes change with the list of cores.
        parts = ledger.budgets[used] / ledger.budgets[used].sum()
        factors = parts[:, None] / ledger.sizes[used].clip(1)
        self._sums = np.einsum("rm,rmcx->mcx", factors, ledger.sums[used])
        self.estimates, self.costs = self._sums[..., 0], ledger.costs[used].sum(axis=0)
        self._largest = (factors[..., None] * ledger.largest[used]).max(axis=0, initial=0)
        unit = self.estimates.max() or 1.0
        logs = ledger.log_products[used] + 2 * (np.log(factors) - math.log(unit))[..., None, None]
        products = np.exp(logs).sum(axis=0)
        squares, own = (self.estimates / unit) ** 2, np.einsum("mcc->mc", products)
        # A variance that has underflowed is at most that of one failure.
        self._failures = np.divide(squares, own, out=np.ones(own.shape), where=own > 0).clip(1)
        limits = self._lower_limits(_CHOOSING_LEVEL)
        # One failure of these two may weigh many times the BLER, and yet be no surprise.
        is_luck = (self._failures < 2) & (limits < state.bler) & (self._largest > state.bler / 4)
        is_luck[ITERATIONS:] = False
        best = np.where(is_luck, -1, limits).argmax(axis=0)
        self.chosen = np.arange(len(own))[:, None] == best
        variances = np.einsum("ma,mab,mb->m", 1.0 * self.chosen, products, 1.0 * self.chosen)
        self.deviations = unit * np.sqrt(variances)
        self.by_class = (self.estimates * self.chosen).sum(axis=0)
        self.bler = float(self.by_class.sum())
        # In units of the BLER, so that no square underflows.
        scale = self.bler or 1.0
        variance, step = ((self.deviations / scale) ** 2).sum(), self._largest[self.chosen].max()
        self._relative = WeightedSum(self.bler / scale, float(variance), float(step / scale))

    def _lower_limits(self, level: float) -> np.ndarray:
        """(methods, classes), by the gamma law of each estimate's effective failures."""
        from scipy.special import gammaincinv

        return np.asarray(self.estimates * gammaincinv(self._failures, level) / self._failures)

    @cached_property
    def excesses(self) -> np.ndarray:
        """(methods,): how much more than is reported each sees, in the classes that it disputes."""
        # One family alone is no dispute: of so many methods and classes, one is often lucky.
        shown = np.minimum(self._lower_limits(_DISPUTING_LEVEL), self.estimates - self._largest)
        return np.asarray((shown - self.by_class).clip(0).sum(axis=1))

    @cached_property
    def unlisted(self) -> float:
        """The BLER of cores that are neither listed nor seen by splitting.

        Cores that were found once, or only lately, stand for as many that were not found at all
        (Good and Turing). Splitting has counted those as far as it sees the listed ones.
        """
        cores, frames = self._state.cores, self._state.ledger.sizes[self._used, CORES].sum()
        is_fresh = (cores.sightings < 2) | (cores.exposures < frames)
        unseen = self.by_class[ON_CORES] - self.estimates[ITERATIONS:, ON_CORES].max()
        return float(cores.shares[is_fresh].sum() * max(unseen, 0))

    @property
    def has_found_floor(self) -> bool:
        """Whether the cores alone give more than twice the estimate that the round began with."""
        return bool(self.estimates[CORES, self.chosen[CORES]].sum() > 2 * self._state.bler)

    @cached_property
    def _doubt(self) -> str:
        """Why the failures that were found may not stand for all of them; "" if nothing says so."""
        if self._state.proven == 0:
            return ""
        if not self._has_estimate:
            return "splitting has not had its first round"
        if not self.bler:
            return "no failure was found"
        if self._relative.effective_failures < _FAILURES_FOR_INTERVAL:
            return "a few frames hold most of the weight"
        if self._state.proven <= _TIGHT_PROOF * self.bler:
            return ""
        if self._searched_rounds < ROUNDS_USED:
            return "the search for a floor has only begun"
        if self.unlisted > _MOST_DISPUTED * self.bler or self.has_found_floor:
            return "new cores are still being found"
        if self.excesses.max() > _MOST_DISPUTED * self.bler:
            return "the methods do not agree yet"
        return ""

    @cached_property
    def _weighted(self) -> Estimate:
        _, low, high = self._relative.estimate()
        return Estimate(self.bler, self.bler * low, self.bler * high + self.unlisted)

    @cached_property
    def _sampled(self) -> Estimate:
        return clopper_pearson(self._plain.block_errors, self._plain.frames)

    @cached_property
    def _is_common(self) -> bool:
        """Whether the plain frames say more than the others."""
        if self._plain.block_errors < _FAILURES_FOR_ESTIMATE:
            return False
        return bool(self._doubt) or self._sampled.precision <= self._weighted.precision

    @property
    def doubt(self) -> str:
        """Why the estimate that is reported cannot be trusted yet; "" if it can."""
        return "" if self._is_common else self._doubt

    @property
    def note(self) -> str:
        """What a reader must know. A point goes on while there is anything."""
        if self.doubt:
            return f"not to be trusted yet: {self.doubt}; raise the stop limits"
        is_rough = self._relative.effective_failures < _FAILURES_FOR_ESTIMATE
        if is_rough and self.bler and not self._is_common:
            return "the estimate rests on few failures, so go by its interval"
        return ""

    @property
    def precision(self) -> float:
        """That of the estimate, which a proven limit does not improve."""
        return (self._sampled if self._is_common else self._weighted).precision

    def reported(self) -> tuple[Estimate, IntervalKind]:
        """The interval that is the most use: proven if that is tight, and wide while in doubt."""
        value, low, high = self._sampled if self._is_common else self._weighted
        kind: IntervalKind = "sampled" if self._is_common or self.doubt else "estimated"
        if self.doubt:
            # Only the plain frames limit whatever was not seen.
            high = max(high, self._sampled.high)
        proven = self._state.proven
        if proven < 1 and proven <= max(high, _LOOSEST_PROOF * value):
            value, low, high, kind = min(value, proven), min(low, proven), proven, "proven"
        if not (value or self._has_estimate or proven == 0):
            value = math.nan
        return Estimate(value, low, high).capped(), kind

    def rates(self) -> Rates:
        """The other figures of the point."""
        rates = weighted_rates(self._plain if self._plain.frames else Counts(frames=1))
        if not self._is_common:
            rates = self._with_weighted_failures(rates)
        if self.bler:
            parts = (self.by_class / self.bler).tolist()
            shares = Shares(parts[ON_CORES], sum(parts[1::2]), sum(parts[2::2]))
            cores = listed_cores(
                self._state.cores.cores, parts[ON_CORES] * self._state.cores.shares
            )
            rates = replace(rates, shares=shares, cores=cores)
        return replace(rates, interval=self.reported()[1], note=self.note)

    def _with_weighted_failures(self, plain: Rates) -> Rates:
        """The failures' part of each mean is weighted, and that of the other frames stays plain."""
        failing = (self._sums * self.chosen[..., None]).sum(axis=(0, 1))
        columns = self._state.ledger.columns
        added = dict(zip(columns, (failing - self._sums[PLAIN].sum(axis=0)).tolist(), strict=True))
        counters = dict(plain.counters)
        for column in columns[len(COLUMNS) :]:
            counters[column[1:]] = counters.get(column[1:], 0.0) + added[column]
        return Rates(
            losses=failing[:4],
            mean_iterations=plain.mean_iterations + added["iterations"],
            by_errors={},
            effective_failures=self._relative.effective_failures if self._has_estimate else 0.0,
            counters=counters,
        )
