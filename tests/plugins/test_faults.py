"""`faulty` and `coupling`, against enumeration and sums over the states."""

import io
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom, norm

import barrierlab as bl
from barrierlab import testing
from barrierlab.experiments.building import Setup
from barrierlab.experiments.settings import Settings

channel, make_code = bl.make_channel, bl.make_code
BCH, HAMMING = make_code("bch", n=63, k=45), make_code("hamming")
PAIR = make_code("composite", indicator=HAMMING, residual=HAMMING)
CLEAN = channel("bsc", p=0)
NORMALS = np.linspace(-9, 14, 2301)
TABLE = [[0.9, 0.06, 0.04], [0.02, 0.97, 0.01], [0.03, 0.0, 0.97]]


def faulty(cell, **faults):
    return channel("faulty", cell=cell, **faults)


def over_pages(function, variation):
    factors = np.exp(variation * NORMALS - variation**2 / 2)
    return np.average([function(each) for each in factors], axis=0, weights=norm.pdf(NORMALS))


def outputs_of(made, code, word, frames=40_000):
    return made.prepare(code).corrupt([word] * frames, np.random.default_rng(0))


def assert_frequencies(events, chances):
    """Within five standard deviations."""
    chances = np.asarray(chances)
    allowed = 5 * np.sqrt(chances * (1 - chances) / len(events))
    assert (abs(events.mean(axis=0) - chances) <= allowed).all()


@pytest.mark.parametrize(
    ("faults", "bler"),
    [
        ({"stuck": 1e-4}, 7.7e-12),
        ({"stuck": 1e-3, "known": True}, 1.34e-11),
        pytest.param({"burst": 1e-9, "burst_length": 8}, 6.37e-10, marks=pytest.mark.slow),
        pytest.param({"variation": 1}, 2.34e-12, marks=pytest.mark.slow),
        # Neither fault alone loses a word: it takes three errors in the burst, and a stuck cell.
        *(
            pytest.param(
                {"stuck": 1e-9, "burst": 1e-6, "burst_length": 3, "cell": cell},
                1e-6 / 8 * 60 * 1e-9 / 2,
                marks=pytest.mark.slow,
            )
            for cell in (CLEAN, channel("bsc", p=1e-15))
        ),
    ],
)
def test_the_rare_sampler_meets_the_sum_over_the_states(faults, bler):
    made = channel("faulty", **{"cell": channel("bsc", p=1e-5), **faults})
    found = bl.simulate(BCH, made, sampler="rare", stop=bl.Stop(frames=None), workers=1)
    assert not found.note
    assert bler / 1.3 < found.bler < 1.3 * bler


def test_plain_sampling_meets_the_sum_over_the_states():
    def given_page(factor):
        rate = 0.005 + 0.99 * min(0.004 * factor, 1)
        in_burst = binom.pmf(range(6), 5, 0.5) @ binom.sf(3 - np.arange(6), 58, rate)
        return 0.9 * binom.sf(3, 63, rate) + 0.1 * in_burst

    made = faulty(channel("bsc", p=0.004), stuck=0.01, burst=0.1, burst_length=5, variation=1)
    found = bl.simulate(BCH, made, stop=bl.Stop(errors=3000), workers=1)
    assert found.bler == pytest.approx(over_pages(given_page, 1), rel=0.07)


def test_a_burst_is_one_run_anywhere_among_the_cells_that_are_sent():
    made = faulty(CLEAN, burst=0.5, burst_length=3, known=True)
    erased = outputs_of(made, HAMMING, [0] * 7) < 0
    assert_frequencies(erased, 0.5 * np.array([1, 2, 3, 3, 3, 2, 1]) / 5)
    hit = erased[erased.any(axis=1)]
    assert (hit.sum(axis=1) == 3).all()
    assert (np.diff(np.nonzero(hit)[1].reshape(-1, 3)) == 1).all()


def test_a_burst_falls_evenly_in_a_word_with_more_places_than_a_draw_has_outcomes():
    made, n = faulty(CLEAN, burst=1, burst_length=3, known=True), 40_000
    erased = outputs_of(made, make_code("parity", n=n), np.zeros(n, np.int16), frames=300) < 0
    assert (erased.sum(axis=1) == 3).all()
    assert_frequencies(erased.argmax(axis=1)[:, None] >= [7_000, 32_767], [0.825, 0.181])


@pytest.mark.parametrize("burst", [0, 1e-30])
def test_a_stuck_cell_is_read_through_the_noise_of_the_symbol_that_it_holds(burst):
    made = faulty(
        channel("measured", entries=TABLE), stuck=0.4, stuck_at=2, burst=burst, burst_length=2
    )
    read = outputs_of(made, PAIR, [0, 1, 2, 0, 0, 0, 0])[:, :3]
    expected = 0.6 * np.array(TABLE) + 0.4 * np.array(TABLE[2])
    assert_frequencies(read[..., None] == np.arange(3), expected)
    assert made.transition_matrix(PAIR)[:, :3] == pytest.approx(expected)


