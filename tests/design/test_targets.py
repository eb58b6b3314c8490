"""Designs for a target BLER, and searches that go on from their folder."""

import dataclasses
import json
import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import barrierlab as bl
from barrierlab.analysis.capacity import finite_length_limit
from barrierlab.analysis.counting.result import Floor, FloorTerm
from barrierlab.design.confirming import settles
from barrierlab.design.curve import level_at
from barrierlab.design.families.degrees import Bounds, _Tilted, bounds_for, optimised
from barrierlab.design.families.long import LongCodes, Profile
from barrierlab.design.families.recipes import Recipe
from barrierlab.design.goal import Goal, Size
from barrierlab.design.journal import Choice, Losses
from barrierlab.design.limits import cells_at_limit, cells_without_zeros
from barrierlab.design.pool import Pool
from barrierlab.design.sizing import Probe, Sizing
from installing import ROOT

CHANNEL = bl.make_channel("barrier", p=1e-4, q=0.03)
MATRIX = np.array([[0.97, 0.015, 0.015], [1e-4, 1 - 1e-4, 0], [1e-4, 0, 1 - 1e-4]])
DESIGN = "design channel.p=1e-4 channel.q=0.03 textbook=false workers=1 tracking.enabled=false"


def walked(goal, size, checks, losses_of):
    """The size and the residual checks at which a walk over known losses ends."""
    sizing, probes = Sizing(goal), []
    for _ in range(20):
        indicator_bits = size.n * math.log2(3) - size.bits - checks
        losses = [min(loss, 1) * (loss > 1e-14) for loss in losses_of(indicator_bits, checks)]
        probes.append(Probe(size, checks, Losses(*losses)))
        checks = sizing.residual_checks(probes, goal.bler, is_alone=False)
        size = sizing.size_for(probes, goal.bler, checks, is_alone=False)
    return size, checks


@pytest.mark.parametrize("start", [2600, 2900, 6000])
def test_the_sizing_finds_where_a_known_curve_crosses(start):
    def losses_of(bits, checks):
        return 1e-9 * math.exp(min(-0.044 * (bits - 658), 50)), 0

    size, checks = walked(Goal(bits=4096, bler=1e-9), Size(start, 4096), 1, losses_of)
    assert abs(size.n - 3000) <= 5 and checks == 1


@given(st.integers(10, 60), st.integers(4, 50), st.booleans())
def test_each_layer_gets_the_checks_that_it_needs_and_no_others(indicator, residual, has_length):
    """Each loses half the target with so many redundant bits."""

    def losses_of(bits, checks):
        spare = np.array([bits - indicator, checks - residual])
        return 5e-7 * np.exp(-spare * np.sqrt(3 / np.array([indicator, residual])))

    goal = Goal(bler=1e-6, **{"n": 200} if has_length else {"bits": 290})
    size, checks = walked(goal, Size(200, 290), 1, losses_of)
    assert residual <= checks <= residual + max(4, residual / 4)
    assert size.n * math.log2(3) - size.bits - checks == pytest.approx(indicator, abs=5)


def test_one_heavy_failure_does_not_throw_the_sizing():
    sizing, size = Sizing(Goal(bits=4096, bler=1e-9)), Size(3000, 4096)
    probes = [Probe(size, 13, Losses(bler, 0)) for bler in [1e-9] * 15 + [1e-6]]
    assert 3000 <= sizing.size_for(probes, 1e-9, 13, is_alone=False).n <= 3004


def test_the_next_size_lies_between_one_that_met_the_target_and_one_that_missed_it():
    sizing, met = Sizing(Goal(n=192, bler=1e-4)), Size(192, 251)
    missed = sizing.redundancy(Size(192, 257))
    assert sizing.between(missed, met, Size(192, 255)).bits == 255
    assert (
        sizing.between(missed, met, met).bits
        == sizing.between(missed, met, Size(192, 260)).bits
        == 254
    )
    assert sizing.between(missed, Size(192, 256), met) is None
    assert sizing.between(None, met, met) is None


