"""Errors between non-zero symbols, with erasures, are corrected up to the residual distance."""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multinomial

import barrierlab as bl
from barrierlab.cli.config.composition import compose
from barrierlab.experiments.settings import Settings
from barrierlab.testing import check_decoder

code_of, decoder_of = bl.make_code, bl.make_decoder
HARD = ["two_step", "bounded_distance"]
SEARCHING = ["gmd", "list", "joint_elimination"]
HAMMING, STRONG = code_of("hamming"), code_of("bch", n=63, k=18)


def composite(indicator, residual, alphabet=3, name="composite"):
    return code_of(name, indicator=indicator, residual=residual, alphabet=alphabet)


def zero_free(name, alphabet=3, **options):
    return code_of("zero_free", alphabet=alphabet, residual=code_of(name, **options))


@dataclass(frozen=True, kw_only=True)
class Stuck(bl.DiscreteChannel):
    """The barrier channel with cells stuck at a uniform symbol, and others known to be bad."""

    stuck: float
    p: float = 0.01
    q: float = 0.01
    known: float = 0.01

    def transition_matrix(self, code):
        cell = bl.make_channel("barrier", p=self.p, q=self.q).transition_matrix(code)
        matrix = (1 - self.stuck) * cell + self.stuck * cell.mean(axis=0)
        return np.hstack([(1 - self.known) * matrix, np.full((code.alphabet, 1), self.known)])


def damaged(words, alphabet, swaps, erasures, rng):
    """Those words that have room for the errors, and their outputs. An erasure is 0 or -1."""
    words = words[np.count_nonzero(words, axis=1) >= swaps + erasures]
    outputs = words.copy()
    for word in outputs:
        places = rng.permutation(np.flatnonzero(word))
        hit, lost = places[:swaps], places[swaps : swaps + erasures]
        word[hit] = (word[hit] - 1 + rng.integers(1, alphabet - 1, swaps)) % (alphabet - 1) + 1
        word[lost] = -rng.integers(2, size=erasures)
    return words, outputs


def is_right(name, code, channel, words, outputs, **options):
    """For each frame; with the likelihoods as a table, and as those of each position."""
    decode = decoder_of(name, **options).prepare(code)
    received = channel.prepare(code).receive(outputs)
    soft = bl.Received(received.symbols, log_likelihoods=received.log_likelihoods)
    first, second = (
        each.success & (each.words == words).all(axis=1) for each in map(decode, (received, soft))
    )
    return first & second


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize(
    ("code", "distance"),
    [
        (zero_free("hamming", extended=True), 4),
        (zero_free("reed_muller", r=1, m=3), 4),
        (zero_free("repetition", n=7), 7),
        (zero_free("hamming", alphabet=4, m=2, field=3), 3),
        (zero_free("repetition", alphabet=7, n=5), 5),
        (zero_free("reed_solomon", alphabet=6, n=4, k=1, field=5), 4),
    ],
)
def test_of_all_outputs_those_with_2e_plus_f_below_d_are_corrected(code, distance, name, rng):
    outputs = np.array(list(product(range(code.alphabet), repeat=code.n)))
    words = code.draw(1, rng).repeat(len(outputs), axis=0)
    erasures, swaps = (outputs == 0).sum(axis=1), ((outputs > 0) & (outputs != words)).sum(axis=1)
    right = is_right(name, code, Stuck(stuck=1e-9), words, outputs)
    assert (right == (2 * swaps + erasures < distance))[swaps > 0].all()


@pytest.mark.parametrize("name", HARD + SEARCHING)
def test_every_pattern_within_distance_5_is_corrected_under_an_indicator_code(name, rng):
    code = composite(code_of("repetition", n=15), code_of("bch", n=15, k=7))
    word = code.compose(np.ones((1, 15), int), rng.integers(2, size=(1, 7)))[0]
    outputs = []
    for swaps, erasures in [(1, 0), (1, 1), (1, 2), (2, 0)]:
        for hit in map(list, combinations(range(15), swaps)):
            for lost in map(list, combinations(set(range(15)) - set(hit), erasures)):
                outputs.append(word.copy())
                outputs[-1][hit], outputs[-1][lost] = 3 - word[hit], -rng.integers(2, size=erasures)
    assert len(outputs) == 15 + 15 * 14 + 15 * 91 + 105
    assert is_right(name, code, Stuck(stuck=1e-9), word, outputs).all()


