"""The plot keys bounds, hide, rename and math."""

import json
import shutil
import subprocess
from dataclasses import dataclass

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import binom

import barrierlab as bl
from barrierlab.cli.main import main
from barrierlab.experiments.rebuilding import for_plot
from barrierlab.reporting.figures import latex, pgfplots, styles
from barrierlab.reporting.labels import MATH
from barrierlab.reporting.plots import Plot

HAMMING = [bl.make_code("hamming", m=m) for m in (3, 4)]
DECODERS = [bl.make_decoder(name) for name in ("syndrome", "map")]
RUN = ["run", "code=hamming", "stop.frames=200", "workers=1", "tracking.enabled=false"]


def swept(code=HAMMING, channel="bsc", decoder=DECODERS, scan=None, **more):
    scan = scan or {"channel.p": [0.01, 0.1]}
    stop = bl.Stop(frames=2000)
    return bl.sweep(code, channel, decoder, scan=scan, stop=stop, workers=1, progress=False, **more)


@pytest.fixture(scope="module")
def results():
    return swept()


def drawn(source, count=1, **keys):
    return bl.plot(source, ax=Figure().subplots(count), legend="none", **keys)


def bounds_on(axes, kind="converse"):
    return [line.get_xydata() for line in axes.lines if line.get_label().startswith(f"_{kind}")]


def legend_of(axes):
    return axes.get_legend_handles_labels()[1]


def test_each_size_gets_one_smooth_set_which_a_perfect_code_meets(results):
    axes = drawn(results, bounds=["converse", "rcu"])
    for n, places in zip((7, 15), bounds_on(axes), strict=True):
        assert len(places) > 15
        assert places[:, 1] == pytest.approx(binom.sf(1, n, places[:, 0]), rel=1e-6)
    assert len(bounds_on(axes, "rcu")) == 2
    assert sum("bound" in text for text in legend_of(axes)) == 2
    assert [text.get_text() for text in axes.texts] == ["n=7, 4 bits", "n=15, 11 bits"]


def test_panels_and_a_scan_over_the_code_have_their_own_sizes(results):
    for n, axes in zip((7, 15), drawn(results, 2, bounds="converse", panels="n"), strict=True):
        (places,) = bounds_on(axes)
        assert places[0] == pytest.approx([0.01, binom.sf(1, n, 0.01)])
    (places,) = bounds_on(drawn(swept(HAMMING[0], scan={"code.m": [3, 4]}), bounds="converse"))
    assert places[:, 1] == pytest.approx(binom.sf(1, [7, 15], 0.01))


def test_a_bound_far_below_the_points_leaves_the_axis_and_is_named(caplog):
    code = bl.make_code("ldpc", n=96, row_weight=6)
    points = swept(code, decoder="bp", scan={"channel.p": [0.04, 0.06]})
    axes = drawn(points, bounds="converse", y_limits=[0.1, 1])
    assert axes.get_ylim() == (0.1, 1) and "lie wholly below the axes" in caplog.text
    low, _ = drawn(points, bounds="converse").get_ylim()
    assert 1e-6 < low < bounds_on(axes)[0][:, 1].max()


def test_on_awgn_a_punctured_code_counts_the_bits_that_it_sends(tmp_path):
    code = bl.make_code("hamming", m=4, punctured=[0])
    swept(code, "awgn", "bp", {"channel.ebn0_db": [1, 3]}, out=tmp_path / "out")
    expected = bl.bler_bound(bl.make_channel("awgn", ebn0_db=1), n=14, bits=11, kind="converse")
    (places,) = bounds_on(drawn(tmp_path / "out", bounds="converse"))
    assert places[0] == pytest.approx([1, expected])


@pytest.mark.parametrize("has_size", [True, False])
def test_a_folder_alone_gives_the_bounds_of_its_table(tmp_path, has_size):
    table = tmp_path / "device.csv"
    table.write_text("0.9,0.1\n0.1,0.9\n")
    channel = bl.make_channel("measured", path=table)
    swept(HAMMING[0], channel, scan={"code.m": [3, 4]}, out=tmp_path / "out")
    table.unlink()
    moved = shutil.move(tmp_path / "out", tmp_path / "moved")
    for file in () if has_size else (moved / "points").iterdir():
        record = json.loads(file.read_text())
        del record["size"]
        file.write_text(json.dumps(record))
    (places,) = bounds_on(drawn(moved, bounds="converse"))
    assert places[:, 1] == pytest.approx(binom.sf(1, [7, 15], 0.1))


def test_returned_results_keep_their_own_channel():
    def made(factor):
        @dataclass(frozen=True, kw_only=True)
        class Scaled(bl.DiscreteChannel):
            p: float = 0.1

            def transition_matrix(self, code):
                return np.where(np.eye(2), 1 - factor * self.p, factor * self.p)

        return Scaled()

    points, _later = swept(HAMMING[0], made(2)), made(1)
    (places,) = bounds_on(drawn(points, bounds="converse"))
    assert places[:, 1] == pytest.approx(binom.sf(1, 7, 2 * places[:, 0]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("channel=faulty channel.burst=0.1 channel.burst_length=2 plot.bounds=rcu", "memoryless"),
        ("channel=bsc plot.bounds=[rcus]", "did you mean rcu"),
        ("channel=bsc plot.bounds=rcu plot.y=frames", "unless an axis has the BLER"),
        ("channel=bsc decoder=map plot.hide=bp", 'names no curve; there are "map"'),
        ("channel=bsc decoder=map plot.hide=map", "every curve"),
        ("channel=bsc plot.rename=bp", "is not an old and a new name"),
        ("channel=bsc plot.math=true label=$x^$", "cannot set"),
    ],
)
def test_a_plot_that_cannot_be_drawn_is_refused_before_the_run(tmp_path, capfd, keys, message):
    assert main([*RUN, *keys.split(), f"out={tmp_path / 'out'}"]) == 1
    assert message in capfd.readouterr().err and not (tmp_path / "out").exists()


