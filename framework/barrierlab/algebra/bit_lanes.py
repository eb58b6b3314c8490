"""Up to 16 binary words side by side: bit i of `ones[j]` is position j of the word in lane i."""

import numpy as np

from barrierlab.simd import inline


@inline
def put_word(ones: np.ndarray, lane: int, word: np.ndarray) -> bool:
    """Add an int16 word to an empty lane. False if it has an erasure, which counts as 1."""
    flag, signs = np.int16(1 << lane), np.int16(0)
    for position in range(len(ones)):
        ones[position] |= flag if word[position] else np.int16(0)
        signs = np.int16(signs | word[position])
    return bool(signs >= 0)


@inline
def get_word(ones: np.ndarray, lane: int, word: np.ndarray) -> None:
    """Write out the word of a lane."""
    flag = np.uint16(1 << lane)
    for position in range(len(ones)):
        word[position] = np.uint16(ones[position] & flag) != 0
