"""Closed forms and samples of weights, against enumeration."""

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.algebra import weight_enumerator
from barrierlab.algebra.weight_samples import sample_weights
from barrierlab.algebra.weights import light_weight_counts, mds_weights


@pytest.mark.parametrize(
    ("name", "options"),
    [("reed_muller", {"r": r, "m": m}) for m in range(1, 7) for r in range(m + 1)]
    + [("reed_muller", {"r": r, "m": 2, "field": q}) for q in (3, 4) for r in range(2 * q - 1)]
    + [("reed_muller", {"r": r, "m": 3, "field": 3}) for r in (1, 2, 3, 4)]
    + [("hamming", {"m": 3, "field": q}) for q in (2, 3, 4)]
    + [("hamming", {"m": m, "extended": True}) for m in (2, 5)],
)
def test_a_closed_form_gives_the_enumerated_weights(name, options):
    code = bl.make_code(name, **options)
    declared = list(code.known_weights())
    assert any(declared[1:])
    assert declared == weight_enumerator(code.checks)[: len(declared)]


def test_the_weights_of_rm_3_7_below_twice_its_distance_are_those_of_gleasons_theorem():
    """It is self-dual and doubly even, so A_16 and A_20 settle the whole enumerator."""
    weights = bl.make_code("reed_muller", r=3, m=7).known_weights()
    found = {weight: count for weight, count in enumerate(weights) if count}
    assert found == {0: 1, 16: 94_488, 24: 74_078_592, 28: 3_128_434_688}


@pytest.mark.parametrize(("n", "k"), [(7, 3), (6, 4), (5, 1)])
def test_a_reed_solomon_code_has_the_weights_of_an_mds_code(n, k):
    code = bl.make_code("reed_solomon", n=n, k=k)
    assert list(mds_weights(n, n - k, 8)) == weight_enumerator(code.checks)


@pytest.mark.parametrize("options", [{"n": 31, "k": 16}, {"n": 64, "k": 51, "length": 30}])
def test_the_transform_gives_the_enumerated_weights(options):
    checks = bl.make_code("bch", **options).checks
    assert light_weight_counts(checks, 31, quick=True) == weight_enumerator(checks)


def test_sampled_counts_scatter_as_their_errors_say():
    scores = []
    for n, k in [(63, 45), (64, 51), (127, 113), (255, 239), (511, 493)]:
        checks = bl.make_code("bch", n=n, k=k).checks
        truth = weight_enumerator(checks)
        for weight, sample in sample_weights(checks, 60).items():
            if sample.hits >= 10:
                scores.append((sample.estimate - truth[weight]) / sample.error)
            else:
                assert sample.lower_limit <= truth[weight] <= sample.upper_limit
    assert len(scores) > 40
    assert np.abs(scores).max() < 4
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.5
