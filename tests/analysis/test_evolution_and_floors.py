"""Density evolution and counted floors, against closed forms, known values and simulation."""

import numpy as np
import pytest
from scipy import stats

import barrierlab as bl
from barrierlab.algebra import weight_enumerator
from barrierlab.algebra.light_words import light_weight_counts
from barrierlab.analysis.floors import floor_of

REGULAR = bl.make_code("ldpc", n=600, row_weight=6)

HAMMING = bl.make_code("hamming", m=3)


@pytest.mark.parametrize("field", [2, 3, 4])
def test_on_erasures_the_evolution_follows_the_known_recursion(field):
    code, epsilon = bl.make_code("ldpc", n=600, row_weight=6, field=field), 0.4
    found = bl.density_evolution(
        code, bl.make_channel("bec", epsilon=epsilon), iterations=4, population=10_000
    )
    erased = epsilon
    for error in found.errors[1:]:
        unknown = 1 - (1 - erased) ** 5
        erased = epsilon * unknown**2
        assert error == pytest.approx(epsilon * unknown**3 * (1 - 1 / field), rel=0.1)


@pytest.mark.parametrize(
    ("channel", "threshold"),
    [({"name": "bec", "epsilon": 0.3}, 0.4294), ({"name": "bsc", "p": 0.06}, 0.084)],
)
def test_the_regular_ensemble_has_its_known_thresholds(channel, threshold):
    name = channel.pop("name")
    found = bl.density_evolution(REGULAR, bl.make_channel(name, **channel), population=6000)
    assert found.converges
    assert found.threshold == pytest.approx(threshold, rel=0.03)


def test_info_gives_a_barrier_codes_threshold_which_lies_in_its_waterfall():
    indicator, residual = (bl.make_code("ldpc", n=2000, k=k, seed=k) for k in (1600, 1400))
    code = bl.make_code("composite", indicator=indicator, residual=residual)
    facts = bl.info(code, bl.make_channel("barrier", p=1e-3, q=0.05))
    assert "Density evolution" in str(facts)
    edge, stop = facts.evolution["threshold"], bl.Stop(frames=64)
    below, above = (
        bl.simulate(code, bl.make_channel("barrier", p=1e-3, q=q), stop=stop, workers=1).bler
        for q in (0.75 * edge, 1.15 * edge)
    )
    assert below < 0.1 and above > 0.8


@pytest.mark.parametrize("name", [{"n": 31, "k": 16}, {"n": 64, "k": 51, "length": 30}])
def test_the_lightest_weights_are_those_of_the_weight_enumerator(name):
    checks = bl.make_code("bch", **name).checks
    counts = [(weight, count) for weight, count in enumerate(weight_enumerator(checks)) if count]
    assert light_weight_counts(checks) == dict(counts[1:3])


def test_a_codeword_costs_its_pairwise_error_probability():
    floor = bl.counted_floor(HAMMING, bl.make_channel("bsc", p=1e-3))
    three, four = stats.binom(3, 1e-3), stats.binom(4, 1e-3)
    assert floor.bler == pytest.approx(7 * three.sf(1) + 7 * (four.sf(2) + four.pmf(2) / 2))


def test_stopping_sets_count_only_without_elimination():
    """Of the 10 stopping sets of size 3, seven are codewords."""
    channel = bl.make_channel("bec", epsilon=1e-3)
    for elimination, sets in ((True, 7), (False, 10)):
        terms = bl.counted_floor(HAMMING, channel, elimination=elimination).terms
        assert sum(each.sets for each in terms if each.size == 3) == sets
        assert sum(each.bler for each in terms) == pytest.approx(sets * 1e-9 / 2, rel=0.01)


def test_equal_columns_in_either_layer_are_the_floor_that_sampling_finds():
    sound = bl.make_code("bch", n=32, k=16)
    entries = sound.checks.toarray()
    twins = bl.make_code("matrix", entries=np.hstack([entries[:, :-1], entries[:, :1]]))
    channel = bl.make_channel("barrier", p=1e-4, q=1e-4)
    in_residual = bl.make_code("composite", indicator=sound, residual=twins)
    in_indicator = bl.make_code("composite", indicator=twins, residual=bl.make_code("parity", n=32))
    # Both cells are non-zero, both fall, and the guess is wrong half the time.
    top = bl.counted_floor(in_residual, channel).terms[0]
    assert top[:4] == ("residual", "codeword", 2, 1)
    assert top.bler == pytest.approx(0.25 * 1e-8 / 2, rel=0.05)
    floor = bl.counted_floor(in_indicator, channel)
    decoder = bl.make_decoder("joint_osd")
    result = bl.simulate(in_indicator, channel, decoder, sampler="stratified", workers=1)
    assert floor.terms[0][:3] == ("indicator", "codeword", 2)
    assert result.bler / 4 < floor.bler < result.bler_high


def test_a_support_over_a_field_stands_for_all_its_multiples():
    """Two wrong symbols that agree beat the word sent, and two that differ tie with it."""
    code, p = bl.make_code("repetition", n=3, field=8), 1e-3
    exact = 3 * p**2 * (1 / 7 + 6 / 7 * 2 / 3)
    assert exact < bl.counted_floor(code, bl.make_channel("bsc", p=p)).bler < 1.5 * exact
    erased = bl.counted_floor(code, bl.make_channel("bec", epsilon=p)).bler
    assert erased == pytest.approx(p**3 * 7 / 8, rel=1e-6, abs=0)


def test_a_dense_code_with_many_checks_has_about_its_true_number_of_light_words(monkeypatch):
    code = bl.make_code("bch", n=256, k=239)
    exact = light_weight_counts(code.checks)
    monkeypatch.setattr("barrierlab.algebra.light_words._MOST_TRANSFORMED_ROWS", 0)
    terms = bl.counted_floor(code, bl.make_channel("bec", epsilon=1e-3)).terms
    assert {each.size: each.sets for each in terms} == pytest.approx(exact, rel=0.05)


def test_the_quick_search_finds_the_light_words_of_a_long_code():
    code = bl.make_code("ldpc", n=3000, k=2400, degrees=[2, 3], fractions=[0.5, 0.5])
    channel = bl.make_channel("bec", epsilon=0.01)
    quick = floor_of(code, channel, np.array([0.5, 0.5]), quick=True).bler
    assert 0 < bl.counted_floor(code, channel).bler < 2 * quick
