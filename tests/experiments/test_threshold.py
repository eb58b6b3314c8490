import math
from dataclasses import dataclass, replace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import barrierlab as bl
from barrierlab.experiments.thresholds.crossing import Scale, find_crossing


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
    found = search(between=(0.09, 0.001), bler=0.01)  # The crossing is at 0.0227.
    assert (found.status, found.value, found.low, found.high) == ("inconclusive", None, 0.001, 0.09)


def test_a_target_below_what_the_frames_can_show_says_so():
    # The true threshold is p = 6.9e-6, where 20,000 frames show nothing.
    found = search(bler=1e-9, sampler="plain")
    assert found.low <= 6.9e-6 <= found.high
    assert "no point has frames enough" in found.note
    assert (found.status, found.value) == ("inconclusive", None)


def test_a_range_whose_frames_show_nothing_is_not_called_always_met():
    found = search(bler=1e-9, sampler="plain", between=(1e-6, 1e-4))
    assert (found.status, found.value) == ("inconclusive", None)


def test_a_range_from_0_is_resolved_near_0():
    found = search(between=(0, 0.5))
    assert found.status == "found" and found.low <= 2.183e-4 <= found.high
    assert found.value == pytest.approx(2.183e-4, rel=0.05)


@pytest.mark.parametrize("end", [1e-320, math.inf])
def test_an_end_that_no_scale_can_hold_is_refused(end):
    with pytest.raises(bl.InputError, match="cannot have the end"):
        search(between=(end, 0.5))


@pytest.fixture(scope="module")
def blank():
    return bl.simulate(
        bl.make_code("hamming"), bl.make_channel("bsc"), stop=bl.Stop(frames=1), workers=1
    )


@given(exponent=st.floats(-10, -0.5), ends=st.sampled_from([(0, 0.5), (1e-12, 0.5), (0, 1)]))
def test_an_exact_curve_gives_its_crossing_at_any_size(blank, exponent, ends):
    def measure(p):
        return replace(blank, bler=p**2, bler_low=p**2, bler_high=p**2)

    found = find_crossing(Scale("p", *ends, False), 100**exponent, measure)
    assert found.status == "found"
    assert found.value == pytest.approx(10**exponent, rel=0.01, abs=0)


@pytest.mark.parametrize("start", [0, 0.01])
def test_a_point_with_no_estimate_never_meets_the_target(blank, start):
    def measure(p):
        rates = (math.nan, 0.0, 1.0) if p >= start else (p**2,) * 3
        return replace(blank, **dict(zip(("bler", "bler_low", "bler_high"), rates, strict=True)))

    found = find_crossing(Scale("p", 1e-4, 0.5, False), 0.01, measure)
    assert (found.status, found.value, found.high) == ("inconclusive", None, 0.5)


def test_a_scan_of_thresholds_gives_the_commands_folder(shell, no_plots):
    keys = "search.key=channel.p search.bler=0.1 search.between=[0.02,0.2] stop.frames=300"
    scan = "scan.key=code.m scan.values=[3,4] tracking.enabled=false workers=1"
    shell.ok(f"threshold code=hamming channel=bsc {keys} {scan} out=a")
    rows, saved = pd.read_csv("a/results.csv"), bl.load_results("a")
    found = bl.find_threshold(
        *(bl.make_code("hamming"), bl.make_channel("bsc")),
        **{"option": "p", "bler": 0.1, "between": (0.02, 0.2), "scan": {"code.m": [3, 4]}},
        **{"stop": bl.Stop(frames=300), "workers": 1, "out": "a"},
    )
    pd.testing.assert_frame_equal(found.to_frame(), rows)
    assert found[0].value > found[1].value and bl.load_results("a") == saved


def test_a_folder_of_error_rates_is_refused(tmp_path):
    bl.simulate(bl.make_code("hamming"), bl.make_channel("bsc", p=0.4), workers=1, out=tmp_path)
    with pytest.raises(bl.InputError, match="holds error rates"):
        search(between=(1e-4, 1e-3), bler=0.01, out=tmp_path)


def test_a_search_that_assumes_the_channels_own_value_has_a_row_of_its_own(shell, no_plots):
    code, channel = bl.make_code("hamming"), bl.make_channel("bsc", p=0.1)
    keys = {"option": "p", "bler": 0.01, "between": (0.4, 0.5), "workers": 1, "out": "a"}
    for assume in (None, channel):
        bl.find_threshold(code, channel, assume=assume, **keys)
    assert [row["assume.p"] for row in shell.rows("a")] == ["", "0.1"]
