import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl

OSD = bl.make_decoder("joint_osd")


def composite(indicator, residual, **options):
    return bl.make_code("composite", indicator=indicator, residual=residual, **options)


def ldpc(n, k, **options):
    return bl.make_code("ldpc", n=n, k=k, **options)


def measure(code, decoder, p, q, frames):
    channel = bl.make_channel("barrier", p=p, q=q)
    return bl.simulate(code, channel, decoder, stop=bl.Stop(errors=None, frames=frames), workers=1)


HAMMING = bl.make_code("hamming", m=3)
SMALL = {
    "hamming": (composite(HAMMING, HAMMING), 0.04, 0.4),
    "dense": (
        composite(bl.make_code("reed_muller", r=1, m=4), bl.make_code("bch", n=16, k=11)),
        0.1,
        0.45,
    ),
    "ldpc": (composite(ldpc(16, 8), ldpc(16, 10)), 0.08, 0.25),
    "zero_free": (bl.make_code("zero_free", residual=bl.make_code("bch", n=15, k=7)), 0.45, 0.1),
}


@pytest.mark.parametrize("name", SMALL)
def test_on_small_codes_it_is_within_five_percent_of_map(name):
    code, p, q = SMALL[name]
    ours, best = (measure(code, each, p, q, 6000) for each in (OSD, bl.make_decoder("map")))
    assert best.block_errors > 800
    assert ours.block_errors <= 1.05 * best.block_errors
    assert ours.map_errors >= 0.98 * ours.block_errors


@given(st.integers(0, 2**32), st.sampled_from([0.0, 0.3]))
def test_it_finds_the_most_probable_of_all_codewords_under_any_likelihoods(seed, impossible):
    rng = np.random.default_rng(seed)
    matrices = (rng.integers(2, size=(rng.integers(1, 4), 6)) for _ in range(2))
    code = composite(*(bl.make_code("matrix", entries=each) for each in matrices))
    logs = rng.normal(size=(8, 6, 3))
    logs[rng.random(logs.shape) < impossible] = -np.inf
    logs[logs.max(axis=2) == -np.inf] = 0
    received, words = bl.Received(log_likelihoods=logs), bl.all_codewords(code)
    best = (logs[:, np.arange(6), words].sum(axis=2) + code.log_prior(words)).max(axis=1)

    decoded = OSD.prepare(code)(received)

    assert (decoded.success == (best > -np.inf)).all()
    found = decoded.words[decoded.success]
    assert code.contains(found).all()
    if len(found):
        scores = received[decoded.success].log_likelihood_of(found) + code.log_prior(found)
        assert scores == pytest.approx(best[decoded.success])


def test_on_the_authors_code_most_of_its_few_errors_are_unavoidable(authors_code):
    result = measure(authors_code(192), OSD, 1e-5, 0.023714, 100_000)
    assert result.bler_high <= 0.0055
    assert result.map_errors >= 0.8 * result.block_errors


def test_it_decodes_a_dense_code_on_which_sum_product_fails():
    code = composite(bl.make_code("bch", n=128, k=85), bl.make_code("bch", n=128, k=99))
    decoders = (bl.make_decoder(name, iterations=1) for name in ("joint_osd", "joint_spa"))
    searched, propagated = (measure(code, each, 0.005, 0.05, 400) for each in decoders)
    assert propagated.block_errors > 200
    assert searched.block_errors <= 1


def test_a_success_is_a_codeword_and_depends_on_its_frame_alone(rng):
    code = composite(ldpc(96, 50), ldpc(96, 70))
    link = bl.make_channel("barrier", p=0.1, q=0.3).prepare(code)
    received = link.receive(link.corrupt(code.draw(40, rng), rng))
    decode = bl.make_decoder("joint_osd", attempts=5).prepare(code)
    decoded = decode(received)
    assert decoded.success.sum() > 30
    assert code.contains(decoded.words[decoded.success]).all()
    assert (decode(received[::-3]).words == decoded.words[::-3]).all()


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        (HAMMING, "use osd"),
        (composite(ldpc(12, 6), ldpc(12, 8), alphabet=4), "alphabet=3, not 4"),
        (bl.make_code("zero_free", residual=bl.make_code("repetition", n=5000)), "the limit is"),
    ],
)
def test_it_refuses_a_code_that_does_not_suit_with_the_reason(code, reason):
    with pytest.raises(bl.InputError, match=reason):
        OSD.prepare(code)


def test_knowing_the_encoders_words_brings_it_near_map_decoding_of_them(rng):
    code = composite(ldpc(12, 7, even_rows=True), bl.make_code("parity", n=12), shaped=True)
    words = code.encode(rng.integers(2, size=(2000, code.payload_bits)))
    received = bl.make_channel("barrier", p=0.001, q=0.2).prepare(code).transmit(words, rng)
    knowing = bl.make_decoder("joint_osd", payload_only=True)
    decoders = OSD, knowing, bl.make_decoder("map", messages="payload")
    plain, retried, best = (
        (each.prepare(code)(received).words != words).any(axis=1).sum() for each in decoders
    )
    assert retried - best < (plain - best) / 2
    assert knowing.for_messages("drawn") == OSD


def test_decoding_a_file_keeps_payload_only(rng):
    code = composite(ldpc(12, 7, even_rows=True), bl.make_code("parity", n=12), shaped=True)
    channel = bl.make_channel("barrier", p=0.001, q=0.2)
    words = code.encode(rng.integers(2, size=(300, code.payload_bits)))
    received = channel.prepare(code).transmit(words, rng)
    text = "\n".join(" ".join(map(str, word)) for word in received.symbols)
    knowing = bl.make_decoder("joint_osd", payload_only=True)
    batches = bl.decode_file(code, channel, io.BytesIO(text.encode()), decoder=knowing)
    found = np.concatenate([batch.words for batch in batches])
    assert (found == knowing.prepare(code)(received).words).all()
    assert (found != OSD.prepare(code)(received).words).any()
