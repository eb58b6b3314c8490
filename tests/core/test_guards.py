"""What goes into and comes out of a plugin is checked."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import barrierlab as bl


@pytest.fixture(scope="module")
def code():
    return bl.make_code("hamming", m=3)


@dataclass(frozen=True, kw_only=True)
class Faulty(bl.Decoder):
    fault: str

    def build(self, code):
        def decode(received):
            words, success = received.symbols.copy(), np.ones(len(received), bool)
            if self.fault == "writes":
                received.symbols[:] = 0
            if self.fault == "raises":
                raise KeyError("lost")
            if self.fault == "type":
                return words
            words = {"shape": words[:, 1:], "symbol": words + 2}.get(self.fault, words)
            return bl.Decoded(
                words=words, success=success[1:] if self.fault == "flags" else success
            )

        return decode


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("writes", "wrote into its input"),
        ("raises", "raised KeyError"),
        ("type", "returned ndarray"),
        ("shape", "returned words of shape"),
        ("symbol", "returned a wrong symbol"),
        ("flags", "returned success of shape"),
    ],
)
def test_a_faulty_decoder_is_named_and_leaves_no_counts(code, tmp_path, fault, message):
    with pytest.raises(bl.PluginError, match=f"the decoder Faulty {message}.*batch 0"):
        bl.simulate(code, bl.make_channel("bsc"), Faulty(fault=fault), workers=1, out=tmp_path)
    assert bl.load_results(tmp_path) == []


def test_words_of_any_integer_type_give_the_same_results(code, rng):
    words = rng.integers(2, size=(20, 7))
    link, decode = bl.make_channel("bsc").prepare(code), bl.make_decoder("bp").prepare(code)
    want = decode(link.receive(words)).words
    fortran = np.asfortranarray(words, dtype=float)
    for same in (words.astype(bool), words.astype(np.uint8), words.tolist(), fortran):
        assert (decode(link.receive(same)).words == want).all()
    assert decode(link.receive([])).words.shape == (0, 7)
    assert code.encode([]).shape == (0, 7)


@given(
    arrays.arrays(
        st.sampled_from([np.int8, np.int64, np.uint16, np.float64]),
        st.sampled_from([(), (7,), (2, 7), (2, 4), (2, 8), (1, 2, 7)]),
    )
)
def test_wrong_shapes_and_symbols_are_refused(code, array):
    barrier = bl.make_code("composite", indicator=code, residual=code)
    link = bl.make_channel("barrier").prepare(barrier)
    calls = [
        (code.encode, 4, [0, 1]),
        (code.contains, 7, [-1, 0, 1]),
        (barrier.contains, 7, [-1, 0, 1, 2]),
        (barrier.recover, 7, [-1, 0, 1, 2]),
        (barrier.log_prior, 7, [0, 1, 2]),
        (barrier.dimensions, 7, [0, 1]),
        (link.receive, 7, [-1, 0, 1, 2]),
    ]
    for call, width, symbols in calls:
        if array.shape == (2, width) and np.isin(array, symbols).all():
            assert len(call(array)) == 2
        else:
            with pytest.raises(bl.InputError):
                call(array)


def test_a_decoder_refuses_a_batch_of_another_code(code):
    decode = bl.make_decoder("bp").prepare(code)
    with pytest.raises(bl.InputError, match="length 8"):
        decode(bl.Received(llrs=np.ones((1, 8))))
    with pytest.raises(bl.InputError, match="takes a Received"):
        decode(np.ones((1, 7)))


def test_nan_is_refused(code):
    with pytest.raises(bl.InputError, match="NaN"):
        bl.Received(llrs=[[0, np.nan]])
    with pytest.raises(bl.InputError, match="NaN"):
        bl.make_channel("awgn").prepare(code).receive([[np.nan] * 7])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("jiont", {}, "did you mean joint"),
        ("bp", {"iteration": 3}, "did you mean iterations"),
        ("bp", {"rule": "minsum"}, "decoder.rule=minsum .* did you mean min_sum"),
        ("bp", {"iterations": 2.5}, "not a whole number"),
        ("bp", {"scale": 0.8}, "min-sum alone"),
    ],
)
def test_a_mistyped_name_or_option_gets_the_right_one(name, options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.make_decoder(name, **options)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("matrix", {"entries": np.eye(2), "header": False}, "header=False and entries"),
        ("matrix", {"entries": [[1]], "lifting": 3, "values": "powers"}, "powers and lifting"),
        ("ldpc", {"lifting": 8, "even_rows": True}, "even_rows=True and lifting"),
        ("cycle", {"graph": "petersen", "edges": [0, 1]}, "graph=petersen and edges"),
    ],
)
def test_options_that_exclude_each_other_are_both_named(name, options, message):
    with pytest.raises(bl.OptionError, match=f"{message} exclude each other"):
        bl.make_code(name, **options)
