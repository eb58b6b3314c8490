"""A measured channel from analogue readings: its counts, thresholds, levels and fitted tails."""

import itertools
import pickle
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import barrierlab as bl
from barrierlab.algebra import read_measurements
from barrierlab.analysis.sampled_cells import at_limits
from barrierlab.io.measurements import tables as reader
from barrierlab_plugins.channels.readings import best_levels, laws_of
from barrierlab_plugins.channels.tails import SampledLaw

read_device = partial(read_measurements, analogue=None)
BINARY, TERNARY = bl.make_code("hamming"), bl.make_code("hamming", m=2, field=3)


def log_of(file, levels, titles="written,read"):
    rows = [f"{level},{value}" for level, values in levels.items() for value in values]
    file.write_text("\n".join([titles, *rows]))
    return file


def measured(file, **options):
    return bl.make_channel("measured", path=file, **options)


def law_of(values):
    readings, counts = np.unique(values, return_counts=True)
    return SampledLaw(0, readings, counts, np.diff(readings).min())


@pytest.fixture
def cells(tmp_path, rng):
    means = {3: 0.0, 5: 1.0, 9: 2.0}
    levels = {level: rng.normal(mean, 0.25, 300).round(4) for level, mean in means.items()}
    return log_of(tmp_path / "cells.csv", levels)


@given(
    st.lists(st.lists(st.integers(-6, 6), min_size=1, max_size=12), min_size=2, max_size=2),
    st.sets(st.integers(-11, 11), max_size=3),
    st.sampled_from([1, 0.5, 2**-20]),
)
def test_counts_are_those_of_a_loop_and_the_fit_adds_at_most_a_cell(
    tmp_path_factory, samples, halves, unit
):
    samples = [np.array([-9, -9, -9] * 5 + samples[0]), np.array([9, 9, 9] * 5 + samples[1])]
    reads = sorted(unit * half / 2 for half in halves | {0})
    file = tmp_path_factory.mktemp("log") / "cells.csv"
    channel = measured(
        log_of(file, {0: samples[0] * unit, 1: samples[1] * unit}), reads=reads, tails="fitted"
    )
    expected = np.zeros((2, len(reads) + 1))
    for symbol, sample in enumerate(samples):
        for value in sample:
            expected[symbol, sum(value * unit > read for read in reads)] += 1
    assert channel.observed_counts().tolist() == expected.tolist()
    assert ((channel.prior_counts() > 0) & (channel.prior_counts() <= 1)).all()
    assert channel.transition_matrix(BINARY).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Level;G (µS)\nlo;-1,5\nlo;2,5E-01\nhi;0,1\nhi;3\nlo;-2", {"levels": ["lo", "hi"]}),
        ("level,g,count\n7.0,-1e-6,2\n7,3e-6,1\n2,0,1\n2,4e-6,1\n2,9,0", {"levels": [7, 2]}),
        ("level g\n0 -7\n0 -7\n0 9000\n1 0\n1 9001", {}),
    ],
)
def test_names_units_and_number_forms_give_the_same_counts(text, options, tmp_path):
    (file := tmp_path / "cells.txt").write_text(text)
    read = 1e-6 if "count" in text else 0.2
    channel = measured(file, written="level", read="g", reads=[read], **options)
    assert channel.observed_counts().tolist() == [[2, 1], [1, 1]]


BINS = [f"{level},{at / 2},{7 * at + level}" for at in range(9) for level in (1, 0)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("written,read\n0,0.5\n1,\n1,1.5", {}, "line 3: the reading '' is no plain number"),
        ("written,read\n0,0.5\n1,NaN\n1,1.5", {}, "line 3: the reading 'NaN'"),
        ("written;read\n0;950\n1;1,200", {"levels": [0, 1]}, "line 3: .* decimals or thousands"),
        ("written,read\n0,0.5\n4,1.5", {"levels": [0, 1]}, r"level 1 is in no row; .* \[0,4\]"),
        ("written,read\n0,0.5\n4,1.5", {}, r"has the levels \[0,4\]; set levels"),
        ("written,read\n0,0.5\n1,1.5\n2,2.5", {}, r"\[0,1,2\], but the code has 2"),
        ("written,read\n0,0.5\n1,1.5", {"read": "g"}, r"0 \(written\), 1 \(read\)"),
        ("written,read\n0,0.5\n1,1.5", {"reads": [900]}, "run from 0.5 to 1.5"),
        ("written,read\n0,0.5\n1,0.5", {}, "with different readings"),
        ("written,read,t\n0,0.5,1\n1,1.5,9", {"where": "t", "equals": 2}, "column t has 1, 9"),
        ("written,read,t\n0,.5,1\n1,1.5,1\n0,.7,9\n1,1.3,9", {}, "column t .* would be left out"),
        ("\n".join(["written,read,cells", *BINS[::-1]]), {"reads": [2]}, "Set count=cells"),
        ("90,10\n10,90", {"tails": "fitted"}, "For a log, set written and read"),
        ("", {"levels": [1, 1.0]}, "two or more different"),
        ("", {"reads": [2, 1]}, "rising order"),
        ("", {"tails": "fitted", "prior": 1}, "takes the place of prior"),
    ],
)
def test_a_fault_is_named(text, options, message, tmp_path):
    (file := tmp_path / "cells.csv").write_text(text)
    with pytest.raises(bl.InputError, match=message):
        measured(file, **options).prepare(BINARY)


