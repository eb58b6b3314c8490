"""Step t of a trace is what the decoder answers when it is given t iterations."""

from dataclasses import replace

import numpy as np
import pytest

import barrierlab as bl

code, channel, decoder = bl.make_code, bl.make_channel, bl.make_decoder
LDPC = code("ldpc", n=48)
SPARSE = code("composite", indicator=LDPC, residual=LDPC)
BSC, BARRIER = channel("bsc", p=0.08), channel("barrier", p=0.03, q=0.12)
CASES = {
    "sum-product": (LDPC, channel("awgn"), decoder("bp")),
    "min-sum": (LDPC, BSC, decoder("bp", rule="min_sum", schedule="layered")),
    "no early stop": (LDPC, BSC, decoder("bp", early_stop=False)),
    "GF(4)": (code("ldpc", n=48, field=4), channel("bsc", p=0.15), decoder("bp")),
    "joint": (SPARSE, BARRIER, decoder("joint", schedule="adaptive")),
    "joint_spa": (SPARSE, BARRIER, decoder("joint_spa")),
    "joint_spa, Q=5": (replace(SPARSE, alphabet=5), BARRIER, decoder("joint_spa")),
    "local": (code("gldpc"), channel("bsc", p=0.06), decoder("local")),
}


def frames(system, noise):
    rng = np.random.default_rng(0)
    return noise.prepare(system).transmit(system.draw(40, rng), rng)


def assert_steps_are_shorter_runs(system, received, limited):
    steps = limited(6).prepare_trace(system)(received)
    assert steps.shape[1] > 2 and (steps[:, 0] != steps[:, -1]).any()
    for done in range(1, steps.shape[1] + 1):
        assert np.array_equal(steps[:, done - 1], limited(done).prepare(system)(received).words)


@pytest.mark.parametrize("name", CASES)
def test_a_step_is_the_answer_of_a_shorter_run(name):
    system, noise, chosen = CASES[name]
    limited = lambda limit: replace(chosen, iterations=limit)  # noqa: E731
    assert_steps_are_shorter_runs(system, frames(system, noise), limited)


def test_frames_that_are_decoded_in_logs_are_traced_there():
    faint = bl.Received(llrs=frames(LDPC, channel("awgn")).llrs / 1000)
    assert_steps_are_shorter_runs(
        LDPC, faint, lambda t: decoder("bp", rule="min_sum", iterations=t)
    )


def test_two_step_completes_each_word_of_its_indicator_decoder():
    def limited(limit):
        return decoder("two_step", indicator_decoder=decoder("bp", iterations=limit))

    assert_steps_are_shorter_runs(SPARSE, frames(SPARSE, BARRIER), limited)
    assert decoder("two_step").prolonged(SPARSE, 10) == limited(300)


def test_iterations_are_prolonged_as_far_as_they_may_be():
    assert decoder("bp", iterations=30_000).prolonged(LDPC, 10).iterations == 90_000
    assert decoder("bp", iterations=100_000).prolonged(LDPC, 10) is None
    assert decoder("peeling").prolonged(LDPC, 10) is None
