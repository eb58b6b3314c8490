"""Balls against brute force, and bounds and capacities against known values."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.analysis.capacity import capacity, half_zero_rate, normal_approximation
from barrierlab.analysis.guarantees import guarantees, meets_proposition_1
from barrierlab.analysis.size_bounds import SizeBounds


@st.composite
def small_models(draw):
    n, alphabet = draw(st.integers(1, 6)), draw(st.integers(2, 5))
    counts = st.integers(0, min(n, 3))
    return SizeBounds(n=n, alphabet=alphabet, down=draw(counts), up=draw(counts))


@given(small_models())
def test_balls_and_bounds_equal_brute_force(model):
    n, down, up = model.n, model.down, model.up
    space = np.array(list(itertools.product(range(model.alphabet), repeat=n)))
    errors, conflicts = [], []
    for weight in range(n + 1):
        word = (np.arange(n) < weight) * (np.arange(n) % (model.alphabet - 1) + 1)
        falls = ((word > 0) & (space == 0)).sum(axis=1)
        rises = ((word == 0) & (space > 0)).sum(axis=1)
        others = (word != space).sum(axis=1) - falls - rises
        errors.append(((falls <= down) & (rises <= up) & (others == 0)).sum())
        conflicts.append(((falls + rises + others <= 2 * (down + up)) & (others <= down)).sum())
    assert [model.error_ball(weight) for weight in range(n + 1)] == errors
    assert [model.conflict_ball(weight) for weight in range(n + 1)] == conflicts
    weights = (space > 0).sum(axis=1)
    ratios = [(weights >= low).sum() / max(conflicts[low:]) for low in range(n + 1)]
    assert model.lower == (math.ceil(max(ratios)), np.argmax(ratios))
    assert model.upper() == len(space) // min(errors)
    assert model.gilbert_varshamov == math.ceil(len(space) / (weights <= 2 * (down + up)).sum())
    assert model.gilbert_varshamov <= model.lower.size <= model.upper(model.lower.min_weight)


def test_the_balls_of_a_word_of_weight_3_in_7_hold_36_and_804_words():
    model = SizeBounds(n=7, down=1, up=1)
    assert (model.error_ball(3), model.conflict_ball(3)) == (36, 804)


def test_the_bounds_at_length_64_have_their_known_values():
    model = SizeBounds(n=64, down=1, up=7)
    sizes = model.lower.size, model.gilbert_varshamov, model.upper()
    assert list(map(math.log2, sizes)) == pytest.approx([41.860, 36.389, 95.415], abs=5e-4)
    assert model.lower.min_weight == 42


def test_bounds_stay_exact_past_the_range_of_floats():
    assert SizeBounds(n=1000, down=0, up=0).lower.size == 3**1000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 10**9}, "16,384"),
        ({"n": 4096, "up": 100}, "64 or less"),
        ({"down": -1}, "down=-1"),
        ({"up": 65}, "up=65"),
        ({"alphabet": 1}, "alphabet=1"),
    ],
)
def test_bounds_refuse_what_is_past_their_limits(options, message):
    with pytest.raises(bl.InputError, match=message):
        SizeBounds(**{"n": 64, "down": 1, "up": 1} | options)


def transitions(name, field=3, **options):
    code = bl.make_code("repetition", n=2, field=field)
    return bl.make_channel(name, **options).transition_matrix(code)


@pytest.mark.parametrize(
    ("p", "q", "bits"),
    [(0.04, 0.4, 1.00654), (0.1, 0.01, 1.22945), (0.01, 0.1, 1.34892), (0, 1, 1), (1, 0, 0)],
)
def test_barrier_capacities_have_their_known_values(p, q, bits):
    assert capacity(transitions("barrier", p=p, q=q)).bits == pytest.approx(bits, abs=5e-6)


def test_half_the_symbols_zero_costs_a_quarter_of_the_capacity_at_the_isit_channel():
    assert half_zero_rate(transitions("barrier", p=0.04, q=0.4)) == pytest.approx(0.77776, abs=5e-6)


@given(st.floats(0.001, 0.45))
def test_binary_capacities_equal_their_closed_forms(p):
    symmetric = capacity(transitions("bsc", 2, p=p))
    assert symmetric.bits == pytest.approx(1 + p * math.log2(p) + (1 - p) * math.log2(1 - p))
    assert symmetric.dispersion == pytest.approx(p * (1 - p) * math.log2((1 - p) / p) ** 2)
    assert capacity(transitions("bec", 4, epsilon=p)).bits == pytest.approx(2 * (1 - p))
    z_channel = math.log2(1 + (1 - p) * p ** (p / (1 - p)))
    assert capacity(transitions("barrier", 2, p=p, q=0)).bits == pytest.approx(z_channel)


def test_rate_one_half_meets_the_bpsk_capacity_at_0_187_db():
    assert capacity(transitions("awgn", 2, ebn0_db=0.187)).bits == pytest.approx(0.5, abs=1e-4)


def test_the_normal_approximation_allows_268_bits_on_the_allerton_channel():
    matrix = transitions("barrier", p=1e-5, q=0.023714)
    assert normal_approximation(matrix, n=192, bler=1e-4) == pytest.approx(268, abs=0.5)
    assert normal_approximation(np.eye(4), n=10, bler=1e-4) == pytest.approx(20)
    with pytest.raises(bl.OptionError, match="bler=0"):
        normal_approximation(matrix, n=192, bler=0)


def test_capacity_refuses_rows_that_are_not_probabilities():
    with pytest.raises(bl.InputError, match="adding up to 1"):
        capacity([[0.5, 0.4], [0, 1]])


def construction(name, indicator, alphabet=3):
    parts = {"indicator": bl.make_code(indicator[0], **indicator[1])} if indicator else {}
    return bl.make_code(name, residual=bl.make_code("parity", n=7), alphabet=alphabet, **parts)


@pytest.mark.parametrize(
    ("code", "pairs"),
    [
        (("composite", ("hamming", {})), [(0, 1), (1, 0)]),
        (("composite", ("repetition", {"n": 7}), 4), [(0, 3), (1, 2)]),
        (("per_weight", ("repetition", {"n": 7})), [(0, 3), (1, 2)]),
        (("zero_free", None), [(1, 7)]),
    ],
)
def test_the_guaranteed_pairs_meet_proposition_1_and_larger_ones_do_not(code, pairs):
    code = construction(*code)
    assert guarantees(code) == pairs
    for down, up in pairs:
        assert meets_proposition_1(code, down=down, up=up)
        assert up == code.n or not meets_proposition_1(code, down=down, up=up + 1)
    assert not meets_proposition_1(code, down=2, up=0)


@given(st.integers(0, 999), st.integers(0, 2), st.integers(0, 2))
def test_a_code_that_meets_proposition_1_has_disjoint_balls(seed, down, up):
    rng = np.random.default_rng(seed)
    indicator, residual = (
        bl.make_code("matrix", entries=m) for m in rng.integers(2, size=(2, 5, 6))
    )
    code = bl.make_code("composite", indicator=indicator, residual=residual)
    words = bl.all_codewords(code)
    expected = all(
        (x != z).sum() > 2 * (down + up) or ((x != z) & (x * z > 0)).sum() > down
        for x, z in itertools.combinations(words, 2)
    )
    assert meets_proposition_1(code, down=down, up=up) == expected
    space = np.array(list(itertools.product(range(3), repeat=6)))[:, None]
    reached = ((space == words) | (space * words == 0)).all(axis=2)
    reached &= ((space < words).sum(axis=2) <= down) & ((space > words).sum(axis=2) <= up)
    assert not expected or reached.sum(axis=1).max() == 1


def test_proposition_1_is_refused_for_a_large_code():
    with pytest.raises(bl.InputError, match="8,192"):
        meets_proposition_1(bl.make_code("parity", n=20), down=0, up=0)
