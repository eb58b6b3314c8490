"""Decoders keep the decisions of unbounded arithmetic, however large or small the likelihoods."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import barrierlab as bl
from barrierlab.algebra import field_tables
from plugins import message_passing_twins as twins
from plugins.test_message_passing import RULES, SCHEDULES, matrix, pair, soft

ITERATIONS = 8
SIZES = [
    1e-30,
    1e-8,
    1e-3,
    0.1,
    3.0,
    12.0,
    19.0,
    27.0,
    38.0,
    60.0,
    150.0,
    230.0,
    700.0,
    1800.0,
    2e10,
]
CHANCES = [1e-300, 1e-55, 1e-40, 1e-17, 1e-12, 1e-7, 1e-2]
MIN_SUMS = [(1, 0), (0.75, 0), (0.5, 0), (1, 0.5)]
LIGHT = bl.make_code("ldpc", n=24, k=12)
# Columns of weight 3, 2, 15, and 1 to 3.
BINARY = [
    LIGHT,
    bl.make_code("ldpc", n=24, column_weight=2),
    bl.make_code(
        "matrix",
        entries=[
            np.eye(16, dtype=int)[[*two]].sum(0) for two in itertools.combinations(range(16), 2)
        ],
    ),
    bl.make_code("hamming"),
]
BARRIER = {alphabet: pair(16, 6, 8, alphabet) for alphabet in (3, 4, 5)}
OVER_FIELDS = {q: bl.make_code("ldpc", n=12, k=4, field=q) for q in (3, 4)}
seeds, schedules = st.integers(0, 10**6), st.sampled_from(SCHEDULES)


def first_codeword(code, words):
    """Where a twin would stop, or None."""
    return next((w for w in itertools.islice(words, ITERATIONS) if code.contains([w])[0]), None)


def one_wrong_symbol(code, seed, size, boost, mixed):
    """A codeword, and log-likelihoods (n, Q) with gaps near `size` that are wrong in one place.

    There the gap is `boost` times as large. If `mixed`, a few other places are certain, punctured,
    ordinary or huge.
    """
    rng = np.random.default_rng(seed)
    sent = code.draw(1, rng)[0]
    logs = -size * rng.uniform(0.8, 1.05, (code.n, code.alphabet))
    wrong, *others = rng.permutation(code.n)
    for position, gap in zip(others, (np.inf, 0, 3, 1e9) if mixed else (), strict=False):
        logs[position] = -gap
    symbols = sent.copy()
    symbols[wrong] = (sent[wrong] + rng.integers(1, code.alphabet)) % code.alphabet
    logs[wrong] *= boost
    logs[np.arange(code.n), symbols] = 0
    return sent, logs.astype(np.float32).astype(float)


frames = st.tuples(seeds, st.sampled_from(SIZES), st.sampled_from([1, 1.7, 2.5, 12]), st.booleans())


def assert_corrects_what_the_twin_does(code, decoder, logs, sent, twins_word):
    decoded = decoder.prepare(code)(bl.Received(log_likelihoods=[logs]))
    if np.array_equal(twins_word, sent):
        assert decoded.success[0]
        assert decoded.words[0].tolist() == sent.tolist()


@pytest.mark.parametrize("p", [1e-40, 1e-300])
@pytest.mark.parametrize("name", ["joint", "joint_spa", "two_step"])
def test_a_quiet_channel_is_decoded_without_the_slow_path_in_logs(monkeypatch, rng, name, p):
    monkeypatch.delattr("barrierlab_plugins.decoders.kernels.message_passing.log_domain.iterate")
    code, quiet = BARRIER[3], bl.make_channel("barrier", p=p, q=0.2)
    sent = code.draw(200, rng)
    decoded = bl.make_decoder(name).prepare(code)(quiet.prepare(code).transmit(sent, rng))
    assert (decoded.iterations > 2).any() and (decoded.words == sent).all(axis=1).mean() > 0.5


@pytest.mark.parametrize("ebn0_db", [10, 14, 17, 30, 100])
@pytest.mark.parametrize(("rule", "schedule"), list(itertools.product(RULES, SCHEDULES)))
def test_bp_corrects_each_flipped_output_of_a_quiet_gaussian_channel(rule, schedule, ebn0_db):
    code = bl.make_code("ldpc", n=96)
    received = bl.make_channel("awgn", ebn0_db=ebn0_db).prepare(code).receive(1 - 2 * np.eye(96))
    decoded = bl.make_decoder("bp", rule=rule, schedule=schedule).prepare(code)(received)
    assert decoded.success.all()
    assert not decoded.words.any()


@pytest.mark.parametrize("p", [1e-300, 1e-12, 0.499, 0.5 - 1e-12])
def test_min_sum_decides_alike_at_any_crossover_probability(p):
    code = bl.make_code("ldpc", n=96)
    received = bl.make_channel("bsc", p=p).prepare(code).receive(np.eye(96, dtype=int))
    decoded = bl.make_decoder("bp", rule="min_sum").prepare(code)(received)
    assert not decoded.words.any()
    # An LLR rounded to 0 would also give zeros, so send a word that has ones.
    sent = code.draw(1, np.random.default_rng(1))
    received = bl.make_channel("bsc", p=p).prepare(code).receive(sent ^ np.eye(96, dtype=int))
    assert (bl.make_decoder("bp", rule="min_sum").prepare(code)(received).words == sent).all()


@pytest.mark.parametrize("min_sum", [None, *MIN_SUMS])
@given(st.sampled_from(BINARY), schedules, frames)
def test_bp_corrects_a_wrong_bit_wherever_its_twin_does(min_sum, code, schedule, frame):
    sent, logs = one_wrong_symbol(code, *frame)
    rule, options = twins.box_plus, {}
    if min_sum:
        rule = twins.min_sum(*min_sum)
        options = {"rule": "min_sum", "scale": min_sum[0], "offset": min_sum[1]}
    totals = twins.belief_propagation(
        code.checks.toarray(), logs[:, 0] - logs[:, 1], rule, layered=schedule == "layered"
    )
    decoder = bl.make_decoder("bp", schedule=schedule, **options)
    word = first_codeword(code, ((each < 0).astype(int) for each in totals))
    assert_corrects_what_the_twin_does(code, decoder, logs, sent, word)


@given(st.sampled_from([3, 4]), schedules, frames)
def test_bp_over_a_field_corrects_a_wrong_symbol_wherever_its_twin_does(q, schedule, frame):
    code = OVER_FIELDS[q]
    sent, logs = one_wrong_symbol(code, *frame)
    posteriors = twins.field_sum_product(
        code.checks.toarray(), field_tables(q), logs, layered=schedule == "layered"
    )
    word = first_codeword(code, (each.argmax(axis=1) for each in posteriors))
    decoder = bl.make_decoder("bp", schedule=schedule)
    assert_corrects_what_the_twin_does(code, decoder, logs, sent, word)


def joint_twin(code, logs, schedule):
    matrices = [checks.toarray() for checks in code.matrices.values()]
    priors = np.log([code.alphabet - 1] + [1] * (code.alphabet - 1))
    field = field_tables(code.alphabet - 1)
    return twins.joint_sum_product(*matrices, field, logs + priors, layered=schedule == "layered")


@given(st.sampled_from([3, 4, 5]), schedules, frames)
def test_joint_spa_corrects_a_wrong_symbol_wherever_its_twin_does(alphabet, schedule, frame):
    code = BARRIER[alphabet]
    sent, logs = one_wrong_symbol(code, *frame)
    word = first_codeword(code, (each.argmax(axis=1) for each in joint_twin(code, logs, schedule)))
    decoder = bl.make_decoder("joint_spa", schedule=schedule)
    assert_corrects_what_the_twin_does(code, decoder, logs, sent, word)


@given(st.sampled_from(["fixed", "adaptive"]), frames)
def test_joint_corrects_a_wrong_symbol_wherever_its_twin_does(schedule, frame):
    code, rho = BARRIER[3], np.array([0.5, 0.25, 0.25])
    sent, logs = one_wrong_symbol(code, *frame)
    matrices = [checks.toarray() for checks in code.matrices.values()]
    choose = twins.adaptive if schedule == "adaptive" else twins.fixed(6, 2)
    word, _, _ = twins.algorithm_1(matrices, logs + np.log(rho), rho, choose, ITERATIONS)
    decoder = bl.make_decoder("joint", schedule=schedule, priors="nominal")
    assert_corrects_what_the_twin_does(code, decoder, logs, sent, word)


def each_barrier_error(code, rng):
    """Codewords, and each with one position moved to or from 0."""
    sent = code.draw(code.n, rng)
    outputs, rises = sent.copy(), rng.integers(1, code.alphabet, code.n)
    np.fill_diagonal(outputs, np.where(sent.diagonal(), 0, rises))
    return sent, outputs


@pytest.mark.parametrize("chance", CHANCES)
@pytest.mark.parametrize(
    ("name", "alphabet", "options"),
    [
        ("joint_spa", 3, {}),
        ("joint_spa", 3, {"schedule": "flooding"}),
        ("joint_spa", 4, {}),
        ("joint", 3, {}),
        ("joint", 3, {"jitter": 0.05, "schedule": "adaptive"}),
        ("joint_osd", 3, {}),
        ("two_step", 3, {}),
    ],
)
def test_each_single_barrier_error_is_corrected_at_tiny_p_and_q(
    rng, name, alphabet, options, chance
):
    code = pair(96, 48, 48, alphabet)
    sent, outputs = each_barrier_error(code, rng)
    received = bl.make_channel("barrier", p=chance, q=chance).prepare(code).receive(outputs)
    assert (bl.make_decoder(name, **options).prepare(code)(received).words == sent).all()


@pytest.mark.parametrize(("p", "q"), [(1e-300, 0.02), (1e-12, 0.02), (0.02, 1e-8), (1e-30, 1e-9)])
def test_joint_spa_follows_its_twin_where_one_kind_of_error_is_far_rarer(rng, p, q):
    code = BARRIER[3]
    sent, outputs = each_barrier_error(code, rng)
    received = bl.make_channel("barrier", p=p, q=q).prepare(code).receive(outputs)
    decoded = bl.make_decoder("joint_spa").prepare(code)(received)
    corrected = [
        np.array_equal(word, first_codeword(code, (each.argmax(axis=1) for each in posteriors)))
        for word, posteriors in zip(
            sent,
            (joint_twin(code, logs, "layered") for logs in received.log_likelihoods),
            strict=True,
        )
    ]
    # A rare error is often less likely than several common ones, so the twin misses some.
    assert sum(corrected) >= code.n // 4
    assert (decoded.words == sent)[corrected].all()


@pytest.mark.parametrize("p", [1e-5, 1e-12])
def test_a_quiet_channel_loses_no_pattern_to_saturation(p):
    """Here the lanes alone fail several times as often as unbounded messages do."""
    code, rng = bl.make_code("ldpc", n=96), np.random.default_rng(0)
    outputs = rng.permuted(np.tile(np.arange(96) < 5, (1500, 1)), axis=1).astype(int)
    received = bl.make_channel("bsc", p=p).prepare(code).receive(outputs)
    decoded = bl.make_decoder("bp", schedule="layered", iterations=ITERATIONS).prepare(code)(
        received
    )
    lost = np.flatnonzero(decoded.words.any(axis=1))
    assert 0 < len(lost) < 100
    for llrs in received.llrs[lost].astype(float):
        totals = twins.belief_propagation(code.checks.toarray(), llrs, layered=True)
        word = first_codeword(code, ((each < 0).astype(int) for each in totals))
        assert word is None or word.any()


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("rule", RULES)
def test_llrs_of_hundreds_of_nats_give_the_twins_posteriors_in_lanes(
    monkeypatch, rng, schedule, rule
):
    """Each position is compared once, with its input moved so that its total is near 0."""
    monkeypatch.delattr("barrierlab_plugins.decoders.kernels.message_passing.log_domain.iterate")
    dense, check = (
        LIGHT.checks.toarray(),
        twins.min_sum(1, 0) if rule == "min_sum" else twins.box_plus,
    )

    def totals(llrs):
        return twins.after(1, twins.belief_propagation(dense, llrs, check, layered=False))

    llrs = np.round(rng.choice([-1, 1], (24, 24)) * rng.uniform(300, 303, (24, 24)) * 64) / 64
    for position, frame in enumerate(llrs):
        frame[position] -= np.round(totals(frame)[position])
    got = soft(LIGHT, "bp", bl.Received(llrs=llrs), rule=rule, schedule=schedule, iterations=1)
    layered = schedule == "layered"
    want = [next(twins.belief_propagation(dense, each, check, layered=layered)) for each in llrs]
    assert got[..., 0] == pytest.approx(expit(want), abs=1e-9)


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_posteriors_are_exact_where_huge_likelihoods_cancel(rng, schedule):
    code = matrix("1100 0110 0011")
    received = bl.Received(llrs=[[-1e6, 4e5, 6e5, 1.5], [-700, 350, 350, -0.5]])
    for name, options in [("bp", {"schedule": schedule}), ("viterbi", {}), ("map", {})]:
        options |= {"early_stop": False} if name == "bp" else {}
        decode = bl.make_decoder(name, **options).prepare(code, posteriors=True)
        ones = np.repeat(1 / (1 + np.exp([[1.5], [-0.5]])), 4, axis=1)
        assert decode(received).posteriors[..., 1] == pytest.approx(ones, abs=1e-6)

    for code in BARRIER.values():
        logs = rng.normal(0, 2, (code.n, code.alphabet))
        logs[:3] *= 300
        received = bl.Received(log_likelihoods=[logs])
        got = soft(code, "joint_spa", received, iterations=3, schedule=schedule)[0]
        assert got == pytest.approx(twins.after(3, joint_twin(code, logs, schedule)), abs=1e-9)


@pytest.mark.parametrize(("rule", "schedule"), list(itertools.product(RULES, SCHEDULES)))
@pytest.mark.parametrize("against", [-15, -1e30, -np.inf])
def test_a_certain_bit_stays_certain_whatever_is_against_it(rule, schedule, against):
    star = bl.make_code("matrix", entries=np.hstack([np.ones((40, 1), int), np.eye(40, dtype=int)]))
    received = bl.Received(llrs=[[np.inf] + [against] * 40])
    got = soft(star, "bp", received, rule=rule, schedule=schedule)[0]
    assert got[0].tolist() == [1, 0]
    assert got[1:, 1] == pytest.approx(float(against == -np.inf), abs=1e-5)


@pytest.mark.parametrize("options", [{"scale": 0.1}, {"offset": 2.0}, {"scale": 0.7}])
def test_min_sum_passes_certainty_along_a_chain_of_erasures(options):
    chain = bl.make_code("matrix", entries=np.eye(39, 40, dtype=int) + np.eye(39, 40, 1, int))
    received = bl.make_channel("bec").prepare(chain).receive([[1] + [-1] * 39])
    decoder = bl.make_decoder("bp", rule="min_sum", schedule="layered", **options)
    assert decoder.prepare(chain)(received).words.all()


@pytest.mark.parametrize("name", ["bp", "joint", "joint_spa"])
def test_a_frame_takes_the_same_path_in_any_batch(name):
    code = LIGHT if name == "bp" else BARRIER[3]
    logs = [
        one_wrong_symbol(code, seed, size, 2.5, seed % 2)[1] for seed, size in enumerate(SIZES * 3)
    ]
    received, decode = bl.Received(log_likelihoods=logs), bl.make_decoder(name).prepare(code)
    whole, alone = decode(received), [decode(received[i : i + 1]) for i in range(len(logs))]
    assert whole.words.tolist() == [each.words[0].tolist() for each in alone]
    assert whole.iterations.tolist() == [each.iterations[0] for each in alone]


@pytest.mark.parametrize("name", ["map", "viterbi", "osd"])
@given(frames.filter(lambda frame: frame[1] > 1e-12))  # less is lost beside map's log-prior
def test_searching_decoders_find_the_likeliest_word_at_any_size(name, frame):
    code = bl.make_code("ldpc", n=16, k=6)
    words, logs = bl.all_codewords(code), one_wrong_symbol(code, *frame)[1]
    received, scores = bl.Received(log_likelihoods=[logs]), logs[np.arange(16), words].sum(axis=1)
    decoder = bl.make_decoder(name, **({"order": 6} if name == "osd" else {}))
    assert decoder.prepare(code)(received).words[0].tolist() == words[scores.argmax()].tolist()
    if decoder.gives_lists:
        listed = decoder.prepare_list(code, 3)(received).words[0]
        best = np.sort(scores)[:-4:-1]
        assert logs[np.arange(16), listed].sum(axis=1) == pytest.approx(best, rel=1e-12, abs=0)
    if decoder.gives_posteriors:
        weights = np.exp(scores - scores.max())
        got = decoder.prepare(code, posteriors=True)(received).posteriors[0, :, 1]
        assert got == pytest.approx(weights @ words / weights.sum(), abs=1e-4)


def test_an_assumed_channel_may_be_far_quieter_than_the_true_one():
    code, stop = bl.make_code("ldpc", n=96), bl.Stop(errors=None, frames=2000)
    channel, decoder = bl.make_channel("bsc", p=0.003), bl.make_decoder("bp")
    assume = bl.make_channel("bsc", p=1e-300)
    result = bl.simulate(code, channel, decoder, assume=assume, stop=stop, workers=1)
    # A quarter of the frames have an error, and 0.3% have three or more.
    assert result.block_errors <= 6


@pytest.mark.parametrize(
    ("name", "options", "code", "notice"),
    [
        ("bp", {"rule": "min_sum", "offset": 0.001}, LIGHT, "offset=0.001 is rounded away"),
        ("bp", {"rule": "min_sum", "scale": 0.9999}, LIGHT, "scale=0.9999 is rounded away"),
        ("bp", {"rule": "min_sum", "scale": [0.5] * 32}, LIGHT, "leaves the last 2 unused"),
        ("joint", {"period": [40, 2]}, BARRIER[3], "never reaches the residual layer"),
        (
            "joint_spa",
            {"priors": "flat"},
            bl.make_code("zero_free", residual=LIGHT),
            "priors=flat changes nothing",
        ),
        ("osd", {"order": 5}, bl.make_code("hamming"), "order=5 acts as order=4"),
    ],
)
def test_an_option_with_no_effect_gives_a_notice(caplog, name, options, code, notice):
    bl.make_decoder(name).prepare(code)
    assert not caplog.text
    bl.make_decoder(name, **options).prepare(code)
    assert notice in caplog.text