def test_an_earlier_point_with_memory_is_refused_before_the_run_unless_hidden(tmp_path, capfd):
    bursts = bl.make_channel("faulty", cell=bl.make_channel("bsc"), burst=0.1, burst_length=2)
    swept(HAMMING[0], bursts, "syndrome", {"seed": [0]}, out=tmp_path, label="bursts")
    assert main([*RUN, "channel=bsc", "plot.bounds=rcu", f"out={tmp_path}"]) == 1
    assert "memoryless" in capfd.readouterr().err and len(bl.load_results(tmp_path)) == 1
    assert (
        main([*RUN, "channel=bsc", "plot.bounds=rcu", "plot.hide=bursts", f"out={tmp_path}"]) == 0
    )


def test_curves_are_renamed_and_hidden_with_their_bounds(results):
    hidden = ["map, code.m=4", "syndrome, code.m=4 (11.0 bits per word)"]
    names = {"map, code.m=3": "best", "converse bound": "sphere packing"}
    axes = drawn(results, hide=hidden, rename=names, bounds="converse")
    assert legend_of(axes) == ["syndrome, code.m=3 (4.0 bits per word)", "best", "sphere packing"]
    assert len(bounds_on(axes)) == 1


def test_a_map_takes_the_same_names():
    scan = {"code.m": [3, 4], "channel.p": [0.05, 0.1]}
    plot = Plot(kind="map", rename={"map": "best"}, hide=["syndrome"])
    drawing = plot.compose(swept(HAMMING[0], scan=scan))
    assert len(drawing.panels) == 1 and drawing.settings.startswith("best")
    assert "syndrome" not in latex.table(drawing.charts)


def test_dollar_signs_start_mathematics_only_on_request(results):
    assert drawn(results, x_label="$p$").get_xlabel() == r"\$p\$"
    axes = drawn(results, x_label=r"$p$ for \$5", rename={"map, code.m=3": "$a_1$"}, math=True)
    assert axes.get_xlabel() == r"$p$ for \$5" and "$a_1$" in legend_of(axes)


@pytest.mark.parametrize("text", ["$x", r"$\input{a}$", "$x^$", "$$", "$a\nb$"])
def test_bad_mathematics_is_refused(text):
    with pytest.raises(bl.OptionError, match=r"(?s)^title=.*(not closed|cannot set)"):
        Plot(title=text, math=True)


def test_a_formula_is_never_broken_between_lines():
    formula = f"{MATH}a + b - c + d{MATH}"
    assert styles.wrapped(f"one two {formula} three", 8, MATH) == f"one two\n{formula}\nthree"


def test_latex_gets_the_formulas_and_the_bounds(results, tmp_path):
    keys = {"math": True, "x_label": r"$ε \leq p_{1}$ in 5% of \$", "bounds": ["converse"]}
    plot = Plot(rename={"map, code.m=3": r"a_b $\mathbb{F}_2$ c"}, **keys)
    drawing = plot.compose(for_plot(plot, results))
    picture, table = pgfplots.picture(drawing, plot), latex.table(drawing.charts)
    for text in (picture, table):
        assert r"a\_b $\mathbb{F}_2$ c" in text and r"\leq p_{1}$ in 5\% of \ensuremath{\$}" in text
    assert picture.count("% {converse for") == 2 and "converse" not in table
    if shutil.which("pdflatex"):
        start = r"\documentclass{article}\usepackage{pgfplots,amssymb}\begin{document}"
        (tmp_path / "a.tex").write_text("\n".join([start, picture, table, r"\end{document}"]))
        subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, check=True)


def test_a_curve_with_no_name_is_drawn_with_its_bound():
    points = swept(HAMMING[0], decoder=None, scan={"decoder": ["map", "syndrome"]})
    axes = drawn(points, x="decoder", bounds="converse")
    assert len(axes.lines[0].get_ydata()) == 2
    assert bounds_on(axes)[0][:, 1] == pytest.approx(binom.sf(1, 7, 0.01))


def test_a_scan_over_lists_has_its_bounds():
    scan = {"code.punctured": [[0], [0, 1]]}
    axes = drawn(swept(HAMMING[0], "bec", DECODERS[1], scan), bounds=["converse"])
    # Of the 16 words, 2^a can be told apart if a symbols arrive.
    expected = [sum(binom.pmf(a, n, 0.9) * (1 - 2**a / 16) for a in range(4)) for n in (6, 5)]
    (line,) = bounds_on(axes)
    assert line[:, 1] == pytest.approx(expected)


def test_a_payload_that_is_not_the_titles_is_written_on_its_bound():
    axes = drawn(swept(HAMMING[1], decoder=DECODERS[0], crc=3), bounds=["rcu"])
    assert "11.0 bits" in axes.get_title()
    assert [text.get_text() for text in axes.texts] == ["8 bits"]
