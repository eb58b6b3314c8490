"""The signs of LLRs, in one pass over a batch where numpy takes five."""

import numpy as np

from barrierlab.simd import kernel

_INFINITY = 0x7F800000  # its bits as float32; a NaN's magnitude has larger ones


@kernel
def hard_decisions(llrs: np.ndarray) -> tuple[np.ndarray, bool]:
    """For flat LLRs: 0 where one is positive, 1 where it is negative, and -1 where it is 0.

    Also returns whether any is NaN. Read as integers, the LLRs take half the time.
    """
    symbols, bits, largest = np.empty(len(llrs), np.int16), llrs.view(np.int32), np.int32(0)
    for index in range(len(llrs)):
        magnitude = np.int32(bits[index] & 0x7FFFFFFF)
        symbols[index] = np.int32(bits[index] < 0) | -np.int32(magnitude == 0)
        largest = max(largest, magnitude)
    return symbols, bool(largest > _INFINITY)
