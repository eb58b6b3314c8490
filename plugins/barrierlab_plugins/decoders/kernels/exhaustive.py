"""Scores of all the codewords of a small code, and their sums by symbol."""

import numpy as np

from barrierlab.simd import kernel


@kernel
def score_words(tables: np.ndarray, patterns: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """ln(prior × likelihood) with shape (frames, words).

    Positions are taken in groups. `patterns` (groups, words) numbers what each word holds in each
    group, and `tables` (frames, groups, patterns) has the log-likelihoods of those.
    """
    scores = np.empty((len(tables), len(priors)))
    for frame in range(len(tables)):
        for word in range(len(priors)):
            scores[frame, word] = priors[word]
        for group in range(len(patterns)):
            for word in range(len(priors)):
                scores[frame, word] += tables[frame, group, patterns[group, word]]
    return scores


@kernel
def sum_by_symbol(weights: np.ndarray, words: np.ndarray, alphabet: int) -> np.ndarray:
    """The total weight (frames, n, Q) of the words with each symbol at each position."""
    sums = np.zeros((len(weights), words.shape[1], alphabet))
    for frame in range(len(weights)):
        for word in range(len(words)):
            for position in range(words.shape[1]):
                sums[frame, position, words[word, position]] += weights[frame, word]
    return sums
