"""The fixed-width decoders, bit for bit against plain integers that follow the manual."""

import os
import re
import runpy
import subprocess
import sys

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.testing import check_decoder
from barrierlab_plugins.decoders.fixed_point import Format
from installing import ROOT

HEAVY = {"degrees": [2, 3, 8], "fractions": [0.3, 0.5, 0.2]}
BINARY = bl.make_code("ldpc", n=40, k=20, **HEAVY)
BARRIER = bl.make_code("composite", indicator=bl.make_code("ldpc", n=40, k=26), residual=BINARY)
SECTOR = bl.make_code(
    "composite", indicator=BINARY, residual=bl.make_code("bch", n=64, k=30, length=40)
)  # Its residual code has 64 words, and the designed distance 14.


class Twin:
    def __init__(self, decoder):
        bits = decoder.bits
        self.largest, self.limit = 2 ** (bits - 1) - 1, 128 if bits <= 8 else 32768
        self.step = decoder.step or {3: 2, 6: 1 / 4, 8: 3 / 16}[bits]
        self.factors = [round(256 * each) for each in np.atleast_1d(decoder.scale)]
        self.offsets = [round(each / self.step) for each in np.atleast_1d(decoder.offset)]
        self.iterations = decoder.iterations

    def sat(self, value):
        return max(-self.limit, min(self.limit - 1, value))

    def steps(self, nats):
        steps = np.rint(np.float32(nats) * np.float32(1 / self.step))
        return np.clip(steps, -self.largest, self.largest).astype(int).tolist()

    def one_pass(self, checks, stored, totals, updated, count):
        factor, offset = self.factors[:count][-1], self.offsets[:count][-1]
        for row, entries in enumerate(checks.toarray()):
            told = {
                j: self.sat(totals[j] - stored.get((row, j), 0)) for j in np.flatnonzero(entries)
            }
            for j, own in told.items():
                others = [value for other, value in told.items() if other != j]
                least = min([self.largest, *map(abs, others)])
                size = max((least * factor + 128) // 256 - offset, 0)
                before = own if updated is totals else updated[j]
                updated[j] = self.sat(before + size * (-1) ** sum(value < 0 for value in others))
                stored[row, j] = updated[j] - before

    def binary(self, llrs, layered):
        totals, stored = self.steps(llrs), {}
        for count in range(1, self.iterations + 1):
            updated = totals if layered else self.steps(llrs)
            self.one_pass(BINARY.checks, stored, totals, updated, count)
            totals, word = updated, [int(each < 0) for each in updated]
            if count == self.iterations or BINARY.contains([word])[0]:
                return word, count
        raise AssertionError

    def rebase(self, totals, bases, wanted):
        for j, base in enumerate(wanted):
            moved = self.sat(totals[j] + self.sat(base - bases[j]))
            totals[j], bases[j] = moved, bases[j] + moved - totals[j]

    def bilayer(self, logs):
        logs, sat = logs - logs.max(axis=1, keepdims=True) + np.log([0.5, 0.25, 0.25]), self.sat
        c0, c1, c2 = self.steps((logs.max(axis=1, keepdims=True) - logs).T)
        t_i, b_i, t_r, b_r = ([0] * BARRIER.n for _ in range(4))
        stored, places = ({}, {}), range(BARRIER.n)
        for count in range(1, self.iterations + 1):
            zero = [sat(c0[j] - sat(t_i[j] - b_i[j])) for j in places]
            self.rebase(t_r, b_r, [sat(c2[j] - min(c1[j], zero[j])) for j in places])
            self.one_pass(BARRIER.residual.checks, stored[0], t_r, t_r, count)
            two = [sat(c2[j] + sat(t_r[j] - b_r[j])) for j in places]
            self.rebase(t_i, b_i, [sat(min(c1[j], two[j]) - c0[j]) for j in places])
            self.one_pass(BARRIER.indicator.checks, stored[1], t_i, t_i, count)
            word = [(t_i[j] < 0) * (1 + (two[j] < c1[j])) for j in places]
            if count == self.iterations or BARRIER.contains([word])[0]:
                return word, count
        raise AssertionError


def decoded(decoder, code, channel, rng, frames=70):
    received = channel.prepare(code).transmit(code.draw(frames, rng), rng)
    answer = decoder.prepare(code)(received)
    assert answer.success.sum() > 0 and answer.iterations.max() > 2
    return received, list(zip(answer.words.tolist(), answer.iterations.tolist(), strict=True))


FORMATS = [
    {"bits": 3, "scale": 1.0},
    {"bits": 6, "scale": 0.825, "offset": 0.25},
    {"bits": 8, "scale": 1.0, "step": 0.03},
    {"bits": 8, "scale": [0.4, 1.0, 0.7], "offset": [0.4, 0.05, 0.2, 0.6]},
    pytest.param({"bits": 16, "scale": 0.9, "step": 1e-4}, marks=pytest.mark.slow),
    pytest.param({"bits": 12, "scale": [0.5, 1.0, 0.8], "step": 0.01}, marks=pytest.mark.slow),
]


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
@pytest.mark.parametrize("options", FORMATS)
def test_bp_agrees_with_its_twin(options, schedule, rng):
    decoder = bl.make_decoder("bp", rule="min_sum", schedule=schedule, iterations=5, **options)
    received, ours = decoded(decoder, BINARY, bl.make_channel("awgn", ebn0_db=2), rng)
    assert ours == [Twin(decoder).binary(each, schedule == "layered") for each in received.llrs]


@pytest.mark.parametrize(
    "channel", [("barrier", {"p": 0.02, "q": 0.1}), ("levels", {"spread": 1.3})]
)
@pytest.mark.parametrize("options", FORMATS)
def test_joint_min_sum_agrees_with_its_twin(options, channel, rng):
    decoder = bl.make_decoder("joint_min_sum", iterations=4, **options)
    received, ours = decoded(decoder, BARRIER, bl.make_channel(channel[0], **channel[1]), rng)
    assert ours == [Twin(decoder).bilayer(each) for each in received.log_likelihoods]


def elimination_by_the_manual(logs, priors, retries):
    """6 bits, on the words of `SECTOR`. The residual step is a search of all its codewords."""
    twin = Twin(
        bl.make_decoder("joint_min_sum", bits=6, step=0.35, scale=0.8, offset=0.35, iterations=4)
    )
    llrs = np.float32(logs[:, 0] - np.logaddexp(logs[:, 1], logs[:, 2]) + np.log(2)) + priors
    total = 0
    for retry in range(retries + 1):
        steps, twin.factors = twin.steps(llrs), [224 if retry % 2 else 205]
        if retry % 2:
            steps = [each - int(each / 4) for each in steps]
        mixed = [(j + 2**20 * retry) * 0x9E3779B1 % 2**32 for j in range(40)]
        dither = [((x ^ x >> 15) * 0x85EBCA6B % 2**32 >> 16) % 3 - 1 for x in mixed]
        support, count = twin.binary(0.35 * (steps + min(retry, 1) * np.array(dither)), True)
        total += count
        if BINARY.contains([support])[0]:
            break
    support, lead = np.array(support), logs[:, 2] - logs[:, 1]
    digits = np.where(abs(lead) < 2, -1, lead > 0) * support
    words = bl.all_codewords(SECTOR.residual_code)
    errors, erasures = ((words != digits) & (digits >= 0)).sum(axis=1), (digits < 0).sum()
    fits = errors == 0 if (errors == 0).sum() == 1 else 2 * errors + erasures < 14
    if BINARY.contains([support])[0] and fits.any() and (words[fits][0] <= support).all():
        return (words[fits][0] + support).tolist(), True, total
    return np.where(digits < 0, -1, digits + support).tolist(), False, total


@pytest.mark.parametrize(
    "channel",
    [
        bl.make_channel("faulty", cell=bl.make_channel("barrier", p=0.03, q=0.1), stuck=0.1),
        bl.make_channel("levels", spread=1.8),
    ],
)
def test_joint_elimination_agrees_with_its_twin(channel, rng):
    options = {"bits": 6, "iterations": 4, "retries": 2, "priors": "nominal"}
    received = channel.prepare(SECTOR).transmit(SECTOR.draw(40, rng), rng)
    answer = bl.make_decoder("joint_elimination", **options).prepare(SECTOR)(received)
    assert set(answer.counters["retries"].tolist()) >= {0, 2} and answer.success.any()
    ours = zip(answer.words.tolist(), answer.success, answer.iterations, strict=True)
    assert list(ours) == [
        elimination_by_the_manual(each, 0, 2) for each in received.log_likelihoods
    ]


@pytest.mark.slow
@pytest.mark.parametrize("lanes", [16, 32, 64])
def test_every_width_gives_the_twins_answers(lanes, rng, monkeypatch):
    monkeypatch.setattr(Format, "lanes", lambda _: lanes)
    for options in FORMATS[2:4]:
        test_bp_agrees_with_its_twin(options, "layered", rng)
        test_joint_min_sum_agrees_with_its_twin(options, ("barrier", {"p": 0.02, "q": 0.1}), rng)


@pytest.mark.slow
def test_a_cpu_with_no_avx_gives_them_too():
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "agrees_with_its_twin"]
    ended = subprocess.run(
        command, env=os.environ | {"NUMBA_CPU_NAME": "generic"}, capture_output=True
    )
    assert ended.returncode == 0, ended.stdout.decode()


