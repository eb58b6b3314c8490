"""The rare sampler's rounds, and its estimate.

Round r has three groups of frames: (r, 0) come from the mixture and carry weights, (r, 1) search
for cores, and (r, 2) go through the light error patterns. A round's mixture is fixed before its
frames are drawn, so each round gives an unbiased estimate. The last three are used, and the earlier
ones were pilots.

Beside the arrays of `Knowledge` and the `pending` batches, the state holds:

- `round`: its number;
- `heaviest`: for each round, the largest weights of its failures;
- `of_tilts`: for each round, the tilts' part of the failures' sums of w and w²;
- `patience`: the frames that a point goes on for while that part rests on few failures;
- `true_shares`: for each round, the true channel's share;
- `first_trials`: `Knowledge.trials` at the start of the round;
- `complete_from`: the first round whose mixture has all that the least search must give;
- `crowded`: the weights that have more codewords than were listed at the start;
- `proven`: the upper limit that the decoder's guarantee gives, or 1.
"""

import dataclasses
import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from barrierlab.core.code import Code
from barrierlab.core.decoder import Correctable
from barrierlab.simulation.batches import Batch, Proposal, next_batch
from barrierlab.simulation.counts import Counts, Group, State, Tally
from barrierlab.simulation.intervals import Estimate
from barrierlab.simulation.judging import Verdict
from barrierlab.simulation.samplers import proof
from barrierlab.simulation.samplers.base import Core, Rates, Sampler, Source, weighted_rates
from barrierlab.simulation.samplers.rare import cores, rivals
from barrierlab.simulation.samplers.rare.ladder import Ladder
from barrierlab.simulation.samplers.rare.learning import ONCE_ONLY, Findings, Knowledge, cost
from barrierlab.simulation.samplers.rare.noise import (
    DiscreteNoise,
    Noise,
    noise_of,
    require_tiltable,
)
from barrierlab.simulation.samplers.rare.reading import (
    PATTERNS,
    SEARCH,
    WEIGHTED,
    Reading,
    heaviest_of,
)

if TYPE_CHECKING:
    from barrierlab.simulation.task import Task

_FIRST_ROUND = 1920  # its cost, in frames that succeed
_GROWTH = 1.5
_MOST_LISTED = 1000
# With so many effective failures, an estimate only waits for the search, which then gets more.
_WAITING, _HURRY = 20, 4


