"""Cyclic redundancy checks on rows of bits. Stored cells depend on these polynomials."""

from functools import cache

import numpy as np

from barrierlab.errors import OptionError

POLYNOMIALS = {
    1: 0x1,
    2: 0x3,
    3: 0x3,
    4: 0x3,
    6: 0x03,
    8: 0x07,
    11: 0x621,
    12: 0x80F,
    16: 0x1021,
    24: 0x864CFB,
    32: 0x04C11DB7,
}
"""For each width, the generator without its leading term."""


def require_crc(width: object, payload_bits: int | None = None) -> None:
    """Refuse a width that has no polynomial, or that leaves a word no bit of data."""
    if type(width) is not int or width not in POLYNOMIALS:
        widths = ", ".join(map(str, POLYNOMIALS))
        raise OptionError("crc", width, f"is not the width of a CRC; use one of {widths}")
    if payload_bits is not None and width >= payload_bits:
        fitting = [each for each in POLYNOMIALS if each < payload_bits]
        advice = f"use {max(fitting)} or less, or leave it out" if fitting else "leave it out"
        problem = f"leaves no room for data in a payload of {payload_bits} bits; {advice}"
        raise OptionError("crc", width, problem)


def crc_of(bits: np.ndarray, width: int) -> np.ndarray:
    """The CRC (rows, width) of each row of bits, with the highest power first in both.

    The register starts at 0 and nothing is reflected or inverted, so the CRC is linear.
    """
    from barrierlab.encoding.crc_kernel import remainders

    # Leading zeros change nothing, and make whole bytes.
    padded = np.zeros((len(bits), bits.shape[1] + -bits.shape[1] % 8), np.uint8)
    padded[:, padded.shape[1] - bits.shape[1] :] = bits
    registers = remainders(np.packbits(padded, axis=1), _table(width))
    return np.unpackbits(registers.astype(">u4").view(np.uint8).reshape(-1, 4), axis=1)[:, :width]


def passes_crc(bits: np.ndarray, width: int) -> np.ndarray:
    """Whether each row ends in the CRC of what comes before."""
    return np.count_nonzero(crc_of(bits, width), axis=1) == 0


def crc_checks(k: int, width: int) -> np.ndarray:
    """The parity-check matrix of the CRC that `pack` uses, for a code that has one inside.

    Args:
        k: The bits of a message, which the CRC follows. Both have the highest power first.
        width: The bits of the CRC. One with no polynomial raises an `OptionError` for `crc`.

    Returns:
        uint8 of shape (width, k + width).

    Examples:
        >>> import barrierlab as bl
        >>> bl.crc_checks(4, 3).tolist()
        [[1, 1, 1, 0, 1, 0, 0], [0, 1, 1, 1, 0, 1, 0], [1, 1, 0, 1, 0, 0, 1]]
    """
    require_crc(width)
    generator, powers = 1 << width | POLYNOMIALS[width], [1]
    while len(powers) < k + width:
        shifted = powers[-1] << 1
        powers.append(shifted ^ generator if shifted >> width else shifted)
    return (np.array(powers[::-1]) >> np.arange(width)[::-1, None] & 1).astype(np.uint8)


@cache
def _table(width: int) -> np.ndarray:
    """What each byte adds to a register that is kept in the highest of 32 bits."""
    polynomial = np.uint32(POLYNOMIALS[width] << 32 - width)
    table = np.arange(256, dtype=np.uint32) << 24
    for _ in range(8):
        table = table << 1 ^ (table >> 31) * polynomial
    return table
