"""Stratified sampling by the number of channel errors.

The state holds, beside the round's `pending` batches:

- `chances`: the probability of each stratum that has counts, in the order of the counts;
- `proven`: for each of them, whether the decoder's guarantee covers it;
- `misread`: present if the assumed channel has other hard symbols, so that the decoder meets errors
  in the stratum with none too;
- `unsampled`: the probability of all other strata;
- `plain_losses`: [stratum, sums of `Verdict.losses`] for each stratum where a plain frame failed.
"""

import heapq
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from barrierlab.core.code import Code
from barrierlab.core.decoder import Correctable
from barrierlab.core.discrete import hard_symbols, hard_transitions, is_discrete
from barrierlab.core.registry import name_of
from barrierlab.errors import OptionError
from barrierlab.simulation.batches import FIRST_FRAMES, Batch, Proposal, next_batch
from barrierlab.simulation.counts import BLOCK, LOSSES, PLAIN, ErrorKind, Group, State, Tally
from barrierlab.simulation.intervals import Estimate, clopper_pearson
from barrierlab.simulation.judging import Verdict
from barrierlab.simulation.samplers import proof, strata
from barrierlab.simulation.samplers.base import Coverage, Rates, Sampler, Source
from barrierlab.simulation.samplers.plain import PlainSampler, plain_frames, plain_rates
from barrierlab.simulation.samplers.pooling import Pooled, by_stratum
from barrierlab.simulation.task import Task

MAX_STRATA = 2000
"""A point whose first round would need more is sampled plainly."""

_QUIET = 0.1  # With a smaller share of noisy frames, the first strata beat plain sampling.
_COMMON_BLER = 0.02  # At a higher BLER, strata gain too little over plain sampling.
_GROWTH = 0.4  # of the frames, in a round: more plans less often, and overshoots further
_ERROR_FREE = 0.05  # of the frames, for the stratum with no error
_FEWEST_BATCHES, _MOST_BATCHES = 4, 512  # in a round: to keep workers busy, and the state small
_MOST_ERROR_FREE_BATCHES = 128
# The strata that are not opened may hold at most these shares.
_REST_OF_NOISE, _REST_OF_WIDTH, _REST_OF_BLER = 0.01, 0.02, 0.05
_REST_OF_WIDTH_AT_END = 0.05


