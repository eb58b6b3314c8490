"""BCH and Reed-Solomon codes over fields with other polynomials than the usual ones."""

import galois
import numpy as np
import pytest

import barrierlab as bl
from barrierlab import testing
from barrierlab.algebra import read_matrix, weight_enumerator, write_alist
from barrierlab.algebra.weights import mds_weights
from barrierlab_plugins.codes.constituent.fields import usual_polynomial
from plugins.brute_force import galois_field

DATA_MATRIX_WORD = [137, 172, 229, 87, 185, 15, 115, 244]


def test_a_data_matrix_word_is_encoded_and_corrected():
    code = bl.make_code("reed_solomon", n=8, k=3, polynomial=301)
    assert code.encode([DATA_MATRIX_WORD[:3]]).tolist() == [DATA_MATRIX_WORD]
    damaged = bl.Received.certain([[0, 172, -1, 87, 185, 15, 7, 244]], 256)
    assert bl.make_decoder("algebraic").prepare(code)(damaged).words.tolist() == [DATA_MATRIX_WORD]


@pytest.mark.parametrize(
    ("n", "k", "polynomial", "generator"),
    [(15, 11, 25, "11001"), (15, 7, 25, "100010111"), (15, 7, 19, "111010001")],
)
def test_a_bch_code_has_the_generator_polynomial_of_its_field(n, k, polynomial, generator):
    # Lin and Costello give the last. A reciprocal field polynomial gives its reciprocal.
    code = bl.make_code("bch", n=n, k=k, polynomial=polynomial)
    assert "".join(map(str, code.generator[-1, k - 1 :])) == generator
    testing.check_decoder(bl.make_decoder("algebraic"), code, bl.make_channel("bsc", p=0.1))


@pytest.mark.parametrize(("order", "polynomial"), [(8, 13), (9, 14), (16, 25)])
def test_reed_solomon_words_have_their_roots_in_galois_arithmetic(order, polynomial):
    code = bl.make_code("reed_solomon", n=7, k=3, field=order, polynomial=polynomial)
    with galois_field(order) as usual:  # Nothing is compiled inside.
        field = galois.GF(order, irreducible_poly=polynomial, compile="python-calculate")
        roots = field(field.characteristic) ** np.arange(1, 5)
        for word in code.encode(field.Random((5, 3), seed=1)).tolist():
            assert not galois.Poly(word, field=field)(roots).any()
    assert weight_enumerator(code.checks) == list(mds_weights(7, 4, order))
    with pytest.raises(bl.InputError, match="modulo"):
        code.encode(usual([[1, 5, 7]]))


@pytest.mark.parametrize("name", ["algebraic", "syndrome", "gaussian", "peeling", "viterbi", "bp"])
@pytest.mark.parametrize("length", [7, 6])
def test_every_decoder_fills_erasures_in_the_codes_own_numbering(name, length):
    code = bl.make_code("reed_solomon", n=7, k=4, polynomial=13, length=length)
    words = code.draw(20, np.random.default_rng(0))
    received = bl.Received.certain(np.where(np.arange(length) == 1, -1, words), 8)
    decoded = bl.make_decoder(name).prepare(code)(received)
    assert decoded.success.all() and np.array_equal(decoded.words, words)


@pytest.mark.parametrize("name", ["two_step", "gmd", "joint_elimination"])
def test_it_serves_as_a_residual_code(name):
    residual = bl.make_code("reed_solomon", n=7, k=4, polynomial=13)
    code = bl.make_code(
        "composite", alphabet=9, indicator=bl.make_code("hamming"), residual=residual
    )
    channel, stop = bl.make_channel("barrier_count", down=1, up=0), bl.Stop(frames=300)
    assert code.contains(code.draw(20, np.random.default_rng(0))).all()
    assert bl.simulate(code, channel, bl.make_decoder(name), stop=stop, workers=1).bler == 0


@pytest.mark.parametrize(
    "options",
    [
        {"n": 15, "k": 9, "field": 4, "polynomial": 25},
        {"n": 63, "k": 59, "field": 8, "polynomial": 67},
        {"n": 8, "k": 4, "field": 3, "polynomial": 17},
        {"n": 6, "k": 2, "field": 7, "polynomial": 9},
    ],
)
def test_bch_codes_over_larger_fields_keep_their_contract(options):
    code = bl.make_code("bch", **options)
    assert code.checks != bl.make_code("bch", **options | {"polynomial": None}).checks
    testing.check_constituent_code(code)
    testing.check_decoder(bl.make_decoder("algebraic"), code, bl.make_channel("bsc", p=0.05))


def test_naming_the_usual_polynomial_changes_nothing():
    named, usual = (bl.make_code("reed_solomon", field=256, polynomial=x) for x in (285, None))
    assert named.checks == usual.checks


def test_a_saved_matrix_is_of_an_equivalent_code(tmp_path):
    write_alist(bl.make_code("reed_solomon", n=7, k=3, polynomial=13).checks, tmp_path / "h.alist")
    assert weight_enumerator(read_matrix(tmp_path / "h.alist").checks) == list(mds_weights(7, 4, 8))


def test_its_folder_is_reproduced(tmp_path):
    code = bl.make_code("reed_solomon", n=7, k=3, polynomial=13)
    bl.sweep(code, bl.make_channel("bsc", p=0.2), out=tmp_path, workers=1, progress=False)
    assert bl.reproduce(tmp_path, workers=1).agrees


@pytest.mark.parametrize(
    ("name", "polynomial"),
    [
        ("reed_solomon", 283),  # AES's is irreducible, but x has the order 51.
        ("reed_solomon", 257),
        ("reed_solomon", 10**30),
        ("bch", 31),
        ("bch", 24),
        ("bch", 285),
        ("bch", 0),
        ("bch", -19),
    ],
)
def test_a_polynomial_that_is_not_primitive_is_refused(name, polynomial):
    with pytest.raises(bl.OptionError, match=f"polynomial={polynomial}"):
        bl.make_code(name, polynomial=polynomial)


@pytest.mark.parametrize("degree", range(2, 17))
def test_the_usual_binary_polynomial_is_matlabs(degree):
    with galois_field(2):
        assert usual_polynomial(2, 2**degree) == int(galois.matlab_primitive_poly(2, degree))
