"""The prior of a measured channel: what it depends on, and what is said of it."""

import hashlib
import io
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import norm

import barrierlab as bl
from barrierlab.analysis.devices import prior_shares
from installing import ROOT

ADC_LOG, THREE_LEVELS = ROOT / "tests/cases/adc_log.csv", ROOT / "tests/cases/three_levels.csv"
PAIRS = np.loadtxt(ADC_LOG, int, delimiter=",", skiprows=1)
CODE = bl.make_code("hamming", m=2, field=3)
TABLES = arrays(int, st.tuples(st.just(3), st.integers(3, 9)), elements=st.integers(0, 40)).filter(
    lambda counts: counts.any(axis=0).all() and counts.any(axis=1).all() and counts.sum() > 3
)


def of_table(counts, **options):
    return bl.make_channel("measured", entries=counts, transposed=False, **options)


def of_log(file, written, readings):
    np.savetxt(file, np.c_[written, readings], "%d", ",", header="written,read", comments="")
    return bl.make_channel("measured", path=file)


def capacity_of(channel):
    return bl.capacity(channel.transition_matrix(CODE)).bits


def test_three_levels_far_apart_carry_nearly_all_their_bits_and_no_figure_is_exact():
    facts = bl.info(CODE, bl.make_channel("measured", path=ADC_LOG))
    assert facts.capacity == pytest.approx(1.56, abs=0.02)
    assert (facts.channel_model, facts.prior_share) == ("estimated", pytest.approx(1))
    assert "exact" not in str(facts).split("\n\n")[1]
    assert {facts.kinds[key] for key in ("capacity", "converse")} == {"approximation"}


@pytest.mark.parametrize(("factor", "shift"), [(1 / 16, 0), (4, 300), (1, -497), (-1, 1000)])
def test_the_scale_of_a_log_changes_no_figure(factor, shift, tmp_path):
    written, readings = PAIRS.T
    moved = of_log(tmp_path / "log.csv", written, readings * factor + shift)
    first, second = (bl.info(CODE, c) for c in (moved, bl.make_channel("measured", path=ADC_LOG)))
    for name in ("capacity", "nearest_barrier", "unexplained_errors", "prior_share", "converse"):
        assert getattr(first, name) == pytest.approx(getattr(second, name), rel=1e-6, abs=0), name


@pytest.mark.parametrize("sampler", ["stratified", "rare"])
def test_the_bler_on_a_fine_scale_is_that_of_its_hard_errors(sampler):
    """Each of the 10 readings of other levels has 0.5/13 of a count, and the code is perfect."""
    p = 10 * (0.5 / 13) / (100 + 15 * 0.5 / 13)
    exact = 1 - (1 - p) ** 4 - 4 * p * (1 - p) ** 3
    channel, decoder = bl.make_channel("measured", path=ADC_LOG), bl.make_decoder("syndrome")
    stop = bl.Stop(errors=None, precision=0.3)
    result = bl.simulate(CODE, channel, decoder, sampler=sampler, stop=stop, workers=1)
    assert result.bler == pytest.approx(exact, rel=0.5)  # 3.3 sigma


@given(TABLES, st.lists(st.integers(0, 3), min_size=1, max_size=30), st.sampled_from([None, 2]))
def test_outputs_that_were_never_read_change_nothing_and_are_not_impossible(counts, places, prior):
    wider = np.insert(counts, places, 0, axis=1)
    matrix = of_table(wider, prior=prior).transition_matrix(CODE)
    was_read = wider.any(axis=0)
    np.testing.assert_allclose(
        matrix[:, was_read], of_table(counts, prior=prior).transition_matrix(CODE), rtol=1e-12
    )
    assert matrix.min() > 0 and matrix[:, ~was_read].sum() < 1e-50


@pytest.mark.parametrize(("sigma", "cells"), [(200, 500), (300, 500), (200, 5000), (120, 500)])
def test_levels_that_overlap_on_a_fine_scale_are_not_fitted_reading_by_reading(sigma, cells, rng):
    """The bare frequencies pass the capacity by up to 0.46 bits. The estimates spread by 0.025."""
    edges = np.r_[-np.inf, np.arange(4095), np.inf]
    truth = np.diff(norm.cdf(edges, [[2000], [1400], [2600]], sigma))
    counts = [rng.multinomial(cells, row) for row in truth]
    assert capacity_of(of_table(counts)) == pytest.approx(bl.capacity(truth).bits, abs=0.08)


def test_a_reading_that_the_sample_lacks_is_read_as_its_neighbours_are(tmp_path):
    channel, code = bl.make_channel("measured", path=ADC_LOG), bl.make_code("parity", n=4, field=3)
    received = channel.prepare(code).receive([[500, 3, 870, 4095]])
    assert received.symbols.tolist() == [[0, 1, 2, 2]]
    assert np.isfinite(received.log_likelihoods).all()
    (batch,) = bl.decode_file(code, channel, io.BytesIO(b"500 3 950 530\n"))
    assert batch.text() == "0 1 2 0\n"


