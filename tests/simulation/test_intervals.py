"""The intervals cover the exact BLER of small codes, under the real stop rules."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import barrierlab as bl
from barrierlab.simulation.intervals import WeightedSum, clopper_pearson

SEEDS = 200


@cache
def answers(code, channel, name):
    """A decoder's answer to every possible output, numbered in base Q."""
    outputs = np.indices([code.alphabet] * code.n).reshape(code.n, -1).T
    return outputs, bl.make_decoder(name).prepare(code)(channel.prepare(code).receive(outputs))


@dataclass(frozen=True, kw_only=True)
class LookUp(bl.Decoder):
    """Another decoder's answers from a table, with a failure for every `flaw`-th faulty output."""

    channel: bl.Channel
    name: str
    flaw: int | None = None

    @cache  # noqa: B019
    def build(self, code):
        outputs, decoded = answers(code, self.channel, self.name)
        success, powers = decoded.success.copy(), code.alphabet ** np.arange(code.n)[::-1]
        if self.flaw:
            success[np.flatnonzero(~code.contains(outputs))[:: self.flaw]] = False

        def decode(received):
            numbers = received.symbols @ powers
            return bl.Decoded(words=decoded.words[numbers], success=success[numbers])

        return decode


def exact_bler(code, decoder):
    """1 - the sum, over the outputs that decode, of P(that word was sent and this output came)."""
    outputs, _ = answers(code, decoder.channel, decoder.name)
    decoded = decoder.prepare(code)(decoder.channel.prepare(code).receive(outputs))
    words, outputs = decoded.words[decoded.success], outputs[decoded.success]
    chances = decoder.channel.transition_matrix(code)[words, outputs].prod(axis=1)
    return 1 - (chances * np.exp(code.log_prior(words))).sum()


def hamming_pair(p, q):
    part = bl.make_code("hamming", m=3)
    channel = bl.make_channel("barrier", p=p, q=q)
    code = bl.make_code("composite", indicator=part, residual=part)
    return code, LookUp(channel=channel, name="two_step")


def rare_failure_in_a_likely_stratum():
    """One single error in 200 fails. That is 50 times all that double errors add."""
    channel = bl.make_channel("bsc", p=2e-5)
    return bl.make_code("hamming", m=4, length=11), LookUp(
        channel=channel, name="syndrome", flaw=200
    )


@pytest.mark.parametrize(
    ("case", "sampler", "stop"),
    [
        (lambda: hamming_pair(0.02, 0.1), "plain", bl.Stop(errors=20)),
        (lambda: hamming_pair(0.02, 0.1), "plain", bl.Stop(errors=None, precision=0.25)),
        (lambda: hamming_pair(1e-4, 2e-3), "stratified", bl.Stop(precision=0.25)),
        (rare_failure_in_a_likely_stratum, "stratified", bl.Stop(precision=0.4)),
    ],
    ids=["plain-errors", "plain-precision", "stratified", "stratified-rare-failure"],
)
@pytest.mark.slow
def test_the_interval_covers_the_exact_bler_in_91_percent_of_seeds(case, sampler, stop):
    code, decoder = case()
    exact = exact_bler(code, decoder)
    results = [
        bl.simulate(
            code, decoder.channel, decoder, stop=stop, sampler=sampler, seed=seed, workers=1
        )
        for seed in range(SEEDS)
    ]
    value, low, high = np.array([(r.bler, r.bler_low, r.bler_high) for r in results]).T
    covered = ((low <= exact) & (exact <= high)).mean()
    print(f"exact {exact:.4g}, mean {value.mean():.4g}, covered {covered:.1%}")
    assert covered >= 0.91  # 2.6 standard errors under 95%
    assert value.mean() == pytest.approx(exact, rel=0.08, abs=0)
    if stop.precision:
        assert ((high - low) / 2 <= stop.precision * value).all()


@pytest.mark.parametrize(
    ("name", "options", "exact"),
    [
        ("bsc", {"p": 1e-4}, stats.binom.sf(1, 7, 1e-4)),
        # Hamming (7,4) fills any two erasures, and all but 7 of the 35 sets of three.
        ("bec", {"epsilon": 1e-3}, 0.2 * stats.binom.pmf(3, 7, 1e-3) + stats.binom.sf(3, 7, 1e-3)),
    ],
)
def test_strata_reach_rare_errors_on_binary_channels(name, options, exact):
    code, channel = bl.make_code("hamming", m=3), bl.make_channel(name, **options)
    stop = bl.Stop(precision=0.05, frames=10**6)
    result = bl.simulate(code, channel, stop=stop, sampler="stratified", workers=1)
    assert result.bler == pytest.approx(exact, rel=0.1, abs=0)
    assert result.bler_low <= result.bler <= result.bler_high


def test_a_high_bler_is_not_cut_short_of_its_less_likely_strata():
    code, channel = bl.make_code("hamming", m=6), bl.make_channel("bsc", p=0.15)
    result = bl.simulate(code, channel, sampler="stratified", workers=1)
    assert result.bler == pytest.approx(stats.binom.sf(1, 63, 0.15), abs=0.01)


def test_a_decoder_that_fails_with_no_errors_is_not_excused():
    @dataclass(frozen=True)
    class GivesUp(bl.Decoder):
        def build(self, code):
            return lambda r: bl.Decoded(words=r.symbols, success=np.zeros(len(r), bool))

    code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc", p=1e-6)
    result = bl.simulate(code, channel, GivesUp(), sampler="stratified", workers=1)
    assert result.bler > 0.999


@given(st.integers(1, 10**6), st.floats(0, 1))
def test_clopper_pearson_equals_scipys(frames, share):
    errors = round(frames * share)
    want = stats.binomtest(errors, frames).proportion_ci()
    assert clopper_pearson(errors, frames)[1:] == pytest.approx(tuple(want), abs=1e-9)


@pytest.mark.parametrize("weight", [1e-3, 1e-170, 1e-300])
def test_one_weighted_failure_has_poissons_interval_even_where_its_square_underflows(weight):
    _, low, high = WeightedSum(weight, weight**2, weight).estimate()
    want = stats.chi2.ppf([0.025, 0.975], [2, 4]) / 2
    assert [low / weight, high / weight] == pytest.approx(want, rel=1e-6, abs=0)
