"""The search for light codewords, against enumeration."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra import ParityChecks
from barrierlab.algebra.light_words import light_supports, words_of_two_pairs


@settings(max_examples=20)
@given(st.sampled_from([(2, 12, 6), (3, 8, 4), (4, 7, 4)]), st.integers(0, 999))
def test_all_supports_are_codewords_and_none_of_the_lightest_is_missed(sizes, seed):
    field, n, rows = sizes
    entries = np.random.default_rng(seed).integers(0, field, (rows, n))
    entries[0] = 1
    code = bl.make_code("matrix", entries=entries, field=field)
    words = np.array(list(itertools.product(range(field), repeat=n))[1:], np.int16)
    every = {tuple(np.flatnonzero(word).tolist()) for word in words[code.contains(words)]}
    found, least = light_supports(code.checks, n, 1000), min(map(len, every))
    assert {each for each in every if len(each) == least} <= set(found) <= every
    assert list(map(len, found)) == sorted(map(len, found))


def test_the_lightest_words_of_a_bch_code_are_as_many_as_published():
    code = bl.make_code("bch", n=31, k=16)
    found = light_supports(code.checks, 32, 200)
    # BCH (31,16) has 155 words of weight 7, and then 465 of weight 8.
    assert np.bincount(list(map(len, found))).tolist() == [0] * 7 + [155, 45]


@given(st.sets(st.integers(1, 63), min_size=2, max_size=12))
def test_pairs_of_columns_give_every_word_of_weight_3_or_4(columns):
    entries = np.array(list(columns)) >> np.arange(6)[:, None] & 1
    sets = (each for size in (3, 4) for each in itertools.combinations(range(len(columns)), size))
    words = [each for each in sets if not (entries[:, each].sum(axis=1) % 2).any()]
    assert words_of_two_pairs(ParityChecks.of(entries), 1000) == tuple(sorted(words))
