"""Density evolution, against closed forms, known values and simulation."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.algebra import ParityChecks
from barrierlab.analysis.evolution.population import LiftedGraph
from barrierlab.analysis.evolution.protograph import Protograph

CASES = Path(__file__).parents[1] / "cases"
REGULAR, BEC = bl.make_code("ldpc", n=600, row_weight=6), bl.make_channel("bec")


def table(*rows):
    return [[int(digit) for digit in row] for row in rows]


# The number of edges between each check and each variable, and the punctured variables.
TABLES = {
    "extension": (table(*["111111000"] * 3, "101010100", "010101010", "110001001"), []),
    "dual diagonal": (table("11011100", "10110110", "11101011", "01111001"), []),
    "parallel edges": (table("3110", "1212"), []),
    "AR4JA": (table("12000", "03111", "01221"), [1]),
    "5G-like": (
        table(
            "1111110000",
            "1011111000",
            "0111011000",
            "1110101000",
            "1100000100",
            "1101000010",
            "0110010001",
        ),
        [0, 1],
    ),
}


def coupled(length):
    base = np.zeros((length + 2, 2 * length), int)
    for place in range(length):
        base[place : place + 3, 2 * place : 2 * place + 2] = 1
    return base


def lifted(base, size, punctured=(), *, shuffled=False, seed=0):
    """A code of circulants, which declares nothing of them."""
    rng, steps, rows, columns = np.random.default_rng(seed), np.arange(size), [], []
    for (row, column), edges in np.ndenumerate(base):
        for shift in rng.choice(size, edges, replace=False):
            rows.extend(row * size + steps)
            columns.extend(column * size + (steps + shift) % size)
    shape = len(base) * size, len(base[0]) * size
    row_names, names = (rng.permutation(each) if shuffled else np.arange(each) for each in shape)
    unsent = np.sort(names[np.isin(np.arange(shape[1]) // size, punctured)])

    class Lifted(bl.ConstituentCode):
        punctured = unsent

        def build(self):
            return ParityChecks(shape, row_names[rows], names[columns])

    return Lifted()


def erased_share(base, punctured, epsilon, iterations):
    """The protograph recursion, with a probability for each edge."""
    rows, columns = (np.repeat(each.ravel(), np.ravel(base)) for each in np.indices(np.shape(base)))
    channel = np.where(np.isin(np.arange(len(base[0])), punctured), 1, epsilon)
    is_other = ~np.eye(len(rows), dtype=bool)
    at_check, at_variable = ((each == each[:, None]) & is_other for each in (rows, columns))
    to_variable = np.ones(len(rows))
    for _ in range(iterations):
        to_check = channel[columns] * np.where(at_variable, to_variable, 1).prod(axis=1)
        before, to_variable = to_variable, 1 - np.where(at_check, 1 - to_check, 1).prod(axis=1)
        if abs(before - to_variable).max(initial=0) < 1e-13:
            break
    return np.mean([each * to_variable[columns == at].prod() for at, each in enumerate(channel)])


def exact_threshold(base, punctured=()):
    low, high = 0, 1
    while high - low > 3e-4:
        middle = (low + high) / 2
        vanishes = erased_share(base, punctured, middle, 3000) < 1e-8
        low, high = (middle, high) if vanishes else (low, middle)
    return (low + high) / 2


@pytest.mark.parametrize("field", [2, 3, 4])
def test_on_erasures_the_evolution_follows_the_known_recursion(field):
    code, epsilon = bl.make_code("ldpc", n=600, row_weight=6, field=field), 0.4
    found = bl.density_evolution(code, bl.make_channel("bec", epsilon=epsilon), iterations=4)
    erased = epsilon
    for error in found.errors[1:]:
        unknown = 1 - (1 - erased) ** 5
        erased = epsilon * unknown**2
        assert error == pytest.approx(epsilon * unknown**3 * (1 - 1 / field), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("channel", "threshold"),
    [({"name": "bec", "epsilon": 0.3}, 0.4294), ({"name": "bsc", "p": 0.06}, 0.084)],
)
def test_the_regular_ensemble_has_its_known_thresholds(channel, threshold):
    name = channel.pop("name")
    found = bl.density_evolution(REGULAR, bl.make_channel(name, **channel), population=6000)
    assert found.converges
    assert found.threshold == pytest.approx(threshold, abs=found.uncertainty)
    assert found.uncertainty < 0.04 * threshold


def test_info_gives_a_barrier_codes_threshold_which_lies_in_its_waterfall():
    indicator, residual = (bl.make_code("ldpc", n=2000, k=k, seed=k) for k in (1600, 1400))
    code = bl.make_code("composite", indicator=indicator, residual=residual)
    facts = bl.info(code, bl.make_channel("barrier", p=1e-3, q=0.05))
    assert "Density evolution" in str(facts)
    edge, stop = facts.evolution["threshold"], bl.Stop(frames=64)
    below, above = (
        bl.simulate(code, bl.make_channel("barrier", p=1e-3, q=q), stop=stop, workers=1).bler
        for q in (0.75 * edge, 1.15 * edge)
    )
    assert below < 0.1 and above > 0.8


def test_info_follows_the_protograph_of_a_table_with_weight_1_columns():
    code = bl.make_code("matrix", path=CASES / "extension_checks.txt", lifting=64)
    facts = bl.info(code, bl.make_channel("bec", epsilon=0.4))
    assert facts.evolution["converges"]
    assert facts.evolution["threshold"] == pytest.approx(0.586, abs=5e-4)
    assert "converges; threshold epsilon=0.586" in str(facts)


@pytest.mark.parametrize("name", TABLES)
def test_on_erasures_the_threshold_is_that_of_the_protograph_in_any_order(name):
    base, punctured = TABLES[name]
    exact = exact_threshold(base, punctured)
    for shuffled in (False, True):
        found = bl.density_evolution(lifted(base, 97, punctured, shuffled=shuffled), BEC)
        assert found.threshold == pytest.approx(exact, rel=3e-3)


def test_a_qc_files_flags_puncture_the_protograph(tmp_path):
    base, punctured = TABLES["5G-like"]
    shifts = np.where(base, np.random.default_rng(0).integers(97, size=np.shape(base)), -1)
    flags = [int(column not in punctured) for column in range(shifts.shape[1])]
    lines = [[*shifts.shape[::-1], 97], *shifts, flags]
    (tmp_path / "code.qc").write_text("\n".join(" ".join(map(str, line)) for line in lines))
    found = bl.density_evolution(bl.make_code("matrix", path=tmp_path / "code.qc"), BEC)
    assert found.threshold == pytest.approx(exact_threshold(base, punctured), rel=3e-3)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.floats(0.05, 0.95))
def test_the_course_on_any_base_table_is_the_protographs(seed, epsilon):
    rng = np.random.default_rng(seed)
    base = rng.choice(3, (rng.integers(2, 6), rng.integers(4, 9)), p=[0.4, 0.5, 0.1])
    code = lifted(base, 7, [0], shuffled=True, seed=seed)
    is_punctured = np.isin(np.arange(code.n), code.punctured)
    course = Protograph(code.checks, is_punctured).course(epsilon)[:6]
    exact = [erased_share(base, [0], epsilon, count) for count in range(len(course))]
    assert course == pytest.approx(exact, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(("length", "known"), [(10, 0.5046), (50, 0.48815)])
def test_a_coupled_chain_reaches_its_known_threshold(length, known):
    """Of the terminated (3, 6) chain: at length 50, the regular ensemble's MAP threshold."""
    found = bl.density_evolution(lifted(coupled(length), 61), BEC)
    assert (
        found.threshold == pytest.approx(known, abs=found.uncertainty) and found.uncertainty < 1e-3
    )


