import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra import field_tables
from plugins import message_passing_twins as twins

SCHEDULES = ["flooding", "layered"]
RULES = ["sum_product", "min_sum"]


def matrix(rows, **options):
    return bl.make_code("matrix", entries=[list(map(int, row)) for row in rows.split()], **options)


def pair(n, indicator_k, residual_k, alphabet=3):
    return bl.make_code(
        "composite",
        alphabet=alphabet,
        indicator=bl.make_code("ldpc", n=n, k=indicator_k),
        residual=bl.make_code("ldpc", n=n, k=residual_k, seed=1),
    )


def soft(code, name, received, **options):
    decoder = bl.make_decoder(name, early_stop=False, **options)
    return decoder.prepare(code, posteriors=True)(received).posteriors


def noisy(code, frames, rng, p=0.02, q=0.1):
    sent = code.draw(frames, rng)
    return bl.make_channel("barrier", p=p, q=q).prepare(code).transmit(sent, rng)


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize(
    ("options", "rule"),
    [
        ({}, twins.box_plus),
        ({"rule": "min_sum"}, twins.min_sum(1, 0)),
        ({"rule": "min_sum", "scale": 0.8, "offset": 0.25}, twins.min_sum(0.8, 0.25)),
    ],
)
def test_bp_agrees_with_its_twin(rng, schedule, options, rule):
    code = bl.make_code("ldpc", n=24, k=12)
    llrs = np.round(rng.normal(0.5, 1.5, (20, 24)) * 64) / 64
    got = soft(code, "bp", bl.Received(llrs=llrs), iterations=3, schedule=schedule, **options)
    dense, layered = code.checks.toarray(), schedule == "layered"
    want = [
        twins.after(3, twins.belief_propagation(dense, each, rule, layered=layered))
        for each in llrs
    ]
    # Scaled min-sum rounds each message to a step of 1/64, and three iterations add that up.
    tolerance = 4 / 64 if "scale" in options else 1e-3
    assert np.log(got[..., 0] / got[..., 1]) == pytest.approx(np.array(want), abs=tolerance)


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("size", [1, 20, 1000], ids=["shorts", "ints", "logs"])
def test_each_frame_has_the_weights_of_its_own_iteration(rng, schedule, size):
    """Frames end after 1 to 5 iterations, so a refilled lane is behind its neighbours."""
    code, layered = bl.make_code("ldpc", n=24, k=12), schedule == "layered"
    scales, offsets = [0.5, 1.0, 0.75, 0.75, 0.75], [0.25, 0, 0.5, 0.125, 0.125]
    options = {"scale": scales[:3], "offset": np.array(offsets[:4]), "schedule": schedule}
    llrs = size * np.round(rng.normal(2, 1.6, (50, 24)) * 64) / 64
    decoder = bl.make_decoder("bp", rule="min_sum", iterations=5, **options)
    got = decoder.prepare(code, posteriors=True)(bl.Received(llrs=llrs))
    assert set(got.iterations) >= {1, 2, 5}
    for inputs, count, posteriors in zip(llrs, got.iterations, got.posteriors, strict=True):
        messages = np.zeros(code.checks.shape)
        for rule in map(twins.min_sum, scales[:count], offsets):
            twins.check_pass(code.checks.toarray(), messages, inputs, rule, layered=layered)
        want = np.clip(inputs + messages.sum(axis=0), -500, 500)
        with np.errstate(divide="ignore", over="ignore"):
            totals = np.clip(np.log(posteriors[:, 0] / posteriors[:, 1]), -500, 500)
        # Each message is rounded to 1/64, and five iterations add that up.
        assert totals == pytest.approx(want, abs=0.25)


def test_bp_agrees_with_the_probability_domain_form(rng):
    code = bl.make_code("ldpc", n=24, k=12)
    ones = rng.uniform(0.05, 0.95, (5, 24))
    got = soft(code, "bp", bl.Received(llrs=np.log((1 - ones) / ones)), iterations=4)
    want = [twins.probability_domain(code.checks.toarray(), each, 4) for each in ones]
    assert got[..., 1] == pytest.approx(np.array(want), abs=1e-4)


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_heavy_columns_and_long_rows_do_not_overflow(rng, schedule):
    star = np.hstack([np.ones((20, 1), int), np.eye(20, dtype=int)])
    llrs = np.array([[1.0] + [20.0] * 10 + [-20.0] * 10])
    got = soft(
        bl.make_code("matrix", entries=star), "bp", bl.Received(llrs=llrs), schedule=schedule
    )
    assert got[0, 0, 1] == pytest.approx(1 / (1 + np.e), abs=1e-3)

    row = bl.make_code("matrix", entries=np.ones((1, 500), int))
    llrs = np.vstack([rng.normal(0, 0.01, 500), np.full(500, 8.0)])
    got = soft(row, "bp", bl.Received(llrs=llrs), iterations=1, schedule=schedule)
    want = llrs + np.array([[0], [2 * np.arctanh(np.tanh(4) ** 499)]])
    assert np.log(got[..., 0] / got[..., 1]) == pytest.approx(want, abs=1e-3)


