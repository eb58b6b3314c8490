"""CRCs against their published check values, and against long division."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from barrierlab.encoding.crc import POLYNOMIALS, crc_checks, crc_of, passes_crc


# The CRCs of "123456789" in the catalogue of CRC RevEng: SMBUS, DECT, XMODEM, LTE-A, and CKSUM
# before its final inversion.
@pytest.mark.parametrize(
    ("width", "check"),
    [(8, 0xF4), (12, 0xF5B), (16, 0x31C3), (24, 0xCDE703), (32, 0x765E7680 ^ 0xFFFFFFFF)],
)
def test_a_crc_has_its_published_check_value(width, check):
    bits = np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None]
    assert "".join(map(str, crc_of(bits, width)[0])) == f"{check:0{width}b}"


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from(list(POLYNOMIALS)), st.lists(st.integers(0, 1), min_size=1, max_size=90))
def test_a_crc_is_the_remainder_of_a_long_division(width, bits):
    rest = int("".join(map(str, bits)), 2) << width
    while rest >> width:
        rest ^= (1 << width | POLYNOMIALS[width]) << rest.bit_length() - width - 1
    found = crc_of(np.array([bits]), width)[0].tolist()
    assert "".join(map(str, found)) == f"{rest:0{width}b}"
    record = np.array(bits + found)
    assert passes_crc(record[None], width)[0]
    checks = crc_checks(len(bits), width)
    assert np.array_equal(checks[:, len(bits) :], np.eye(width))
    assert not (checks @ record % 2).any()
    assert not passes_crc(record ^ np.eye(len(record), dtype=int), width).any()
