"""The inner loop of the search for light codewords."""

import numpy as np

from barrierlab.simd import count_ones, kernel


@kernel
def light_sums(parities: np.ndarray, heaviest: int, most: int) -> np.ndarray:
    """The lightest differences of two rows of a systematic generator matrix, and single rows.

    Args:
        parities: (multiples, k, words, bit planes): each row's parity symbols times 1, 2, ...

    Returns:
        Up to `most` rows of: the first row, the second (the same if it stands alone), and the
        second's multiple.
    """
    found, counts = np.empty((heaviest + 1, most, 3), np.int64), np.zeros(heaviest + 1, np.int64)
    for first in range(parities.shape[1]):
        for second in range(first + 1):
            alone = first == second
            for multiple in range(1 if alone else len(parities)):
                weight = 1 if alone else 2
                for word in range(parities.shape[2]):
                    differ = np.uint64(0)
                    for plane in range(parities.shape[3]):
                        other = np.uint64(0) if alone else parities[multiple, second, word, plane]
                        differ |= parities[0, first, word, plane] ^ other
                    weight += count_ones(differ)
                    if weight > heaviest:
                        break
                if weight <= heaviest and counts[weight] < most:
                    place = found[weight, counts[weight]]
                    place[0], place[1], place[2] = first, second, multiple
                    counts[weight] += 1
    lightest, taken = np.empty((most, 3), np.int64), 0
    for weight in range(heaviest + 1):
        for each in range(min(counts[weight], most - taken)):
            for column in range(3):
                lightest[taken, column] = found[weight, each, column]
            taken += 1
    return lightest[:taken]
