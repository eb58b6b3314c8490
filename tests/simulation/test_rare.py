"""The rare sampler: right weights, floors that are found, proofs, and honest notes."""

import dataclasses
import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import barrierlab as bl
from barrierlab import testing
from barrierlab.simulation.intervals import WeightedSum
from barrierlab.simulation.samplers import proof
from barrierlab.simulation.samplers.rare import cores
from barrierlab.simulation.samplers.rare.mixture import Mixture
from barrierlab.simulation.samplers.rare.noise import noise_of
from barrierlab.simulation.samplers.rare.reading import heaviest_of, unseen_tail
from intervals import SYSTEMS, Laplace, Leak, measured, true_bler

HAMMING = bl.make_code("hamming")


def rare(*system, **options):
    return bl.simulate(*system, **{"sampler": "rare", "workers": 1} | options)


def counts(result):
    return dataclasses.replace(result, seconds=0, created=0)


@pytest.mark.parametrize("name", [name for name in SYSTEMS if "48" not in name])
def test_it_meets_the_exact_bler_on_every_kind_of_channel(name):
    system = SYSTEMS[name]()
    (result,) = measured(system, "rare", range(1), 10**6)
    assert result.bler == pytest.approx(true_bler(system), rel=0.3)  # 3 standard errors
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


def test_the_cores_of_peeling_are_the_smallest_stopping_sets():
    code = bl.make_code("ldpc", n=96, k=72)
    counts = bl.stopping_sets(code.checks, size=4).counts
    result = rare(code, bl.make_channel("bec", epsilon=1e-5), bl.make_decoder("peeling"))
    assert sum(counts) == counts[4] > 20
    for core in result.cores[: counts[4]]:
        assert len(core.positions) == 4
        assert 1 not in code.checks.toarray()[:, core.positions].sum(axis=1)
    assert result.bler == pytest.approx(counts[4] * 1e-20, rel=0.15)


@pytest.mark.parametrize("others", [[3], [3, 250, 512]])
def test_one_light_codeword_in_a_long_code_is_seen(others):
    entries = bl.make_code("bch", n=1023, k=983).checks.toarray()
    entries[:, 700] = entries[:, others].sum(axis=1) % 2
    code, stop = bl.make_code("matrix", entries=entries), bl.Stop(frames=5000)
    result = rare(
        code, bl.make_channel("bec", epsilon=1e-6), bl.make_decoder("gaussian"), stop=stop
    )
    assert result.bler == pytest.approx(1e-6 ** (len(others) + 1), rel=0.3)


@pytest.mark.parametrize("channel", [Leak(p=0.05), bl.make_channel("awgn"), Laplace(scale=0.5)])
def test_the_weights_of_any_mixture_undo_it(channel, rng):
    """Weighted frames have the true channel's error rate, and weigh 1 on average."""
    noise = noise_of(channel, HAMMING)
    strengths = np.outer([0, 0.2, 1], np.ones(len(noise.bumps)))
    shares = rng.dirichlet(np.full(3 + 2 * len(noise.pushes), 9))
    mixture = Mixture(strengths, np.array([[0, 3, 4], [2, 6, -1]], np.int32), shares)
    words = HAMMING.draw(200_000, rng)
    link, frames = channel.prepare(HAMMING), mixture.propose(noise, words, rng)
    errors = (link.receive(frames.outputs).symbols != words).sum(axis=1)
    plain = (link.transmit(words, rng).symbols != words).sum(axis=1)
    assert errors.mean() > 1.5 * plain.mean()
    assert frames.weights.mean() == pytest.approx(1, abs=0.015)
    assert (frames.weights * errors).mean() == pytest.approx(plain.mean(), rel=0.03)
    assert mixture.moments(noise, frames)[0].sum() == pytest.approx(frames.weights.sum())


