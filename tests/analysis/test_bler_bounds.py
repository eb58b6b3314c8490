"""The bounds on the BLER against closed forms, enumeration and random codebooks."""

import functools
import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import log_ndtr
from scipy.stats import binom, norm

import barrierlab as bl
from barrierlab.analysis import random_coding, tilted_sums
from barrierlab.analysis.capacity import finite_length_limit
from barrierlab.analysis.converse import converse_bler
from barrierlab.analysis.exponents import tilt_at
from barrierlab.analysis.random_coding import rcu_bits, rcu_bler
from installing import ROOT

channel = bl.make_channel
BARRIER = np.array([[0.8, 0.1, 0.1], [0.02, 0.98, 0], [0.02, 0, 0.98]])


def bounds(noise, n, bits, kinds=("converse", "rcu"), **more):
    return [bl.bler_bound(noise, n=n, bits=bits, kind=kind, **more) for kind in kinds]


def random_matrix(rng, alphabet, outputs):
    matrix = rng.random((alphabet, outputs)) ** 4 * (rng.random((alphabet, outputs)) < 0.7)
    matrix += np.eye(alphabet, outputs) * rng.choice([0.1, 1, 100, 1e8])
    return matrix / matrix.sum(axis=1, keepdims=True)


def enumerated_rcu(matrix, inputs, n, words):
    """The definition, over every word, rival and output."""
    likelihoods = functools.reduce(np.kron, [matrix] * n)
    priors = functools.reduce(np.kron, [inputs] * n)
    total = 0.0
    for column in likelihoods.T:
        pairwise = (column >= column[:, None] * (1 - 1e-12)) @ priors
        total += (priors * column) @ np.minimum(1, (words - 1) * pairwise)
    return total


def test_the_known_values_on_the_bsc_are_met():
    assert bounds(channel("bsc", p=0.05), 127, 64)[1] == pytest.approx(2.52e-3, rel=2e-3)
    noisy = channel("bsc", p=0.11)
    assert bounds(noisy, 500, 190.96)[1] == pytest.approx(1e-3, rel=5e-3)
    assert bounds(noisy, 500, 193.28)[0] == pytest.approx(1e-3, rel=5e-3)


@given(
    st.sampled_from(["0", "1e-8", "0.01", "0.3"]), st.integers(2, 4), st.integers(1, 40), st.data()
)
def test_the_rcu_bound_of_a_symmetric_channel_is_its_sum_in_fractions(p, size, n, data):
    bits, p = data.draw(st.integers(1, 2 * n)), Fraction(p)
    ball, expected = 0, Fraction(0)
    for errors in range(n + 1):
        ball += math.comb(n, errors) * (size - 1) ** errors
        chance = math.comb(n, errors) * p**errors * (1 - p) ** (n - errors)
        expected += chance * min(1, Fraction((2**bits - 1) * ball, size**n))
    converse, rcu = bounds(channel("bsc", p=float(p)), n, bits, alphabet=size)
    assert converse <= rcu == pytest.approx(float(expected), rel=1e-9, abs=0)


def test_the_bounds_of_the_erasure_channel_are_their_sums():
    arrived = np.arange(101)
    chances = binom.pmf(arrived, 100, 0.9)
    expected = (
        chances @ (1 - 2 ** (arrived - 70.5)).clip(0),
        chances @ (2 ** (70.5 - arrived)).clip(0, 1),
    )
    assert bounds(channel("bec", epsilon=0.1), 100, 70.5) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("p", "n", "bits"), [(0.01, 7, 4), (1e-8, 192, 170), (0.2, 100, 50), (1e-3, 65_536, 64_000)]
)
def test_the_sums_for_any_channel_give_the_exact_bound_of_the_bsc(monkeypatch, p, n, bits):
    matrix = np.array([[1 - p, p], [p, 1 - p]])
    exact = rcu_bler(matrix, n, bits)
    monkeypatch.setattr(random_coding, "_exact_splits", lambda *_: None)
    assert exact * (1 - 1e-7) <= rcu_bler(matrix, n, bits) <= 1.01 * exact


