"""What codes and decoders say of themselves is true, and an option that does nothing says so."""

import contextlib
import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab import make_code, make_decoder
from barrierlab.algebra import field_tables, weight_enumerator
from barrierlab_plugins.codes.barrier.guaranteed import best_code
from barrierlab_plugins.codes.constituent.bch import designs
from plugins.brute_force import damage, damage_to_the_limit, hard

HAMMING = make_code("hamming")
PAIR = {"indicator": HAMMING, "residual": HAMMING}


@st.composite
def family_codes(draw):
    def number(lowest, highest):
        return draw(st.integers(lowest, highest))

    q, code = draw(st.sampled_from([2, 2, 3, 4, 5])), None
    name = draw(
        st.sampled_from(
            ["bch", "bch", "best", "cycle", "gldpc", "hamming", "muller", "parity", "solomon"]
        )
    )
    with contextlib.suppress(bl.InputError):
        if name == "bch":
            n, first = number(3, 33 if q == 2 else 16), draw(st.sampled_from([1, 1, 0, 2, 5]))
            k = draw(st.sampled_from([*designs(n, q, first)] or [0]))
            code = make_code("bch", n=n, k=k, first_root=first, field=q)
        elif name == "best":
            n = number(2, 26 if q == 2 else 14)
            code = best_code(n, number(1, n), q)
        elif name == "cycle":
            edges = [number(0, 5) for _ in range(2 * number(2, 10))]
            code = make_code("cycle", edges=edges, field=q)
        elif name == "gldpc":
            local = make_code(draw(st.sampled_from(["hamming", "parity"])))
            code = make_code("gldpc", local=local, n=7 * number(2, 4), seed=number(0, 9))
        elif name == "hamming":
            code = make_code("hamming", m=number(2, 3), extended=draw(st.booleans()), field=q)
        elif name == "muller":
            m = number(1, 5 if q == 2 else 2)
            code = make_code("reed_muller", r=number(0, m * (q - 1)), m=m, field=q)
        elif name == "parity":
            code = make_code(
                draw(st.sampled_from(["parity", "repetition"])), n=number(2, 9), field=q
            )
        else:
            code = make_code("reed_solomon", n=7, k=number(1, 6), first_root=number(0, 6))
    assume(code is not None and code.k > 0)
    assume(code.alphabet ** min(code.k, code.n - code.k) <= 2**17)
    return code.shortened(code.n - number(0, code.k - 1)), name in ("cycle", "gldpc")


