import numpy as np
import pytest

import barrierlab as bl
from barrierlab.algebra.weights import distance_bound, weight_enumerator
from plugins.brute_force import damage, hard

CODES = [
    ("hamming", {"m": 3}, (7, 4, 3)),
    ("hamming", {"m": 4, "extended": True}, (16, 11, 4)),
    ("hamming", {"m": 3, "field": 3}, (13, 10, 3)),
    ("hamming", {"m": 2, "field": 9}, (10, 8, 3)),
    ("hamming", {"m": 5, "length": 20}, (20, 15, 3)),
    ("repetition", {"n": 1}, (1, 1, 1)),
    ("repetition", {"n": 64, "field": 3}, (64, 1, 64)),
    ("repetition", {"n": 301}, (301, 1, 301)),
    ("parity", {"n": 500, "field": 4}, (500, 499, 2)),
    ("reed_muller", {"r": 0, "m": 4}, (16, 1, 16)),
    ("reed_muller", {"r": 2, "m": 6}, (64, 22, 16)),
    ("reed_muller", {"r": 3, "m": 3}, (8, 8, 1)),
    ("reed_muller", {"r": 2, "m": 5, "length": 25}, (25, 9, 8)),
    ("bch", {"n": 31, "k": 16}, (31, 16, 7)),
    ("bch", {"n": 23, "k": 12}, (23, 12, 7)),
    ("bch", {"n": 24, "k": 12}, (24, 12, 8)),
    ("bch", {"n": 11, "k": 6, "field": 3}, (11, 6, 5)),
    ("bch", {"n": 63, "k": 10}, (63, 10, 27)),
    ("bch", {"n": 31, "k": 21, "length": 11}, (11, 1, 7)),
    ("reed_solomon", {"n": 7, "k": 4}, (7, 4, 4)),
    ("reed_solomon", {"n": 10, "k": 4, "field": 13, "length": 9}, (9, 3, 7)),
]


@pytest.mark.parametrize(("name", "options", "sizes"), CODES, ids=str)
def test_sizes_are_right_and_the_usual_decoders_reach_the_distance(name, options, sizes, rng):
    code = bl.make_code(name, **options)
    order, distance = code.alphabet, sizes[2]
    assert (code.n, code.k, code.d) == sizes
    assert distance_bound(code.checks) == (distance, True)
    sent = code.draw(200, rng)
    for decoder, words in [
        (code.usual_decoder, hard(damage(sent, order, (distance - 1) // 2, 0, rng), order)),
        (
            code.usual_erasure_decoder,
            bl.Received.certain(damage(sent, order, 0, distance - 1, rng), order),
        ),
    ]:
        decoded = bl.make_decoder(decoder).prepare(code)(words)
        assert decoded.success.all() and (decoded.words == sent).all()


def test_the_golay_code_has_its_published_weights():
    counts = weight_enumerator(bl.make_code("bch", n=24, k=12).checks)
    assert counts[::4] == [1, 0, 759, 2576, 759, 0, 1]


def test_a_reed_muller_code_holds_the_monomials_up_to_its_order():
    points = np.arange(32)
    monomials = points & points[:, None] == points[:, None]
    inside = bl.make_code("reed_muller", r=2, m=5).contains(monomials)
    assert (inside == (np.bitwise_count(points) <= 2)).all()


@pytest.mark.parametrize(
    ("name", "options", "advice"),
    [
        ("bch", {"n": 15, "k": 8}, r"code.k=8 .* use 7 \(distance 5\) or 11 \(distance 3\)"),
        ("bch", {"n": 100, "k": 50}, "use n=127 with length=100"),
        ("bch", {"n": 65535, "k": 1}, "16,777,216 entries"),
        ("hamming", {"m": 40}, "2 to 16"),
        ("hamming", {"extended": True, "field": 3}, "needs a binary code"),
        ("reed_muller", {"r": 4, "m": 3}, "0 to 3"),
        ("reed_muller", {"r": 7, "field": 3}, "0 to 6"),
        ("reed_muller", {"m": 10**9, "field": 3}, "1 to 10"),
        ("reed_muller", {"r": 4, "m": 10, "field": 3}, "16,777,216 entries.* use 16 or more"),
        ("bch", {"n": 16, "first_root": 0}, "use 1, or n=15"),
        ("reed_solomon", {"first_root": -1, "field": 16}, "0 to 15"),
        ("ldpc", {"distinct_columns": 1}, "true or false"),
        ("reed_solomon", {"n": 15, "field": 8}, "below 8"),
        ("reed_solomon", {"n": 7, "k": 7}, "1 to 6"),
        ("guaranteed", {"n": 6, "down": 1, "up": 2}, "a length of 7 or more"),
    ],
)
def test_an_impossible_code_is_refused_with_what_would_work(name, options, advice):
    with pytest.raises(bl.InputError, match=advice):
        bl.make_code(name, **options)


@pytest.mark.parametrize("name", ["algebraic", "reed", "rpa", "syndrome", "gaussian"])
def test_decoders_refuse_other_families_with_a_reason(name):
    others = [bl.make_code("guaranteed", n=7, down=0)]
    others += [] if name in ("syndrome", "gaussian") else [bl.make_code("hamming")]
    for code in others:
        with pytest.raises(bl.InputError, match=f"{name} does not suit this code: it "):
            bl.make_decoder(name).prepare(code)