BCH = code_of("bch", n=63, k=51)
SMALL_CODES = [
    composite(STRONG, code_of("bch", n=128, k=113, length=63)),
    composite(STRONG, code_of("hamming", m=6)),
    composite(STRONG, code_of("reed_muller", r=3, m=6, length=63)),
    composite(STRONG, code_of("matrix", entries=BCH.checks)),
    composite(STRONG, BCH, name="per_weight"),
    composite(STRONG, code_of("bch", n=80, k=68, length=63, field=3), 4),
    composite(STRONG, code_of("bch", n=63, k=54, field=4), 5),
    code_of("guaranteed", n=24, alphabet=7, down=4, up=0),
    code_of("guaranteed", n=23, down=6, up=0),
    zero_free("reed_solomon", alphabet=17, n=15, k=9, field=16),
]


@settings(max_examples=40)
@given(st.sampled_from(SMALL_CODES), st.sampled_from([*HARD, "gmd", "list"]), st.data())
def test_random_patterns_at_the_edge_of_the_distance_are_corrected(code, name, data):
    distance, rng = code.parent_residual_code.d, np.random.default_rng(data.draw(st.integers(0, 9)))
    swaps = data.draw(st.integers(1, (distance - 1) // 2))
    erasures = distance - 1 - 2 * swaps
    words, outputs = damaged(code.draw(10, rng), code.alphabet, swaps, erasures, rng)
    assert is_right(name, code, Stuck(stuck=1e-3), words, outputs).all()


@pytest.mark.parametrize("name", HARD + SEARCHING)
def test_a_burst_that_the_likelihoods_call_very_rare_is_corrected_within_the_distance(name, rng):
    code = composite(code_of("bch", n=127, k=64), code_of("bch", n=127, k=106))
    words = code.draw(100, rng)
    starts = rng.integers(code.n - 7, size=(100, 1))
    outputs = words.copy()
    np.put_along_axis(outputs, starts + np.arange(8), rng.integers(3, size=(100, 8)), axis=1)
    costs = np.where(outputs == 0, 1, 2) * ((words > 0) & (outputs != words))
    within = costs.sum(axis=1) < 7
    assert (costs[within] == 2).any(axis=1).sum() > 50
    if name == "joint_elimination":
        # Message passing does not find every word of a dense indicator code.
        within &= is_right(name, code, Stuck(stuck=0), words, np.where(costs > 1, words, outputs))
    assert within.sum() > 10
    assert is_right(name, code, Stuck(stuck=1e-11), words, outputs)[within].all()


LDPC = composite(code_of("ldpc", n=192, k=96), code_of("ldpc", n=192, k=96))


@pytest.mark.parametrize(
    "name", ["two_step", *SEARCHING, "joint", "joint_spa", "joint_min_sum", "joint_osd"]
)
@pytest.mark.parametrize("stuck", [1e-3, 1e-10])
def test_a_sparse_residual_code_corrects_swaps_and_erasures(name, stuck, rng):
    words, outputs = damaged(LDPC.draw(20, rng), 3, 2, 2, rng)
    # Sum-product may diverge on an input that is wrong by over 20 nats.
    least = 0.8 if (name, stuck) == ("joint_spa", 1e-10) else 1
    assert is_right(name, LDPC, Stuck(stuck=stuck), words, outputs).mean() >= least


def test_a_sparse_residual_code_is_decoded_with_the_likelihoods(rng):
    # A fifth of the non-zero cells is read just on the wrong side: too many for hard decisions.
    words, cell = LDPC.draw(20, rng), bl.make_channel("levels", means=[9, -1, 1], sigmas=0.5)
    values = np.array([9.0, -1, 1])[words]
    values[(words > 0) & (rng.random(words.shape) < 0.2)] *= -0.05
    assert is_right("two_step", LDPC, cell, words, values).all()


def test_joint_elimination_is_not_led_astray_by_swaps_in_a_sparse_residual_code(rng):
    code = composite(code_of("ldpc", n=63, k=24, column_weight=4), code_of("repetition", n=63))
    words, outputs = damaged(code.draw(30, rng), 3, 2, 0, rng)
    assert is_right("joint_elimination", code, Stuck(stuck=1e-10), words, outputs).all()


def test_joint_elimination_does_not_keep_a_far_word_at_which_message_passing_stops():
    code, outputs = zero_free("repetition", n=9), np.array(list(product([1, 2], repeat=9)))
    majority = np.median(outputs, axis=1, keepdims=True)
    assert not is_right("joint_spa", code, Stuck(stuck=1e-3), majority, outputs).all()
    assert is_right("joint_elimination", code, Stuck(stuck=1e-3), majority, outputs).all()


def test_joint_elimination_corrects_a_swap_where_its_doubts_would_erase_every_symbol(rng):
    code, channel = zero_free("bch", n=31, k=16), Stuck(stuck=0.6)
    assert np.log(np.divide(*channel.transition_matrix(code)[1:, 1])) < 2
    words, outputs = damaged(code.draw(30, rng), 3, 2, 2, rng)
    assert is_right("joint_elimination", code, channel, words, outputs).all()


@pytest.mark.parametrize("name", HARD + SEARCHING)
def test_a_swap_that_the_likelihoods_rule_out_is_not_corrected(name):
    code = zero_free("repetition", n=5)
    only_to_2 = bl.make_channel(
        "measured", entries=[[1, 0, 0], [0.01, 0.98, 0.01], [0.01, 0, 0.99]]
    )
    outputs = [[1, 1, 1, 1, 2], [2, 2, 2, 2, 1]]
    decode = decoder_of(name).prepare(code)
    assert is_right(name, code, only_to_2, [[1], [2]], outputs).tolist() == [True, False]
    assert not decode(bl.make_channel("barrier").prepare(code).receive(outputs)).success.any()


def test_a_named_residual_decoder_is_the_only_one():
    code, channel = zero_free("hamming"), Stuck(stuck=1e-3)
    for name, corrects in [("gaussian", False), ("syndrome", True)]:
        named = {"residual_decoder": decoder_of(name)}
        assert is_right("two_step", code, channel, 1, [[1] * 6 + [2]], **named)[0] == corrects
        promise = decoder_of("two_step", **named).promise(code)
        assert promise.residual_distance == (3 if corrects else None)


@pytest.mark.parametrize("name", ["gmd", "list"])
def test_very_rare_swaps_let_no_other_indicator_word_win(name, rng):
    code = composite(code_of("bch", n=31, k=16), code_of("bch", n=31, k=21))
    words, barrier = code.draw(1000, rng), bl.make_channel("barrier", p=0.03, q=0.1)
    outputs, rare = barrier.prepare(code).corrupt(words, rng), Stuck(stuck=1e-9, p=0.03, q=0.1)
    decode = decoder_of(name).prepare(code)
    before, after = (decode(each.prepare(code).receive(outputs)) for each in (barrier, rare))
    assert 0 < before.success.sum() < 1000
    assert (after.words == before.words)[before.success].all()
    first = decoder_of("algebraic" if name == "gmd" else "osd").prepare(code.indicator)
    supports = first(rare.prepare(code).receive(outputs).indicator()).words
    assert (np.sign(after.words) == supports)[after.success & ~before.success].all()


@pytest.mark.parametrize("name", HARD + SEARCHING)
@pytest.mark.parametrize("channel", [Stuck(stuck=0.1), bl.make_channel("levels", spread=2)])
def test_the_decoders_keep_their_contract_and_their_promises(name, channel):
    check_decoder(decoder_of(name), composite(HAMMING, HAMMING), channel)


def proven(code, channel, **options):
    decoder, stop = decoder_of("two_step"), bl.Stop(frames=8000)
    result = bl.simulate(code, channel, decoder, sampler="rare", stop=stop, workers=1, **options)
    assert result.interval == "proven"
    return result.bler_high


def test_the_proven_limit_is_the_trinomial_tail_unless_swaps_are_believed_impossible():
    code, channel = zero_free("repetition", n=5), Stuck(stuck=1e-6, p=1e-6, known=1e-6)
    fall, right, swap, erased = channel.transition_matrix(code)[1]
    law = multinomial(5, [swap, fall + erased, right])
    counts = [(e, f, 5 - e - f) for e in range(6) for f in range(6 - e) if 2 * e + f >= 5]
    assert proven(code, channel) == pytest.approx(law.pmf(counts).sum(), rel=1e-4, abs=0)
    assert proven(code, channel, assume="barrier") == pytest.approx(5 * swap, rel=1e-4, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("falls", [0, 1])
def test_a_sector_survives_one_stuck_cell_anywhere_alone_or_with_a_downward_error(falls, rng):
    setup = compose(["system=sector_512_qc"], Settings).single(("code", "channel", "decoder"))
    code, channel = setup.code, Stuck(stuck=1e-9, p=1e-5, q=0.023714, known=0)
    decode, cells = setup.decoder.prepare(code), np.arange(code.n)
    words = code.encode(rng.integers(2, size=(code.n, code.payload_bits)))
    outputs = bl.make_channel("barrier", p=0, q=0.023714).prepare(code).corrupt(words, rng)
    if falls:
        outputs[cells, (rng.random(words.shape) * (words > 0)).argmax(axis=1)] = 0
    for symbol in range(3):
        outputs[cells, cells] = symbol
        decoded = decode(channel.prepare(code).receive(outputs))
        assert decoded.success.all() and (decoded.words == words).all()
