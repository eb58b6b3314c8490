"""Peeling against a check-by-check twin, and `map` against a sum over all words."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra import field_tables
from plugins.brute_force import all_words, small_codes

PEELING, MAP = bl.make_decoder("peeling"), bl.make_decoder("map")


def hamming_pair(name="composite"):
    hamming = bl.make_code("hamming", m=3)
    return bl.make_code(name, indicator=hamming, residual=hamming)


def slow_peeling(matrix, word, order):
    field, word = field_tables(order), word.copy()

    def total(row):
        result = 0
        for entry, symbol in zip(row, np.maximum(word, 0), strict=True):
            result = field.add[result, field.multiply[entry, symbol]]
        return result

    for _ in word:
        for row in matrix:
            erased = np.flatnonzero((row != 0) & (word < 0))
            if len(erased) == 1:
                word[erased] = 0
                while total(row):
                    word[erased] += 1
    return word, word.min() >= 0 and not any(map(total, matrix))


@given(small_codes(), st.integers(0, 99))
def test_peeling_equals_its_slow_twin(code, seed):
    rng = np.random.default_rng(seed)
    words = code.draw(12, rng)
    words[6:, 0] = rng.integers(code.alphabet, size=6)
    words[rng.random(words.shape) < 0.4] = -1
    decoded = PEELING.prepare(code)(bl.Received.certain(words, code.alphabet))
    for frame, word in enumerate(words):
        filled, success = slow_peeling(code.checks.toarray(), word, code.alphabet)
        assert decoded.success[frame] == success
        assert ((decoded.words[frame] < 0) == (filled < 0)).all()
        # With a wrong symbol, what is filled in depends on the order of the checks.
        if frame < 6:
            assert (decoded.words[frame] == filled).all()


def test_peeling_refuses_a_barrier_code():
    with pytest.raises(bl.InputError, match="residual_decoder"):
        PEELING.prepare(hamming_pair())


def test_two_hamming_codes_compose_to_45_codewords():
    code, space = hamming_pair(), all_words(7, range(3))
    matrix = code.indicator.checks.toarray()
    allowed = ~(((space > 0) @ matrix.T % 2) | ((space == 2) @ matrix.T % 2)).any(axis=1)
    assert allowed.sum() == 45
    assert sorted(bl.all_codewords(code).tolist()) == space[allowed].tolist()


def test_map_beats_maximum_likelihood_on_the_hamming_pair():
    # Exact block error rates at p=0.04, q=0.4, summed over all 3^7 outputs.
    code, outputs = hamming_pair(), all_words(7, range(3))
    words = bl.all_codewords(code)
    channel = np.array([[0.6, 0.2, 0.2], [0.04, 0.96, 0], [0.04, 0, 0.96]])
    likelihoods = channel[words, outputs[:, None]].prod(axis=2)
    joint = likelihoods * np.exp(code.log_prior(words))
    received = bl.make_channel("barrier", p=0.04, q=0.4).prepare(code).receive(outputs)
    chosen = (MAP.prepare(code)(received).words[:, None] == words).all(axis=2)
    assert 1 - joint[chosen].sum() == pytest.approx(0.216, abs=5e-4)
    assert joint[chosen].sum() == pytest.approx(joint.max(axis=1).sum())
    tied = np.isclose(likelihoods, likelihoods.max(axis=1, keepdims=True), atol=0)
    maximum_likelihood = 1 - ((joint * tied).sum(axis=1) / tied.sum(axis=1)).sum()
    assert maximum_likelihood == pytest.approx(0.256, abs=5e-4)


def scored(code, rng):
    """Random soft outputs, all codewords, and each one's posterior by the definition."""
    space = all_words(code.n, range(code.alphabet))
    words = space[code.contains(space)]
    logs = rng.normal(size=(9, code.n, code.alphabet))
    weights = np.exp(logs[:, np.arange(code.n), words].sum(axis=2) + code.log_prior(words))
    return bl.Received(log_likelihoods=logs), words, weights / weights.sum(axis=1, keepdims=True)


@given(small_codes() | st.sampled_from([hamming_pair(), hamming_pair("per_weight")]))
def test_map_gives_the_best_word_the_exact_posteriors_and_a_ranked_list(code):
    received, words, weights = scored(code, np.random.default_rng(1))
    decoded = MAP.prepare(code, posteriors=True)(received)
    assert (decoded.words == words[weights.argmax(axis=1)]).all()
    shows = words[:, :, None] == np.arange(code.alphabet)
    assert decoded.posteriors == pytest.approx(np.einsum("fw,wjs->fjs", weights, shows))
    listed, count = MAP.prepare_list(code, 5)(received), min(5, len(words))
    assert (listed.valid == (np.arange(5) < count)).all()
    assert (listed.words[:, :count] == words[np.argsort(-weights)[:, :count]]).all()


def test_map_fails_on_an_output_that_no_codeword_gives():
    code = bl.make_code("repetition", n=3)
    decoded = MAP.prepare(code, posteriors=True)(bl.Received.certain([[0, 1, -1], [-1, 1, -1]], 2))
    assert decoded.success.tolist() == [False, True]
    assert decoded.posteriors[:, 0].tolist() == [[0.5, 0.5], [0, 1]]


@pytest.mark.parametrize("indicator", ["parity", "repetition", None])
def test_map_refuses_a_large_code_with_the_limit(indicator):
    code = bl.make_code("parity", n=64)
    if indicator:
        code = bl.make_code("composite", indicator=bl.make_code(indicator, n=64), residual=code)
    with pytest.raises(bl.InputError, match=r"decoder map .* 1,048,576 codewords"):
        MAP.prepare(code)