@pytest.mark.parametrize("decay", [0.5, 6, 200])
def test_the_majorant_lies_above_the_exponential_and_has_the_least_integral(decay):
    x, coefficients = np.linspace(-1, 1, 2001), tilted_sums._majorant(decay, 32)
    waves = np.exp(2j * np.pi * np.outer(x, np.arange(32)))
    values = 2 * (waves @ coefficients).real - coefficients[0].real
    assert (values >= np.exp(-decay * abs(x)) * (x >= 0) - 1e-14).all()
    assert coefficients[0] == pytest.approx(1 / 32 / (1 - math.exp(-decay / 32)))


@settings(max_examples=8)
@given(
    st.integers(0, 9999), st.sampled_from([(2, 2, 6), (2, 3, 4), (3, 3, 4)]), st.floats(0.1, 0.9)
)
def test_on_a_random_channel_every_split_lies_above_the_enumerated_rcu_bound(seed, shape, rho):
    (size, outputs, n), rng = shape, np.random.default_rng(seed)
    matrix = random_matrix(rng, size, outputs)
    tilt = tilt_at(matrix, rho)
    inside, outside = tilted_sums.splits_by_density(matrix, n, tilt)
    for words in (2, 9):
        # The last split is the union bound, with inputs of its own.
        least = np.logaddexp(inside, math.log(words - 1) + outside)[:-1].min()
        assert math.exp(least) >= enumerated_rcu(matrix, tilt.inputs, n, words) * (1 - 1e-9)


@settings(max_examples=8)
@given(st.integers(0, 9999), st.sampled_from([(2, 2, 3), (2, 3, 3), (3, 3, 2), (3, 4, 2)]))
def test_the_best_code_on_a_random_channel_does_not_pass_the_converse(seed, shape):
    (alphabet, outputs, n), rng = shape, np.random.default_rng(seed)
    matrix = random_matrix(rng, alphabet, outputs)
    of_words = functools.reduce(np.kron, [matrix] * n)
    for size in (2, 5, 8):
        codes = of_words[np.array(list(itertools.combinations(range(len(of_words)), size)))]
        best = np.sort(codes, axis=1)[:, :-1].sum(axis=(1, 2)).min() / size
        assert converse_bler(matrix, n, math.log2(size)) <= best


def test_a_perfect_code_meets_the_converse_on_a_very_quiet_channel():
    converse, _ = bounds(channel("bsc", p=1e-8), 23, 12)
    assert converse <= binom.sf(3, 23, 1e-8) <= converse * (1 + 1e-6)


def random_codebooks(send, log_likelihoods, inputs, n, words, frames=20_000):
    """The BLER of maximum likelihood, with a new codebook for each frame, and ties by lot."""
    rng = np.random.default_rng(0)
    books = rng.choice(len(inputs), (frames, words, n), p=inputs)
    scores = log_likelihoods(send(books[:, 0], rng)[:, None], books).sum(axis=2)
    is_best = scores >= scores.max(axis=1, keepdims=True) - 1e-9
    return 1 - (is_best[:, 0] / is_best.sum(axis=1)).mean()


def through(matrix):
    def send(words, rng):
        return (rng.random(words.shape)[..., None] > matrix.cumsum(axis=1)[words]).sum(axis=-1)

    return send, lambda outputs, words: np.log(np.maximum(matrix, 1e-300))[words, outputs]


GAUSSIAN = (
    lambda words, rng: 1 - 2 * words + rng.normal(size=words.shape),
    lambda outputs, words: outputs * (1 - 2 * words),
)


@pytest.mark.parametrize(
    ("noise", "model", "inputs", "n"),
    [
        (channel("bsc", p=0.08), through(np.array([[0.92, 0.08], [0.08, 0.92]])), [0.5, 0.5], 12),
        (channel("barrier", p=0.02, q=0.2), through(BARRIER), bl.capacity(BARRIER).inputs, 6),
        (channel("awgn", ebn0_db=10 * math.log10(1.5)), GAUSSIAN, [0.5, 0.5], 12),
    ],
)
def test_random_codebooks_lie_between_the_bounds(noise, model, inputs, n):
    converse, rcu = bounds(noise, n, 4)
    mean = random_codebooks(*model, inputs, n, 16)
    assert converse < 0.9 * mean  # The mean is known to 3%.
    assert 1.1 * mean < rcu < 2.5 * mean


SCANS = [
    (channel("bsc"), "p", [0, 1e-8, 1e-3, 0.05, 0.5], 127, 64),
    (channel("barrier"), "q", [0.01, 0.1, 0.6], 48, 62.5),
    (channel("awgn"), "ebn0_db", [-5, 1, 4, 8], 128, 64),
]


