"""Reed-Muller codes over GF(q), and roots other than the narrow-sense ones."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra import field_tables, weight_enumerator
from barrierlab.cli.main import main
from plugins.brute_force import (
    all_words,
    codewords,
    damage,
    damage_to_the_limit,
    distances,
    galois_field,
    hard,
)

ALGEBRAIC = bl.make_decoder("algebraic")


def reed_muller(r, m, q):
    return bl.make_code("reed_muller", r=r, m=m, field=q)


@st.composite
def parameters(draw, longest):
    q = draw(st.sampled_from([2, 3, 4, 5, 7, 8, 9, 16]))
    m = draw(st.sampled_from([m for m in range(1, 9) if q**m <= longest]))
    return draw(st.integers(0, m * (q - 1))), m, q


@pytest.mark.parametrize(
    ("r", "q", "sizes"), [(1, 3, (9, 3, 6)), (2, 3, (9, 6, 3)), (2, 4, (16, 6, 8))]
)
def test_listing_the_words_confirms_the_textbook_sizes(r, q, sizes):
    code = reed_muller(r, 2, q)
    weights = np.sort(np.count_nonzero(np.unique(bl.all_codewords(code), axis=0), axis=1))
    assert (code.n, code.k, code.d) == sizes and code.distance.exact
    assert (len(weights), weights[1]) == (q ** sizes[1], sizes[2])


@given(parameters(81))
def test_the_code_is_spanned_by_the_monomials_up_to_its_order(case):
    r, m, q = case
    code, multiply = reed_muller(*case), field_tables(q).multiply
    points = np.arange(q**m)[:, None] // q ** np.arange(m) % q
    monomials = np.ones((q**m, q**m), np.int16)
    for variable, power in itertools.product(range(m), range(1, q)):
        raised = points[:, variable] >= power
        monomials[raised] = multiply[monomials[raised], points[:, variable]]
    low = points.sum(axis=1) <= r
    assert (code.contains(monomials) == low).all() and code.k == low.sum()
    if q ** min(code.k, code.n - code.k) <= 2**18:
        assert np.flatnonzero(weight_enumerator(code.checks))[1] == code.d


@given(parameters(256), st.integers(0, 3))
def test_the_usual_decoders_correct_all_that_the_distance_guarantees(case, dropped):
    code, q, rng = reed_muller(*case), case[2], np.random.default_rng(0)
    distance, code = code.d, code.shortened(code.n - min(dropped, code.k - 1))
    sent = code.draw(20, rng)
    mixed, erased = (
        damage_to_the_limit(sent, q, distance, rng),
        damage(sent, q, 0, distance - 1, rng),
    )
    for name, words in (("algebraic", mixed), (reed_muller(*case).usual_erasure_decoder, erased)):
        decoded = bl.make_decoder(name).prepare(code)(hard(words, q))
        assert decoded.success.all() and (decoded.words == sent).all()


@pytest.mark.parametrize("case", [(1, 2, 3), (2, 2, 3), (1, 2, 4), (3, 2, 3), (1, 4, 2)], ids=str)
def test_beyond_the_distance_the_decoder_fails_and_returns_what_came(case, rng):
    code, q = reed_muller(*case), case[2]
    book = codewords(code)
    words = damage(
        code.draw(600, rng), q, rng.integers(code.d + 1, size=600), np.arange(600) % 3, rng
    )
    costs = 2 * distances(words, book) + (words < 0).sum(axis=1, keepdims=True)
    near = costs.min(axis=1) < code.d
    decoded = ALGEBRAIC.prepare(code)(hard(words, q))
    assert 0 < near.sum() < len(near) and (decoded.success == near).all()
    assert (decoded.words == np.where(near[:, None], book[costs.argmin(axis=1)], words)).all()


def test_a_word_of_the_bch_supercode_alone_is_a_failure():
    # RM(2,6) is (64, 22, 16), inside the extended (64, 24, 16) BCH code.
    code, supercode = reed_muller(2, 6, 2), bl.make_code("bch", n=64, k=24)
    places = [supercode.locator_exponents.tolist().index(e) for e in code.locator_exponents]
    words = supercode.draw(100, np.random.default_rng(0))[:, places]
    inside = code.contains(words)
    assert 0 < inside.sum() < 100
    assert (ALGEBRAIC.prepare(code)(hard(words, 2)).success == inside).all()


def test_a_barrier_code_with_a_ternary_reed_muller_residual_runs(tmp_path):
    line = (
        "run alphabet=4 indicator=bch indicator.n=31 indicator.k=16 indicator.length=27 "
        "residual=reed_muller residual.r=3 residual.m=3 channel=barrier_count channel.down=2 "
        "channel.up=1 stop.frames=500 workers=1 tracking.enabled=false"
    )
    assert main([*line.split(), f"out={tmp_path}"]) == 0
    (result,) = bl.load_results(tmp_path)
    assert result.frames >= 500 and result.block_errors == 0


def test_listing_plugins_and_building_a_binary_code_import_no_galois():
    script = (
        "import sys, barrierlab as bl; from barrierlab.cli.main import main; main(['list']);"
        "bl.make_code('reed_muller', r=2, m=5).checks; sys.exit('galois' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_first_root_0_gives_the_parity_of_a_qr_code(rng):
    code = bl.make_code("reed_solomon", n=26, k=16, field=256, first_root=0)
    data = [32, 91, 11, 120, 209, 114, 220, 77, 67, 64, 236, 17, 236, 17, 236, 17]
    word = code.encode([data])
    assert word[0].tolist() == [*data, 196, 35, 39, 119, 235, 215, 231, 226, 93, 23]
    decoded = ALGEBRAIC.prepare(code)(hard(damage(word, 256, 4, 2, rng), 256))
    assert decoded.success[0] and (decoded.words == word).all()


@pytest.mark.parametrize(("q", "first"), [(16, 0), (16, 13), (9, 3), (13, 7), (256, 112)])
def test_reed_solomon_words_vanish_at_their_roots(q, first, rng):
    code = bl.make_code("reed_solomon", n=8, k=3, field=q, first_root=first)
    sent = code.draw(50, rng)
    with galois_field(q) as field:
        for root in field.primitive_element ** np.arange(first, first + 5):
            terms = field(sent[:3].astype(int)) * root ** np.arange(7, -1, -1)
            assert not np.add.reduce(terms, axis=1).any()
    decoded = ALGEBRAIC.prepare(code)(hard(damage_to_the_limit(sent, q, 6, rng), q))
    assert decoded.success.all() and (decoded.words == sent).all()


def test_first_root_0_gives_the_even_weight_subcode_of_a_bch_code():
    whole, even = bl.make_code("bch", n=15, k=7), bl.make_code("bch", n=15, k=6, first_root=0)
    words = all_words(15, range(2))
    assert (even.contains(words) == (whole.contains(words) & (words.sum(axis=1) % 2 == 0))).all()
