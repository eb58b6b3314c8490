"""The estimate that the rare sampler's counts give, and how far it can be trusted."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.simulation.counts import Counts, Tally
from barrierlab.simulation.intervals import Estimate, WeightedSum
from barrierlab.simulation.samplers.base import IntervalKind
from barrierlab.simulation.samplers.rare.cores import sizes_of
from barrierlab.simulation.samplers.rare.learning import Knowledge

WEIGHTED, SEARCH, PATTERNS = range(3)
"""The kinds of frame. A group is a round and one of these."""

_ROUNDS_USED = 3
_ROUNDS_REMEMBERED = 2
_FEWEST_FAILURES = 10  # effective ones, for an estimate to be trusted
_MOST_NEW = 0.1  # of the BLER, from cores that the rounds in use did not all have
_MOST_LISTED = 0.9  # of the BLER, from a list of codewords that was cut short
_COMMON = 100  # failures that plain sampling would have found in as many frames
_LOOSEST_PROOF = 4  # times the estimate, for the proven limit to be the one reported
_TAIL_FAILURES = 30
_HEAVIEST_TAIL = 0.9  # No weight is above a bound, so every tail grows lighter in the end.


def heaviest_of(*weights: ArrayLike) -> list[float]:
    """Of all these weights, those that show their tail, falling."""
    return sorted(filter(None, np.hstack(weights).tolist()), reverse=True)[: _TAIL_FAILURES + 1]


def unseen_tail(heaviest: list[float]) -> float:
    """How much more than these heaviest weights their law may give on average.

    The tail is taken as a power law, with Hill's (1975) index ξ raised by its standard error. The
    weights above w then have the mean w / (1 - ξ).
    """
    if len(heaviest) < _FEWEST_FAILURES:
        return 0.0
    *tail, start = heaviest
    index = float(np.log(np.divide(tail, start)).mean()) * (1 + len(tail) ** -0.5)
    return max(len(tail) * start / (1 - min(index, _HEAVIEST_TAIL)) - sum(tail), 0)


class Reading:
    """The weighted frames of the last rounds."""

    def __init__(self, tally: Tally) -> None:
        self._state = state = tally.state
        rounds = [group[0] for group in tally.groups if group[1] == WEIGHTED][-_ROUNDS_USED:]
        self._first = rounds[0]
        self.counts = counts = sum((tally.groups[at, WEIGHTED] for at in rounds), Counts())
        # A heavy failure counts against the precision for longer than it adds to the estimate.
        remembered = heaviest_of(*state["heaviest"][max(0, rounds[0] - _ROUNDS_REMEMBERED) :])
        self.failures = WeightedSum(
            counts.error_weight / counts.frames,
            counts.error_weight_squares / counts.frames**2,
            max(remembered, default=0.0) / counts.frames,
        )
        self._of_tilts = WeightedSum(*np.sum(state["of_tilts"][rounds[0] :], axis=0))
        self._largest_weight = 1 / min(state["true_shares"][at] for at in rounds)

    @property
    def _leaves_no_room(self) -> bool:
        """Whether the proven limit is so near that no floor can be hidden."""
        return bool(self._state["proven"] <= 1.5 * self.failures.value)

    @property
    def is_settled(self) -> bool:
        """Whether the failures outside all cores are well sampled too.

        Their weights have a heavy tail. Until many are seen they may look small beside the cores,
        and yet be half of the BLER.
        """
        return self._leaves_no_room or self._of_tilts.effective_failures >= 5 * _FEWEST_FAILURES

    @cached_property
    def doubt(self) -> str:
        """Why the failures that were found may not stand for all of them; "" if nothing says so."""
        state = self._state
        if state["proven"] == 0:
            return ""
        if not self.counts.block_errors:
            return "no failure was found"
        if self.failures.effective_failures < _FEWEST_FAILURES:
            return "a few frames hold most of the weight"
        if self._leaves_no_room:
            return ""
        if state["round"] <= state["complete_from"]:
            return "the search for a floor has only begun"
        # Common failures lie on ever new sets, which only take their share from the tilts.
        is_common = self.failures.value * self.counts.frames >= _COMMON
        known = Knowledge.of(state)
        if not is_common and known.part_found_since(self._first + 1) > _MOST_NEW:
            return "new cores are still being found"
        listed = np.isin(sizes_of(known.cores), state.get("crowded", ()))
        listed &= known.origins[:, 3] == 0
        if known.bler_parts[1][listed].sum() > _MOST_LISTED:
            return "the code has more light codewords than were found"
        return ""

    def reported(self) -> tuple[Estimate, IntervalKind]:
        """The interval that is the most use: proven if that is tight, and wide while in doubt."""
        value, low, high = self.failures.estimate()
        kind: IntervalKind = "estimated"
        if self.doubt:
            # No frame weighs more than this, so the limit covers whatever was not seen.
            unseen = self.failures._replace(step=self._largest_weight / self.counts.frames)
            high, kind = unseen.estimate().high, "sampled"
        else:
            heaviest = heaviest_of(*self._state["heaviest"][self._first :])
            high += unseen_tail(heaviest) / self.counts.frames
        proven = self._state["proven"]
        if proven < 1 and proven <= max(high, _LOOSEST_PROOF * value):
            value, low, high, kind = min(value, proven), min(low, proven), proven, "proven"
        return Estimate(value, low, high).capped(), kind