@pytest.mark.parametrize(("noise", "option", "values", "n", "bits"), SCANS)
def test_the_rcu_bound_lies_above_the_converse_and_both_follow_the_noise(
    noise, option, values, n, bits
):
    found = np.array([bounds(noise.with_options({option: each}), n, bits) for each in values])
    assert (found[:, 0] <= found[:, 1]).all() and found.min() >= 0 and 0.99 < found.max() <= 1
    assert (np.diff(found[::-1] if option == "ebn0_db" else found, axis=0) >= 0).all()


def test_the_rcu_bound_on_awgn_is_that_of_a_sample():
    # Given the outputs, a rival's chance is a tail of a sum of n independent terms, each 0 or an
    # LLR. It is taken from the saddle point, which is good to a few percent at this length.
    n, bits, sigma, rng = 64, 32, 10**-0.075, np.random.default_rng(0)
    llrs = 2 * (1 + sigma * rng.normal(size=(4000, n))) / sigma**2
    llrs = llrs[llrs.min(axis=1) < 0]
    tilt = np.full((len(llrs), 1), 0.3)
    for _ in range(12):
        shares = 1 / (1 + np.exp(tilt * llrs))
        variance = (llrs**2 * shares * (1 - shares)).sum(axis=1, keepdims=True)
        tilt += (llrs * shares).sum(axis=1, keepdims=True) / variance
    spread = (tilt * np.sqrt(variance))[:, 0]
    logs = np.logaddexp(0, -tilt * llrs).sum(axis=1) + spread**2 / 2 + log_ndtr(-spread)
    sampled = np.exp(np.minimum(logs + (bits - n) * math.log(2), 0)).sum() / 4000
    assert bounds(channel("awgn", ebn0_db=1.5), n, bits)[1] == pytest.approx(sampled, rel=0.15)


@pytest.mark.slow
def test_the_bounds_of_a_long_asymmetric_code_are_close():
    converse, rcu = bounds(channel("barrier", p=1e-5, q=0.023714), 65_536, 98_900)
    assert 1e-18 < converse < rcu < 5 * converse < 1e-10


def test_the_normal_approximation_is_the_formula_and_not_below_the_converse():
    p, n = 0.05, 127
    capacity = 1 + p * math.log2(p) + (1 - p) * math.log2(1 - p)
    spread = math.sqrt(n * p * (1 - p)) * math.log2((1 - p) / p)
    expected = norm.sf((n * capacity + math.log2(n) / 2 - 64) / spread)
    assert bounds(channel("bsc", p=p), n, 64, ["normal"]) == pytest.approx([expected])
    normal, converse = bounds(channel("bsc", p=1e-8), n, 110, ["normal", "converse"])
    assert normal == converse > 0


def test_the_sizes_at_a_bler_are_the_inverses_of_the_bounds():
    achieved, most = (
        rcu_bits(BARRIER, 64, 1e-4),
        finite_length_limit(BARRIER, n=64, bler=1e-4).converse,
    )
    assert rcu_bler(BARRIER, 64, achieved) == pytest.approx(1e-4, rel=0.01)
    assert 5e-5 < converse_bler(BARRIER, 64, most) < 1.1e-4  # Each has a grid of its own.


def test_info_gives_the_achievable_size_beside_the_converse():
    facts = bl.info(bl.make_code("repetition", n=500), channel("bsc", p=0.11), bler=1e-3)
    assert (round(facts.achievable, 2), round(facts.converse, 2)) == (190.96, 193.28)
    assert facts.kinds["achievable"] == "lower_bound" and "190.96 bits" in str(facts)


def test_a_noiseless_channel_loses_only_the_words_that_do_not_fit():
    quiet = channel("barrier", p=0, q=0)
    assert bounds(quiet, 10, 12) == pytest.approx([0, 4095 / 3**10])
    assert bounds(quiet, 10, 17) == pytest.approx([1 - 3**10 / 2**17, 1])


