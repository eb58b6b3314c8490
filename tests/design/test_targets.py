"""Designs for a target BLER, and searches that go on from their folder."""

import dataclasses
import json
import math
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import barrierlab as bl
from barrierlab.analysis.capacity import finite_length_limit
from barrierlab.design import search
from barrierlab.design.confirming import held_against, repeated
from barrierlab.design.curve import level_at
from barrierlab.design.degrees import Bounds, _Tilted, bounds_for, optimised
from barrierlab.design.families.long import LongCandidates, Profile
from barrierlab.design.goal import Goal, Size
from barrierlab.design.limits import cells_at_limit, cells_without_zeros
from barrierlab.design.sizing import Probe, Sizing
from barrierlab.simulation.executors import InlineExecutor
from barrierlab.simulation.task import Task

CHANNEL = bl.make_channel("barrier", p=1e-4, q=0.03)
MATRIX = np.array([[0.97, 0.015, 0.015], [1e-4, 1 - 1e-4, 0], [1e-4, 0, 1 - 1e-4]])
DESIGN = "design channel.p=1e-4 channel.q=0.03 workers=1 tracking.enabled=false"


@pytest.mark.parametrize("start", [2600, 2900, 6000])
def test_the_sizing_finds_where_a_known_curve_crosses(start):
    sizing, size, probes = Sizing(Goal(bits=4096, bler=1e-9)), Size(start, 4096), []
    for _ in range(20):
        bler = min(1, 1e-9 * math.exp(min(-0.07 * (size.n - 3000), 50)))
        probes.append(Probe(size, bler * (bler > 1e-14)))
        size = sizing.best_guess(probes, 1e-9)
    assert abs(size.n - 3000) <= 5


def test_one_heavy_failure_does_not_throw_the_sizing():
    sizing, size = Sizing(Goal(bits=4096, bler=1e-9)), Size(3000, 4096)
    probes = [Probe(size, 1e-9)] * 15 + [Probe(size, 1e-6)]
    assert 3000 <= sizing.best_guess(probes, 1e-9).n <= 3004


def test_the_next_size_lies_between_one_that_met_the_target_and_one_that_missed_it():
    sizing, met = Sizing(Goal(n=192, bler=1e-4)), Size(192, 251)
    missed = sizing.room(Size(192, 257))
    assert sizing.between(missed, met, Size(192, 255)).bits == 255
    assert (
        sizing.between(missed, met, met).bits
        == sizing.between(missed, met, Size(192, 260)).bits
        == 254
    )
    assert sizing.between(missed, Size(192, 256), met) is None
    assert sizing.between(-math.inf, met, met) is None


