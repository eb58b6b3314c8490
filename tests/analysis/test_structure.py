"""Degrees, girth, repeated columns, stopping sets and their bounds."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

import barrierlab as bl
from barrierlab.algebra import ParityChecks, girth
from barrierlab.analysis.stopping_sets import stopping_sets
from barrierlab.analysis.structure import describe_structure
from plugins.brute_force import all_words

# Matrices (1) to (3) of H. D. Pfister, "Graphical Representations of Error-Correcting Codes".
HAMMING = [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]]
OVERCOMPLETE = [np.roll([1, 0, 1, 1, 1, 0, 0], shift) for shift in range(7)]
CYCLIC = OVERCOMPLETE[:3]


@st.composite
def matrices(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    shape = draw(st.integers(1, 9)), draw(st.integers(1, 10))
    return (rng.random(shape) < draw(st.sampled_from([0.2, 0.3, 0.5]))).astype(int)


def peeling_rates(matrix, epsilon):
    """The exact block and symbol erasure rates, from every pattern."""
    code = bl.make_code("matrix", entries=matrix)
    erased = all_words(code.n, [0, 1])
    chances = np.where(erased, epsilon, 1 - epsilon).prod(axis=1)
    left = bl.make_decoder("peeling").prepare(code)(bl.Received.certain(-erased, 2)).words < 0
    return chances @ left.any(axis=1), chances @ left.mean(axis=1)


def test_the_hamming_matrix_has_its_known_stopping_sets():
    sets = stopping_sets(HAMMING)
    assert sets.complete
    assert sets.counts == (0, 0, 0, 10, 23, 21, 7, 1)
    assert sets.minimal_counts == (0, 0, 0, 10, 4, 0, 0, 0)


@pytest.mark.parametrize(("epsilon", "rate"), [(0.1, 0.009289), (0.2, 0.066112), (0.3, 0.190863)])
def test_peeling_fails_at_the_known_rate_and_less_on_the_overcomplete_matrix(epsilon, rate):
    assert peeling_rates(HAMMING, epsilon)[0] == pytest.approx(rate, abs=5e-7)
    assert np.less(peeling_rates(OVERCOMPLETE, epsilon), peeling_rates(CYCLIC, epsilon)).all()


def test_the_symbol_bound_needs_all_stopping_sets():
    matrix = [[1, 1, 0], [1, 1, 1]]
    sets, truth = stopping_sets(matrix), peeling_rates(matrix, 0.3)[1]
    minimal_only = sum(len(each) / 3 * 0.3 ** len(each) for each in sets.minimal)
    assert (minimal_only, truth) == pytest.approx((0.060, 0.069))
    assert sets.union_bounds(0.3).symbol == pytest.approx(0.060 + 0.3**3)


@given(matrices(), st.floats(0, 1))
def test_the_union_bounds_hold(matrix, epsilon):
    bounds = stopping_sets(matrix).union_bounds(epsilon)
    assert (np.add(bounds, 1e-12) >= peeling_rates(matrix, epsilon)).all()


@given(matrices(), st.integers(1, 10))
def test_stopping_sets_equal_brute_force(matrix, size):
    n = matrix.shape[1]
    subsets = (c for h in range(1, size + 1) for c in itertools.combinations(range(n), h))
    stopping = [each for each in subsets if 1 not in matrix[:, each].sum(axis=1)]
    minimal = [a for a in stopping if not any(set(b) < set(a) for b in stopping)]
    sets = stopping_sets(matrix, size)
    assert list(sets.minimal) == minimal
    for counts, listed in ((sets.counts, stopping), (sets.minimal_counts, minimal)):
        assert list(counts) == [sum(len(s) == h for s in listed) for h in range(min(size, n) + 1)]


def test_a_search_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("barrierlab.analysis.stopping_sets.MAX_STEPS", 10**5)
    with pytest.raises(bl.InputError, match=r"100,000 steps; use size \d or less"):
        stopping_sets(bl.make_code("ldpc").checks, 30)
    with pytest.raises(bl.InputError, match="1 to 64"):
        stopping_sets(HAMMING, 0)


@given(matrices())
def test_the_girth_is_the_shortest_way_round_any_edge(matrix):
    rows, lengths = len(matrix), [np.inf]
    graph = np.zeros((sum(matrix.shape),) * 2)
    graph[:rows, rows:] = matrix
    for row, column in np.argwhere(graph):
        graph[row, column] = 0
        lengths.append(1 + shortest_path(graph, directed=False, indices=row)[column])
    assert (girth(matrix) or np.inf) == min(lengths)


def test_degrees_and_repeated_columns():
    checks = ParityChecks.of([[1, 2, 1, 0, 0], [1, 2, 2, 0, 0]], field=3)
    assert checks.repeated_columns() == [[0, 1], [3, 4]]
    facts = describe_structure(bl.make_code("matrix", entries=checks, field=3))["code"]
    assert (facts["column_weights"], facts["row_weights"]) == ({"0": 2, "2": 3}, {"3": 2})


def test_the_description_is_json_and_leaves_out_what_is_too_large():
    small = describe_structure(bl.make_code("cycle"), epsilon=0.1)["code"]
    assert small == json.loads(json.dumps(small))
    assert (small["girth"], small["weight_enumerator"]["5"]) == (10, 12)  # twelve pentagons
    assert small["stopping_sets"]["union_bounds"]["block"] > 12e-5
    large = describe_structure(bl.make_code("ira", n=6000))["code"]
    assert large["weight_enumerator"] is large["trellis"] is None
    assert not large["stopping_sets"]["complete"]


@given(matrices(), st.sampled_from([2, 3, 5]), st.integers(0, 2**16))
def test_repeated_columns_are_those_with_the_same_multiples(dense, q, seed):
    dense = dense[:3] * np.random.default_rng(seed).integers(1, q, dense[:3].shape)
    spans = [{tuple(column * factor % q) for factor in range(q)} for column in dense.T]
    groups = {tuple(at for at, other in enumerate(spans) if other == span) for span in spans}
    expected = sorted(list(group) for group in groups if len(group) > 1)
    assert ParityChecks.of(dense, field=q).repeated_columns() == expected


@given(matrices(), st.integers(1, 3), st.floats(0, 1))
def test_the_union_bounds_hold_when_the_search_is_cut_short(matrix, size, epsilon):
    bounds = stopping_sets(matrix, size).union_bounds(epsilon)
    assert (np.add(bounds, 1e-12) >= peeling_rates(matrix, epsilon)).all()
