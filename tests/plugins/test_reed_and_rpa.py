import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from plugins.brute_force import codewords, damage, damage_to_the_limit, hard


def reed_muller(r, m, **options):
    return bl.make_code("reed_muller", r=r, m=m, **options)


def noisy(code, frames, ebn0_db, rng):
    sent = code.draw(frames, rng)
    return sent, bl.make_channel("awgn", ebn0_db=ebn0_db).prepare(code).transmit(sent, rng)


def slow_reed(word, r, m):
    points, rest = np.arange(2**m), word.copy()
    for mask in sorted(points[np.bitwise_count(points) <= r], key=lambda x: -x.bit_count()):
        cosets = [rest[points & ~mask == base] for base in np.unique(points & ~mask)]
        if 2 * sum(coset.sum() % 2 for coset in cosets) > len(cosets):
            rest ^= points & mask == mask
    return word ^ rest


def slow_rpa(signs, r, m):
    """Hard decisions. Of equally near first-order words, that with the lowest slopes wins."""
    points = np.arange(2**m)
    if r == 1:
        rows = (-1.0) ** np.bitwise_count(points & points[:, None])
        best = rows[np.abs(rows @ signs).argmax()]
        return best * np.sign(best @ signs)
    for _ in range((m + 1) // 2):
        votes = np.zeros(2**m)
        for direction in points[1:]:
            low = points[points < points ^ direction]
            sums = slow_rpa(signs[low] * signs[low ^ direction], r - 1, m - 1)
            votes[low] += sums * signs[low ^ direction]
            votes[low ^ direction] += sums * signs[low]
        signs = np.where(votes == 0, signs, np.sign(votes))
    return signs


@pytest.mark.parametrize(("r", "m", "frames"), [(1, 5, 40), (2, 5, 40), (2, 6, 20), (3, 5, 5)])
def test_both_decoders_equal_their_slow_twins(r, m, frames, rng):
    code = reed_muller(r, m)
    words = damage(code.draw(frames, rng), 2, code.d // 2 + 1, 0, rng)
    by_reed, by_rpa = (bl.make_decoder(x).prepare(code)(hard(words, 2)) for x in ("reed", "rpa"))
    assert (by_reed.words == [slow_reed(word, r, m) for word in words]).all()
    refined = [(slow_rpa(1.0 - 2 * word, r, m) < 0).astype(int) for word in words]
    assert (by_rpa.words == [slow_reed(word, r, m) for word in refined]).all()


@given(st.sampled_from(["reed", "rpa"]), st.integers(1, 6), st.data())
def test_errors_and_erasures_within_the_distance_are_corrected(name, m, data):
    r, rng = data.draw(st.integers(0, min(m, 3))), np.random.default_rng(0)
    code = reed_muller(r, m)
    code = code.shortened(code.n - data.draw(st.integers(0, code.k - 1)))
    sent = code.draw(20, rng)
    words = damage_to_the_limit(sent, 2, 2 ** (m - r), rng)
    decoded = bl.make_decoder(name).prepare(code)(hard(words, 2))
    assert decoded.success.all() and (decoded.words == sent).all()


@pytest.mark.parametrize("r", [0, 1])
def test_soft_rpa_is_maximum_likelihood_up_to_first_order(r, rng):
    code = reed_muller(r, 5)
    book, (_, received) = codewords(code), noisy(code, 300, -2, rng)
    decoded = bl.make_decoder("rpa", soft=True).prepare(code)(received)
    assert (decoded.words == book[(received.llrs @ book.T).argmin(axis=1)]).all()


def test_soft_rpa_meets_its_error_rate_on_the_long_code(rng):
    """The BLER is near 0.03; the limit of 0.045 is four standard deviations above."""
    code = reed_muller(2, 8)
    sent, received = noisy(code, 2000, 1, rng)
    decoded = bl.make_decoder("rpa", soft=True).prepare(code)(received)
    assert (decoded.words != sent).any(axis=1).mean() <= 0.045


@pytest.mark.parametrize("soft", [False, True])
def test_the_list_variant_returns_the_best_of_its_list(soft, rng):
    code = reed_muller(2, 5, length=30)
    _, received = noisy(code, 200, 1, rng)
    values = received.llrs if soft else np.sign(received.llrs)
    listed = bl.make_decoder("rpa", soft=soft).prepare_list(code, 12)(received)
    decoded = bl.make_decoder("rpa", soft=soft, size=12).prepare(code)(received)
    costs = np.where(listed.valid, (listed.words * values[:, None]).sum(axis=2), np.inf)
    found = decoded.success
    assert code.contains(listed.words[listed.valid]).all()
    assert (costs.min(axis=1) < costs[:, 0]).any()
    assert np.allclose((decoded.words * values).sum(axis=1)[found], costs.min(axis=1)[found])


@pytest.mark.parametrize("r", [0, 1, 2, 3])
@pytest.mark.parametrize("size", [1, 4])
def test_soft_rpa_takes_infinite_llrs_and_erasures(r, size, rng):
    code = reed_muller(r, 5)
    sent = code.draw(40, rng)
    received = bl.Received.certain(damage(sent, 2, 0, code.d - 1, rng), 2)
    decoded = bl.make_decoder("rpa", soft=True, size=size).prepare(code)(received)
    assert decoded.success.all() and (decoded.words == sent).all()


@pytest.mark.parametrize("name", ["reed", "rpa"])
def test_a_wholly_erased_word_is_a_failure(name):
    decode = bl.make_decoder(name).prepare(reed_muller(2, 4))
    assert not decode(hard(np.full((1, 16), -1), 2)).success[0]


def test_a_frame_does_not_depend_on_its_neighbours(rng):
    code = reed_muller(2, 6)
    _, received = noisy(code, 37, 0, rng)
    decode = bl.make_decoder("rpa", soft=True).prepare(code)
    alone = [decode(received[frame : frame + 1]).words[0] for frame in range(37)]
    assert (decode(received).words == alone).all()


def test_rpa_refuses_too_deep_a_recursion():
    with pytest.raises(bl.InputError, match=r"limit is 2\^27; use reed"):
        bl.make_decoder("rpa").prepare(reed_muller(5, 10))
