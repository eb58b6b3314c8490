"""The converse against closed forms, perfect codes and the best codes of tiny lengths."""

import functools
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import binom

import barrierlab as bl
from barrierlab.analysis.capacity import capacity, finite_length_limit
from barrierlab.analysis.meta_converse import _halves, _Range


def symmetric(p, alphabet=2):
    return np.where(np.eye(alphabet), 1 - p, p / (alphabet - 1))


def erasure(epsilon, alphabet=2):
    return np.hstack([np.eye(alphabet) * (1 - epsilon), np.full((alphabet, 1), epsilon)])


def sphere_packing_bits(p, alphabet, n, bler):
    """Q^n over the fewest outputs that hold 1 - bler of a word's probability, in fractions."""
    p, needed, outputs = Fraction(p), 1 - Fraction(bler), Fraction(0)
    for errors in range(n + 1):
        each = (p / (alphabet - 1)) ** errors * (1 - p) ** (n - errors)
        taken = min(math.comb(n, errors) * (alphabet - 1) ** errors, needed / each)
        outputs, needed = outputs + taken, needed - taken * each
    return math.log2(alphabet**n // outputs)


def erasure_bler(epsilon, alphabet, n, words):
    """The symbols that arrive tell only so many words apart, so no code fails less often."""
    epsilon = Fraction(epsilon)
    return sum(
        math.comb(n, lost)
        * epsilon**lost
        * (1 - epsilon) ** (n - lost)
        * max(0, 1 - Fraction(alphabet ** (n - lost), words))
        for lost in range(n + 1)
    )


CHANCES = st.sampled_from(["1e-9", "1e-4", "0.01", "0.11", "0.4"])
BLERS = st.sampled_from(["1e-12", "3e-4", "0.1", "0.6", "0.99"])


@given(CHANCES, st.integers(2, 4), st.integers(1, 150), BLERS)
def test_the_converse_of_a_symmetric_channel_is_the_sphere_packing_bound(p, alphabet, n, bler):
    limit = finite_length_limit(symmetric(float(p), alphabet), n=n, bler=float(bler))
    assert limit.converse == pytest.approx(sphere_packing_bits(p, alphabet, n, bler), abs=1e-6)
    assert limit.bits <= limit.converse


@given(CHANCES, st.integers(2, 4), st.integers(1, 100), BLERS)
def test_the_converse_of_an_erasure_channel_is_the_exact_one(epsilon, alphabet, n, bler):
    matrix = erasure(float(epsilon), alphabet)
    bits = finite_length_limit(matrix, n=n, bler=float(bler)).converse
    fewer, more = math.floor(2**bits * (1 - 1e-6)), math.ceil(2**bits * (1 + 1e-6))
    assert erasure_bler(epsilon, alphabet, n, max(fewer, 1)) <= Fraction(bler)
    assert erasure_bler(epsilon, alphabet, n, more) > Fraction(bler)
    assert bl.normal_approximation(matrix, n=n, bler=float(bler)) <= bits


def test_the_formula_gives_way_to_the_converse_for_127_bits_with_a_tenth_erased():
    limit = finite_length_limit(erasure(0.1), n=127, bler=1e-4)
    assert (round(limit.bits, 1), limit.kind) == (101.1, "upper_bound")


@pytest.mark.parametrize(("n", "k", "errors"), [(7, 4, 1), (23, 12, 3), (255, 247, 1)])
def test_a_perfect_code_meets_the_converse(n, k, errors):
    bler = sum(math.comb(n, w) * 0.001**w * 0.999 ** (n - w) for w in range(errors + 1, n + 1))
    assert k <= finite_length_limit(symmetric(0.001), n=n, bler=bler).converse < k + 1e-6


@given(st.integers(0, 9999), st.sampled_from([(2, 2, 3), (2, 3, 3), (3, 3, 2), (3, 4, 2)]))
def test_no_code_on_a_random_channel_passes_the_converse(seed, shape):
    (alphabet, outputs, n), rng = shape, np.random.default_rng(seed)
    matrix = rng.random((alphabet, outputs)) ** 4 * (rng.random((alphabet, outputs)) < 0.7)
    matrix += np.eye(alphabet, outputs) * rng.choice([0.1, 1, 100])
    matrix /= matrix.sum(axis=1, keepdims=True)
    of_words = functools.reduce(np.kron, [matrix] * n)
    for size in (2, 3, 5, 8):
        codes = np.array(list(itertools.combinations(range(len(of_words)), size)))
        best = 1 - of_words[codes].max(axis=1).sum(axis=1).max() / size
        assert finite_length_limit(matrix, n=n, bler=max(best, 0) + 1e-13).converse >= math.log2(
            size
        )


@pytest.mark.parametrize("n", [4, 40, 400])
def test_the_converse_of_the_barrier_channel_admits_the_parity_code_without_zeros(n):
    matrix = [[0.9, 0.05, 0.05], [1e-3, 0.999, 0], [1e-3, 0, 0.999]]
    two_or_more = 1 - 0.999**n - n * 1e-3 * 0.999 ** (n - 1)
    assert n - 1 <= finite_length_limit(matrix, n=n, bler=two_or_more).converse < n * math.log2(3)


@pytest.mark.parametrize("p", [1e-9, 1e-3, 0.11])
def test_the_converse_is_the_sphere_packing_bound_at_length_65536_and_bler_1e_12(p):
    n, bler = 65_536, 1e-12
    radius = int((binom.sf(np.arange(n), n, p) > bler).sum())
    share = (binom.sf(radius - 1, n, p) - bler) / binom.pmf(radius, n, p)
    shells = binom.logpmf(np.arange(radius + 1), n, 0.5)
    expected = -logsumexp(shells, b=[1] * radius + [share]) / math.log(2)
    assert finite_length_limit(symmetric(p), n=n, bler=bler).converse == pytest.approx(
        expected, abs=1e-4
    )


@pytest.mark.parametrize(("n", "classes"), [(7, 2), (11, 3), (6, 4)])
def test_halving_the_ranges_of_compositions_ends_with_each_one_once(n, classes):
    ranges, single = [_Range((0,) * classes, (n,) * classes)], []
    while ranges:
        each = ranges.pop()
        if each.least == each.most:
            single.append(each.least)
        else:
            ranges += _halves(each, n)
    every = itertools.product(range(n + 1), repeat=classes)
    assert sorted(single) == [counts for counts in every if sum(counts) == n]


@pytest.mark.parametrize("most", [0, 16, 256])
def test_ranges_of_compositions_admit_the_varshamov_tenengolts_code(monkeypatch, most):
    # At n = 31 it has 2^26 words and corrects one error on the Z channel.
    monkeypatch.setattr("barrierlab.analysis.meta_converse._HALVINGS", most)
    assert (
        26
        <= finite_length_limit(
            [[1, 0], [1e-3, 1 - 1e-3]], n=31, bler=binom.sf(1, 31, 1e-3)
        ).converse
        < 31
    )


def test_a_long_code_on_an_asymmetric_channel_is_capped_too():
    limit = finite_length_limit([[1, 0], [1e-3, 1 - 1e-3]], n=8000, bler=1e-6)
    # A BCH code with 13 checks for each error corrects all but 1e-6 of the patterns.
    assert 8000 - 13 * binom.isf(1e-6, 8000, 1e-3) < limit.converse == limit.bits
    assert limit.kind == "upper_bound"


def test_a_channel_without_noise_or_without_information_has_its_plain_limit():
    assert finite_length_limit(np.eye(4), n=3, bler=1e-4).converse == 6
    assert finite_length_limit(np.eye(4), n=3, bler=0.5).converse == 7
    assert finite_length_limit(symmetric(0.5), n=1000, bler=0.4).converse == 0
    assert finite_length_limit(symmetric(0.5), n=1000, bler=0.75).converse == 2


@pytest.mark.parametrize("nudge", [1e-2, 1e-3])
def test_the_capacity_of_a_very_noisy_channel_converges(nudge):
    # The middle input is useless, and the other two form a BSC.
    p = 0.5 - nudge
    found = capacity([[1 - p, p], [0.5, 0.5], [p, 1 - p]])
    assert found.bits == pytest.approx(1 + p * math.log2(p) + (1 - p) * math.log2(1 - p), abs=1e-9)


def test_a_capacity_that_has_not_converged_gives_a_warning(monkeypatch, caplog):
    monkeypatch.setattr("barrierlab.analysis.capacity._MAX_ROUNDS", 1)
    assert capacity([[1, 0], [0.5, 0.5]]).bits < math.log2(1.25)
    assert "has not converged" in caplog.text


@pytest.mark.parametrize(("n", "bler"), [(0, 0.1), (2.5, 0.1), ("7", 0.1), (7, 1), (7, math.nan)])
def test_a_length_or_error_rate_out_of_range_is_refused(n, bler):
    with pytest.raises(bl.OptionError, match="out of range"):
        finite_length_limit(np.eye(2), n=n, bler=bler)