def test_both_keep_the_contract():
    fixed = bl.make_decoder("bp", rule="min_sum", schedule="layered", bits=6)
    check_decoder(fixed, BINARY, bl.make_channel("awgn"))
    check_decoder(bl.make_decoder("joint_min_sum"), BARRIER, bl.make_channel("barrier", q=0.1))


@pytest.mark.parametrize(
    ("name", "options", "advice"),
    [
        ("bp", {"bits": 8}, "add rule=min_sum"),
        ("bp", {"rule": "min_sum", "bits": 2}, "use 3 to 16"),
        ("bp", {"rule": "min_sum", "step": 0.5}, "add bits"),
        ("joint_min_sum", {"bits": 17}, "use 3 to 16"),
        ("joint_min_sum", {"bits": 4, "offset": 0.3}, "use 0, or 1 to 5"),
        ("joint_min_sum", {"bits": 4, "offset": [0, 0.3]}, "offset=0.3 .* use 0, or 1 to 5"),
        ("joint_min_sum", {"bits": 4, "scale": [1, 0.5], "offset": 4}, "use 0, or 1 to 3"),
        ("joint_min_sum", {"scale": [0.5, 1.2]}, "scale=1.2 is out of range"),
        ("joint_min_sum", {"scale": []}, "is empty"),
        ("joint_min_sum", {"scale": {1: 0.5}}, "is not a number"),
        ("joint_min_sum", {"scale": [[0.5, 0.6]]}, "is not a number"),
        ("bp", {"scale": [0.5, 0.6]}, "add rule=min_sum"),
    ],
)
def test_an_option_that_cannot_act_is_refused_with_what_would(name, options, advice):
    with pytest.raises(bl.OptionError, match=advice):
        bl.make_decoder(name, **options)


