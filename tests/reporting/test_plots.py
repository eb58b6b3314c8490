import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import barrierlab as bl
from barrierlab.reporting.labels import labels_of, varied_keys
from barrierlab.reporting.overlay import read_overlay
from barrierlab.reporting.plots import Plot
from barrierlab.reporting.points import record_of, save_record, saved_points
from barrierlab.reporting.table import summary, write_tables
from barrierlab.writing import output_folder

TABLE = "decoder,channel.p,bler\nsyndrome,0.1,0.15\nsyndrome,0.01,0.002\nother,0.1,0.3\n"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    out = tmp_path_factory.mktemp("saved")
    for m in (3, 4):
        code = bl.make_code("hamming", m=m)
        for p in (0.1, 1e-9):
            channel, stop = bl.make_channel("bsc", p=p), bl.Stop(errors=None, frames=1000)
            result = bl.simulate(code, channel, stop=stop, workers=1, out=out)
            with output_folder(out, inputs=(), overwrite=False):
                save_record(out, result.key, record_of(result.task, axis="channel.p"))
    return out


@pytest.fixture
def drawn(saved):
    """The axes of a plot, and its legend."""

    def draw(**options):
        axes = Plot(**options).draw_on(saved_points(saved), Figure().add_subplot())
        return axes, [text.get_text() for text in axes.get_legend().get_texts()]

    return draw


def test_a_plot_has_log_axes_intervals_upper_limits_and_each_codes_bits(drawn, saved):
    axes, legend = drawn()
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert legend[:2] == [
        "syndrome, code.m=3 (4.0 bits per word)",
        "syndrome, code.m=4 (11.0 bits per word)",
    ]
    limits = [
        tuple(xy) for line in axes.lines if line.get_marker() == "v" for xy in line.get_xydata()
    ]
    assert limits == [(1e-9, pytest.approx(1 - 0.025 ** (1 / 1000)))] * 2
    first = bl.load_results(saved)[0]
    (bar,) = axes.collections[0].get_segments()
    assert bar.tolist() == [[0.1, first.bler_low], [0.1, first.bler_high]]


def test_published_points_and_map_errors_take_their_curves_colour(drawn, tmp_path):
    (tmp_path / "paper.csv").write_text(TABLE)
    axes, legend = drawn(overlay=tmp_path / "paper.csv", map_errors=True)
    assert "syndrome (paper.csv)" in legend and legend[2].endswith("map_errors")
    ours, (theirs, other) = axes.lines[0], [ln for ln in axes.lines if ln.get_marker() == "x"]
    assert theirs.get_xydata().tolist() == [[0.01, 0.002], [0.1, 0.15]]
    assert theirs.get_color() == ours.get_color() != other.get_color()


def test_a_published_decoder_is_ours_in_any_letter_case(drawn, tmp_path):
    (tmp_path / "paper.csv").write_text(TABLE.upper())
    axes, _ = drawn(overlay=tmp_path / "paper.csv")
    theirs = next(line for line in axes.lines if line.get_marker() == "x")
    assert theirs.get_color() == axes.lines[0].get_color()


def test_a_hamming_code_fails_on_every_error_beyond_the_first(drawn):
    axes, _ = drawn(by_errors=True, beyond=1)
    assert axes.lines[0].get_xydata()[0].tolist() == [1, 1]
    assert axes.get_xlabel() == "channel errors beyond 1"


def test_labels_name_only_what_tells_curves_apart():
    joint = {"decoder": "joint", "decoder.schedule": "fixed", "code.n": 7, "code.k": 4}
    rows = [joint, joint | {"code.n": 15, "code.k": 11}, joint | {"decoder": "bp"}]
    rows[2]["decoder.schedule"] = "layered"
    assert varied_keys(rows) == ["decoder", "code.n", "code.k"]
    assert labels_of(rows) == ["joint, code.n=7", "joint, code.n=15", "bp, code.n=7"]


@pytest.mark.parametrize(
    "content",
    [
        TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
        TABLE.replace(",", "\t").encode("utf-16"),
        TABLE.replace(",", ";").replace("0.", "0,").encode(),
        ("Figure 5,,\n,,\n" + TABLE.replace("channel.p,bler", " P , BLER") + ",,\n").encode(),
    ],
)
def test_published_points_read_the_same_however_they_were_saved(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    assert read_overlay(tmp_path / "t.csv", "channel.p", "bler") == [
        ({"decoder": "syndrome"}, [0.1, 0.01], [0.15, 0.002]),
        ({"decoder": "other"}, [0.1], [0.3]),
    ]


def damaged(content, place, cut, junk):
    at = int(place * len(content))
    return content[:at] + junk + content[at + cut :]


DAMAGE = {
    "place": st.floats(0, 1),
    "cut": st.sampled_from([0, 1, 3, 10**6]),
    "junk": st.binary(max_size=3) | st.text('09e-.,;"{}[]:\n', max_size=4).map(str.encode),
}


@settings(max_examples=200)
@given(**DAMAGE)
def test_a_damaged_overlay_gives_numbers_or_our_own_error(tmp_path_factory, place, cut, junk):
    file = tmp_path_factory.getbasetemp() / "overlay.csv"
    file.write_bytes(damaged(TABLE.encode(), place, cut, junk))
    try:
        curves = read_overlay(file, "channel.p", "bler")
    except bl.InputError as error:
        assert "overlay.csv" in str(error)
    else:
        assert all(abs(value) < 1e100 for curve in curves for value in curve.x + curve.y)


@settings(max_examples=120)
@given(kind=st.sampled_from(["counts/*.log", "points/*.json"]), **DAMAGE)
def test_a_damaged_folder_gives_true_rows_or_our_own_error(saved, kind, place, cut, junk):
    copy = shutil.copytree(saved, saved.with_name("damaged"), dirs_exist_ok=True)
    file = min(copy.glob(kind))
    file.write_bytes(damaged(file.read_bytes(), place, cut, junk))
    try:
        points = saved_points(copy)
    except bl.InputError as error:
        assert file.name in str(error)
    else:
        with output_folder(copy, inputs=(), overwrite=True):
            assert write_tables(points, copy) and summary(points)
        assert len(points) >= 3 and all(point.measures["frames"] <= 1000 for point in points)


def test_a_part_decoder_that_only_some_curves_have_is_named():
    rows = [{"decoder": "joint"}, {"decoder": "two_step", "indicator_decoder": "mine"}]
    assert varied_keys(rows) == ["indicator_decoder", "decoder"]
    assert labels_of(rows) == ["joint", "two_step, indicator_decoder=mine"]
    assert labels_of([rows[1], rows[1] | {"decoder": "gmd"}]) == ["two_step", "gmd"]