def test_variation_multiplies_the_errors_of_a_table_until_none_is_left():
    def scaled(factor):
        errors = np.array(TABLE) * (1 - np.eye(3))
        errors *= np.minimum(factor, 1 / errors.sum(axis=1, keepdims=True))
        return errors + np.diag(1 - errors.sum(axis=1))

    made = faulty(channel("measured", entries=TABLE), variation=1.5)
    assert made.transition_matrix(PAIR)[:, :3] == pytest.approx(over_pages(scaled, 1.5), rel=1e-3)


def test_the_likelihoods_of_real_outputs_are_those_of_the_mean_density():
    cell, outputs = channel("awgn", ebn0_db=3), np.array([-4, -1, -0.2, 0.01, 0.7, 2, 9])
    sigma = np.sqrt(cell.variance(HAMMING))
    zero, one = over_pages(lambda f: norm.pdf(outputs, [[1], [-1]], sigma * np.sqrt(f)), 0.6)
    llrs = faulty(cell, variation=0.6, stuck=0.01).prepare(HAMMING).receive([outputs]).llrs[0]
    expected = np.log((0.995 * zero + 0.005 * one) / (0.995 * one + 0.005 * zero))
    assert llrs == pytest.approx(expected, rel=0.01)


def test_a_known_fault_of_a_real_cell_is_a_flag_and_reads_as_an_erasure():
    link = faulty(channel("awgn"), stuck=0.3, known=True).prepare(HAMMING)
    received = link.transmit(np.zeros((5000, 7), int), np.random.default_rng(0))
    flags = received.side_information[..., 0] == 1
    assert_frequencies(flags, [0.3] * 7)
    assert np.array_equal(received.llrs == 0, flags)
    assert np.array_equal(received.symbols < 0, flags)
    assert np.array_equal(received[2:4].side_information, received.side_information[2:4])


def test_coupling_moves_a_mean_by_those_of_its_neighbours():
    made = channel("levels", sigmas=1e-4, coupling=0.1)
    read = outputs_of(made, PAIR, [2, 2, 0, 1, 2, 0, 1], frames=1)[0]
    assert read == pytest.approx([1.1, 1.1, 0, -0.9, 0.9, 0, -1], abs=1e-3)


def test_levels_whose_bins_nearly_coincide_have_no_negative_probability():
    assert (
        channel("levels", means=[2, 4, 5], sigmas=[0.2, 0.2, 1.5]).transition_matrix(PAIR).min()
        >= 0
    )


def test_coupled_neighbours_feel_the_symbol_that_a_stuck_cell_holds():
    made = faulty(channel("levels", sigmas=1e-4, coupling=0.1), stuck=1, stuck_at=2)
    read = outputs_of(made, PAIR, [0] * 7, frames=1)[0]
    assert read == pytest.approx([1.1, *[1.2] * 5, 1.1], abs=1e-3)


def test_the_rare_sampler_meets_the_enumeration_of_a_coupled_cell():
    made = channel("levels", means=[-1, 1], sigmas=0.2, reads=[0], coupling=-0.1)
    patterns = np.array(list(itertools.product((0, 1), repeat=7)))
    lost, blers = patterns[patterns.sum(axis=1) > 1], []
    for signs in 2.0 * bl.all_codewords(HAMMING) - 1:
        rates = norm.sf(signs * (signs - 0.1 * np.convolve(signs, [1, 0, 1], "same")) / 0.2)
        blers.append(np.where(lost, rates, 1 - rates).prod(axis=1).sum())
    found = bl.simulate(HAMMING, made, bl.make_decoder("syndrome"), sampler="rare", workers=1)
    assert found.bler == pytest.approx(np.mean(blers), rel=0.25)


CELLS = [
    channel("barrier", p=0.02, q=0.1),
    channel("bec", epsilon=0.1),
    channel("levels"),
    channel("levels", reads=[-0.7, -0.5, 0.5, 0.7], coupling=0.1),
]


@settings(max_examples=6)
@given(
    cell=st.sampled_from(CELLS),
    stuck=st.sampled_from([0, 0.05]),
    stuck_at=st.sampled_from([None, 0, 2]),
    burst=st.sampled_from([0, 0.2]),
    known=st.booleans(),
)
def test_any_faults_around_any_cell_keep_the_contract(cell, **faults):
    code = make_code("ldpc", n=96, k=60, field=3)
    testing.check_channel(faulty(cell, burst_length=1, **faults), code)


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"burst": 0.1, "burst_length": 8}, "burst_length is 8, but a word has 7 cells"),
        ({"stuck": 0.1, "stuck_at": 3}, "stuck_at is 3, but its symbols are 0 to 2"),
        ({"variation": 4}, "variation=4.0 is out of range"),
        ({"cell": channel("barrier_count"), "variation": 1}, "names its `noise_option`"),
        ({"cell": faulty(CELLS[0], variation=1), "variation": 1}, "up to 53 cells, not 609"),
        ({"cell": channel("awgn")}, "BPSK needs a binary code"),
    ],
)
def test_faults_that_cannot_be_are_refused(faults, message):
    with pytest.raises(bl.InputError, match=message):
        channel("faulty", **faults).prepare(PAIR)