def test_weight_3_is_left_to_long_codes_and_high_targets():
    def most(n, target):
        return max(each.threes for each in bounds_for(n, n // 6, target, None))

    assert most(3000, 1e-9) == 0 < most(22_000, 1e-9) < most(22_000, 1e-4)


@pytest.mark.parametrize(("alphabet", "lifting"), [(3, None), (3, 32), (4, None)])
def test_a_long_candidate_carries_the_bits_with_little_to_spare(alphabet, lifting):
    bits = round(0.85 * 1280 * math.log2(alphabet))
    goal = Goal(n=1280, bits=bits, bler=1e-9, alphabet=alphabet, lifting=lifting)
    matrix = CHANNEL.transition_matrix(bl.make_code("parity", field=alphabet))
    candidates = LongCandidates(goal, Profile.of(matrix))
    recipe = candidates.first_recipes()[0]
    code = candidates.fit(recipe)
    assert bits <= code.payload_bits <= bits + 6
    assert candidates.expected_floor(recipe, code, CHANNEL) < 1e-10


@pytest.mark.slow
def test_optimised_weights_keep_their_bounds_and_beat_weight_4():
    family = optimised(MATRIX, 0.3, 0.2, Bounds(threes=0.4, mean=5, heaviest=12))
    weights, shares = np.array(family).T
    assert weights.min() >= 3 and weights.max() <= 12 and dict(family)[3] <= 0.405
    assert weights @ shares == pytest.approx(5, abs=0.1)
    evolution = _Tilted(MATRIX, 0.3, 0.2)
    assert evolution.threshold(family) > 1.03 * evolution.threshold(((4, 1),))


def test_a_design_that_falls_short_exits_1_and_goes_on_without_overwriting(shell, no_plots):
    goal = f"{DESIGN} bits=1000 bler=1e-2 out=a"
    ending = shell(f"{goal} seconds=0.1")
    assert ending.code == 1 and "falls short" in ending.out
    first = {file: file.read_bytes() for file in Path("a").glob("*.*") if file.stem != "search"}
    assert "already holds a design for bits=1000" in shell.refused(
        f"{goal} bits=900".replace("bits=1000 ", "")
    )

    assert "met, as the upper limit" in shell.ok(f"{goal} seconds=8")
    latest = max([Path("a"), *Path("a").glob("winner-*")], key=str)
    assert latest == Path("a") or all(file.read_bytes() == old for file, old in first.items())
    facts = json.loads((latest / "design.json").read_text())
    assert facts["payload_bits"] >= 1000 and facts["bler_high"] <= 1e-2
    assert facts["limit_cells"] < facts["n"] < 1.2 * facts["limit_cells"] < facts["zero_free_cells"]

    system = f"experiment={latest}/system.yaml"
    shell.ok(
        f"run {system} stop.frames=20000 stop.errors=50 workers=1 tracking.enabled=false out=b"
    )
    (row,) = shell.rows("b")
    assert float(row["bler_low"]) < facts["bler_high"] and facts["bler_low"] < float(
        row["bler_high"]
    )
    Path("data").write_bytes(b"a sector")
    shell.ok(f"pack {system} input=data output=cells")
    shell.ok(f"unpack {system} input=cells output=back")
    assert Path("back").read_bytes() == b"a sector"


def test_a_search_that_is_stopped_keeps_its_time_and_its_leader(tmp_path):
    def stop(contenders):
        raise KeyboardInterrupt

    keys = {"n": 48, "bler": 1e-2, "seconds": 1, "workers": 1, "out": tmp_path}
    with pytest.raises(KeyboardInterrupt):
        bl.design_code(CHANNEL, **keys, progress=stop)
    journal = json.loads((tmp_path / "search.json").read_text())
    assert journal["leader"] and journal["seconds"] > 0 and not journal["winners"]
    found = bl.design_code(CHANNEL, **keys)
    assert found.code.n == 48 and found.code.payload_bits < found.converse_bits
    again = bl.design_code(CHANNEL, **keys | {"seconds": 0.1})
    assert (again.code, again.result.frames) == (found.code, found.result.frames)


@pytest.mark.parametrize("reads", [None, [-0.68, -0.47, 0.47, 0.68]])
def test_a_cell_with_soft_reads_is_designed_for(reads):
    cell = bl.make_channel("levels", reads=reads)
    found = bl.design_code(cell, n=48, bits=56, seconds=1, workers=1)
    plain = bl.simulate(found.code, cell, found.decoder, messages="payload", workers=1)
    assert found.code.payload_bits >= 56
    assert found.result.bler_low < plain.bler_high and plain.bler_low < found.result.bler_high


def test_the_cells_at_the_limit_are_within_the_converse_and_a_code_without_zeros_has_checks():
    quiet = bl.make_channel("barrier", p=1e-5, q=1e-4).transition_matrix(
        bl.make_code("parity", field=3)
    )
    assert finite_length_limit(quiet, n=cells_at_limit(quiet, 256, 1e-9), bler=1e-9).converse >= 256
    # A shortened BCH code of distance 6 has 27 checks at this length.
    assert cells_without_zeros(quiet, 4096, 1e-9) == pytest.approx(4096 + 27, abs=5)


def test_a_noiseless_channel_gets_a_code():
    found = bl.design_code(
        bl.make_channel("barrier", p=0, q=0), bits=100, bler=1e-2, seconds=1, workers=1
    )
    assert found.code.payload_bits >= 100 and found.code.n < 80


def test_a_lifting_too_large_for_the_checks_is_refused_with_what_would_work():
    with pytest.raises(bl.OptionError, match=r"lifting=128 is too large .* use \d+ or less"):
        bl.design_code(CHANNEL, n=1024, bits=1350, lifting=128)


def test_a_curve_is_straight_in_probits_between_its_points():
    curve = {0.02: stats.norm.cdf(-6), 0.03: stats.norm.cdf(-2)}
    assert level_at(curve, stats.norm.cdf(-5)) == pytest.approx(0.0225)
    assert level_at(curve, 1e-12) is None


def test_more_time_goes_to_a_confirmation_that_only_lacked_frames(tmp_path, monkeypatch):
    def cut_short(task, target, highest, deadline, executor, out, progress):
        return dataclasses.replace(repeated(task, 20_000, executor, out), bler_high=1.0)

    def in_doubt(*call):
        return dataclasses.replace(repeated(*call), bler_high=1.0)

    keys = {"n": 48, "bits": 62, "bler": 0.1, "workers": 1, "out": tmp_path}
    with monkeypatch.context() as patch:
        patch.setattr(search, "held_against", cut_short)
        first = bl.design_code(CHANNEL, **keys, seconds=0.2)
    monkeypatch.setattr(search, "repeated", in_doubt)
    again = bl.design_code(CHANNEL, **keys, seconds=30)
    assert not first.met and again.met and again.code == first.code
    assert json.loads((tmp_path / "search.json").read_text())["rounds"] == 1


def test_a_target_just_above_the_bler_gets_more_frames_than_the_usual_precision(tmp_path):
    """Hamming(7,4) loses 0.0444 of its words, and 10% either way would not settle 0.046."""
    task = Task(code=bl.make_code("hamming"), channel=bl.make_channel("bsc", p=0.05))
    setting = time.monotonic() + 10, InlineExecutor(), tmp_path, lambda result: None
    assert held_against(task, 0.046, None, *setting).bler_high <= 0.046