def test_a_drifted_device_is_simulated_and_unpacked_by_the_first_log(tmp_path):
    first = bl.make_channel("measured", path=ADC_LOG)
    aged = of_log(tmp_path / "aged.csv", PAIRS[:, 0], PAIRS[:, 1] + 37)
    stop = bl.Stop(errors=None, frames=2000)
    assert bl.simulate(CODE, aged, assume=first, stop=stop, workers=1).bler < 0.005
    cells, read, back = (tmp_path / name for name in ("cells", "read", "back"))
    bl.pack(CODE, io.BytesIO(b"drift"), cells)
    bl.transmit(CODE, aged, cells, read)
    assert bl.unpack(CODE, aged, read, back, assume=first).ok
    assert back.read_bytes() == b"drift"


@given(TABLES, st.sampled_from([0, 0.01, 1, 7]))
def test_a_prior_that_is_set_is_added_to_each_entry_of_a_square_table(counts, prior):
    square = counts[:, :3] + np.eye(3, dtype=int) * 2
    found = of_table(square, prior=prior).transition_matrix(CODE)
    np.testing.assert_allclose(found, (square + prior) / (square.sum(1, keepdims=True) + 3 * prior))
    bare = of_table(counts, prior=0).transition_matrix(CODE)
    np.testing.assert_allclose(bare, counts / counts.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("prior", [-0.1, np.inf, np.nan, "half", True])
def test_a_bad_prior_is_refused(prior):
    with pytest.raises(bl.OptionError, match="prior"):
        of_table([[9, 1], [1, 9]], prior=prior)


def test_probabilities_take_no_prior_and_whole_percentages_are_pointed_out(tmp_path, caplog):
    table = [[0.9, 0.1, 0], [0, 1, 0], [0, 0, 1]]
    assert prior_shares(of_table(table), CODE) is None
    with pytest.raises(bl.InputError, match="prior=1 needs counts"):
        of_table(table, prior=1).prepare(CODE)
    (file := tmp_path / "table.csv").write_text("90,10,0\n0,100,0\n0,0,100\n")
    bl.make_channel("measured", path=file).prepare(CODE)
    assert "percentages, set prior=0" in caplog.text


def test_every_figure_of_info_is_of_the_simulated_channel():
    facts = bl.info(CODE, bl.make_channel("measured", path=THREE_LEVELS))
    half = 0.5 / np.array(
        [431.5, 199.5, 429.5]
    )  # Only row 0 has errors of its own: 2, or 4 halves.
    errors = half @ [6, 2, 2]
    assert facts.nearest_barrier == pytest.approx({"p": half[1:].mean(), "q": 6 * half[0]})
    assert facts.unexplained_errors == pytest.approx(half[1:].sum() / errors)
    assert facts.prior_share == pytest.approx(2 * half.sum() / errors)
    assert facts.to_dict()["prior_share_of_unexplained"] == pytest.approx(1)
    assert "67.6% of the errors, and 100% of the non-barrier" in str(facts)
    assert "measure more cells" in " ".join(str(facts).split())
    bare = bl.info(CODE, bl.make_channel("measured", path=THREE_LEVELS, prior=0))
    assert (bare.prior_share, bare.unexplained_errors) == (0, 0)
    assert bare.kinds["capacity"] == "approximation"


@pytest.mark.parametrize(("erased", "share"), [(0, 3 / 9), (4, 4.5 / 22.5)])
def test_erasures_count_as_errors_if_any_was_read(erased, share, tmp_path):
    rows = ("0,50,2,0", "1,2,50,0", "2,2,0,50")
    text = "written,0,1,2,erased\n" + "".join(f"{row},{erased}\n" for row in rows)
    (file := tmp_path / "table.csv").write_text(text)
    assert prior_shares(bl.make_channel("measured", path=file), CODE).errors == pytest.approx(share)


@given(TABLES, st.sampled_from([None, 0, 1e-7, 1]), st.sampled_from([None, "additive"]))
def test_a_saved_table_alone_gives_its_channel(tmp_path_factory, counts, prior, smoothing):
    channel = of_table(counts, prior=prior, smoothing=smoothing)
    text = channel.saved_table()
    file = tmp_path_factory.getbasetemp() / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.csv"
    file.write_text(text)
    again = bl.make_channel("measured", path=file)
    sent = pickle.dumps(again)
    file.unlink()
    assert np.array_equal(
        pickle.loads(sent).transition_matrix(CODE), channel.transition_matrix(CODE)
    )


def test_a_log_of_one_cell_for_each_symbol_is_saved_as_counts(tmp_path):
    channel = of_log(tmp_path / "log.csv", [0, 1, 2], [0, 1, 2])
    (file := tmp_path / "saved.csv").write_text(channel.saved_table())
    found = bl.make_channel("measured", path=file).transition_matrix(CODE)
    np.testing.assert_allclose(found, 0.2 + 0.4 * np.eye(3))
    file.write_text(channel.saved_table().replace("format 2", "format 3"))
    with pytest.raises(bl.InputError, match="line 1: it is damaged, or newer"):
        bl.make_channel("measured", path=file).prepare(CODE)
