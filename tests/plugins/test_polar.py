"""Polar codes against their generator, and `scl` against enumeration and a slow twin."""

import decimal
import functools
import pickle
import runpy
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab import make_channel, make_code, make_decoder
from barrierlab.encoding.crc import passes_crc

AWGN, BSC = make_channel("awgn", ebn0_db=1), make_channel("bsc", p=0.1)
BEC, Z_CHANNEL = make_channel("bec", epsilon=0.45), make_channel("barrier", p=0, q=0.2)
polar = functools.partial(make_code, "polar")


def scl(code, size):
    return make_decoder("scl", size=size).prepare(code)


def frames_of(code, channel, count):
    rng = np.random.default_rng(0)
    sent = code.draw(count, rng)
    return sent, channel.prepare(code).transmit(sent, rng)


@functools.cache
def transform(n):
    """The Kronecker power, which is its own inverse."""
    return np.kron([[1, 0], [1, 1]], transform(n // 2)) if n > 1 else np.ones((1, 1), int)


def llr_of_next_bit(llrs, decided):
    half = len(llrs) // 2
    if not half:
        return llrs[0]
    a, b = llrs[:half], llrs[half:]
    if len(decided) < half:
        return llr_of_next_bit(np.sign(a * b) * np.minimum(abs(a), abs(b)), decided)
    left = np.array(decided[:half]) @ transform(half) % 2
    return llr_of_next_bit(b + (1 - 2 * left) * a, decided[half:])


def twin_list(llrs, frozen, size):
    """The words of the final list, best first: bit by bit, with no shortcut."""
    paths = [(0.0, ())]
    for bit in range(len(llrs)):
        longer = []
        for metric, decided in paths:
            llr = llr_of_next_bit(llrs, decided)
            longer.append((metric + max(-llr, 0), (*decided, 0)))
            if bit not in frozen:
                longer.append((metric + max(llr, 0), (*decided, 1)))
        paths = sorted(longer)[:size]
    return np.array([decided for _, decided in paths]) @ transform(len(llrs)) % 2


@st.composite
def small_codes(draw, longest, most_free):
    n = draw(st.integers(2, longest))
    free = draw(st.integers(1, min(n, most_free)))
    crc = draw(st.sampled_from([width for width in (0, 1, 3) if width < free]))
    frozen = draw(st.none() | st.permutations(range(n)).map(lambda bits: bits[free:]))
    return polar(n=n, k=free - crc, crc=crc, frozen=frozen)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(small_codes(40, 9))
def test_a_word_has_its_frozen_bits_and_shows_its_message_and_crc(code):
    messages = np.random.default_rng(0).integers(2, size=(20, code.k))
    words = code.encode(messages)
    assert not (words @ transform(64)[: code.n] % 2)[:, code.frozen_bits].any()
    shown = np.delete(words, code.frozen_bits, axis=1)
    assert np.array_equal(shown[:, : code.k], messages)
    assert not code.crc or passes_crc(shown, code.crc).all()
    weights = np.sort(bl.all_codewords(code).sum(axis=1))
    value, exact = code.known_distance()
    assert weights[1] == value if exact else weights[1] >= value


def test_the_default_order_is_that_of_the_polarization_weights():
    # The sequence for n=16 in He et al., "β-expansion" (2017).
    published = [0, 1, 2, 4, 8, 3, 5, 6, 9, 10, 12, 7, 11, 13, 14, 15]
    for k in range(1, 17):
        assert polar(n=16, k=k).frozen_bits.tolist() == sorted(published[: 16 - k])
    powers = [2 ** (decimal.Decimal(j) / 4) for j in range(14)]
    order = sorted(range(2**14), key=lambda i: sum(powers[j] for j in range(14) if i >> j & 1))
    assert polar(n=2**14, k=5000).frozen_bits.tolist() == sorted(order[:-5000])


@pytest.mark.parametrize("n", [256, 200])
def test_the_design_for_erasures_freezes_the_bits_that_are_most_often_erased(n):
    def erased(z):
        a, b = z[: len(z) // 2], z[len(z) // 2 :]
        return np.append(erased(a + b - a * b), erased(a * b)) if len(a) else z

    worst = np.argsort(-erased(np.where(np.arange(256) < n, 0.45, 0)))
    assert polar(n=n, k=90, design_channel=BEC).frozen_bits.tolist() == sorted(worst[: n - 90])


def test_the_design_for_a_very_quiet_channel_is_a_reed_muller_code():
    for channel in (make_channel("awgn", ebn0_db=60), make_channel("bsc", p=0)):
        frozen = polar(n=128, k=64, design_channel=channel).frozen_bits
        assert frozen.tolist() == [bit for bit in range(128) if bit.bit_count() <= 3]


def test_the_gaussian_design_of_polar_1_stays_as_it_was_released():
    frozen = polar(n=1024, design_channel=AWGN).frozen_bits
    assert zlib.crc32(frozen.astype("<i4").tobytes()) == 0xAEE4EC47


def test_an_order_for_a_longer_code_is_read_and_travels_without_its_file(tmp_path):
    file = tmp_path / "order.txt"
    file.write_text("# worst first\n0, 4, 8, 2\n1 9 6 5 3 7\n")
    copy = pickle.dumps(polar(n=8, k=5, order=file))
    file.unlink()
    assert pickle.loads(copy).frozen_bits.tolist() == [0, 2, 4]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("1 2 3 4", "bit 0 0 times"),
        ("0;0\n1;1\n2;2\n3;3", "bit 0 2 times"),
        ("3 2 1 0", "bit 3 before bit 0"),
        ("0 1 2.5 3", "holds '2.5'"),
    ],
)
def test_an_order_that_may_mean_something_else_is_refused(tmp_path, text, problem):
    (tmp_path / "order.txt").write_text(text)
    with pytest.raises(bl.OptionError, match=problem):
        polar(n=4, order=tmp_path / "order.txt").build()


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"k": 125, "crc": 4}, "1 to 124"),
        ({"crc": 5}, "not the width of a CRC"),
        ({"n": 8, "crc": 8}, "leaves no message"),
        ({"field": 3}, "binary"),
        ({"n": 4, "frozen": [0, 0]}, "2 different bits"),
        ({"n": 4, "frozen": [0, 4]}, "from 0 to 3"),
        ({"n": 4, "frozen": [0, 1], "design_channel": BSC}, "exclude each other"),
    ],
)
def test_options_that_give_no_code_are_refused(options, problem):
    with pytest.raises(bl.OptionError, match=problem):
        polar(**options)