@pytest.mark.parametrize(("rule", "schedule"), list(itertools.product(RULES, SCHEDULES)))
@pytest.mark.parametrize(
    ("rows", "llrs", "word"),
    [
        ("100 111", [-1, 2, 3], [0, 0, 0]),
        ("111", [np.inf, -np.inf, 0], [0, 1, 1]),
        ("111", [50, -50, 0], [0, 1, 1]),
    ],
)
def test_bp_copes_with_a_weight_1_check_and_saturation(rule, schedule, rows, llrs, word):
    decoder = bl.make_decoder("bp", rule=rule, schedule=schedule)
    decoded = decoder.prepare(matrix(rows), posteriors=True)(bl.Received(llrs=[llrs]))
    assert decoded.words.tolist() == [word]
    assert decoded.success.all()
    assert decoded.posteriors.argmax(axis=2).tolist() == [word]


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("alphabet", [3, 4, 5])
def test_joint_spa_agrees_with_its_twin(rng, alphabet, schedule):
    code = pair(16, 10, 11, alphabet)
    received = noisy(code, 18, rng, p=0.1, q=0.2)
    got = soft(code, "joint_spa", received, iterations=2, schedule=schedule)
    matrices = [checks.toarray() for checks in code.matrices.values()]
    priors = np.array([alphabet - 1] + [1] * (alphabet - 1))
    for frame, logs in enumerate(received.log_likelihoods):
        posteriors = twins.joint_sum_product(
            *matrices,
            field_tables(alphabet - 1),
            logs + np.log(priors),
            layered=schedule == "layered",
        )
        assert got[frame] == pytest.approx(twins.after(2, posteriors), abs=1e-4)


def exact_posteriors(words, weights):
    """For frames of weights (n, Q), by summing over the words."""
    scores = weights[:, np.arange(words.shape[1]), words].prod(axis=2)
    sums = np.einsum("fw,wnq->fnq", scores, np.eye(weights.shape[2])[words])
    return sums / sums.sum(axis=2, keepdims=True)


@given(st.sampled_from([3, 4, 5]), st.sampled_from(SCHEDULES), st.integers(0, 1000))
def test_joint_spa_is_exact_on_a_graph_with_no_cycles(alphabet, schedule, seed):
    rng, field = np.random.default_rng(seed), field_tables(alphabet - 1)
    indicator = np.array([[1, 1, 1, 0, 0, 0], [0, 0, 0, 0, 1, 1]])
    residual = np.array([[0, 0, 1, 1, 1, 0]]) * rng.integers(1, alphabet - 1, 6)
    parts = {"indicator": bl.make_code("matrix", entries=indicator)}
    parts["residual"] = bl.make_code("matrix", entries=residual, field=alphabet - 1)
    code = bl.make_code("composite", alphabet=alphabet, **parts)
    words = np.indices([alphabet] * 6).reshape(6, -1).T
    terms = field.multiply[residual[0], np.maximum(words - 1, 0)].T
    meets_residual = field.add[field.add[terms[2], terms[3]], terms[4]] == 0
    words = words[meets_residual & ~((words > 0) @ indicator.T % 2).any(axis=1)]
    weights = rng.uniform(0.01, 1, (3, 6, alphabet))
    received = bl.Received(log_likelihoods=np.log(weights))
    got = soft(code, "joint_spa", received, schedule=schedule, priors="flat", iterations=5)
    assert got == pytest.approx(exact_posteriors(words, weights), abs=1e-4)


@pytest.mark.parametrize("order", [3, 4])
def test_bp_over_a_field_is_exact_on_a_graph_with_no_cycles(rng, order):
    code = matrix("12100 00212", field=order)
    weights = rng.uniform(0.01, 1, (20, 5, order))
    got = soft(code, "bp", bl.Received(log_likelihoods=np.log(weights)), iterations=3)
    assert got == pytest.approx(exact_posteriors(bl.all_codewords(code), weights), abs=1e-4)


@pytest.mark.parametrize(
    ("options", "choose"),
    [
        ({}, twins.fixed(6, 2)),
        ({"period": [1, 2]}, twins.fixed(1, 2)),
        ({"schedule": "adaptive"}, twins.adaptive),
    ],
)
def test_joint_agrees_with_its_twin(rng, options, choose):
    code = pair(24, 14, 12)
    # Likelihoods that differ by position, so that no decision is an exact tie.
    hard = noisy(code, 40, rng)
    hard = hard[~code.contains(hard.symbols)]
    logs = hard.log_likelihoods + rng.normal(0, 0.3, hard.log_likelihoods.shape)
    decoder = bl.make_decoder("joint", iterations=12, **options)
    got = decoder.prepare(code)(bl.Received(hard.symbols, log_likelihoods=logs))
    rho, matrices = code.census.symbol_frequencies, [m.toarray() for m in code.matrices.values()]
    for frame, each in enumerate(logs):
        word, success, done = twins.algorithm_1(matrices, each + np.log(rho), rho, choose, 12)
        assert (got.success[frame], got.iterations[frame]) == (success, done)
        assert not success or got.words[frame].tolist() == word.tolist()
    assert got.iterations.max() > 8


