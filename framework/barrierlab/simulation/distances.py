"""The comparison that every frame goes through, compiled."""

import numpy as np

from barrierlab.simd import kernel

_STRETCH = 2**14


@kernel
def hamming_distances(sent: np.ndarray, received: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    """(2, frames): how far the received and the decoded words are from those sent."""
    distances = np.zeros((2, len(sent)), np.int64)
    for frame in range(len(sent)):
        # Sums as narrow as the symbols keep the vectors full.
        for start in range(0, sent.shape[1], _STRETCH):
            word = sent[frame, start : start + _STRETCH]
            before, after = received[frame, start:], decoded[frame, start:]
            first = second = np.int16(0)
            for position in range(len(word)):
                first = np.int16(first + np.int16(word[position] != before[position]))
                second = np.int16(second + np.int16(word[position] != after[position]))
            distances[0, frame] += first
            distances[1, frame] += second
    return distances
