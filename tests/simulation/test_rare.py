"""The rare sampler: right weights, floors that are found, proofs, and honest notes."""

import dataclasses
import itertools
import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import barrierlab as bl
from barrierlab import testing
from barrierlab.simulation.samplers import proof
from barrierlab.simulation.samplers.rare import schedule
from barrierlab.simulation.samplers.rare.cores import CoreList, padded
from barrierlab.simulation.samplers.rare.estimates import Estimates
from barrierlab.simulation.samplers.rare.ledger import Entry, Ledger
from barrierlab.simulation.samplers.rare.methods import CORES, ITERATIONS, NOISE, PLAIN
from barrierlab.simulation.samplers.rare.mixture import Mixture, word_preferences
from barrierlab.simulation.samplers.rare.sampler import RareSampler
from barrierlab.simulation.samplers.rare.search import Patterns
from barrierlab.simulation.samplers.rare.state import RareState
from barrierlab.simulation.samplers.rare.states import noise_of
from barrierlab.simulation.samplers.rare.trials import Trials
from barrierlab.simulation.task import Task
from intervals import SYSTEMS, Laplace, Leak, measured, true_bler
from yardstick import exact

HAMMING = bl.make_code("hamming")


def rare(*system, **options):
    return bl.simulate(*system, **{"sampler": "rare", "workers": 1} | options)


def counts(result):
    return dataclasses.replace(result, seconds=0, created=0)


@pytest.mark.parametrize("name", [name for name in SYSTEMS if "48" not in name])
def test_it_meets_the_exact_bler_on_every_kind_of_channel(name):
    system = SYSTEMS[name]()
    (result,) = measured(system, "rare", range(1), 10**7)
    assert result.bler == pytest.approx(true_bler(system), rel=0.3, abs=0)  # 3 standard errors
    assert (result.stopped_by, result.note) == ("precision", "")
    assert result.effective_failures > 80


def test_it_meets_plain_sampling_on_a_channel_with_memory():
    code, channel = (
        SYSTEMS["n=48, joint_spa, barrier_count 1, 1"]().code,
        bl.make_channel("barrier_count", down=2, up=1),
    )
    plain = bl.simulate(code, channel, stop=bl.Stop(errors=1000), workers=1)
    assert rare(code, channel).bler == pytest.approx(plain.bler, rel=0.3)


def test_a_planted_floor_is_found_and_its_core_is_listed():
    result = rare(*SYSTEMS["BCH (63,45) with a planted floor, bsc 1e-8"]()[:3])
    assert result.cores[0].positions == (5, 17, 40)
    assert result.cores[0].share > 0.9 and result.interval == "estimated"


def test_a_few_cores_of_thousands_are_not_taken_for_all_because_the_mixture_finds_them_again():
    """With this seed one family of splitting finds 7 of the 4,060, and no other finds any."""
    arguments, bler = exact.HELD_OUT["planted-region-1023"]()
    result = rare(**arguments, stop=bl.Stop(frames=400_000))
    assert result.bler < bler / 100 and result.bler_high > bler
    assert "new cores are still being found" in result.note


def test_the_cores_of_peeling_are_the_smallest_stopping_sets():
    code = bl.make_code("ldpc", n=96, k=72)
    counts = bl.stopping_sets(code.checks, size=4).counts
    result = rare(code, bl.make_channel("bec", epsilon=1e-5), bl.make_decoder("peeling"))
    assert sum(counts) == counts[4] > 20
    for core in result.cores[: counts[4]]:
        assert len(core.positions) == 4
        assert 1 not in code.checks.toarray()[:, core.positions].sum(axis=1)
    assert result.bler == pytest.approx(counts[4] * 1e-20, rel=0.15, abs=0)


@pytest.mark.parametrize("others", [[3], [3, 250, 512]])
def test_one_light_codeword_in_a_long_code_is_seen(others):
    entries = bl.make_code("bch", n=1023, k=983).checks.toarray()
    entries[:, 700] = entries[:, others].sum(axis=1) % 2
    code, stop = bl.make_code("matrix", entries=entries), bl.Stop(frames=60_000)
    result = rare(
        code, bl.make_channel("bec", epsilon=1e-6), bl.make_decoder("gaussian"), stop=stop
    )
    assert result.bler == pytest.approx(1e-6 ** (len(others) + 1), rel=0.3, abs=0)