def test_jitter_is_standard_normal_and_changes_some_decisions(rng):
    from barrierlab_plugins.decoders.kernels.message_passing.paper_joint import frame_normals

    code = pair(48, 30, 24)
    received = noisy(code, 500, rng)
    normals = frame_normals(received.symbols).astype(float)
    # 48,000 values: five standard errors.
    assert (normals.mean(), normals.var()) == pytest.approx((0, 1), abs=0.035)
    plain, shaken = (bl.make_decoder("joint", jitter=j).prepare(code)(received) for j in (0, 0.05))
    assert 0.5 < (plain.iterations == shaken.iterations).mean() < 1


@pytest.mark.parametrize(
    ("name", "options"),
    [("joint", {}), ("joint", {"jitter": 0.05, "schedule": "adaptive"}), ("joint_spa", {})],
)
def test_a_frame_does_not_depend_on_its_lane_or_neighbours(rng, name, options):
    code = pair(48, 30, 24)
    received, order = noisy(code, 200, rng), rng.permutation(200)[:77]
    decode = bl.make_decoder(name, **options).prepare(code)
    whole, part = decode(received), decode(received[order])
    assert not whole.success.all()
    assert (whole.words[order] == part.words).all()
    assert (whole.iterations[order] == part.iterations).all()


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("early_stop", [False, True])
def test_bp_on_soft_inputs_does_not_depend_on_its_lane_and_judges_its_last_word(
    rng, rule, early_stop
):
    code = bl.make_code("ldpc", n=50, k=25)
    received = bl.make_channel("awgn").prepare(code).transmit(code.draw(75, rng), rng)
    decode = bl.make_decoder("bp", rule=rule, iterations=4, early_stop=early_stop).prepare(code)
    whole = decode(received)
    assert 0 < whole.success.sum() < 75
    assert (whole.success == ~(whole.words @ code.checks.toarray().T % 2).any(axis=1)).all()
    alone = [decode(received[frame : frame + 1]).words[0] for frame in range(75)]
    assert (whole.words == alone).all()


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_joint_spa_reads_a_table_as_it_reads_each_position(rng, schedule):
    code = pair(48, 30, 24)
    by_table = noisy(code, 100, rng).erased(np.array([3, 40]))
    assert by_table.table is not None
    by_position = bl.Received(by_table.symbols, log_likelihoods=by_table.log_likelihoods)
    decode = bl.make_decoder("joint_spa", schedule=schedule).prepare(code, posteriors=True)
    assert (decode(by_table).posteriors == decode(by_position).posteriors).all()


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("weight", [0, 1, 2, 31, 32, 33, 64, 65])
def test_one_check_of_any_weight_sends_the_exact_messages(rng, weight, schedule):
    code = bl.make_code("matrix", entries=[[1] * weight + [0] * 2])
    llrs = rng.choice([-1, 1], weight + 2) * rng.uniform(4, 8, weight + 2)
    got = soft(code, "bp", bl.Received(llrs=[llrs]), iterations=1, schedule=schedule)[0]
    sent = [twins.box_plus(np.delete(llrs[:weight], j)) for j in range(weight)]
    # A check of weight 1 is certain, which saturates within a bit of 2^40.
    sent = np.minimum(sent, 40 * np.log(2))
    assert np.log(got[:, 0] / got[:, 1]) == pytest.approx(
        llrs + np.append(sent, [0, 0]), abs=0.7 if weight == 1 else 1e-4
    )


def test_a_received_codeword_is_returned_at_once(rng):
    code = pair(48, 30, 24)
    sent = code.draw(10, rng)
    received = bl.make_channel("barrier").prepare(code).receive(sent)
    decoded = bl.make_decoder("joint").prepare(code)(received)
    assert (decoded.words == sent).all()
    assert not decoded.iterations.any()


@pytest.mark.parametrize("alphabet", [4, 5])
def test_joint_spa_beats_two_step_on_larger_alphabets(alphabet):
    code, channel = pair(96, 72, 72, alphabet), bl.make_channel("barrier", p=0.003, q=0.03)
    stop = bl.Stop(errors=None, frames=1500)
    joint, two_step = (
        bl.simulate(code, channel, bl.make_decoder(name), stop=stop, workers=1)
        for name in ("joint_spa", "two_step")
    )
    assert joint.bler_high < two_step.bler_low


@pytest.mark.parametrize(
    ("name", "code", "reason"),
    [
        ("bp", lambda: pair(16, 10, 11), "use joint_spa"),
        ("joint_spa", lambda: matrix("111"), "use bp"),
        ("joint", lambda: pair(16, 10, 11, 4), "alphabet=3"),
    ],
)
def test_a_decoder_refuses_a_code_that_does_not_suit(name, code, reason):
    with pytest.raises(bl.InputError, match=reason):
        bl.make_decoder(name).prepare(code())
