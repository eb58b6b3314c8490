"""Measured tables and Gaussian levels, as channels."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import barrierlab as bl

HAMMING = bl.make_code("hamming", m=3)
CODE = bl.make_code("composite", indicator=HAMMING, residual=HAMMING)
TABLE = [[0.96, 0.02, 0.02], [0.01, 0.99, 0], [0.01, 0, 0.99]]  # p = 0.01, q = 0.04
PLAIN = "0.96,0.02,0.02\n0.01,0.99,0\n0.01,0,0.99\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
TITLED = "written,0,1,2\n" + "".join(f"{i},{row}\n" for i, row in enumerate(PLAIN.split()))


def mirrored(*reads):
    return sorted([*reads, *(-each for each in reads)])


@pytest.mark.parametrize(
    ("reads", "bits", "is_best"),
    [
        (mirrored(0.5), 1.37228, False),
        (mirrored(0.5589), 1.38603, True),
        (mirrored(0.4694, 0.6835), 1.43673, True),
        (mirrored(0.4133, 0.5825, 0.7578), 1.45187, True),
        (None, 1.46878, False),
    ],
)
def test_a_cell_has_the_known_capacities_and_best_thresholds(reads, bits, is_best):
    cell = bl.make_channel("levels", means=[0, -1, 1], sigmas=[0.3, 0.2, 0.2], reads=reads)
    assert bl.capacity(cell.transition_matrix(CODE)).bits == pytest.approx(bits, abs=5e-4)
    if is_best:
        assert bl.best_reads(cell, len(reads)).thresholds == pytest.approx(reads, abs=0.005)


@pytest.mark.parametrize(
    ("reads", "bler"),
    [
        (mirrored(0.5), 0.37),
        (mirrored(0.57), 0.29),
        (mirrored(0.4694, 0.6835), 0.096),
        (None, 0.017),
    ],
)
@pytest.mark.slow
def test_more_reads_give_the_known_blers(authors_code, reads, bler):
    cell, decoder = bl.make_channel("levels", reads=reads), bl.make_decoder("joint_spa")
    result = bl.simulate(authors_code(192), cell, decoder, stop=bl.Stop(errors=300), workers=1)
    assert result.bler == pytest.approx(bler, rel=0.2)


@pytest.mark.slow
def test_the_best_thresholds_may_give_up_a_symbol():
    """Even frequencies lead to a local optimum, 0.006 bits below this one."""
    means, sigmas = [-0.92, -0.04, 1.07], [0.59, 0.61, 0.18]
    cell = bl.make_channel("levels", means=means, sigmas=sigmas)
    edges = np.array([-np.inf, 0.45, 0.7, np.inf])
    rival = np.diff(norm.cdf(edges, np.c_[means], np.c_[sigmas]))
    assert bl.best_reads(cell, 2).capacity >= bl.capacity(rival).bits > 0.97


def test_a_cell_read_midway_is_a_barrier_channel():
    fit = bl.nearest_barrier(bl.make_channel("levels", reads=[-0.5, 0.5]).transition_matrix(CODE))
    assert (fit.p, fit.q) == pytest.approx((norm.sf(2.5), 2 * norm.sf(0.5 / 0.3)))
    assert fit.unexplained < 1e-12


@pytest.mark.parametrize("sampler", ["plain", "stratified", "rare"])
def test_the_table_of_a_barrier_channel_gives_its_bler(sampler, tmp_path):
    """The reference is a sum over all words and outputs of a code of length 5."""
    parts = {"indicator": bl.make_code("repetition", n=5), "residual": bl.make_code("parity", n=5)}
    code, decoder = bl.make_code("composite", **parts), bl.make_decoder("map")
    outputs = np.array(list(itertools.product(range(3), repeat=5)))
    barrier = bl.make_channel("barrier", p=0.01, q=0.04).prepare(code)
    decoded, words = decoder.prepare(code)(barrier.receive(outputs)), bl.all_codewords(code)
    chances = np.array(TABLE)[words[:, None], outputs].prod(axis=2)
    wrong = (words[:, None] != decoded.words).any(axis=2) | ~decoded.success
    prior = np.exp(code.log_prior(words))
    exact = prior @ (chances * wrong).sum(axis=1) / prior.sum()
    (file := tmp_path / "table.csv").write_text(PLAIN)
    channel, stop = bl.make_channel("measured", path=file), bl.Stop(errors=None, precision=0.1)
    result = bl.simulate(code, channel, decoder, sampler=sampler, stop=stop, workers=1)
    assert result.bler == pytest.approx(exact, rel=0.17)  # 3.3 sigma


def test_info_tells_what_the_barrier_model_and_the_sample_miss():
    channel = bl.make_channel("measured", entries=[[960, 20, 20], [10, 980, 10], [10, 10, 980]])
    facts = bl.info(CODE, channel).to_dict()
    assert facts["unexplained_errors"] == pytest.approx(21 / 83)
    assert facts["nearest_barrier"] == pytest.approx({"p": 10.5 / 1001.5, "q": 41 / 1001.5})
    assert facts["missed_error_rates"] == pytest.approx([1 - 0.05 ** (1 / 1000)] * 3)


def test_a_device_decoded_as_its_barrier_fit_loses_the_errors_that_the_fit_forbids(tmp_path):
    table = [[0.999, 0.0005, 0.0005], [0, 0.99, 0.01], [0, 0.01, 0.99]]
    np.savetxt(file := tmp_path / "table.csv", table, delimiter=",")
    channel, decoder = bl.make_channel("measured", path=file), bl.make_decoder("map")
    keys = {"stop": bl.Stop(errors=None, frames=3000), "workers": 1, "out": tmp_path / "out"}
    true, fitted = (
        bl.simulate(CODE, channel, decoder, assume=a, **keys) for a in (None, "barrier")
    )
    assert fitted.bler == pytest.approx(1 - (1 - 0.005) ** 7, rel=0.3)  # 3 sigma
    assert true.bler < fitted.bler / 5
    Path(file).unlink()
    assert len(bl.replay(tmp_path / "out").points) == 2


def test_a_channel_with_other_outputs_cannot_be_assumed():
    cell = bl.make_channel("levels", reads=mirrored(0.4, 0.7))
    with pytest.raises(bl.InputError, match="gives 5 numbered outputs"):
        bl.simulate(CODE, cell, assume="barrier", workers=1)


def test_compare_knows_a_device_by_its_table_and_not_by_its_path(tmp_path):
    def run(name, text, decoder):
        (file := tmp_path / name).write_text(text)
        channel, stop = bl.make_channel("measured", path=file), bl.Stop(frames=200)
        return bl.simulate(CODE, channel, bl.make_decoder(decoder), stop=stop, workers=1)

    first, copy = run("a.csv", PLAIN, "map"), run("b.csv", TITLED, "two_step")
    assert bl.compare(first, copy).pairs[0]["test"] == "mcnemar"
    aged = run("a.csv", PLAIN.replace("0.96,0.02,0.02", "0.9,0.05,0.05"), "two_step")
    with pytest.raises(bl.InputError, match=r"channel\.path differs"):
        bl.compare(first, aged)