@pytest.mark.parametrize("name", ["rm-64-bec", "bch-63-45-bec", "bch-63-39-bec"])
def test_a_floor_of_thousands_of_codewords_is_met(name):
    arguments, bler = exact.POINTS[name]()
    result = rare(**arguments)
    assert result.bler_low <= bler <= result.bler_high < 1.5 * bler
    assert (result.stopped_by, result.note) == ("precision", "")
    assert result.share_converged > 0.2
    assert result.share_cores + result.share_converged == pytest.approx(1)


@dataclass(frozen=True, kw_only=True)
class Stalling(bl.Decoder):
    """Takes an iteration for each error among the first 30 positions, and gives up at six.

    It also gives up on ten errors in all. So on any channel noisy enough for failures to be common,
    most are of that kind.
    """

    def build(self, code):
        def decode(received):
            words = np.repeat(received.symbols.sum(axis=1, keepdims=True) > code.n / 2, code.n, 1)
            errors = words != received.symbols
            steps = errors[:, :30].sum(axis=1)
            success = (steps < 6) & (errors.sum(axis=1) < 10)
            return bl.Decoded(words=words * 1, success=success, iterations=np.minimum(steps, 6))

        return decode


def test_frames_that_never_converge_are_reached_along_the_iterations():
    code, p = bl.make_code("repetition", n=200), 1e-3
    result = rare(code, bl.make_channel("bsc", p=p), Stalling(), stop=bl.Stop(precision=0.4))
    stalled, crowded = stats.binom.sf(5, 30, p), stats.binom.sf(9, 200, p)
    assert stalled > 10 * crowded
    assert result.bler == pytest.approx(stalled + crowded, rel=0.5, abs=0)  # 3 standard errors
    assert result.share_cores + result.share_unconverged > 0.8


def test_a_kind_of_error_that_another_hides_on_noisier_channels_is_seen():
    """Two downward errors are lost, or eight in all, which upward ones reach far sooner."""
    code, p, q = bl.make_code("guaranteed", n=63, down=1, up=6), 1e-9, 1e-3
    result = rare(code, bl.make_channel("barrier", p=p, q=q), bl.make_decoder("bounded_distance"))
    sent = code.draw(20_000, np.random.default_rng(0))
    weights = np.count_nonzero(sent, axis=1)
    bler = (stats.binom.sf(1, weights, p) + stats.binom.sf(7, 63 - weights, q)).mean()
    assert result.bler == pytest.approx(bler, rel=0.3, abs=0)


CHANNELS = [Leak(p=0.05), bl.make_channel("awgn"), Laplace(scale=0.5)]


def hard_errors(channel, noise, words, values, rng):
    received = channel.prepare(HAMMING).receive(noise.outputs(words, values, rng))
    return received.symbols != words


def test_a_floor_that_is_found_late_is_not_averaged_with_the_rounds_that_missed_it(monkeypatch):
    arguments, bler = exact.POINTS["planted-pattern-63"]()
    listed, rounds = RareSampler._listed_cores, itertools.count()

    def late(sampler, state, reading):
        cores = listed(sampler, state, reading)
        if next(rounds) == 4:
            cores = cores.with_sightings(padded([(5, 17, 40)] * 2)).with_waiting_admitted()
        return cores

    monkeypatch.setattr(RareSampler, "_listed_cores", late)
    monkeypatch.setattr(Patterns, "few_enough", lambda noise, lightest: Patterns(63, (), 1))
    result = rare(**arguments, stop=bl.Stop(precision=0.3))
    assert result.bler == pytest.approx(bler, rel=0.25, abs=0)


@pytest.mark.parametrize("channel", CHANNELS)
def test_the_weights_of_a_tilt_and_of_a_mixture_undo_them(channel, rng):
    """Weighted frames have the true channel's rate of two errors on a core."""
    noise, words = noise_of(channel, HAMMING), HAMMING.draw(200_000, rng)
    plain = channel.prepare(HAMMING).transmit(words, rng).symbols != words
    wanted = pytest.approx(plain[:, [2, 6]].all(axis=1).mean(), rel=0.2)  # 4 standard errors
    law = noise.law(np.full(len(noise.bumps), 0.2))
    tilted = law.draw(words, rng)
    shares = rng.dirichlet(np.full(2 * len(noise.pushes), 9)).reshape(2, -1)
    mixture = Mixture(np.array([[0, 3, 4], [2, 6, -1]], np.int32), shares)
    pushed = mixture.draw(noise, words, rng)[0]
    for values, ratios in (
        (tilted, np.exp(law.log_ratios(noise.true_law, words, tilted))),
        (pushed, mixture.ratios(noise, words, pushed)),
    ):
        hits = hard_errors(channel, noise, words, values, rng)[:, [2, 6]].all(axis=1)
        assert hits.mean() > 2 * wanted.expected
        assert (hits / ratios).mean() == wanted
    assert mixture.credits(noise, words, pushed, 1 / ratios).sum() == pytest.approx(len(words))


