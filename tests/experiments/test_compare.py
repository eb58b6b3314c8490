"""`compare` and `stop.within`, on decoders whose failures are known."""

import math
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import barrierlab as bl
from barrierlab.experiments.comparisons.gains import Level, gain_at
from installing import ROOT

pytestmark = pytest.mark.usefixtures("no_plots")

HAMMING, QUIET = bl.make_code("hamming", m=3), bl.make_channel("awgn", ebn0_db=18)
HERE = {"workers": 1, "progress": False}
RUN = "run code=hamming code.m=3 channel=bsc workers=1 tracking.enabled=false"


@dataclass(frozen=True, kw_only=True)
class Planted(bl.Decoder):
    """Fails where the fraction of the first LLR, which is uniform, lies in a range."""

    start: float = 0.0
    bler: float = 0.05

    def build(self, code):
        def decode(received):
            spared = (received.llrs[:, 0] - self.start) % 1 >= self.bler
            return bl.Decoded(words=received.symbols, success=spared)

        return decode


@dataclass(frozen=True, kw_only=True)
class Idle(bl.Decoder):
    """Corrects nothing, so its BLER on the BSC is 1 - (1 - p)^n."""

    def build(self, code):
        return lambda received: bl.Decoded(
            words=received.symbols, success=np.ones(len(received.symbols), bool)
        )


def idle_bler(p):
    return stats.binom.sf(0, 7, p)


def syndrome_bler(p):
    return stats.binom.sf(1, 7, p)


def fixed(frames):
    return bl.Stop(errors=None, frames=frames)


def test_the_paired_counts_of_two_folders_add_up_to_their_block_errors(shell, no_plots):
    common = "run decoder=joint_spa channel.q=0.1 stop.errors=null stop.frames=2000 workers=1"
    for iterations in (10, 30):
        shell.ok(
            f"{common} tracking.enabled=false decoder.iterations={iterations} out=i{iterations}"
        )
    printed = shell.ok("compare i10 i30")
    (row,) = shell.rows("i10", "pairs.csv")
    first, second, both = (int(row[name]) for name in ("only_first", "only_second", "both"))
    errors = [int(shell.rows(out)[0]["block_errors"]) for out in ("i10", "i30")]
    assert [first + both, second + both] == errors
    assert float(row["p_value"]) == pytest.approx(
        stats.binomtest(first, first + second).pvalue, rel=1e-6, abs=0
    )
    assert float(row["ratio"]) == pytest.approx(errors[1] / errors[0])
    assert (row["test"], row["frames"], row["channel.q"]) == ("mcnemar", "2000", "0.1")
    assert float(row["first_iterations"]) < float(row["second_iterations"])
    assert "(the second) is better" in printed


def test_pairing_shows_a_difference_that_overlapping_intervals_hide():
    decoders = [Planted(bler=0.05), Planted(bler=0.06)]
    results = bl.sweep(HAMMING, QUIET, decoders, stop=fixed(2000), **HERE)
    assert results[0].bler_high > results[1].bler_low
    (row,) = bl.compare(results).pairs
    assert (row["only_first"], row["better"]) == (0, row["first"])
    assert 1 < row["ratio_low"] < 1.2 < row["ratio_high"]


@pytest.mark.parametrize(("seconds", "ratio"), [(1e-4, math.nan), (0.1, 3)])
def test_decoding_times_that_are_too_short_give_no_ratio(seconds, ratio):
    results = bl.sweep(HAMMING, QUIET, [Planted(), Idle()], stop=fixed(100), **HERE)
    timed = [
        each.changed(tally=replace(each.tally, seconds=1.0, decoding_seconds=factor * seconds))
        for each, factor in zip(results, (1, 3), strict=True)
    ]
    assert bl.compare(timed).pairs[0]["time_ratio"] == pytest.approx(ratio, nan_ok=True)


def test_runs_of_different_lengths_are_paired_on_the_frames_that_both_met(tmp_path):
    bl.sweep(HAMMING, QUIET, Planted(), stop=fixed(500), out=tmp_path / "a", **HERE)
    bl.sweep(HAMMING, QUIET, Planted(), stop=fixed(3000), out=tmp_path / "a", **HERE)
    short = bl.simulate(HAMMING, QUIET, Planted(bler=0.02), stop=fixed(1000), workers=1)
    whole = bl.simulate(HAMMING, QUIET, Planted(), stop=fixed(1000), workers=1)
    (row,) = bl.compare(tmp_path / "a", short).pairs
    assert (row["frames"], row["only_second"], row["both"]) == (1000, 0, short.block_errors)
    assert row["only_first"] + row["both"] == whole.block_errors


def test_other_seeds_and_other_codes_are_compared_unpaired():
    channel, stop = bl.make_channel("barrier", q=0.1), fixed(500)
    parts = {"indicator": bl.make_code("hamming", m=5), "residual": bl.make_code("hamming", m=5)}
    codes = [bl.make_code("composite", **parts, shaped=shaped) for shaped in (False, True)]
    shaping = bl.sweep(
        codes, channel, bl.make_decoder("two_step"), stop=stop, messages="payload", **HERE
    )
    seeds = [bl.simulate(HAMMING, QUIET, Planted(), stop=stop, seed=s, workers=1) for s in (0, 1)]
    for results in (shaping, seeds):
        (row,) = bl.compare(results).pairs
        table = [[each.block_errors, each.frames - each.block_errors] for each in results]
        assert (row["test"], row["both"]) == ("fisher", None)
        assert row["p_value"] == pytest.approx(stats.fisher_exact(table).pvalue, rel=1e-6, abs=0)
        assert "unpaired: the frames differ" in row["note"]


