import pickle

import galois
import numpy as np
import pytest

import barrierlab as bl
from barrierlab_plugins.codes.constituent.padded import Padded
from plugins.brute_force import codewords, damage, damage_to_the_limit, distances, hard

ALGEBRAIC = bl.make_decoder("algebraic")


def bch(n, k, **options):
    return bl.make_code("bch", n=n, k=k, **options)


def reed_solomon(n, k, **options):
    return bl.make_code("reed_solomon", n=n, k=k, **options)


@pytest.mark.parametrize(
    ("code", "designed"),
    [
        (bch(15, 7), 5),
        (bch(16, 5), 8),
        (bch(21, 6), 7),
        (bch(31, 11, length=26), 11),
        (bch(8, 4, field=3), 4),
        (bch(9, 4, field=3), 5),
        (bch(15, 4, field=4), 10),
        (bch(16, 9, field=4, length=11), 6),
        (bch(10, 2, field=9), 5),
        (reed_solomon(7, 3), 5),
        (reed_solomon(6, 2, field=7), 5),
        (reed_solomon(6, 3, field=9), 4),
        (Padded(parent=bch(15, 5), zeros=2), 7),
    ],
    ids=repr,
)
def test_it_succeeds_exactly_when_a_codeword_is_within_the_designed_distance(code, designed, rng):
    book, counts = codewords(code), rng.integers(designed + 1, size=(2, 600))
    words = damage(code.draw(600, rng), code.alphabet, counts[0] * 2 // 3, counts[1], rng)
    decoded = ALGEBRAIC.prepare(code)(hard(words, code.alphabet))
    apart = distances(words, book)
    near = 2 * apart.min(axis=1) + (words < 0).sum(axis=1) < designed
    assert 0 < near.sum() < len(near)
    assert (decoded.success == near).all()
    assert (decoded.words == np.where(near[:, None], book[apart.argmin(axis=1)], words)).all()


@pytest.fixture
def slow_field():
    """Makes fields of galois with arithmetic in Python, which is far quicker than compiling it."""
    made = []

    def field(order, **options):
        made.append(galois.GF(order, compile="python-calculate", **options))
        return made[-1]

    yield field
    for each in made:
        each.compile("auto")


@pytest.mark.parametrize(("n", "k", "order"), [(15, 7, 2), (63, 51, 2), (8, 4, 3), (7, 3, 8)])
def test_words_and_decisions_equal_those_of_galois(slow_field, n, k, order, rng):
    ours = reed_solomon(n, k) if order == 8 else bch(n, k, field=order)
    generator, base = ours.generator, slow_field(3 if order == 3 else 2)
    if order == 8:
        theirs = galois.ReedSolomon(n, k, field=slow_field(order))
    else:
        polynomial = galois.matlab_primitive_poly(order, galois.ilog(n + 1, order))
        roots = slow_field(n + 1, irreducible_poly=polynomial)
        theirs = galois.BCH(n, k, field=base, extension_field=roots)
    assert (generator == np.array(theirs.G)).all()
    words = damage(ours.draw(30, rng), order, np.arange(30) % (theirs.t + 3), 0, rng)
    expected, errors = theirs.decode(words, output="codeword", errors=True)
    decoded = ALGEBRAIC.prepare(ours)(hard(words, order))
    assert (decoded.success == (errors >= 0)).all()
    assert (decoded.words == np.array(expected)).all()


def test_two_codes_used_in_turn_share_no_state(rng):
    codes = [bch(15, 7), bch(31, 21)]
    decoders = [ALGEBRAIC.prepare(code) for code in codes]
    for code, decode in 3 * list(zip(codes, decoders, strict=True)):
        sent = code.draw(50, rng)
        assert (decode(hard(damage(sent, 2, 2, 0, rng), 2)).words == sent).all()


@pytest.mark.parametrize(
    ("code", "distance"),
    [
        (bch(255, 223), 9),
        (bch(1024, 923), 22),
        (bch(80, 60, field=3), 8),
        (reed_solomon(255, 223), 33),
        (reed_solomon(204, 188), 17),
    ],
    ids=repr,
)
def test_long_codes_reach_their_distance_after_pickling(code, distance, rng):
    sent = code.draw(60, rng)
    words = damage_to_the_limit(sent, code.alphabet, distance, rng)
    decoded = ALGEBRAIC.prepare(pickle.loads(pickle.dumps(code)))(hard(words, code.alphabet))
    assert code.d == distance
    assert decoded.success.all() and (decoded.words == sent).all()
