"""One batch of the rare sampler, as a worker runs it: by which method, and what it finds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from barrierlab.simulation.samplers.rare import search
from barrierlab.simulation.samplers.rare.cores import hashes_of, lie_inside, padded
from barrierlab.simulation.samplers.rare.mixture import Mixture
from barrierlab.simulation.samplers.rare.splitting import LEAST_LOG_WEIGHT, Population, Splitting
from barrierlab.simulation.samplers.rare.trials import FAILED, Frames, Trials

PLAIN, IMPULSES, PATTERNS, CORES, ITERATIONS, NOISE = range(6)
"""The methods. Splitting along the noise has a number for each path, from `NOISE` on."""

# Fresh frames for each member of a population. With more, a run starts on a quieter channel, where
# a floor is a larger part of the failures.
_MOST_DRAWS = 400
_PROBE_FRAMES, _PROBE_SHARE = 32, 0.1  # of the bisection for a path's first rung
_LAST_PROBE_FRAMES = 2048
_NEGLIGIBLE = 1e-3  # of the BLER so far
_MOST_JUDGED = 512


class Plan(NamedTuple):
    """What the batches of a round share.

    Attributes:
        bler: The estimate so far, or 0.
        least_ratio: A frame lies on the cores if `Mixture.ratios` gives it this or more.
        iteration_limit: The most that any frame has taken. A failure with so many never converged.
        rates: For each method that splits, the share of the frames that could start it at each rung
            of its path, as far as that is known.
        patterns: With `first_pattern`, where this batch goes on with them.
    """

    bler: float
    mixture: Mixture
    least_ratio: float
    iteration_limit: int
    rates: list[list[float] | None]
    patterns: search.Patterns
    first_pattern: int = 0


@dataclass
class Found:
    """What a method gives.

    Attributes:
        failures: Their weights add up to an estimate of the BLER. A search has none.
        sets: Cores, each as often as it was found independently.
        parts: Cores that lie inside the listed ones that gave them, which is no second sighting.
        masses: To add to those of the `CoreList`.
        rates: As in `Plan`, or None if nothing on the path starts the method.
    """

    failures: Population | None = None
    sets: np.ndarray = field(default_factory=lambda: padded([]))
    parts: np.ndarray = field(default_factory=lambda: padded([]))
    masses: np.ndarray | None = None
    rates: list[float] | None = None


def run_method(
    method: int, size: int, plan: Plan, trials: Trials, paths: list[np.ndarray]
) -> Found:
    """Run any method but the plain one, with so many frames, or such a population."""
    noise = trials.noise
    if method == IMPULSES:
        edge = paths[0][_quietest(plan.rates[NOISE] or [], _MOST_DRAWS) or 0]
        sets = search.impulses(trials, [noise.true_law, noise.law(edge)], size)
        return Found(sets=np.vstack(list(sets)))
    if method == PATTERNS:
        # Every pattern is tried, so one that fails needs no second sighting.
        failing = list(plan.patterns.failing(trials, plan.first_pattern, size))
        return Found(sets=np.vstack(2 * failing))
    if method == CORES:
        return _on_cores(size, plan, trials)
    path = paths[max(method - NOISE, 0)]
    splitting = Splitting(trials, size, _NEGLIGIBLE * plan.bler)
    return _split(splitting, plan.rates[method] or [], path, climbs=method == ITERATIONS)


def _on_cores(size: int, plan: Plan, trials: Trials) -> Found:
    noise, mixture = trials.noise, plan.mixture
    chunks, origins, offered = [], [], 0
    for words in trials.words(size):
        drawn = mixture.draw(noise, words, trials.rng)
        frames = trials.decoded(words[drawn.rows], drawn.noise)
        chunks.append(frames.failed)
        # Frames that send the same word are one family.
        origin = drawn.cores, offered + drawn.rows, np.log(drawn.factors)
        origins.append([each[frames.scores == FAILED] for each in origin])
        offered += len(words)
    failed = Frames.joined(chunks)
    sources, families, log_factors = map(np.concatenate, zip(*origins, strict=True))
    ratios = mixture.ratios(noise, failed.words, failed.noise)
    trials.cost += len(ratios) * mixture.cost(noise)
    rows, sets = search.wrong_sets(failed, noise)
    is_inside = lie_inside(sets, mixture.cores[sources[rows]])
    failures = Population(failed, log_factors - np.log(ratios) - math.log(size), families)
    # A frame off the cores may have any weight, and must not take over the next mixture.
    capped = log_factors - np.log(np.maximum(ratios, plan.least_ratio if plan.bler else 0))
    some = Population(failed, capped, np.arange(len(ratios))).thinned(_MOST_JUDGED, trials.rng)
    unit = some.log_weights.max(initial=LEAST_LOG_WEIGHT)
    factors = np.exp(some.log_weights - unit) / ratios[some.families]
    masses = math.exp(unit) * mixture.credits(noise, some.frames.words, some.frames.noise, factors)
    judged = failures.thinned(_MOST_JUDGED, trials.rng)
    return Found(judged, sets[~is_inside], sets[is_inside], masses)


def _split(splitting: Splitting, rates: list[float], path: np.ndarray, *, climbs: bool) -> Found:
    """Start on the quietest rung that can fill a population, and end on the true channel."""
    trials, size = splitting.trials, splitting.size
    noise, draws = trials.noise, min(_MOST_DRAWS, 2 * size)
    rung = _quietest(rates, draws)
    if rung is None:
        rung = _first_rung(trials, path, _mostly_noisy if climbs else _often_failing)
        rate = _PROBE_SHARE
        if rung is None and not climbs and path[-1, noise.cell.kind_count :].any():
            # A state's path ends where all its outcomes are equally likely, and few may be harmful.
            chunks = trials.fresh(noise.law(path[-1]), _LAST_PROBE_FRAMES)
            rate = sum(len(each.failed.words) for each in chunks) / _LAST_PROBE_FRAMES
            rung = len(path) - 1 if rate * _MOST_DRAWS >= 1 else None
        if rung is None or (climbs and trials.most_iterations < 2):
            return Found()
        rates = [0.0] * rung + [rate]
    law = noise.law(path[rung])
    if climbs:
        population, passed = splitting.slowest(law, size * max(draws // 4, 1))
        population = splitting.along_iterations(population, law, passed)
    else:
        population = splitting.failures(law, math.ceil(size / rates[rung]))
    measured = [math.exp(population.log_probability), *rates[rung + 1 :]]
    for strengths in path[:rung][::-1]:
        quieter = noise.law(strengths)
        population, law = splitting.along_noise(population, law, quieter), quieter
        measured.insert(0, math.exp(population.log_probability))
    rows, sets = search.wrong_sets(population.frames, noise)
    by_family = np.stack([population.families[rows].astype(np.uint64), hashes_of(sets)], axis=1)
    once_each = np.unique(by_family, axis=0, return_index=True)[1]
    failures = population.thinned(max(size, _MOST_JUDGED), trials.rng)
    return Found(failures, sets[once_each], rates=rates if climbs else measured)


def _quietest(rates: list[float], draws: int) -> int | None:
    """The first rung that is known to give a frame in so many."""
    return next((rung for rung, rate in enumerate(rates) if rate * draws >= 1), None)


def _often_failing(trials: Trials, frames: Frames) -> bool:
    return bool((frames.scores == FAILED).mean() >= _PROBE_SHARE)


def _mostly_noisy(trials: Trials, frames: Frames) -> bool:
    """The iterations rise as errors move to where they hurt, so a frame needs some to move."""
    return bool((trials.channel_errors(frames) > 0).mean() >= 0.5)


def _first_rung(
    trials: Trials, path: np.ndarray, suffices: Callable[[Trials, Frames], bool]
) -> int | None:
    """By bisection, the first rung whose frames suffice."""
    low, high = 0, len(path)
    while low < high:
        middle = (low + high) // 2
        (frames,) = trials.fresh(trials.noise.law(path[middle]), _PROBE_FRAMES)
        if suffices(trials, frames):
            high = middle
        else:
            low = middle + 1
    return low if low < len(path) else None
