"""Nothing rests on what a channel declares, unless that is true of the noise that it draws."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab import testing
from barrierlab.core.declarations import why_unfounded

HAMMING = bl.make_code("hamming")
Bsc, Barrier, Bec, Awgn, Levels = (
    bl.list_plugins()[name] for name in ("bsc", "barrier", "bec", "awgn", "levels")
)
QUICK = {"workers": 1, "stop": bl.Stop(frames=20_000)}


def in_bursts(shape, chance, rng):
    """The first three positions of some frames."""
    return (rng.random((shape[0], 1)) < chance) & (np.arange(shape[1]) < 3)


def bursty(parent, chance, **members):
    """A subclass whose `corrupt` now and then sends three wrong symbols."""

    def corrupt(self, words, code, rng):
        outputs = parent.corrupt(self, words, code, rng)
        hit = in_bursts(words.shape, chance, rng)
        wrong = parent.corrupt(self, (words + 1) % code.alphabet, code, rng)
        return np.where(hit, wrong, outputs)

    kind = type("Bursty", (parent,), {"corrupt": corrupt, "__doc__": "Bursts.", **members})
    globals()["Bursty"], kind.__module__ = kind, __name__  # so that it can be pickled
    return kind


PARENTS = {
    "bsc": (Bsc, {"p": 1e-3}),
    "barrier": (Barrier, {"p": 1e-3, "q": 1e-3}),
    "awgn": (Awgn, {"ebn0_db": 8}),
    "levels": (Levels, {"means": (0, 1), "sigmas": 0.2}),
    "levels with reads": (Levels, {"means": (0, 1), "sigmas": 0.2, "reads": (0.5,)}),
}


def assert_no_claim_is_made(channel):
    for sampler in ("rare", "stratified"):
        with pytest.raises(bl.OptionError, match="use plain"):
            bl.simulate(HAMMING, channel, sampler=sampler, **QUICK)
    facts = bl.info(HAMMING, channel)
    assert (facts.channel_model, facts.converse) == ("stand_in", None)
    assert facts.kinds["capacity"] == "approximation"
    with pytest.raises(bl.InputError, match="memoryless"):
        bl.counted_floor(HAMMING, channel)
    evolution = bl.density_evolution(HAMMING, channel)
    assert evolution.threshold is None and f"channel {type(channel).__name__}" in evolution.reason
    with pytest.raises(bl.OptionError, match="needs the probability of a whole word"):
        bl.simulate(HAMMING, channel, bl.make_decoder("map"), **QUICK)
    assert bl.simulate(HAMMING, channel, **QUICK).map_errors is None


@pytest.mark.parametrize("members", [{}, {"memoryless": True}], ids=["inherited", "restated"])
@pytest.mark.parametrize("name", PARENTS)
def test_bursts_that_no_sample_shows_end_every_claim_and_fail_the_check(name, members):
    parent, options = PARENTS[name]
    channel = bursty(parent, 1e-12, **members)(**options)
    assert_no_claim_is_made(channel)
    with pytest.raises(AssertionError, match="adds noise"):
        testing.check_channel(channel, HAMMING)


def test_no_code_is_designed_for_the_parent_of_a_bursty_channel(tmp_path):
    channel = bursty(Barrier, 1e-12)(p=1e-3, q=1e-3)
    with pytest.raises(bl.OptionError, match=r"cannot be designed for.*replaces `corrupt`"):
        bl.design_code(channel=channel, n=32, bits=30, out=tmp_path / "design")


def test_plain_frames_meet_the_bursts():
    # Positions 0, 1 and 2 hold a codeword, so a burst is always lost. This allows 4 sigma.
    stop = bl.Stop(errors=None, frames=100_000)
    result = bl.simulate(HAMMING, bursty(Bsc, 0.005)(p=1e-4), stop=stop, workers=1)
    assert result.bler == pytest.approx(0.005, rel=0.18)


@dataclass(frozen=True, kw_only=True)
class Faster(Bsc):
    """The same law by other means."""

    def corrupt(self, words, code, rng):
        return words ^ (rng.random(words.shape) < self.p)


@dataclass(frozen=True, kw_only=True)
class Noisier(Bsc):
    """Twice the rate of its matrix."""

    def corrupt(self, words, code, rng):
        return words ^ (rng.random(words.shape) < 2 * self.p)


@dataclass(frozen=True, kw_only=True)
class InPairs(Bsc):
    """The rate of its matrix, but two neighbours err together."""

    def corrupt(self, words, code, rng):
        hit = rng.random(words.shape) < self.p
        return words ^ hit[:, np.arange(code.n) // 2]


@dataclass(frozen=True, kw_only=True)
class Overconfident(Bsc):
    """Reads its outputs as a quieter channel's."""

    memoryless = True

    def interpret(self, outputs, code):
        return Bsc(p=self.p / 10).interpret(outputs, code)


