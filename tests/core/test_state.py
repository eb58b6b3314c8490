"""A stranger's channel with a state or with side information."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import binom, chisquare

import barrierlab as bl
from barrierlab import testing
from barrierlab.simulation.samplers.rare.mixture import Mixture
from barrierlab.simulation.samplers.rare.states import noise_of
from installing import ROOT

BCH, HAMMING = bl.make_code("bch", n=63, k=45), bl.make_code("hamming")
BSC, AWGN = bl.make_channel("bsc", p=0.1), bl.make_channel("awgn")


def example(name, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    assert len((ROOT / f"examples/{name}.py").read_text().splitlines()) < 40
    return __import__(name)


@pytest.mark.parametrize(
    ("sampler", "enter"), [("plain", 0.01), pytest.param("rare", 1e-10, marks=pytest.mark.slow)]
)
def test_the_gilbert_elliott_channel_meets_the_forward_recursion(sampler, enter, monkeypatch):
    made = example("gilbert_elliott", monkeypatch).GilbertElliott(enter=enter)
    testing.check_channel(made, BCH)
    steps, wrong = np.array([[1 - enter, enter], [0.2, 0.8]]), np.array([1e-4, 0.3])
    law = np.zeros((64, 2))  # by errors and state
    law[0] = np.array([0.2, enter]) / (0.2 + enter)
    for _ in range(63):
        law = (law * (1 - wrong) + np.roll(law, 1, axis=0) * wrong) @ steps
    stop = bl.Stop(errors=2000, frames=None)
    found = bl.simulate(BCH, made, sampler=sampler, stop=stop, workers=1)
    assert found.bler == pytest.approx(law[4:].sum(), rel=0.1)


@pytest.mark.parametrize(
    ("sampler", "ebn0_db", "tolerance"),
    [("plain", 3, 0.1), pytest.param("rare", 35, 0.3, marks=pytest.mark.slow)],
)
def test_known_gains_give_maximal_ratio_combining(sampler, ebn0_db, tolerance, monkeypatch):
    """The closed form is in Proakis, Digital Communications, section 14.4."""
    made, code = (
        example("fading", monkeypatch).Fading(ebn0_db=ebn0_db),
        bl.make_code("repetition", n=4),
    )
    if sampler == "plain":
        testing.check_channel(made, code)
    snr, stop = 10 ** (ebn0_db / 10) / 4, bl.Stop(errors=2000, frames=None)
    found = bl.simulate(code, made, bl.make_decoder("map"), sampler=sampler, stop=stop, workers=1)
    bler = binom.sf(3, 7, (1 - np.sqrt(snr / (1 + snr))) / 2)
    assert found.bler == pytest.approx(bler, rel=tolerance)


def by_coin(drawn, words):
    return drawn["coin"]


def stating(*, is_memoryless=False, sides=0, **fields):
    class Stated(bl.StateChannel):
        """Of a test."""

        memoryless, side_information, real_outputs = is_memoryless, sides, sides > 0

        def build_state(self, code):
            return bl.State(**{"draws": {"coin": bl.Draws([1, 1])}, "cells": [BSC], **fields})

    return Stated()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"draws": {"coin": bl.Draws([1, -1])}}, "must give coin 1 to 32,767 weights"),
        ({"draws": {"coin": bl.Draws([1, 1], 0)}}, "draws coin 0 times"),
        ({"cells": [BSC, BSC]}, "2 cells, but 1 shares"),
        ({"draws": {"coin": [1, 1]}}, "as barrierlab.Draws"),
        ({"is_memoryless": True}, "draws coin for a whole word, so it is not `memoryless`"),
        ({"sides": 1, "cells": [AWGN]}, "must write `interpret`"),
        ({"cells": [BSC, BSC], "shares": [1, 1]}, "no `choose`"),
        ({"cells": [BSC, AWGN], "shares": [1, 1], "choose": by_coin}, "different kinds of output"),
        ({"cells": [AWGN]}, "set `real_outputs = True`"),
        ({"cells": [bl.make_channel("faulty", burst=1, burst_length=1)]}, "a state of its own"),
        ({"choose": by_coin}, "whole numbers from 0 to 0"),
        ({"choose": lambda drawn, words: 0 * drawn["coin"][:, 0]}, "in the shape"),
        ({"reveal": lambda drawn, outputs: outputs[:, 1:]}, "outputs of shape"),
        (
            {"cells": [bl.make_channel("barrier_count")], "choose": lambda drawn, words: 0 * words},
            "all must be `memoryless`",
        ),
    ],
)
def test_a_state_that_cannot_work_is_refused_with_its_cause(fields, message):
    with pytest.raises(bl.PluginError, match=message):
        stating(**fields).prepare(HAMMING).corrupt(np.zeros((50, 7), int), np.random.default_rng(0))


def test_the_limits_of_the_cells_are_not_given_for_a_state_that_changes_the_symbols():
    made = stating(
        is_memoryless=True,
        draws={"flip": bl.Draws([1 - 1e-6, 1e-6], HAMMING.n)},
        cells=[bl.make_channel("bsc", p=1e-9)],
        hold=lambda drawn, words: words ^ drawn["flip"],
    )
    assert bl.info(HAMMING, made).capacity is None
    with pytest.raises(bl.InputError, match="with a transition matrix"):
        bl.counted_floor(HAMMING, made)


@dataclass(frozen=True, kw_only=True)
class Worn(bl.StateChannel):
    """Its noise option is in `choose`, and not in its cells."""

    tenths: float = 2
    noise_option = "tenths"

    def build_state(self, code):
        return bl.State(
            draws={"rank": bl.Draws(np.ones(10))},
            cells=[bl.make_channel("bsc", p=0), BSC],
            shares=[10 - self.tenths, self.tenths],
            choose=lambda drawn, words: drawn["rank"] < self.tenths,
        )


def test_variation_multiplies_the_noise_of_each_cell_of_a_state():
    link = bl.make_channel("faulty", cell=Worn(), variation=0.5).prepare(HAMMING)
    wrong = link.corrupt(np.zeros((40_000, 7), int), np.random.default_rng(0))
    assert wrong.mean() == pytest.approx(0.2 * 0.1, rel=0.08)
    # Two errors at once have the factor's second moment, exp(v²).
    pairs = wrong.sum(axis=1) * (wrong.sum(axis=1) - 1) / 42
    assert pairs.mean() == pytest.approx(0.2 * 0.1**2 * np.exp(0.25), rel=0.12)


class WrongShares(bl.StateChannel):
    """Half of its words are noisy."""

    def build_state(self, code):
        return bl.State(
            draws={"coin": bl.Draws([1, 1])},
            cells=[bl.make_channel("bsc", p=0.01), BSC],
            shares=[9, 1],
            choose=lambda drawn, words: drawn["coin"],
        )


def test_shares_that_are_not_those_of_the_cells_fail_the_check():
    with pytest.raises(AssertionError, match="do not match its noise"):
        testing.check_channel(WrongShares(), HAMMING)


@dataclass(frozen=True, kw_only=True)
class OwnGains(bl.Channel):
    real_outputs, side_information = True, 1

    def corrupt(self, words, code, rng):
        return self.corrupt_with(words, rng.standard_normal(words.shape), code, rng)

    def corrupt_with(self, words, normals, code, rng):
        gains = rng.rayleigh(size=words.shape)
        return np.dstack([gains * (1 - 2 * words) + normals, gains])

    def interpret(self, outputs, code):
        return bl.Received(llrs=2 * outputs[..., 0] * outputs[..., 1])


class OwnNoise(type(stating())):
    def corrupt(self, words, code, rng):
        return super().corrupt(words, code, rng) ^ (rng.random(words.shape) < 1e-6)


@pytest.mark.parametrize(
    ("made", "message"),
    [
        (OwnGains(), "side information comes from no state"),
        (bl.make_channel("faulty", cell=OwnGains(), stuck=0.1), "of its cell OwnGains"),
        (OwnNoise(), "replaces `corrupt`"),
        (bl.make_channel("faulty", cell=OwnNoise(), stuck=0.1), "of its cell OwnNoise"),
    ],
)
def test_noise_that_the_sampler_cannot_see_is_left_to_plain_sampling(made, message):
    with pytest.raises(bl.OptionError, match=message):
        bl.simulate(HAMMING, made, sampler="rare", workers=1)
    assert bl.simulate(HAMMING, made, stop=bl.Stop(frames=500), workers=1).block_errors


FAULTS = {"stuck": 0.2, "burst": 0.3, "burst_length": 2, "variation": 0.7}


@pytest.mark.parametrize("cell", [BSC, AWGN])
def test_moves_and_renewals_keep_the_law_and_the_ratios_undo_a_tilt(cell):
    code, rng = bl.make_code("repetition", n=3), np.random.default_rng(0)
    made = bl.make_channel("faulty", cell=cell, **FAULTS)
    noise, words = noise_of(made, code), np.zeros((20_000, 3), np.int16)

    def patterns(outputs, weights=None):
        wrong = made.prepare(code).receive(outputs).symbols != 0
        return np.bincount(wrong @ [1, 2, 4], weights, 8) / len(wrong)

    true = patterns(made.prepare(code).corrupt(np.zeros((400_000, 3), int), rng))
    values, kept = noise.true_law.draw(words, rng), np.tile([True, False, False], (20_000, 1))
    for _ in range(6):
        values = noise.true_law.move(words, values, np.full(20_000, 0.5), rng)
        values = noise.true_law.renewed(words, values, kept, rng)
        outputs = noise.outputs(words, values, rng)
        noise.true_law.relax(words, values, rng)
        assert np.array_equal(noise.outputs(words, values, rng), outputs)
    assert chisquare(20_000 * patterns(noise.outputs(words, values, rng)), 20_000 * true)[1] > 1e-4

    tilted = noise.law(np.full(noise.kind_count, 0.2))
    values = tilted.draw(words, rng)
    weights = np.exp(noise.true_law.log_ratios(tilted, words, values))
    assert patterns(noise.outputs(words, values, rng), weights) == pytest.approx(true, rel=0.15)

    mixture = Mixture(
        np.array([[1]], np.int32), np.full((1, len(noise.pushes)), 1 / len(noise.pushes))
    )
    values = mixture.draw(noise, words, rng).noise
    weights = 1 / mixture.ratios(noise, words, values)
    assert patterns(noise.outputs(words, values, rng), weights) == pytest.approx(true, rel=0.15)
