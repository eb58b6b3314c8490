import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab_plugins.codes.barrier.guaranteed import best_code
from plugins.brute_force import damage, hard


@pytest.mark.parametrize(
    ("n", "distance", "order", "k"),
    [
        (9, 1, 3, 9),
        (9, 2, 4, 8),
        (20, 3, 2, 15),
        (16, 4, 2, 11),
        (13, 3, 3, 10),
        (17, 5, 2, 9),
        (23, 7, 2, 12),
        (20, 7, 2, 9),
        (11, 5, 3, 6),
        (33, 15, 2, 6),
        (15, 4, 4, 11),
        (64, 6, 2, 51),
        (12, 5, 16, 8),
        (16, 6, 16, 11),
        (9, 9, 2, 1),
    ],
)
def test_the_constituent_is_as_large_as_the_textbook_code(n, distance, order, k):
    code = best_code(n, distance, order)
    assert (code.n, code.k, code.alphabet) == (n, k, order)
    assert code.d >= distance


@given(st.sampled_from([3, 4, 5, 9]), st.integers(0, 4), st.integers(0, 4), st.integers(0, 40))
def test_the_usual_decoder_corrects_the_promised_errors(alphabet, down, up, spare):
    n, rng = 2 * (down + up) + 1 + spare, np.random.default_rng(0)
    code = bl.make_code("guaranteed", n=n, alphabet=alphabet, down=down, up=up)
    sent = code.draw(50, rng)
    received = bl.make_channel("barrier_count", down=down, up=up).prepare(code).transmit(sent, rng)
    decoded = bl.make_decoder(code.usual_decoder).prepare(code)(received)
    assert decoded.success.all() and (decoded.words == sent).all()


@pytest.mark.parametrize("n", [33, 34, 36])
def test_lengths_just_past_a_code_that_needs_a_full_table_can_be_decoded(n, rng):
    code = best_code(n, 9, 2)
    sent = code.draw(50, rng)
    decode = bl.make_decoder(code.usual_decoder).prepare(code)
    assert (decode(hard(damage(sent, 2, 4, 0, rng), 2)).words == sent).all()
