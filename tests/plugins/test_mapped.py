"""Binary codes on cells of more levels, and the payload of a linear code as one number."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab import make_channel, make_code, make_decoder

BCH = make_code("bch", n=15, k=7, length=12)
LDPC = make_code("ldpc", n=48)


def mapped(alphabet, binary=BCH, **options):
    return make_code("mapped", alphabet=alphabet, binary=binary, **options)


def test_the_encoder_keeps_its_words():
    bits = [[0, 0, 0, 0, 0, 1, 0, 1, 1, 0, 1, 0, 1, 1, 0, 1, 1, 1, 1, 0, 1, 1, 0, 0]]
    even = make_code("parity", n=24)
    words = {size: mapped(size, even).encode([bits[0][:-1]])[0].tolist() for size in (3, 4, 8, 16)}
    assert words[8] == [0, 1, 2, 3, 4, 5, 6, 7]
    assert words[4] == [0, 0, 1, 1, 3, 3, 2, 1, 2, 3, 2, 0]
    assert words[16] == [0, 6, 12, 9, 11, 8]
    assert words[3] == [0, 0, 0, 1, 0, 2, 1, 2, 2, 2, 2, 1, 2, 0, 1, 0]
    assert mapped(3).encoder_name == "mapped-1"


@pytest.mark.parametrize("size", range(3, 18))
def test_labels_that_differ_by_one_level_along_their_path_differ_in_one_bit(size):
    code = mapped(size, make_code("parity", n=420))
    assert code.label_bits / code.label_cells == int(np.log2(size**2)) / 2
    steps = np.arange(2**code.label_bits)
    symbols = code.symbols_of_label[steps ^ steps >> 1]
    assert (np.abs(np.diff(symbols, axis=0)).sum(axis=1) == 1).all()


def test_the_ninth_pair_is_no_codeword_and_its_bits_are_erased():
    code = mapped(3)
    word = np.zeros((1, 8), int)
    word[0, 2:4] = 1
    assert not code.contains(word)[0]
    assert code.to_bits(word)[0].tolist() == [0] * 3 + [-1] * 3 + [0] * 6
    decoded = make_decoder("algebraic").prepare(code)(bl.Received.certain(word, 3))
    assert decoded.success[0] and not decoded.words.any()


@pytest.mark.parametrize("size", [3, 4, 5])
@pytest.mark.parametrize("is_soft", [False, True])
def test_a_bits_llr_sums_over_the_labels(size, is_soft):
    code, rng = mapped(size), np.random.default_rng(size)
    symbols = rng.integers(-1, size, (3, code.n))
    received = bl.Received(symbols, table=rng.normal(size=(size + 1, size)))
    if is_soft:
        received = bl.Received(log_likelihoods=rng.normal(size=(3, code.n, size)))
    chances, width = np.exp(received.log_likelihoods), code.label_bits
    sums = np.zeros((3, 12, 2))
    groups = itertools.product(range(size), repeat=code.label_cells)
    for group, label in zip(groups, code.chosen_labels, strict=True):
        for at in range(12 if label >= 0 else 0):
            first = at // width * len(group)
            chance = np.prod([chances[:, first + i, each] for i, each in enumerate(group)], axis=0)
            sums[:, at, int(f"{label:0{width}b}"[at % width])] += chance
    expected = np.log(sums[..., 0] / sums[..., 1])
    np.testing.assert_allclose(code.demapped(received).llrs, expected, atol=1e-5)


@pytest.mark.parametrize("size", [3, 4, 8, 16])
def test_what_info_guarantees_holds_per_cell(size):
    code = mapped(size)
    words = bl.all_codewords(code)
    distance = min((a != b).sum() for a, b in itertools.combinations(words, 2))
    facts = bl.info(code, make_channel("bsc"))
    assert facts.corrects_erasures == -(-5 // code.label_bits) - 1 < distance
    assert facts.guarantees[0] == [0, facts.corrects_errors]
    assert make_decoder("algebraic").promise(code) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": [0, 1, 2, 2]}, "do not label 4 levels"),
        ({"labels": [0, 1, 2, -1]}, "do not label 4 levels"),
        ({"labels": [0, 1]}, "do not label 4 levels"),
        ({"binary": make_code("hamming")}, "code.binary.length=6"),
        ({"binary": make_code("parity", n=8, field=4)}, r"over GF\(2\)"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bl.InputError, match=message):
        mapped(4, **options)


def test_other_labels_are_other_frames():
    from barrierlab.simulation.task import Task

    codes = mapped(4), mapped(4, labels=[1, 0, 3, 2])
    first, second = (Task(code=each, channel=make_channel("bsc")) for each in codes)
    assert first.frames_identity != second.frames_identity


@pytest.mark.parametrize("size", [3, 4])
def test_a_file_survives_the_channel(size, tmp_path):
    code, channel = mapped(size, LDPC), make_channel("bsc", p=0.002)
    (tmp_path / "in").write_bytes(bytes(range(256)))
    bl.pack(code, tmp_path / "in", tmp_path / "cells")
    bl.transmit(code, channel, tmp_path / "cells", tmp_path / "read")
    bl.unpack(code, channel, tmp_path / "read", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == bytes(range(256))


@given(st.sampled_from([(3, 242, 237), (5, 124, 121), (3, 26, 23)]), st.randoms())
def test_a_dense_payload_is_the_message_as_one_number(sizes, random):
    field, n, k = sizes
    code = make_code("bch", field=field, n=n, k=k, length=n - 1, dense_payload=True)
    radix = code.radix
    assert 2**radix.bits <= field**code.k < 2 ** (radix.bits + 1)
    number = random.getrandbits(radix.bits)
    bits = np.array([[number >> place & 1 for place in range(radix.bits)]], np.int16)
    digits = radix.to_digits(bits)
    assert digits.tolist() == [[number // field**place % field for place in range(code.k)]]
    assert np.array_equal(radix.to_bits(digits), bits)
    assert code.encoder_name == "systematic-1+dense-1"
