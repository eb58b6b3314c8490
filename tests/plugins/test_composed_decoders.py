"""two_step, bounded_distance, gmd and list, against the papers' text taken word by word."""

from itertools import combinations, product

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.algebra import field_tables
from barrierlab.analysis.guarantees import guarantees
from plugins.brute_force import all_words

code_of, decoder_of = bl.make_code, bl.make_decoder


def composite(indicator, residual, alphabet=3, name="composite"):
    return code_of(name, indicator=indicator, residual=residual, alphabet=alphabet)


def as_matrix(code):
    return code_of("matrix", entries=code.checks, field=code.alphabet)


def noisy(code, frames, rng, channel="barrier", **options):
    words = code.draw(frames, rng)
    return words, bl.make_channel(channel, **options).prepare(code).transmit(words, rng)


def error_ball(word, alphabet, down, up):
    """Every output with at most so many errors in each direction."""

    def subsets(positions, most):
        return [list(each) for size in range(most + 1) for each in combinations(positions, size)]

    for falls in subsets(np.flatnonzero(word), down):
        for rises in subsets(np.flatnonzero(word == 0), up):
            for symbols in product(range(1, alphabet), repeat=len(rises)):
                output = word.copy()
                output[falls], output[rises] = 0, symbols
                yield output


def test_two_step_decodes_example_1_of_the_allerton_paper():
    class WatchedPeeling(bl.Decoder):
        def build(self, code):
            peel = decoder_of("peeling").prepare(code)
            return lambda received: seen.append(received.symbols.tolist()) or peel(received)

    seen = []
    indicator = code_of("matrix", entries=[[0, 0, 1, 1, 0, 1]], is_generator=True)
    code = composite(indicator, code_of("parity", n=6))
    assert code.contains([[0, 0, 1, 2, 0, 2]]).all()
    parts = {"indicator_decoder": decoder_of("syndrome"), "residual_decoder": WatchedPeeling()}
    received = bl.make_channel("barrier").prepare(code).receive([[0, 2, 0, 2, 0, 2]])
    decoded = decoder_of("two_step", **parts).prepare(code)(received)
    assert seen == [[[0, 0, -1, 1, 0, 1]]]
    assert decoded.words.tolist() == [[0, 0, 1, 2, 0, 2]]
    assert decoded.success.all()


def test_a_residual_decoder_that_changes_a_known_symbol_is_not_consistent():
    hamming = code_of("hamming", m=3)
    code, decoder = composite(hamming, hamming), decoder_of("syndrome")
    received = bl.make_channel("barrier").prepare(code).receive([[1] * 6 + [2], [1] * 6 + [0]])
    decoded = decoder_of("two_step", residual_decoder=decoder).prepare(code)(received)
    assert decoded.success.tolist() == [False, True]


@pytest.mark.parametrize("name", ["two_step", "gmd", "list", "bounded_distance"])
def test_on_a_zero_free_parity_code_exactly_the_words_with_two_falls_fail(name, rng):
    code = code_of("zero_free", residual=code_of("parity", n=12), alphabet=4)
    words, received = noisy(code, 300, rng, p=0.1, q=0.5)
    decoded = decoder_of(name).prepare(code)(received)
    assert (decoded.success == ((received.symbols == 0).sum(axis=1) < 2)).all()
    assert (decoded.words == words)[decoded.success].all()


def small_construction(name, alphabet):
    hamming, order = code_of("hamming", m=3), alphabet - 1
    two_errors = code_of("bch", n=15, k=7)
    distance_3 = code_of("hamming", m={2: 4, 3: 4, 4: 3}[order], field=order, length=15)
    if name == "hamming":
        return composite(hamming, code_of("parity", n=7), alphabet)
    if name == "reed_muller":
        distance_4 = code_of("repetition", n=16)
        distance_4 = code_of("reed_muller", r=2, m=4) if order == 2 else distance_4
        return composite(code_of("reed_muller", r=1, m=4), distance_4, alphabet)
    if name == "matrix":
        return composite(as_matrix(two_errors), as_matrix(distance_3), alphabet)
    if name == "long_matrix":
        # Distance 5, and too many checks for a table of syndromes.
        generator = np.kron(np.eye(3, dtype=int), np.arange(9) < 5)
        indicator = code_of("matrix", entries=generator, is_generator=True)
        return composite(indicator, code_of("parity", n=27), alphabet)
    if name == "ldpc":
        return composite(code_of("ldpc", n=16, k=5), code_of("ldpc", n=16, k=9), alphabet)
    return composite(two_errors, distance_3, alphabet, name)


FAMILIES = ["hamming", "composite", "reed_muller", "matrix", "long_matrix", "ldpc", "per_weight"]


