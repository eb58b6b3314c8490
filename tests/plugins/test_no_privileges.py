"""Codes written outside the package, with public names only, get our samplers and decoders."""

import ast
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Protocol

import numpy as np
import pytest

import barrierlab as bl
from barrierlab import testing
from barrierlab.algebra import Solutions
from installing import ROOT
from plugins.brute_force import all_words, damage_to_the_limit, hard

HAMMING = bl.make_code("hamming")
CHANNEL = bl.make_channel("barrier", p=0.05, q=0.05)


def class_tests(source):
    """The names that a source hands to isinstance or issubclass, matches, or compares to a type."""
    for node in ast.walk(ast.parse(source)):
        tested = []
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
            tested = node.args[1:]
        elif isinstance(node, ast.MatchClass):
            tested = [node.cls]
        elif isinstance(node, ast.Compare) and ast.unparse(node.left).startswith("type("):
            tested = node.comparators
        for part in (part for each in tested for part in ast.walk(each)):
            if isinstance(part, ast.Name | ast.Attribute):
                yield ast.unparse(part).rpartition(".")[2]


def test_each_way_of_testing_a_class_is_noticed():
    source = "isinstance(a, B | m.C)\ntype(a) is D\nmatch a:\n  case E(): pass"
    assert set(class_tests(source)) >= set("BCDE")


def test_nothing_tests_the_class_of_one_of_our_plugins():
    ours = set()
    for file in (ROOT / "plugins").rglob("*.py"):
        if "kernel" not in str(file.relative_to(ROOT)) and file.stem != "__init__":
            module = import_module(
                ".".join(file.relative_to(ROOT / "plugins").with_suffix("").parts)
            )
            ours |= {
                name
                for name, kind in vars(module).items()
                if isinstance(kind, type)
                and kind.__module__ == module.__name__
                and issubclass(kind, bl.Code | bl.Channel | bl.Decoder)
                and Protocol not in kind.__bases__
            }
    assert {"PerWeight", "ConsecutiveRoots", "Awgn", "Gmd"} <= ours
    files = [file for part in ("framework", "plugins") for file in (ROOT / part).rglob("*.py")]
    found = {file.name: ours & set(class_tests(file.read_text("utf-8"))) for file in files}
    assert not {name: classes for name, classes in found.items() if classes}


@dataclass(frozen=True, kw_only=True)
class Single(bl.BarrierCode):
    """A Hamming code in each layer."""

    @property
    def indicator_code(self):
        return HAMMING

    @cached_property
    def residual_code(self):
        return bl.make_code("hamming", field=self.alphabet - 1, length=7)


@dataclass(frozen=True, kw_only=True)
class SupportLast(Single):
    """The non-zero symbols are read after the zeros."""

    residual_code = None

    @cached_property
    def parent_residual_code(self):
        return Single(alphabet=self.alphabet).residual_code

    def residual_order(self, supports):
        return np.argsort(supports, axis=1, kind="stable")


@dataclass(frozen=True, kw_only=True)
class SumIsOne(bl.BarrierCode):
    """The residual symbols of a word add up to 1, which no single linear code can say.

    Attributes:
        m: Of the Hamming indicator code.
    """

    m: int = 3
    residual_code = None

    @cached_property
    def indicator_code(self):
        return bl.make_code("hamming", m=self.m)

    @property
    def matrices(self):
        return {"indicator": self.indicator_code.checks}

    @property
    def most_residual_symbols(self):
        return self.n - 1

    def fewest_residual_symbols(self, weight):
        return max(weight - 1, 0)

    def encode_residual(self, supports, messages):
        assert self.indicator_code.contains(supports).all()
        words, places = np.zeros_like(supports), np.full(messages.shape, -1)
        for word, shown, support, message in zip(words, places, supports, messages, strict=True):
            if len(inside := np.flatnonzero(support)):
                free = len(inside) - 1
                word[inside[:-1]], shown[:free] = message[:free], inside[:-1]
                word[inside[-1]] = (1 - word.sum()) % (self.alphabet - 1)
        return Solutions(words, (places >= 0).sum(axis=1), places)

    def contains_residual(self, supports, residual_words):
        assert self.indicator_code.contains(supports).all()
        return residual_words.sum(axis=1) % (self.alphabet - 1) == supports.any(axis=1)


