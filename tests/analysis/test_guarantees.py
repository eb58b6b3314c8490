"""Every distance, guarantee and rate in a description, against the words that are really sent."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra import ParityChecks, weight_enumerator
from barrierlab.analysis import distance
from barrierlab.experiments.properties.description import info
from plugins.brute_force import all_words


@dataclass(frozen=True, kw_only=True)
class Punctured(bl.ConstituentCode):
    rows: ParityChecks
    unsent: tuple[int, ...] = ()

    def build(self):
        return self.rows

    @cached_property
    def punctured(self):
        return np.array(self.unsent, np.int64)


def random_code(rng, n, field, *, unsent=0):
    """Shortened half of the time, to length n."""
    extra = int(rng.integers(2))
    shape = rng.integers(1, n + 1), n + extra
    matrix = rng.integers(1, field, shape) * (rng.random(shape) < rng.choice([0.4, 0.6]))
    places = sorted(rng.choice(n + extra, unsent, replace=False).tolist())
    code = Punctured(rows=ParityChecks.of(matrix, field=field), unsent=places, field=field)
    assume(code.k > extra or not extra)
    return code.shortened(n)


@st.composite
def linear_codes(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    field, n = draw(st.sampled_from([(2, 5), (2, 9), (3, 6), (4, 5)]))
    return random_code(rng, n, field, unsent=draw(st.integers(0, 3)))


@st.composite
def barrier_codes(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    alphabet, n = draw(st.sampled_from([(3, 6), (3, 7), (4, 5)]))
    name = draw(st.sampled_from(["composite", "per_weight", "zero_free"]))
    parts = {"residual": random_code(rng, n, alphabet - 1)}
    if name != "zero_free":
        parts["indicator"] = random_code(rng, n, 2)
    return bl.make_code(name, alphabet=alphabet, **parts)


def sent_words(code):
    """From the membership test over the whole space, so that no encoder is trusted."""
    space = all_words(code.n, range(code.alphabet))
    return np.delete(space[code.contains(space)], code.punctured, axis=1)


def assert_guarantees_hold(facts, words):
    assume(len(words) <= 800)
    apart = (words[:, None] != words).sum(axis=2)[np.triu_indices(len(words), 1)]
    if (apart == 0).any():
        assert (facts.guarantees, facts.corrects_errors, facts.corrects_erasures) == (
            [],
            None,
            None,
        )
        return
    assert (apart > max(2 * facts.corrects_errors, facts.corrects_erasures)).all()
    outputs = all_words(words.shape[1], range(facts.alphabet))[:, None]
    possible = ((outputs == words) | (outputs * words == 0)).all(axis=2)
    falls, rises = (outputs < words).sum(axis=2), (outputs > words).sum(axis=2)
    assert facts.guarantees
    for down, up in facts.guarantees:
        assert (possible & (falls <= down) & (rises <= up)).sum(axis=1).max() == 1


@settings(max_examples=120)
@given(linear_codes())
def test_every_fact_of_a_shortened_and_punctured_code_holds_under_enumeration(code):
    facts, words = info(code), sent_words(code)
    assert_guarantees_hold(facts, words)
    assert facts.guarantees == [list(pair) for pair in bl.guarantees(code)]
    distinct, part = np.unique(words, axis=0), facts.constituents["code"]
    assert facts.bits_per_word == pytest.approx(math.log2(len(distinct)))
    assert facts.rate == pytest.approx(math.log2(len(distinct)) / words.shape[1])
    assert facts.payload_bits == len(distinct).bit_length() - 1
    assert (part["sent"], code.alphabet ** part["k"]) == (words.shape[1], len(distinct))
    weights = np.sort((words != 0).sum(axis=1))
    assert part["distance"] == (weights[1] if len(words) > 1 else None)
    counts = np.bincount((distinct != 0).sum(axis=1))
    listed = {str(weight): count for weight, count in enumerate(counts) if count}
    assert facts.structure["code"]["weight_enumerator"] == listed
    assert bl.meets_proposition_1(code, down=0, up=0) == (len(distinct) == len(words))
    assert bl.meets_proposition_1(code, down=0, up=1) == all(
        (x != z).sum() > 2 or ((x != z) & (x * z > 0)).any()
        for x, z in itertools.combinations(words, 2)
    )


@settings(max_examples=60)
@given(barrier_codes())
def test_every_fact_of_a_barrier_code_holds_under_enumeration(code):
    facts, words = info(code), sent_words(code)
    assert_guarantees_hold(facts, words)
    _, sizes = np.unique(words != 0, axis=0, return_counts=True)
    assert facts.bits_per_word == pytest.approx(math.log2(len(sizes)) + np.log2(sizes).mean())
    assert facts.kinds["bits_per_word"] == "exact"
    assert 2**facts.payload_bits <= len(words)
    assert facts.proposition_1


@given(linear_codes(), st.sampled_from([0.05, 0.4]))
def test_stopping_sets_and_union_bounds_take_punctured_symbols_as_erased(code, epsilon):
    edges, patterns = code.checks.toarray() != 0, all_words(code.n, [0, 1])
    sent = ~np.isin(np.arange(code.n), code.punctured)
    stopping = patterns[(patterns @ edges.T != 1).all(axis=1) & patterns.any(axis=1)]
    sizes = np.bincount(stopping[:, sent].sum(axis=1), minlength=sent.sum() + 1)
    assert bl.stopping_sets(code.checks, punctured=code.punctured).counts == tuple(sizes)
    assert bl.stopping_sets(code.checks, 1, punctured=code.punctured).counts == tuple(sizes[:2])
    assume(len(stopping))
    erased = patterns[patterns[:, ~sent].all(axis=1)]
    chances = np.where(erased[:, sent], epsilon, 1 - epsilon).prod(axis=1)
    # Peeling leaves the union of the stopping sets that are erased.
    left = (stopping <= erased[:, None]).all(axis=2) @ stopping > 0
    sets = info(code, bl.make_channel("bec", epsilon=epsilon)).structure["code"]["stopping_sets"]
    assert sets["union_bounds"]["block"] + 1e-12 >= chances @ left.any(axis=1)
    assert sets["union_bounds"]["symbol"] + 1e-12 >= chances @ left[:, sent].mean(axis=1)


@pytest.mark.parametrize("field", [2, 3])
@pytest.mark.parametrize("unsent", [0, 2])
def test_the_proofs_for_large_codes_never_pass_the_true_distance(monkeypatch, field, unsent):
    monkeypatch.setattr(distance, "quick_weights", lambda *_: None)
    monkeypatch.setattr(distance, "_from_matrix", distance._from_matrix.__wrapped__)
    monkeypatch.setattr("barrierlab.algebra.weights._QUICK_BYTES", 0)
    rng, exact = np.random.default_rng(field + unsent), 0
    for _ in range(40):
        matrix = np.zeros((10, 15), int)
        for column in matrix.T:
            rows = rng.choice(10, rng.choice([2, 3, 3]), replace=False)
            column[rows] = rng.integers(1, field, len(rows))
        code = Punctured(
            rows=ParityChecks.of(matrix, field=field), unsent=range(unsent), field=field
        )
        truth = np.sort((bl.all_codewords(code)[:, unsent:] != 0).sum(axis=1))[1]
        found = distance.sent_distance(code)
        assert found.value == truth if found.exact else 1 <= found.value <= truth
        exact += found.exact
    assert exact > (0 if unsent else 20)


@pytest.mark.parametrize(
    "checks",
    [
        bl.make_code("cycle").checks,  # the Petersen graph: girth 10
        [np.roll([1, 0, 1, 1, 0, 0, 0], shift) for shift in range(7)],  # the Fano plane: girth 6
        np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))]),  # girth 8
    ],
)
def test_the_tree_bound_is_met_by_the_codes_of_cages(checks):
    checks = ParityChecks.of(checks)
    assert distance._from_girth(checks).value == np.flatnonzero(weight_enumerator(checks))[1]


def test_the_stopping_set_search_raises_the_distance_and_the_guarantees():
    code = bl.make_code("ldpc", n=192, k=96)
    facts = info(code)
    sets = facts.structure["code"]["stopping_sets"]
    proved = min(map(int, sets["counts"]), default=sets["up_to_size"] + 1)
    assert facts.constituents["code"]["distance"] >= proved > code.d + 2
    assert facts.guarantees[0][1] >= (proved - 1) // 2
    assert bl.guarantees(code)[0].up == facts.guarantees[0][1]


def test_a_weight_enumerator_that_is_printed_makes_the_distance_exact():
    # Too large for the code's own quick count. This BCH code's distance is its designed one.
    code = bl.make_code("matrix", entries=bl.make_code("bch", n=63, k=36).checks)
    part = info(code).constituents["code"]
    assert not code.distance.exact
    assert (part["distance"], part["distance_is_exact"]) == (11, True)
