"""Long words over GF(q), by peeling, against the dense elimination."""

import hashlib

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.algebra import SupportEncoder
from barrierlab.simulation.task import Task


@pytest.mark.parametrize("field", [3, 4, 5, 7, 8, 9, 11, 13, 16])
def test_peeling_reaches_the_dimensions_of_a_dense_elimination(field, rng):
    code = bl.make_code("ldpc", n=600, k=300, field=field, column_weight=5)
    supports = rng.random((12, 600)) < np.linspace(0, 1, 12)[:, None]
    messages = rng.integers(field, size=(12, 300))
    dense, peeled = (
        SupportEncoder(code.checks, 300, sparse=each).encode(supports, messages)
        for each in (False, True)
    )
    assert (peeled.dimensions == dense.dimensions).all()
    assert (peeled.places != dense.places).any()
    assert code.contains(peeled.words).all() and not peeled.words[~supports].any()
    held = np.take_along_axis(peeled.words, peeled.places, axis=1)
    assert (held == messages)[peeled.places >= 0].all()


def composite(**options):
    parts = {
        "indicator": bl.make_code("ldpc", n=900, k=720),
        "residual": bl.make_code("ldpc", n=900, k=720),
    }
    return bl.make_code("composite", alphabet=5, **parts, **options)


def test_only_a_code_that_asks_for_it_stores_other_words(rng):
    usual, sparse = composite(), composite(sparse=True)
    assert (usual.encoder_name, sparse.encoder_name) == ("payload-1", "payload-1+sparse-1")
    bits = np.arange(4 * usual.payload_bits).reshape(4, -1) ** 2 // 7 % 2
    drawn, words = usual.draw(4, rng), sparse.encode(bits)
    assert (usual.encode(bits) != words).any()
    assert (usual.recover(usual.encode(bits)) == bits).all() and (
        sparse.recover(words) == bits
    ).all()
    assert usual.contains(np.vstack([drawn, words])).all()
    assert hashlib.sha256(words.tobytes()).hexdigest()[:16] == "339ca41d08ad2392"


def test_drawn_words_show_their_messages_where_they_were_put():
    code, rng = composite(), np.random.default_rng(1)
    words = code.draw(3, np.random.default_rng(1))
    code.indicator.draw(3, rng)
    messages = rng.integers(4, size=(3, 720), dtype=np.int16)
    shown = composite(sparse=True).information(words)[:, 720:]
    assert (code.information(words)[:, 720:] == code.split(words)[1]).all()
    assert (shown >= 0).sum() > 600 and (shown == messages)[shown >= 0].all()


def test_words_drawn_by_peeling_are_never_paired_with_others(monkeypatch):
    identities = []
    for version in (1, 2):
        monkeypatch.setattr(bl.BarrierCode, "drawing_version", version)
        identities.append(
            Task(code=composite(), channel=bl.make_channel("barrier")).frames_identity
        )
    assert identities[0] != identities[1]


def test_a_code_too_long_for_a_dense_elimination_is_encoded_by_peeling():
    code = bl.make_code("ldpc", n=8400, k=4200, field=4)
    messages = np.arange(2 * 4200).reshape(2, -1) ** 2 // 7 % 4
    words = code.encode(messages)
    assert code.encoder_name == "systematic-2"
    assert code.contains(words).all() and (code.recover(words) == messages).all()
    assert hashlib.sha256(words.tobytes()).hexdigest()[:16] == "28d5fa58d064d5bb"
