"""The distribution of a decoder's iterations, as weights by their number."""

import math
from collections.abc import Iterable

import numpy as np

TAIL = 0.01
"""The share of the frames that may take more than `iterations_p99`."""

# Larger numbers are rounded up to so many binary digits, which keeps a histogram small.
_DIGITS = 12
_ROUNDING = 1e-9  # so that a tail of exactly 1% is not lost to the last bit of a sum


def histogram(iterations: np.ndarray, weights: np.ndarray) -> dict[int, float]:
    """The weight of the frames with each number of iterations."""
    least, most = iterations.min(initial=0), iterations.max(initial=0)
    if iterations.dtype.kind == "i" and least >= 0 and most <= 2**_DIGITS:
        sums = np.bincount(iterations, weights)
        (numbers,) = sums.nonzero()
        return dict(zip(numbers.tolist(), sums[numbers].tolist(), strict=True))
    fractions, exponents = np.frexp(iterations.astype(np.float64))
    rounded = np.ceil(np.ldexp(np.ceil(fractions * 2**_DIGITS), exponents - _DIGITS))
    numbers, places = np.unique(rounded, return_inverse=True)
    return dict(zip(map(int, numbers), np.bincount(places, weights).tolist(), strict=True))


def percentile_99(samples: Iterable[tuple[dict[int, float], int]], unsampled: float = 0) -> float:
    """The least number that at most 1% of the true channel's frames exceed; NaN if none is known.

    Args:
        samples: The histogram and the frames of each of some disjoint parts of the noise.
        unsampled: The probability of the rest, which counts as slower than any.
    """
    chances: dict[int, float] = {}
    for weights, frames in samples:
        for number, weight in weights.items():
            chances[number] = chances.get(number, 0.0) + weight / frames
    tail = unsampled
    for number in sorted(chances, reverse=True):
        tail += chances[number]
        if tail > TAIL + _ROUNDING:
            return number
    return math.nan