def test_a_mixture_picks_words_that_let_a_core_fail_and_its_weights_undo_that(rng):
    """Eight upward errors need eight zeros, which a word has with probability 2^-8."""
    layers = {"indicator": bl.make_code("parity", n=20), "residual": bl.make_code("parity", n=20)}
    code, channel = bl.make_code("composite", **layers), bl.make_channel("barrier", p=1e-9, q=0.01)
    noise, words = noise_of(channel, code), code.draw(100_000, rng)
    cores, pushes = np.array([range(8), range(4, 12)], np.int32), len(noise.pushes)
    mixture = Mixture(cores, np.full((2, pushes), 0.5 / pushes), word_preferences(noise, words))
    drawn = mixture.draw(noise, words, rng)
    sent = words[drawn.rows]
    outputs = noise.outputs(sent, drawn.noise, rng)
    hits = ((sent == 0) & (outputs > 0))[:, :8].all(axis=1)
    weights = drawn.factors / mixture.ratios(noise, sent, drawn.noise)
    assert hits.mean() > 2**-8
    assert (hits * weights).mean() == pytest.approx(0.005**8, rel=0.2, abs=0)  # 4 standard errors


@pytest.mark.parametrize("channel", CHANNELS)
def test_steps_that_keep_an_event_keep_its_conditional_law(channel, rng):
    """The chains start from exact draws with two errors or more, and must stay like them."""
    noise, words = noise_of(channel, HAMMING), HAMMING.draw(300_000, rng)
    law = noise.law(np.full(len(noise.bumps), 0.1))
    values = law.draw(words, rng)
    inside = hard_errors(channel, noise, words, values, rng).sum(axis=1) >= 2
    words, values = words[inside], values[inside]
    before = hard_errors(channel, noise, words, values, rng)
    for _ in range(20):
        moved = law.move(words, values, np.full(len(words), 0.4), rng)
        kept = hard_errors(channel, noise, words, moved, rng).sum(axis=1) >= 2
        values[kept] = moved[kept]
    after = hard_errors(channel, noise, words, values, rng)
    assert (before != after).any(axis=1).mean() > 0.4
    assert after.mean(axis=0) == pytest.approx(before.mean(axis=0), abs=0.015)
    assert after.sum(axis=1).mean() == pytest.approx(before.sum(axis=1).mean(), rel=0.01)


@dataclass(frozen=True, kw_only=True)
class Hopeless(bl.Decoder):
    def build(self, code):
        return lambda received: bl.Decoded(words=received.symbols, success=[False] * len(received))


@given(st.integers(1, 10), st.integers(1, 3))
def test_the_patterns_are_every_set_of_positions_once(n, lightest):
    code, channel = bl.make_code("repetition", n=n), bl.make_channel("bsc")
    noise, task = noise_of(channel, code), Task(code=code, channel=channel)
    patterns = Patterns.few_enough(noise, lightest)._replace(absorbing=padded([]))
    decode, rng = Hopeless().prepare(code), np.random.default_rng(0)
    trials = Trials(task, code, decode, noise, rng, iteration_limit=2, most_frames=math.inf)
    tried = [core for cores in patterns.failing(trials, 0, patterns.frames) for core in cores]
    every = [x for size in range(lightest, n + 1) for x in itertools.combinations(range(n), size)]
    assert sorted(tuple(core[core >= 0]) for core in tried) == sorted(every)


@given(st.lists(st.lists(st.frozensets(st.integers(0, 5), min_size=1), max_size=6), max_size=4))
def test_the_list_holds_each_core_once_with_all_its_sightings(rounds):
    cores = CoreList.empty(1)
    for found in rounds:
        cores = cores.with_sightings(padded(map(sorted, found))).with_waiting_admitted()
    listed = [frozenset(core[core >= 0].tolist()) for core in cores.cores]
    assert len(set(listed)) == len(listed)
    assert dict(zip(listed, cores.sightings, strict=True)) == Counter(itertools.chain(*rounds))