def test_a_file_is_parsed_once_for_all_ages_and_again_when_it_changes(tmp_path, monkeypatch):
    opened, open_table = [], reader.open_table
    monkeypatch.setattr(reader, "open_table", lambda path: opened.append(1) or open_table(path))
    (file := tmp_path / "cells.csv").write_text("written,read,age\n0,.5,0\n0,.25,1e3\n0,x,7")
    found = [read_device(file, where="age", equals=age).levels[0][0] for age in (0, 1000)]
    assert (found, len(opened)) == ([0.5, 0.25], 1)
    file.write_text(file.read_text().replace(".25", ".75"))
    assert read_device(file, where="age", equals=1000).levels[0][0] == 0.75


def test_transposed_swaps_the_columns_of_readings_as_of_any_log(tmp_path):
    (file := tmp_path / "cells.csv").write_text("written,read\n0.5,0\n0.7,1\n1.5,1")
    channel = measured(file, transposed=True, reads=[1])
    assert channel.observed_counts().tolist() == [[1, 0], [1, 1]]


def test_the_best_thresholds_of_a_large_sample_are_those_of_its_law(tmp_path):
    # The manual's cell, whose best two are ±0.5589, with a capacity of 1.38603 bits.
    edges = np.linspace(-2.5, 2.5, 501)
    rows = [
        f"{symbol},{value + 0.005:.3f},{round(1e7 * chance)}"
        for symbol, law in enumerate(map(stats.norm, (0, -1, 1), (0.3, 0.2, 0.2)))
        for value, chance in zip(edges, np.diff(law.cdf(edges)), strict=False)
    ]
    (file := tmp_path / "bins.csv").write_text("\n".join(["written,read,count", *rows]))
    channel = measured(file)
    assert channel.analogue_levels()[1] == pytest.approx([-0.5589, 0.5589], abs=0.01)
    assert bl.capacity(channel.transition_matrix(TERNARY)).bits == pytest.approx(1.38603, abs=2e-4)


def test_an_open_cell_moves_no_threshold(tmp_path):
    quantiles = stats.norm.ppf(np.linspace(0.002, 0.998, 300), scale=0.3)
    file = log_of(tmp_path / "cells.csv", {0: quantiles, 1: [*(1 + quantiles), 9.9e37]})
    low, high = bl.best_reads(measured(file, reads=[0.5]), 2).thresholds
    assert 0.3 < low < 0.5 < high < 0.7


def test_levels_are_chosen_as_by_their_true_laws_and_not_for_a_lucky_few_cells(tmp_path, rng):
    cell = {
        "a": (0, 0.3),
        "b": (1, 0.3),
        "c": (2, 0.2),
        "d": (3, 0.9),
        "e": (4, 0.2),
        "f": (5, 1.5),
    }
    levels = {name: rng.normal(*law, 500).round(4) for name, law in cell.items()}
    file = log_of(tmp_path / "cells.csv", levels | {"lucky": [8.01, 8.02, 8.04]})

    def capacity(names):
        means, sigmas = zip(*map(cell.get, names), strict=True)
        channel = bl.make_channel(
            "levels", means=means, sigmas=sigmas, reads=np.arange(0.1, 5, 0.1)
        )
        return bl.capacity(channel.transition_matrix(TERNARY)).bits

    low, middle, high = max(itertools.combinations(cell, 3), key=capacity)
    facts = bl.info(TERNARY, measured(file))
    assert facts.best_levels["channel.levels"] == [middle, low, high]
    assert facts.cell_options == facts.best_levels
    assert f"""'channel.levels=["{middle}","{low}","{high}"]'""" in str(facts)


@pytest.mark.parametrize("law", [stats.norm(), stats.laplace(), stats.lognorm(0.5), stats.t(3)])
def test_fitted_tails_are_not_too_low_on_known_laws(law, rng):
    rates = np.array([1e-4, 1e-6])
    fits = [law_of(law.rvs(500, random_state=rng)).sf(law.isf(rates)) for _ in range(100)]
    ratios = np.median(fits, axis=0) / rates
    assert (ratios > 0.5).all()
    # The prior of half a count would give 10 and 1,000.
    assert (ratios < [8, 250]).all()


