"""The encoder `shaped-2`, and the two parts that it is made of."""

import hashlib
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra import ParityChecks, TriangularEncoder, row_reduce
from barrierlab.encoding import matcher
from barrierlab.encoding.matcher import Matcher


@given(st.integers(1, 30), st.integers(1, 80), st.floats(0, 0.6), st.integers(0, 2**32))
def test_the_triangular_encoder_keeps_the_message_and_meets_every_check(rows, n, density, seed):
    rng = np.random.default_rng(seed)
    matrix = (rng.random((rows, n)) < density).astype(int)
    matrix[-1] ^= matrix[0] ^ matrix[rows // 2]
    checks = ParityChecks.of(matrix)
    encoder, before = TriangularEncoder(checks), rng.integers(2, size=(70, n), dtype=np.int16)
    encoder.complete(words := before.copy())
    assert len(encoder.parity_positions) == len(row_reduce(checks).pivots)
    assert not (words @ matrix.T % 2).any()
    assert (words == before)[:, encoder.message_positions].all()


def words_of(each, bits, length):
    each.write(bits, words := np.zeros((len(bits), length), np.int16), np.arange(length))
    return words


def bits_of(each, words):
    return each.bits_of(words, np.arange(words.shape[1]))


@pytest.mark.parametrize("zeros", range(13))
def test_every_message_of_a_short_matcher_has_a_word_of_its_own(zeros):
    each = Matcher(12, zeros / 12)
    bits = np.array(list(itertools.product((0, 1), repeat=each.bits)), np.int16)
    words = words_of(each, bits, 12)
    assert each.bits > math.log2(math.comb(12, zeros)) - 1.03
    assert (words.sum(axis=1) == 12 - zeros).all()
    assert (bits_of(each, words) == bits).all()


@given(st.integers(0, 3000), st.floats(0, 1), st.sampled_from([0, 1e-3, 0.5, 0.999, 1]))
def test_any_bits_come_back_from_a_matcher(length, share, ones):
    each = Matcher(length, share)
    bits = (np.random.default_rng(length).random((4, each.bits)) < ones).astype(np.int16)
    words = words_of(each, bits, length)
    assert (words.sum(axis=1) == length - round(share * length)).all()
    assert (bits_of(each, words) == bits).all()
    assert bits_of(each, 1 - words).shape == bits.shape


def test_a_word_longer_than_a_block_is_matched_in_parts(rng):
    each = Matcher(length := 2 * matcher._FORMAT_2_BLOCK + 5, 0.3)
    bits = rng.integers(2, size=(2, each.bits))
    assert (bits_of(each, words_of(each, bits, length)) == bits).all()


def shaped(n, checks, alphabet=3, **options):
    indicator = bl.make_code("ldpc", n=n, k=n - checks, column_weight=4)
    residual = bl.make_code("parity", n=n)
    return bl.make_code(
        "composite", indicator=indicator, residual=residual, alphabet=alphabet, **options
    )


@pytest.mark.parametrize(("alphabet", "share"), [(3, 0.3), (3, 0), (3, 0.9), (4, 0.2), (7, 0.1)])
def test_messages_come_back_from_words_with_the_share_of_zeros(alphabet, share, rng):
    code = shaped(600, 100, alphabet, zero_share=share)
    messages = rng.integers(2, size=(200, code.payload_bits))
    messages[0], messages[1] = 0, 1
    words = code.encode(messages)
    assert (code.encoder_name, code.shaped) == ("shaped-2", True)
    assert code.contains(words).all()
    assert (code.recover(words) == messages).all()
    assert (words == 0).mean() == pytest.approx((500 * share + 50) / 600, abs=0.015)
    entropy = -sum(x * math.log2(x) for x in (share, 1 - share) if x)
    ideal = 500 * entropy + (500 * (1 - share) + 49) * math.log2(alphabet - 1)
    assert 0.99 * ideal - 18 < code.payload_bits < ideal + 6 * math.log2(alphabet - 1)


def test_a_long_code_is_shaped_and_its_words_stay_as_they_were_stored():
    code = shaped(5000, 800, shaped=True)
    bits = np.frombuffer(hashlib.shake_128(b"").digest(code.payload_bits), np.uint8) & 1
    words = code.encode([bits])
    assert (code.encoder_name, code.payload_bits) == ("shaped-2", 7043)
    assert hashlib.sha256(words.astype("<i2").tobytes()).hexdigest()[:16] == "dd2d11485e5c0a1f"


def irregular(**options):
    indicator = bl.make_code("ldpc", n=600, k=480, degrees=[3, 4, 10], fractions=[0.4, 0.45, 0.15])
    residual = bl.make_code("parity", n=600)
    return bl.make_code("composite", indicator=indicator, residual=residual, **options)


def test_heavy_parity_puts_the_extra_zeros_on_the_heaviest_columns(rng):
    code = irregular(zero_share=0.2, heavy_parity=True)
    messages = rng.integers(2, size=(300, code.payload_bits))
    messages[0], messages[1] = 0, 1
    words = code.encode(messages)
    assert code.contains(words).all()
    assert (code.recover(words) == messages).all()
    weights, zeros = code.indicator_code.checks.column_weights, (words == 0).mean(axis=0)
    assert zeros[weights == 10].mean() > 0.38
    assert zeros[weights == 3].mean() == pytest.approx(0.2, abs=0.015)
    assert abs(code.payload_bits - irregular(zero_share=0.2).payload_bits) <= 3


def test_the_words_of_heavy_parity_stay_as_they_were_stored():
    code = irregular(zero_share=0.3, heavy_parity=True)
    bits = np.frombuffer(hashlib.shake_128(b"").digest(code.payload_bits), np.uint8) & 1
    words = code.encode([bits]).astype("<i2")
    assert (code.encoder_name, hashlib.sha256(words.tobytes()).hexdigest()[:16]) == (
        "shaped-3",
        "e42d0a7ab638854e",
    )
    with pytest.raises(bl.OptionError, match="needs zero_share"):
        irregular(heavy_parity=True)


def test_a_share_that_leaves_no_room_or_has_no_meaning_is_refused():
    parts = {role: bl.make_code("ldpc", n=96) for role in ("indicator", "residual")}
    with pytest.raises(bl.OptionError, match="too few non-zero symbols"):
        bl.make_code("composite", **parts, zero_share=0.9).encode([[0]])
    with pytest.raises(bl.OptionError, match="needs an indicator code"):
        bl.make_code("zero_free", residual=parts["residual"], zero_share=0.3)
