"""The stratified sampler never passes a part of the BLER for the whole."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import barrierlab as bl
from barrierlab.simulation.samplers.proof import proven_limit
from intervals import SYSTEMS, coverage, measured, true_bler

HAMMING = bl.make_code("hamming")


@pytest.fixture(scope="module")
def code():
    parts = {"indicator": (192, 153), "residual": (192, 96)}
    codes = {role: bl.make_code("ldpc", n=n, k=k) for role, (n, k) in parts.items()}
    return bl.make_code("composite", **codes)


def both(code, channel, frames, **options):
    stop = bl.Stop(errors=None, frames=frames, precision=1e-3)
    return [
        bl.simulate(code, channel, stop=stop, sampler=sampler, workers=1, **options)
        for sampler in ("plain", "stratified")
    ]


@pytest.mark.parametrize("frames", [100, 2000, 40_000])
def test_at_a_noisy_point_it_is_plain_sampling(code, frames):
    plain, stratified = both(code, bl.make_channel("barrier", p=0.03, q=0.06), frames)
    for name in ("block_errors", "bler", "bler_low", "bler_high", "bit_error_rate", "by_errors"):
        assert getattr(stratified, name) == getattr(plain, name)
    assert stratified.bler == pytest.approx(0.55, abs=0.15) and not stratified.note


@pytest.mark.parametrize("frames", [1000, 3000, 5000, 10_000, 40_000])
def test_where_failures_are_few_its_interval_is_not_much_wider_than_plain_samplings(frames):
    code, p = bl.make_code("bch", n=63, k=45), 0.01
    plain, stratified = both(code, bl.make_channel("bsc", p=p), frames)
    width = [each.bler_high - each.bler_low for each in (plain, stratified)]
    assert width[1] <= 1.3 * width[0]
    assert stratified.bler_low <= stats.binom.sf(3, 63, p) <= stratified.bler_high


def test_too_many_strata_are_sampled_plainly():
    code = bl.make_code("zero_free", residual=bl.make_code("parity", n=20_000))
    code = bl.make_code("composite", indicator=code.residual, residual=code.residual)
    plain, stratified = both(code, bl.make_channel("barrier", p=0.1, q=0.1), 20)
    assert stratified.bler == plain.bler == 1


def test_a_limit_that_comes_before_the_strata_that_fail_leaves_the_bler_empty():
    channel, exact = bl.make_channel("bsc", p=1e-4), stats.binom.sf(1, 7, 1e-4)
    result = bl.simulate(HAMMING, channel, sampler="stratified", stop=bl.Stop(frames=200))
    rates = result.bler, result.map_bler, result.symbol_error_rate, result.bit_error_rate
    assert all(map(math.isnan, rates)) and "not sampled" in result.note
    assert result.bler_low <= exact <= result.bler_high < 1.01 * exact


def test_strata_that_a_guarantee_covers_add_nothing_to_the_upper_limit():
    code, channel = bl.make_code("bch", n=255, k=223), bl.make_channel("bsc", p=1e-5)
    result = bl.simulate(code, channel, sampler="stratified", workers=1)
    assert result.stopped_by == "precision" and result.frames < 5000
    assert result.bler == pytest.approx(8.62e-16, rel=0.01, abs=0)


SMALL = [name for name in SYSTEMS if "7" in name or "two Hamming" in name]
DISCRETE = [name for name in SMALL if "Laplace" not in name]


@pytest.mark.parametrize("sampler", ["plain", "stratified", "rare"])
@settings(max_examples=3)
@given(st.sampled_from(DISCRETE), st.floats(2, 3.2))
def test_nine_intervals_in_ten_hold_the_exact_bler_at_any_frame_limit(sampler, name, digits):
    system = SYSTEMS[name]()
    results = measured(system, sampler, range(60), round(10**digits))
    assert coverage(results, true_bler(system)) >= 0.9
    assert all(each.note for each in results if math.isnan(each.bler))


@pytest.mark.parametrize("p", [0, 1e-300, 1e-40])
def test_a_point_with_no_stratum_in_doubt_ends_at_its_limit_and_claims_no_zero(p):
    channel, stop = bl.make_channel("bsc", p=p), bl.Stop(frames=3000)
    result = bl.simulate(HAMMING, channel, sampler="stratified", stop=stop, workers=1)
    assert (result.frames, result.block_errors) == (3000, 0)
    assert result.bler_high >= 21 * p**2 * (1 - 1e-9) and result.bler_high > 0
    assert result.bler == 0 if p == 0 else math.isnan(result.bler) and "too rare" in result.note


def test_a_proven_limit_is_0_only_where_no_frame_can_fail():
    def limit(p):
        transitions = np.array([[1 - p, p, 0], [p, 1 - p, 0]])
        return proven_limit(bl.Correctable(distance=3), HAMMING, transitions, payload=False)

    assert limit(0) == 0 < limit(1e-200) < 1e-290


def test_a_decoder_that_loses_a_few_words_with_no_error_is_found_out():
    class Careless(bl.Decoder):
        def build(self, code):
            exact = bl.make_decoder("algebraic").prepare(code)

            def decode(received):
                found = exact(received)
                spared = ~(found.words[:, :9] == 1).all(axis=1)
                return bl.Decoded(words=found.words, success=found.success & spared)

            return decode

    code, channel = bl.make_code("bch", n=63, k=45), bl.make_channel("bsc", p=1e-6)
    result = bl.simulate(code, channel, Careless(), sampler="stratified", workers=1)
    assert result.bler == pytest.approx(2**-9, rel=0.3)