def test_a_staircase_has_the_threshold_of_its_accumulator_despite_its_last_column():
    found = bl.density_evolution(bl.make_code("ira", n=1200, k=600), BEC)
    assert found.threshold == pytest.approx(exact_threshold([[3, 2]]), rel=0.01)


def test_columns_of_weight_2_meet_the_stability_condition():
    """For a cycle code with checks of weight 3, the Bhattacharyya parameter must be below 1/2."""
    code = bl.make_code("ldpc", n=900, column_weight=2, row_weight=3)
    for name, known in (("bec", 0.5), ("bsc", (1 - 0.75**0.5) / 2)):
        found = bl.density_evolution(code, bl.make_channel(name), population=6000)
        assert found.threshold == pytest.approx(known, abs=found.uncertainty)


def test_sampling_follows_a_punctured_protograph():
    """A channel that all but only erases is sampled, and must give the exact threshold."""

    @dataclass(frozen=True, kw_only=True)
    class NearlyErasures(bl.DiscreteChannel):
        epsilon: float = 0.3

        def transition_matrix(self, code):
            kept = np.array([[1 - 1e-9, 1e-9], [1e-9, 1 - 1e-9]]) * (1 - min(self.epsilon, 1))
            return np.hstack([kept, np.full((2, 1), min(self.epsilon, 1))])

    base, punctured = TABLES["5G-like"]
    code = lifted(base, 97, punctured)
    found = bl.density_evolution(code, NearlyErasures(), option="epsilon", population=6000)
    assert found.threshold == pytest.approx(exact_threshold(base, punctured), abs=found.uncertainty)
    assert found.uncertainty < 0.03 * found.threshold


