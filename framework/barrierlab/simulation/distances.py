"""The comparison that every frame goes through twice, compiled."""

import numpy as np

from barrierlab.simd import kernel


@kernel
def hamming_distances(words: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The number of positions where two batches of one shape differ, for each frame."""
    distances = np.empty(len(words), np.int64)
    for frame in range(len(words)):
        total = np.int32(0)
        for position in range(words.shape[1]):
            total = np.int32(total + (words[frame, position] != others[frame, position]))
        distances[frame] = total
    return distances
