"""The frames that two results have in common, and which of them each one lost."""

from typing import NamedTuple

import numpy as np

from barrierlab.simulation.counts import FailedFrames
from barrierlab.simulation.intervals import WeightedSum
from barrierlab.simulation.result import Result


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


def records_failures(result: Result) -> bool:
    """Whether the counts tell which frames were sent, and which failed."""
    groups = result.tally.groups.values()
    return all(each.checksums and len(each.failed) == each.block_errors for each in groups)


def paired(first: Result, second: Result) -> Pairing | str:
    """Pair each group's frames by their numbers, as far as both have come; or say why not."""
    ours, theirs = (each.sampler.coverage(each.tally) for each in (first, second))
    if ours is None or theirs is None:
        return "the sampler chose the frames to suit the decoder"
    if not (records_failures(first) and records_failures(second)):
        return "counts saved by an earlier barrierlab hold no frame numbers"
    if first.frames_identity != second.frames_identity:
        return "the frames differ"
    frames, counts, sums, covariance = 0, [0, 0, 0], [WeightedSum()] * 3, 0.0
    groups = sorted(ours.groups.keys() & theirs.groups.keys())
    if not groups:
        return "only one was sampled by strata"
    for group in first.tally.groups.keys() & second.tally.groups.keys():
        own, others = first.tally.groups[group].checksums, second.tally.groups[group].checksums
        if any(own[batch] != others[batch] for batch in own.keys() & others.keys()):
            return "the frames differ, as a code, channel or library changed between the runs"
    for group in groups:
        left, right = first.tally.groups[group], second.tally.groups[group]
        shared = min(left.frames, right.frames)
        kinds = _weights_by_kind(left.failed, right.failed, shared)
        step = max(ours.groups[group].heaviest, theirs.groups[group].heaviest) / shared
        for kind, weights in enumerate(kinds):
            terms = weights / shared
            sums[kind] = sums[kind].plus(WeightedSum(terms.sum(), (terms**2).sum(), step))
            counts[kind] += len(weights)
        frames += shared
        divisor = ours.groups[group].frames * theirs.groups[group].frames
        covariance += float((kinds[2] ** 2).sum()) / divisor
    # Strata are opened in one order, so the result with fewer leaves out all that is not shared.
    return Pairing(frames, tuple(counts), tuple(sums), max(ours.rest, theirs.rest), covariance)


def _weights_by_kind(first: FailedFrames, second: FailedFrames, frames: int) -> list[np.ndarray]:
    """Of the failures among so many frames: of the first alone, of the second alone, of both."""
    ours, our_weights = first.among_first(frames)
    theirs, their_weights = second.among_first(frames)
    only_ours = np.isin(ours, theirs, assume_unique=True, invert=True)
    common = np.isin(theirs, ours, assume_unique=True)
    return [our_weights[only_ours], their_weights[~common], their_weights[common]]