@settings(max_examples=120)
@given(family_codes())
def test_stated_distances_are_true_and_the_usual_decoders_reach_them(case):
    (code, on_a_graph), rng = case, np.random.default_rng(0)
    least, q = np.flatnonzero(weight_enumerator(code.checks))[1], code.alphabet
    for value, exact in filter(None, (code.known_distance(), code.distance)):
        assert value == least if exact else value <= least
    if on_a_graph:
        return
    sent, usual = code.draw(30, rng), make_decoder(code.usual_decoder)
    trials = [
        (usual, damage(sent, q, (code.d - 1) // 2, 0, rng)),
        (make_decoder(code.usual_erasure_decoder), damage(sent, q, 0, code.d - 1, rng)),
    ]
    # A punctured position arrives as an erasure. `syndrome` tries every filling of those.
    promise = usual.always_corrects(code)
    if promise and promise.errors is None and promise.distance >= code.d and q**code.d <= 2**12:
        trials.append((usual, damage_to_the_limit(sent, q, code.d, rng)))
    for decoder, words in trials:
        decoded = decoder.prepare(code)(hard(words, q))
        assert decoded.success.all() and (decoded.words == sent).all()


def entropy_by_listing(code):
    dimensions = code.dimensions(bl.all_codewords(code.indicator_code))
    return code.indicator_code.k + dimensions.mean() * np.log2(code.alphabet - 1)


@pytest.mark.parametrize("checks", [[[0] * 24], [[1] * 24], [[0] * 20 + [1] * 4], np.eye(24)[:6]])
def test_a_true_rate_that_is_called_exact_equals_a_listing(checks):
    # The last position of the indicator code is always 0.
    indicator = np.vstack([make_code("ldpc", n=24, k=17).checks.toarray(), np.eye(24)[-1]])
    parts = [make_code("matrix", entries=each) for each in (indicator, checks)]
    code = make_code("composite", indicator=parts[0], residual=parts[1])
    assert code.bits_per_word_error == 0
    assert code.bits_per_word == pytest.approx(entropy_by_listing(code), abs=1e-12)


@pytest.mark.parametrize(
    ("name", "k"), [("composite", 10), ("composite", 200), ("per_weight", 200)]
)
def test_a_sampled_rate_is_within_four_standard_errors_of_a_listing(name, k):
    parts = {"indicator": make_code("ldpc", n=400, k=14), "residual": make_code("ldpc", n=400, k=k)}
    code = make_code(name, **parts)
    assert 0 < code.bits_per_word_error < 0.1
    assert abs(code.bits_per_word - entropy_by_listing(code)) < 4 * code.bits_per_word_error


@pytest.mark.parametrize("seed", range(3))
def test_a_long_codes_rate_is_not_under_its_payload(seed):
    indicator = make_code("ldpc", n=4000, k=3600, even_rows=True, seed=seed)
    code = make_code(
        "composite", indicator=indicator, residual=make_code("hamming", m=12, length=4000)
    )
    assert code.payload_bits == 3600 - 1 + 2000 - 12
    assert code.bits_per_word == pytest.approx(3600 + 2000 - 12, abs=0.01)


def repeats(checks):
    multiples = field_tables(checks.field).multiply[1:, checks.toarray().T].transpose(1, 0, 2)
    return checks.n - len({min(map(bytes, column)) for column in multiples})


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ldpc", {"n": 1024, "k": 984}),
        ("ldpc", {"n": 1024, "k": 984, "even_rows": True}),
        ("ldpc", {"n": 56, "k": 48}),
        ("ldpc", {"n": 120, "row_weight": 30}),
        ("ldpc", {"n": 80, "k": 75, "field": 4}),
        ("ira", {"n": 64, "k": 56}),
    ],
    ids=str,
)
def test_equal_columns_bring_one_warning_and_an_option_avoids_them(name, options, caplog):
    plain, distinct = make_code(name, **options), make_code(name, **options, distinct_columns=True)
    assert repeats(distinct.checks) == 0 and distinct.d >= 3 and not caplog.messages
    count = repeats(plain.checks)
    (message,) = caplog.messages
    assert f"has {count} repeated columns" in message and "distinct_columns=true" in message
    assert distinct.checks.satisfied_by(distinct.draw(5, np.random.default_rng(0))).all()
    assert len(distinct.message_positions) == plain.k
    assert (distinct.checks.column_weights == plain.checks.column_weights).all()
    if options.keys() & {"even_rows", "row_weight"}:
        assert (distinct.checks.row_weights == plain.checks.row_weights).all()


def test_other_graphs_warn_of_equal_columns_unless_no_matrix_could_avoid_them(caplog):
    assert make_code("ldpc", n=40, k=37).d == 2 and make_code("ldpc").d > 2
    assert make_code("ldpc", distinct_columns=True).checks == make_code("ldpc").checks
    assert not caplog.messages
    gallager = make_code("gallager", n=120, row_weight=30)
    gldpc = make_code("gldpc", local=make_code("parity", n=16), n=96)
    counts = [repeats(code.checks) for code in (gallager, gldpc)]
    for count, message in zip(counts, caplog.messages, strict=True):
        assert f"has {count} repeated" in message


def test_more_distinct_columns_than_exist_are_refused():
    with pytest.raises(bl.OptionError, match="56 distinct columns of weight 3, and 57 are needed"):
        make_code("ldpc", n=57, k=49, distinct_columns=True).build()


