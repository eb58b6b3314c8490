import collections
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import barrierlab as bl

HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])


def hamming_pair():
    part = bl.make_code("matrix", entries=HAMMING)
    return bl.make_code("composite", indicator=part, residual=part)


def hamming_pair_words():
    words = np.array(list(itertools.product(range(3), repeat=7)))
    fits = ~(((words > 0) @ HAMMING.T % 2) | ((words == 2) @ HAMMING.T % 2)).any(axis=1)
    return words, fits


def test_membership_prior_and_rate_follow_from_the_definition():
    code, (words, fits) = hamming_pair(), hamming_pair_words()
    assert fits.sum() == 45
    assert (code.contains(words) == fits).all()
    sharing = collections.Counter(map(bytes, words[fits] > 0))
    prior = np.array([1 / 16 / sharing[bytes(word > 0)] for word in words[fits]])
    assert np.exp(code.log_prior(words[fits])) == pytest.approx(prior)
    assert code.bits_per_word == pytest.approx(stats.entropy(prior, base=2))


def test_theta_is_uniform_and_lambda_is_uniform_given_theta(rng):
    words, fits = hamming_pair_words()
    drawn = collections.Counter(map(tuple, hamming_pair().draw(64_000, rng)))
    given_theta = collections.defaultdict(list)
    for word in words[fits]:
        given_theta[bytes(word > 0)].append(drawn.pop(tuple(word)))
    assert not drawn
    assert stats.chisquare([sum(counts) for counts in given_theta.values()]).pvalue > 0.001
    assert all(stats.chisquare(c).pvalue > 0.0001 for c in given_theta.values() if len(c) > 1)


@pytest.mark.parametrize(("n", "bits"), [(192, 153 + 4.75), (256, 219 + 7.3)])
def test_the_papers_codes_have_their_true_rate(authors_code, n, bits):
    assert authors_code(n).bits_per_word == pytest.approx(bits, abs=0.12)


@given(
    st.sampled_from([3, 4, 5, 6]),
    st.integers(8, 90),
    st.integers(1, 4),
    st.sampled_from(["composite", "zero_free"]),
    st.integers(0, 1000),
)
def test_every_payload_comes_back(alphabet, n, checks, kind, seed):
    rng = np.random.default_rng(seed)
    parts = {"residual": rng.integers(alphabet - 1, size=(checks, n))}
    if kind == "composite":
        parts["indicator"] = rng.integers(2, size=(n // 3, n))
    fields = {"residual": alphabet - 1, "indicator": 2}
    parts = {
        role: bl.make_code("matrix", entries=h, field=fields[role]) for role, h in parts.items()
    }
    code = bl.make_code(kind, alphabet=alphabet, **parts)
    messages = rng.integers(2, size=(30, code.payload_bits))
    messages[0], messages[1] = 0, 1
    words = code.encode(messages)
    assert code.contains(words).all()
    assert (code.recover(words) == messages).all()
    drawn = code.draw(10, rng)
    supports, residual_messages = code.split(drawn)
    assert (code.compose(supports, np.maximum(residual_messages, 0)) == drawn).all()


def test_with_all_ones_in_the_indicator_code_the_payload_costs_one_bit():
    indicator = bl.make_code("ldpc", n=192, k=130, even_rows=True)
    code = bl.make_code("composite", indicator=indicator, residual=bl.make_code("parity", n=192))
    assert code.payload_bits == (130 - 1) + (96 - 1)


def test_codes_of_different_lengths_are_refused():
    with pytest.raises(bl.InputError, match=r"length 7 but the residual code 15"):
        bl.make_code(
            "composite",
            indicator=bl.make_code("hamming", m=3),
            residual=bl.make_code("hamming", m=4),
        )


@pytest.mark.parametrize("alphabet", [2, 18, 40])
def test_an_alphabet_that_cannot_work_names_those_that_do(alphabet):
    with pytest.raises(bl.OptionError, match=rf"^alphabet={alphabet} .*use 3 to 17$"):
        bl.make_code("zero_free", alphabet=alphabet, residual=bl.make_code("parity", n=4))
