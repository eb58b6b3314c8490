"""The decoders viterbi, osd and local, against brute force and plain twins."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra import minimal_trellis, trellis_size
from barrierlab_plugins.decoders.constituent.local import _disjoint_layers
from plugins.brute_force import codewords, damage, distances, hard, small_codes

make, decoder = bl.make_code, bl.make_decoder


def scores(received, book):
    """(frames, book): the log-likelihood of each codeword."""
    return received.log_likelihoods[:, np.arange(book.shape[1]), book].sum(axis=2)


def noisy(code, rng, frames=30, sigma=0.9):
    signs = 1 - 2 * code.draw(frames, rng)
    return bl.Received(llrs=2 / sigma**2 * (signs + sigma * rng.normal(size=signs.shape)))


@given(small_codes(), st.sampled_from([1, 30, 2000]), st.integers(0, 99))
def test_viterbi_and_bitwise_map_equal_brute_force(code, scale, seed):
    rng, book = np.random.default_rng(seed), codewords(code)
    logs = scale * rng.normal(size=(12, code.n, code.alphabet))
    logs[..., 1:][rng.random(logs[..., 1:].shape) < 0.1] = -np.inf
    received = bl.Received(log_likelihoods=logs)
    table = scores(received, book)
    weights = np.exp(table - table.max(axis=1, keepdims=True))
    expected = np.einsum("fw,wns->fns", weights, np.eye(code.alphabet)[book])
    expected /= weights.sum(axis=1)[:, None, None]
    best = decoder("viterbi").prepare(code, posteriors=True)(received)
    assert (best.words == book[table.argmax(axis=1)]).all()
    assert best.success.all()
    assert np.allclose(best.posteriors, expected, atol=1e-9)
    bitwise = decoder("viterbi", bitwise=True).prepare(code)(received)
    assert (bitwise.words == expected.argmax(axis=2)).all()
    assert (bitwise.success == code.contains(bitwise.words)).all()


@given(small_codes())
def test_the_trellis_has_one_state_for_each_set_of_futures(code):
    book, size = codewords(code).tolist(), trellis_size(code.checks)
    for cut in range(code.n + 1):
        futures = {}
        for word in book:
            futures.setdefault(tuple(word[:cut]), set()).add(tuple(word[cut:]))
        assert size.states[cut] == len(set(map(frozenset, futures.values())))
    trellis = minimal_trellis(code.checks)
    assert (len(trellis.sources), trellis.targets.max() + 1) == (sum(size.edges), sum(size.states))


def test_reed_mullers_trellis_has_its_known_profile():
    # Forney, "Coset codes II" (1988).
    assert trellis_size(make("reed_muller", r=1, m=3).checks).states == [1, 2, 4, 8, 4, 8, 4, 2, 1]


OPTIMAL = [("viterbi", {}), ("viterbi", {"bitwise": True}), ("osd", {})]


@pytest.mark.parametrize(("name", "options"), OPTIMAL)
@pytest.mark.parametrize("length", [15, 12])
def test_erasures_are_filled_just_where_they_are_determined(name, options, length, rng):
    code = make("hamming", m=4, length=length)
    book, sent = codewords(code), code.draw(200, rng)
    words = damage(sent, 2, 0, rng.integers(7, size=200), rng)
    decoded = decoder(name, **options).prepare(code)(bl.Received.certain(words, 2))
    fits = distances(words, book) == 0
    open_symbols = (fits[:, :, None] & (book != sent[:, None])).any(axis=1)
    assert (decoded.words == np.where(open_symbols, -1, sent)).all()
    assert (decoded.success == (fits.sum(axis=1) == 1)).all()


@pytest.mark.parametrize(("name", "options"), OPTIMAL)
def test_infinite_llrs_are_obeyed_and_a_contradiction_is_a_failure(name, options):
    llrs = [[np.inf, -np.inf, 0], [50, -50, 0], [np.inf, np.inf, -np.inf]]
    decode = decoder(name, **options).prepare(make("matrix", entries=[[1, 1, 1]]))
    decoded = decode(bl.Received(llrs=llrs))
    assert decoded.words[:2].tolist() == [[0, 1, 1]] * 2
    assert decoded.success.tolist() == [True, True, False]
    decode = decoder(name, **options).prepare(make("matrix", entries=[[1, 0, 0], [1, 1, 1]]))
    assert decode(bl.Received(llrs=[[-1, 2, 3]])).words.tolist() == [[0, 0, 0]]


@pytest.mark.parametrize(("name", "options"), OPTIMAL)
def test_ties_do_not_favour_the_word_sent(name, options, rng):
    code = make("hamming", m=3)
    sent = code.draw(4000, rng)
    received = bl.make_channel("bsc", p=0.5).prepare(code).transmit(sent, rng)
    decoded = decoder(name, **options).prepare(code)(received)
    right = (decoded.words == sent).all(axis=1) & decoded.success
    assert right.mean() == pytest.approx(1 / 16, abs=0.015)  # four standard deviations


def plain_osd(code, llrs, order):
    """Codewords near the hard decision on the most reliable basis, cheapest first."""
    book, decision = codewords(code), llrs < 0
    basis = []
    for position in np.argsort(-abs(llrs)):
        if len(np.unique(book[:, [*basis, position]], axis=0)) > 2 ** len(basis):
            basis.append(position)
    near = book[(book[:, basis] != decision[basis]).sum(axis=1) <= order]
    return near[np.argsort((near != decision) @ abs(llrs.astype(float)))]


@given(small_codes(), st.integers(0, 3), st.sampled_from([1, 3, 40]), st.integers(0, 99))
def test_osd_lists_what_its_plain_twin_lists(code, order, size, seed):
    assume(code.alphabet == 2)
    received = noisy(code, np.random.default_rng(seed), frames=4)
    found = decoder("osd", order=order).prepare_list(code, size)(received)
    for llrs, words, valid in zip(received.llrs, found.words, found.valid, strict=True):
        assert words[valid].tolist() == plain_osd(code, llrs, order)[:size].tolist()


@pytest.mark.parametrize(("n", "k"), [(40, 9), (150, 7)])
def test_osd_of_full_order_is_maximum_likelihood(n, k, rng):
    code = make("matrix", entries=rng.integers(2, size=(k, n)), is_generator=True)
    book, received = codewords(code), noisy(code, rng, sigma=2.5)
    decoded = decoder("osd", order=k).prepare(code)(received)
    assert (decoded.words == book[scores(received, book).argmax(axis=1)]).all()


@pytest.mark.parametrize(
    ("name", "options", "code", "message"),
    [
        ("viterbi", {}, {}, "limit is 8,388,608"),
        ("viterbi", {}, {"n": 10_000}, "length 4,096"),
        ("osd", {"order": 9}, {}, "use order 5 or less"),
        ("osd", {}, {"field": 3}, "binary"),
        ("osd", {}, {"n": 10_000}, "limit"),
    ],
)
def test_too_much_work_is_refused(name, options, code, message):
    with pytest.raises(bl.InputError, match=message):
        decoder(name, **options).prepare(make("ira", **code))


def plain_local(code, word, rounds):
    """One constraint at a time, by trying every local codeword."""
    book, word = codewords(code.local), word.copy()
    for _ in range(rounds):
        before = word.copy()
        for positions in itertools.chain(*_disjoint_layers(code.constraints)):
            local = word[positions]
            errors = distances(local[None], book)[0]
            if len(fits := book[errors == 0]):
                word[positions] = np.where((fits == fits[0]).all(axis=0), fits[0], -1)
            elif 2 * errors.min() + (local < 0).sum() < code.local.d:
                word[positions] = book[errors.argmin()]
        if (word == before).all():
            break
    return word


@pytest.mark.parametrize(("errors", "erasures"), [(3, 0), (0, 14), (2, 5)])
@pytest.mark.parametrize(("field", "m", "n"), [(2, 3, 36), (3, 2, 20)])
def test_local_equals_its_plain_twin(errors, erasures, field, m, n, rng):
    code = make("gldpc", local=make("hamming", m=m, extended=field == 2, field=field), n=n)
    words = damage(code.draw(40, rng), field, errors, erasures, rng)
    decoded = decoder("local", iterations=6).prepare(code)(hard(words, field))
    for word, got, rounds in zip(words, decoded.words, decoded.iterations, strict=True):
        assert (got == plain_local(code, word, rounds)).all()
        assert rounds >= 6 or (got == plain_local(code, got, 1)).all()
    assert (decoded.success == code.contains(decoded.words)).all()


def test_local_ends_when_miscorrections_cycle(rng):
    code = make("gldpc", local=make("hamming", m=3), n=28)
    words = rng.integers(2, size=(300, 28))
    decoded = decoder("local", iterations=100_000).prepare(code)(hard(words, 2))
    # The local code is perfect: a broken constraint always flips a bit, and another flips it back.
    stuck = ~code.contains(decoded.words)
    assert stuck.any()
    assert not decoded.success[stuck].any()
    assert 2 < decoded.iterations.max() < 100
    assert decoder("local", iterations=2).prepare(code)(hard(words, 2)).iterations.max() == 2


def test_local_beats_peeling_on_erasures_and_never_changes_a_certain_symbol(rng):
    code = make("gldpc", length=180)
    sent = code.draw(100, rng)
    received = bl.Received.certain(damage(sent, 2, 0, 72, rng), 2)
    local, peeled = (decoder(name).prepare(code)(received) for name in ("local", "peeling"))
    assert (local.words[local.success] == sent[local.success]).all()
    assert (local.success >= peeled.success).all()
    assert local.success.sum() > peeled.success.sum()
    wrong = damage(sent, 2, 1, 0, rng)
    decode = decoder("local").prepare(code)
    assert (decode(bl.Received.certain(wrong, 2)).words == wrong).all()
    assert (decode(hard(wrong, 2)).words == sent).all()


@pytest.mark.parametrize(
    ("code", "options", "name", "outer"),
    [
        ("cycle", {}, "viterbi", "two_step"),
        ("cycle", {}, "viterbi", "gmd"),
        ("ira", {"n": 48, "k": 16}, "osd", "two_step"),
        ("gallager", {"n": 96, "column_weight": 4}, "osd", "list"),
        ("gldpc", {}, "local", "two_step"),
    ],
)
def test_each_serves_inside_a_barrier_code(code, options, name, outer, rng):
    part = make(code, **options)
    barrier = make("composite", indicator=part, residual=part)
    sent = barrier.draw(50, rng)
    outputs = sent.copy()
    outputs[:, 3] = sent[:, 3] == 0  # one error in each word, up or down
    received = bl.make_channel("barrier", p=0.02, q=0.02).prepare(barrier).receive(outputs)
    composed = decoder(outer, indicator_decoder=decoder(name), residual_decoder=decoder(name))
    decoded = composed.prepare(barrier)(received)
    assert decoded.success.all()
    assert (decoded.words == sent).all()
