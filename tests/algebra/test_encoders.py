import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra import (
    ParityChecks,
    SupportEncoder,
    SystematicEncoder,
    as_words,
    field_tables,
)


@st.composite
def small_checks(draw):
    field = draw(st.sampled_from([2, 2, 3, 4]))
    rows, n = draw(st.integers(0, 5)), draw(st.integers(1, 9 if field == 2 else 6))
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    dense = rng.integers(field, size=(rows, n)) * (rng.random((rows, n)) < 0.8)
    return ParityChecks.of(dense, field=field)


def all_words(n, alphabet):
    return np.array(list(itertools.product(range(alphabet), repeat=n)), dtype=int)


def null_space(checks):
    field, words = field_tables(checks.field), all_words(checks.n, checks.field)
    syndromes = np.zeros((len(words), checks.shape[0]), int)
    for column, symbols in zip(checks.toarray().T, words.T, strict=True):
        syndromes = field.add[syndromes, field.multiply[symbols[:, None], column]]
    return {tuple(word) for word in words[~syndromes.any(axis=1)]}


@pytest.mark.parametrize("by_triangle", [False, True])
@given(small_checks())
def test_encoder_reaches_exactly_the_null_space(by_triangle, checks):
    with mock.patch(
        "barrierlab.algebra.encoder._FORMAT_1_DENSE_ENTRIES", 0 if by_triangle else 100
    ):
        encoder = SystematicEncoder(checks)
    messages = all_words(len(encoder.message_positions), checks.field)
    words = encoder.encode(messages)
    assert {tuple(word) for word in words} == null_space(checks)
    assert (words[:, encoder.message_positions] == messages).all()
    everything = all_words(checks.n, checks.field)
    assert {tuple(w) for w in everything[checks.satisfied_by(everything)]} == null_space(checks)


def rank(matrix):
    basis = []
    for row in matrix:
        value = int("0" + "".join(map(str, row)), 2)
        for each in basis:
            value = min(value, value ^ each)
        basis += [value] * (value > 0)
    return len(basis)


def support_encoder(checks, k, sparse):
    limit = -1 if sparse else 10**6
    with mock.patch.multiple(
        "barrierlab.algebra.supports", _FORMAT_1_DENSE_ENTRIES=limit, suits_peeling=lambda _: True
    ):
        return SupportEncoder(checks, k, sparse=sparse)


@pytest.mark.parametrize("sparse", [False, True])
@given(small_checks(), st.integers(0, 511))
def test_support_encoder_reaches_exactly_the_words_inside_the_support(sparse, checks, pattern):
    support = pattern >> np.arange(checks.n) & 1
    inside = {word for word in null_space(checks) if not (np.array(word) * (1 - support)).any()}
    messages = all_words(len(SystematicEncoder(checks).message_positions), checks.field)
    encoder = support_encoder(checks, messages.shape[1], sparse)
    found = encoder.encode(np.tile(support, (len(messages), 1)), messages)
    dimension = found.dimensions[0]
    assert {tuple(word) for word in found.words} == inside
    assert checks.field**dimension == len(inside)
    assert (found.words[:, found.places[0, :dimension]] == messages[:, :dimension]).all()


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(("rows", "n"), [(70, 150), (33, 200), (130, 140), (200, 400)])
def test_wide_matrices_give_the_dimensions_of_an_integer_elimination(rng, rows, n, sparse):
    dense = (rng.random((rows, n)) < 0.05).astype(int)
    code = bl.make_code("matrix", entries=dense)
    assert code.k == n - rank(dense)
    assert not (code.draw(20, rng) @ dense.T % 2).any()
    supports = rng.random((20, n)) < 0.6
    encoder = support_encoder(code.checks, code.k, sparse)
    found = encoder.encode(supports, rng.integers(2, size=(20, code.k)))
    assert not (found.words @ dense.T % 2).any()
    assert not found.words[~supports].any()
    assert found.dimensions.tolist() == [s.sum() - rank(dense[:, s]) for s in supports]


@given(st.sampled_from([1, 31, 32, 95, 96, 97, 192, 193, 300]), st.integers(0, 2**16))
def test_a_support_gets_the_same_word_alone_and_among_others_of_any_weight(k, seed):
    rng = np.random.default_rng(seed)
    dense = np.hstack([np.eye(70, dtype=int), rng.random((70, k)) < rng.uniform(0.01, 0.5)])
    encoder = SupportEncoder(ParityChecks.of(dense), k)
    supports = rng.random((37, 70 + k)) < rng.uniform(-0.1, 1.1, (37, 1))
    messages = rng.integers(2, size=(37, k))
    found = encoder.encode(supports, messages)
    assert not (found.words @ dense.T % 2).any()
    assert not found.words[~supports].any()
    for frame, (support, message) in enumerate(zip(supports, messages, strict=True)):
        dimension = support.sum() - rank(dense[:, support])
        assert found.dimensions[frame] == dimension
        assert (found.words[frame, found.places[frame, :dimension]] == message[:dimension]).all()
        assert (encoder.encode([support], [message]).words == found.words[frame]).all()


@given(st.integers(0, 50), st.integers(1, 140), st.integers(0, 2**16))
def test_binary_membership_is_a_zero_syndrome_with_no_erasure(frames, n, seed):
    rng = np.random.default_rng(seed)
    dense = (rng.random((rng.integers(n + 1), n)) < 0.1).astype(int)
    checks = ParityChecks.of(dense)
    encoder = SystematicEncoder(checks)
    words = encoder.encode(rng.integers(2, size=(frames, len(encoder.message_positions))))
    assert not (words @ dense.T % 2).any()
    words ^= rng.random(words.shape) < 0.4 / n
    words[rng.random(words.shape) < 0.4 / n] = -1
    want = ~(words @ dense.T % 2).any(axis=1) & (words >= 0).all(axis=1)
    assert checks.satisfied_by(words).tolist() == want.tolist()


@pytest.mark.parametrize("dtype", [np.int8, np.int16, ">i2", np.int64, float])
@pytest.mark.parametrize(("symbol", "erasures"), [(-1, False), (-2, True), (-128, True), (3, True)])
def test_a_symbol_outside_the_alphabet_is_refused_in_any_type(dtype, symbol, erasures):
    words = np.array([[0, 9, 1, 9], [2, 9, symbol, 9]], dtype)[:, ::2]
    with pytest.raises(bl.InputError, match=r"frame 1, position 1"):
        as_words(words, 2, 3, erasures=erasures)


@given(st.integers(1, 30), st.integers(1, 80), st.floats(0, 0.3), st.integers(0, 2**32))
def test_substitution_gives_the_words_of_the_dense_product(rows, n, density, seed):
    rng = np.random.default_rng(seed)
    checks, found = ParityChecks.of((rng.random((rows, n)) < density).astype(int)), []
    messages = rng.integers(2, size=(70, n))
    for cost in (0, 10**9):
        tunings = {"_DENSE_PER_EDGE": cost, "_FORMAT_1_DENSE_ENTRIES": 200}
        with mock.patch.multiple("barrierlab.algebra.encoder", **tunings):
            encoder = SystematicEncoder(checks)
            found.append(encoder.encode(messages[:, : len(encoder.message_positions)]))
    assert (found[0] == found[1]).all()