@pytest.mark.slow
def test_on_real_cells_the_fit_and_the_chosen_levels_hold_on_the_other_half(reference, rng):
    file = reference / "rram/relaxdata_10k.min.tsv.gz"
    shares = np.array([0.5, 0.1, 0.01])
    seen, expected, errors, cells = np.zeros(3), np.zeros(3), 0, 0
    for age in (0.01, 0.1, 1, 100, 1000, 10000):
        device = read_device(file, written=5, read=3, where=6, equals=age)
        halves = {
            level: np.array_split(rng.permutation(values.repeat(counts.astype(int))), 2)
            for level, (values, counts) in device.levels.items()
            if counts.sum() > 100
        }
        for first, second in halves.values():
            law = law_of(first)
            beyond = np.concatenate([law.cdf(second), law.sf(second)]) * (len(first) + 1)
            seen += (beyond[:, None] < shares).sum(axis=0)
            expected += 2 * shares * len(second) / (len(first) + 1)
        firsts = {level: np.unique(each[0], return_counts=True) for level, each in halves.items()}
        laws = best_levels(laws_of(device._replace(levels=firsts), None), 3, 0.5)
        reads = bl.best_reads(laws, 2).thresholds
        for law, interval in zip(laws, (1, 0, 2), strict=True):
            errors += (np.searchsorted(reads, halves[law.name][1]) != interval).sum()
            cells += len(halves[law.name][1])
    assert (seen < stats.poisson(1.5 * expected).isf(0.01)).all()
    assert seen[0] > expected[0] / 1.5
    assert errors / cells < 1 / 250  # What the prior of those halves simulates.


@pytest.mark.parametrize("options", [{}, {"tails": "fitted"}, {"reads": [0.4, 0.6, 1.4, 1.6]}])
def test_the_saved_table_and_a_pickle_give_the_channel_with_no_file(options, cells, tmp_path):
    channel = measured(cells, levels=[5, 3, 9], **({"reads": [0.5, 1.5]} | options))
    (saved := tmp_path / "saved.csv").write_text(channel.saved_table())
    pickled = pickle.dumps(channel)
    cells.unlink()
    for other in (measured(saved), pickle.loads(pickled)):
        assert np.array_equal(other.transition_matrix(TERNARY), channel.transition_matrix(TERNARY))
        assert other.saved_table() == channel.saved_table()
        assert other.has_fitted_tails() == ("tails" in options)


def test_the_limits_of_a_plain_table_are_clopper_and_pearsons():
    channel = bl.make_channel("measured", entries=[[480, 20], [0, 500]])
    zero, one = (stats.binomtest(errors, 500).proportion_ci() for errors in (20, 0))
    facts = bl.info(BINARY, channel)
    assert np.allclose(facts.error_rates, [[20.5 / 501, *zero], [0.5 / 501, *one]])
    ends = [bl.capacity([[1 - p, p], [q, 1 - q]]).bits for p, q in zip(zero, one, strict=True)]
    assert facts.capacity_interval == pytest.approx(ends[::-1])
    assert facts.tails == "counts"
    assert "{1:.4f} to {0:.4f} bits".format(*ends) in str(facts)


def test_errors_between_non_zero_symbols_have_their_own_limit_even_without_a_prior():
    channel = bl.make_channel("measured", entries=[[100, 0, 0], [9, 91, 0], [0, 0, 100]], prior=0)
    fall, none = (stats.binomtest(errors, 100).proportion_ci().high for errors in (9, 0))
    worst = at_limits(channel, TERNARY)[1].transition_matrix(TERNARY)
    assert worst[:2, :3].ravel() == pytest.approx(
        [1 - none, none / 2, none / 2, fall, 1 - fall - none, none]
    )


@dataclass(frozen=True, kw_only=True)
class Erasing(bl.DiscreteChannel):
    cell: bl.Channel

    def transition_matrix(self, code):
        return np.c_[self.cell.transition_matrix(code)[:, :3] / 2, np.full(3, 0.5)]


def test_a_nested_cell_gets_the_same_statements_under_its_own_keys(cells):
    cell = measured(cells, tails="fitted")
    alone, nested = bl.info(TERNARY, cell), bl.info(TERNARY, Erasing(cell=cell))
    assert (nested.tails, nested.channel_model) == ("fitted", "estimated")
    assert nested.best_levels["channel.cell.levels"] == [5, 3, 9]
    assert nested.capacity_interval == pytest.approx(np.divide(alone.capacity_interval, 2))
    assert "channel.cell.reads=" in str(nested)
    assert "fitted tails" in str(nested)