def test_a_fallback_decodes_the_frames_that_fail_and_no_others(rng):
    channel = bl.make_channel("barrier", p=0.02, q=0.1)
    received = channel.prepare(BARRIER).transmit(BARRIER.draw(200, rng), rng)
    both = bl.make_decoder("joint_min_sum", iterations=2, fallback="joint_spa")
    first, second, found = (
        each.prepare(BARRIER)(received)
        for each in (
            bl.make_decoder("joint_min_sum", iterations=2),
            bl.make_decoder("joint_spa"),
            both,
        )
    )
    assert first.success.sum() < found.success.sum()
    assert (found.words == np.where(first.success[:, None], first.words, second.words)).all()
    check_decoder(both, BARRIER, channel)
    with pytest.raises(bl.OptionError, match="fallback=spa cannot be used"):
        bl.make_decoder("joint_min_sum", fallback="spa")


def test_a_code_without_zeros_is_never_given_one(rng):
    code = bl.make_code("zero_free", residual=BINARY)
    channel = bl.make_channel("levels", sigmas=[0.3, 0.6, 0.6])
    received = channel.prepare(code).transmit(code.draw(500, rng), rng)
    found = bl.make_decoder("joint_min_sum", bits=3).prepare(code)(received)
    assert found.success.any() and (found.success == code.contains(found.words)).all()


@pytest.mark.slow
def test_the_example_trains_weights_that_lose_fewer_frames_than_it_began_with(capsys):
    example = runpy.run_path(str(ROOT / "examples" / "learned_weights.py"))
    example["main"](frames=10_000, steps=4)
    printed = capsys.readouterr().out
    before, after = map(int, re.search(r"(\d+) were lost, and now (\d+)", printed).groups())
    assert after < before
    assert re.search(r"times that of joint_spa; p=\S+, mcnemar", printed)