@pytest.mark.parametrize(
    ("n", "k", "crc", "size"),
    [(128, 70, 0, 1), (128, 64, 4, 3), (64, 48, 0, 8), (32, 14, 3, 20), (16, 16, 0, 5)],
)
def test_the_list_is_the_twins(n, k, crc, size):
    code = polar(n=n, k=k, crc=crc)
    _, received = frames_of(code, AWGN, 18)
    listed = make_decoder("scl", size=1).prepare_list(code, size)(received)
    decoded = scl(code, size)(received)
    for frame in range(0, 18, 2):
        words = twin_list(received.llrs[frame].astype(float), set(code.frozen_bits), size)
        passing = words[code.contains(words)]
        assert np.array_equal(listed.words[frame, listed.valid[frame]], passing)
        assert decoded.success[frame] == bool(len(passing))
        assert np.array_equal(decoded.words[frame], [*passing, words[0]][0])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(small_codes(70, 8), st.sampled_from([AWGN, BSC, BEC, Z_CHANNEL]))
def test_a_list_as_large_as_the_code_is_maximum_likelihood(code, channel):
    _, received = frames_of(code, channel, 40)
    decoded = scl(code, 2 ** (code.k + code.crc))(received)
    logs = received.word_log_likelihoods(bl.all_codewords(code))
    is_open = (logs > -np.inf).sum(axis=1) > 1 if channel is BEC else np.zeros(40, bool)
    assert np.array_equal(decoded.success, ~is_open)
    assert np.array_equal((decoded.words < 0).any(axis=1), is_open)
    found = received[~is_open].log_likelihood_of(decoded.words[~is_open])
    assert code.contains(decoded.words[~is_open]).all()
    assert found == pytest.approx(logs.max(axis=1)[~is_open], abs=1e-4)


