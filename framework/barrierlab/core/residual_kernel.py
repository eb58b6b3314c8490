"""Reads the residual digits of barrier words, several times as fast as numpy's indexing."""

import numpy as np

from barrierlab.simd import kernel


@kernel
def read_digits(words: np.ndarray, places: np.ndarray, digits: np.ndarray) -> None:
    """Each word's symbols at its own places, less 1. An erasure, or no place, gives -1."""
    for frame in range(len(words)):
        word = words[frame]
        for index in range(places.shape[1]):
            place = np.uint64(places[frame, index])
            symbol = word[place] if place < np.uint64(len(word)) else 0
            digits[frame, index] = symbol - 1 if symbol > 0 else -1
