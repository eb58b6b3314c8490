"""The packed chain is the usual one, frame for frame. The usual one is its slow twin."""

import dataclasses
from dataclasses import dataclass
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra import pack_bits
from barrierlab.simulation.packed_chain import packed_decoder
from barrierlab.simulation.runner import run_task
from barrierlab.simulation.samplers import plain
from barrierlab.simulation.task import Task

AWGN, EIGHT_BITS = bl.make_channel("awgn", ebn0_db=3), {"rule": "min_sum", "scale": 0.8, "bits": 8}
Awgn, Bp = type(AWGN), type(bl.make_decoder("bp"))
CODE = bl.make_code("ldpc", n=70, k=35)


def rng(seed):
    return np.random.default_rng(seed)


@settings(max_examples=40)
@given(st.integers(2, 200), st.integers(0, 70), st.sampled_from([3, 127, 2047]), st.integers(0, 99))
def test_packed_words_and_noise_are_those_of_the_usual_chain(n, frames, largest, seed):
    checks = rng(seed).random((1 + seed % (n - 1), n)) < rng(seed).choice([3 / n, 0.5])
    checks[0, 0] = True
    code, quantiser = bl.make_code("matrix", entries=checks * 1), bl.Quantiser(0.3, largest)
    words, link = code.draw(frames, rng(seed)), AWGN.prepare(code)
    assert not (words @ checks.T % 2).any()
    packed = code.draw_packed(frames, rng(seed))
    np.testing.assert_array_equal(packed, pack_bits(words))
    outputs = link.corrupt(words, rng(seed))
    received, drawn = link.receive(outputs), AWGN.corrupt_packed(packed, code, quantiser, rng(seed))
    steps = np.rint(received.llrs * np.float32(1 / 0.3)).clip(-largest, largest)
    np.testing.assert_array_equal(drawn.steps, steps)
    np.testing.assert_array_equal(drawn.errors, (received.symbols != words).sum(axis=1))
    some = np.arange(frames)[::-3]
    np.testing.assert_array_equal(drawn.outputs_of(some), outputs[some])


@pytest.mark.parametrize(
    ("code", "options"),
    [
        (CODE, {"schedule": "layered"}),
        (CODE, {"bits": 12, "early_stop": False, "iterations": 3}),
        (bl.make_code("hamming"), {"bits": 4}),
        (bl.make_code("polar", n=16, k=8), {"iterations": 2}),
    ],
)
def test_a_run_has_the_same_counts_and_failures_either_way(code, options):
    channel = AWGN.with_options({"ebn0_db": 4.5})
    task = Task(code=code, channel=channel, decoder=bl.make_decoder("bp", **EIGHT_BITS | options))
    stop = bl.Stop(errors=None, frames=17_000)
    with mock.patch.object(plain, "run_packed", wraps=plain.run_packed) as spy:
        fast = run_task(task, stop, workers=1).tally
    assert spy.call_count == 3
    with mock.patch.object(plain, "packed_decoder", return_value=None):
        usual = run_task(task, stop, workers=1).tally
    assert usual.block_errors > 3
    np.testing.assert_equal(*(dataclasses.asdict(each.groups[()]) for each in (fast, usual)))
    np.testing.assert_equal(fast.failures, usual.failures)


@dataclass(frozen=True, kw_only=True)
class Louder(Awgn):
    def corrupt(self, words, code, rng):
        return super().corrupt(words, code, rng) * 2 - 1


@dataclass(frozen=True, kw_only=True)
class Other(Bp):
    def build(self, code):
        return super().build(code)


@dataclass(frozen=True, kw_only=True)
class OtherPaths(Bp):
    def paths(self, code):
        return super().paths(code)


@pytest.mark.parametrize(
    "change",
    [
        {"channel": Louder()},
        {"decoder": Other(**EIGHT_BITS)},
        {"decoder": OtherPaths(**EIGHT_BITS)},
        {"decoder": bl.make_decoder("bp")},
        {"assume": {"ebn0_db": 0}},
        {"crc": 8},
        {"code": bl.make_code("matrix", entries=CODE.checks.toarray(), punctured=[0])},
    ],
)
def test_the_chain_is_not_used_where_a_declaration_does_not_speak_of_the_run(change):
    parts = {"code": CODE, "channel": AWGN, "decoder": bl.make_decoder("bp", **EIGHT_BITS)}
    assert packed_decoder(Task(**parts))
    assert packed_decoder(Task(**parts | change)) is None


@dataclass(frozen=True, kw_only=True)
class Mistaken(Awgn):
    def corrupt_packed(self, words, code, quantiser, rng):
        return super().corrupt_packed(words, code, quantiser, np.random.default_rng(0))


@pytest.mark.parametrize("done", [1925, 9000])
def test_a_wrong_declaration_ends_a_run_wherever_that_is_continued(done, tmp_path):
    def simulate(channel, frames):
        decoder, stop = bl.make_decoder("bp", **EIGHT_BITS), bl.Stop(errors=None, frames=frames)
        return bl.simulate(CODE, channel, decoder, stop=stop, workers=1, out=tmp_path)

    with mock.patch.object(plain, "packed_decoder", return_value=None):
        simulate(Mistaken(), done)
    with pytest.raises(bl.PluginError, match=f"give other counts.*batch {5 if done < 4000 else 7}"):
        simulate(Mistaken(), 30_000)
