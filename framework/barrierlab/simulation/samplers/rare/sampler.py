"""The rare sampler's rounds: how the work is shared between the methods, and what a batch adds.

A round's mixture and classes are fixed before its frames are drawn, so that each of its methods
gives an unbiased estimate of each class. docs/rare-errors.md has the whole method.
"""

import dataclasses
import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from barrierlab.core.code import Code
from barrierlab.core.decoder import Correctable, Decode
from barrierlab.simulation.batches import Batch, Proposal
from barrierlab.simulation.counts import Counts, ErrorKind, Failure, State, Tally
from barrierlab.simulation.intervals import Estimate
from barrierlab.simulation.judging import judge
from barrierlab.simulation.samplers import proof
from barrierlab.simulation.samplers.base import Rates, Sampler, Source
from barrierlab.simulation.samplers.rare import first_version, schedule
from barrierlab.simulation.samplers.rare.classes import class_count, classes_of
from barrierlab.simulation.samplers.rare.cores import MAX_CORE, MAX_CORES, CoreList, sizes_of
from barrierlab.simulation.samplers.rare.ledger import COLUMNS, Entry, Ledger
from barrierlab.simulation.samplers.rare.methods import (
    CORES,
    IMPULSES,
    NOISE,
    PATTERNS,
    PLAIN,
    Found,
    Plan,
    run_method,
)
from barrierlab.simulation.samplers.rare.mixture import Mixture, word_preferences
from barrierlab.simulation.samplers.rare.noise import DiscreteNoise, Noise
from barrierlab.simulation.samplers.rare.paths import paths_of
from barrierlab.simulation.samplers.rare.reading import Reading
from barrierlab.simulation.samplers.rare.search import Patterns, light_codewords
from barrierlab.simulation.samplers.rare.splitting import LEAST_LOG_WEIGHT
from barrierlab.simulation.samplers.rare.state import RareState
from barrierlab.simulation.samplers.rare.states import noise_of, require_tiltable
from barrierlab.simulation.samplers.rare.trials import FRAME_COST, OutOfFramesError, Trials

if TYPE_CHECKING:
    from barrierlab.simulation.task import Task

# A frame lies on the cores if so many like it would be needed to make up the BLER, and if the
# mixture makes it so many times likelier.
_FAILURES_ON_CORES, _LEAST_RATIO = 30, 10
_WORDS_COUNTED = 64  # for the frequencies of the symbols, which need only be rough
_SAVED_FAILURES = 4  # of a batch, for `replay`


def _least_ratio(plain_failures: float) -> float:
    """For `Plan`, from the failures that as many plain frames as the mixture's would have."""
    return max(_FAILURES_ON_CORES / max(plain_failures, 1e-298), _LEAST_RATIO)


class Observed(NamedTuple):
    """What a batch adds to the state."""

    entry: Entry
    found: Found
    most_iterations: int


