import io
import itertools
import math
import re
import shutil
import subprocess

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import barrierlab as bl
from barrierlab.reporting.figures import latex, maps, pgfplots
from barrierlab.reporting.figures.page import figure_of
from barrierlab.reporting.plots import Plot
from barrierlab.reporting.points import Point

LABEL = "a_b & 5% #1"
NOISE = (0.001, 0.01, 0.1)


def point(bler, low=None, high=None, *, decoder="first", p=0.01, q=0.1, label=None, **measures):
    low, high = (bler / 2, bler * 2) if low is None else (low, high)
    return Point(
        key=f"{decoder}{p}{q}",
        parameters={"decoder": decoder, "channel": "barrier", "channel.p": p, "channel.q": q},
        measures={"bler": bler, "bler_low": low, "bler_high": high, "bits_per_word": 4.0}
        | {"block_errors": 10, "frames": 1000, "interval": "sampled", "note": ""}
        | {"symbol_error_rate": bler and bler / 7, "mean_flips": 100 * q}
        | measures,
        record={"n": 7, "axis": "channel.q", "label": label},
    )


def every_kind(**more):
    return [
        point(None, 0.0, 2e-6, q=0.01, note="no estimate: too few frames", **more),
        point(0.0, 0.0, 3e-5, q=0.02, **more),
        point(1e-4, q=0.03, interval="proven", **more),
        point(1e-3, q=0.04, interval="estimated", **more),
        point(1e-2, q=0.05, interval="estimated", note="not to be trusted yet", **more),
        point(0.1, q=0.06, **more),
    ]


def plane(rate, **more):
    return [point(rate(p, q), p=p, q=q, **more) for p, q in itertools.product(NOISE, NOISE)]


def results(points):
    return bl.Results(points)


def drawn(points, **keys):
    """The panels' axes, with no legend and no layout, which take most of the time."""
    plot, figure = Plot(legend="none", **keys), Figure()
    axes = figure.subplots(len(plot.compose(points).panels), squeeze=False)[:, 0]
    plot.draw_on(points, axes)
    return axes


def exported(points, **keys):
    return pgfplots.picture(Plot(**keys).compose(points), Plot(**keys))


def marked(axes, marker, **properties):
    """The places of a marker, apart from its white outline. The question mark is a path."""
    return [
        (float(f"{x:.9g}"), float(f"{y:.9g}"))
        for line in axes.lines
        if (line.get_marker() if isinstance(line.get_marker(), str) else "?") == marker
        and line.get_color() != "white"
        and all(getattr(line, f"get_{name}")() == value for name, value in properties.items())
        for x, y in line.get_xydata()
    ]


def test_a_curve_marks_what_each_interval_rests_on():
    (axes,) = drawn(every_kind())
    assert marked(axes, "_", markeredgewidth=1) == [(0.01, 2e-6)]
    assert marked(axes, "v") == [(0.02, 3e-5)]
    assert marked(axes, "_", markeredgewidth=2) == [(0.03, 2e-4)]
    assert marked(axes, "o", markerfacecolor="white") == [(0.04, 1e-3), (0.05, 1e-2)]
    assert marked(axes, "?") == [(0.05, 1e-2)]
    assert len(axes.get_legend_handles_labels()[1]) == 6
    assert 1e-7 < axes.get_ylim()[0] < 2e-6 and axes.get_ylim()[1] > 0.2


@pytest.mark.parametrize("q", [1e-9, 1e-3, 0.003, 0.07])
def test_a_single_point_with_its_bar_has_room_on_a_logarithmic_axis(q):
    (axes,) = drawn([point(0.007, q=q)], log_x=True)
    low, high = axes.get_xlim()
    assert low <= q <= high and high > 2 * low


def test_another_rate_with_no_value_keeps_the_limit_of_the_bler():
    (axes,) = drawn(every_kind(), y="symbol_error_rate")
    assert marked(axes, "_") == [(0.01, 2e-6)] and marked(axes, "v") == [(0.02, 3e-5)]