def test_long_codes_and_high_targets_may_have_more_of_weight_3():
    def most(n, target, has_osd=False):
        bounds = bounds_for(n, n // 6, target, None, has_osd=has_osd)
        return max(dict(each.start).get(3, 0) for each in bounds)

    assert most(3000, 1e-9) == 0 < most(22_000, 1e-9) < most(22_000, 1e-4)
    assert most(3000, 1e-9, has_osd=True) > 0.4


def test_with_no_osd_a_low_target_caps_weight_4_and_a_floor_lowers_its_share():
    degrees = tuple(each.start for each in bounds_for(3040, 544, 1e-9, 32, has_osd=False))
    assert {dict(each).get(4, 0) for each in degrees} == {0, 0.25, 0.5}
    assert not any(3 in dict(each) for each in degrees)
    goal = Goal(n=3040, bits=4096, bler=1e-9, lifting=32, width=6)
    family = LongCodes(goal, Profile.of(MATRIX), degrees)
    safer = family.safer(family.first_recipes()[0])
    assert safer.indicator[0] == (4, 0.25)
    assert family.safer(family.safer(safer)) is None


@pytest.mark.parametrize(
    ("n", "width", "rule", "osd"),
    [
        (3000, None, "min_sum", True),
        (6000, None, "sum_product", False),
        (6000, 6, "min_sum", False),
    ],
)
def test_past_the_reach_of_osd_a_graph_is_thorough_and_the_rule_is_sum_product(n, width, rule, osd):
    family = LongCodes(Goal(n=n, bits=round(1.4 * n), bler=1e-9, width=width), Profile.of(MATRIX))
    recipe = family.first_recipes()[0]
    assert (family.decoder(recipe).rule, family.decoder(recipe).osd) == (rule, osd)
    assert family.fit(recipe).indicator_code.thorough == (not osd)


def test_the_decoder_follows_a_choices_length_and_not_the_first_one():
    family = LongCodes(Goal(n=5730, bits=8230, bler=1e-4), Profile.of(MATRIX))
    pool = Pool(family.goal, family, SimpleNamespace(channel=CHANNEL), None, None)
    assert pool.decoder(Choice(family.first_recipes()[0], Size(5655, 8230))).osd


def test_a_recipe_that_release_0_1_saved_gives_its_code():
    recipe = Recipe(((3, 0.371), (4, 0.406), (9, 0.222)), (), 11, 0, 0.291)
    code = LongCodes(Goal(n=720, bits=919, seed=8), Profile.of(MATRIX)).fit(recipe)
    assert (code.n - code.indicator_code.k, code.payload_bits) == (181, 923)


def test_one_heavy_failure_is_no_miss_but_a_few_are():
    heavy = SimpleNamespace(bler=7e-8, bler_low=1.8e-9, bler_high=1e-5, note="few frames")
    assert not settles(SimpleNamespace(**vars(heavy), effective_failures=1), 1e-9, 3.5e-10)
    assert settles(SimpleNamespace(**vars(heavy), effective_failures=4), 1e-9, 3.5e-10)


def test_weight_3_keeps_its_cap_where_few_checks_allow_no_heavy_column():
    assert Bounds(light=0.2, mean=3, heaviest=4).start == ((3, 0.2), (4, 0.8))


@pytest.mark.parametrize(("alphabet", "lifting"), [(3, None), (3, 32), (4, None)])
def test_a_long_candidate_carries_the_bits_with_little_to_spare(alphabet, lifting):
    bits = round(0.85 * 1280 * math.log2(alphabet))
    goal = Goal(n=1280, bits=bits, bler=1e-9, alphabet=alphabet, lifting=lifting)
    matrix = CHANNEL.transition_matrix(bl.make_code("parity", field=alphabet))
    candidates = LongCodes(goal, Profile.of(matrix))
    recipe = candidates.first_recipes()[0]
    code = candidates.fit(recipe)
    assert bits <= code.payload_bits <= bits + 6
    assert candidates.floor(code, CHANNEL, quick=True).at_least < 1e-10
    assert candidates.residual_loss(recipe, recipe.residual_checks) < 1e-10


@pytest.mark.slow
def test_optimised_weights_keep_their_bounds_and_beat_weight_4():
    family = optimised(MATRIX, 0.3, 0.2, Bounds(light=0.4, mean=5, heaviest=12))
    weights, shares = np.array(family).T
    assert weights.min() >= 3 and weights.max() <= 12 and dict(family)[3] <= 0.405
    assert weights @ shares == pytest.approx(5, abs=0.1)
    evolution = _Tilted(MATRIX, 0.3, 0.2)
    assert evolution.threshold(family) > 1.03 * evolution.threshold(((4, 1),))


def test_the_report_claims_only_what_the_fresh_frames_show():
    channel = bl.make_channel("barrier", p=1e-3, q=0.02)
    found = bl.design_code(channel, n=32, bits=34, effort=0.5, workers=1, textbook=False)
    low, high = max(found.result.bler_low, found.floor.at_least), found.result.bler_high
    assert "it falls short" in str(dataclasses.replace(found, target=low / 2))
    undecided = str(dataclasses.replace(found, target=(low + high) / 2))
    assert "NOT MET" in undecided and "falls short" not in undecided
    assert undecided.splitlines()[1].endswith(f"{high:.1e}")


def test_a_design_that_falls_short_exits_1_and_goes_on_without_overwriting(shell, no_plots):
    goal = f"{DESIGN} bits=1000 bler=1e-2 out=a"
    ending = shell(f"{goal} effort=0.1")
    assert ending.code == 1 and "NOT MET" in ending.out and "give more effort" in ending.out
    first = {file: file.read_bytes() for file in Path("a").glob("[dirs]*.*")}
    del first[Path("a/search.json")]
    assert "already holds a design for bits=1000" in shell.refused(
        f"{goal} bits=900".replace("bits=1000 ", "")
    )

    assert "met, as the upper limit" in shell.ok(f"{goal} effort=7")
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


def device(name):
    return bl.make_channel("measured", path=ROOT / f"tests/cases/{name}_levels.csv")


def assert_wins_its_table(found):
    """No code that was confirmed did better, and no other looks better by the search's margin."""
    (winner,) = (each for each in found.contenders if each.kept)
    assert winner.code == found.code
    if found.target and winner.confirmed_bler <= found.target:
        return
    for each in found.contenders:
        assert each.confirmed_bler is None or each.confirmed_bler >= winner.confirmed_bler
        assert each.confirmed_bler or not each.frames or 4 * each.bler >= winner.bler


def test_checks_go_to_the_residual_layer_where_it_fails():
    """One word in 20 has an error between 1 and 2, and to find it among 45 takes 6 checks."""
    found = bl.design_code(device("three"), bits=48, bler=2e-3, effort=4, workers=1, textbook=False)
    assert found.met and found.code.n <= 50
    assert found.code.n - found.code.residual.k >= 6


@pytest.mark.slow
def test_a_device_whose_errors_are_mostly_between_non_zero_symbols_gets_a_short_code():
    """A shortened ternary BCH code needs 67 cells, and a code that never sends 0 about 96."""
    found = bl.design_code(device("three"), bits=64, bler=1e-6, effort=60, seed=1, textbook=False)
    assert found.result.bler < 1e-6 and found.code.n < 90
    assert max(each.code.n for each in found.contenders) < 130


@pytest.mark.parametrize(
    "goal",
    [
        {"bits": 24, "bler": 1e-7},
        {"n": 32, "bler": 1e-7, "seed": 1},
        {"n": 32, "bits": 30},
        {"n": 32, "bits": 40, "bler": 1e-2, "alphabet": 4},
    ],
)
def test_a_search_that_is_cut_short_returns_the_best_that_it_saw(goal):
    channel = device("four" if "alphabet" in goal else "three")
    assert_wins_its_table(bl.design_code(channel, **goal, effort=1, workers=1))


def test_a_size_at_which_no_graph_exists_is_passed_over():
    found = bl.design_code(
        bl.make_channel("barrier", p=0.3, q=0.5), n=12, bler=1e-2, effort=0.6, workers=1
    )
    assert_wins_its_table(found)


def test_a_target_under_the_counted_floor_is_not_met_whatever_the_interval():
    found = bl.design_code(CHANNEL, n=24, bits=20, bler=0.1, effort=0.1, workers=1)
    term = FloorTerm("residual", "codeword", 2, 1, 0.2)
    doubted = dataclasses.replace(found, floor=Floor(terms=(term,), at_least=0.2))
    assert found.met and not doubted.met and "the sampler missed a part" in str(doubted)


@pytest.mark.parametrize("reads", [None, [-0.68, -0.47, 0.47, 0.68]])
def test_a_cell_with_soft_reads_is_designed_for(reads):
    cell = bl.make_channel("levels", reads=reads)
    found = bl.design_code(cell, n=48, bits=56, effort=0.8, workers=1)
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
        bl.make_channel("barrier", p=0, q=0), bits=100, bler=1e-2, effort=1.5, workers=1
    )
    assert found.code.payload_bits >= 100 and found.code.n < 80


