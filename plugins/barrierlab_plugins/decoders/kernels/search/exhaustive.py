"""Scores of all the codewords of a small code, and their sums by symbol.

Positions are taken in groups of `span`. A frame's table has the log-likelihood of all that each
group can hold, and `entries` (groups / 4, words, 4) says which of those make up each word.
"""

import numpy as np

from barrierlab.simd import inline, kernel


@inline
def _tabulate(logs: np.ndarray, span: int, table: np.ndarray) -> None:
    """A group's first symbol is the lowest digit of its entry. Positions past n hold 0."""
    n, alphabet = logs.shape
    start = 0
    for first in range(0, n, span):
        for symbol in range(alphabet):
            table[start + symbol] = logs[first, symbol]
        filled = alphabet
        for position in range(first + 1, min(first + span, n)):
            for symbol in range(alphabet - 1, -1, -1):
                for entry in range(start, start + filled):
                    table[entry + symbol * filled] = table[entry] + logs[position, symbol]
            filled *= alphabet
        start += filled


@kernel
def best_words(
    logs: np.ndarray, span: int, entries: np.ndarray, priors: np.ndarray, scores: np.ndarray
) -> np.ndarray:
    """The first word with the highest score in each frame; -1 if all are impossible.

    `scores` has no rows, or one for each frame that gets every word's ln(prior × likelihood).
    """
    best = np.full(len(logs), -1)
    table = np.zeros(4 * len(entries) * logs.shape[2] ** span)
    for frame in range(len(logs)):
        _tabulate(logs[frame], span, table)
        highest = -np.inf
        for word in range(len(priors)):
            score = priors[word]
            for step in range(len(entries)):
                four = entries[step, word]
                score += (table[four[0]] + table[four[1]]) + (table[four[2]] + table[four[3]])
            if score > highest:
                best[frame], highest = word, score
            if len(scores):
                scores[frame, word] = score
    return best


@kernel
def sum_by_symbol(weights: np.ndarray, words: np.ndarray, alphabet: int) -> np.ndarray:
    """The total weight (frames, n, Q) of the words with each symbol at each position."""
    sums = np.zeros((len(weights), words.shape[1], alphabet))
    for frame in range(len(weights)):
        for word in range(len(words)):
            for position in range(words.shape[1]):
                sums[frame, position, words[word, position]] += weights[frame, word]
    return sums