@pytest.mark.parametrize("field", [2, 3, 4, 9])
def test_a_checks_message_is_the_sum_over_its_solutions(field, rng):
    checks = ParityChecks((1, 3), [0, 0, 0], [0, 1, 2], rng.integers(1, field, 3), field=field)
    beliefs = rng.uniform(0.1, 1, (field, 3)).astype(np.float32)
    layer, exact = LiftedGraph(checks, 1, rng), np.zeros((field, 3))
    layer.update(beliefs)
    words = np.array(list(itertools.product(range(field), repeat=3)))
    for word in words[checks.satisfied_by(words)]:
        factors = beliefs[word, range(3)]
        exact[word, range(3)] += factors.prod() / factors
    assert layer.heard == pytest.approx(np.log(exact / exact[0]), abs=1e-4)


def test_a_channel_without_a_matrix_is_sampled():
    @dataclass(frozen=True, kw_only=True)
    class Gaussian(bl.Channel):
        sigma: float = 0.8
        real_outputs = memoryless = True
        noise_option = "sigma"

        def corrupt(self, words, code, rng):
            return 1 - 2.0 * words + self.sigma * rng.standard_normal(words.shape)

        def interpret(self, outputs, code):
            return bl.Received(llrs=outputs * np.float32(2 / self.sigma**2))

    found = bl.density_evolution(REGULAR, Gaussian(), population=3000)
    assert found.threshold == pytest.approx(0.881, abs=found.uncertainty)
    assert found.uncertainty < 0.03


def with_rows(rows):
    return bl.make_code("matrix", entries=np.vstack([REGULAR.checks.toarray(), rows]))


def copies_of_a_short_code():
    short = bl.make_code("ldpc", n=48, row_weight=6).checks.toarray()
    return bl.make_code("matrix", entries=np.kron(np.eye(12, dtype=int), short))


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: bl.make_code("hamming", m=9), "is dense"),
        (lambda: bl.make_code("reed_muller", r=2, m=9), "4-cycles"),
        (lambda: bl.make_code("gldpc", n=512), "4-cycles"),
        (lambda: with_rows(REGULAR.checks.toarray()[:6]), "repeats"),
        (copies_of_a_short_code, "separate short codes"),
        (lambda: bl.make_code("repetition", n=600), "error floor"),
        (
            lambda: lifted(np.hstack([np.ones((4, 4), int), np.eye(4, dtype=int)]), 97),
            "error floor",
        ),
        (lambda: lifted([[1] * 6 + [0]] * 3, 97), "error floor"),
        (lambda: lifted([[1] * 6] * 3, 97, [0, 1]), "194 punctured symbols unknown"),
    ],
)
def test_a_code_that_is_not_represented_gets_a_reason_and_no_claim(build, reason):
    code = build()
    for channel in (BEC, bl.make_channel("awgn")):
        found = bl.density_evolution(code, channel)
        assert (found.converges, found.threshold) == (None, None) and reason in found.reason


def test_info_shows_the_reason_in_place_of_a_claim():
    facts = bl.info(with_rows(REGULAR.checks.toarray()[:6]), BEC)
    assert (facts.evolution["converges"], facts.evolution["threshold"]) == (None, None)
    assert "no threshold: the parity-check matrix repeats" in str(facts)


def test_too_few_iterations_give_no_threshold_rather_than_a_low_one():
    code, channel = lifted(coupled(50), 61), bl.make_channel("bsc", p=0.09)
    found = bl.density_evolution(code, channel, population=6000, iterations=20)
    assert (found.converges, found.threshold) == (None, None) and "20 iterations" in found.reason
    assert len(found.errors) == 21


def test_a_channel_with_memory_gets_no_threshold():
    code = bl.make_code("composite", indicator=REGULAR, residual=REGULAR)
    found = bl.density_evolution(code, bl.make_channel("barrier_count"))
    assert found.converges is None and "memoryless" in found.reason


def test_a_few_dense_residual_checks_must_be_enough_for_the_erasures():
    """Half the symbols are non-zero, so 10 checks in 600 fill the erasures up to p = 1/30."""
    residual = bl.make_code("bch", n=1023, k=1013, length=600)
    code = bl.make_code("composite", indicator=REGULAR, residual=residual)
    channel = bl.make_channel("barrier", p=0.05, q=1e-3)
    found = bl.density_evolution(code, channel, option="p", population=3000)
    assert found.converges is False and found.leaves_out_residual
    assert found.threshold == pytest.approx(1 / 30, rel=0.03)


@pytest.mark.slow
def test_the_ar4ja_threshold_lies_just_below_its_waterfall(reference):
    code = bl.make_code("matrix", path=reference / "aff3ct" / "AR4JA_4096_8192.qc")
    edge = bl.info(code, bl.make_channel("awgn")).evolution["threshold"]
    decoder, stop = bl.make_decoder("bp", iterations=200), bl.Stop(frames=96)
    below, at, above = (
        bl.simulate(
            code, bl.make_channel("awgn", ebn0_db=edge + gap), decoder, stop=stop, workers=1
        )
        for gap in (-0.3, 0, 0.45)
    )
    assert below.bler > 0.9 and at.bler > 0.3 and above.bler < 0.05