def test_the_alphabet_is_the_channels_own_and_stuck_cells_are_noise():
    table = channel("measured", entries=BARRIER.tolist())
    nested = channel("faulty", cell=channel("barrier", p=0.02, q=0.2))
    assert bounds(table, 20, 20) == pytest.approx(bounds(nested, 20, 20), rel=1e-6)
    stuck = channel("faulty", cell=channel("bsc", p=0), stuck=0.1)
    assert bounds(stuck, 127, 64) == pytest.approx(bounds(channel("bsc", p=0.05), 127, 64))


@pytest.mark.parametrize("ebn0_db", [3, 22])
def test_two_gaussian_levels_have_the_bounds_of_awgn_also_when_far_apart(ebn0_db):
    levels = channel("levels", means=[1, -1], sigmas=(1.8 * 10 ** (ebn0_db / 10)) ** -0.5)
    expected = bounds(channel("awgn", ebn0_db=ebn0_db), 20, 18)
    assert bounds(levels, 20, 18) == pytest.approx(expected, rel=0.05, abs=1e-100)


@dataclass(frozen=True, kw_only=True)
class Gaussian(bl.Channel):
    """It gives no matrix. With `impulses`, it takes randomness beside the normal numbers."""

    impulses: float = 0.0
    real_outputs = memoryless = True

    def corrupt(self, words, code, rng):
        return self.corrupt_with(words, rng.standard_normal(words.shape), code, rng)

    def corrupt_with(self, words, normals, code, rng):
        if self.impulses:
            normals = np.where(rng.random(words.shape) < self.impulses, -9, normals)
        return (1 - 2 * words) * (1 + normals * 10**-0.15)

    def interpret(self, outputs, code):
        return bl.Received(llrs=outputs * 2 * 10**0.3)


def test_a_channel_with_no_matrix_is_integrated_over_its_noise():
    expected = bounds(channel("awgn", ebn0_db=3), 128, 64)
    assert bounds(Gaussian(), 128, 64) == pytest.approx(expected, rel=0.01)


@pytest.mark.slow
def test_known_fading_gains_are_used(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    from fading import Fading

    # Two words at best differ everywhere, and then fail as maximal-ratio combining does.
    n, share = 3, (1 - math.sqrt(10 / 13)) / 2
    best = share**n * sum(math.comb(n - 1 + k, k) * (1 - share) ** k for k in range(n))
    converse, rcu = bounds(Fading(ebn0_db=10), n, 1)
    assert 0 < converse <= best < rcu


@pytest.mark.parametrize(
    "noise",
    [
        channel("barrier_count"),
        channel("faulty", burst=1e-9),
        channel("faulty", variation=0.1),
        channel("levels", coupling=0.01),
        Gaussian(impulses=1e-9),
    ],
)
def test_a_channel_for_which_the_bounds_would_not_be_true_is_refused(noise):
    with pytest.raises(bl.InputError, match="need a memoryless channel with a transition matrix"):
        bl.bler_bound(noise, n=64, bits=32, kind="rcu")


@pytest.mark.parametrize(
    "wrong", [{"n": 0}, {"n": 2.5}, {"n": 10**7}, {"bits": 0}, {"bits": math.inf}, {"kind": "rc"}]
)
def test_an_argument_out_of_range_is_named(wrong):
    with pytest.raises(bl.OptionError, match=f"^{next(iter(wrong))}="):
        bl.bler_bound(channel("bsc"), **{"n": 7, "bits": 4, "kind": "rcu"} | wrong)


def test_the_converse_of_three_unlike_levels_is_near_the_rcu_bound(caplog):
    cell = channel("levels", means=[0, -1, 1], sigmas=[0.25, 0.15, 0.22], reads=[-0.6, 0.5])
    converse, rcu = bounds(cell, 200, 260)
    assert rcu / 30 < converse < rcu and not caplog.text


def test_a_converse_that_says_little_comes_with_a_note(caplog):
    sigmas, reads = [0.3, 0.15, 0.18, 0.22], [0.6, 1.45, 2.45]
    bounds(channel("levels", means=[0, 1, 2, 3], sigmas=sigmas, reads=reads), 200, 345)
    assert "may be far too low" in caplog.text
    assert bounds(channel("bsc", p=1e-3), 4000, 2000)[0] == 0
    assert "for 2000 bits at n=4000 is given as 0" in caplog.text


def test_a_converse_far_below_its_first_guess_is_found():
    assert 0 < bl.bler_bound(channel("barrier", q=0.05), n=46, bits=43, kind="converse") < 1e-15
