"""Small linear codes listed word by word: the slow twin of the algebraic decoders."""

import itertools
from contextlib import contextmanager

import numpy as np
from hypothesis import strategies as st

from barrierlab import Received
from barrierlab.algebra import field_tables
from barrierlab_plugins.codes.constituent.matrix import Matrix


@contextmanager
def galois_field(order):
    """`galois.GF(order)` as an oracle, in plain Python: it would compile for many seconds."""
    import galois

    sizes = sorted({galois.factors(order)[0][0], order})
    fields = [galois.GF(size, compile="python-calculate") for size in sizes]
    try:
        yield fields[-1]
    finally:
        for field in fields:
            field.compile("auto")


def all_words(n, symbols):
    return np.array(list(itertools.product(symbols, repeat=n)), np.int16)


def codewords(code):
    return code.encode(all_words(code.k, range(code.alphabet)))


def distances(words, book):
    """(words, book): the unerased positions that differ."""
    return ((words[:, None] != book) & (words[:, None] >= 0)).sum(axis=2)


def hard(words, order):
    """Words as a symmetric channel with erasures gives them."""
    return Received(words, table=np.vstack([3 * np.eye(order) - 3, np.zeros(order)]))


def damage(words, order, errors, erasures, rng):
    """Exactly so many errors and erasures; either may be an array with a count for each word."""
    ranks = rng.random(words.shape).argsort(axis=1)
    errors, erasures = np.reshape(errors, (-1, 1)), np.reshape(erasures, (-1, 1))
    wrong = field_tables(order).add[words, rng.integers(1, order, words.shape)]
    return np.where(ranks < errors, wrong, np.where(ranks < errors + erasures, -1, words))


def damage_to_the_limit(words, order, distance, rng):
    """Any number of erasures below the distance, and all the errors that then still fit."""
    erasures = rng.integers(distance, size=len(words)) * rng.integers(2, size=len(words))
    return damage(words, order, (distance - 1 - erasures) // 2, erasures, rng)


@st.composite
def small_codes(draw):
    order = draw(st.sampled_from([2, 2, 3, 4, 5, 9]))
    n = draw(st.integers(1, {2: 10, 3: 7, 4: 5, 5: 5, 9: 3}[order]))
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    return Matrix(entries=rng.integers(order, size=(draw(st.integers(1, n + 1)), n)), field=order)
