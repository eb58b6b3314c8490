"""The inner loop of a CRC, a byte at a time."""

import numpy as np

from barrierlab.simd import kernel


@kernel
def remainders(octets: np.ndarray, table: np.ndarray) -> np.ndarray:
    """The register after each row of bytes."""
    registers = np.zeros(len(octets), np.uint32)
    for row in range(len(octets)):
        register = np.uint32(0)
        for octet in octets[row]:
            register = np.uint32(register << 8) ^ table[np.uint8(register >> 24) ^ octet]
        registers[row] = register
    return registers
