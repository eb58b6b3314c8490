"""The Viterbi and BCJR recursions, on log-likelihoods (frames, n, Q) in float64."""

import math
from typing import Any

import numpy as np

from barrierlab.simd import inline, kernel


@inline
def _log_sum(one: float, other: float) -> float:
    larger, smaller = max(one, other), min(one, other)
    # The test also holds for -inf, whose difference from itself is no number.
    return larger if smaller <= larger - 40 else larger + math.log1p(math.exp(smaller - larger))


@kernel
def best_paths(logs: np.ndarray, trellis: Any, words: np.ndarray) -> np.ndarray:
    """Write the likeliest codeword of each frame; False where every codeword is impossible."""
    section_starts, incoming_starts, sources, targets, symbols = trellis
    scores = np.zeros(len(incoming_starts) - 1)
    possible = np.zeros(len(logs), np.bool_)
    for frame in range(len(logs)):
        for state in range(1, len(scores)):
            scores[state] = -np.inf
        for position in range(logs.shape[1]):
            for edge in range(section_starts[position], section_starts[position + 1]):
                score = scores[sources[edge]] + logs[frame, position, symbols[edge]]
                scores[targets[edge]] = max(scores[targets[edge]], score)
        here = np.int64(len(scores) - 1)
        possible[frame] = scores[here] > -np.inf
        if possible[frame]:
            for position in range(logs.shape[1] - 1, -1, -1):
                for edge in range(incoming_starts[here], incoming_starts[here + 1]):
                    if scores[sources[edge]] + logs[frame, position, symbols[edge]] == scores[here]:
                        words[frame, position], here = symbols[edge], np.int64(sources[edge])
                        break
    return possible


@inline
def _plus(one: float, other: float, linear: bool) -> float:
    return one + other if linear else _log_sum(one, other)


@inline
def _times(one: float, other: float, linear: bool) -> float:
    return one * other if linear else one + other


@inline
def _weigh(logs: np.ndarray, frame: int, weights: np.ndarray) -> bool:
    """A frame's likelihoods: as they are if no path can leave float64's range, or else as logs."""
    n, alphabet = weights.shape
    spread = 0.0
    for position in range(n):
        largest, lowest = -1e300, 0.0
        for symbol in range(alphabet):
            largest = max(largest, logs[frame, position, symbol])
        for symbol in range(alphabet):
            weights[position, symbol] = logs[frame, position, symbol] - largest
            if weights[position, symbol] > -np.inf:
                lowest = min(lowest, weights[position, symbol])
        spread -= lowest
    linear = max(spread, n * math.log(alphabet)) < 650
    for position in range(n if linear else 0):
        for symbol in range(alphabet):
            weights[position, symbol] = math.exp(weights[position, symbol])
    return linear


@kernel
def symbol_posteriors(logs: np.ndarray, trellis: Any, posteriors: np.ndarray) -> np.ndarray:
    """Write P(symbol | output) for each frame; False where every codeword is impossible."""
    section_starts, incoming_starts, sources, targets, symbols = trellis
    last, (frames, n, alphabet) = len(incoming_starts) - 2, logs.shape
    forward, backward, sums = np.zeros(last + 1), np.zeros(last + 1), np.zeros(alphabet)
    weights, possible = np.zeros((n, alphabet)), np.zeros(frames, np.bool_)
    for frame in range(frames):
        linear = _weigh(logs, frame, weights)
        nothing = 0.0 if linear else -np.inf
        for state in range(last):
            forward[state + 1] = backward[state] = nothing
        forward[0] = backward[last] = 1.0 if linear else 0.0
        for position in range(n):
            for edge in range(section_starts[position], section_starts[position + 1]):
                weight = _times(forward[sources[edge]], weights[position, symbols[edge]], linear)
                forward[targets[edge]] = _plus(forward[targets[edge]], weight, linear)
        possible[frame] = forward[last] > nothing
        if not possible[frame]:
            continue
        for position in range(n - 1, -1, -1):
            for symbol in range(alphabet):
                sums[symbol] = nothing
            for edge in range(section_starts[position], section_starts[position + 1]):
                source, label = sources[edge], symbols[edge]
                onward = _times(weights[position, label], backward[targets[edge]], linear)
                backward[source] = _plus(backward[source], onward, linear)
                sums[label] = _plus(sums[label], _times(forward[source], onward, linear), linear)
            total = nothing
            for symbol in range(alphabet):
                total = _plus(total, sums[symbol], linear)
            for symbol in range(alphabet):
                share = sums[symbol] / total if linear else math.exp(sums[symbol] - total)
                posteriors[frame, position, symbol] = share
    return possible
