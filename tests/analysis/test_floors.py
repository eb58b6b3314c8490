"""Counted floors, against known weight enumerators and the enumerated BLER of MAP decoding."""

import functools
import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import barrierlab as bl
from barrierlab import testing
from barrierlab.analysis.floors import floor_of

make = bl.make_code
HAMMING = make("hamming", m=3)
TANNER = Path(__file__).parents[1] / "cases/tanner155.txt"


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


def bec(epsilon):
    return bl.make_channel("bec", epsilon=epsilon)


def bsc(p):
    return bl.make_channel("bsc", p=p)


def bare(code):
    return make("matrix", entries=code.checks)


def mirrored(n, counts):
    return counts | {n - weight: count for weight, count in counts.items()} | {n: 1}


# By enumeration of the code or of its dual, and for RM(3, 7) by Gleason's theorem.
# The longer lists end where heavier words cannot matter at the noise that is tried.
RM_4_7 = {8: 188_976, 12: 148_157_184, 14: 5_805_342_720, 16: 352_501_184_760}
ENUMERATORS = {
    "hamming": (("hamming", {"m": 3}), {3: 7, 4: 7, 7: 1}),
    "extended hamming": (
        ("hamming", {"m": 4, "extended": True}),
        mirrored(16, {4: 140, 6: 448, 8: 870}),
    ),
    "repetition": (("repetition", {"n": 31}), {31: 1}),
    "parity": (("parity", {"n": 40}), {w: math.comb(40, w) for w in range(2, 41, 2)}),
    "golay": (("bch", {"n": 23, "k": 12}), mirrored(23, {7: 253, 8: 506, 11: 1288})),
    "bch 31": (
        ("bch", {"n": 31, "k": 16}),
        mirrored(31, {7: 155, 8: 465, 11: 5208, 12: 8680, 15: 18_259}),
    ),
    "bch 63": (
        ("bch", {"n": 63, "k": 39}),
        {9: 2170, 10: 11_718, 11: 32_382, 12: 140_322, 13: 628_866, 14: 2_245_950},
    ),
    "rm 1 7": (("reed_muller", {"r": 1, "m": 7}), {64: 254, 128: 1}),
    "rm 2 5": (("reed_muller", {"r": 2, "m": 5}), mirrored(32, {8: 620, 12: 13_888, 16: 36_518})),
    "rm 3 6": (("reed_muller", {"r": 3, "m": 6}), {8: 11_160, 12: 1_749_888, 14: 22_855_680}),
    "rm 3 7": (("reed_muller", {"r": 3, "m": 7}), {16: 94_488, 24: 74_078_592, 28: 3_128_434_688}),
    "rm 4 7": (("reed_muller", {"r": 4, "m": 7}), RM_4_7),
}