@pytest.mark.parametrize(
    ("sampler", "test"), [("stratified", "weighted_paired"), ("rare", "weighted_unpaired")]
)
def test_weighted_frames_give_the_ratio_of_the_closed_forms(sampler, test):
    channel, decoders = bl.make_channel("bsc", p=1e-3), [Idle(), bl.make_decoder("syndrome")]
    (row,) = bl.compare(bl.sweep(HAMMING, channel, decoders, sampler=sampler, **HERE)).pairs
    ratio = syndrome_bler(1e-3) / idle_bler(1e-3)
    assert (row["test"], row["better"]) == (test, row["second"])
    assert ratio / 2 < row["ratio_low"] <= ratio <= row["ratio_high"] < 2 * ratio


def test_the_gain_at_a_target_is_that_of_the_closed_forms():
    decoders, scan = (
        [Idle(), bl.make_decoder("syndrome")],
        {"channel.p": np.geomspace(0.01, 0.1, 5)},
    )
    results = bl.sweep(
        HAMMING, bl.make_channel("bsc"), decoders, scan=scan, stop=fixed(5000), **HERE
    )
    (gain,) = bl.compare(results, bler=0.1).gains
    first, second = (
        optimize.brentq(lambda p, f=f: f(p) - 0.1, 0, 1) for f in (idle_bler, syndrome_bler)
    )
    assert (gain["key"], gain["unit"]) == ("channel.p", "factor")
    assert gain["gain_low"] < second / first < gain["gain_high"] < 1.3 * gain["gain_low"]
    assert "does not cross" in bl.compare(results, bler=1e-9).gains[0]["note"]


@pytest.mark.parametrize("levels", [(0, 8), (0, 4, 8), (2, 4, 6, 8)])
@pytest.mark.parametrize("target", [1e-1, 1e-2, 1e-3])
def test_a_gain_s_interval_allows_for_the_bend_of_the_curves(levels, target):
    """Hard decisions on Hamming (7,4) and BCH (63,45), with points that are good to 1%."""

    def bler(db, n, k, t):
        return stats.binom.sf(t, n, stats.norm.sf(np.sqrt(2 * k / n * 10 ** (db / 10))))

    codes = (7, 4, 1), (63, 45, 3)
    curves = [[Level(db, np.log(bler(db, *code)), 0.01) for db in levels] for code in codes]
    first, second = (optimize.brentq(lambda db, c=c: bler(db, *c) - target, -5, 12) for c in codes)
    gain = gain_at(target, "channel.ebn0_db", curves, {})
    assert gain["gain_low"] < first - second < gain["gain_high"]


def test_the_counts_of_the_release_are_compared_unpaired(shell):
    shutil.copytree(ROOT / "tests/stored/release-1/out/run", "old")
    assert "hold no frame numbers" in shell.ok("compare old")
    assert [row["test"] for row in shell.rows("old", "pairs.csv")] == ["fisher", "fisher"]


def test_what_cannot_be_compared_is_refused_with_the_cause(shell, no_plots):
    shell.ok(f"{RUN} stop.frames=100 channel.p=0.1 out=a")
    shell.ok(f"{RUN} stop.frames=100 channel.p=0.2 decoder=map out=b")
    assert "channel.p differs (0.1 against 0.2)" in shell.refused("compare a b")
    assert "only one decoder" in shell.refused("compare a")
    assert "name folders" in shell.refused("compare")
    assert "missing" in shell.refused("compare a missing")
    assert "two or more decoders" in shell.refused(f"{RUN} stop.within=1.1")
    both = f"{RUN} -m decoder=map,syndrome"
    assert "sampler=plain" in shell.refused(f"{both} stop.within=1.1 sampler=rare")
    assert "out of range" in shell.refused(f"{both} stop.within=0.1")
    assert not Path("a/pairs.csv").exists()


def test_the_early_stop_ends_at_a_winner_or_within_the_factor(shell, no_plots):
    decoders = [Planted(bler=0.05), Planted(bler=0.1), Planted(bler=0.05, start=1e-9)]
    results = bl.sweep(HAMMING, QUIET, decoders, stop=bl.Stop(within=1.1), **HERE)
    assert [each.stopped_by for each in results] == ["comparison"] * 3
    assert results[1].frames < results[0].frames == results[2].frames < 5000
    worse, alike, _ = bl.compare(results).pairs
    assert (worse["test"], worse["better"]) == ("sequential_paired", worse["first"])
    assert alike["better"] is None
    assert 1 / 1.1 < alike["ratio_low"] < 1 < alike["ratio_high"] < 1.1

    printed = shell.ok(f"{RUN} -m decoder=map,syndrome channel.p=0.1 stop.within=1.2 out=a")
    assert "neither is shown to be better" in printed
    assert shell.rows("a", "pairs.csv")[0]["only_first"] == "0"


def test_an_early_stop_that_is_continued_ends_where_a_whole_one_does(tmp_path):
    decoders = [Planted(bler=0.05), Planted(bler=0.06, start=0.01)]

    def swept(frames, out):
        stop = bl.Stop(within=1.05, frames=frames)
        results = bl.sweep(HAMMING, QUIET, decoders, stop=stop, out=out, **HERE)
        return [(each.stopped_by, each.frames, each.block_errors) for each in results]

    assert [row[:2] for row in swept(300, tmp_path)] == [("frames", 300)] * 2
    assert swept(None, tmp_path) == swept(None, None)
