"""UBER, the undetected rate and the tail of the iterations, against closed forms."""

import csv
import dataclasses
import math
import shutil
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

import barrierlab as bl
from barrierlab.simulation.iterations import histogram, percentile_99
from installing import ROOT

STORED = ROOT / "tests/stored"
BCH, HAMMING = bl.make_code("bch", n=15, k=7), bl.make_code("hamming", m=3)
BCH_WEIGHTS = {5: 18, 6: 30, 7: 15, 8: 15, 9: 30, 10: 18, 15: 1}
SIGN_OFF = ("uber", "undetected_rate", "undetected_rate_high", "iterations_p99", "iterations_max")


@dataclass(frozen=True, kw_only=True)
class Bounded(bl.Decoder):
    """Corrects so many errors of a binary code, with an iteration for each.

    Attributes:
        radius: Further from every codeword, it declares a failure, after one more iteration.
    """

    radius: int = 2

    def build(self, code):
        messages = np.arange(2**code.k)[:, None] >> np.arange(code.k) & 1
        book, places = code.encode(messages), 1 << np.arange(code.n)
        distances = np.bitwise_count(np.arange(2**code.n)[:, None] ^ book @ places)
        nearest, least = distances.argmin(axis=1), distances.min(axis=1).astype(int)

        def decode(received):
            read = received.symbols @ places
            success, steps = least[read] <= self.radius, least[read].clip(max=self.radius + 1)
            return bl.Decoded(words=book[nearest[read]], success=success, iterations=steps)

        return decode


def miscorrected(p, weights=BCH_WEIGHTS, n=15, radius=2):
    """The probability that the errors lie within the radius of another codeword."""
    return sum(
        count * binom.pmf(w - missed, w, p) * binom.pmf(extra, n - w, p)
        for w, count in weights.items()
        for missed in range(radius + 1)
        for extra in range(radius + 1 - missed)
    )


def run(code, p, decoder, sampler, frames, **keys):
    stop = bl.Stop(errors=None, frames=frames, precision=1e-6)
    channel = bl.make_channel("bsc", p=p)
    return bl.simulate(code, channel, decoder, sampler=sampler, stop=stop, workers=1, **keys)


@pytest.mark.parametrize(
    ("sampler", "p"), [("plain", 0.06), ("stratified", 0.02), ("stratified", 1e-4), ("rare", 1e-3)]
)
def test_the_figures_are_those_of_the_true_channel_under_every_sampler(sampler, p):
    result, exact = run(BCH, p, Bounded(), sampler, 60_000), miscorrected(p)
    assert result.undetected_rate == pytest.approx(exact, rel=0.15)  # over 3 sigma
    assert exact <= result.undetected_rate_high <= result.bler_high
    if p > 0.01:
        assert result.undetected_rate_high <= 1.5 * exact
    assert result.uber == pytest.approx(binom.sf(2, 15, p) / 7, rel=0.15)
    assert result.uber_high == result.bler_high / 7
    # 1.5% have an error at p=1e-3, and 0.15% at 1e-4. At 0.06, 3.3% are given up.
    assert result.iterations_p99 == min(binom.isf(0.01, 15, p), 3)
    assert result.iterations_max == 3


@pytest.mark.parametrize(("sampler", "p"), [("plain", 0.01), ("stratified", 1e-4), ("rare", 1e-3)])
def test_an_undetected_rate_that_was_not_seen_has_only_an_upper_limit(sampler, p):
    result = run(BCH, p, Bounded(radius=0), sampler, 200_000 if sampler == "rare" else 20_000)
    assert result.bler > 0 and result.measures["undetected_rate"] is None
    assert miscorrected(p, radius=0) < result.undetected_rate_high < result.bler / 10
    if sampler == "plain":
        assert result.undetected_rate_high == pytest.approx(1 - 0.025 ** (1 / 20_000))


