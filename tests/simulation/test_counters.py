"""A decoder's own counters, from its answer to the table."""

import csv
import dataclasses
import json
from dataclasses import dataclass

import numpy as np
import pytest

import barrierlab as bl
from barrierlab import testing
from barrierlab.experiments.tracked import metrics_of

HAMMING, BSC = bl.make_code("hamming", m=3), bl.make_channel("bsc", p=0.1)


@dataclass(frozen=True, kw_only=True)
class Counting(bl.Decoder):
    """The syndrome decoder, with the bits that it flips under each name.

    Attributes:
        names: Of the counters.
    """

    names: tuple[str, ...] = ("flips",)

    def counters(self, flips):
        return {name: flips for name in self.names if flips.any()} | {"one": np.ones(len(flips))}

    def build(self, code):
        inner = bl.make_decoder("syndrome").prepare(code)

        def decode(received):
            found = inner(received)
            flips = (found.words != received.symbols).sum(axis=1)
            return dataclasses.replace(found, counters=self.counters(flips))

        return decode


def answering(counters):
    class Odd(Counting):
        def counters(self, flips):
            return counters(flips)

    return Odd()


@pytest.mark.parametrize(
    ("sampler", "p"), [("plain", 0.1), ("stratified", 0.1), ("stratified", 1e-4), ("rare", 0.01)]
)
def test_a_counter_is_the_mean_over_the_true_channel_under_every_sampler(sampler, p):
    stop = bl.Stop(errors=None, frames=40_000, precision=1e-6)
    channel = bl.make_channel("bsc", p=p)
    result = bl.simulate(HAMMING, channel, Counting(), sampler=sampler, stop=stop, workers=1)
    # The Hamming code is perfect: one bit is flipped unless the errors form a codeword.
    codeword = sum(a * p**w * (1 - p) ** (7 - w) for w, a in {0: 1, 3: 7, 4: 7, 7: 1}.items())
    # 3 standard errors: the rare sampler takes decoded frames from its few plain ones.
    tolerance = 0.2 if sampler == "rare" else 0.06
    assert result.counters == pytest.approx({"flips": 1 - codeword, "one": 1}, rel=tolerance)


def test_counters_of_any_name_are_columns_that_are_saved_and_continued(tmp_path):
    names = ("bler", "=1+1", 'a,"b"', "größe/../x", "gr__e_.._x")
    keys = {"workers": 1, "progress": False}
    for frames, out in [(300, tmp_path), (1000, tmp_path), (1000, None)]:
        stop = bl.Stop(errors=None, frames=frames)
        results = bl.sweep(HAMMING, BSC, Counting(names=names), stop=stop, out=out, **keys)
    with (tmp_path / "results.csv").open(encoding="utf-8", newline="") as file:
        (row,) = csv.DictReader(file)
    for name in names:
        assert float(row[f"mean_{name}"]) == results.to_frame()[f"mean_{name}"][0]
    assert float(row["bler"]) == results[0].block_errors / 1000 != float(row["mean_bler"])
    assert bl.load_results(tmp_path)[0].counters == results[0].counters
    assert json.loads(json.dumps(dataclasses.asdict(results[0])))["counters"]["one"] == 1

    metrics = metrics_of({f"mean_{name}": 1 for name in names})
    assert len(metrics) == len(names)
    assert all(name.isascii() and not set(name) & set('=+,"/') for name in metrics)


@pytest.mark.parametrize(
    ("counters", "complaint"),
    [
        (lambda flips: [flips], "not as a dict"),
        (lambda flips: {"iterations": flips}, "Decoded.iterations"),
        (lambda flips: {3: flips}, "named a counter 3"),
        (lambda flips: {"a\nb": flips}, "printable"),
        (lambda flips: {"sum": flips.sum()}, r"counters\['sum'\] of shape \(\)"),
        (lambda flips: {"x": flips + np.nan}, "finite"),
        (lambda flips: {f"c{i}": flips for i in range(101)}, "the limit is 100"),
    ],
)
def test_a_counter_that_could_be_no_column_is_refused(counters, complaint):
    with pytest.raises(bl.PluginError, match=complaint):
        bl.simulate(HAMMING, BSC, answering(counters), workers=1)


@dataclass(frozen=True, kw_only=True)
class Accumulating(Counting):
    """Counts across the frames of a batch."""

    def counters(self, flips):
        return {"so far": flips.cumsum()}


def test_the_contract_holds_a_counter_to_its_own_frame():
    testing.check_decoder(Counting(), HAMMING, BSC)
    with pytest.raises(AssertionError, match=r"rest of the batch.*counter so far"):
        testing.check_decoder(Accumulating(), HAMMING, BSC)