def test_counts_do_not_depend_on_workers_executors_limits_or_interruptions(tmp_path):
    system = SYSTEMS["n=48, joint_spa, barrier 1e-3, 0.01"]()[:3]
    stop = bl.Stop(frames=150_000, precision=1e-3)
    whole = counts(rare(*system, stop=stop))
    assert whole.frames == 150_000
    assert whole.cores and counts(rare(*system, stop=stop, workers=2)) == whole
    with ThreadPoolExecutor(3) as threads:
        assert counts(rare(*system, stop=stop, executor=threads)) == whole
    for frames in (100, 256, 5001, 5002, 70_003, 150_000):
        topped = rare(*system, stop=dataclasses.replace(stop, frames=frames), out=tmp_path)
        assert topped.frames == frames
    assert counts(topped) == whole and bl.load_results(tmp_path) == [topped]


def test_splitting_that_sees_the_bler_gets_work_though_another_is_the_more_precise():
    """One family in a small run shows as much as a hundred in the large one."""
    ledger = Ledger.empty(NOISE + 1, 3).with_round(1000)
    for method, size, families in ((PLAIN, 10**5, 0), (ITERATIONS, 10**5, 1), (NOISE, 10**6, 100)):
        weights, classes = np.full(families, 1e-9 * size / max(families, 1)), np.full(families, 2)
        columns = {"bler": np.ones(families)}
        entry = Entry.of(size, size, weights, np.arange(families), classes, 3, columns)
        ledger = ledger.with_entry(method, entry)
    estimates = Estimates(ledger, np.array([-1]), 1e-9)
    assert estimates.chosen[NOISE, 2] and not estimates.excesses().any()
    reading = SimpleNamespace(estimates=estimates, bler=1e-9, unlisted=0, costs=ledger.costs[-1])
    is_active = np.isin(range(NOISE + 1), [PLAIN, ITERATIONS, NOISE])
    budget, sizes = schedule.sizes(ledger, reading, is_active, np.zeros(2))
    assert 0.25 < sizes[ITERATIONS] / budget < sizes[NOISE] / budget


def test_the_error_limit_does_not_stop_it():
    result = rare(HAMMING, bl.make_channel("bsc", p=1e-4), stop=bl.Stop(errors=1, precision=0.05))
    assert result.stopped_by == "precision" and result.block_errors > 1000


@pytest.mark.parametrize(
    ("method", "share", "note"),
    [(ITERATIONS, 0.01, ""), (ITERATIONS, 0.05, "share_unconverged"), (CORES, 3, "a few frames")],
)
def test_a_point_goes_on_while_a_part_is_neither_measured_nor_bounded(method, share, note):
    """One failure is planted in a class of its own. Its upper limit is 5.6 times its weight."""
    result = rare(HAMMING, bl.make_channel("bsc", p=1e-4), stop=bl.Stop(precision=0.05))
    state = RareState.of(result.tally.state)
    ledger = state.ledger
    size = max(ledger.sizes[-1, method], 1) * ledger.budgets[-3:].sum() / ledger.budgets[-1]
    weights, classes = np.array([share * result.bler * size]), ledger.sums.shape[2]
    planted = Entry.of(0, 0, weights, np.array([0]), np.array([2]), classes, {"bler": 1})
    state = dataclasses.replace(state, ledger=ledger.with_entry(method, planted))
    tally = dataclasses.replace(result.tally, state=state.saved())
    rates = RareSampler.rates(tally)
    assert rates.shares.unconverged == pytest.approx(share / (1 + share), rel=0.1)
    assert note in rates.note and bool(note) == bool(rates.note)
    assert RareSampler.is_precise(tally, 0.5) == (not note)


def test_an_estimate_from_a_few_frames_says_so_and_covers_what_it_has_not_seen():
    system = SYSTEMS["BCH (63,45) with a planted floor, bsc 1e-8"]()
    result = rare(*system[:3], stop=bl.Stop(frames=2000))
    assert not result.bler > system.bler / 10
    assert "not to be trusted" in result.note and result.interval == "sampled"
    assert result.bler_high > system.bler


def test_a_channel_that_cannot_be_tilted_is_refused_with_the_missing_method():
    @dataclass(frozen=True, kw_only=True)
    class Opaque(Laplace):
        corrupt_with = bl.Channel.corrupt_with

    with pytest.raises(bl.OptionError, match=r"cannot tilt the channel Opaque.*corrupt_with"):
        rare(HAMMING, Opaque(scale=0.5))


def test_a_tilt_that_is_not_the_channels_own_noise_breaks_the_contract():
    with pytest.raises(AssertionError, match="`corrupt_with` whose noise is not that of `corrupt`"):
        testing.check_channel(Narrow(scale=0.5), HAMMING)
    testing.check_channel(Described(scale=0.5), HAMMING)


