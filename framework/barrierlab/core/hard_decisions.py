"""The signs of LLRs, in one pass over a batch where numpy takes five."""

import numpy as np

from barrierlab.simd import kernel


@kernel
def hard_decisions(llrs: np.ndarray) -> tuple[np.ndarray, bool]:
    """For flat LLRs: 0 where one is positive, 1 where it is negative, and -1 where it is 0.

    Also returns whether any is NaN.
    """
    symbols, nans = np.empty(len(llrs), np.int16), False
    for index in range(len(llrs)):
        symbols[index] = np.int16(llrs[index] < 0) - np.int16(llrs[index] == 0)
        nans |= np.isnan(llrs[index])
    return symbols, nans