STRANGERS = [Single(), SupportLast(), SupportLast(alphabet=4), SumIsOne(), SumIsOne(alphabet=4)]


@pytest.mark.parametrize("code", [Single(), SupportLast(alphabet=4), SumIsOne()], ids=repr)
def test_a_strangers_barrier_code_keeps_the_contract_and_so_do_our_decoders_on_it(code):
    testing.check_barrier_code(code)
    for name in ("two_step", "gmd", "list"):
        testing.check_decoder(bl.make_decoder(name), code, CHANNEL)


@pytest.mark.parametrize("residual_decoder", [None, bl.make_decoder("gaussian")], ids=repr)
@pytest.mark.parametrize("code", STRANGERS, ids=repr)
def test_two_step_finds_the_one_codeword_that_agrees_with_its_first_step(code, residual_decoder):
    book, words = bl.all_codewords(code), all_words(7, range(code.alphabet))
    words = words[:: len(words) // 300]
    supports = bl.make_decoder("syndrome").prepare(HAMMING)(hard(np.sign(words), 2)).words
    same = (book == words[:, None]) | (book == 0) | (words[:, None] == 0)
    agrees = (same & (np.sign(book) == supports[:, None])).all(axis=2)
    decode = bl.make_decoder("two_step", residual_decoder=residual_decoder).prepare(code)
    decoded = decode(CHANNEL.prepare(code).receive(words))
    found = agrees.sum(axis=1) == 1
    assert found.any() and (decoded.success == found).all()
    assert (decoded.words[found] == book[agrees.argmax(axis=1)][found]).all()


def test_too_many_erasures_to_try_are_solved_for_and_left_open_if_ambiguous():
    code = SumIsOne(m=4)
    fixed = dataclass(frozen=True)(type("Ones", (bl.Decoder,), {"build": lambda self, code: ones}))

    def ones(received):
        return bl.Decoded(words=np.ones_like(received.symbols), success=np.ones(1, bool))

    decode = bl.make_decoder("two_step", indicator_decoder=fixed()).prepare(code)
    decoded = decode(CHANNEL.prepare(code).receive([[0] * 12 + [1, 2, 1]]))
    assert decoded.words.tolist() == [[-1] * 12 + [1, 2, 1]] and not decoded.success[0]


PER_WEIGHT = bl.make_code("per_weight", indicator=HAMMING, residual=HAMMING)


@pytest.mark.parametrize("name", ["two_step", "gmd"])
@pytest.mark.parametrize("code", [Single(), SupportLast(), SumIsOne(), PER_WEIGHT], ids=type)
def test_both_samplers_give_the_exact_error_rate(code, name):
    """Within 4.5 standard deviations of plain sampling."""
    book, outputs, decoder = bl.all_codewords(code), all_words(7, range(3)), bl.make_decoder(name)
    decoded = decoder.prepare(code)(CHANNEL.prepare(code).receive(outputs))
    right = (book[:, None] == decoded.words).all(axis=2) & decoded.success
    chances = CHANNEL.transition_matrix(code)[book[:, None], outputs].prod(axis=2)
    exact = 1 - np.exp(code.log_prior(book)) @ (chances * right).sum(axis=1)
    for sampler in ("plain", "stratified"):
        stop = bl.Stop(errors=None, frames=4000)
        result = bl.simulate(code, CHANNEL, decoder, sampler=sampler, stop=stop, workers=1)
        assert result.bler == pytest.approx(exact, abs=4.5 * (exact / 4000) ** 0.5)


@dataclass(frozen=True, kw_only=True)
class Evaluations(bl.ConstituentCode):
    """The values of the polynomials of degree 2 or less at the points of GF(7): (7, 3, 5)."""

    field: int = 7
    root_field, root_exponents = 7, range(4)
    # α is 3.
    locator_exponents = (-1, 0, 2, 1, 4, 5, 3)

    def build(self):
        return np.arange(7) ** np.arange(4)[:, None] % 7


@dataclass(frozen=True, kw_only=True)
class Affine(bl.ConstituentCode):
    """The affine functions of four bits: (16, 5, 8)."""

    reed_muller_order = 1

    def build(self):
        points = np.arange(16)
        masks = points[np.bitwise_count(points) <= 2, None]
        return points & masks == masks


@dataclass(frozen=True, kw_only=True)
class Product(bl.ConstituentCode):
    """The rows and columns of a square are Hamming codewords."""

    local = HAMMING
    constraints = np.vstack([np.arange(49).reshape(7, 7), np.arange(49).reshape(7, 7).T])

    def build(self):
        checks, identity = HAMMING.checks.toarray(), np.eye(7)
        return np.vstack([np.kron(identity, checks), np.kron(checks, identity)])


@pytest.mark.parametrize("dropped", [0, 1])
@pytest.mark.parametrize(
    ("name", "code", "distance"),
    [
        ("algebraic", Evaluations(), 5),
        ("reed", Affine(), 8),
        ("rpa", Affine(), 8),
        ("local", Product(), 3),
    ],
    ids=repr,
)
def test_a_code_that_declares_a_structure_gets_its_decoder(name, code, distance, dropped, rng):
    code = code.shortened(code.n - dropped)
    sent = code.draw(100, rng)
    words = damage_to_the_limit(sent, code.alphabet, distance, rng)
    decoded = bl.make_decoder(name).prepare(code)(hard(words, code.alphabet))
    assert decoded.success.all() and (decoded.words == sent).all()


def test_any_code_of_one_repeated_symbol_gets_a_majority_vote():
    code = bl.make_code("matrix", entries=[[1, 2, 0], [1, 0, 2]], field=3)
    decoded = bl.make_decoder("reed").prepare(code)(hard(np.array([[2, 0, 2]]), 3))
    assert decoded.words.tolist() == [[2, 2, 2]]


@pytest.mark.parametrize(
    ("name", "base", "changes", "reason"),
    [
        ("algebraic", Evaluations, {"root_field": 8}, "use a power of 7"),
        ("algebraic", Evaluations, {"root_exponents": range(1, 5)}, "numbers from 0 to 5"),
        ("algebraic", Evaluations, {"locator_exponents": range(-1, 6)}, "do not have the roots"),
        ("reed", Affine, {"reed_muller_order": 2}, "needs a binary Reed-Muller code"),
    ],
)
def test_a_false_declaration_is_refused(name, base, changes, reason):
    with pytest.raises(bl.InputError, match=reason):
        bl.make_decoder(name).prepare(type("False", (base,), changes)())


def test_an_indicator_code_says_whether_it_is_decoded_jointly():
    dense = type("Dense", (Affine,), {"suits_belief_propagation": False})
    for indicator, usual in ((Affine(), "joint_spa"), (dense(), "two_step")):
        code = bl.make_code("composite", indicator=indicator, residual=Affine())
        assert code.usual_decoder == usual


@dataclass(frozen=True, kw_only=True)
class Boastful(bl.Decoder):
    """Corrects no error, and says that it does."""

    def always_corrects(self, code):
        return bl.Correctable(distance=code.d)

    def build(self, code):
        return bl.make_decoder("gaussian").prepare(code)


def test_a_false_promise_to_reach_the_distance_is_caught():
    with pytest.raises(AssertionError, match="lost a frame that its `always_corrects` covers"):
        testing.check_decoder(Boastful(), HAMMING, bl.make_channel("bsc", p=0.1))