@pytest.mark.parametrize("size", [1, 4])
def test_ties_favour_no_codeword(size):
    code = polar(n=64, k=28, crc=4)
    sent, received = frames_of(code, BSC, 300)
    decoded = scl(code, size)(received)
    as_zeros = scl(code, size)(bl.Received(llrs=received.llrs * (1 - 2 * sent)))
    assert (decoded.words != sent).any()
    assert np.array_equal(decoded.words ^ sent, as_zeros.words)


def test_guesses_at_erasures_do_not_favour_the_zero_word():
    code, frames = polar(n=64, k=26), 16_000
    _, received = frames_of(code, BEC, frames)
    as_zeros = bl.Received(llrs=abs(received.llrs))
    usual, zeros = (1 - scl(code, 1)(each).success.mean() for each in (received, as_zeros))
    best = 1 - make_decoder("gaussian").prepare(code)(received).success.mean()
    error = (2 * usual / frames) ** 0.5
    assert abs(usual - zeros) < 3 * error < (usual - best) / 2


@pytest.mark.parametrize("power", [-100, 20, 124])
def test_the_scale_of_the_llrs_changes_nothing(power):
    code = polar(n=100, k=44, crc=6)
    _, received = frames_of(code, AWGN, 100)
    llrs = received.llrs.clip(-8, 8)
    plain, scaled = (scl(code, 4)(bl.Received(llrs=llrs * each)) for each in (1, 2.0**power))
    assert np.array_equal(plain.words, scaled.words)
    assert 0 < plain.success.sum() == scaled.success.sum() < 100


def test_certain_bits_that_no_codeword_has_are_a_failure():
    decoded = scl(polar(n=8), 16)(bl.Received.certain([[1, 0, 0, 0, 0, 0, 0, 0]], 2))
    assert not decoded.success[0] and decoded.words.tolist() == [[1, 0, 0, 0, 0, 0, 0, 0]]


def test_what_scl_cannot_decode_is_refused():
    class Mistaken(type(polar())):
        def build(self):
            return super().build().toarray()[:, ::-1]

    for code, size, problem in [
        (make_code("hamming"), 8, "needs a polar code"),
        (make_code("composite", indicator=polar(), residual=polar()), 8, "decoder=two_step"),
        (Mistaken(), 8, "do not begin with"),
        (polar(n=2048, k=2000), 4096, "2,048 or less"),
    ]:
        with pytest.raises(bl.InputError, match=problem):
            scl(code, size)


@pytest.mark.parametrize("name", ["two_step", "list", "gmd"])
def test_a_polar_indicator_corrects_upward_errors(name):
    indicator, residual = polar(n=128, k=64, crc=6), make_code("ldpc", n=128, k=112)
    code = make_code("composite", indicator=indicator, residual=residual)
    sent, received = frames_of(code, make_channel("barrier", p=0, q=0.04), 100)
    decoded = make_decoder(name).prepare(code)(received)
    assert (received.symbols != sent).sum() > 200
    assert decoded.success.all() and np.array_equal(decoded.words, sent)


def test_one_point_of_each_of_aff3cts_curves_is_met(monkeypatch):
    folder = Path(__file__).parents[2] / "benchmarks"
    monkeypatch.syspath_prepend(folder)
    benchmark = runpy.run_path(folder / "polar.py")
    for system, points in benchmark["CURVES"].values():
        assert abs(benchmark["compare"](system, points[1])[1]) < 3.5


def test_a_shortened_code_is_refused_a_long_list_for_its_memory():
    with pytest.raises(bl.InputError, match="need too much memory; use a size of 2,048"):
        make_decoder("scl", size=4096).prepare(polar(n=2048, k=2000, length=2040))


@pytest.mark.parametrize("matching", [{}, {"shortened": [31], "punctured": [0]}])
def test_explain_names_a_failed_crc(matching):
    code, noise = polar(n=32, k=12, crc=6, **matching), make_channel("awgn", ebn0_db=1)
    result = bl.simulate(code, noise, make_decoder("scl", size=2), workers=1)
    causes = bl.explain(result).points[0].causes
    assert causes["failed_crc"].frames == result.block_errors - result.undetected_errors
