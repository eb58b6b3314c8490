"""What is called proven or exact rests on declarations that were tried, and on no underflow."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import barrierlab as bl
from barrierlab import testing

HAMMING, BCH = bl.make_code("hamming"), bl.make_code("bch", n=31, k=16)
Syndrome = bl.list_plugins()["syndrome"]
QUIET = bl.make_channel("bsc", p=1e-8)
SOFT = bl.make_channel("levels", means=[1, -1], sigmas=0.3, reads=[-0.5, -0.1, 0, 0.1, 0.5])


def failing_on(positions, decode):
    def flawed(received):
        decoded = decode(received)
        wrong = decoded.words != received.symbols
        is_hit = wrong[:, positions].all(axis=1) & (wrong.sum(axis=1) == len(positions))
        return bl.Decoded(words=decoded.words, success=decoded.success & ~is_hit)

    return flawed


@dataclass(frozen=True, kw_only=True)
class Inheriting(Syndrome):
    """Fails on one pattern of one error, and says nothing of its parent's promise."""

    def build(self, code):
        return failing_on([3], super().build(code))


@dataclass(frozen=True, kw_only=True)
class Boasting(bl.Decoder):
    """Fails on one of the 4,495 patterns of three errors that it promises."""

    def always_corrects(self, code):
        return bl.Correctable(distance=7)

    def build(self, code):
        return failing_on([3, 17, 29], bl.make_decoder("algebraic").prepare(code))


@dataclass(frozen=True, kw_only=True)
class SoftBoasting(bl.Decoder):
    """Keeps its promise only where all symbols are equally reliable."""

    def always_corrects(self, code):
        return bl.Correctable(distance=3)

    def build(self, code):
        return bl.make_decoder("map").prepare(code)


@pytest.mark.parametrize("sampler", ["rare", "stratified"])
def test_a_subclass_that_decodes_otherwise_inherits_no_promise(sampler):
    stop = bl.Stop(frames=50_000)
    result = bl.simulate(HAMMING, QUIET, Inheriting(), sampler=sampler, stop=stop, workers=1)
    assert result.interval != "proven" and result.bler == pytest.approx(1e-8, rel=0.3, abs=0)


def test_a_composed_decoder_takes_no_inherited_promise_from_its_part():
    code = bl.make_code("composite", indicator=HAMMING, residual=HAMMING)
    assert bl.make_decoder("two_step", indicator_decoder=Syndrome()).promise(code).distance == 3
    assert bl.make_decoder("two_step", indicator_decoder=Inheriting()).promise(code) is None


FALSE_PROMISES = [(BCH, QUIET, Boasting()), (HAMMING, SOFT, SoftBoasting())]


@pytest.mark.parametrize("sampler", ["rare", "stratified"])
@pytest.mark.parametrize("system", FALSE_PROMISES, ids=["one pattern", "soft outputs"])
def test_a_false_promise_is_refused_before_the_first_frame(system, sampler):
    with pytest.raises(bl.PluginError, match="lost a frame that its always_corrects covers"):
        bl.simulate(*system, sampler=sampler, stop=bl.Stop(frames=1), workers=1)


@pytest.mark.parametrize(
    ("decoder", "code"), [(Inheriting(), HAMMING), (Boasting(), BCH), (SoftBoasting(), HAMMING)]
)
def test_a_false_promise_fails_the_check(decoder, code):
    with pytest.raises(AssertionError, match="`always_corrects` covers"):
        testing.check_decoder(decoder, code, bl.make_channel("bsc", p=0.1))


def test_a_true_promise_passes_the_check_on_soft_outputs():
    noisy = bl.make_channel("levels", means=[1, -1], sigmas=0.8, reads=SOFT.reads)
    testing.check_decoder(Syndrome(), HAMMING, noisy)


def test_a_promise_that_an_assumed_channel_breaks_is_refused():
    with pytest.raises(bl.PluginError, match="lost a frame"):
        bl.simulate(HAMMING, QUIET, SoftBoasting(), assume={"p": 0.9}, sampler="rare", workers=1)


