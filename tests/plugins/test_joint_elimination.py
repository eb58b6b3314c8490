"""`joint_elimination` corrects what its residual code can, where message passing does not."""

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.testing import check_decoder

INDICATOR = bl.make_code("ldpc", n=240, k=150, column_weight=4)
BCH = bl.make_code("bch", n=256, k=239, length=240)  # of distance 6
CODE = bl.make_code("composite", indicator=INDICATOR, residual=BCH)
DECODER = bl.make_decoder("joint_elimination")


def damaged(words, rng, falls, swaps=0):
    outputs = words.copy()
    for word in outputs:
        places = rng.permutation(np.flatnonzero(word))
        word[places[:falls]] = 0
        word[places[falls : falls + swaps]] = 3 - word[places[falls : falls + swaps]]
    return outputs


def corrected(decoder, channel, words, outputs):
    decoded = decoder.prepare(CODE)(channel.prepare(CODE).receive(outputs))
    return (decoded.success & (decoded.words == words).all(axis=1)).mean()


def test_a_dense_residual_code_fills_as_many_erasures_as_its_distance_allows(rng):
    words, channel = CODE.draw(100, rng), bl.make_channel("barrier", p=0.02, q=0.01)
    outputs = damaged(words, rng, 5)
    assert corrected(DECODER, channel, words, outputs) == 1
    # Nine erasures fail a random code of 17 checks one time in 256.
    outputs = damaged(words, rng, 9)
    assert corrected(DECODER, channel, words, outputs) > 0.95
    assert corrected(bl.make_decoder("joint_spa"), channel, words, outputs) < 0.8


@pytest.mark.parametrize(("falls", "swaps"), [(0, 2), (3, 1)])
def test_errors_between_non_zero_symbols_go_to_the_algebraic_decoder(falls, swaps, rng):
    table = [[0.98, 0.01, 0.01], [0.01, 0.989, 0.001], [0.011, 0.001, 0.988]]
    words, channel = CODE.draw(50, rng), bl.make_channel("measured", entries=table)
    assert corrected(DECODER, channel, words, damaged(words, rng, falls, swaps)) == 1


def test_a_soft_read_on_the_wrong_side_is_erased_and_filled(rng):
    words, cell = CODE.draw(50, rng), bl.make_channel("levels")
    outputs = np.array([0.0, -1, 1])[words]
    for word, values in zip(words, outputs, strict=True):
        values[rng.permutation(np.flatnonzero(word))[:4]] *= -0.15
    assert corrected(DECODER, cell, words, outputs) == 1


@pytest.mark.parametrize("alphabet", [3, 7])
@pytest.mark.parametrize("residual", [{"k": 40}, {"k": 92}])
def test_it_keeps_the_contract(alphabet, residual):
    parts = {"residual": bl.make_code("ldpc", n=96, **residual), "alphabet": alphabet}
    code = bl.make_code("composite", indicator=bl.make_code("ldpc", n=96, k=60), **parts)
    for each in (code, bl.make_code("zero_free", **parts)):
        check_decoder(DECODER, each, bl.make_channel("barrier", p=0.03, q=0.08))


SHAPED = bl.make_code("composite", indicator=INDICATOR, residual=BCH, zero_share=0.15)


@pytest.mark.parametrize("options", [{"zero_share": 0.15}, {"shaped": True}, {}])
def test_the_shares_of_zeros_are_those_that_the_encoder_sends(options, rng):
    code = bl.make_code("composite", indicator=INDICATOR, residual=BCH, **options)
    zeros = (code.encode(rng.integers(2, size=(2000, code.payload_bits))) == 0).mean(axis=0)
    for share in np.unique(code.zero_shares):
        # The encoder's choice of the heavier word takes up to 0.1 off a share of a half.
        assert (
            -0.01
            < share - zeros[code.zero_shares == share].mean()
            < (0.1 if share == 0.5 else 0.01)
        )


def test_priors_by_position_retries_and_osd_each_lose_fewer_of_the_same_frames(rng):
    words = SHAPED.encode(rng.integers(2, size=(3000, SHAPED.payload_bits)))
    received = bl.make_channel("barrier", q=0.2).prepare(SHAPED).transmit(words, rng)
    lost = []
    retrying = {"priors": "positions", "retries": 4}
    for options in ({}, {"priors": "positions"}, retrying, retrying | {"osd": True}):
        answer = bl.make_decoder("joint_elimination", **options).prepare(SHAPED)(received)
        lost.append((answer.words != words).any(axis=1))
    assert lost[1].sum() < 0.8 * lost[0].sum()
    assert lost[2].sum() < 0.9 * lost[1].sum()
    assert lost[3].sum() < 0.9 * lost[2].sum()
    assert not (lost[2] & ~lost[1]).any()


def test_a_frame_that_osd_frees_gets_no_retry(rng):
    words = SHAPED.encode(rng.integers(2, size=(3000, SHAPED.payload_bits)))
    received = bl.make_channel("barrier", q=0.2).prepare(SHAPED).transmit(words, rng)
    plain, freeing, both = (
        bl.make_decoder("joint_elimination", **options).prepare(SHAPED)(received)
        for options in ({}, {"osd": True}, {"osd": True, "retries": 4})
    )
    freed = freeing.success & ~plain.success
    assert freed.sum() > 10 and not both.counters["retries"][freed].any()
    assert (both.iterations[freed] == 50).all()


def test_sum_product_finds_the_indicator_words_of_bp_and_has_no_fixed_width(rng):
    received = bl.make_channel("barrier", q=0.2).prepare(CODE).transmit(CODE.draw(500, rng), rng)
    ours = bl.make_decoder("joint_elimination", rule="sum_product").prepare(CODE)(received)
    alone = bl.make_decoder("bp", schedule="layered", iterations=50).prepare(INDICATOR)
    theirs = alone(received.indicator())
    assert 0 < theirs.success.mean() < 1
    assert ((ours.words != 0) == theirs.words).all() and (
        ours.iterations == theirs.iterations
    ).all()
    with pytest.raises(bl.OptionError, match="use rule=min_sum"):
        bl.make_decoder("joint_elimination", rule="sum_product", bits=6)


@pytest.mark.parametrize("last", [{}, {"bits": 6}, {"osd": True}, {"rule": "sum_product"}])
def test_it_keeps_the_contract_with_retries(last):
    options = {"iterations": 5, "retries": 2, "priors": "positions", **last}
    channel = bl.make_channel("barrier", q=0.15)
    check_decoder(bl.make_decoder("joint_elimination", **options), SHAPED, channel)