class RareSampler(Sampler):
    """Splitting along the noise and the iterations, and importance sampling on cores."""

    cuts_batches: ClassVar[bool] = False

    def __init__(self, task: "Task") -> None:
        super().__init__(task)
        require_tiltable(task.channel, task.code)

    @cached_property
    def _noise(self) -> Noise:
        return noise_of(self.task.channel, self.task.code)

    @cached_property
    def _paths(self) -> list[np.ndarray]:
        return paths_of(self._noise)

    @cached_property
    def _correctable(self) -> Correctable | None:
        return proof.promise_of(self.task) if isinstance(self._noise, DiscreteNoise) else None

    @cached_property
    def _patterns(self) -> Patterns:
        noise, lightest = self._noise.cell, 1
        if not isinstance(noise, DiscreteNoise) or not len(noise.bumps):
            return Patterns(len(noise.sent), (), 1)
        if self._correctable:
            counts, alike = np.arange(1, MAX_CORE + 1)[:, None], np.zeros(noise.code.alphabet, int)
            covered = proof.covers_counts(self._correctable, noise.code, noise.hard, alike, counts)
            lightest += int(covered.sum())
        return Patterns.few_enough(noise, lightest)

    @cached_property
    def _word_preferences(self) -> np.ndarray | None:
        words = self.task.draw_words(self.task.code, _WORDS_COUNTED, np.random.default_rng(0))
        return word_preferences(self._noise, words)

    def _first_state(self) -> RareState:
        task, noise, proven = self.task, self._noise, 1.0
        if self._correctable and isinstance(noise, DiscreteNoise):
            payload = task.messages == "payload"
            proven = proof.proven_limit(self._correctable, task.code, noise.hard, payload=payload)
        methods = NOISE + len(self._paths)
        rates: list[list[float] | None] = [[] if self._paths else None] * methods
        return RareState(
            cores=CoreList.empty(len(noise.pushes)),
            ledger=Ledger.empty(methods, class_count(noise)),
            proven=proven,
            rates=rates,
            next_rates=rates,
        )

    def next_round(self, tally: Tally) -> State:
        state = RareState.of(tally.state) if tally.state else self._first_state()
        reading = Reading(tally) if tally.state else None
        number, n = state.round + 1, self.task.code.n
        cores = self._listed_cores(state, reading)
        searched = np.add(state.searched, state.ledger.sizes[-1, [IMPULSES, PATTERNS]])
        impulses = schedule.least_impulses(n) if self._noise.is_soft else 0
        left = np.subtract([impulses, self._patterns.frames], searched).clip(0)
        is_active = np.array([rates is not None for rates in state.next_rates])
        is_active[[PLAIN, IMPULSES, PATTERNS]] = True, impulses > 0, left[1] > 0
        is_active[CORES] = len(cores.cores) > 0
        budget, sizes = schedule.sizes(state.ledger, reading, is_active, left)
        draws = cores.draws(sizes[CORES]) if is_active[CORES] else cores.masses
        sizes[CORES] = math.ceil(draws.sum())
        counts, batch_sizes = schedule.batches(sizes, n)
        bler = reading.bler if reading else 0.0
        searched_by = max(number + 1, state.searched_by) if left.any() else state.searched_by
        if reading and reading.has_found_floor:
            searched_by = max(number, searched_by)  # The earlier rounds lack it.
        # The plain frames come first, as they give a limit at once; then the longest batches.
        order = [PLAIN, *range(len(counts) - 1, PLAIN, -1)]
        return dataclasses.replace(
            state,
            cores=cores,
            ledger=state.ledger.with_round(budget),
            round=number,
            pending=[(number, method, each) for method in order for each in range(counts[method])],
            batch_sizes=batch_sizes,
            draws=draws,
            searched=searched.tolist(),
            searched_by=searched_by,
            bler=bler,
            least_ratio=_least_ratio(bler * int(sizes[CORES])),
            iteration_limit=state.next_iteration_limit,
            rates=state.next_rates,
        ).saved()

    def _listed_cores(self, state: RareState, reading: Reading | None) -> CoreList:
        """With the sets that wait, and with light codewords as long as cores seem to be missing."""
        cores = state.cores.with_waiting_admitted()
        if not self._paths:
            return cores
        if reading is None or reading.unlisted > schedule.NEGLIGIBLE * reading.bler:
            for seed in (2 * state.round + 2, 2 * state.round + 3):
                cores = cores.with_sightings(light_codewords(self.task.code, seed))
            cores = cores.with_waiting_admitted(MAX_CORES // 2)
        return cores

    def _plan(self, state: RareState) -> Plan:
        width = int(sizes_of(state.cores.cores).max(initial=0))
        shares = state.draws / (state.draws.sum() or 1)
        mixture = Mixture(state.cores.cores[:, :width], shares, self._word_preferences)
        known = state.least_ratio, state.iteration_limit, state.rates
        return Plan(state.bler, mixture, *known, self._patterns)

    def batches(self, tally: Tally) -> Iterator[Batch]:
        state = RareState.of(tally.state)
        plan = self._plan(state)
        for number, method, each in state.pending:
            size = state.batch_sizes[method]
            own = plan._replace(first_pattern=state.searched[1] + each * size)
            yield Batch((number, method, each), 0, size, 0, size, own)

    def run(
        self, code: Code, decode: Decode, batch: Batch, keep: int
    ) -> tuple[Counts, list[Failure], Any]:
        try:
            counts, failed, _, observed = self._failures(code, decode, batch)
        except OutOfFramesError:
            return Counts(frames=int(batch.most_frames) + 1), [], None
        saved = []
        # Only a batch that has much of the BLER has failures like those of the true channel.
        if batch.plan.bler and 4 * failed.weights.sum() > batch.plan.bler * batch.size:
            priorities = failed.weights / np.random.default_rng(0).random(len(failed.weights))
            rows = np.argsort(-priorities, kind="stable")[: min(keep, _SAVED_FAILURES)]
            saved = [Failure(failed.sent[at].copy(), failed.outputs[at].copy()) for at in rows]
        return counts, saved, observed

    def _failures(
        self, code: Code, decode: Decode, batch: Batch
    ) -> tuple[Counts, Proposal, np.ndarray, Observed]:
        """Run a batch, and hand its frames to the judge. Also gives each failure's class."""
        task, noise, plan, method = self.task, self._noise, batch.plan, batch.group[1]
        # The marker keeps this sampler's streams apart from those of strata with the same numbers.
        rng = batch.generator(task.stream + "1")
        limits = {"iteration_limit": plan.iteration_limit, "most_frames": batch.most_frames}
        trials, found = Trials(task, code, decode, noise, rng, **limits), Found()
        if method != PLAIN:
            found = run_method(method, batch.size, plan, trials, self._paths)
        if found.failures:
            (words, values, outputs, *_), log_weights, families = found.failures
            weights = np.exp(np.maximum(log_weights + math.log(batch.size), LEAST_LOG_WEIGHT))
        else:
            words = task.draw_words(code, batch.size, rng)[: batch.size if method == PLAIN else 0]
            values = noise.true_law.draw(words, rng)
            outputs = noise.outputs(words, values, rng)
            weights, families = np.ones(len(words)), np.arange(len(words))
        received = task.believed.prepare(code).receive(outputs)
        decoded = decode(received)
        verdict = judge(task, code, Proposal(words, outputs, weights), received, decoded)
        rows = verdict.failed
        proof.require_kept(self._correctable, task, words[rows], outputs[rows])
        assert decoded.iterations is not None
        iterations = decoded.iterations[rows]
        classes = classes_of(noise, self._paths, plan, words[rows], values[rows], iterations)
        columns = dict(zip(COLUMNS, [*verdict.losses.T, iterations], strict=True))
        columns |= {f"#{name}": each for name, each in verdict.counters.items()}
        for name in sorted(trials.counted_when_corrected):
            columns[f"?{name}"] = np.zeros(len(rows))
        cost = trials.cost + FRAME_COST * len(words) + int(decoded.iterations.sum())
        families = np.unique(families[rows], return_inverse=True)[1]
        entry = Entry.of(
            batch.size, cost, weights[rows], families, classes, class_count(noise), columns
        )
        counts = dataclasses.replace(
            verdict.counts,
            frames=trials.frames + len(words),
            most_iterations=max(verdict.counts.most_iterations, trials.most_iterations),
            by_iterations=verdict.counts.by_iterations if method == PLAIN else {},
            by_errors={},
        )
        found.failures = None
        failed = Proposal(words[rows], outputs[rows], weights[rows])
        return counts, failed, classes, Observed(entry, found, trials.most_iterations)

    def absorb(self, tally: Tally, batch: Batch, observed: Any) -> State:
        state, method = RareState.of(tally.state), batch.group[1]
        entry, found, most_iterations = observed
        cores, rates = state.cores, list(state.next_rates)
        if len(found.sets):
            cores = cores.with_sightings(found.sets)
        if method == CORES:
            cores = cores.with_new(found.parts)
            masses, exposures = cores.masses + found.masses, cores.exposures + batch.size
            cores = dataclasses.replace(cores, masses=masses, exposures=exposures)
        if method > CORES:
            rates[method] = found.rates
        return dataclasses.replace(
            state,
            cores=cores,
            ledger=state.ledger.with_entry(method, entry),
            pending=state.pending[1:],
            next_rates=rates,
            next_iteration_limit=max(state.next_iteration_limit, most_iterations),
        ).saved()

    def sources(self, tally: Tally) -> list[Source]:
        """Each method for its own classes, with the plan of the last round."""
        if first_version.made(tally):
            return []
        estimates, state = Reading(tally).estimates, RareState.of(tally.state)
        plan, blers = self._plan(state), (estimates.values * estimates.chosen).sum(axis=1)
        sizes = state.ledger.sizes.sum(axis=0)
        return [
            Source((state.round, method), int(sizes[method]), float(blers[method]), (plan, chosen))
            for method, chosen in enumerate(estimates.chosen)
        ]

    def batch_after(self, group: Any, done: int) -> Batch:
        size = schedule.most_in_batch(group[1], self.task.code.n) // 2
        return Batch(group, done // size, size, 0, size)

    def propose(self, code: Code, batch: Batch) -> Proposal:
        """The failures of a source's batch that are in its classes."""
        plan, chosen = batch.plan
        _, failed, classes, _ = self._failures(code, self._decode, batch._replace(plan=plan))
        return Proposal(*(each[chosen[classes]] for each in failed))

    @cached_property
    def _decode(self) -> Decode:
        return self.task.chosen_decoder.prepare(self.task.code)

    @classmethod
    def estimate(cls, tally: Tally) -> Estimate:
        if not tally.groups:
            return Estimate(math.nan, 0.0, 1.0)
        if first_version.made(tally):
            return first_version.reported(tally)[0]
        return Reading(tally).reported()[0]

    @classmethod
    def is_precise(cls, tally: Tally, precision: float) -> bool:
        if tally.state["proven"] == 0:
            return True
        reading = Reading(tally)
        return not reading.note and reading.precision <= precision

    @classmethod
    def estimate_of(cls, tally: Tally, kind: ErrorKind) -> Estimate:
        if not tally.groups or first_version.made(tally):
            return Estimate(math.nan, math.nan, math.nan)
        return Reading(tally).estimate_of(kind)

    @classmethod
    def rates(cls, tally: Tally) -> Rates:
        return first_version.rates(tally) if first_version.made(tally) else Reading(tally).rates()
