"""The tests of equal BLERs, and the intervals of their ratio, on counts alone."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from barrierlab.simulation.comparing import significance
from barrierlab.simulation.comparing.sequential import Course, anytime_interval
from barrierlab.simulation.intervals import clopper_pearson


@pytest.mark.parametrize(("b", "c", "p_value"), [(39, 0, 3.64e-12), (12, 5, 0.1435), (0, 0, 1.0)])
def test_mcnemar_gives_the_known_values(b, c, p_value):
    assert significance.mcnemar(b, c) == pytest.approx(p_value, rel=1e-3, abs=0)


@given(st.integers(0, 300), st.integers(1, 300))
def test_mcnemar_is_the_two_sided_binomial_test(b, c):
    assert significance.mcnemar(b, c) == pytest.approx(
        stats.binomtest(b, b + c).pvalue, rel=1e-6, abs=0
    )


def test_fisher_on_billions_of_frames_is_close_to_that_on_millions():
    few, many = (significance.fisher((30, 14), (n, n)) for n in (10**7, 10**12))
    assert few == pytest.approx(stats.binomtest(30, 44).pvalue, rel=1e-3, abs=0)
    assert many == pytest.approx(few, rel=1e-3, abs=0)


@pytest.mark.parametrize("means", [(5, 25, 80), (2, 4, 3), (60, 20, 0)])
def test_the_lower_limits_of_a_ratio_are_one_sided_at_two_and_a_half_percent(means, rng):
    """Of 400 draws, 10 may miss on average; 20 is three standard deviations more."""
    ratio, paired, unpaired = (means[1] + means[2]) / (means[0] + means[2]), [], []
    for counts, apart in rng.poisson(means, (400, 2, 3)).tolist():
        paired.append(significance.lowest_paired_ratio(*counts))
        blers = [clopper_pearson(n, 10**6) for n in (counts[0] + counts[2], apart[1] + apart[2])]
        unpaired.append(significance.lowest_unpaired_ratio(*blers))
    for limits in (paired, unpaired):
        assert np.sum(np.array(limits) > ratio) <= 20
        assert np.median(limits) > ratio / 5


def course(rng, first, second, frames):
    """Each decoder fails where a uniform number lies in its range."""
    drawn = rng.random(frames)
    lost = [np.flatnonzero((low <= drawn) & (drawn < high)) for low, high in (first, second)]
    return Course.of(*lost, frames)


def test_equal_decoders_are_rarely_told_apart_at_any_look(rng):
    p_values = [course(rng, (0, 0.1), (0.5, 0.6), 20_000).p_value for _ in range(500)]
    assert 0 < np.mean(np.array(p_values) < 0.05) <= 0.05


def test_a_difference_settles_a_comparison_and_so_does_its_absence(rng):
    different = course(rng, (0, 0.02), (0, 0.024), 10_000)
    assert different.is_settled(1.0)
    assert 1 < different.lowest_ratio < 1.2 < 1 / different.swapped.lowest_ratio
    alike = course(rng, (0, 0.1), (0.002, 0.102), 10_000)
    assert alike.is_settled(1.1)
    assert not alike.is_settled(1.001)
    assert not course(rng, (0, 0), (0, 0), 10_000).is_settled(1000)


@given(st.integers(0, 2000), st.integers(1, 10**12))
def test_an_interval_for_any_stopping_rule_holds_the_fixed_one(errors, more):
    anytime, fixed = (f(errors, errors + more) for f in (anytime_interval, clopper_pearson))
    assert 0 <= anytime.low <= fixed.low
    assert fixed.high <= anytime.high <= 1
    assert errors < 100 or math.log(anytime.high / anytime.low) < 1
