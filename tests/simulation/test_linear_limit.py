"""The proven limit of linear and mapped codes, against the exact mean over their codewords."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab import make_code
from barrierlab.simulation.samplers.proof import proven_limit

BINARY = make_code("bch", n=15, k=7, length=12)
CODES = [
    make_code("bch", n=15, k=11),
    make_code("bch", n=15, k=5),
    make_code("bch", n=13, k=7, field=3),
    make_code("reed_solomon", n=4, k=2, field=5),
    make_code("mapped", alphabet=3, binary=make_code("bch", n=15, k=11)),
    make_code("mapped", alphabet=4, binary=BINARY, labels=[1, 0, 3, 2]),
    make_code("mapped", alphabet=5, binary=BINARY),
]


def exact(code, matrix, distance):
    """P(2e + f ≥ distance), counted in the symbols of the linear code."""
    size, words = code.alphabet, bl.all_codewords(code)
    labels, width = list(getattr(code, "chosen_labels", [])), getattr(code, "label_bits", 1)
    if len(labels) > size:
        words = words[:, ::2] * size + words[:, 1::2]
        matrix = np.kron(matrix[:, :-1], matrix[:, :-1])
        matrix = np.c_[matrix, 1 - matrix.sum(axis=1)]
    laws = np.zeros((len(matrix), 2 * width + 1))
    for sent, read in np.ndindex(matrix.shape):
        cost = 2 * (sent != read)
        if read == len(matrix) or (labels and labels[read] < 0):
            cost = width
        elif labels and labels[sent] >= 0:
            cost = 2 * int(labels[sent] ^ labels[read]).bit_count()
        laws[sent, cost] += matrix[sent, read]
    kinds, counts = np.unique(np.sort(words), axis=0, return_counts=True)
    tails = []
    for word in kinds:
        law = np.ones(1)
        for symbol in word:
            law = np.convolve(law, laws[symbol])
        tails.append(law[distance:].sum())
    return np.average(tails, weights=counts)


@dataclass(frozen=True, kw_only=True)
class Table(bl.DiscreteChannel):
    entries: tuple[float, ...]

    def transition_matrix(self, code):
        return np.reshape(self.entries, (code.alphabet, -1))


def table(size, seed, scale):
    errors = scale * np.random.default_rng(seed).random((size, size + 1)) ** 3 / size
    np.fill_diagonal(errors, 0)
    return errors + np.eye(size, size + 1) * (1 - errors.sum(axis=1))[:, None]


@settings(max_examples=60)
@given(st.sampled_from(CODES), st.integers(0, 999), st.sampled_from([0.003, 0.05, 0.5]))
def test_the_limit_is_never_under_the_exact_bler(code, seed, scale):
    matrix, distance = table(code.alphabet, seed, scale), getattr(code, "binary", code).d
    limit = proven_limit(bl.Correctable(distance=distance), code, matrix, payload=False)
    assert limit >= exact(code, matrix, distance) * (1 - 1e-9)


def test_the_limit_of_a_high_rate_code_is_within_a_percent():
    code, matrix = make_code("bch", n=15, k=11), np.array([[0.99, 0.01, 0], [0.001, 0.999, 0]])
    limit = proven_limit(bl.Correctable(distance=3), code, matrix, payload=False)
    assert limit == pytest.approx(exact(code, matrix, 3), rel=0.01)


@pytest.mark.parametrize("sampler", ["plain", "stratified", "rare"])
@pytest.mark.parametrize("code", CODES[4:6])
def test_each_sampler_finds_a_mapped_codes_exact_bler(code, sampler):
    matrix = table(code.alphabet, 1, 0.1)
    channel = Table(entries=tuple(matrix.ravel()))
    stop = bl.Stop(errors=None, frames=10**6 if sampler == "rare" else 12_000, precision=0.04)
    result = bl.simulate(
        code, channel, bl.make_decoder("algebraic"), sampler=sampler, stop=stop, workers=1
    )
    assert result.bler == pytest.approx(exact(code, matrix, code.binary.d), rel=0.15)
    assert not result.note
