"""The rate of wrong messages, against enumeration."""

import itertools
import math
import shutil

import numpy as np
import pytest

import barrierlab as bl
from installing import ROOT

BCH, DECODER = bl.make_code("bch", n=15, k=7), bl.make_decoder("algebraic")


def run(code, channel, decoder, sampler, frames, **keys):
    stop = bl.Stop(errors=None, frames=frames, precision=1e-6)
    return bl.simulate(code, channel, decoder, sampler=sampler, stop=stop, workers=1, **keys)


def exact_rates(p):
    """Of wrong messages and wrong bits. Far from all codewords, a word stays as it came."""
    noise = np.array(list(itertools.product((0, 1), repeat=15)))
    book = BCH.encode(list(itertools.product((0, 1), repeat=7)))
    places = 1 << np.arange(15)
    distances = np.bitwise_count((noise @ places)[:, None] ^ book @ places)
    left = np.where(distances.min(axis=1)[:, None] <= 2, book[distances.argmin(axis=1)], noise)
    chances = p ** noise.sum(axis=1) * (1 - p) ** (15 - noise.sum(axis=1))
    return chances @ left[:, :7].any(axis=1), chances @ left[:, :7].mean(axis=1)


@pytest.mark.parametrize(("sampler", "p"), [("plain", 0.08), ("stratified", 1e-4), ("rare", 1e-3)])
def test_it_is_that_of_the_true_channel_under_every_sampler(sampler, p):
    result = run(BCH, bl.make_channel("bsc", p=p), DECODER, sampler, 60_000)
    messages, bits = exact_rates(p)
    assert result.message_bler == pytest.approx(messages, rel=0.05)
    assert result.message_bler_low <= messages <= result.message_bler_high
    assert result.message_bler < 0.95 * result.bler
    assert result.bit_error_rate == pytest.approx(bits, rel=0.06)


@pytest.mark.parametrize("sampler", ["plain", "stratified", "rare"])
def test_failures_that_never_touch_the_message_leave_an_upper_limit(sampler):
    class Hopeless(bl.Decoder):
        """Gives up on an erased parity bit."""

        def build(self, code):
            def decode(received):
                words = received.symbols.copy()
                words[:, 0] = words.max(axis=1)
                return bl.Decoded(words=words, success=words.min(axis=1) >= 0)

            return decode

    code, channel = bl.make_code("repetition", n=30), bl.make_channel("bec", epsilon=1e-4)
    result = run(code, channel, Hopeless(), sampler, 20_000)
    assert result.bler > 0 and 0 < result.message_bler_high < result.bler
    assert result.measures["message_bler"] == (0 if sampler == "plain" else None)


def test_it_is_saved_and_drawn_with_published_points(tmp_path):
    out, published = tmp_path / "out", tmp_path / "published.csv"
    for frames in (1000, 3000):
        result = run(BCH, bl.make_channel("bsc", p=0.1), DECODER, "plain", frames, out=out)
    (saved,) = bl.load_results(out)
    assert saved.message_bler == result.message_bler < result.bler
    published.write_text("p,FER\n0.1,0.125\n")
    axes = bl.plot(out, x="channel.p", y="message_bler", overlay=published)
    drawn = {y for line in axes.lines for y in np.ravel(line.get_ydata())}
    assert {0.125, result.message_bler} <= drawn


@pytest.mark.parametrize("folder", ["run", "stratified", "rare"])
def test_older_counts_leave_it_empty(tmp_path, folder):
    out = shutil.copytree(ROOT / "tests/stored/release-2/out" / folder, tmp_path / "out")
    results = bl.load_results(out)
    assert results
    for result in results:
        assert math.isnan(result.message_bler) and math.isnan(result.message_bler_high)
