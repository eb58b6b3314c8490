"""The bit error rate has one definition."""

import pytest

import barrierlab as bl

N, P = 20, 0.003
STOP = bl.Stop(errors=None, frames=1_000_000)
# A symbol stays erased if it falls, and another does too.
LEFT_ERASED = P * (1 - (1 - P) ** (N - 1))


def bit_error_rate(alphabet, messages):
    code = bl.make_code("zero_free", residual=bl.make_code("parity", n=N), alphabet=alphabet)
    channel = bl.make_channel("barrier", p=P)
    return bl.simulate(code, channel, stop=STOP, messages=messages, workers=1).bit_error_rate


@pytest.mark.parametrize(
    ("alphabet", "messages"), [(3, "drawn"), (3, "payload"), (4, "drawn"), (5, "payload")]
)
def test_a_message_symbol_that_stays_erased_loses_its_bits(alphabet, messages):
    # About 1,700 frames fail, so this is 4 standard errors.
    assert bit_error_rate(alphabet, messages) == pytest.approx(LEFT_ERASED, rel=0.1)


def test_an_erased_digit_leaves_open_the_payload_bits_that_depend_on_it():
    # 19 ternary digits are one number of 30 bits. A digit reaches up to all, and at least two.
    assert 1.2 * LEFT_ERASED < bit_error_rate(4, "payload") < 19 * LEFT_ERASED


@pytest.mark.parametrize("field", [2, 3, 5, 8])
def test_over_any_field_erasures_lose_as_large_a_share_of_bits_as_of_symbols(field):
    code, channel = bl.make_code("parity", n=N, field=field), bl.make_channel("bec", epsilon=0.2)
    result = bl.simulate(code, channel, stop=bl.Stop(errors=None, frames=20_000), workers=1)
    assert result.bit_error_rate == pytest.approx(0.2 * (1 - 0.8 ** (N - 1)), rel=0.02)


def test_a_code_with_no_message_is_not_simulated_in_silence(caplog):
    code = bl.make_code("matrix", entries=[[1, 0], [0, 1]])
    bl.simulate(code, bl.make_channel("bsc"), stop=bl.Stop(frames=10), workers=1)
    assert "carries no bits" in caplog.text