@pytest.mark.parametrize("alphabet", [3, 4, 5])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_guaranteed_error_is_corrected_with_the_default_decoders(family, alphabet, rng):
    code = small_construction(family, alphabet)
    words = bl.all_codewords(code) if code.n == 7 and alphabet < 5 else code.draw(6, rng)
    words = np.vstack([words, np.zeros_like(words[:1])])
    names = ["bounded_distance"] if family == "per_weight" else ["bounded_distance", "gmd"]
    decoders = [decoder_of(name).prepare(code) for name in names]
    assert guarantees(code)[-1].down >= 1
    for down, up in guarantees(code):
        balls = [np.array(list(error_ball(word, alphabet, down, up))) for word in words]
        link = bl.make_channel("barrier_count", down=down, up=up).prepare(code)
        received = link.receive(np.vstack(balls))
        for decode in decoders:
            decoded = decode(received)
            assert decoded.success.all()
            assert (decoded.words == np.repeat(words, list(map(len, balls)), axis=0)).all()


def test_bounded_distance_succeeds_inside_the_balls_and_nowhere_else():
    code = composite(code_of("repetition", n=7), code_of("parity", n=7))
    assert guarantees(code) == [(0, 3), (1, 2)]
    inside = {
        tuple(output)
        for word, (down, up) in product(bl.all_codewords(code), guarantees(code))
        for output in error_ball(word, 3, down, up)
    }
    outputs = all_words(7, range(3))
    # `map` is a complete decoder, so only the radius can stop it.
    decoder = decoder_of("bounded_distance", indicator_decoder=decoder_of("map"))
    received = bl.make_channel("barrier", p=0.1, q=0.1).prepare(code).receive(outputs)
    assert set(map(tuple, outputs[decoder.prepare(code)(received).success])) == inside


def test_bounded_distance_fails_past_the_radius_where_two_step_goes_on(rng):
    code = composite(code_of("reed_muller", r=1, m=4), code_of("reed_muller", r=2, m=4))
    words, received = noisy(code, 400, rng, "barrier_count", down=2, up=2)
    four = (words != received.symbols).sum(axis=1) == 4
    parts = {"indicator_decoder": decoder_of("map")}
    assert decoder_of("two_step", **parts).prepare(code)(received).success[four].any()
    assert not decoder_of("bounded_distance", **parts).prepare(code)(received).success[four].any()


@pytest.mark.parametrize("family", ["composite", "matrix", "ldpc"])
@pytest.mark.parametrize("alphabet", [3, 5])
def test_gmd_with_no_flips_equals_two_step(family, alphabet, rng):
    code = small_construction(family, alphabet)
    _, received = noisy(code, 500, rng, p=0.1, q=0.2)
    gmd = decoder_of("gmd", m=0).prepare(code)(received)
    two_step = decoder_of("two_step").prepare(code)(received)
    assert 0 < gmd.success.sum() < 500
    assert (gmd.success == two_step.success).all()
    assert (gmd.words == two_step.words).all()


def slow_completion(code, output, support):
    """The one codeword with this support that agrees with the output, by `gaussian`."""
    residual = np.where(support == 1, np.where(output > 0, output - 1, -1), 0)
    batch = bl.Received.certain([residual], code.alphabet - 1)
    filled = decoder_of("gaussian").prepare(code.residual)(batch)
    return support * (1 + filled.words[0]) if filled.success[0] else None


def slow_gmd(code, output, m, locate):
    """Algorithms 1 and 2. Returns the word, or None, and the number of tries."""
    field, bits = field_tables(code.alphabet - 1), (output != 0).astype(int)
    support = locate(bits)
    support = bits if support is None else support
    scores = np.zeros(code.n, int)
    for row in code.residual.checks.toarray():
        total = 0
        for entry, symbol in zip(row, support * np.maximum(output - 1, 0), strict=True):
            total = field.add[total, field.multiply[entry, symbol]]
        if total and not ((output == 0) & (support == 1) & (row != 0)).any():
            scores += row != 0
    doubted = sorted(range(code.n), key=lambda j: (-scores[j], j))[:m]
    subsets = [s for size in range(m + 1) for s in combinations(doubted, size)]
    for tries, subset in enumerate(subsets, 1):
        support = locate(bits ^ np.isin(np.arange(code.n), subset))
        if support is not None and (word := slow_completion(code, output, support)) is not None:
            return word, tries
    return None, len(subsets)