@pytest.mark.slow
def test_the_rare_samplers_upper_limit_holds_and_is_tighter_than_the_blers():
    channel, exact = bl.make_channel("bsc", p=1e-4), miscorrected(1e-4)
    decoder = bl.make_decoder("algebraic")
    results = [
        bl.simulate(BCH, channel, decoder, sampler="rare", seed=seed, workers=1)
        for seed in range(10)
    ]
    assert sum(exact <= result.undetected_rate_high for result in results) >= 9
    assert all(result.undetected_rate_high < 0.7 * result.bler for result in results)
    assert np.mean([each.undetected_rate for each in results]) == pytest.approx(exact, rel=0.05)


def test_a_crc_is_no_payload_and_only_what_passes_it_is_undetected():
    code, syndrome = bl.make_code("hamming", m=5), bl.make_decoder("syndrome")
    result = run(code, 0.1, syndrome, "plain", 20_000, crc=8)
    assert result.uber == result.bler / (26 - 8)
    assert 0 < result.undetected_rate == result.counters["crc_misses"] < result.bler / 100


def test_uber_is_over_the_bits_of_the_words_that_were_sent():
    code = bl.make_code("composite", indicator=HAMMING, residual=HAMMING)
    keys = {"stop": bl.Stop(frames=200), "workers": 1}
    channel, decoder = bl.make_channel("barrier", p=0.1, q=0.2), bl.make_decoder("map")
    for messages, bits in [("drawn", code.bits_per_word), ("payload", code.payload_bits)]:
        result = bl.simulate(code, channel, decoder, messages=messages, **keys)
        assert 0 < result.uber == result.bler / bits


@pytest.mark.parametrize(("sampler", "p"), [("plain", 0.06), ("stratified", 0.02), ("rare", 1e-3)])
def test_a_top_up_gives_the_figures_of_one_run(tmp_path, sampler, p):
    decoder = Bounded(radius=1)
    for frames in (3000, 20_000):
        run(HAMMING, p, decoder, sampler, frames, out=tmp_path)
    (saved,), whole = bl.load_results(tmp_path), run(HAMMING, p, decoder, sampler, 20_000)
    for name in SIGN_OFF:
        assert getattr(saved, name) == pytest.approx(getattr(whole, name), rel=1e-9)


def test_a_counter_too_rare_for_the_plain_frames_is_not_taken_from_the_failures():
    class Counting(Bounded):
        def build(self, code):
            inner = super().build(code)

            def decode(received):
                found = inner(received)
                counters = {"slow": found.iterations >= 2, "lost": ~found.success}
                return dataclasses.replace(found, counters=counters)

            return decode

    counters = run(BCH, 1e-5, Counting(), "rare", 40_000).counters
    assert math.isnan(counters["slow"])  # It is 1e-8, of which the failures have 5e-13.
    lost = binom.sf(2, 15, 1e-5) - miscorrected(1e-5)
    assert counters["lost"] == pytest.approx(lost, rel=0.25)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.integers(-3, 40) | st.integers(0, 10**12), min_size=1, max_size=300))
def test_the_percentile_is_numpys_but_for_the_rounding_of_large_numbers(iterations):
    weights = histogram(np.array(iterations), np.ones(len(iterations)))
    exact = np.quantile(iterations, 0.99, method="inverted_cdf")
    assert exact <= percentile_99([(weights, len(iterations))]) <= exact + abs(exact) / 2048


@pytest.mark.parametrize("folder", ["run", "stratified", "rare"])
def test_older_counts_leave_empty_what_they_cannot_tell(tmp_path, folder):
    out = shutil.copytree(STORED / "release-2/out" / folder, tmp_path / "out")
    for result in bl.load_results(out):
        measures = result.measures
        assert result.uber == result.bler / result.bits_per_word
        assert measures["iterations_p99"] is measures["iterations_max"] is None
        if folder != "run":
            assert measures["undetected_rate"] is measures["undetected_rate_high"] is None
        elif result.undetected_errors:
            assert result.undetected_rate == result.undetected_errors / result.frames


def test_counts_of_format_4_give_their_table(tmp_path):
    out = shutil.copytree(STORED / "results-4", tmp_path / "out")
    results = {result.parameters["sampler"]: result for result in bl.load_results(out)}
    with (out / "results.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 3
    for row in rows:
        for name in (*SIGN_OFF, "message_bler", "message_bler_low", "message_bler_high"):
            assert getattr(results[row["sampler"]], name) == pytest.approx(float(row[name]))
