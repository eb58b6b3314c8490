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
from matplotlib.figure import Figure

import barrierlab as bl
from barrierlab.reporting.figures import latex, maps, pgfplots
from barrierlab.reporting.figures.scene import DOUBT, ESTIMATED, LIMIT, PROVEN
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
    return bl.Results(points, points)


def scene(points, **keys):
    return Plot(**keys).compose(points).scene


def marked(panel, note):
    return [place for mark in panel.marks if mark.pen.note == note for place in mark.points]


def test_a_curve_marks_what_each_interval_rests_on():
    (panel,) = scene(every_kind()).panels
    assert marked(panel, "no estimate: 95% interval only") == [(0.01, 2e-6)]
    assert marked(panel, LIMIT.note) == [(0.02, 3e-5)]
    assert marked(panel, PROVEN.note) == [(0.03, 2e-4)]
    assert marked(panel, ESTIMATED.note) == [(0.04, 1e-3), (0.05, 1e-2)]
    assert marked(panel, DOUBT.note) == [(0.05, 1e-2)]


def test_another_rate_with_no_value_keeps_the_limit_of_the_bler():
    (panel,) = scene(every_kind(), y="symbol_error_rate").panels
    assert marked(panel, "no estimate: 95% interval only") == [(0.01, 2e-6)]
    assert marked(panel, LIMIT.note) == [(0.02, 3e-5)]
    assert marked(panel, PROVEN.note) == []


def test_a_counter_goes_on_either_axis_and_the_bler_keeps_its_bars():
    points = [point(0.01, q=0.01), point(0.1, q=0.02)]
    line, bars = scene(points, x="mean_flips").panels[0].marks
    assert line.points == [(1, 0.01), (2, 0.1)] and bars.points[:2] == [(1, 0.005), (1, 0.02)]
    line, bars = scene(points, x="bler", y="mean_flips").panels[0].marks
    assert line.points == [(0.01, 1), (0.1, 2)] and bars.points[:2] == [(0.005, 1), (0.02, 1)]


def test_each_panel_holds_the_points_of_its_value():
    panels = scene(plane(lambda p, q: p * q), panels="channel.p").panels
    assert [panel.title for panel in panels] == [f"channel.p={p}" for p in NOISE]
    assert [panel.marks[0].points for panel in panels] == [
        [(q, p * q) for q in NOISE] for p in NOISE
    ]


def test_the_contours_of_a_product_are_its_hyperbolas():
    (panel,) = scene(plane(lambda p, q: 3 * p * q), kind="map").panels
    lines = [np.prod(mark.points, axis=1) * 3 for mark in panel.marks if mark.pen.line == "solid"]
    assert len(lines) == 4
    for line, level in zip(lines, (1e-5, 1e-4, 1e-3, 1e-2), strict=True):
        assert line == pytest.approx(level)


def test_a_map_shows_upper_limits_and_draws_no_contour_through_them():
    points = every_kind(p=0.01) + every_kind(p=0.1)
    (panel,) = scene(points, x="channel.q", y="channel.p").panels
    assert [cell.value for cell in panel.cells[:6:2]] == [2e-6, 3e-5, 1e-4]
    notes = ("no estimate: 95% upper limit", LIMIT.note, PROVEN.note, DOUBT.note)
    assert [marked(panel, note)[0][0] for note in notes] == [0.01, 0.02, 0.03, 0.05]
    assert min(x for mark in panel.marks if mark.pen.line for x, _ in mark.points) > 0.0299


def test_a_system_wins_only_where_the_intervals_are_apart():
    first, second = plane(lambda p, q: p), plane(lambda p, q: 1.5 * q, decoder="second")
    drawn = scene(first + second[:-1], kind="winner")
    names = {mark.system: mark.label for mark in drawn.marks if mark.label}
    winners = [names.get(cell.system) for cell in drawn.panels[0].cells]
    assert winners == [None, "first", "first", "second", None, "first", "second", "second"]
    assert marked(drawn.panels[0], "not measured for every system") == [(0.1, 0.1)]


def test_a_win_over_an_estimated_interval_is_marked_as_estimated():
    loser = plane(lambda p, q: 0.1, decoder="second", interval="estimated")
    (panel,) = scene(plane(lambda p, q: 1e-3) + loser, kind="winner").panels
    assert len(marked(panel, ESTIMATED.note)) == 9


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
    assert {line.get_color() for line in axes.lines} == {"black"}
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


def test_pgfplots_gets_the_same_points_and_notes():
    plot = Plot()
    drawn = plot.compose(every_kind()).scene
    text = pgfplots.picture(drawn, plot.page)
    assert "(0.03,0.0001) (0.04,0.001) (0.05,0.01) (0.06,0.1)" in text
    assert "{(0.02,3e-05)}" in text and "{(0.01,2e-06)}" in text
    assert len(drawn.notes) == 5 and all(latex.escaped(pen.note) in text for pen in drawn.notes)


def test_the_panels_of_pgfplots_share_their_range_of_y():
    plot = Plot(panels="channel.p")
    text = pgfplots.picture(plot.compose(plane(lambda p, q: p * q)).scene, plot.page)
    ((low, high),) = set(re.findall(r"ymin=(\S+), ymax=(\S+),", text))
    assert float(low) < 5e-7 and float(high) > 2e-2


@given(st.floats(1e-300, 1e300))
def test_a_number_in_a_table_keeps_three_digits(value):
    text = latex.number(value).strip("$").replace(r"\times10^", "e").replace("10^", "1e")
    assert math.isclose(float(re.sub("[{}]", "", text)), value, rel_tol=0.005)


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="no LaTeX")
def test_the_exports_compile_and_print_their_labels_as_typed(tmp_path):
    if subprocess.run(["kpsewhich", "pgfplots.sty"], capture_output=True, check=False).returncode:
        pytest.skip("no pgfplots")
    odd = r"\input{x} $y^2$ ~[<|>]"
    points = [each for p in (0.01, 0.1) for each in every_kind(label=LABEL, p=p)]
    points += [each for p in (0.01, 0.1) for each in every_kind(label="é σ 中", p=p, decoder="b")]
    parts = []
    for plot in (Plot(panels="channel.p", title=odd), Plot(kind="map", x_label=odd)):
        drawn, charts = plot.compose(points)
        parts.append(pgfplots.picture(drawn, plot.page))
    preamble = r"\documentclass{article}\usepackage{pgfplots}\begin{document}"
    body = "\n\n".join([preamble, *parts, latex.table(charts), r"\end{document}"])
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
        ({"ax": "left"}, "not matplotlib axes"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_its_cause(keys, message):
    with pytest.raises(bl.BarrierlabError, match=message):
        bl.plot(results(every_kind()), **keys)


def test_the_y_axis_has_the_ends_that_are_asked_for_in_both_forms():
    plot = Plot(y_limits=(1e-9, 0.5))
    drawn, _ = plot.compose([point(10 * q**9, q=q) for q in NOISE])
    assert drawn.panels[0].y.limits == (1e-9, 0.5)
    assert "ymin=1e-09, ymax=0.5" in pgfplots.picture(drawn, plot.page)
    with pytest.raises(bl.OptionError, match="a lower and an upper end"):
        Plot(y_limits=(1, 0.1))
