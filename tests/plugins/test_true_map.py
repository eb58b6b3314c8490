"""`map` and `map_errors` rest on the true likelihood and prior of a word, or on nothing."""

import csv
import io
import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab import testing

HAMMING = bl.make_code("hamming")
PAIR = bl.make_code("composite", indicator=HAMMING, residual=HAMMING)
MAP = bl.make_decoder("map")
QUICK = {"workers": 1, "stop": bl.Stop(frames=2000)}


def counted_outputs(word, down, up, alphabet):
    """Each output of `barrier_count`, once. They are equally likely."""
    non_zeros, zeros = np.flatnonzero(word), np.flatnonzero(np.equal(word, 0))
    for fallen in itertools.combinations(non_zeros, min(down, len(non_zeros))):
        for risen in itertools.combinations(zeros, min(up, len(zeros))):
            for symbols in itertools.product(range(1, alphabet), repeat=len(risen)):
                output = np.array(word)
                output[list(fallen)], output[list(risen)] = 0, symbols
                yield tuple(output.tolist())


def joint_law(words, priors, down, up):
    """For each output, the probability of it together with each word."""
    joint = defaultdict(dict)
    for word, prior in zip(words.tolist(), priors, strict=True):
        outputs = list(counted_outputs(word, down, up, 3))
        for output in outputs:
            joint[output][tuple(word)] = prior / len(outputs)
    return joint


