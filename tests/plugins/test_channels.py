import numpy as np
import pytest

import barrierlab as bl

FRAMES = bl.Stop(errors=None, frames=60_000)


def hamming():
    return bl.make_code("hamming", m=3)


@pytest.mark.parametrize(("p", "q"), [(0.04, 0.4), (0.3, 0.001), (0, 0.2), (1, 0)])
def test_barrier_errors_have_the_stated_rates(rng, p, q):
    code = bl.make_code("matrix", entries=np.zeros((0, 100)), field=4)
    sent = code.draw(4000, rng)
    got = bl.make_channel("barrier", p=p, q=q).prepare(code).transmit(sent, rng).symbols
    seen = np.bincount((4 * sent + got).ravel(), minlength=16).reshape(4, 4)
    want = np.diag([1 - q, 1 - p, 1 - p, 1 - p]).astype(float)
    want[0, 1:], want[1:, 0] = q / 3, p
    total = seen.sum(axis=1, keepdims=True)
    assert (abs(seen - total * want) <= 4 * np.sqrt(total * want * (1 - want))).all()


def test_likelihoods_are_flat_for_an_erasure_and_minus_infinity_for_the_impossible():
    code = bl.make_code("matrix", entries=[[1, 1, 1]], field=3)
    received = bl.make_channel("barrier", p=0.1, q=0.2).prepare(code).receive([[0, 1, -1]])
    want = [[0.8, 0.1, 0.1], [0.1, 0.9, 0], [1, 1, 1]]
    assert np.exp(received.log_likelihoods[0]) == pytest.approx(np.array(want))
    assert received.indicator().llrs[0] == pytest.approx(np.log([0.8 / 0.1, 0.2 / 0.9, 1]))


def test_awgn_noise_is_gaussian_at_the_true_rate(rng):
    from scipy import stats

    link = bl.make_channel("awgn", ebn0_db=4).prepare(hamming())
    sent = hamming().draw(100_000, rng)
    outputs = link.corrupt(sent, rng)
    noise = (outputs - (1 - 2 * sent)).ravel() / np.sqrt(0.34834)
    assert stats.kstest(noise, "norm", method="asymp").pvalue > 0.001
    # 700,000 samples: 326 expected, with a standard deviation of 18.
    assert (abs(noise) > 3.5).sum() == pytest.approx(2 * stats.norm.sf(3.5) * noise.size, abs=72)
    assert np.allclose(link.receive(outputs).llrs, 2 * outputs / 0.34834, rtol=1e-4, atol=0)


def test_hard_decisions_on_hamming_at_4_db_fail_as_the_closed_form_says():
    channel, decoder = bl.make_channel("awgn", ebn0_db=4), bl.make_decoder("syndrome")
    result = bl.simulate(hamming(), channel, decoder, stop=FRAMES, workers=1)
    assert result.bler == pytest.approx(0.03671, abs=0.003)  # four standard errors


@pytest.mark.parametrize("decoder", ["bp", "syndrome", "map"])
def test_ties_do_not_favour_the_word_sent(decoder):
    channel = bl.make_channel("bsc", p=0.5)
    result = bl.simulate(hamming(), channel, bl.make_decoder(decoder), stop=FRAMES, workers=1)
    assert result.bler == pytest.approx(15 / 16, abs=0.004)  # four standard errors


def test_punctured_bits_arrive_erased_and_do_not_count_in_the_rate(reference, rng):
    code = bl.make_code("matrix", path=reference / "aff3ct" / "AR4JA_4096_8192.qc")
    received = bl.make_channel("awgn").prepare(code).transmit(code.draw(2, rng), rng)
    assert (code.n, code.rate) == (10240, 0.5)
    assert ((received.llrs == 0).sum(axis=1) == 2048).all()
    assert (received.symbols[:, code.punctured] == -1).all()


@pytest.mark.parametrize("sampler", ["plain", "stratified"])
@pytest.mark.parametrize(
    ("name", "options"), [("barrier", {"p": 0, "q": 0}), ("bsc", {"p": 0}), ("bec", {"epsilon": 0})]
)
def test_with_no_noise_a_point_ends_at_the_frame_limit(name, options, sampler):
    channel, stop = bl.make_channel(name, **options), bl.Stop(frames=1000)
    result = bl.simulate(hamming(), channel, stop=stop, sampler=sampler, workers=1)
    assert (result.frames, result.block_errors, result.bler_low) == (1000, 0, 0)
    assert result.bler_high == pytest.approx(0.00368, abs=5e-6)


@pytest.mark.parametrize("decoder", ["joint", "joint_spa", "two_step"])
@pytest.mark.parametrize(("p", "q"), [(0, 0.01), (0.01, 0)])
def test_one_error_rate_may_be_zero(decoder, p, q):
    part = bl.make_code("ldpc", n=48, k=28)
    code = bl.make_code("composite", indicator=part, residual=part)
    channel, stop = bl.make_channel("barrier", p=p, q=q), bl.Stop(frames=1000)
    assert bl.simulate(code, channel, bl.make_decoder(decoder), stop=stop, workers=1).bler < 0.01


@pytest.mark.parametrize("value", [1.5, -0.1, float("nan"), "high"])
def test_a_probability_outside_0_to_1_is_refused_by_its_key(value):
    with pytest.raises(bl.OptionError, match=rf"^channel\.q={value} is not a"):
        bl.make_channel("barrier", q=value)
