"""`decode` prints no codeword that erasures leave open."""

import io
import itertools

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.algebra import WordBatch

HAMMING = bl.make_code("hamming", m=3)
COMPOSITE = bl.make_code("composite", indicator=HAMMING, residual=HAMMING)
PATTERNS = np.array(list(itertools.product([False, True], repeat=7)))


def decoded(code, channel, decoder, outputs):
    text = WordBatch(outputs.astype(np.int16), np.ones(len(outputs), bool)).text()
    source, decoder = io.BytesIO(text.encode()), bl.make_decoder(decoder)
    batches = bl.decode_file(code, channel, source, decoder=decoder)
    return [np.concatenate(each) for each in zip(*batches, strict=True)]


def with_erasures(code, patterns=PATTERNS):
    """Each codeword under each pattern, and how many codewords then fit."""
    words = bl.all_codewords(code)
    outputs = np.where(patterns[:, None], -1, words).reshape(-1, 7)
    fitting = ((outputs[:, None] == words) | (outputs[:, None] < 0)).all(axis=2).sum(axis=1)
    return outputs, fitting


@pytest.mark.parametrize("decoder", ["map", "bp"])
def test_a_linear_code_gives_a_word_only_where_one_fits(decoder):
    outputs, fitting = with_erasures(HAMMING)
    success = decoded(HAMMING, bl.make_channel("bsc"), decoder, outputs)[1]
    assert not success[fitting > 1].any()
    assert success[fitting == 1].mean() >= (1 if decoder == "map" else 0.9)


def test_a_barrier_code_gives_a_word_only_where_one_fits():
    outputs, fitting = with_erasures(COMPOSITE)
    success = decoded(COMPOSITE, bl.make_channel("bec"), "map", outputs)[1]
    assert not success[fitting > 1].any()
    assert success[(outputs < 0).sum(axis=1) < 3].all()


def test_one_layer_may_fill_what_the_other_cannot():
    parts = {"indicator": bl.make_code("parity", n=7), "residual": HAMMING}
    code = bl.make_code("composite", **parts)
    outputs, fitting = with_erasures(code, PATTERNS[PATTERNS.sum(axis=1) == 2])
    success = decoded(code, bl.make_channel("bec"), "map", outputs)[1]
    assert success.tolist() == (fitting == 1).tolist()
    assert 0.2 < success.mean() < 0.8


def test_symbols_that_fell_to_0_are_not_restored_by_a_guess():
    parts = {"indicator": bl.make_code("repetition", n=7), "residual": bl.make_code("parity", n=7)}
    outputs = np.array([[0, 1, 1, 1, 1, 1, 2], [0, 0, 1, 1, 1, 1, 2]])
    code, channel = bl.make_code("composite", **parts), bl.make_channel("barrier", p=0.1)
    words, success = decoded(code, channel, "map", outputs)
    assert success.tolist() == [True, False]
    assert words[0].tolist() == [2, 1, 1, 1, 1, 1, 2]
