"""The fewest cells of a shortened primitive BCH code, by its tail. It is in numpy alone."""

import itertools
import math

import numpy as np
from numpy.polynomial import polynomial


def checks(field: int, degree: int, first_root: int, distance: int) -> int:
    """The roots of the generator polynomial, with their conjugates."""
    exponents = range(first_root, first_root + distance - 1)
    return len({e * field**i % (field**degree - 1) for e in exponents for i in range(degree)})


def cost_law(hard: np.ndarray, rising: list[int] | None) -> np.ndarray:
    """Of 2e + f in one cell: in symbols, or in bits under Gray labels for the `rising` symbols."""
    size, width = len(hard), len(hard).bit_length() - 1 if rising else 1
    gray = {symbol: level ^ level >> 1 for level, symbol in enumerate(rising or ())}
    law = np.zeros(2 * width + 1)
    for sent, read in np.ndindex(hard.shape):
        if read == size:
            cost = width
        else:
            cost = 2 * (gray[sent] ^ gray[read]).bit_count() if rising else 2 * (sent != read)
        law[cost] += hard[sent, read] / size
    return law


def fewest_cells(hard: np.ndarray, bits: int, bler: float, rising: list[int] | None = None) -> int:
    """Over GF(Q) with α or 1 as first root; with `rising`, also binary and Gray-mapped.

    Args:
        hard: P(hard symbol | sent), with a last column for the erasure if there is one.
    """
    found = []
    for order in [None, rising] if rising else [None]:
        field, width = (2, len(hard).bit_length() - 1) if order else (len(hard), 1)
        k, law = math.ceil(bits / math.log2(field)), cost_law(hard, order)
        for distance in itertools.count(2):
            cells = min(
                math.ceil(length / width)
                for degree, root in itertools.product(range(1, 15), (0, 1))
                for length in [k + checks(field, degree, root, distance)]
                if k < field**degree > math.ceil(length / width) * width
            )
            kept: np.ndarray = np.ones(1)
            for digit in f"{cells:b}":
                kept = polynomial.polymul(kept, kept)[:distance]
                kept = polynomial.polymul(kept, law)[:distance] if digit == "1" else kept
            if 1 - kept.sum() <= bler:
                found.append(cells)
                break
    return min(found)