@pytest.mark.parametrize(
    "made",
    [faulty(CELLS[0], burst=0.1, burst_length=2), faulty(CELLS[0], variation=0.5), CELLS[-1]],
)
def test_info_gives_no_limit_of_the_averaged_channel(made, tmp_path):
    facts = bl.info(PAIR, made, out=tmp_path)
    assert (facts.capacity, facts.converse, facts.normal_approximation) == (None, None, None)
    assert "memory" in str(facts)
    assert not list(tmp_path.glob("capacity.*"))


@pytest.mark.parametrize(("burst", "is_barrier"), [(0, True), (1e-9, False)])
def test_info_says_whether_a_state_makes_errors_that_the_guarantees_leave_out(burst, is_barrier):
    made = faulty(CELLS[0], burst=burst, burst_length=2, variation=0.1)
    assert bl.info(PAIR, made).only_barrier_errors is is_barrier


@pytest.mark.parametrize(
    ("made", "option"),
    [
        (faulty(channel("bsc"), burst_length=90), "burst"),
        (faulty(channel("bsc")), "variation"),
        (channel("levels", means=[-1, 1], sigmas=0.5, reads=[0]), "coupling"),
    ],
)
def test_density_evolution_gives_no_threshold_in_an_option_that_makes_memory(made, option):
    found = bl.density_evolution(make_code("ldpc", n=96), made, option=option, population=500)
    assert found.threshold is None
    assert "memoryless" in found.reason


def test_stuck_cells_keep_their_limits(tmp_path):
    made = faulty(CLEAN, stuck=0.25, known=True, burst_length=2)
    facts = bl.info(HAMMING, made, out=tmp_path)
    assert (facts.capacity, facts.kinds["capacity"]) == (pytest.approx(0.75), "exact")
    assert "burst" not in (tmp_path / "capacity.csv").read_text()


def test_an_assumed_option_of_the_cell_leaves_its_others_as_they_truly_are():
    flat = {"channel": "faulty", "channel.cell": "levels", "channel.cell.sigmas": [0.1]}
    setup = Setup().build(flat | {"assume.cell.spread": 2.0}, Settings, ("channel", "assume"))
    assert setup.assume == {"cell.spread": 2.0}
    assert setup.channel.with_options(setup.assume).cell == channel("levels", sigmas=0.1, spread=2)


def test_an_assumed_cell_that_would_seem_fitted_needs_its_options():
    flat = {"channel": "faulty", "channel.cell": "bsc", "assume.cell": "barrier"}
    flat |= {"assume.cell.p": 0.2}
    with pytest.raises(bl.OptionError, match=r"give assume\.cell\.q, or fit the whole"):
        Setup().build(flat, Settings, ("channel", "assume"))
    setup = Setup().build(flat | {"assume.cell.q": 0.3}, Settings, ("channel", "assume"))
    assert setup.assume == {"cell": channel("barrier", p=0.2, q=0.3)}


def test_a_threshold_is_found_along_an_option_of_the_cell():
    made, stop = faulty(channel("bsc"), stuck=0.1), bl.Stop(errors=2000)
    found = bl.find_threshold(
        HAMMING, made, option="cell.p", bler=0.2, between=(0.03, 0.2), stop=stop, workers=1
    )
    assert binom.sf(1, 7, 0.05 + 0.9 * found.value) == pytest.approx(0.2, rel=0.1)


@pytest.mark.parametrize("form", ["binary", "text"])
def test_a_file_comes_back_through_real_cells_with_flags(form):
    made = faulty(channel("awgn", ebn0_db=12), burst=1, burst_length=6, known=True)
    cells, read, back = io.BytesIO(), io.BytesIO(), io.BytesIO()
    bl.pack(BCH, io.BytesIO(bytes(range(99))), cells, format=form)
    sent = bl.transmit(BCH, made, io.BytesIO(cells.getvalue()), read)
    assert sent.wrong_cells == 6 * sent.words
    assert bl.unpack(BCH, made, io.BytesIO(read.getvalue()), back).ok
    assert back.getvalue() == bytes(range(99))


def test_failures_with_side_information_are_saved_continued_and_explained(tmp_path):
    made = faulty(channel("awgn", ebn0_db=3), burst=0.3, burst_length=3, known=True)
    for errors in (20, 200):
        found = bl.simulate(HAMMING, made, stop=bl.Stop(errors=errors), workers=1, out=tmp_path)
    assert len(list(tmp_path.glob("counts/*.log"))) == 1
    assert all(frame.fails for frame in bl.replay(tmp_path).frames)
    assert f"{found.block_errors} errors" in str(bl.explain(tmp_path))


@pytest.mark.slow
def test_a_design_under_bursts_corrects_them_and_states_no_limit():
    made = faulty(channel("barrier", p=0, q=1e-3), burst=0.01, burst_length=2)
    design = bl.design_code(made, bits=30, bler=1e-3, effort=10, workers=1)
    assert design.met
    assert "converse" not in str(design)
