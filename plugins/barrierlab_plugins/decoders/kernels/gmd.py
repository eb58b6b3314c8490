"""Algorithm 2 of Ben-Hur and Cassuto (ISIT 2023), over any field."""

import numpy as np

from barrierlab.algebra import Field
from barrierlab.simd import kernel


@kernel
def inconsistency(
    words: np.ndarray, row_starts: np.ndarray, columns: np.ndarray, values: np.ndarray, field: Field
) -> np.ndarray:
    """For each position, the number of its checks that hold no erasure and are broken."""
    scores = np.zeros(words.shape, np.int32)
    for frame in range(len(words)):
        for row in range(len(row_starts) - 1):
            total = 0
            for edge in range(row_starts[row], row_starts[row + 1]):
                symbol = words[frame, columns[edge]]
                if symbol < 0:
                    total = 0
                    break
                total = field.add[total, field.multiply[values[edge], symbol]]
            if total:
                for edge in range(row_starts[row], row_starts[row + 1]):
                    scores[frame, columns[edge]] += 1
    return scores
