"""The comparison that every frame goes through twice, compiled."""

import numpy as np

from barrierlab.simd import kernel

_STRETCH = 2**14


@kernel
def hamming_distances(words: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The number of positions where two batches of one shape differ, for each frame."""
    distances = np.zeros(len(words), np.int64)
    for frame in range(len(words)):
        # A sum as narrow as the symbols keeps the vectors full.
        for start in range(0, words.shape[1], _STRETCH):
            word, other = words[frame, start : start + _STRETCH], others[frame, start:]
            total = np.int16(0)
            for position in range(len(word)):
                total = np.int16(total + np.int16(word[position] != other[position]))
            distances[frame] += total
    return distances