def test_a_lifting_too_large_for_the_checks_is_refused_with_what_would_work():
    with pytest.raises(bl.OptionError, match=r"lifting=128 is too large .* use \d+ or less"):
        bl.design_code(CHANNEL, n=1024, bits=1350, lifting=128)


def test_a_curve_is_straight_in_probits_between_its_points():
    curve = {0.02: stats.norm.cdf(-6), 0.03: stats.norm.cdf(-2)}
    assert level_at(curve, stats.norm.cdf(-5)) == pytest.approx(0.0225)
    assert level_at(curve, 1e-12) is None


def test_more_effort_goes_to_a_confirmation_that_only_lacked_frames(tmp_path):
    keys = {"n": 24, "bits": 22, "bler": 1e-4, "textbook": False, "workers": 1, "out": tmp_path}
    quiet = bl.make_channel("barrier", p=1e-3, q=1e-3)
    first = bl.design_code(quiet, **keys, effort=0.1)
    again = bl.design_code(quiet, **keys, effort=6)
    assert not first.met and again.met and again.code == first.code
    assert json.loads((tmp_path / "search.json").read_text())["rounds"] == 1


def test_a_target_just_above_the_bler_gets_more_frames_than_the_usual_precision():
    """One parity check fills one erasure, and guesses the rest. 10% either way would not do."""
    lost = sum(stats.binom.pmf(falls, 8, 0.04) * (1 - 2 / 2**falls) for falls in range(2, 9))
    channel = bl.make_channel("barrier", p=0.04, q=1)
    found = bl.design_code(channel, n=8, bits=7, bler=1.05 * lost, effort=6, seed=1, workers=1)
    assert found.met and found.result.bler_low < lost < found.result.bler_high
    assert found.result.block_errors > 500


def test_a_width_gives_a_bit_true_decoder_throughout(tmp_path):
    channel, goal = bl.make_channel("barrier", p=1e-3, q=0.02), {"n": 48, "bits": 50, "workers": 1}
    design = bl.design_code(channel, **goal, width=5, effort=1, textbook=False, out=tmp_path)
    assert {each.decoder.bits for each in design.contenders} == {5}
    assert design.result.parameters["decoder.bits"] == 5
    with pytest.raises(bl.OptionError, match="already holds a design for width=5"):
        bl.design_code(channel, **goal, effort=1, out=tmp_path)
    with pytest.raises(bl.OptionError, match="needs alphabet=3"):
        bl.design_code(channel, **goal, alphabet=4, width=5)
