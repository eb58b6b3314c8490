"""Every Q from 3 to 17, and above all those whose Q - 1 is no prime power."""

import copy
import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab import algebra, make_channel, make_code, make_decoder, testing
from barrierlab.experiments.building import Setup

HAMMING, PARITY = make_code("hamming"), make_code("parity")
# Its factors have other dimensions on most supports.
UNEVEN = make_code("per_field", first=HAMMING, second=PARITY)


def composite(alphabet, residual=PARITY, name="composite"):
    return make_code(name, alphabet=alphabet, indicator=HAMMING, residual=residual)


@pytest.mark.parametrize(
    ("alphabet", "count", "bits"), [(7, 48_421, 10.62397), (16, 11_415_826, 14.01141)]
)
def test_hamming_with_one_parity_check_has_the_known_size(alphabet, count, bits):
    code = composite(alphabet)
    assert (code.bits_per_word, code.bits_per_word_error) == (pytest.approx(bits, abs=5e-6), 0)
    assert ((alphabet - 1) ** code.dimensions(bl.all_codewords(HAMMING))).sum() == count


@pytest.mark.parametrize("alphabet", [7, 11, 15, 16])
def test_parity_is_the_sum_modulo_q_minus_1_where_that_is_square_free(alphabet):
    code = make_code("zero_free", alphabet=alphabet, residual=make_code("parity", n=3))
    words = np.array(list(itertools.product(range(1, alphabet), repeat=3)))
    members = (words - 1).sum(axis=1) % (alphabet - 1) == 0
    assert np.array_equal(code.contains(words), members)
    assert sorted(bl.all_codewords(code).tolist()) == words[members].tolist()


@pytest.mark.parametrize("name", ["composite", "per_weight"])
def test_factors_of_unequal_dimension_are_listed_and_weighed_whole(name):
    indicator = make_code("parity", n=5)
    residual = make_code("per_field", first=HAMMING.shortened(5), second=indicator)
    code = make_code(name, alphabet=7, indicator=indicator, residual=residual)
    words = np.array(list(itertools.product(range(7), repeat=5)))
    symbols = np.maximum(words - 1, 0)
    if name == "per_weight":
        symbols = np.take_along_axis(symbols, np.argsort(words == 0, kind="stable"), 1)
    members = ((words > 0).sum(axis=1) % 2 == 0) & (symbols.sum(axis=1) % 3 == 0)
    members &= ~(symbols @ HAMMING.shortened(5).checks.toarray().T % 2).any(axis=1)
    assert sorted(bl.all_codewords(code).tolist()) == words[members].tolist()
    _, which, sizes = np.unique(words[members] > 0, axis=0, return_inverse=True, return_counts=True)
    assert np.allclose(code.log_prior(words[members]), -np.log(16 * sizes[which]))
    assert code.bits_per_word == pytest.approx(4 + np.log2(sizes).mean())
    testing.check_barrier_code(code)


def test_the_payload_fills_the_roomier_factor_too():
    code = make_code("zero_free", alphabet=7, residual=UNEVEN)
    assert code.payload_bits == math.floor(math.log2(6**4)) + math.floor(math.log2(3**2))
    messages = np.arange(2**13)[:, None] >> np.arange(13) & 1
    assert np.array_equal(code.recover(code.encode(messages)), messages)


def barrier_errors(word, alphabet, down, up):
    """Every word that up to so many errors of each kind make of this one."""

    def subsets(places, most):
        return [each for size in range(most + 1) for each in itertools.combinations(places, size)]

    for fallen in subsets(np.flatnonzero(word), down):
        for risen in subsets(np.flatnonzero(word == 0), up):
            for symbols in itertools.product(range(1, alphabet), repeat=len(risen)):
                read = word.copy()
                read[list(fallen)], read[list(risen)] = 0, symbols
                yield read


