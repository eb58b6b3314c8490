"""The frames that two tasks both met, and which of them each one lost."""

import math
from typing import NamedTuple

import numpy as np

from barrierlab.simulation.counts import Counts
from barrierlab.simulation.intervals import WeightedSum
from barrierlab.simulation.result import Result
from barrierlab.simulation.samplers.base import Coverage


class Side(NamedTuple):
    """One task's counts. `coverage` is None if its frames depend on its decoder."""

    result: Result
    coverage: Coverage | None

    @property
    def plain(self) -> Counts | None:
        """Its counts, if all frames came from the true channel with weight 1."""
        groups = list(self.result.tally.groups.values())
        if self.coverage is None or self.coverage.rest or len(groups) != 1:
            return None
        return groups[0] if groups[0].weight == groups[0].frames else None

    @property
    def is_recorded(self) -> bool:
        """Whether the counts tell which frames were sent, and which failed."""
        groups = self.result.tally.groups.values()
        return all(each.checksums and len(each.failed) == each.block_errors for each in groups)


class Pairing(NamedTuple):
    """The shared frames. Each triple is: lost by the first alone, by the second alone, by both.

    Attributes:
        sums: Each kind's part of the BLER. Its `step` is the most that one more frame may add.
        rest: The probability of the noise that the shared frames leave out.
        covariance: Of the two tasks' own estimates, with failures taken as Poisson counts.
    """

    frames: int
    counts: tuple[int, ...]
    sums: tuple[WeightedSum, ...]
    rest: float
    covariance: float


def why_unpaired(first: Side, second: Side) -> str:
    """What keeps two tasks from being compared frame by frame; "" if nothing does."""
    if first.coverage is None or second.coverage is None:
        return "the sampler chose the frames to suit the decoder"
    if not (first.is_recorded and second.is_recorded):
        return "counts saved by an earlier barrierlab hold no frame numbers"
    if first.result.frames_identity != second.result.frames_identity:
        return "the frames differ"
    if not first.coverage.groups.keys() & second.coverage.groups.keys():
        return "only one was sampled by strata"
    ours, theirs = first.result.tally.groups, second.result.tally.groups
    for group in ours.keys() & theirs.keys():
        sums, others = ours[group].checksums, theirs[group].checksums
        if any(sums[batch] != others[batch] for batch in sums.keys() & others.keys()):
            return "the frames differ, as a code, channel or library changed between the runs"
    return ""


def paired(first: Side, second: Side) -> Pairing:
    """Pair each group's frames by their numbers, as far as both tasks have come."""
    assert first.coverage
    assert second.coverage
    frames, counts, sums, covariance = 0, np.zeros(3, int), [WeightedSum()] * 3, 0.0
    for group in sorted(first.coverage.groups.keys() & second.coverage.groups.keys()):
        both = [side.result.tally.groups[group] for side in (first, second)]
        covered = first.coverage.groups[group], second.coverage.groups[group]
        shared = min(each.frames for each in both)
        (ours, our_weights), (theirs, weights) = (each.failed.among_first(shared) for each in both)
        common = np.isin(theirs, ours, assume_unique=True)
        kinds = our_weights[~np.isin(ours, theirs, assume_unique=True)], *_split(weights, common)
        step = max(each.heaviest for each in covered) / shared
        for kind, lost in enumerate(kinds):
            terms = lost / shared
            sums[kind] = sums[kind].plus(WeightedSum(terms.sum(), (terms**2).sum(), step))
            counts[kind] += len(lost)
        frames += shared
        covariance += float((kinds[2] ** 2).sum()) / math.prod(each.frames for each in covered)
    # Strata are opened in one order, so the task with fewer leaves out all that is not shared.
    rest = max(first.coverage.rest, second.coverage.rest)
    return Pairing(frames, tuple(counts.tolist()), tuple(sums), rest, covariance)


def _split(values: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return values[~chosen], values[chosen]
