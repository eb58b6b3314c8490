import hashlib
import itertools
import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.encoding.radix import Radix


def code_of(n, checks, residual_checks, seed=0, **options):
    indicator = bl.make_code("ldpc", n=n, k=n - checks, even_rows=True, seed=seed)
    residual = bl.make_code("ldpc", n=n, k=n - residual_checks)
    return bl.make_code("composite", indicator=indicator, residual=residual, **options)


@given(st.integers(2, 17), st.integers(0, 150))
def test_bits_come_back_from_digits_of_any_base_with_little_lost(base, digits):
    radix = Radix(base, digits)
    bits = np.random.default_rng(digits).integers(2, size=(5, radix.bits)).astype(np.int16)
    bits[0], bits[1] = 0, 1
    written = radix.to_digits(bits)
    assert written.shape == (5, digits)
    assert written.max(initial=0) < base
    assert (radix.to_bits(written) == bits).all()
    assert 0.99 * digits * math.log2(base) - 1 <= radix.bits <= digits * math.log2(base)


def test_every_message_of_a_small_shaped_code_comes_back():
    code = code_of(10, 3, 1, alphabet=5, shaped=True)
    assert code.payload_bits > code_of(10, 3, 1, alphabet=5).payload_bits
    messages = np.array(list(itertools.product((0, 1), repeat=code.payload_bits)))
    words = code.encode(messages)
    assert code.contains(words).all()
    assert (code.recover(words) == messages).all()


@given(st.integers(24, 90), st.integers(4, 20), st.integers(1, 20), st.sampled_from([3, 4, 5]))
def test_shaping_loses_no_bit_and_no_message(n, checks, residual_checks, alphabet):
    n -= n % 2
    plain, code = (
        code_of(n, checks, residual_checks, alphabet=alphabet, shaped=each)
        for each in (False, True)
    )
    assert code.payload_bits >= plain.payload_bits
    messages = np.random.default_rng(n).integers(2, size=(20, code.payload_bits))
    messages[0], messages[1] = 0, 1
    words = code.encode(messages)
    assert code.contains(words).all()
    assert (code.recover(words) == messages).all()


def test_shaping_makes_a_third_of_the_open_symbols_zero(rng):
    code = code_of(192, 61, 1, shaped=True)
    # 130 open symbols and 31 non-zero ones among the other 62, less the residual check.
    assert 130 * math.log2(3) + 30 - 2.5 <= code.payload_bits <= 130 * math.log2(3) + 30
    words = code.encode(rng.integers(2, size=(500, code.payload_bits)))
    assert (words == 0).sum(axis=1).mean() < 130 / 3 + 31


def test_stored_shaped_words_keep_their_meaning():
    code = code_of(96, 30, 4, shaped=True)
    words = code.encode(np.tri(code.payload_bits, dtype=int))
    assert hashlib.sha256(words.astype(np.uint8).tobytes()).hexdigest()[:16] == "68b8f58dfaba24b2"


def test_a_wrong_word_gives_some_message_and_no_error(rng):
    code = code_of(48, 12, 2, shaped=True)
    messages = code.recover(rng.integers(-1, 3, size=(50, 48)))
    assert messages.shape == (50, code.payload_bits)
