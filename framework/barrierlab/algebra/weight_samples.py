"""Unbiased estimates of a binary code's light weights, from the words inside random positions."""

import functools
import math
from typing import NamedTuple

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.elimination import row_reduce

_MOST_CHECKS = 64  # so that a column is one machine word
_MOST_OUTER = 256
_MOST_INNER_DIMENSIONS = 10  # each doubles the work of a sample
_MISS = 1e-3  # the probability that a count passes one of its limits


class SampledWeight(NamedTuple):
    """The number of codewords of one weight.

    Attributes:
        error: The standard error of `estimate`.
        hits: How many samples showed any.
        lower_limit: For few hits, in place of the error.
        upper_limit: Likewise.
    """

    estimate: float
    error: float
    hits: int
    lower_limit: float
    upper_limit: float


@functools.lru_cache(maxsize=4)
def sample_weights(checks: ParityChecks, samples: int) -> dict[int, SampledWeight]:
    """By weight, from 2 up; nothing unless the code is binary and has at most 64 checks.

    A sample takes as many random inner positions as there are checks, and some outer ones. It finds
    every codeword with two ones among the outer positions and the rest among the inner. All words
    of a weight have the same, known probability of lying so.
    """
    from scipy.special import gammainccinv, gammaincinv

    inner, n = checks.shape
    outer = min(n - inner, _MOST_OUTER)
    if checks.field != 2 or inner > _MOST_CHECKS or outer < 2:
        return {}
    matrix = checks.toarray()
    rng, pairs, seen = np.random.default_rng(0), np.triu_indices(outer, 1), []
    for _ in range(samples):
        columns = rng.choice(n, outer + inner, replace=False)
        counts = _count_words(ParityChecks.of(matrix[:, columns]), outer, pairs)
        if counts is None:
            return {}
        seen.append(counts)
    weights = {}
    for weight, counts in enumerate(np.array(seen).T[2:], start=2):
        chance = math.comb(outer, 2) * math.comb(inner, weight - 2) / math.comb(n, weight)
        hits = int(np.count_nonzero(counts))
        weights[weight] = SampledWeight(
            estimate=float(counts.mean()) / chance,
            error=float(counts.std(ddof=1)) / math.sqrt(len(counts)) / chance,
            hits=hits,
            lower_limit=float(gammaincinv(hits, _MISS)) / len(counts) / chance if hits else 0.0,
            upper_limit=float(gammainccinv(counts.sum() + 1, _MISS)) / len(counts) / chance,
        )
    return weights


def _count_words(
    checks: ParityChecks, outer: int, pairs: tuple[np.ndarray, ...]
) -> np.ndarray | None:
    """By weight, those with two ones in the first `outer` columns; None if that would take long."""
    # Pivots are taken from the right, so a row with an outer pivot is 0 at all inner positions.
    reduced = row_reduce(checks)
    bits = np.uint64(1) << np.arange(len(reduced.pivots), dtype=np.uint64)
    columns = bits @ reduced.toarray(np.uint64)
    free = reduced.free[reduced.free >= outer]
    if len(free) > _MOST_INNER_DIMENSIONS:
        return None
    syndromes = columns[pairs[0]] ^ columns[pairs[1]]
    syndromes = syndromes[(syndromes & bits[reduced.pivots < outer].sum()) == 0]
    weights = np.full(len(syndromes), 2)
    for column in columns[free]:
        syndromes = np.concatenate([syndromes, syndromes ^ column])
        weights = np.concatenate([weights, weights + 1])
    return np.bincount(weights + np.bitwise_count(syndromes), minlength=checks.n - outer + 3)
