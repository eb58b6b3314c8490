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


@kernel
def symbol_posteriors(logs: np.ndarray, trellis: Any, posteriors: np.ndarray) -> np.ndarray:
    """Write P(symbol | output) for each frame; False where every codeword is impossible."""
    section_starts, incoming_starts, sources, targets, symbols = trellis
    states, alphabet = len(incoming_starts) - 1, logs.shape[2]
    forward, backward, sums = np.zeros(states), np.zeros(states), np.zeros(alphabet)
    possible = np.zeros(len(logs), np.bool_)
    for frame in range(len(logs)):
        for state in range(1, states):
            forward[state] = backward[state - 1] = -np.inf
        for position in range(logs.shape[1]):
            for edge in range(section_starts[position], section_starts[position + 1]):
                score = forward[sources[edge]] + logs[frame, position, symbols[edge]]
                forward[targets[edge]] = _log_sum(forward[targets[edge]], score)
        possible[frame] = forward[states - 1] > -np.inf
        if not possible[frame]:
            continue
        for position in range(logs.shape[1] - 1, -1, -1):
            for symbol in range(alphabet):
                sums[symbol] = -np.inf
            for edge in range(section_starts[position], section_starts[position + 1]):
                source, label = sources[edge], symbols[edge]
                onward = logs[frame, position, label] + backward[targets[edge]]
                backward[source] = _log_sum(backward[source], onward)
                sums[label] = _log_sum(sums[label], forward[source] + onward)
            total = -np.inf
            for symbol in range(alphabet):
                total = _log_sum(total, sums[symbol])
            for symbol in range(alphabet):
                posteriors[frame, position, symbol] = math.exp(sums[symbol] - total)
    return possible
