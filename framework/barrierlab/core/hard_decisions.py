"""The signs of LLRs, in one pass over a batch where numpy takes four."""

import numpy as np

from barrierlab.simd import kernel


@kernel
def hard_decisions(llrs: np.ndarray) -> np.ndarray:
    """For flat LLRs: 0 where one is positive, 1 where it is negative, and -1 where it is 0."""
    symbols = np.empty(len(llrs), np.int16)
    for index in range(len(llrs)):
        symbols[index] = np.int16(llrs[index] < 0) - np.int16(llrs[index] == 0)
    return symbols