class StratifiedSampler(Sampler):
    """Samples each number of errors on its own, and spends frames where they cut the variance.

    Where most frames have errors it begins with plain frames, and stays with them if they fail
    often. They count in every stratum, also in those that have no frames of their own.
    """

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        if not is_discrete(task.channel):
            problem = (
                f"needs strata, and the channel {name_of(task.channel)} has none: only a "
                "DiscreteChannel does, whose noise and likelihoods are left to its matrix"
            )
            raise OptionError("sampler", task.sampler, f"{problem}; use plain")
        self._channel = task.channel

    @cached_property
    def _strata(self) -> strata.Strata | None:
        """Means over a fixed sample of codewords. The estimate uses each frame's own weight."""
        code, classes = self.task.code, len(strata.class_rates(self._channel, self.task.code))
        frames = 1 if classes == 1 else int(np.clip(2**27 // code.n**2, 16, 4096))
        words = self.task.draw_words(code, frames, np.random.default_rng(0))
        return strata.likely_strata(self._channel, code, words)

    @cached_property
    def _correctable(self) -> Correctable | None:
        return proof.promise_of(self.task)

    @cached_property
    def _first_round(self) -> list[Group]:
        """The strata that hold nearly all the noisy frames. Empty if they are too many."""
        if self._strata is None:
            return []
        count = self._strata.enough_for(_REST_OF_NOISE * self._strata.noisy)
        return self._strata.groups(0, count) if count <= MAX_STRATA else []

    def next_round(self, tally: Tally) -> State:
        known, opened = self._strata, len(tally.state.get("chances", ()))
        # As many plain frames as the strata's first round will cost.
        pilot = FIRST_FRAMES * len(self._first_round) if known and known.noisy > _QUIET else 0
        fails_often = tally.block_errors > _COMMON_BLER * tally.frames
        if known and opened:
            pending = [*self._newly_opened(known, tally, opened), *self._allocate(tally)]
            pending = [*self._error_free(tally, pending), *pending]
            # Where every stratum is proven, only a limit can end the point.
            pending = pending or known.groups(opened - 1, opened)
        elif tally.frames < pilot or fails_often or not self._first_round:
            pending = self._plain_round(tally.frames, pilot)
        else:
            pending = self._first_round
        return {**tally.state, "pending": pending}

    def _plain_round(self, done: int, at_least: int) -> list[Group]:
        wanted = at_least if done < at_least else (1 + _GROWTH) * done
        pending: list[Group] = []
        while not pending or (done < wanted and len(pending) < _MOST_BATCHES):
            done += next_batch(self.task.code, PLAIN, done).frames
            pending.append(PLAIN)
        return pending

    @staticmethod
    def _newly_opened(known: strata.Strata, tally: Tally, opened: int) -> list[Group]:
        """The next strata, until the rest is small beside both the estimate and its interval."""
        wanted = 2 * opened
        value, low, high = Pooled(tally).opened_sum.estimate()
        if value:
            rest = min(_REST_OF_WIDTH * (high - low), _REST_OF_BLER * value)
            wanted = min(wanted, known.enough_for(rest))
        return known.groups(opened, wanted)

    def _error_free(self, tally: Tally, pending: list[Group]) -> list[Group]:
        """Batches of the stratum with no error, which no interval covers.

        A decoder that loses a few clean words has a floor that no other stratum shows.
        """
        groups = [group for group in tally.groups if group != PLAIN]
        batches = list[Group]()
        for group, is_proven in zip(groups, tally.state["proven"], strict=True):
            if any(group) or is_proven or group in pending:
                continue
            done = tally.groups[group].frames
            while done < _ERROR_FREE * tally.frames and len(batches) < _MOST_ERROR_FREE_BATCHES:
                done += next_batch(self.task.code, group, done).frames
                batches.append(group)
        return batches

    def _allocate(self, tally: Tally) -> list[Group]:
        """Neyman allocation, a batch at a time.

        Each stratum counts with one failure more than it showed, so that none is dropped by chance.
        """
        uncertain = Pooled(tally).uncertain

        def bid(group: Group, frames: int) -> tuple[float, Group, int]:
            stratum = uncertain[group]
            before = frames + stratum.plain_frames
            second_moment = stratum.squares / stratum.frames + stratum.heaviest**2 / before
            added = next_batch(self.task.code, group, frames).frames
            return -second_moment / (before * (before + added)), group, frames + added

        done = {group: stratum.counts.frames for group, stratum in uncertain.items()}
        bids = [bid(group, frames) for group, frames in done.items()]
        heapq.heapify(bids)
        budget, chosen = _GROWTH * tally.frames, list[Group]()
        while (
            bids and len(chosen) < _MOST_BATCHES and (budget > 0 or len(chosen) < _FEWEST_BATCHES)
        ):
            _, group, after = bids[0]
            heapq.heapreplace(bids, bid(group, after))
            budget -= after - done[group]
            done[group] = after
            chosen.append(group)
        return chosen

    def propose(self, code: Code, batch: Batch) -> Proposal:
        """A frame's weight is the chance of its stratum, given its codeword."""
        if batch.group == PLAIN:
            return plain_frames(self.task, code, batch)
        rng = batch.generator(self.task.stream)
        sent = self.task.draw_words(code, batch.size, rng)
        outputs, sizes = self._channel.corrupt_exactly(sent, code, batch.group, rng)
        lowest = sizes.min()
        spread = np.arange(lowest, sizes.max() + 1)[:, None]
        rates = strata.class_rates(self._channel, code)
        chances = strata.binomial_chance(np.array(batch.group), spread, rates)
        weights = np.take_along_axis(chances, sizes - lowest, axis=0).prod(axis=1)
        return Proposal(sent, outputs, weights)

    def observe(self, code: Code, batch: Batch, frames: Proposal, verdict: Verdict) -> Any:
        """The stratum and the losses of each plain frame that failed."""
        if not len(verdict.failed):
            return []
        sent, outputs = frames.sent[verdict.failed], frames.outputs[verdict.failed]
        proof.require_kept(self._correctable, self.task, sent, outputs)
        if batch.group != PLAIN:
            return []
        return list(zip(self._strata_of(code, sent, outputs), verdict.losses.tolist(), strict=True))

    def _strata_of(self, code: Code, sent: np.ndarray, outputs: np.ndarray) -> list[list[int]]:
        wrong = hard_symbols(self._channel, code, outputs) != sent
        return list(strata.class_counts(self._channel, code, sent, wrong).tolist())

    def sources(self, tally: Tally) -> list[Source]:
        return Pooled(tally).sources() if tally.state.get("chances") else super().sources(tally)

    def terms(self, tally: Tally, source: Source, failed: Proposal) -> np.ndarray:
        if not tally.state.get("chances"):
            return super().terms(tally, source, failed)
        pooled = Pooled(tally)
        if source.group != PLAIN:
            return failed.weights / pooled.opened[source.group].frames
        met = self._strata_of(self.task.code, failed.sent, failed.outputs)
        return np.array([pooled.plain_term(tuple(stratum)) for stratum in met])

    def absorb(self, tally: Tally, batch: Batch, observed: Any) -> State:
        state = dict(super().absorb(tally, batch, observed))
        opened = len(tally.groups.keys() - {PLAIN})
        if self._strata and opened > len(state.get("chances", ())):
            # Strata are opened in order of probability.
            state["chances"] = self._strata.chances[:opened].tolist()
            state["proven"] = self._proven(self._strata.errors[:opened])
            state["unsampled"] = float(self._strata.tails[opened])
            if not proof.sees_true_symbols(self.task):
                state["misread"] = True
        if observed and self._first_round:
            sums = by_stratum([*state.get("plain_losses", ()), *observed])
            state["plain_losses"] = [[list(at), each.tolist()] for at, each in sums.items()]
        return state

    def _proven(self, errors: np.ndarray) -> list[bool]:
        if self._correctable is None:
            return [False] * len(errors)
        code, channel = self.task.code, self._channel
        law = hard_transitions(channel, code), np.asarray(channel.error_classes(code))
        return proof.covers_counts(self._correctable, code, *law, errors).tolist()

    @classmethod
    def estimate(cls, tally: Tally) -> Estimate:
        if _is_plain(tally):
            return clopper_pearson(tally.block_errors, tally.frames)
        return Pooled(tally).estimate()

    @classmethod
    def estimate_of(cls, tally: Tally, kind: ErrorKind) -> Estimate:
        plain_losses = by_stratum(tally.state.get("plain_losses", ()))
        for losses in plain_losses.values():
            losses[BLOCK] = losses[LOSSES.index(f"{kind}_weight")]
        state = {**tally.state, "plain_losses": plain_losses.items()}
        return super().estimate_of(replace(tally, state=state), kind)

    @classmethod
    def is_precise(cls, tally: Tally, precision: float) -> bool:
        bler = cls.estimate(tally)
        if bler.precision > precision or _is_plain(tally):
            return bler.precision <= precision
        pooled, width = Pooled(tally), bler.high - bler.low
        return pooled.rest_is_resolved or pooled.unsampled <= _REST_OF_WIDTH_AT_END * width

    @classmethod
    def rates(cls, tally: Tally) -> Rates:
        if not tally.state.get("chances"):
            return plain_rates(tally.groups[PLAIN])
        return Pooled(tally).rates()

    @classmethod
    def coverage(cls, tally: Tally) -> Coverage:
        if not tally.state.get("chances"):
            return PlainSampler.coverage(tally)
        return Pooled(tally).coverage()


def _is_plain(tally: Tally) -> bool:
    """Whether all frames have weight 1: no stratum is open, or the channel has only one."""
    opened = len(tally.state.get("chances", ()))
    return not opened or (len(tally.groups) == 1 and tally.state["unsampled"] == 0)