@pytest.mark.parametrize("alphabet", range(3, 18))
def test_a_small_code_keeps_its_guarantee_and_every_message_comes_back(alphabet):
    code = make_code("guaranteed", alphabet=alphabet, n=5, down=1, up=0)
    assert {(1, 0), (0, 1)} <= set(bl.guarantees(code))
    messages = np.arange(2**code.payload_bits)[:, None] >> np.arange(code.payload_bits) & 1
    assert np.array_equal(code.recover(code.encode(messages)), messages)
    words = bl.all_codewords(code)
    pairs = [
        (word, read)
        for word in words[:: 1 + len(words) // 200]
        for errors in ((1, 0), (0, 1))
        for read in barrier_errors(word, alphabet, *errors)
    ]
    sent, read = map(np.array, zip(*pairs, strict=True))
    received = make_channel("barrier", p=0.01, q=0.01).prepare(code).receive(read)
    for name in ("bounded_distance", "two_step", "gmd"):
        decoded = make_decoder(name).prepare(code)(received)
        assert decoded.success.all() and np.array_equal(decoded.words, sent), name


@pytest.mark.parametrize("name", ["two_step", "gmd", "list", "joint_spa", "bounded_distance"])
def test_decoders_keep_their_contract_on_two_fields(name):
    channel = make_channel("barrier", p=0.05, q=0.1)
    testing.check_decoder(make_decoder(name), composite(7, UNEVEN), channel)


@pytest.mark.parametrize(("alphabet", "p"), [(7, 0.2), (13, 0.2), (16, 0.2), (16, 1e-20)])
def test_joint_spa_is_exact_where_the_factors_checks_form_a_tree(alphabet, p):
    # The three checks, one in each layer, share the first position alone.
    rows = [[[1, 1, 0, 0]], [[1, 0, 1, 0]], [[1, 0, 0, 2]]]
    fields = (2, *algebra.factor_fields(alphabet - 1))
    indicator, first, second = (
        make_code("matrix", entries=row, field=q) for row, q in zip(rows, fields, strict=True)
    )
    residual = make_code("per_field", first=first, second=second)
    code = make_code("composite", alphabet=alphabet, indicator=indicator, residual=residual)
    logs = np.random.default_rng(0).random((6, 4, alphabet)) * math.log(p)
    decoder = make_decoder("joint_spa", priors="flat", early_stop=False, iterations=4)
    found = decoder.prepare(code, posteriors=True)(bl.Received(log_likelihoods=logs)).posteriors
    words = bl.all_codewords(code)
    for frame, posteriors in zip(logs, found, strict=True):
        weights = np.exp(frame[np.arange(4), words].sum(axis=1))
        exact = [np.bincount(column, weights, alphabet) / weights.sum() for column in words.T]
        assert np.allclose(posteriors, exact, atol=1e-5)


@pytest.mark.parametrize("name", ["joint", "joint_osd"])
def test_ternary_decoders_say_what_to_use(name):
    with pytest.raises(bl.InputError, match=r"needs alphabet=3.*use joint_spa"):
        make_decoder(name).prepare(composite(7))


@pytest.mark.parametrize("alphabet", [7, 13])
def test_shaped_words_come_back_also_in_a_worker(alphabet):
    indicator = make_code("ldpc", n=60, k=48, even_rows=True)
    residual = make_code(
        "per_field", first=make_code("ldpc", n=60, k=54), second=make_code("parity", n=60)
    )
    parts = {"alphabet": alphabet, "indicator": indicator, "residual": residual}
    plain, shaped = (make_code("composite", shaped=each, **parts) for each in (False, True))
    assert shaped.encoder_name == "shaped-1" and shaped.payload_bits > plain.payload_bits
    for code in (plain, shaped):
        messages = np.random.default_rng(0).integers(2, size=(200, code.payload_bits))
        messages[:2] = [[0], [1]]
        words = code.encode(messages)
        assert code.contains(words).all()
        assert np.array_equal(pickle.loads(pickle.dumps(code)).recover(words), messages)


def test_a_recipe_whose_length_depends_on_the_field_is_shortened():
    assert [(each.n, each.k) for each in composite(16, HAMMING).residual.factors] == [(7, 4)] * 2
    for length in (7, 10):
        flat = {"code": "zero_free", "alphabet": 16, "residual": "hamming"}
        assert Setup().build(flat | {"residual.length": length}, bl.Stop, ["code"]).code.n == length
    with pytest.raises(bl.InputError, match="length 7 but the residual code 9"):
        composite(7, make_code("parity", n=9))


def test_a_recipe_keeps_its_keys_when_the_alphabet_is_scanned():
    code, stop = composite(7), bl.Stop(frames=64)
    results = bl.sweep(
        code, make_channel("barrier"), scan={"alphabet": [3, 7, 16]}, stop=stop, workers=1
    )
    table = results.to_frame()
    assert table["alphabet"].tolist() == [3, 7, 16]
    assert not any(column.startswith("residual") for column in table)  # Only what varies is shown.


@pytest.mark.parametrize(
    ("residual", "cause"),
    [
        (make_code("parity", field=3), r"residual.field=3 .* GF\(2\) and GF\(3\)"),
        (make_code("hamming", extended=True), r"residual.extended=True .*per_field"),
        (make_code("per_field", first=PARITY, second=HAMMING), "length 7 but its second 13"),
    ],
)
def test_a_residual_code_that_cannot_be_built_in_both_fields_is_refused(residual, cause):
    with pytest.raises(bl.InputError, match=cause):
        composite(7, residual)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(order=st.integers(2, 16), data=st.data())
def test_residues_give_their_symbols_back(order, data):
    symbols = np.int16(data.draw(st.lists(st.integers(-1, order - 1), min_size=1)))
    fields = algebra.factor_fields(order)
    assert math.prod(fields) == order and all(map(algebra.is_field_order, fields))
    residues = algebra.to_residues(symbols, fields)
    assert np.array_equal(algebra.from_residues(residues, fields), symbols)


def test_the_shorter_factor_sets_the_distance_and_a_lost_word_loses_every_bit_once():
    code = make_code("zero_free", alphabet=7, residual=UNEVEN)
    assert bl.info(code).corrects_erasures == 1
    lost = bl.simulate(code, make_channel("barrier", p=1), stop=bl.Stop(frames=32), workers=1)
    assert lost.bit_error_rate == pytest.approx(1)


def test_a_copy_of_a_code_over_two_fields_keeps_its_recipe():
    code = bl.make_code("parity", n=5).over_alphabet(6)
    assert copy.copy(code).over_alphabet(2).k == 4