@given(st.integers(1, 12), st.integers(1, 3))
def test_the_patterns_are_every_set_of_positions_once(n, lightest):
    code = bl.make_code("repetition", n=n)
    patterns, rng = cores.Patterns.few_enough(n, lightest), np.random.default_rng(0)
    if count := patterns.count(n):
        noise = noise_of(bl.make_channel("bsc"), code)
        outputs = patterns.propose(noise, np.zeros((count, n), np.int16), rng).outputs
        every = {each for each in itertools.product([0, 1], repeat=n) if sum(each) >= lightest}
        assert sorted(map(tuple, outputs.tolist())) == sorted(every)


def test_counts_do_not_depend_on_workers_executors_limits_or_interruptions(tmp_path):
    system = SYSTEMS["n=48, joint_spa, barrier 1e-3, 0.01"]()[:3]
    stop = bl.Stop(frames=30_000, precision=1e-3)
    whole = counts(rare(*system, stop=stop))
    assert whole.cores and counts(rare(*system, stop=stop, workers=2)) == whole
    with ThreadPoolExecutor(3) as threads:
        assert counts(rare(*system, stop=stop, executor=threads)) == whole
    # These limits fall between batches, within a round.
    for frames in (128, 1280, 30_000):
        topped = rare(*system, stop=dataclasses.replace(stop, frames=frames), out=tmp_path)
    assert counts(topped) == whole and bl.load_results(tmp_path) == [topped]
    # These cut a batch in two, which changes the order of its sums.
    for frames in (100, 5001, 17_003, 30_000):
        cut = rare(*system, stop=dataclasses.replace(stop, frames=frames), out=tmp_path / "cut")
    assert cut.block_errors == whole.block_errors
    assert cut.bler == pytest.approx(whole.bler, rel=1e-9)


def test_the_error_limit_does_not_stop_it():
    result = rare(HAMMING, bl.make_channel("bsc", p=1e-4), stop=bl.Stop(errors=1, precision=0.05))
    assert result.stopped_by == "precision" and result.block_errors > 1000


def test_an_estimate_from_a_few_frames_says_so_and_covers_what_it_has_not_seen():
    system = SYSTEMS["BCH (63,45) with a planted floor, bsc 1e-8"]()
    result = rare(*system[:3], stop=bl.Stop(frames=2000))
    assert result.bler < system.bler / 10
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


def test_a_long_guaranteed_code_gets_a_proven_limit():
    code, p, q = bl.make_code("guaranteed", n=3000, down=3, up=6), 1e-6, 1e-4
    result = rare(code, bl.make_channel("barrier", p=p, q=q))
    tails = stats.binom.sf(3, 3000, p / 2) + stats.binom.sf(9, 3000, (p + q) / 2)
    assert (result.interval, result.note) == ("proven", "")
    assert tails <= result.bler_high < 1e-10
    assert result.bler == pytest.approx(tails, rel=0.3)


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


def test_a_floor_of_more_codewords_than_are_listed_is_in_doubt():
    """The code has about 3.4 million words of weight 10, and so a BLER near 3.4e6 × 1e-50."""
    code = bl.make_code("bch", n=256, k=223, length=192)
    channel, stop = bl.make_channel("bec", epsilon=1e-5), bl.Stop(frames=150_000)
    result = bl.simulate(
        code, channel, bl.make_decoder("gaussian"), sampler="rare", stop=stop, workers=1
    )
    assert result.bler_high > 3e-44
    assert result.bler > 1e-44 or "more light codewords" in result.note


def test_the_upper_limit_covers_the_mean_of_weights_with_a_heavy_tail(rng):
    """Pareto weights of index 0.8 have the mean 5. Of 400 samples, 95% are 380 ± 4."""
    plain = widened = 0
    for weights in rng.random((400, 3000)) ** -0.8:
        high = WeightedSum(weights.sum(), weights @ weights, weights.max()).estimate().high
        plain += high >= 5 * 3000
        widened += high + unseen_tail(heaviest_of(weights)) >= 5 * 3000
    assert plain < 320 and widened > 365
    assert unseen_tail(heaviest_of(rng.exponential(size=3000))) < 0.01 * 3000
