"""Hard reads first and soft ones after a failure, against enumeration and closed forms."""

import dataclasses
import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import binom, norm

import barrierlab as bl

PARITY = bl.make_code("parity", n=4)
# Sure and doubtful 0, doubtful and sure 1.
TABLE = np.array([[0.9, 0.07, 0.025, 0.005], [0.005, 0.025, 0.07, 0.9]])
SOFT = bl.make_channel("measured", entries=TABLE)


@dataclass(frozen=True, kw_only=True)
class Wagner(bl.Decoder):
    """Mends a wrong parity at the least reliable bit, and fails if there are several such."""

    def build(self, code):
        def decode(received):
            words, sizes = received.symbols.copy(), np.abs(received.llrs).round(4)
            is_odd, is_least = words.sum(axis=1) % 2 == 1, sizes == sizes.min(axis=1)[:, None]
            success = ~is_odd | (is_least.sum(axis=1) == 1)
            words ^= is_least & (is_odd & success)[:, None]
            found = bl.Decoded(words=words, success=success, iterations=is_odd.astype(int))
            return dataclasses.replace(found, counters={"passes": np.ones(len(words))})

        return decode


RETRY = bl.make_decoder("read_retry", inner=Wagner())


@pytest.mark.parametrize("sampler", ["plain", "stratified", "rare"])
def test_the_rates_are_those_of_all_outputs_enumerated(sampler):
    retries = lost = undetected = 0.0
    for outputs in map(np.array, itertools.product(range(4), repeat=4)):
        chance, is_wrong = TABLE[0, outputs].prod(), outputs >= 2
        is_doubtful = np.isin(outputs, (1, 2))
        if is_wrong.sum() % 2 == 0:  # The hard read is a codeword, and is never read again.
            undetected += chance * is_wrong.any()
            continue
        retries += chance
        if is_doubtful.sum() == 1:
            undetected += chance * (is_wrong != is_doubtful).any()
        else:
            lost += chance
    stop = bl.Stop(errors=None, frames=100_000, precision=1e-6)
    result = bl.simulate(PARITY, SOFT, RETRY, sampler=sampler, stop=stop, workers=1)
    within = {"rel": 0.2 if sampler == "rare" else 0.1}  # over 3 sigma
    assert result.bler == pytest.approx(lost + undetected, **within)
    assert result.undetected_rate == pytest.approx(undetected, **within)
    assert result.measures["mean_read_retries"] == pytest.approx(retries, **within)
    assert result.counters["passes"] - 1 == pytest.approx(retries, **within)
    assert result.mean_iterations == pytest.approx(2 * retries, **within)


@pytest.mark.slow
def test_the_rare_sampler_finds_the_wrong_words_of_the_hard_read():
    parts = {"hard": bl.make_decoder("algebraic"), "inner": bl.make_decoder("osd")}
    code, channel = bl.make_code("bch", n=15, k=7), bl.make_channel("awgn", ebn0_db=11)
    retry = bl.make_decoder("read_retry", **parts)
    result = bl.simulate(code, channel, retry, sampler="rare", workers=1)
    # Three errors on one of the 18 words of weight 5. The soft pass loses under 1e-12.
    exact = 18 * binom.pmf(3, 5, norm.sf(np.sqrt(2 * 7 / 15 * 10**1.1)))
    assert result.bler_low < exact < result.bler_high < 2 * exact


def test_a_decoder_that_never_gives_up_can_follow_another_on_the_hard_read():
    outputs = np.array(list(itertools.product(range(4), repeat=4)))
    received, best = SOFT.prepare(PARITY).receive(outputs), bl.make_decoder("map")
    found = bl.make_decoder("read_retry", inner=best, hard=Wagner()).prepare(PARITY)(received)
    is_odd = (outputs >= 2).sum(axis=1) % 2 == 1
    assert (found.counters["read_retries"] == is_odd).all()
    assert (found.words[~is_odd] == (outputs[~is_odd] >= 2)).all()
    assert (found.words[is_odd] == best.prepare(PARITY)(received).words[is_odd]).all()


def test_export_names_the_decoder_of_one_read_with_all_its_options(tmp_path):
    inner = bl.make_decoder("bp", rule="min_sum", bits=5, iterations=7)
    with pytest.raises(bl.InputError, match="a model is of one read") as refusal:
        bl.export(PARITY, SOFT, bl.make_decoder("read_retry", inner=inner), out=tmp_path / "out")
    keys = {"decoder=bp", "decoder.rule=min_sum", "decoder.bits=5", "decoder.iterations=7"}
    assert set(str(refusal.value).partition("; use ")[2].split()) == keys
    assert not (tmp_path / "out").exists()


def test_a_hard_read_has_the_crossover_of_the_channel_whatever_was_read():
    channel = bl.make_channel("awgn", ebn0_db=3)
    p = norm.sf(np.sqrt(2 * 0.75 * 10**0.3))
    llrs = channel.prepare(PARITY).receive([[9, 0.01, -0.2, -4]])[:1].hard().llrs
    assert llrs[0] == pytest.approx(np.log((1 - p) / p) * np.array([1, 1, -1, -1]), rel=0.01)


def test_a_hard_read_of_real_levels_has_the_matrix_of_the_best_thresholds():
    code = bl.make_code("parity", n=3, field=3)
    link = bl.make_channel("levels", means=[0, -1, 1], sigmas=0.25).prepare(code)
    hard = link.receive([[0.4, -0.6, 3]]).hard()
    exact = np.diff(norm.cdf([-np.inf, -0.5, 0.5, np.inf], [[0], [-1], [1]], 0.25))[:, [1, 0, 2]]
    assert hard.symbols.tolist() == [[0, 1, 2]]
    assert np.exp(hard.table[:3].T) == pytest.approx(exact, rel=0.05, abs=1e-8)


def test_a_binary_code_on_cells_is_read_hard_cell_by_cell():
    code = bl.make_code("mapped", alphabet=4, binary=PARITY)
    cell = bl.make_channel("levels", means=[0, 1, 2, 3], sigmas=0.3)
    fine = cell.with_options({"reads": [0.3, 0.5, 0.7, 1.3, 1.5, 1.7, 2.3, 2.5, 2.7]})
    soft = fine.prepare(code).receive(list(itertools.product(range(10), repeat=2)))
    hard = cell.with_options({"reads": [0.5, 1.5, 2.5]}).prepare(code).receive(soft.symbols)
    decoder = bl.make_decoder("bp")
    found = bl.make_decoder("read_retry", inner=decoder).prepare(code)(soft)
    first, second = map(decoder.prepare(code), (hard, soft))
    assert first.success.any() and not first.success.all()
    assert (found.counters["read_retries"] == ~first.success).all()
    assert (found.words == np.where(first.success[:, None], first.words, second.words)).all()


@pytest.mark.parametrize(
    "channel",
    [
        bl.make_channel("bsc"),
        bl.make_channel("bec"),
        bl.make_channel("levels", means=[0, 1], sigmas=0.3, reads=[0.5]),
        bl.make_channel("levels", means=[0, 1], sigmas=0.3, reads=[0.4, 0.6]),  # or an erasure
    ],
)
def test_it_is_refused_where_there_is_nothing_softer(channel):
    with pytest.raises(bl.InputError, match="needs something softer"):
        bl.simulate(PARITY, channel, RETRY, workers=1)
