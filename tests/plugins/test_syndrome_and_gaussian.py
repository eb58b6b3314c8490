import numpy as np
import pytest
from hypothesis import given

import barrierlab as bl
from plugins.brute_force import codewords, damage, distances, hard, small_codes


def noisy_words(code):
    rng = np.random.default_rng(1)
    errors, erasures = rng.integers(3, size=200) // 2, rng.integers(code.n + 1, size=200)
    damaged = damage(code.draw(200, rng), code.alphabet, errors, erasures, rng)
    return np.vstack([damaged, rng.integers(code.alphabet, size=(100, code.n))])


@given(small_codes())
def test_gaussian_gives_what_all_agreeing_codewords_share(code):
    words, book = noisy_words(code), codewords(code)
    decoded = bl.make_decoder("gaussian").prepare(code)(hard(words, code.alphabet))
    for frame, agree in enumerate(distances(words, book) == 0):
        fits = book[agree]
        shared = np.where((fits == fits[0]).all(axis=0), fits[0], -1) if len(fits) else words[frame]
        assert decoded.success[frame] == (len(fits) == 1)
        assert (decoded.words[frame] == shared).all()


@pytest.mark.parametrize("m", [8, 9])
def test_gaussian_succeeds_when_the_erased_columns_are_independent(m, rng):
    code = bl.make_code("reed_muller", r=3, m=m)
    sent = code.draw(20, rng)
    words = damage(sent, 2, 0, code.n - code.k - np.arange(20) // 3, rng)
    decoded = bl.make_decoder("gaussian").prepare(code)(hard(words, 2))
    parts = [code.checks.submatrix(columns=np.flatnonzero(word < 0)) for word in words]
    assert decoded.success.tolist() == [not len(bl.algebra.row_reduce(p).free) for p in parts]
    assert 0 < decoded.success.sum() < 20
    assert ((decoded.words == sent) | (decoded.words < 0)).all()


@given(small_codes())
def test_syndrome_finds_a_nearest_codeword(code):
    words, book = noisy_words(code), codewords(code)
    decoded = bl.make_decoder("syndrome").prepare(code)(hard(words, code.alphabet))
    hidden = (distances(np.minimum(words, 0), book) == 0).sum(axis=1) > 1
    assert (decoded.success == ~hidden).all()
    assert (decoded.words[hidden] == words[hidden]).all()
    assert code.contains(decoded.words[~hidden]).all()
    moved = ((decoded.words != words) & (words >= 0)).sum(axis=1)
    assert (moved == distances(words, book).min(axis=1))[~hidden].all()


def test_syndrome_refuses_a_large_table_with_the_limit():
    with pytest.raises(bl.InputError, match="1,048,576 syndromes"):
        bl.make_decoder("syndrome").prepare(bl.make_code("reed_muller", r=2, m=7))
