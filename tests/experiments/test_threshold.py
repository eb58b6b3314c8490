from dataclasses import dataclass

import pytest
from scipy import optimize, stats

import barrierlab as bl


def search(channel=None, decoder=None, **options):
    options = {"option": "p", "bler": 1e-6, "sampler": "stratified", "workers": 1} | options
    channel = channel or bl.make_channel("bsc")
    stop = bl.Stop(precision=0.1, frames=20_000)
    return bl.find_threshold(bl.make_code("hamming", m=3), channel, decoder, stop=stop, **options)


def test_the_threshold_of_a_hamming_code_is_the_closed_forms():
    exact = optimize.brentq(lambda p: stats.binom.sf(1, 7, p) - 1e-3, 1e-6, 0.1)
    found = search(bler=1e-3)
    assert found.status == "found"
    assert found.low <= exact <= found.high < 1.3 * found.low
    assert found.value == pytest.approx(exact, rel=0.02)


def test_eb_n0_is_searched_downwards():
    # Hard decisions on Hamming (7,4) fail with probability 0.03671 at 4 dB.
    found = search(bl.make_channel("awgn"), option="ebn0_db", bler=0.03671, sampler="plain")
    assert found.low <= 4 <= found.high < found.low + 0.6


def test_a_target_that_is_never_or_always_met_says_so():
    never = search(between=(0.01, 0.1))
    assert (never.status, never.value) == ("unreachable", None)
    assert "cannot be met" in never.note
    always = search(between=(1e-4, 1e-3), bler=0.01)
    assert (always.status, always.value) == ("always_met", 1e-3)


@dataclass(frozen=True, kw_only=True)
class Resonant(bl.DiscreteChannel):
    """A symmetric channel that is much worse for p between 0.001 and 0.003."""

    p: float = 0.01

    def transition_matrix(self, code):
        p = 0.03 if 0.001 < self.p < 0.003 else self.p
        return [[1 - p, p], [p, 1 - p]]


def test_a_target_that_is_crossed_twice_says_so_and_gives_the_last_crossing():
    found = search(Resonant(), bler=2e-3, between=(1e-4, 0.1))
    assert found.status == "crossed_again"
    assert found.value == pytest.approx(0.0099, rel=0.03)


def test_an_unknown_option_is_refused():
    with pytest.raises(bl.InputError, match="no number q to vary"):
        search(option="q")


def test_a_range_given_from_its_noisy_end_is_pointed_out():
    with pytest.raises(bl.InputError, match=r"use \[8,0\]"):
        search(bl.make_channel("awgn"), option="ebn0_db", between=(0, 8), sampler="plain")
    assert "quiet end first" in search(between=(0.4, 1e-4), bler=1e-3).note


def test_a_target_below_what_the_frames_can_show_says_so():
    # The true threshold is p = 6.9e-6, where 20,000 frames show nothing.
    found = search(bler=1e-9, sampler="plain")
    assert found.low <= 6.9e-6 <= found.high
    assert "no point has frames enough" in found.note
