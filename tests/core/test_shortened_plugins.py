"""A plugin's code can be given `length`, also under a decoder that needs its own attributes."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest

import barrierlab as bl
from barrierlab import testing


@dataclass(frozen=True, kw_only=True)
class Square(bl.ConstituentCode):
    """Each row and each column of a square adds up to 0.

    Attributes:
        side: The side of the square.
    """

    side: int = 4

    def build(self):
        identity, ones = np.eye(self.side), np.ones(self.side)
        return np.vstack([np.kron(identity, ones), np.kron(ones, identity)])


@dataclass(frozen=True, kw_only=True)
class Crossing(bl.Decoder):
    """Flips the bit where a failing row meets a failing column.

    Attributes:
        asks: When it first needs the code's own class.
    """

    asks: str = "class"

    def always_corrects(self, code):
        return bl.Correctable(distance=3) if code.side > 2 else None

    def build(self, code):
        if self.asks == "class" and not isinstance(code, Square):
            raise self.refusal("it needs a square")
        if self.asks == "build":
            assert code.side

        def decode(received):
            grid = (received.symbols == 1).reshape(-1, code.side, code.side)
            flips = grid.sum(axis=2, keepdims=True) & grid.sum(axis=1, keepdims=True) & 1
            words = (grid ^ flips).reshape(-1, code.n)
            return bl.Decoded(words=words, success=code.contains(words))

        return decode

    def build_soft(self, code):
        return bl.make_decoder("map").prepare(code, posteriors=code.side > 0)

    def build_list(self, code, size):
        return bl.make_decoder("map").prepare_list(code, min(size, 2**code.side))

    def build_trace(self, code):
        decode = self.build(code) if code.side else None
        return lambda received: [decode(received).words]


@dataclass(frozen=True, kw_only=True)
class CrossingErrors(Crossing):
    """The same, with no promise about erasures."""

    def always_corrects(self, code):
        return None


SHORT = Square().shortened(13)


@pytest.mark.parametrize("asks", ["class", "build", "decode"])
def test_a_shortened_code_is_decoded_by_its_own_decoder(asks):
    sent = SHORT.draw(13, np.random.default_rng(0))
    received = bl.make_channel("bsc").prepare(SHORT).receive(sent ^ np.eye(13, dtype=int))
    decoded = Crossing(asks=asks).prepare(SHORT)(received)
    assert decoded.success.all() and np.array_equal(decoded.words, sent)
    testing.check_decoder(CrossingErrors(asks=asks), SHORT, bl.make_channel("bsc", p=0.1))


def test_a_parents_word_outside_the_shortened_code_is_no_success():
    outputs = np.array(list(itertools.product(range(2), repeat=13)))
    decoded = Crossing().prepare(SHORT)(bl.make_channel("bsc").prepare(SHORT).receive(outputs))
    assert SHORT.contains(decoded.words[decoded.success]).all()


def test_it_keeps_the_promise_of_its_parent():
    channel = bl.make_channel("bsc", p=1e-6)
    result = bl.simulate(SHORT, channel, Crossing(), sampler="rare", workers=1)
    assert result.interval == "proven"
    assert result.bler_high == pytest.approx(78e-12, rel=1e-3, abs=0)


@pytest.mark.parametrize("alphabet", [3, 7])
def test_it_serves_as_a_layer_of_a_barrier_code(alphabet):
    residual = bl.make_code("parity", n=13)
    code = bl.make_code("composite", indicator=SHORT, residual=residual, alphabet=alphabet)
    decoder = bl.make_decoder("two_step", indicator_decoder=Crossing())
    channel = bl.make_channel("barrier_count", down=1, up=0)
    assert bl.simulate(code, channel, decoder, stop=bl.Stop(frames=200), workers=1).bler == 0


def test_it_serves_as_the_residual_layer():
    code = bl.make_code("composite", indicator=SHORT, residual=SHORT)
    decoder = bl.make_decoder("two_step", residual_decoder=Crossing())
    sent = code.draw(50, np.random.default_rng(0))
    outputs, first = sent.copy(), (np.arange(50), (sent > 0).argmax(axis=1))
    outputs[first] = -sent[first] % 3  # swaps 1 and 2
    decoded = decoder.prepare(code)(bl.make_channel("bsc").prepare(code).receive(outputs))
    assert (outputs != sent).any() and np.array_equal(decoded.words, sent)


def test_whoever_reads_an_attribute_of_the_parent_is_told_where_it_is():
    with pytest.raises(AttributeError, match=r"read `\.parent\.side`"):
        _ = SHORT.side
    assert SHORT.parent.side == 4


def test_a_decoder_that_suits_neither_code_gives_its_reason():
    with pytest.raises(bl.InputError, match="it needs a square"):
        Crossing().prepare(bl.make_code("hamming", length=5))
