"""The inner loop of a CRC, a byte at a time."""

import numpy as np

from barrierlab.simd import kernel


@kernel
def remainders(octets: np.ndarray, table: np.ndarray) -> np.ndarray:
    """The register after each row of bytes."""
    registers = np.zeros(len(octets), np.uint32)
    # Each step waits for the one before, so the rows take their steps side by side.
    for column in range(octets.shape[1]):
        for row in range(len(octets)):
            highest = np.uint8(registers[row] >> 24) ^ octets[row, column]
            registers[row] = np.uint32(registers[row] << 8) ^ table[highest]
    return registers
