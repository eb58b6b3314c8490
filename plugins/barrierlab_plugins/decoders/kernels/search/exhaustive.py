"""Scores of all the codewords of a small code, and their sums by symbol.

Positions are taken in groups. `tables` (frames, entries) has the log-likelihood of all that each
group can hold, and `entries` (groups / 4, words, 4) says which of those make up each word.
"""

import numpy as np

from barrierlab.simd import inline, kernel


@inline
def _score(table: np.ndarray, entries: np.ndarray, priors: np.ndarray, word: int) -> float:
    """ln(prior × likelihood)."""
    score = priors[word]
    for step in range(len(entries)):
        four = entries[step, word]
        score += (table[four[0]] + table[four[1]]) + (table[four[2]] + table[four[3]])
    return score


@kernel
def score_words(tables: np.ndarray, entries: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """All scores, with shape (frames, words)."""
    scores = np.empty((len(tables), len(priors)))
    for frame in range(len(tables)):
        for word in range(len(priors)):
            scores[frame, word] = _score(tables[frame], entries, priors, word)
    return scores


@kernel
def best_words(tables: np.ndarray, entries: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """The first word with the highest score in each frame; -1 if all are impossible."""
    best = np.empty(len(tables), np.int64)
    for frame in range(len(tables)):
        table, highest = tables[frame], -np.inf
        best[frame] = -1
        for word in range(len(priors)):
            score = _score(table, entries, priors, word)
            if score > highest:
                best[frame], highest = word, score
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