def drawn_words():
    """Each of the 16 supports is equally likely, and then each of its words."""
    words = np.array(list(itertools.product(range(3), repeat=7)))
    words = words[HAMMING.contains(np.sign(words)) & HAMMING.contains(words // 2)]
    _, support, counts = np.unique(words > 0, axis=0, return_inverse=True, return_counts=True)
    return words, 1 / 16 / counts[support.ravel()]


def payload_words():
    return PAIR.encode(list(itertools.product(range(2), repeat=4))), np.full(16, 1 / 16)


@pytest.mark.parametrize(
    ("messages", "down", "rounded"),
    [("drawn", 1, 0.292), ("drawn", 2, 0.523), ("payload", 2, None)],
)
def test_map_on_barrier_count_loses_the_fewest_words_that_any_decoder_can(messages, down, rounded):
    joint = joint_law(*(drawn_words() if messages == "drawn" else payload_words()), down, 1)
    least = 1 - sum(max(chances.values()) for chances in joint.values())
    assert rounded is None or round(least, 3) == rounded
    channel = bl.make_channel("barrier_count", down=down)
    decode = bl.make_decoder("map", messages=messages).prepare(PAIR)
    answers = decode(channel.prepare(PAIR).receive(list(joint))).words.tolist()
    won = (chances[tuple(word)] for chances, word in zip(joint.values(), answers, strict=True))
    assert 1 - sum(won) == pytest.approx(least)

    stop = bl.Stop(errors=None, frames=10_000)
    result = bl.simulate(PAIR, channel, MAP, messages=messages, stop=stop, workers=1)
    assert result.bler == pytest.approx(least, abs=0.02)  # 4 sigma
    assert result.map_errors == result.block_errors


def test_map_has_the_encoders_prior_wherever_the_words_are_the_encoders(tmp_path):
    """A best decoder returns only words that can have been sent, and wins nothing on replay."""
    channel = bl.make_channel("barrier_count", down=2)
    joint = joint_law(*payload_words(), 2, 1)
    lines = io.BytesIO("".join(" ".join(map(str, each)) + "\n" for each in joint).encode())
    batches = list(bl.decode_file(PAIR, channel, lines, decoder=MAP, emit="message"))
    assert all(batch.success.all() for batch in batches)
    answers = PAIR.encode(np.concatenate([batch.words for batch in batches])).tolist()
    for chances, word in zip(joint.values(), answers, strict=True):
        assert chances[tuple(word)] == pytest.approx(max(chances.values()), rel=1e-6, abs=0)

    bl.simulate(PAIR, channel, MAP, messages="payload", out=tmp_path, **QUICK)
    for decoder in (None, MAP):
        (point,) = bl.replay(tmp_path, decoder).points
        assert point["corrected"] == 0 < point["failing"]


def test_unpack_gives_map_the_encoders_prior(tmp_path):
    seen = []

    class Watched(type(MAP)):
        def build(self, code):
            seen.append(self.messages)
            return super().build(code)

    data, cells, back = (tmp_path / name for name in ("data", "cells", "back"))
    data.write_bytes(b"some bytes")
    bl.pack(PAIR, data, cells)
    bl.unpack(PAIR, bl.make_channel("barrier"), cells, back, decoder=Watched())
    assert seen == ["payload"] and back.read_bytes() == b"some bytes"


def test_errors_by_stand_in_likelihoods_are_not_all_called_unavoidable():
    channel, stop = bl.make_channel("barrier_count"), bl.Stop(errors=None, frames=5000)
    stand_in = bl.make_channel("barrier", p=2 / 7, q=2 / 7)
    result = bl.simulate(PAIR, channel, MAP, assume=stand_in, stop=stop, workers=1)
    assert result.map_bler < 0.292 + 0.025 < result.bler - 0.1
    assert bl.explain(result, failures=200).points[0].causes["worse_codeword"].share > 0.2


@given(st.lists(st.integers(0, 3), min_size=4, max_size=4), st.integers(0, 5), st.integers(0, 5))
def test_barrier_count_gives_each_output_its_true_likelihood(word, down, up):
    code = bl.make_code("parity", n=4, field=4)
    outputs = list(itertools.product(range(4), repeat=4))
    link = bl.make_channel("barrier_count", down=down, up=up).prepare(code)
    possible = set(counted_outputs(word, down, up, 4))
    expected = [(output in possible) / len(possible) for output in outputs]
    assert np.exp(link.word_log_likelihood(outputs, [word] * 256)) == pytest.approx(
        expected, rel=1e-6, abs=0
    )


def test_punctured_positions_count_for_nothing_in_a_words_likelihood():
    class Punctured(type(HAMMING)):
        punctured = np.array([0])

    link = bl.make_channel("barrier_count", down=1, up=1).prepare(Punctured())
    outputs = [[first, 0, 1, 1, 0, 0, 0] for first in (0, 1, -1)]
    logs = link.word_log_likelihood(outputs, [[1, 1, 1, 0, 0, 0, 0]] * 3)
    assert np.exp(logs) == pytest.approx([1 / (2 * 4)] * 3)


@dataclass(frozen=True, kw_only=True)
class Inverting(bl.Channel):
    """Inverts a whole word with probability 0.2, and else flips one of its bits."""

    def corrupt(self, words, code, rng):
        one = rng.integers(code.n, size=(len(words), 1)) == np.arange(code.n)
        return words ^ (one | (rng.random((len(words), 1)) < 0.2))

    def interpret(self, outputs, code):
        return bl.make_channel("bsc", p=0.2 + 0.8 / code.n).interpret(outputs, code)


@dataclass(frozen=True, kw_only=True)
class DeclaredInverting(Inverting):
    """The same, with the likelihood of a word."""

    def word_log_likelihood(self, outputs, words, code):
        flips = (outputs != words).sum(axis=1)
        return np.select([flips == 1, flips == code.n], np.log([0.8 / code.n, 0.2]), -np.inf)


def test_a_strangers_channel_with_memory_gets_the_true_map_decoder():
    code, channel = bl.make_code("repetition", n=5), DeclaredInverting()
    testing.check_channel(channel, code)
    testing.check_decoder(MAP, code, channel)
    assert bl.simulate(code, channel, MAP, **QUICK).block_errors == 0
    majority = bl.simulate(code, channel, **QUICK)
    assert majority.block_errors > 0 == majority.map_errors


UNKNOWN = {
    "memory": ((HAMMING, Inverting()), {"assume": bl.make_channel("bsc", p=0.1)}),
    "crc": ((bl.make_code("hamming", m=4), bl.make_channel("bsc", p=0.1)), {"crc": 8}),
}


@pytest.mark.parametrize("case", UNKNOWN)
def test_where_words_cannot_be_ranked_nothing_is_called_a_map_error(case, tmp_path):
    system, options = UNKNOWN[case]
    result = bl.simulate(*system, MAP, out=tmp_path, **options, **QUICK)
    for each in (result, *bl.load_results(tmp_path)):
        assert each.undetected_errors + each.block_errors > 0
        assert each.map_errors is None and math.isnan(each.map_bler)
    assert list(bl.explain(result, failures=50).points[0].causes) == ["wrong_codeword"]


def test_map_is_refused_if_the_channel_that_it_is_told_has_no_word_likelihood():
    for channel, assumed in [(Inverting(), None), (bl.make_channel("bsc"), Inverting())]:
        with pytest.raises(bl.OptionError, match="needs the probability of a whole word"):
            bl.simulate(HAMMING, channel, MAP, assume=assumed, **QUICK)


def test_the_table_leaves_unknown_map_errors_empty(tmp_path):
    bl.sweep(HAMMING, Inverting(), out=tmp_path, **QUICK)
    with (tmp_path / "results.csv").open() as table:
        (row,) = csv.DictReader(table)
    assert (row["map_errors"], row["map_bler"]) == ("", "") and float(row["bler"]) > 0


def test_map_called_by_hand_refuses_stand_in_likelihoods_too():
    with pytest.raises(bl.InputError, match="likelihood is not known"):
        MAP.prepare(HAMMING)(Inverting().prepare(HAMMING).receive([[0] * 7]))


def test_map_decodes_by_an_assumed_channel_and_the_judge_keeps_the_true_one():
    channel, assumed = bl.make_channel("barrier", p=0.001, q=0.2), {"p": 0.2, "q": 0.001}
    stop = bl.Stop(errors=None, frames=4000)
    best = bl.simulate(PAIR, channel, MAP, stop=stop, workers=1)
    result = bl.simulate(PAIR, channel, MAP, assume=assumed, stop=stop, workers=1)
    assert result.map_errors <= best.block_errors * 1.2 < result.block_errors


def test_a_sweep_is_refused_before_any_of_its_curves_is_run(tmp_path):
    channels = [bl.make_channel("bsc"), Inverting()]
    with pytest.raises(bl.OptionError, match="needs the probability of a whole word"):
        bl.sweep(HAMMING, channels, MAP, out=tmp_path / "out", **QUICK)
    assert not list(tmp_path.rglob("*.log"))


def test_a_code_that_draws_against_its_prior_has_no_map_errors():
    class AllZero(type(HAMMING)):
        def draw(self, frames, rng):
            return np.zeros((frames, self.n), np.int16)

    channel = bl.make_channel("barrier", p=1e-9, q=1e-3)
    assert bl.simulate(AllZero(), channel, **QUICK).map_errors is None
    # Nor are its message bits uniform, as the tighter proof would have them.
    result = bl.simulate(AllZero(), channel, sampler="rare", workers=1)
    assert result.bler_high >= 1 - 0.999**7 - 7e-3 * 0.999**6