def test_a_counter_goes_on_either_axis_and_the_bler_keeps_its_bars():
    points = [point(0.01, q=0.01), point(0.1, q=0.02)]
    (axes,) = drawn(points, x="mean_flips")
    assert marked(axes, "o") == [(1, 0.01), (2, 0.1)]
    assert axes.collections[0].get_segments()[0].tolist() == [[1, 0.005], [1, 0.02]]
    (axes,) = drawn(points, x="bler", y="mean_flips")
    assert marked(axes, "o") == [(0.01, 1), (0.1, 2)]
    assert axes.collections[0].get_segments()[0].tolist() == [[0.005, 1], [0.02, 1]]


def test_a_point_that_the_axes_cannot_show_is_reported(caplog):
    drawn([point(0.01, q=0.0), point(0.1, q=0.02)], log_x=True)
    assert "1 of the points of first" in caplog.text


def test_each_panel_holds_the_points_of_its_value():
    panels = drawn(plane(lambda p, q: p * q), panels="channel.p")
    assert [axes.get_title() for axes in panels] == [f"channel.p={p}" for p in NOISE]
    assert [axes.lines[0].get_xydata().tolist() for axes in panels] == [
        [[q, p * q] for q in NOISE] for p in NOISE
    ]


def contours(axes):
    solid = [line for line in axes.lines if line.get_linestyle() == "-"]
    return [line.get_xydata() for line in solid if line.get_color() == "black"]


def test_the_contours_of_a_product_are_its_hyperbolas():
    (axes,) = drawn(plane(lambda p, q: 3 * p * q), kind="map")
    for line, level in zip(contours(axes), (1e-5, 1e-4, 1e-3, 1e-2), strict=True):
        assert 3 * line.prod(axis=1) == pytest.approx(level)


def test_a_map_shows_upper_limits_and_draws_no_contour_through_them():
    (axes,) = drawn(every_kind(p=0.01) + every_kind(p=0.1), x="channel.q", y="channel.p")
    assert axes.collections[0].get_array()[0, :3].tolist() == [2e-6, 3e-5, 1e-4]
    assert [marked(axes, marker)[0][0] for marker in "xv_?"] == [0.01, 0.02, 0.03, 0.05]
    assert np.concatenate(contours(axes))[:, 0].min() > 0.0299


def test_a_system_wins_only_where_the_intervals_are_apart():
    first, second = plane(lambda p, q: p), plane(lambda p, q: 1.5 * q, decoder="second")
    (axes,) = drawn(first + second[:-1], kind="winner")
    tints = {"-": (1, 1, 1)}
    tints |= {line.get_label()[0]: to_rgb(line.get_color()) for line in axes.lines[:2]}
    winners = [
        name
        for cell in axes.collections[0].get_array().reshape(9, 3)
        for name, colour in tints.items()
        if np.allclose(1 - cell, 0.35 * (1 - np.array(colour)))
    ]
    assert "".join(winners) == "-ss" + "f-s" + "ff-"
    assert marked(axes, "x") == [(0.1, 0.1)]


def test_a_win_over_an_estimated_interval_is_marked_as_estimated():
    loser = plane(lambda p, q: 0.1, decoder="second", interval="estimated")
    (axes,) = drawn(plane(lambda p, q: 1e-3) + loser, kind="winner")
    assert len(marked(axes, "o", markerfacecolor="white")) == 9


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 4), st.booleans()), min_size=2))
def test_a_sole_contender_lies_below_all_others_and_none_is_in_doubt(drawn):
    points = [point(0.5, low / 13, (low + up) / 13, note="?" * doubt) for low, up, doubt in drawn]
    below = [
        index
        for index, (low, width, _) in enumerate(drawn)
        if all(low + width < other[0] for other in drawn[:index] + drawn[index + 1 :])
    ]
    left = maps.contenders(points)
    assert left and (left if len(left) == 1 else []) == (
        [] if any(doubt for *_, doubt in drawn) else below
    )