def test_frames_with_no_error_are_in_doubt_if_an_assumed_channel_misreads_them():
    rows = [[1 - 1e-7 - 1e-12, 1e-7, 0, 1e-12], [1e-12, 0, 1e-7, 1 - 1e-7 - 1e-12]]
    channel = bl.make_channel("measured", entries=rows)
    swapped = bl.make_channel("measured", entries=np.array(rows)[:, [0, 2, 1, 3]])
    options = {"assume": swapped, "sampler": "stratified", "stop": bl.Stop(frames=5000)}
    result = bl.simulate(bl.make_code("repetition", n=1), channel, workers=1, **options)
    assert result.bler_high > 1e-7


def test_a_punctured_position_uses_up_a_part_of_the_promise():
    class Punctured(type(HAMMING)):
        punctured = np.array([0])

    # The erasure leaves distance 2, so that single errors are lost.
    result = bl.simulate(Punctured(), QUIET, sampler="rare", workers=1)
    assert 1e-8 < result.bler <= result.bler_high < 7e-8


class TwoChecks(type(HAMMING)):
    """Inherits the distance 3, and has 2."""

    def build(self):
        return super().build()[:2]


@dataclass(frozen=True, kw_only=True)
class Claiming(bl.ConstituentCode):
    """A random code with a planted word of weight 4.

    Attributes:
        n: The length.
        claimed: The distance that it declares.
    """

    n: int
    claimed: int

    def build(self):
        matrix = np.random.default_rng(1).integers(2, size=(self.n * 2 // 3, self.n))
        matrix[:, -1] = matrix[:, -4:-1].sum(axis=1) % 2
        return matrix

    def known_distance(self):
        return bl.Distance(self.claimed, exact=True)


def test_a_subclass_with_another_matrix_inherits_no_distance():
    assert TwoChecks().distance == (1, True)  # One column is 0.


@pytest.mark.parametrize(("n", "claimed"), [(30, 3), (30, 6), (150, 6)])
def test_a_false_distance_is_not_used_and_fails_the_check(n, claimed, caplog):
    code = Claiming(n=n, claimed=claimed)
    assert code.distance == (4, True) or (code.d <= 4 and not code.distance.exact)
    assert "which its matrix contradicts" in caplog.text
    with pytest.raises(AssertionError, match=f"claims distance {claimed}"):
        testing.check_constituent_code(code)


def test_a_false_distance_proves_nothing():
    channel, decoder = bl.make_channel("bec", epsilon=1e-6), bl.make_decoder("gaussian")
    result = bl.simulate(Claiming(n=30, claimed=6), channel, decoder, sampler="rare", workers=1)
    assert result.bler_high >= 1e-24 and result.bler == pytest.approx(1e-24, rel=0.3, abs=0)


@pytest.mark.parametrize("sampler", ["rare", "stratified"])
@pytest.mark.parametrize(
    ("channel", "decoder"),
    [
        (bl.make_channel("bsc", p=1e-200), "syndrome"),
        (bl.make_channel("bsc", p=1e-200), "map"),
        (bl.make_channel("bec", epsilon=1e-120), "gaussian"),
        (bl.make_channel("levels", means=[0, 1], sigmas=0.01, reads=[0.5]), "syndrome"),
        (bl.make_channel("levels", means=[0, 1], sigmas=0.01, reads=[0.3, 0.5, 0.7]), "map"),
    ],
)
def test_a_bler_below_the_smallest_float_gets_an_interval_from_0(channel, decoder, sampler):
    options = {"sampler": sampler, "stop": bl.Stop(frames=8000), "workers": 1}
    result = bl.simulate(HAMMING, channel, bl.make_decoder(decoder), **options)
    assert result.bler_low == 0 < result.bler_high
    assert math.isnan(result.bler) and math.isnan(result.bit_error_rate)
    assert "unknown (95% interval 0 to" in str(result) and "no estimate" in result.note
