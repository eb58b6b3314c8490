"""From a device's analogue readings to a table: which levels to use, and where to read them."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from barrierlab import InputError
from barrierlab.algebra import Measurements, Readings
from barrierlab_plugins.channels.tails import SampledLaw

_PLACES = 800  # that are tried as thresholds while levels are chosen


def laws_of(readings: Readings, levels: Sequence[Any] | None) -> list[SampledLaw]:
    """The law of each of these levels, or of all."""
    for level in levels or ():
        if level not in readings.levels:
            problem = f"the level {level} is in no row; it has the levels {listed(readings.levels)}"
            raise InputError(f"{readings.place}: {problem}")
    chosen = {level: readings.levels[level] for level in levels or readings.levels}
    values = np.unique(np.concatenate([[], *(each for each, _ in chosen.values())]))
    if len(chosen) < 2 or len(values) < 2:
        raise InputError(f"{readings.place}: it needs two levels or more, with different readings")
    step = max(np.diff(values).min(), 1e-12 * np.median(abs(values)))
    return [SampledLaw(level, *each, step) for level, each in chosen.items()]


def listed(values: Any) -> str:
    """As a list is typed on the command line."""
    return f"[{','.join(map(str, values))}]"


def table_of(
    laws: Sequence[SampledLaw], reads: Sequence[float], place: str
) -> tuple[Measurements, np.ndarray]:
    """The counts at these thresholds, and the cells that the fitted tails add to each."""
    counts = np.array([law.counted(reads) for law in laws])
    if np.count_nonzero(counts.sum(axis=0)) < 2:
        low, high = min(law.readings[0] for law in laws), max(law.readings[-1] for law in laws)
        problem = f"reads={listed(reads)} parts none of the readings, which run from {low:.4g}"
        raise InputError(f"{place}: {problem} to {high:.4g}; give thresholds in their unit")
    outputs = np.arange(len(reads) + 1)
    if len(outputs) == len(laws):
        outputs = np.argsort(np.argsort([law.ppf(0.5) for law in laws]))
    # These seed the noise, so their last digits must not depend on the machine.
    unseen = np.array([[float(f"{cells:.3g}") for cells in law.unseen(reads)] for law in laws])
    return Measurements(counts[:, outputs], True, False, place), unseen[:, outputs]


def best_levels(laws: Sequence[SampledLaw], count: int, prior: float) -> list[SampledLaw]:
    """The levels that leave the least equivocation between neighbours, by symbol.

    The fitted tails prefer a wide gap to a lucky one, and `prior` a large sample to a small one.
    Symbol 0 is the inner level that is confused most, so that most errors are barrier errors.
    """
    from scipy.special import entr

    laws = sorted(laws, key=lambda law: float(law.ppf(0.5)))
    ends = np.unique([law.ppf([0, 0.01, 0.1, 0.5, 0.9, 0.99, 1]) for law in laws])
    places = np.interp(np.linspace(0, len(ends) - 1, _PLACES), range(len(ends)), ends)
    rising = np.array([law.sf(places) + prior / law.size for law in laws]).clip(max=0.5)
    falling = np.array([law.cdf(places) + prior / law.size for law in laws]).clip(max=0.5)
    costs = np.full((len(laws), len(laws)), np.inf)
    for low, high in itertools.combinations(range(len(laws)), 2):
        up, down = rising[low], falling[high]
        joint = np.array([[1 - up, up], [down, 1 - down]])
        costs[low, high] = (
            entr(joint).sum(axis=(0, 1)) - entr(joint.sum(axis=0)).sum(axis=0)
        ).min()
    # Dynamic programming: the cheapest chain of levels that ends at each.
    totals, chains = np.zeros(len(laws)), [[level] for level in range(len(laws))]
    for _ in range(count - 1):
        sums = totals[:, None] + costs
        chains = [[*chains[before], level] for level, before in enumerate(sums.argmin(axis=0))]
        totals = sums.min(axis=0)
    chain = chains[totals.argmin()]
    if count > 2:
        links = costs[chain[:-1], chain[1:]]
        chain.insert(0, chain.pop(1 + int((links[:-1] + links[1:]).argmax())))
    return [laws[level] for level in chain]