def test_two_axes_share_each_systems_look_and_one_legend():
    def curves(p, *decoders):
        return results([point(q, decoder=d, p=p, q=q) for d in decoders for q in NOISE])

    figure = Figure(layout="constrained")
    left, right = figure.subplots(1, 2)
    left.set(title="mine", xlabel="$q$")
    bl.plot(curves(0.01, "first"), curves(0.01, "second"), ax=left, legend="below")
    bl.plot(curves(0.1, "third", "second"), ax=right, legend="below")
    ours, theirs = (
        {line.get_label(): (line.get_color(), line.get_marker()) for line in axes.lines}
        for axes in (left, right)
    )
    assert ours["second"] == theirs["second"]
    assert len({colour for colour, _ in (ours | theirs).values()}) == 3
    (legend,) = figure.legends
    assert [text.get_text() for text in legend.get_texts()] == ["first", "second", "third"]
    assert left.get_legend() is right.get_legend() is None
    assert (left.get_title(), left.get_xlabel()) == ("mine", "$q$")


def test_a_column_is_three_and_a_half_inches_with_embedded_fonts_in_the_users_style(tmp_path):
    (tmp_path / "mine.mplstyle").write_text("axes.prop_cycle: cycler(color=['black'])")
    points = [point(q / n, decoder=f"d{n}", q=q) for n in (1, 2, 3) for q in NOISE]
    before = dict(matplotlib.rcParams)
    axes = bl.plot(results(points), size="column", style=tmp_path / "mine.mplstyle")
    axes.figure.savefig(tmp_path / "plot.pdf")
    matplotlib.pyplot.close(axes.figure)
    pdf = (tmp_path / "plot.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 252 " in pdf and b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert {line.get_color() for line in axes.lines} == {"#000000"}
    assert len({line.get_marker() for line in axes.lines}) == 3
    assert {key for key, value in matplotlib.rcParams.items() if before[key] != value} <= {
        "backend"
    }


def test_a_table_gives_each_kind_of_point_and_rounds_intervals_outwards():
    points = [*every_kind(label=LABEL), point(0.25, 0.12399, 0.45601, q=0.07, label=LABEL)]
    rows = [row.split(" & ") for row in latex.table(Plot().compose(points).charts).splitlines()]
    assert rows[4] == [r"\multicolumn{6}{l}{a\_b \& 5\% \#1} \\"]
    assert rows[5][1:3] == ["--", r"$0$ to $2\times10^{-6}$"]
    assert rows[6][1] == r"$<3\times10^{-5}$"
    remarks = [row[-1].removesuffix(r" \\") for row in rows[5:11]]
    assert remarks == ["no estimate", "", "proven", "estimated", "estimated, in doubt", ""]
    assert rows[11][2] == "$0.123$ to $0.457$"


def test_pgfplots_gets_the_same_points_notes_and_limits():
    text = exported(every_kind(), y_limits=(1e-9, 0.5))
    assert "(0.03,0.0001) (0.04,0.001) (0.05,0.01) (0.06,0.1)" in text
    assert "{(0.02,3e-05)}" in text and "{(0.01,2e-06)}" in text
    assert "ymode=log, ymin=1e-09, ymax=0.5" in text and "(0.01,5e-10) (0.01,2e-06)" in text
    assert text.count(r"\addlegendentry") == 6 and r"no error seen: 95\% upper limit" in text


def test_pgfplots_keeps_the_factor_of_a_linear_axis_and_one_range_for_all_panels():
    points = [point(p * q * 1e-6, p=p, q=q) for p in (1, 2) for q in (1, 2)]
    text = exported(points, panels="channel.p", log_y=False, legend="none")
    ((low, high),) = set(re.findall(r"ymin=(\S+), ymax=(\S+),", text))
    assert float(low) < 5e-7 and float(high) > 8e-6
    assert text.count(r"$\times{10^{-6}}{}$") == 2


def crowded(count, name="decoder {}", **more):
    rates = itertools.product(range(count), NOISE)
    return [point(q / 3**n, decoder=name.format(n), q=q, **more) for n, q in rates]


def assert_legends_are_whole_and_hide_nothing(figure):
    figure.savefig(io.BytesIO(), format="raw", dpi=figure.dpi)
    legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    assert legends
    for box in (legend.get_window_extent() for legend in legends):
        assert figure.bbox.count_contains(box.corners()) == 4
        for axes in figure.axes:
            assert axes.bbox.height > 0.6 * figure.dpi
            assert not box.overlaps(axes.xaxis.get_tightbbox())
            for line in axes.lines:
                ends = axes.transData.transform(line.get_xydata())
                between = np.linspace(ends[:-1], ends[1:], 30).reshape(-1, 2)
                assert not box.count_contains(np.concatenate([ends, between]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("points", "keys"),
    [
        (crowded(2), {}),
        (crowded(2, "W" * 90 + "{}"), {"size": "column"}),
        (crowded(24), {"size": "3x2"}),
        (
            crowded(7) + crowded(7, p=0.1),
            {"size": "column", "panels": "channel.p", "legend": "each"},
        ),
    ],
)
def test_a_legend_is_whole_and_hides_nothing(points, keys):
    plot = Plot(**keys)
    assert_legends_are_whole_and_hide_nothing(figure_of(plot.compose(points), plot))


@pytest.mark.slow
@pytest.mark.parametrize(("layout", "count"), [(None, 1), (None, 2), ("tight", 2)])
def test_a_legend_below_gets_room_on_the_users_figure(layout, count):
    figure = Figure(layout=layout)
    for axes in figure.subplots(1, count, squeeze=False)[0]:
        bl.plot(results(crowded(12)), ax=axes, legend="below")
    assert_legends_are_whole_and_hide_nothing(figure)


def test_labels_are_no_mathematics_and_are_not_hidden():
    label = r"_a $\nonsense$ \$ σ Я"
    axes = bl.plot(results(crowded(1, label=label)), ax=Figure().add_subplot(), title=label)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        axes.figure.savefig(svg := io.StringIO(), format="svg")
    assert svg.getvalue().count(label) == 2


@given(st.floats(1e-300, 1e300))
def test_a_number_in_a_table_keeps_three_digits(value):
    text = latex.number(value).strip("$").replace(r"\times10^", "e").replace("10^", "1e")
    assert math.isclose(float(re.sub("[{}]", "", text)), value, rel_tol=0.005)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Glyph 20013")
@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="no LaTeX")
def test_the_exports_compile_and_print_their_labels_as_typed(tmp_path):
    if subprocess.run(["kpsewhich", "pgfplots.sty"], capture_output=True, check=False).returncode:
        pytest.skip("no pgfplots")
    odd = r"\input{x} $y^2$ ~[<|>]"
    points = [each for p in (0.01, 0.1) for each in every_kind(label=LABEL, p=p)]
    points += [each for p in (0.01, 0.1) for each in every_kind(label="é σ 中", p=p, decoder="b")]
    parts = [
        exported(points, panels="channel.p", title=odd),
        exported(points, kind="map", x_label=odd),
        latex.table(Plot().compose(points).charts),
    ]
    preamble = r"\documentclass{article}\usepackage{pgfplots}\begin{document}"
    body = "\n\n".join([preamble, *parts, r"\end{document}"])
    (tmp_path / "paper.tex").write_text(body, encoding="utf-8")
    for line in ("pdflatex -halt-on-error -no-shell-escape paper.tex", "pdftotext paper.pdf"):
        done = subprocess.run(
            line.split(), cwd=tmp_path, input=b"", capture_output=True, check=False
        )
        assert done.returncode == 0, done.stdout[-1000:]
    printed = (tmp_path / "paper.txt").read_text(encoding="utf-8")
    # LaTeX's default font draws an underscore as a rule, which is no text.
    assert len(re.findall("a[_ ]b & 5% #1", printed)) >= 4
    assert printed.count(r"\input{x} $y") >= 2 and "[U+4E2D]" in printed


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"y": "mean_flip"}, "mean_flips"),
        ({"kind": "map"}, "a scan over two keys"),
        ({"size": "huge"}, "is not a size"),
        ({"style": "gglot"}, "ggplot"),
        ({"latex": True}, "needs out"),
        ({"panels": "channel.q", "x": "channel.q"}, "is on an axis too"),
        ({"x": "decoder", "log_x": True}, "needs numbers"),
        ({"y_limits": (1, 0.1)}, "a lower and an upper end"),
        ({"ax": "left"}, "not matplotlib axes"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_its_cause(keys, message):
    with pytest.raises(bl.BarrierlabError, match=message):
        bl.plot(results(every_kind()), **keys)
