"""The one estimate that the methods give together, and how far it can be trusted."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from barrierlab.simulation.counts import Counts, ErrorKind, Tally
from barrierlab.simulation.intervals import Estimate, WeightedSum, clopper_pearson
from barrierlab.simulation.samplers.base import IntervalKind, Rates, Shares, weighted_rates
from barrierlab.simulation.samplers.rare.classes import ON_CORES, PARTS
from barrierlab.simulation.samplers.rare.cores import listed_cores
from barrierlab.simulation.samplers.rare.estimates import Estimates
from barrierlab.simulation.samplers.rare.ledger import COLUMNS, ROUNDS_USED
from barrierlab.simulation.samplers.rare.methods import CORES, ITERATIONS, PLAIN
from barrierlab.simulation.samplers.rare.state import RareState

# With fewer effective failures the interval is not trusted; and the estimate may be 1.5 times off.
_FAILURES_FOR_INTERVAL, _FAILURES_FOR_ESTIMATE = 15, 30
# A part of the BLER is measured by so many effective failures. With fewer it is bounded, if its
# upper limit adds at most this share of the BLER.
_FAILURES_FOR_PART, _MOST_ADDED_BY_PART = 12, 0.12
_MOST_DISPUTED = 0.1  # of the BLER, that another method or the unlisted cores may add
_LOOSEST_PROOF = 4  # times the estimate, for the proven limit to be the one reported
_TIGHT_PROOF = 1.5  # times the estimate: under such a limit no floor can be hidden


class Reading:
    """What the latest whole rounds say.

    Attributes:
        costs: (methods,): the work of those rounds.
    """

    def __init__(self, tally: Tally) -> None:
        self._state = state = RareState.of(tally.state)
        plain = [counts for group, counts in tally.groups.items() if group[1] == PLAIN]
        self._plain = sum((counts for counts in plain if counts.weight), Counts())

        # The numbers of the ledger's rounds. The first has no splitting, and only guides the next.
        numbers = np.arange(state.round - ROUNDS_USED, state.round + 1)
        last_whole = state.round - 1 if state.pending else state.round
        self._has_estimate = last_whole > 0
        self._searched_rounds = last_whole + 1 - state.searched_by
        first = state.searched_by if self._searched_rounds > 0 else int(self._has_estimate)
        self._rounds = np.flatnonzero((first <= numbers) & (numbers <= last_whole))[-ROUNDS_USED:]

        self.estimates = Estimates(state.ledger, self._rounds, state.bler)
        self.bler = self.estimates.bler
        self.costs = state.ledger.costs[self._rounds].sum(axis=0)
        self._relative = self.estimates.share()

    @cached_property
    def unlisted(self) -> float:
        """The BLER of cores that are neither listed nor seen by splitting.

        Cores that were found once, or only lately, stand for as many that were not found at all
        (Good and Turing). Splitting has counted those as far as it sees the listed ones.
        """
        cores, frames = self._state.cores, self._state.ledger.sizes[self._rounds, CORES].sum()
        is_fresh = (cores.sightings < 2) | (cores.exposures < frames)
        by_splitting = self.estimates.values[ITERATIONS:, ON_CORES].max()
        unseen = self.estimates.by_class[ON_CORES] - by_splitting
        return float(cores.shares[is_fresh].sum() * max(unseen, 0))

    @property
    def has_found_floor(self) -> bool:
        """Whether the cores alone give more than twice the estimate that the round began with."""
        by_cores = self.estimates.values[CORES, self.estimates.chosen[CORES]].sum()
        return bool(by_cores > 2 * self._state.bler)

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
        if self.estimates.excesses().max() > _MOST_DISPUTED * self.bler:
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
        if self._is_common or not self.bler:
            return ""
        if self._relative.effective_failures < _FAILURES_FOR_ESTIMATE:
            return "the estimate rests on few failures, so go by its interval"
        for name, classes in PARTS.items():
            if not _is_measured_or_bounded(self.estimates.share(classes)):
                return f"share_{name} rests on few failures, so go by the interval"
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

    def estimate_of(self, kind: ErrorKind) -> Estimate:
        """The rate of one kind of block error."""
        sampled = clopper_pearson(self._plain.only(kind).block_errors, self._plain.frames)
        columns = self._state.ledger.columns
        if kind not in columns:
            return Estimate(math.nan, math.nan, math.nan)
        if self._is_common or not self.bler:
            return sampled
        share = self.estimates.share_of(columns.index(kind)).estimate()
        bler = min(self.bler, self._state.proven)  # A part falls with the whole.
        value, low = bler * share.value, bler * share.low
        high = self.bler * share.high + self.unlisted
        return Estimate(value, low, max(high, sampled.high) if self.doubt else high)

    def rates(self) -> Rates:
        """The other figures of the point."""
        rates = weighted_rates(self._plain if self._plain.frames else Counts(frames=1))
        if not self._is_common:
            rates = self._with_weighted_failures(rates)
        if self.bler:
            shares = Shares(*(self.estimates.share(classes).value for classes in PARTS.values()))
            listed = self._state.cores
            cores = listed_cores(listed.cores, shares.cores * listed.shares)
            rates = replace(rates, shares=shares, cores=cores)
        return replace(rates, interval=self.reported()[1], note=self.note)

    def _with_weighted_failures(self, plain: Rates) -> Rates:
        """The failures' part of each mean is weighted, and that of the other frames stays plain."""
        sums = self.estimates.sums
        failing = (sums * self.estimates.chosen[..., None]).sum(axis=(0, 1))
        columns = self._state.ledger.columns
        added = dict(zip(columns, (failing - sums[PLAIN].sum(axis=0)).tolist(), strict=True))
        counters = dict(plain.counters)
        for name in (column[1:] for column in columns if column.startswith("#")):
            counters[name] = counters.get(name, 0.0) + added[f"#{name}"]
        for name in (column[1:] for column in columns if column.startswith("?")):
            if not plain.counters.get(name):  # It is too rare for the plain frames, and yet not 0.
                counters[name] = math.nan
        losses = dict(zip(columns, failing.tolist(), strict=True))
        return Rates(
            losses=np.array([losses.get(column, math.nan) for column in COLUMNS[:-1]]),
            iterations_p99=plain.iterations_p99,
            mean_iterations=plain.mean_iterations + added["iterations"],
            by_errors={},
            effective_failures=self._relative.effective_failures if self._has_estimate else 0.0,
            counters=counters,
        )


def _is_measured_or_bounded(part: WeightedSum) -> bool:
    if part.effective_failures >= _FAILURES_FOR_PART:
        return True
    return part.estimate().high - part.value <= _MOST_ADDED_BY_PART