def channel_and_pairwise_error(name, rate):
    if name == "bec":
        return bec(1e-3), lambda w: 1e-3**w / 2
    if name == "bsc":
        errors = functools.partial(stats.binom, p=1e-4)
        return bsc(1e-4), lambda w: errors(w).sf(w // 2) + errors(w).pmf(w / 2) / 2
    awgn = bl.make_channel("awgn", ebn0_db=9)
    return awgn, lambda w: stats.norm.sf(math.sqrt(2 * w * rate * 10**0.9))


@pytest.mark.parametrize("noise", ["bec", "bsc", "awgn"])
@pytest.mark.parametrize("case", ENUMERATORS)
def test_a_known_enumerator_gives_its_union_bound(case, noise):
    (name, options), counts = ENUMERATORS[case]
    code = make(name, **options)
    channel, pairwise = channel_and_pairwise_error(noise, code.rate)
    union = sum(count * pairwise(weight) for weight, count in counts.items())
    floor = bl.counted_floor(code, channel)
    assert floor.kind == "exact"
    assert floor.bler == close(union, 0.05)
    assert 0 < floor.at_least <= union * (1 + 1e-9)


@pytest.mark.parametrize(("r", "m", "words"), [(4, 7, 188_976), (6, 9, 50_434_240)])
def test_a_long_reed_muller_code_has_all_its_lightest_words_counted(r, m, words):
    floor = bl.counted_floor(make("reed_muller", r=r, m=m), bec(1e-3))
    assert floor.value == close(words * 1e-24 / 2, 1e-3)
    assert f"from {words:,} codewords of size 8" in str(floor)


def test_a_bare_matrix_gives_an_estimate_that_holds_the_true_count():
    floor = bl.counted_floor(bare(make("reed_muller", r=4, m=7)), bec(1e-3))
    assert floor.kind == "estimate" and "±" in str(floor)
    assert abs(floor.bler - 188_976e-24 / 2) < 3 * floor.error < 0.5 * floor.bler
    for term in floor.terms:
        assert abs(term.sets - RM_4_7[term.size]) < 4 * term.count_error


def test_a_search_that_is_cut_short_is_a_lower_bound():
    """Tanner's (155, 64) code has 1,023 words of weight 20, and 465 stopping sets of size 18."""
    code = make("matrix", path=TANNER, lifting=31)
    floor = bl.counted_floor(code, bec(0.05), elimination=False)
    assert (floor.kind, floor.union_bound, floor.value) == ("lower_bound", None, None)
    assert str(floor).startswith("at least") and "1,023 or more codewords of size 20" in str(floor)
    assert floor.bler == close(1023 * 0.05**20 / 2, 0.02)
    assert floor.bler < 465 * 0.05**18


def test_heavier_words_count_where_they_outweigh_the_lightest():
    """Beside one pair of equal columns there are 690,880 words of weight 4, and more."""
    entries = make("hamming", m=8, extended=True).checks.toarray()
    code = make("matrix", entries=np.hstack([entries, entries[:, :1]]))
    floor = bl.counted_floor(code, bec(5e-3))
    fours = math.comb(256, 3) // 4 * (1 + 4 / 256)
    assert floor.terms[0][2:4] == (4, fours)
    assert floor.bler == close((5e-3**2 + fours * 5e-3**4) / 2, 0.1)


def test_shortening_and_padding_keep_the_counts_exact():
    short = make("hamming", m=3).shortened(6)
    padded = np.pad(short.checks.toarray(), (0, 40))
    padded[-40:, -40:] = np.eye(40)
    for code in (short, make("matrix", entries=padded)):
        floor = bl.counted_floor(code, bec(0.01))
        assert [term[2:4] for term in floor.terms] == [(3, 4), (4, 3)]
        assert floor.kind == "exact"


@pytest.mark.parametrize(("n", "k", "length"), [(15, 9, 15), (255, 223, 255), (255, 239, 204)])
def test_a_reed_solomon_code_fails_with_one_erasure_more_than_its_checks(n, k, length):
    code = make("reed_solomon", n=n, k=k).shortened(length)
    floor = bl.counted_floor(code, bec(1e-3))
    truth = stats.binom.sf(n - k, length, 1e-3) * (1 - 1 / code.alphabet)
    assert floor.at_least == close(truth, 0.02) and floor.at_least <= truth
    assert floor.bler == close(truth, 0.05)


def test_a_zero_free_code_has_the_floor_of_its_residual_code_on_erasures():
    code = make("zero_free", residual=make("reed_muller", r=4, m=7))
    floor = bl.counted_floor(code, bl.make_channel("barrier", p=1e-3, q=0.1))
    assert floor.value == close(188_976e-24 / 2, 1e-3)


@pytest.mark.parametrize("p", [1e-12, 1e-30, 1e-100])
def test_a_very_quiet_channel_keeps_its_digits(p):
    floor = bl.counted_floor(HAMMING, bsc(p))
    assert (floor.bler, floor.at_least) == (close(42 * p**2, 1e-6), close(21 * p**2, 1e-6))


def test_underflow_is_not_shown_as_no_floor():
    assert str(bl.counted_floor(HAMMING, bsc(1e-200))).startswith("below 1e-300")
    assert str(bl.counted_floor(HAMMING, bsc(0))).startswith("none")
    nothing_found = bl.counted_floor(make("ldpc", n=600, k=100, column_weight=4), bsc(1e-3))
    assert str(nothing_found).startswith("not known")
    assert nothing_found.to_dict()["counted_floor"] is None


@pytest.mark.parametrize(("spread", "coarseness"), [(0.3, 1.1), (1, 1.05)])
def test_levels_far_apart_get_their_floor_from_the_readings_between_them(spread, coarseness):
    channel = bl.make_channel("levels", means=[0, 1], sigmas=[0.1, 0.1], spread=spread)
    truth = stats.norm.sf(math.sqrt(3) * 0.5 / (0.1 * spread))
    floor = bl.counted_floor(make("repetition", n=3), channel)
    assert floor.kind == "exact"
    assert floor.at_least <= truth <= floor.bler <= coarseness * truth


def map_bler(code, channel):
    """Over all outputs: the probability of every word but the likeliest."""
    words = bl.all_codewords(code)
    transitions = channel.transition_matrix(code)
    sent = np.setdiff1d(np.arange(code.n), code.punctured)
    joint = np.exp(code.log_prior(words))[:, None]
    for at in sent:
        joint = (joint[:, :, None] * transitions[words[:, at], None]).reshape(len(words), -1)
    joint[joint.argmax(axis=0), np.arange(joint.shape[1])] = 0
    return joint.sum()


def random_code(rng, rows, n, field=2):
    entries = rng.integers(0, field, (rows, n))
    entries[0, 0] = 1
    return make("matrix", entries=entries, field=field)


NOISE = st.sampled_from([1e-6, 1e-3, 0.03, 0.2, 0.45])


@settings(max_examples=40)
@given(st.integers(0, 9999), st.sampled_from(["bec", "bsc", "barrier"]), NOISE, NOISE)
def test_the_best_decoder_of_a_linear_code_lies_between_the_bounds(seed, name, p, q):
    rng = np.random.default_rng(seed)
    field, n = (3, 6) if name == "barrier" else [(2, 9), (3, 6), (4, 5)][seed % 3]
    code = random_code(rng, rng.integers(1, n), n, field)
    options = {"bec": {"epsilon": p}, "bsc": {"p": p}, "barrier": {"p": p, "q": q}}[name]
    channel = bl.make_channel(name, **options)
    floor, truth = bl.counted_floor(code, channel), map_bler(code, channel)
    assert floor.at_least <= truth * 1.001
    assert floor.union_bound is None or truth <= floor.union_bound * 1.001


@settings(max_examples=30)
@given(st.integers(0, 9999), st.sampled_from(["composite", "per_weight"]), NOISE, NOISE)
def test_no_decoder_of_a_barrier_code_passes_the_lower_bound(seed, name, p, q):
    rng = np.random.default_rng(seed)
    indicator, residual = (random_code(rng, rng.integers(1, 6), 7) for _ in range(2))
    code = make(name, indicator=indicator, residual=residual)
    channel = bl.make_channel("barrier", p=p, q=q)
    floor = bl.counted_floor(code, channel)
    assert floor.kind == "lower_bound"
    assert floor.bler <= map_bler(code, channel) * 1.001


def test_symbols_that_depend_on_each_other_are_not_taken_as_independent():
    """Only a word of ones that all fall is lost. Independent symbols would need half as many."""
    channel = bl.make_channel("levels", means=[0, 1], sigmas=[0.05, 0.3], reads=[0.3])
    code = make("repetition", n=8)
    assert bl.counted_floor(code, channel).bler <= map_bler(code, channel)


def test_stopping_sets_count_in_full_and_only_without_elimination():
    """Of the 10 stopping sets of size 3, seven are codewords, which a guess gets half right."""
    for elimination, sets, cost in ((True, 7, 3.5e-9), (False, 10, 6.5e-9)):
        floor = bl.counted_floor(HAMMING, bec(1e-3), elimination=elimination)
        assert sum(each.sets for each in floor.terms if each.size == 3) == sets
        assert floor.value == close(cost, 0.01)


@settings(max_examples=20)
@given(st.integers(0, 9999), NOISE)
def test_peeling_lies_between_the_bounds(seed, epsilon):
    code = random_code(np.random.default_rng(seed), 6, 9)
    matrix, truth = code.checks.toarray(), 0.0
    for pattern in itertools.product([False, True], repeat=9):
        erased = np.array(pattern)
        while (lone := matrix[matrix @ erased == 1].any(axis=0) & erased).any():
            erased &= ~lone
        truth += erased.any() * epsilon ** sum(pattern) * (1 - epsilon) ** (9 - sum(pattern))
    floor = floor_of(code, bec(epsilon), np.full(2, 0.5), elimination=False, guesses=False)
    assert floor.at_least <= truth * 1.001
    assert floor.union_bound is None or truth <= floor.union_bound * 1.001


def test_equal_columns_in_either_layer_are_the_floor_that_sampling_finds():
    sound = bl.make_code("bch", n=32, k=16)
    entries = sound.checks.toarray()
    twins = bl.make_code("matrix", entries=np.hstack([entries[:, :-1], entries[:, :1]]))
    channel = bl.make_channel("barrier", p=1e-4, q=1e-4)
    in_residual = bl.make_code("composite", indicator=sound, residual=twins)
    in_indicator = bl.make_code("composite", indicator=twins, residual=bl.make_code("parity", n=32))
    # Both cells are non-zero, both fall, and the guess is wrong half the time.
    top = bl.counted_floor(in_residual, channel).terms[0]
    assert top[:4] == ("residual", "codeword", 2, 1)
    assert top.bler == pytest.approx(0.25 * 1e-8 / 2, rel=0.05, abs=0)
    floor = bl.counted_floor(in_indicator, channel)
    decoder = bl.make_decoder("joint_osd")
    result = bl.simulate(in_indicator, channel, decoder, sampler="stratified", workers=1)
    assert floor.terms[0][:3] == ("indicator", "codeword", 2)
    assert result.bler / 4 < floor.bler < result.bler_high


def test_a_support_over_a_field_stands_for_all_its_multiples():
    """Two wrong symbols that agree beat the word sent, and two that differ tie with it."""
    code, p = bl.make_code("repetition", n=3, field=8), 1e-3
    exact = 3 * p**2 * (1 / 7 + 6 / 7 * 2 / 3)
    assert exact < bl.counted_floor(code, bl.make_channel("bsc", p=p)).bler < 1.5 * exact
    erased = bl.counted_floor(code, bl.make_channel("bec", epsilon=p)).bler
    assert erased == pytest.approx(p**3 * 7 / 8, rel=1e-6, abs=0)


def test_the_quick_search_finds_the_light_words_of_a_long_code():
    code = bl.make_code("ldpc", n=3000, k=2400, degrees=[2, 3], fractions=[0.5, 0.5])
    channel = bl.make_channel("bec", epsilon=0.01)
    quick = floor_of(code, channel, np.array([0.5, 0.5]), quick=True).bler
    assert 0 < bl.counted_floor(code, channel).bler < 2 * quick


def test_info_says_which_kind_of_floor_it_shows():
    exact = bl.info(make("reed_muller", r=6, m=9), bec(1e-3))
    assert exact.counted_floor == close(2.52e-17, 0.01)
    assert (exact.counted_floor_kind, exact.kinds["counted_floor"]) == ("exact", "upper_bound")
    assert "  2.5e-17 under MAP decoding" in str(exact)
    searched = bl.info(make("reed_muller", r=3, m=9), bec(0.3))
    assert searched.to_dict()["kinds"]["counted_floor"] == "lower_bound"
    assert "Counted floor         at least" in str(searched)


class Boastful(type(make("reed_muller"))):
    """It claims too few words."""

    def known_weights(self):
        return [1] + [0] * 7 + [5]


def test_declared_weights_are_checked():
    with pytest.raises(bl.PluginError, match="known_weights"):
        bl.counted_floor(Boastful(r=4, m=7), bec(1e-3))
    with pytest.raises(AssertionError, match="known_weights"):
        testing.check_constituent_code(Boastful(r=2, m=5))
    assert bl.counted_floor(Boastful(r=2, m=5), bec(1e-3)).terms[0].sets == 620
