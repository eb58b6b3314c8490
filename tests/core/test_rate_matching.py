"""Punctured and shortened positions, against the listed words of the whole code."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab import testing
from barrierlab.core.catalogue import describe

TABLE = [[0, 1, 3, 2, 0, -1, -1], [3, 2, 0, 1, 0, 0, -1], [1, 2, 4, 0, -1, 0, 0]]
FRAMES = bl.Stop(errors=None, frames=400)


def lifted(**keys):
    return bl.make_code("matrix", entries=TABLE, lifting=7, **keys)


def barrier(indicator, residual="parity", name="composite", **keys):
    sent = indicator.n - len(indicator.punctured)
    return bl.make_code(name, indicator=indicator, residual=bl.make_code(residual, n=sent), **keys)


def as_set(words):
    return set(map(tuple, words.tolist()))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.lists(st.sampled_from("kkkps"), min_size=9, max_size=9))
def test_the_words_are_those_of_the_whole_code_with_zeros_where_it_is_shortened(seed, roles):
    assume("k" in roles)
    matrix, roles = np.random.default_rng(seed).integers(2, size=(4, 9)), np.array(roles)
    punctured, shortened = np.flatnonzero(roles == "p"), np.flatnonzero(roles == "s")
    every = np.array(list(itertools.product((0, 1), repeat=9)))
    words = every[~(every @ matrix.T % 2).any(axis=1) & ~every[:, shortened].any(axis=1)]
    code = bl.make_code("matrix", entries=matrix, punctured=punctured, shortened=shortened)
    assert as_set(bl.all_codewords(code)) == as_set(words[:, roles != "s"])
    assert code.punctured.tolist() == np.flatnonzero(roles[roles != "s"] == "p").tolist()
    assert code.rate == pytest.approx(np.log2(len(words)) / (roles == "k").sum())
    assume((roles == "k").sum() > 1)
    if len(as_set(words[:, roles == "k"])) < len(words):
        with pytest.raises(bl.InputError, match="a whole codeword"):
            barrier(code)
    else:
        indicator = barrier(code).indicator_code
        assert as_set(bl.all_codewords(indicator)) == as_set(words[:, roles == "k"])


def test_every_way_to_write_positions_gives_one_config():
    ways = [
        [0, 1, 2, 47, 48],
        ["0-2", "47-"],
        [range(47, 49), range(3)],
        np.array([48, 47, 2, 1, 0]),
    ]
    for way in ways:
        assert describe("code", lifted(punctured=way))["code.punctured"] == ["0-2", "47-48"]
    assert lifted(punctured=[], shortened=range(0)) == lifted()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"punctured": 49}, "code.punctured=49 lies outside the word; use 0 to 48"),
        ({"shortened": [-1]}, "outside"),
        ({"shortened": range(10**15)}, "outside"),
        ({"punctured": "60-"}, "outside"),
        ({"punctured": "5-3"}, "backwards"),
        ({"punctured": "0:4"}, "no position"),
        ({"punctured": [True, False]}, "no position"),
        ({"punctured": [1, 1, 0, 1]}, "twice"),
        ({"punctured": "0-5", "shortened": [5]}, "position 5, which is punctured"),
        ({"punctured": 0, "length": 48}, "position 0, which is punctured"),
        ({"shortened": 3, "length": 40}, "exclude each other"),
        ({"punctured": "0-"}, "nothing to send"),
        ({"shortened": "0-"}, "nothing to send"),
    ],
)
def test_wrong_positions_are_refused(keys, message):
    with pytest.raises(bl.OptionError, match=message):
        lifted(**keys)


def test_the_flags_of_a_qc_file_puncture_too(tmp_path):
    path = tmp_path / "h.qc"
    path.write_text("3 1 2\n0 1 0\n0 1 1\n")
    assert bl.make_code("matrix", path=path, punctured=5, shortened=2).punctured.tolist() == [
        0,
        1,
        4,
    ]
    with pytest.raises(bl.OptionError, match="cannot be both"):
        bl.make_code("matrix", path=path, shortened=1)


def test_puncturing_keeps_a_codes_own_encoder():
    whole, code = bl.make_code("polar", n=16), bl.make_code("polar", n=16, punctured=[0, 1])
    assert np.array_equal(code.generator, whole.generator)
    assert code.encoder_name == whole.encoder_name


def test_eb_n0_refers_to_the_bits_that_are_sent():
    # Any number of copies of one bit is as good as uncoded BPSK, with Q(√2) = 0.0786 at 0 dB.
    code = bl.make_code("repetition", n=9, punctured="0-5")
    channel, stop = bl.make_channel("awgn", ebn0_db=0), bl.Stop(errors=None, frames=20_000)
    result = bl.simulate(code, channel, bl.make_decoder("bp"), stop=stop, workers=1)
    assert result.message_bler == pytest.approx(0.0786, rel=0.08)  # over 3 sigma


@pytest.mark.parametrize("name", ["algebraic", "syndrome", "viterbi", "map"])
def test_a_matched_bch_code_corrects_what_is_left_of_its_distance(name):
    code = bl.make_code("bch", n=15, k=7, shortened=[2, 9], punctured=[0, 14])
    testing.check_constituent_code(code)
    words = code.draw(13, np.random.default_rng(0))
    link = bl.make_channel("bsc", p=0.01).prepare(code)
    decoded = bl.make_decoder(name).prepare(code)(link.receive(words ^ np.eye(13, dtype=int)))
    assert np.array_equal(decoded.words, words)


def test_a_folder_gives_back_the_positions_of_a_matrix_from_python(tmp_path):
    channel = bl.make_channel("bsc", p=0.05)
    codes = [lifted(shortened=3), lifted(shortened=3, punctured="42-")]
    bl.sweep(codes, channel, stop=FRAMES, workers=1, out=tmp_path, progress=False)
    rates = {str(r.parameters.get("code.punctured")): r.bler for r in bl.load_results(tmp_path)}
    assert rates["None"] < rates["['42-48']"]
    assert bl.reproduce(tmp_path, workers=1).agrees


@pytest.mark.parametrize("alphabet", [3, 4, 7])
def test_a_punctured_indicator_bit_has_no_cell(alphabet):
    code = barrier(lifted(punctured=["0-3", "47-"], shortened="25-27"), alphabet=alphabet)
    assert (code.n, code.indicator_code.k, len(code.punctured)) == (40, 25, 0)
    testing.check_barrier_code(code)
    assert pickle.loads(pickle.dumps(code)).matrices == code.matrices
    assert describe("code", code)["indicator.punctured"] == ["0-3", "47-48"]


@pytest.mark.parametrize("alphabet", [3, 4, 7])
def test_joint_sum_product_is_exact_on_a_tree_with_a_punctured_bit(alphabet):
    # Eliminating bit 0 would leave a graph with cycles.
    star = [[1, 1, 1, 0, 0, 0, 0], [1, 0, 0, 1, 1, 0, 0], [1, 0, 0, 0, 0, 1, 1]]
    indicator = bl.make_code("matrix", entries=star, punctured=0)
    free = bl.make_code("matrix", entries=np.zeros((1, 6), int))
    code = bl.make_code("composite", indicator=indicator, residual=free, alphabet=alphabet)
    logs = np.random.default_rng(1).normal(size=(5, 6, alphabet))
    decoder = bl.make_decoder("joint_spa", early_stop=False)
    found = decoder.prepare(code, posteriors=True)(bl.Received(log_likelihoods=logs)).posteriors
    words = bl.all_codewords(code)
    weights = np.exp(logs[:, np.arange(6), words].sum(axis=2) + code.log_prior(words))
    exact = np.einsum("fw,wps->fps", weights, np.eye(alphabet)[words])
    assert found == pytest.approx(exact / exact.sum(axis=2, keepdims=True), abs=1e-4)


@pytest.mark.parametrize("name", ["two_step", "bounded_distance", "gmd", "joint_osd"])
def test_a_punctured_indicator_code_corrects_what_is_left_of_its_distance(name):
    code = barrier(bl.make_code("bch", n=15, k=7, punctured=[0, 9]), "repetition")
    channel = bl.make_channel("barrier_count", down=0, up=1)
    assert bl.simulate(code, channel, bl.make_decoder(name), stop=FRAMES, workers=1).bler == 0
    assert bl.make_decoder("two_step").promise(code).distance == 5 - 2


def test_what_cannot_be_done_for_a_punctured_indicator_code_is_refused():
    code = barrier(lifted(punctured="0-3"))
    assert "punctured" in bl.density_evolution(code, bl.make_channel("barrier")).reason
    with pytest.raises(bl.InputError, match="no model for punctured"):
        bl.make_decoder("joint_min_sum", bits=6).prepare_model(code)
    with pytest.raises(bl.InputError, match="only an indicator code"):
        bl.make_code("zero_free", residual=lifted(punctured=0))


@pytest.mark.parametrize("keys", [{"length": 16}, {"shortened": "0-14"}], ids=str)
def test_the_usual_decoder_reaches_the_distance_however_a_bch_code_is_shortened(keys):
    # One word remains: the generator polynomial, octal 107657, of weight 11. The design has 7.
    code = bl.make_code("bch", n=31, k=16, **keys)
    assert code.d == (0o107657).bit_count()
    errors = np.random.default_rng(0).permuted(np.tile(np.arange(16) < 5, (50, 1)), axis=1)
    decode = bl.make_decoder(code.usual_decoder).prepare(code)
    decoded = decode(bl.make_channel("bsc").prepare(code).receive(errors))
    assert decoded.success.all() and not decoded.words.any()