@pytest.mark.parametrize(
    ("name", "parts"),
    [("per_weight", PAIR), ("zero_free", {"residual": HAMMING}), ("composite", PAIR)],
)
def test_shaping_without_effect_warns_and_keeps_the_words(name, parts, caplog):
    plain, shaped = make_code(name, **parts), make_code(name, **parts, shaped=True)
    messages = list(itertools.product((0, 1), repeat=plain.payload_bits))
    assert (plain.encode(messages) == shaped.encode(messages)).all()
    (message,) = caplog.messages
    assert message.startswith("warning: shaped=true has no effect")


ZERO_FREE = make_code("zero_free", residual=HAMMING)


@pytest.mark.parametrize(
    ("name", "options", "code"),
    [
        ("two_step", {"indicator_decoder": make_decoder("bp")}, ZERO_FREE),
        ("gmd", {"m": 2}, ZERO_FREE),
        ("list", {"size": 2}, ZERO_FREE),
        ("local", {"iterations": 2}, HAMMING),
        ("rpa", {"size": 2, "soft": True}, make_code("reed_muller", r=1, m=4)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_decoder_option_without_effect_warns(name, options, code, caplog):
    make_decoder(name).prepare(code)
    assert not caplog.messages
    make_decoder(name, **options).prepare(code)
    (message,) = caplog.messages
    assert message.startswith(f"warning: {next(iter(options))}") and "no effect" in message


@pytest.mark.parametrize(
    ("name", "options", "option"),
    [
        ("ldpc", {"n": 9, "k": 7, "column_weight": 5}, "column_weight=5"),
        ("ira", {"n": 9, "k": 7, "column_weight": 5}, "column_weight=5"),
        ("gallager", {"n": 12, "column_weight": 1, "seed": 3}, "seed=3"),
    ],
)
def test_a_code_option_without_effect_warns(name, options, option, caplog):
    make_code(name, **options).build()
    assert f"warning: {option} has no effect" in caplog.text


@pytest.mark.parametrize(("r", "m"), [(0, 3), (1, 3), (2, 5), (3, 5), (4, 6)])
def test_soft_rpa_corrects_one_wrong_bit_at_any_scale(r, m, rng):
    code = make_code("reed_muller", r=r, m=m)
    decode, sent = make_decoder("rpa", soft=True).prepare(code), code.draw(8, rng)
    wrong = damage(0 * sent, 2, 1, 0, rng) == 1
    for size in (1e-38, 1e-10, 1e-3, 40, 9e5, 1e20, 1e38, np.inf):
        decoded = decode(bl.Received(llrs=(1 - 2 * sent) * np.where(wrong, -1.5 * size, size)))
        assert decoded.success.all() and (decoded.words == sent).all(), size


@pytest.mark.parametrize(("wrong", "right"), [(40, 41), (1e7, 1e8), (1e30, np.inf)])
@pytest.mark.parametrize("m", [1, 2, 4])
def test_soft_rpa_flips_the_least_reliable_bit_of_a_parity_check(m, wrong, right, rng):
    code = make_code("reed_muller", r=m - 1, m=m)
    sent = code.draw(code.n, rng)
    received = bl.Received(llrs=(1 - 2 * sent) * np.where(np.eye(code.n), -wrong, right))
    assert (make_decoder("rpa", soft=True).prepare(code)(received).words == sent).all()


@pytest.mark.parametrize("size", [1e-30, 50, 1e30, 1e300])
def test_local_corrects_one_wrong_bit_of_any_finite_likelihood(size, rng):
    code = make_code("gldpc")
    sent = code.draw(20, rng)
    logs = np.where(damage(sent, 2, 1, 0, rng)[..., None] == np.arange(2), 0, -size)
    decoded = make_decoder("local").prepare(code)(bl.Received(log_likelihoods=logs))
    assert decoded.success.all() and (decoded.words == sent).all()
