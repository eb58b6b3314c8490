"""The earlier construction, and the worst-case channel."""

import numpy as np
import pytest
from scipy.stats import chisquare

import barrierlab as bl
from plugins.brute_force import all_words


def per_weight(alphabet, m=3):
    indicator = bl.make_code("hamming", m=m)
    residual = bl.make_code("hamming", m=m, field=alphabet - 1, length=indicator.n)
    return bl.make_code("per_weight", indicator=indicator, residual=residual, alphabet=alphabet)


@pytest.mark.parametrize("alphabet", [3, 4])
def test_a_per_weight_words_non_zero_symbols_are_a_word_of_the_shortened_code(alphabet):
    code, space = per_weight(alphabet), all_words(7, range(alphabet))
    indicator, residual = code.indicator.checks.toarray(), code.residual.checks.toarray()
    expected = [
        word.tolist()
        for word in space[~((space > 0) @ indicator.T % 2).any(axis=1)]
        if not (residual[:, : (word > 0).sum()] @ (word[word > 0] - 1) % (alphabet - 1)).any()
    ]
    assert space[code.contains(space)].tolist() == expected
    assert sorted(bl.all_codewords(code).tolist()) == expected
    priors = np.exp(code.log_prior(expected))
    assert priors.sum() == pytest.approx(1)
    assert code.bits_per_word == pytest.approx(-(priors * np.log2(priors)).sum())


@pytest.mark.parametrize("alphabet", [3, 4, 5])
def test_every_per_weight_message_comes_back(alphabet, rng):
    code = per_weight(alphabet, m=5)
    assert code.payload_bits > code.indicator.k
    messages = rng.integers(2, size=(200, code.payload_bits))
    messages[0], messages[1] = 0, 1
    words = code.encode(messages)
    assert code.contains(words).all()
    assert (code.recover(words) == messages).all()


def test_per_weight_refuses_codes_of_two_lengths():
    with pytest.raises(bl.InputError, match="length 7 but the residual code 9"):
        bl.make_code(
            "per_weight", indicator=bl.make_code("hamming"), residual=bl.make_code("parity", n=9)
        )


@pytest.mark.parametrize(("down", "up"), [(0, 0), (1, 2), (4, 4), (10**30, 0)])
def test_barrier_count_makes_that_many_errors_or_all_that_fit(down, up, rng):
    code = per_weight(4)
    words = code.draw(500, rng)
    link = bl.make_channel("barrier_count", down=down, up=up).prepare(code)
    received = link.transmit(words, rng)
    weights, outputs = (words > 0).sum(axis=1), received.symbols
    assert (((words > 0) & (outputs == 0)).sum(axis=1) == np.minimum(weights, min(down, 7))).all()
    assert (((words == 0) & (outputs > 0)).sum(axis=1) == np.minimum(7 - weights, up)).all()
    assert (words == outputs)[(words > 0) & (outputs > 0)].all()
    assert np.isfinite(received.log_likelihood_of(words)).all()


def test_barrier_count_draws_evenly_from_the_errors_of_that_size(rng):
    link = bl.make_channel("barrier_count", down=1, up=2).prepare(per_weight(3))
    outputs = link.corrupt(np.tile([1, 1, 1, 0, 0, 0, 0], (7200, 1)), rng)
    counts = np.unique(outputs, axis=0, return_counts=True)[1]
    assert len(counts) == 3 * 6 * 2**2
    assert chisquare(counts).pvalue > 0.001


def test_barrier_count_gives_likelihoods_at_the_matching_rates():
    link = bl.make_channel("barrier_count", down=1, up=2).prepare(per_weight(3))
    likelihoods = np.exp(link.receive([[0, 1, 0, 0, 0, 0, 0]]).log_likelihoods[0])
    p, q = 1 / 3.5, 2 / 3.5
    assert likelihoods[:2] == pytest.approx(np.array([[1 - q, p, p], [q / 2, 1 - p, 0]]))


def test_barrier_count_refuses_a_negative_count():
    with pytest.raises(bl.OptionError, match=r"channel\.up=-1"):
        bl.make_channel("barrier_count", up=-1)
