"""Discrete channels whose outputs are not the symbols."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab import testing

# Five reads of a ternary cell, from the lowest level (symbol 1) to the highest (symbol 2).
CELL = (
    (0.01, 0.06, 0.85, 0.07, 0.01),
    (0.75, 0.2, 0.04, 0.007, 0.003),
    (0.002, 0.008, 0.05, 0.19, 0.75),
)


@dataclass(frozen=True, kw_only=True)
class Table(bl.DiscreteChannel):
    """A channel with any matrix.

    Attributes:
        entries: Its rows, one after another.
    """

    entries: tuple[float, ...] = sum(CELL, ())

    def transition_matrix(self, code):
        return np.reshape(self.entries, (code.alphabet, -1))


def small_code():
    repeated = bl.make_code("repetition", n=5)
    return bl.make_code("composite", indicator=repeated, residual=repeated)


def exact_bler(code, channel, decoder, assumed=None):
    """The sum over every codeword and every output."""
    matrix = channel.transition_matrix(code)
    outputs = np.array(list(itertools.product(range(matrix.shape[1]), repeat=code.n)))
    decoded = decoder.prepare(code)((assumed or channel).prepare(code).receive(outputs))
    words = bl.all_codewords(code)
    lost = ~decoded.success | (decoded.words != words[:, None]).any(axis=2)
    chances = matrix[words[:, None], outputs].prod(axis=2)
    priors = np.exp(code.log_prior(words))
    return priors @ (chances * lost).sum(axis=1) / priors.sum()


@pytest.mark.parametrize("sampler", ["plain", "stratified", "rare"])
@pytest.mark.parametrize("name", ["map", "two_step"])
def test_every_sampler_meets_the_enumerated_bler_of_soft_reads(name, sampler):
    code, decoder = small_code(), bl.make_decoder(name)
    stop = bl.Stop(errors=400, precision=0.1, frames=400_000)
    result = bl.simulate(code, Table(), decoder, sampler=sampler, stop=stop, workers=1)
    # About four standard errors.
    assert result.bler == pytest.approx(exact_bler(code, Table(), decoder), rel=0.2)


@pytest.mark.parametrize("sampler", ["stratified", "rare"])
def test_an_assumed_channel_with_other_hard_symbols_voids_the_guarantee(sampler):
    code, decoder = small_code(), bl.make_decoder("two_step")
    shifted = Table(entries=tuple(np.array(CELL)[:, [0, 2, 2, 3, 4]].ravel()))
    rows = shifted.transition_matrix(code)
    shifted = Table(entries=tuple((rows / rows.sum(axis=1, keepdims=True)).ravel()))
    stop = bl.Stop(precision=0.1, frames=400_000)
    result = bl.simulate(
        code, Table(), decoder, assume=shifted, sampler=sampler, stop=stop, workers=1
    )
    assert result.bler == pytest.approx(exact_bler(code, Table(), decoder, shifted), rel=0.2)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.sampled_from([2, 3, 5]), st.integers(1, 9), st.integers(0, 99))
def test_outputs_follow_any_matrix(size, outputs, seed):
    rng, code = np.random.default_rng(seed), bl.make_code("parity", n=50, field=size)
    matrix = rng.random((size, outputs)) * (rng.random((size, outputs)) < 0.7) + np.eye(1, outputs)
    matrix /= matrix.sum(axis=1, keepdims=True)
    words = rng.integers(size, size=(400, 50))
    made = Table(entries=tuple(matrix.ravel())).prepare(code).corrupt(words, rng)
    counts = np.zeros(matrix.shape)
    np.add.at(counts, (words, made), 1)
    expected = matrix * counts.sum(axis=1, keepdims=True)
    assert (abs(counts - expected) <= 5 * np.sqrt(expected)).all()


def test_soft_reads_keep_the_channel_contract():
    testing.check_channel(Table(), small_code())


def test_an_output_past_the_last_is_refused():
    with pytest.raises(bl.InputError, match="use 0 to 4"):
        Table().prepare(small_code()).receive([[0, 1, 2, 3, 5]])


def test_an_assumed_channel_with_other_outputs_is_refused():
    with pytest.raises(bl.InputError, match="5 numbered outputs and assume=barrier reads hard"):
        bl.simulate(small_code(), Table(), assume=bl.make_channel("barrier"), workers=1)
