"""Reads the counts of the first version of the rare sampler, which sampled one mixture alone.

They keep the figures that they had. Their groups are a round and a kind of frame, of which kind 0
carries weights.
"""

import dataclasses

import numpy as np

from barrierlab.simulation.counts import Counts, Tally
from barrierlab.simulation.intervals import Estimate, WeightedSum
from barrierlab.simulation.samplers.base import IntervalKind, Rates, weighted_rates
from barrierlab.simulation.samplers.rare.cores import listed_cores

_ADVICE = (
    "sampled by barrierlab 0.1, whose rare sampler could miss a kind of failure and err low; "
    "run this point again"
)


def made(tally: Tally) -> bool:
    """Whether these are such counts."""
    return "version" not in tally.state


def _rounds(tally: Tally) -> tuple[list[int], Counts]:
    rounds = [number for number, kind in tally.groups if kind == 0][-3:]
    return rounds, sum((tally.groups[number, 0] for number in rounds), Counts())


def _heaviest(tally: Tally, first: int) -> list[float]:
    weights = np.hstack(tally.state["heaviest"][max(first, 0) :]).tolist()
    return sorted(filter(None, weights), reverse=True)[:31]


def _shares(tally: Tally) -> np.ndarray:
    """Each core's part of the BLER."""
    state = tally.state
    masses, count = state["history"][1] + state["moments"][0], len(state["cores"])
    of_cores = masses[len(state["tilts"]) :].reshape(count, -1 if count else 0)
    return np.asarray(of_cores.sum(axis=1) / (masses.sum() or 1))


def _was_in_doubt(tally: Tally, failures: WeightedSum) -> bool:
    state, (rounds, counts), shares = tally.state, _rounds(tally), _shares(tally)
    if state["proven"] == 0:
        return False
    if failures.effective_failures < 10:
        return True
    if state["proven"] <= 1.5 * failures.value:
        return False
    joined, sizes = state["origins"][:, 3], (state["cores"] >= 0).sum(axis=1)
    is_growing = failures.value * counts.frames < 100 and shares[joined > rounds[0]].sum() > 0.1
    is_crowded = shares[np.isin(sizes, state.get("crowded", ())) & (joined == 0)].sum() > 0.9
    return bool(state["round"] <= state["complete_from"] or is_growing or is_crowded)


def reported(tally: Tally) -> tuple[Estimate, IntervalKind]:
    """The gamma interval of the last three rounds, with Hill's estimate of the weights' tail."""
    rounds, counts = _rounds(tally)
    frames, step = counts.frames, max(_heaviest(tally, rounds[0] - 2), default=0.0)
    failures = WeightedSum(
        counts.error_weight / frames, counts.error_weight_squares / frames**2, step / frames
    )
    value, low, high = failures.estimate()
    kind: IntervalKind = "estimated"
    heaviest = _heaviest(tally, rounds[0])
    if _was_in_doubt(tally, failures):
        largest = 1 / min(tally.state["true_shares"][number] for number in rounds)
        high, kind = failures._replace(step=largest / frames).estimate().high, "sampled"
    elif len(heaviest) >= 10:
        *tail, start = heaviest
        index = float(np.log(np.divide(tail, start)).mean()) * (1 + len(tail) ** -0.5)
        high += max(len(tail) * start / (1 - min(index, 0.9)) - sum(tail), 0) / frames
    proven = tally.state["proven"]
    if proven < 1 and proven <= max(high, 4 * value):
        value, low, high, kind = min(value, proven), min(low, proven), proven, "proven"
    return Estimate(value, low, high).capped(), kind


def rates(tally: Tally) -> Rates:
    """The other figures, with the advice to run the point again."""
    cores = listed_cores(tally.state["cores"], _shares(tally))
    rates = weighted_rates(_rounds(tally)[1])
    return dataclasses.replace(rates, interval=reported(tally)[1], note=_ADVICE, cores=cores)