class RareSampler(Sampler):
    """Importance sampling from a mixture that it learns, with the decoder as a black box."""

    def __init__(self, task: "Task") -> None:
        super().__init__(task)
        require_tiltable(task.channel)

    @cached_property
    def _noise(self) -> Noise:
        return noise_of(self.task.channel, self.task.code)

    @cached_property
    def _ladder(self) -> Ladder:
        code = self.task.code
        words = self.task.draw_words(code, max(1, 2048 // code.n), np.random.default_rng(0))
        return Ladder(self._noise, np.bincount(words.ravel(), None, code.alphabet) / words.size)

    @cached_property
    def _metric(self) -> rivals.Metric:
        return rivals.Metric.of(self._noise.overlaps)

    @cached_property
    def _correctable(self) -> Correctable | None:
        return proof.promise_of(self.task) if isinstance(self._noise, DiscreteNoise) else None

    @cached_property
    def _patterns(self) -> cores.Patterns:
        noise, lightest = self._noise, 1
        if not isinstance(noise, DiscreteNoise) or not len(noise.bumps):
            return cores.Patterns(())
        if self._correctable:
            code, counts = noise.code, np.arange(1, cores.MAX_CORE + 1)[:, None]
            alike = np.zeros(code.alphabet, np.int64)
            lightest += int(
                proof.covers_counts(self._correctable, code, noise.hard, alike, counts).sum()
            )
        return cores.Patterns.few_enough(len(noise.sent), lightest)

    def next_round(self, tally: Tally) -> State:
        noise, state = self._noise, tally.state or self._first_state()
        number = state["round"] + 1
        budget = _FIRST_ROUND * _GROWTH**number
        drawn = tally.groups.get((number - 1, WEIGHTED), Counts()).frames
        known = Knowledge.of(state)
        is_finding = known.is_finding(number)
        known, frames = known.next_round(
            self._ladder, len(noise.pushes), self._metric.overlap, number, drawn, budget
        )
        searching, patterns = self._still_to_do(tally, state)
        searched = tally.groups.get((number - 1, SEARCH), Counts())
        search = budget / float(cost((searched.block_errors + 1) / (searched.frames + 10)))
        search *= 0 if number == 0 else 1 if searching or is_finding else 0.15
        if number and searching > search and Reading(tally).failures.effective_failures >= _WAITING:
            search = min(searching, _HURRY * search)
        pending = [
            *self._covering((number, WEIGHTED), frames),
            *self._covering((number, SEARCH), search * bool(len(noise.bumps))),
            *self._covering((number, PATTERNS), min(patterns, budget * (number > 0))),
        ]
        if patterns or searching or len(known.tilts) > len(state["tilts"]) or number == 0:
            state = {**state, "complete_from": number + 1}
        return {
            **state,
            **vars(known),
            "round": number,
            "first_trials": known.trials,
            "pending": pending,
            "heaviest": [*state["heaviest"], []],
            "of_tilts": [*state["of_tilts"], [0.0, 0.0]],
            "true_shares": [*state["true_shares"], float(known.shares[0])],
        }

    def _first_state(self) -> State:
        task, noise, proven = self.task, self._noise, 1.0
        if self._correctable and isinstance(noise, DiscreteNoise):
            payload = task.messages == "payload"
            proven = proof.proven_limit(self._correctable, task.code, noise.hard, payload=payload)
        seeds, distances = rivals.light_cores(task.code, self._metric)
        moves = np.where(cores.sizes_of(seeds) <= 2, ONCE_ONLY, -1)
        origins = np.stack([0 * moves - 1, moves, distances, 0 * moves], axis=1).astype(np.int32)
        known = Knowledge.at_start(self._ladder.first(), seeds, origins)
        lists: dict[str, Any] = {name: [] for name in ("heaviest", "of_tilts", "true_shares")}
        patience = min(max(8 * task.code.n**2, 2**13), 2**31 // task.code.n)
        lists["crowded"] = rivals.crowded_weights(task.code)
        return {**vars(known), **lists, "round": -1, "proven": proven, "patience": patience}

    def _still_to_do(self, tally: Tally, state: State) -> tuple[int, int]:
        """The frames of search, and the error patterns, that any point gets before it may stop."""
        noise, code = self._noise, self.task.code
        done = [sum(c.frames for g, c in tally.groups.items() if g[1] == kind) for kind in range(3)]
        search = int(np.clip(32 * code.n, 2048, 2**16)) if len(noise.bumps) else 0
        patterns = self._patterns.count(len(noise.sent))
        binary = noise.chances.shape == (2, 3)
        if not (binary and np.array_equal(noise.chances[0, :2], noise.chances[1, 1::-1])):
            # What a pattern does depends on the word, so a few patterns get several words each.
            patterns *= int(np.clip(cores.MAX_PATTERNS // 4 // max(patterns, 1), 1, 16))
        return max(0, search - done[SEARCH]), max(0, patterns - done[PATTERNS])

    def batch_after(self, group: Group, done: int) -> Batch:
        """Most batches hold a failure, and a decoder's other lanes wait for it at the end."""
        return next_batch(self.task.code, group, done, wanted=256)

    def _covering(self, group: Group, frames: float) -> list[Group]:
        """Batches of a new group that hold at least so many frames."""
        done, batches = 0, list[Group]()
        while done < frames:
            done += self.batch_after(group, done).frames
            batches.append(group)
        return batches

    def batches(self, tally: Tally) -> Iterator[Batch]:
        known, ladder = Knowledge.of(tally.state), self._ladder
        # The search is planned from the state at the round's start, which a resumed run has too.
        trials = tally.state["first_trials"]
        start = dataclasses.replace(known, moments=0 * known.moments, trials=trials)
        plans = known.mixture(ladder), start.search(ladder, len(self._noise.impulses))
        hashes = cores.hashes_of(known.cores)
        tried = sum(c.frames for group, c in tally.groups.items() if group[1] == PATTERNS)
        plan: object
        for batch in super().batches(tally):
            if batch.group[1] == PATTERNS:
                plan, tried = (
                    self._patterns._replace(first=tried - batch.start),
                    tried + batch.frames,
                )
            else:
                plan = plans[batch.group[1]]
            yield batch._replace(plan=(plan, hashes, len(known.tilts)))

    def propose(self, code: Code, batch: Batch) -> Proposal:
        # The marker keeps this sampler's streams apart from those of strata with the same numbers.
        rng = batch.generator(self.task.stream + "0")
        return batch.plan[0].propose(self._noise, self.task.draw_words(code, batch.size, rng), rng)

    def observe(self, code: Code, batch: Batch, frames: Proposal, verdict: Verdict) -> Any:
        (plan, hashes, tilts), kind = batch.plan, batch.group[1]
        failed = Proposal(*(each[verdict.failed] for each in frames))
        proof.require_kept(self._correctable, self.task, failed.sent, failed.outputs)
        if kind == WEIGHTED:
            failures, tilt = np.bincount(failed.sources, None, len(plan.shares)), frames.sources
            moments = np.vstack([plan.moments(self._noise, failed), failures])
            origins = np.stack([np.where(tilt < tilts, tilt, -1), np.where(tilt < tilts, 0, -1)], 1)
        else:
            moments, origins = np.zeros(0), frames.sources + ONCE_ONLY * (kind == PATTERNS)
        alone = np.where(origins[:, 1] == 0, origins[:, 0], tilts)
        trials = [
            np.bincount(each, None, tilts + 1)[:tilts] for each in (alone, alone[verdict.failed])
        ]
        found = self._new_cores(code, failed, verdict, origins[verdict.failed], hashes)
        heaviest = heaviest_of(failed.weights) if kind == WEIGHTED else []
        return Findings(moments, np.array(trials), *found), heaviest

    def worth_keeping(self, batch: Batch, frames: Proposal, verdict: Verdict) -> np.ndarray:
        """Only the heaviest failures are like those of the true channel."""
        number, kind = batch.group
        heaviest = verdict.failed[np.argsort(-frames.weights[verdict.failed], kind="stable")]
        return heaviest[: 2 * (kind == WEIGHTED and number > 0)]

    def _new_cores(
        self, code: Code, failed: Proposal, verdict: Verdict, origins: np.ndarray, known: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The positions left wrong; or, where those are none or many, the channel's errors."""
        masks = verdict.words != failed.sent
        masks[:, code.punctured] = False
        if isinstance(self._noise, DiscreteNoise):
            errors = self._noise.symbols.take(failed.outputs) != failed.sent
            errors[:, code.punctured] = False
            sizes, fewer = masks.sum(axis=1), errors.sum(axis=1)
            instead = (sizes == 0) | (sizes > cores.MAX_CORE)
            instead |= (origins[:, 1] == ONCE_ONLY) & (fewer < sizes)
            masks[instead] = errors[instead]
        small = np.flatnonzero((masks.sum(axis=1) - 1).astype(np.uint32) < cores.MAX_CORE)
        found = cores.cores_of(masks[small])
        is_new = ~np.isin(cores.hashes_of(found), known)
        new = small[is_new]
        distances = np.zeros(len(new), np.int32)
        rival = code.contains(verdict.words[new])
        rival &= (verdict.words[new] != failed.sent[new]).any(axis=1)
        pairs = (each[new[rival]][:, self._noise.sent] for each in (failed.sent, verdict.words))
        distances[rival] = self._metric.distances(*pairs)
        columns = [origins[new], distances, 0 * distances]
        return found[is_new], np.column_stack(columns).astype(np.int32)

    def absorb(self, tally: Tally, batch: Batch, observed: Any) -> State:
        findings, heaviest = observed
        *earlier, latest = tally.state["heaviest"]
        known = Knowledge.of(tally.state).with_findings(findings)
        of_tilts = known.moments[:2, : len(known.tilts)].sum(axis=1).tolist()
        return {
            **super().absorb(tally, batch, observed),
            **vars(known),
            "of_tilts": [*tally.state["of_tilts"][:-1], of_tilts],
            "heaviest": [*earlier, heaviest_of(latest, heaviest)],
        }

    def sources(self, tally: Tally) -> list[Source]:
        """The last mixture stands for the rounds in use, whose own mixtures are not kept."""
        reading, plan = Reading(tally), (Knowledge.of(tally.state).mixture(self._ladder),)
        group = max(group for group in tally.groups if group[1] == WEIGHTED)
        return [Source(group, reading.counts.frames, reading.failures.value, plan)]

    @classmethod
    def estimate(cls, tally: Tally) -> Estimate:
        return Reading(tally).reported()[0] if tally.groups else Estimate(math.nan, 0.0, 1.0)

    @classmethod
    def is_precise(cls, tally: Tally, precision: float) -> bool:
        if tally.state["proven"] == 0:
            return True
        reading = Reading(tally)
        if (
            not tally.block_errors
            or reading.doubt
            or reading.failures.estimate().precision > precision
        ):
            return False
        return reading.is_settled or tally.frames >= tally.state["patience"]

    @classmethod
    def rates(cls, tally: Tally) -> Rates:
        reading, known = Reading(tally), Knowledge.of(tally.state)
        parts = known.bler_parts[1]
        listed = np.argsort(-parts, kind="stable")[: min(_MOST_LISTED, np.count_nonzero(parts))]
        return dataclasses.replace(
            weighted_rates(reading.counts),
            interval=reading.reported()[1],
            note=reading.doubt and f"not to be trusted yet: {reading.doubt}; raise the stop limits",
            cores=tuple(
                Core(tuple(at for at in known.cores[each].tolist() if at >= 0), float(parts[each]))
                for each in listed
            ),
        )