@dataclass(frozen=True, kw_only=True)
class OneShort(Bsc):
    """Makes one error too few in each stratum."""

    def corrupt_exactly(self, words, code, counts, rng):
        return super().corrupt_exactly(words, code, (max(counts[0] - 1, 0),), rng)


@dataclass(frozen=True, kw_only=True)
class OneClass(Barrier):
    """Puts two error rates in one class."""

    def error_classes(self, code):
        return np.zeros(code.alphabet, int)


@dataclass(frozen=True, kw_only=True)
class RarelyWrong(Bec):
    """Inherits `erases_only`."""

    def transition_matrix(self, code):
        return np.array([[0.9, 1e-12, 0.1], [1e-12, 0.9, 0.1]])


@dataclass(frozen=True, kw_only=True)
class BlockFading(bl.Channel):
    """Says that it is memoryless, but each word has an error rate of its own."""

    memoryless = True

    def corrupt(self, words, code, rng):
        return words ^ (rng.random(words.shape) < rng.choice([0, 0.1], (len(words), 1)))

    def corrupt_with(self, words, normals, code, rng):
        return words ^ (normals < -1.6448536)

    def interpret(self, outputs, code):
        return Bsc(p=0.05).interpret(outputs, code)

    def transition_matrix(self, code):
        return Bsc(p=0.05).transition_matrix(code)


@pytest.mark.parametrize(
    ("channel", "fault"),
    [
        (Noisier(), "do not match its noise"),
        (InPairs(), "not independent"),
        (Overconfident(), "do not match its noise"),
        (Overconfident(p=1e-9), "not those of its transition matrix"),
        (OneShort(), "corrupt_exactly"),
        (OneClass(p=0.01, q=0.1), "error_classes"),
        (RarelyWrong(), "erases_only"),
        (BlockFading(), "not independent"),
    ],
    ids=str,
)
def test_a_false_declaration_fails_the_check(channel, fault):
    with pytest.raises(AssertionError, match=fault):
        testing.check_channel(channel, HAMMING)


@pytest.mark.parametrize("channel", [Noisier(), InPairs(), OneShort(), BlockFading()], ids=str)
def test_a_false_declaration_is_the_ground_of_no_claim(channel):
    assert_no_claim_is_made(channel)


def test_false_classes_make_no_strata():
    with pytest.raises(bl.PluginError, match="error_classes"):
        bl.simulate(HAMMING, OneClass(p=1e-4, q=1e-3), sampler="stratified", **QUICK)


def test_false_likelihoods_leave_the_weights_true_but_rank_no_words():
    result = bl.simulate(HAMMING, Overconfident(p=1e-5), sampler="rare", workers=1)
    assert result.bler == pytest.approx(21e-10, rel=0.25, abs=0) and result.map_errors is None


def test_an_honest_faster_corrupt_passes_the_check():
    testing.check_channel(Faster(), HAMMING)


def test_a_subclass_that_only_changes_the_matrix_keeps_its_proof():
    class Halved(Bsc):
        def transition_matrix(self, code):
            return Bsc(p=self.p / 2).transition_matrix(code)

    result = bl.simulate(HAMMING, Halved(p=2e-6), sampler="rare", workers=1)
    assert result.interval == "proven"
    assert result.bler_high == pytest.approx(21e-12, rel=1e-3, abs=0)


def test_a_tilt_that_replaces_the_one_beside_corrupt_is_refused():
    class Narrow(Awgn):
        def corrupt_with(self, words, normals, code, rng):
            return super().corrupt_with(words, normals.clip(-6), code, rng)

    with pytest.raises(bl.OptionError, match="replaces `corrupt_with`"):
        bl.simulate(HAMMING, Narrow(), sampler="rare", **QUICK)


@dataclass(frozen=True, kw_only=True)
class Sharp(Bsc):
    """Gives each word the likelihood of a quieter channel."""

    def word_log_likelihood(self, outputs, words, code):
        return (outputs != words).sum(axis=1) * np.log(self.p / 10)


def test_a_false_likelihood_of_words_is_not_used_and_fails_the_check():
    fault = "`word_log_likelihood` that does not match"
    with pytest.raises(bl.OptionError, match=fault):
        bl.simulate(HAMMING, Sharp(p=0.1), bl.make_decoder("map"), **QUICK)
    with pytest.raises(AssertionError, match=fault):
        testing.check_channel(Sharp(p=0.1), HAMMING)


@settings(max_examples=12)
@given(st.floats(-10, 30), st.integers(2, 300), st.sampled_from(["memoryless", "corrupt_with"]))
def test_the_true_declarations_of_gaussian_noise_are_believed(ebn0_db, n, declaration):
    assert not why_unfounded(Awgn(ebn0_db=ebn0_db), bl.make_code("parity", n=n), declaration)