@dataclass(frozen=True, kw_only=True)
class Described(Laplace):
    """Laplace noise.

    Attributes:
        scale: Its mean size.
    """


@dataclass(frozen=True, kw_only=True)
class Narrow(Described):
    """Tilts less noise than it makes."""

    def corrupt_with(self, words, normals, code, rng):
        return super().corrupt_with(words, 0.9 * normals, code, rng)


def test_a_noiseless_channel_and_a_punctured_code_need_no_care(tmp_path):
    quiet = rare(HAMMING, bl.make_channel("bsc", p=0), stop=bl.Stop(frames=3000))
    assert (quiet.bler, quiet.bler_high, quiet.interval) == (0, 0, "proven")
    assert not quiet.note and quiet.frames < 1000
    (tmp_path / "h.qc").write_text("4 2 3\n0 1 2 -1\n-1 0 1 0\n1 1 1 0\n")
    code, channel = bl.make_code("matrix", path=tmp_path / "h.qc"), bl.make_channel("bsc", p=0.01)
    plain = bl.simulate(code, channel, stop=bl.Stop(errors=2000), workers=1)
    assert rare(code, channel).bler == pytest.approx(plain.bler, rel=0.25)


@pytest.mark.slow
def test_a_long_guaranteed_code_gets_a_proven_limit():
    code, p, q = bl.make_code("guaranteed", n=3000, down=3, up=6), 1e-6, 1e-4
    result = rare(code, bl.make_channel("barrier", p=p, q=q), stop=bl.Stop(precision=0.4))
    tails = stats.binom.sf(3, 3000, p / 2) + stats.binom.sf(9, 3000, (p + q) / 2)
    assert (result.interval, result.note) == ("proven", "")
    assert tails <= result.bler_high < 1e-10
    assert result.bler == pytest.approx(tails, rel=0.5, abs=0)  # 3 standard errors


@pytest.mark.parametrize("sampler", ["rare", "stratified"])
def test_a_false_guarantee_is_caught_and_proves_nothing(sampler):
    @dataclass(frozen=True, kw_only=True)
    class Boastful(bl.Decoder):
        def always_corrects(self, code):
            return bl.Correctable(distance=5)

        def build(self, code):
            return bl.make_decoder("syndrome").prepare(code)

    with pytest.raises(bl.PluginError, match="Boastful lost a frame that its always_corrects"):
        rare(HAMMING, bl.make_channel("bsc", p=1e-4), Boastful(), sampler=sampler)


@given(
    st.sampled_from(["two_step", "gmd", "bounded_distance"]),
    st.sampled_from([(7, 1, 0), (7, 0, 1), (6, 1, 1), (7, 2, 1)]),
    st.floats(1e-6, 0.2),
    st.floats(1e-6, 0.2),
    st.sampled_from(["drawn", "payload"]),
)
def test_the_proven_limit_is_never_under_the_enumerated_bler(name, sizes, p, q, messages):
    code = bl.make_code("guaranteed", **dict(zip(("n", "down", "up"), sizes, strict=True)))
    channel, decoder = bl.make_channel("barrier", p=p, q=q), bl.make_decoder(name)
    if code.payload_bits == 0:
        messages = "drawn"
    system = SYSTEMS["Hamming (7,4), bsc 0.05"]()._make([code, channel, decoder, None, {}])
    exact = true_bler(system._replace(options={"messages": messages}))
    transitions, promise = noise_of(channel, code).chances, decoder.always_corrects(code)
    limit = proof.proven_limit(promise, code, transitions, payload=messages == "payload")
    assert exact <= limit <= 1
    assert limit < 1 or max(p, q) > 0.01 or math.isclose(exact, 1)


def test_a_floor_of_more_codewords_than_are_listed_is_met():
    code = bl.make_code("reed_muller", r=4, m=7)
    result = rare(code, bl.make_channel("bec", epsilon=1e-4), bl.make_decoder("gaussian"))
    assert result.bler == pytest.approx(188_976 * 1e-32, rel=0.3, abs=0)
    assert result.share_cores < 0.1 and not result.note


def test_a_bler_whose_square_underflows_has_its_precision():
    result = rare(HAMMING, bl.make_channel("bsc", p=1e-100), bl.make_decoder("map"))
    assert result.bler == pytest.approx(21e-200, rel=0.3, abs=0)
    assert (result.stopped_by, result.note) == ("precision", "")