@pytest.mark.parametrize("alphabet", [3, 4, 5, 17])
def test_gmd_follows_the_papers_two_algorithms(alphabet, rng):
    code = composite(code_of("bch", n=15, k=7), code_of("ldpc", n=15, k=7), alphabet)
    algebraic = decoder_of("algebraic").prepare(code.indicator)

    def locate(bits):
        decoded = algebraic(bl.Received.certain([bits], 2))
        return decoded.words[0] if decoded.success[0] else None

    _, received = noisy(code, 120, rng, p=0.05, q=0.35)
    decoder = decoder_of("gmd", m=3, residual_decoder=decoder_of("gaussian")).prepare(code)
    decoded = decoder(received)
    assert {1, 2, 3, 4, 8} <= set(decoded.iterations)
    for frame, output in enumerate(received.symbols):
        word, tries = slow_gmd(code, output, 3, locate)
        assert (decoded.success[frame], decoded.iterations[frame]) == (word is not None, tries)
        assert word is None or (decoded.words[frame] == word).all()
    soft = decoder(bl.Received(received.symbols, log_likelihoods=received.log_likelihoods))
    assert (soft.words == decoded.words).all()


def test_list_returns_the_likeliest_consistent_word_of_its_list(rng):
    code = small_construction("composite", 3)
    _, received = noisy(code, 80, rng, p=0.05, q=0.4)
    lister = decoder_of("map")
    decoded = decoder_of("list", size=4, indicator_decoder=lister).prepare(code)(received)
    listed = lister.prepare_list(code.indicator, 4)(received.indicator())
    assert 0 < decoded.success.sum() < 80
    for frame, output in enumerate(received.symbols):
        one = received[frame : frame + 1]
        words = [slow_completion(code, output, support) for support in listed.words[frame]]
        scores = {
            tuple(word): (one.log_likelihood_of([word]) + code.log_prior([word]))[0]
            for word in words
            if word is not None
        }
        assert decoded.success[frame] == bool(scores)
        if scores:
            assert scores[tuple(decoded.words[frame])] == pytest.approx(
                max(scores.values()), rel=1e-6, abs=0
            )


@pytest.mark.parametrize("name", ["two_step", "gmd", "list", "bounded_distance"])
def test_on_the_erasure_channel_a_success_is_the_word_sent(name, rng):
    code = small_construction("composite", 4)
    words, received = noisy(code, 300, rng, "bec", epsilon=0.1)
    decoded = decoder_of(name).prepare(code)(received)
    within = (received.symbols < 0).sum(axis=1) <= 2
    assert decoded.success[within].all()
    assert (decoded.words == words)[within].all()
    assert code.contains(decoded.words[decoded.success]).all()


@pytest.mark.parametrize("name", ["two_step", "gmd", "list", "bounded_distance"])
def test_a_constituent_code_alone_is_refused(name):
    with pytest.raises(bl.InputError, match="barrier codes; use decoder=syndrome"):
        decoder_of(name).prepare(code_of("hamming"))


@pytest.mark.parametrize("name", ["joint", "joint_spa"])
def test_decoders_that_need_one_residual_matrix_refuse_per_weight(name):
    with pytest.raises(bl.InputError, match="does not suit"):
        decoder_of(name).prepare(small_construction("per_weight", 3))


@pytest.mark.parametrize(
    ("n", "alphabet", "down", "up"), [(20, 3, 2, 1), (30, 4, 3, 1), (24, 5, 2, 2), (40, 17, 4, 1)]
)
def test_a_guaranteed_code_corrects_random_errors_of_the_full_size(n, alphabet, down, up, rng):
    code = code_of("guaranteed", n=n, alphabet=alphabet, down=down, up=up)
    words, received = noisy(code, 300, rng, "barrier_count", down=down, up=up)
    for name in ("bounded_distance", "gmd"):
        decoded = decoder_of(name).prepare(code)(received)
        assert decoded.success.all()
        assert (decoded.words == words).all()


def test_the_isit_papers_ranking_holds_on_its_set_up(rng):
    # About 41%, 30% and 23% of 1,500 frames: each gap is over 4 standard deviations.
    code = composite(code_of("reed_muller", r=2, m=7), code_of("ldpc", n=128, k=64))
    assert code.rate / np.log2(3) == pytest.approx(0.16, abs=0.005)
    words, received = noisy(code, 1500, rng, p=0.04, q=0.4)

    def errors(name, *, soft=False):
        decoder = decoder_of(name, indicator_decoder=decoder_of("rpa", soft=soft))
        decoded = decoder.prepare(code)(received)
        return (~decoded.success | (decoded.words != words).any(axis=1)).sum()

    assert errors("two_step") > errors("list") > errors("gmd") > errors("two_step", soft=True)


def test_list_succeeds_wherever_two_step_does_though_bp_gives_no_lists(rng):
    code = composite(code_of("ldpc", n=96, k=64), code_of("ldpc", n=96, k=48))
    words, received = noisy(code, 300, rng, p=0.01, q=0.08)
    two_step, listed = (decoder_of(name).prepare(code)(received) for name in ("two_step", "list"))
    assert listed.success[two_step.success].all()
    assert (listed.words != words).any(axis=1).sum() < (two_step.words != words).any(axis=1).sum()
